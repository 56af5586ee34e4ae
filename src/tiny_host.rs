//! A fifth host that exists only in this test. This file and one line of `hosts.rs` are all that it takes.
//!
//! Its plugin is a directory with a program called `start`, and a file `about` that holds a name and a version.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use plugset_lint::check::{Check, Place};
use plugset_lint::input::Files;
use plugset_lint::program::Program;
use plugset_lint::verdict::Objection;
use plugset_lint::{Linter, Options};
use plugset_manifest::dirs::Dirs;
use plugset_manifest::{Host, HostFacts};
use plugset_run::{Runner, Start, Surroundings};
use plugset_store::archive::Unpacked;
use plugset_store::files;
use plugset_sync::fetch::Downloads;
use plugset_sync::plan::{Found, Job, Placement};
use plugset_sync::resolve::{Identity, Lookup, Naming};
use plugset_sync::stage::{Installer, Layout};
use plugset_sync::{Engine, Inspector, Result};

pub struct Tiny;

fn identity(about: &[u8]) -> Identity {
    let about = String::from_utf8_lossy(about);
    let (name, version) = about.trim().split_once(' ').unwrap_or_default();
    Identity {
        name: name.to_owned(),
        version: version.to_owned(),
        dependencies: Vec::new(),
    }
}

impl HostFacts for Tiny {
    fn name(&self) -> &'static str {
        "tiny"
    }

    fn directory(&self, dirs: &Dirs) -> Option<PathBuf> {
        Some(dirs.root()?.join("tiny"))
    }

    fn pointers(&self, _: &Dirs, dir: &Path) -> Vec<(&'static str, Option<OsString>)> {
        vec![("TINY_PLUGINS", Some(dir.into()))]
    }
}

impl Downloads for Tiny {}

impl Lookup for Tiny {
    fn identify(&self, _: &Engine<'_>, files: &Unpacked, _: &Naming<'_>) -> Result<Identity> {
        Ok(identity(&Files::Tree(&files.tree).read("about", 100)?))
    }
}

impl Placement for Tiny {
    fn discover(
        &self,
        _: &Engine<'_>,
        dir: &Path,
        skip: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<Found>> {
        let read = |home: String| {
            let Identity { name, version, .. } =
                identity(&std::fs::read(dir.join(&home).join("about")).ok()?);
            Some(Found::at(home, &name, &version))
        };
        let homes = files::children(dir)?
            .into_iter()
            .map(|path| files::name_of(&path));
        Ok(homes.filter(|home| !skip(home)).filter_map(read).collect())
    }
}

impl Linter for Tiny {
    fn verdict(&self, files: Files<'_>, part: &str, options: &Options<'_>) -> Vec<Objection> {
        let (mut check, path) = (Check::default(), &format!("{part}/start"));
        Program {
            files,
            path,
            name: "start",
        }
        .check(options.platform, Place::File, &mut check);
        check.objections(path)
    }
}

impl Installer for Tiny {
    fn layout(&self, job: &Job<'_>, files: Unpacked) -> Result<Layout> {
        let mut layout = Layout::named(&job.locked.name);
        layout.add_dir(&job.home, files.tree)?;
        Ok(layout)
    }
}

impl Inspector for Tiny {}

impl Runner for Tiny {
    fn start_installed(
        &self,
        around: Surroundings,
        name: &str,
        line: &[OsString],
    ) -> plugset_run::Result<Start> {
        let mut command =
            Command::new(around.dirs.host(Host::new(&Tiny))?.join(name).join("start"));
        command.args(line);
        Ok(Start::Hosted(Box::new(move || {
            Ok(command.status()?.code().unwrap_or(1) as u8)
        })))
    }
}

#[cfg(unix)]
#[test]
fn a_host_of_one_file_and_one_line_gets_the_commands() {
    use std::process::ExitCode;

    crate::hosts::register();
    let home = tempfile::tempdir().unwrap();
    let at = |path: &str| home.path().join(path);
    let plugset = |line: &str| {
        let environment = [("HOME".into(), home.path().into())].into_iter().collect();
        let mut words: Vec<OsString> = vec![
            "plugset".into(),
            "-q".into(),
            "-f".into(),
            at("plugins.yaml").into(),
            "--root".into(),
            at("root").into(),
        ];
        words.extend(line.split(' ').map(Into::into));
        crate::run_command_line(environment, words)
    };
    let release = |version: &str, script: &str| {
        std::fs::write(at("hello/about"), format!("hello {version}\n")).unwrap();
        std::fs::write(at("hello/start"), script).unwrap();
        plugset_store::os::set_mode(&at("hello/start"), 0o755).unwrap();
    };
    std::fs::create_dir(at("hello")).unwrap();
    std::fs::write(at("plugins.yaml"), "plugins:\n  - tiny:./hello\n").unwrap();

    release("1.0.0", "#!/bin/sh\nexit 11\n");
    assert_eq!(plugset("sync --strict"), ExitCode::SUCCESS);
    assert!(
        std::fs::read_to_string(at("plugins.lock"))
            .unwrap()
            .contains("host: tiny")
    );
    assert_eq!(plugset("run tiny:hello"), ExitCode::from(11));
    assert_eq!(
        [plugset("verify"), plugset("doctor")],
        [ExitCode::SUCCESS; 2]
    );

    release("2.0.0", "#!/bin/sh\r\nexit 22\r\n");
    assert_eq!(plugset("sync --strict"), ExitCode::FAILURE);
    assert_eq!(plugset("run tiny:hello"), ExitCode::from(11));
    assert_eq!(
        [plugset("sync"), plugset("doctor")],
        [ExitCode::SUCCESS, ExitCode::FAILURE]
    );

    assert_eq!(plugset("rollback"), ExitCode::SUCCESS);
    assert_eq!(plugset("run tiny:hello"), ExitCode::from(11));
    assert_eq!(plugset("remove tiny:hello"), ExitCode::SUCCESS);
    assert!(!at("root/tiny/hello").exists());
}
