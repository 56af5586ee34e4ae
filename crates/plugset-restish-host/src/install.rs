//! Restish, where a plugin is one executable that says what it is when it is asked.

use std::path::Path;

use plugset_manifest::relpath;
use plugset_run::launcher::{self, shim};
use plugset_store::archive::Unpacked;
use plugset_store::os;
use plugset_store::place::Placer;
use plugset_store::tree::{File, Node, Tree};
use plugset_sync::fetch::Downloads;
use plugset_sync::fetch::names::FileName;
use plugset_sync::look::inventory;
use plugset_sync::plan::{Found, Job, Placement};
use plugset_sync::resolve::{Identity, Lookup, Naming, ReleaseFiles};
use plugset_sync::stage::{Installer, Layout, portable};
use plugset_sync::{Engine, Error, Result};

use crate::error::RestishError;
use crate::{OWN_DIR, PREFIX, Restish, inspect};

impl Downloads for Restish {}

impl Lookup for Restish {
    fn identify(
        &self,
        engine: &Engine<'_>,
        files: &Unpacked,
        naming: &Naming<'_>,
    ) -> Result<Identity> {
        if let Some(tree) = portable::lua_plugin(files) {
            return portable::identity(&tree);
        }
        let (path, file) = program(files, naming.label)?;
        let file_name = if files.bare_executable().is_some() {
            naming.file_name
        } else {
            relpath::file_name(path)
        };
        let is_runnable = naming.is_runnable && is_for_this_system(file)?;
        if is_runnable && !engine.runs_sources {
            if let Some((name, version)) = known_answer(engine, file) {
                return Ok(Identity {
                    name,
                    version,
                    ..Identity::default()
                });
            }
            engine.note(format!(
                "{file_name} was not started, so its name and version are unchecked"
            ));
        } else if is_runnable {
            match ask(engine, path, file) {
                Err(Error::Host(_)) if !engine.is_native() => {}
                answer => {
                    return answer.map(|(name, version)| Identity {
                        name,
                        version,
                        ..Identity::default()
                    });
                }
            }
        }

        let stem = FileName::parse(file_name).stem;
        Ok(Identity {
            name: stem
                .strip_prefix(PREFIX)
                .or(naming.label)
                .unwrap_or(&stem)
                .to_owned(),
            ..Identity::default()
        })
    }

    fn is_named_by_its_program(&self) -> bool {
        true
    }

    fn release_files(&self) -> ReleaseFiles {
        ReleaseFiles::Prefixed
    }
}

