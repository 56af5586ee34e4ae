//! Reads Restish's plugins directory, whoever filled it. Like Restish, this runs each plugin for its manifest.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use plugset_lint::Options;
use plugset_lint::input::Files;
use plugset_manifest::paths::Real;
use plugset_manifest::set::{Entry, Source};
use plugset_store::{files, os, stamps};
use plugset_sync::plan::Found;
use plugset_sync::{Engine, Finding, Inspector, Result};

use crate::client::read_manifest;
use crate::install::short_name;
use crate::lint::verdict;
use crate::{HOST, PREFIX, Restish};

const NOT_STARTED: &str = "it was not started, because it may have come with the checkout";

fn candidates(dir: &Path) -> Result<Vec<PathBuf>> {
    Ok(files::children(dir)?
        .into_iter()
        .filter(|path| files::name_of(path).starts_with(PREFIX) && !path.is_dir())
        .collect())
}

pub(super) fn discover(
    engine: &Engine<'_>,
    dir: &Path,
    skip: &dyn Fn(&str) -> bool,
) -> Result<Vec<Found>> {
    let read = |path: &PathBuf| {
        let home = Some(files::name_of(path)).filter(|home| !skip(home))?;
        let metadata = path.metadata().ok()?;
        let note = format!(
            "restish manifest at {} {}",
            path.display(),
            stamps::of_file(&metadata)
        );
        let asked = || {
            if !engine.dirs.is_trusted() {
                engine.note(format!(
                    "{} is listed by its file name: {NOT_STARTED}",
                    path.display()
                ));
                return None;
            }
            let manifest = read_manifest(path).ok()?;
            Some((short_name(&manifest.name), manifest.version))
                .inspect(|answer| engine.cache.keep_note(&note, answer))
        };
        let by_file_name = || (short_name(home.trim_end_matches(".exe")), String::new());
        let (name, version) = engine
            .cache
            .note(&note)
            .or_else(asked)
            .unwrap_or_else(by_file_name);
        Some(Found::at(home, &name, &version))
    };
    Ok(candidates(dir)?.iter().filter_map(read).collect())
}

/// Says why the plugin at `path` was not asked for its manifest.
fn unchecked(engine: &Engine<'_>, path: &Path) -> Finding {
    let (reason, fix) = if engine.is_native() {
        (
            NOT_STARTED,
            "if you trust this checkout, run `plugset sync`, and look again",
        )
    } else {
        (
            "it was not started, because it is for another platform",
            "run `plugset doctor` on that platform",
        )
    };
    Finding::warning(path, format!("its manifest is unchecked: {reason}"), fix)
}

impl Inspector for Restish {
    fn examine(
        &self,
        engine: &Engine<'_>,
        dir: &Path,
        options: &Options<'_>,
    ) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        let config = dir.with_file_name("restish.json");
        if os::HAS_MODES
            && config
                .metadata()
                .is_ok_and(|found| os::mode(&found) & 0o044 != 0)
        {
            findings.push(Finding::error(
                &config,
                "others can read it, so Restish refuses to run",
                "run `chmod 600` on it",
            ));
        }
        let mut seen: HashMap<String, PathBuf> = HashMap::new();
        for path in candidates(dir)? {
            let (objections, name) =
                verdict::on_program(Files::Disk(dir), &files::name_of(&path), options);
            if objections.is_empty() && options.exec.is_none() {
                findings.push(unchecked(engine, &path));
            }
            findings.extend(Finding::all(dir, objections));
            let Some(name) = name else { continue };
            let first = seen.entry(name.clone()).or_insert_with(|| path.clone());
            if *first != path {
                let problem = format!(
                    "it is shadowed by {}, which has the duplicate name `{name}` and is found first",
                    first.display()
                );
                findings.push(Finding::error(&path, problem, "delete one of the two"));
            }
        }
        Ok(findings)
    }

    fn trace(&self, dir: &Path, found: &Found) -> Result<Entry, String> {
        let path = dir.join(&found.home);
        match path.real().ok().filter(|_| path.is_symlink()) {
            Some(target) => Ok(Entry::new(
                HOST,
                None,
                Source::Path(target.to_string_lossy().into_owned()),
            )),
            None => Err(format!(
                "Restish keeps no record of where a plugin came from; if it is a release, add restish:github:OWNER/REPOSITORY/{}",
                found.name
            )),
        }
    }
}
