//! The stock installers' command lines, as front ends to the same engine. They use no set or lock.

pub mod grafana;
pub mod helm;
pub mod krew;
pub mod restish;

use std::ffi::OsString;
use std::path::Path;

use plugset_manifest::Host;
use plugset_manifest::set::{Entry, Set};
use plugset_store::files;
use plugset_sync::change::{LockUse, Request};
use plugset_sync::look::inventory::Installed;
use plugset_sync::{Manager, Summary};

use crate::failure::Failure;

/// The global flags that take a value.
pub const TAKE_A_VALUE: [&str; 8] = [
    "-f",
    "--file",
    "--root",
    "--cache-dir",
    "--platform",
    "--link-mode",
    "--format",
    "--color",
];

/// The command line, with what clap cannot express put right.
pub struct Arguments {
    pub words: Vec<OsString>,
    /// The index of the command's first word, which may be past the end.
    pub command_at: usize,
    /// Whether it is one of the stock installers'.
    pub is_stock: bool,
    /// Whether the binary is called `kubectl-krew`.
    pub is_krew_plugin: bool,
}

impl Arguments {
    pub fn new(mut words: Vec<OsString>) -> Self {
        let program = words.first().and_then(|path| Path::new(path).file_stem());
        let is_krew_plugin = program.is_some_and(|name| name == "kubectl-krew");
        if is_krew_plugin {
            words.insert(1, "krew".into());
        } else if program.is_some_and(|name| name == "grafana-cli") {
            words.insert(1, "grafana-cli".into());
        }
        let mut at = 1;
        while let Some(flag) = words
            .get(at)
            .and_then(|word| word.to_str())
            .filter(|word| word.starts_with('-'))
        {
            at += 1 + usize::from(TAKE_A_VALUE.contains(&flag));
        }
        let word = |words: &[OsString], at: usize| {
            words
                .get(at)
                .and_then(|word| word.to_str())
                .unwrap_or_default()
                .to_owned()
        };
        match (word(&words, at).as_str(), word(&words, at + 1).as_str()) {
            ("kubectl", "krew") => drop(words.remove(at)),
            ("grafana-cli", _) => drop(words.splice(at..=at, ["grafana".into(), "cli".into()])),
            _ => {}
        }
        let command = word(&words, at);
        if command == "krew" {
            krew::adapt(&mut words, at + 1);
        } else if command == "grafana" {
            grafana::adapt(&mut words[at + 1..]);
        }
        Self {
            is_stock: ["krew", "helm", "grafana", "restish"].contains(&command.as_str()),
            is_krew_plugin,
            command_at: at,
            words,
        }
    }
}

/// Installs `entries` with the settings of `set`, and removes nothing.
fn install(
    manager: &Manager<'_>,
    set: &Set,
    entries: Vec<Entry>,
) -> Result<Summary, plugset_sync::Error> {
    install_with(manager, set, entries, false)
}

fn install_with(
    manager: &Manager<'_>,
    set: &Set,
    entries: Vec<Entry>,
    no_hooks: bool,
) -> plugset_sync::Result<Summary> {
    manager.sync(
        &manager.session()?,
        &Set {
            entries,
            ..set.clone()
        },
        &request(no_hooks),
    )
}

/// Removes one plugin, whoever installed it.
fn uninstall(manager: &Manager<'_>, host: Host, name: &str) -> Result<(), Failure> {
    uninstall_with(manager, host, name, false)
}

fn uninstall_with(
    manager: &Manager<'_>,
    host: Host,
    name: &str,
    no_hooks: bool,
) -> Result<(), Failure> {
    let request = Request {
        uninstall: vec![(host, name.to_owned())],
        ..request(no_hooks)
    };
    Ok(manager
        .sync(&manager.session()?, &Set::default(), &request)
        .map(drop)?)
}

fn request(no_hooks: bool) -> Request {
    Request {
        lock: LockUse::Without,
        no_hooks,
        is_meant_to_change: true,
        ..Request::default()
    }
}

fn installed(manager: &Manager<'_>, host: Host) -> Result<Vec<Installed>, Failure> {
    plugset_sync::recover_if_idle(&manager.dirs, manager.reporter);
    Ok(manager.installed(&[host])?)
}

fn not_installed(host: Host, name: &str) -> Failure {
    plugset_sync::Error::NotInstalled { suggestion: None }
        .about(format!("{host}:{name}"))
        .into()
}

/// A path as an entry should have it, so that the plugin can be traced from any directory.
fn absolute(path: impl AsRef<Path>) -> String {
    plugset_manifest::dirs::absolute(path)
        .to_string_lossy()
        .into_owned()
}

/// Whether this user could write in `dir`, once it is made.
fn is_writable(dir: &Path) -> bool {
    dir.ancestors()
        .find(|each| each.exists())
        .is_some_and(|present| {
            present.is_dir() && (present == dir || files::temporary_in(present).is_ok())
        })
}
