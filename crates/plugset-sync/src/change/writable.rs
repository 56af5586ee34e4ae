//! Finds out that a host's directory cannot be written, before anything is downloaded for it.

use std::io::ErrorKind;
use std::path::PathBuf;

use plugset_manifest::set::{Entry, Selection, Set, Source};
use plugset_manifest::{Explain, Host, version};

use crate::plan::Plan;
use crate::records::{Record, State};
use crate::{Engine, Error, HostError, Result};

#[derive(Debug, thiserror::Error)]
#[error("{} cannot be written: {cause}", dir.display())]
struct Unwritable {
    dir: PathBuf,
    cause: ErrorKind,
    /// How to choose another directory.
    elsewhere: String,
}

impl Explain for Unwritable {
    fn code(&self) -> &'static str {
        "no-permission"
    }

    fn hint(&self) -> Option<String> {
        Some(format!(
            "run this as a user who may write there, or {}",
            self.elsewhere
        ))
    }
}

impl HostError for Unwritable {
    fn is_trouble_at_source(&self) -> bool {
        false
    }
}

/// Checks each directory that is sure to change. A sync with nothing to do needs no right to write.
pub(super) fn check_before_resolving(
    engine: &Engine<'_>,
    set: &Set,
    selection: &Selection,
    state: &State,
) -> Result<()> {
    let first_new_entry = |host: &Host| {
        let records: Vec<&Record> = state
            .present(&engine.dirs)
            .filter(|record| record.plugin.host == *host)
            .collect();
        set.entries
            .iter()
            .filter(|entry| entry.host == *host && entry.applies_to(&engine.platform))
            .filter(|entry| selection.includes(entry.host, &entry.groups))
            .find(|entry| !records.iter().any(|record| may_answer(record, entry)))
    };
    let new_entries = Host::all().iter().filter_map(first_new_entry);
    Error::gather(new_entries.map(|entry| check(engine, entry.host, entry.label()))).map(drop)
}

pub(super) fn check_plan(engine: &Engine<'_>, plan: &Plan<'_>) -> Result<()> {
    let installs = plan.installs.iter().map(|install| install.job.locked);
    let mut changes: Vec<(Host, String)> = installs
        .map(|locked| (locked.host, locked.label()))
        .chain(plan.removals.iter().map(|each| (each.host, each.label())))
        .collect();
    changes.sort();
    changes.dedup_by_key(|(host, _)| *host);
    let checks = changes.into_iter();
    Error::gather(checks.map(|(host, label)| check(engine, host, label))).map(drop)
}

/// Whether the installed plugin could be what `entry` stands for. Only a lookup can tell for one with a source.
fn may_answer(record: &Record, entry: &Entry) -> bool {
    let is_named = matches!(entry.source, Source::Catalog | Source::Index { .. });
    let fits = |wanted: &String| version::satisfies(wanted, &record.plugin.version);
    !is_named
        || (entry.name.as_ref() == Some(&record.plugin.name)
            && entry.version.as_ref().is_none_or(fits))
}

fn check(engine: &Engine<'_>, host: Host, label: String) -> Result<()> {
    let dir = engine.dirs.host(host)?;
    let nearest = dir.ancestors().find(|each| each.exists()).unwrap_or(&dir);
    match tempfile::tempfile_in(nearest).map_err(|error| error.kind()) {
        Err(cause @ (ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem)) => {
            let elsewhere = way_to_move(engine, host, &dir);
            let error = Unwritable {
                dir,
                cause,
                elsewhere,
            };
            Err(Error::from(error).about(label))
        }
        _ => Ok(()),
    }
}

fn way_to_move(engine: &Engine<'_>, host: Host, dir: &std::path::Path) -> String {
    let (facts, dirs) = (host.facts(), &engine.dirs);
    let pointers = facts.pointers(dirs, dir);
    match pointers.iter().find(|(_, value)| value.is_some()) {
        _ if facts.directory(dirs).as_deref() != Some(dir) => "name another directory".to_owned(),
        Some((variable, _)) if dirs.root().is_none() => {
            format!("choose another directory with {variable} or with --root")
        }
        _ => "choose another directory with --root".to_owned(),
    }
}