impl Placement for Restish {
    fn discover(
        &self,
        engine: &Engine<'_>,
        dir: &Path,
        skip: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<Found>> {
        inspect::discover(engine, dir, skip)
    }

    /// Restish keeps a manifest for as long as the file has the same size and time, and every launcher is one file.
    fn note_change(&self, dir: &Path, part: &str) {
        let path = dir.join(part);
        if shim::target_of(&path).is_some() || launcher::plugin_of(&path).is_some() {
            let _ = os::touch(&path);
        }
    }

    fn homes(&self, job: &Job<'_>, _: Option<&str>) -> Vec<String> {
        vec![format!(
            "{PREFIX}{}{}",
            job.locked.name,
            job.engine().platform.exe_suffix()
        )]
    }
}

impl Installer for Restish {
    fn layout(&self, job: &Job<'_>, files: Unpacked) -> Result<Layout> {
        let mut layout = Layout::named(&job.locked.name);
        let dir = format!("{OWN_DIR}/{}", job.locked.name);
        if let Some(adapted) = job.launched_lua(&files)? {
            layout.add_dir(&dir, adapted.tree)?;
            job.add_program(&mut layout, &job.home, &dir, &adapted.entry)?;
            return Ok(layout);
        }
        let (path, file) = program(&files, job.entry.name.as_deref().or(Some(&job.locked.name)))?;
        if job.engine().is_native() {
            layout.names = vec![ask(job.engine(), path, file)?.0];
        }
        add_program(job.engine(), &mut layout, [&job.home, &dir], path, file)?;
        Ok(layout)
    }
}

/// Puts `file`, which was found at `path`, at `home`. On Windows a script goes in `dir`, and `home` is a shim for it.
fn add_program(
    engine: &Engine<'_>,
    layout: &mut Layout,
    [home, dir]: [&str; 2],
    path: &str,
    file: &File,
) -> Result<()> {
    let program = Node::File(file.clone().made_executable().unshared());
    let is_script = engine.platform.is_windows() && !file.read(2)?.starts_with(b"MZ");
    let Some(runtime) = is_script
        .then(|| engine.local_runtime())
        .transpose()?
        .flatten()
    else {
        return layout.add(home, program);
    };
    let (name, mut tree) = (relpath::file_name(path), Tree::default());
    tree.insert(name, program)?;
    layout.add_dir(dir, tree)?;
    layout.add_shim(home, &relpath::join(dir, name), runtime)
}

/// The one file that is the plugin, and its path.
fn program<'a>(files: &'a Unpacked, label: Option<&str>) -> Result<(&'a str, &'a File)> {
    let all: Vec<_> = files.tree.files().collect();
    let named: Vec<_> = all
        .iter()
        .copied()
        .filter(|(path, _)| relpath::file_name(path).starts_with(PREFIX))
        .collect();
    let is_labelled = |path: &str| {
        Some(
            relpath::file_name(path)
                .trim_end_matches(".exe")
                .trim_start_matches(PREFIX),
        ) == label.map(|label| label.trim_start_matches(PREFIX))
    };
    let labelled: Vec<_> = named
        .iter()
        .copied()
        .filter(|(path, _)| is_labelled(path))
        .collect();
    let executable: Vec<_> = named
        .iter()
        .copied()
        .filter(|(_, file)| file.executable)
        .collect();
    let alone: Vec<_> = all
        .iter()
        .copied()
        .filter(|(_, file)| all.len() == 1 && file.executable)
        .collect();
    [labelled, named.clone(), executable, alone]
        .iter()
        .find_map(|each| each.first().copied().filter(|_| each.len() == 1))
        .ok_or_else(|| match named.as_slice() {
            [] => RestishError::NoProgram.into(),
            several => RestishError::SeveralPlugins(
                several.iter().map(|(path, _)| (*path).to_owned()).collect(),
            )
            .into(),
        })
}

/// Whether the file's first bytes are not those of another operating system's programs.
fn is_for_this_system(file: &File) -> Result<bool> {
    Ok(match file.read(4)?.as_slice() {
        [b'M', b'Z', ..] => cfg!(windows),
        [0x7F, b'E', b'L', b'F', ..] => !cfg!(any(windows, target_os = "macos")),
        [0xCF | 0xCE, 0xFA, 0xED, 0xFE, ..] | [0xCA, 0xFE, 0xBA, 0xBE, ..] => {
            cfg!(target_os = "macos")
        }
        _ => true,
    })
}

/// The name as Restish's installer takes it.
pub(crate) fn short_name(manifest_name: &str) -> String {
    manifest_name
        .strip_prefix(PREFIX)
        .unwrap_or(manifest_name)
        .to_owned()
}

fn answer_note(file: &File) -> String {
    format!("restish manifest of {}", file.digest)
}

/// The name and version that this very program gave when it was last started or installed.
fn known_answer(engine: &Engine<'_>, file: &File) -> Option<(String, String)> {
    engine
        .cache
        .note(&answer_note(file))
        .or_else(|| inventory::recorded_as(&engine.dirs, &file.digest))
}

/// Runs a copy of the program for its manifest, which is validated, and gives its name and version.
fn ask(engine: &Engine<'_>, path: &str, file: &File) -> Result<(String, String)> {
    let note = answer_note(file);
    if let Some(known) = engine.cache.note(&note) {
        return Ok(known);
    }
    let scratch = engine.cache.scratch()?;
    let home = format!("{PREFIX}plugin{}", std::env::consts::EXE_SUFFIX);
    let (mut layout, dir) = (Layout::default(), scratch.path().join("plugins"));
    if engine.is_native() {
        add_program(engine, &mut layout, [&home, OWN_DIR], path, file)?;
    } else {
        layout.add(&home, Node::File(file.clone().made_executable().unshared()))?;
    }
    Placer::new(engine.link_mode).tree(&layout.files, &dir)?;
    let manifest = crate::client::read_manifest(&dir.join(home))?;
    let answer = (short_name(&manifest.name), manifest.version);
    engine.cache.keep_note(&note, &answer);
    Ok(answer)
}
