//! Reads Restish's plugins directory, whoever filled it. Like Restish, this runs each plugin for its manifest.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use plugset_manifest::Host;
use plugset_manifest::set::{Entry, Source};
use plugset_run::restish::read_manifest;
use plugset_store::{files, os};

use super::{PREFIX, short_name};
use crate::doctor::Finding;
use crate::hosts::Found;
use crate::{Engine, Result};

const NOT_STARTED: &str = "it was not started, because it may have come with the checkout";

fn candidates(dir: &Path) -> Result<Vec<PathBuf>> {
    Ok(files::children(dir)?
        .into_iter()
        .filter(|path| files::name_of(path).starts_with(PREFIX) && !path.is_dir())
        .collect())
}

pub(super) fn discover(engine: &Engine<'_>, dir: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
    let read = |path: &PathBuf| {
        let home = Some(files::name_of(path)).filter(|home| !skip(home))?;
        let metadata = path.metadata().ok()?;
        let note = format!("restish manifest at {} {:?} {}", path.display(), metadata.modified().ok(), metadata.len());
        let asked = || {
            if !engine.dirs.is_trusted() {
                engine.note(format!("{} is listed by its file name: {NOT_STARTED}", path.display()));
                return None;
            }
            let manifest = read_manifest(path).ok()?;
            Some((short_name(&manifest.name), manifest.version)).inspect(|answer| engine.cache.keep_note(&note, answer))
        };
        let by_file_name = || (short_name(home.trim_end_matches(".exe")), String::new());
        let (name, version) = engine.cache.note(&note).or_else(asked).unwrap_or_else(by_file_name);
        Some(Found::at(home, &name, &version))
    };
    Ok(candidates(dir)?.iter().filter_map(read).collect())
}

pub(super) fn trace(dir: &Path, found: &Found) -> Result<Entry, String> {
    let path = dir.join(&found.home);
    match path.canonicalize().ok().filter(|_| path.is_symlink()) {
        Some(target) => Ok(Entry::new(Host::Restish, None, Source::Path(target.to_string_lossy().into_owned()))),
        None => Err(format!(
            "Restish keeps no record of where a plugin came from; if it is a release, add restish:github:OWNER/REPOSITORY/{}",
            found.name
        )),
    }
}

pub(super) fn examine(engine: &Engine<'_>, dir: &Path) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    let config = dir.with_file_name("restish.json");
    if os::HAS_MODES && config.metadata().is_ok_and(|found| os::mode(&found) & 0o044 != 0) {
        findings.push(Finding::error(
            &config,
            "others can read it, so Restish refuses to run",
            "run `chmod 600` on it",
        ));
    }
    let mut seen: HashMap<String, PathBuf> = HashMap::new();
    for path in candidates(dir)? {
        if !engine.dirs.is_trusted() && Finding::of_program(&path).is_none() {
            let fix = "if you trust this checkout, run `plugset sync`, and look again";
            findings.push(Finding::warning(&path, format!("its manifest is unchecked: {NOT_STARTED}"), fix));
            continue;
        }
        match Finding::of_program(&path).map_or_else(|| Ok(read_manifest(&path)), Err) {
            Err(finding) => findings.push(finding),
            Ok(Err(error)) => {
                findings.push(Finding::error(&path, format!("Restish skips it: {error}"), Finding::REINSTALL))
            }
            Ok(Ok(manifest)) => {
                let first = seen.entry(manifest.name.clone()).or_insert_with(|| path.clone());
                if *first != path {
                    let problem = format!(
                        "it is shadowed by {}, which has the duplicate name `{}` and is found first",
                        first.display(),
                        manifest.name
                    );
                    findings.push(Finding::error(&path, problem, "delete one of the two"));
                }
            }
        }
    }
    Ok(findings)
}
