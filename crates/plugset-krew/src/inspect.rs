//! Reads a Krew root, whoever filled it.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use plugset_lint::input::Files;
use plugset_lint::{Linter, Options};
use plugset_manifest::doc::Document;
use plugset_manifest::paths::Real;
use plugset_manifest::set::{DEFAULT_INDEX, Entry, Set, Source};
use plugset_manifest::variables::PATH;
use plugset_manifest::{Environment, Platform};
use plugset_run::launcher::shim;
use plugset_store::files;
use plugset_sync::plan::Found;
use plugset_sync::resolve::api::FRESH_FOR;
use plugset_sync::resolve::newest_first;
use plugset_sync::set::edit::Editor;
use plugset_sync::{Engine, Finding, Inspector, Offer, Result};

use crate::index::{Index, Summary};
use crate::{HOST, Krew, clones, import, manifest};

pub(super) fn receipt(root: &Path, name: &str) -> Result<manifest::Manifest> {
    Ok(Document::read_yaml(&root.join(format!("receipts/{name}.yaml")))?.decode_like_go()?)
}

fn receipt_names(root: &Path) -> Result<Vec<String>> {
    let paths = files::children(&root.join("receipts"))?;
    Ok(paths
        .iter()
        .filter_map(|path| Some(files::name_of(path).strip_suffix(".yaml")?.to_owned()))
        .filter(|name| manifest::is_valid_name(name))
        .collect())
}

/// Every receipt in a Krew root that can be read, by name.
pub fn receipts(root: &Path) -> Result<BTreeMap<String, manifest::Manifest>> {
    Ok(receipt_names(root)?
        .into_iter()
        .filter_map(|name| receipt(root, &name).ok().map(|found| (name, found)))
        .collect())
}

pub(super) fn discover(root: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
    let mut found = Vec::new();
    for name in receipt_names(root)?
        .into_iter()
        .filter(|name| !skip(&format!("receipts/{name}.yaml")))
    {
        let version = receipt(root, &name)
            .map(|receipt| receipt.spec.version)
            .unwrap_or_default();
        let versions = files::children(&root.join("store").join(&name))?
            .into_iter()
            .map(|dir| format!("store/{name}/{}", files::name_of(&dir)));
        let links = [Platform::new("linux", ""), Platform::new("windows", "")]
            .map(|platform| format!("bin/{}", manifest::link_name(&name, &platform)));
        let parts = versions.chain([format!("receipts/{name}.yaml")]).chain(
            shim::pointer_of(&links[1])
                .into_iter()
                .chain(links)
                .filter(|link| files::exists(&root.join(link))),
        );
        found.push(Found {
            home: format!("store/{name}/{version}"),
            parts: parts.collect(),
            name,
            version,
        });
    }
    Ok(found)
}

/// Whether `name` is Krew itself, and its place in `bin` holds plugset or a link to it.
pub fn is_plugset(root: &Path, name: &str) -> bool {
    let is_this_program = || {
        let there = root
            .join("bin")
            .join(manifest::link_name(name, &Platform::current()))
            .real()
            .ok()?;
        let own = plugset_run::program::own().ok()?;
        let is_copy = || {
            Some(
                there.metadata().ok()?.len() == own.metadata().ok()?.len()
                    && std::fs::read(&there).ok()? == std::fs::read(&own).ok()?,
            )
        };
        if shim::target_of(&there).is_some() {
            return None;
        }
        Some(there.file_stem()? == "plugset" || there == own || is_copy()?)
    };
    name == "krew" && is_this_program() == Some(true)
}

fn trace(root: &Path, found: &Found) -> Result<Entry, String> {
    let receipt = receipt(root, &found.name)
        .map_err(|error| format!("its receipt cannot be read: {error}"))?;
    let index = receipt.index_name();
    let entry = if index != manifest::DETACHED
        && (index == DEFAULT_INDEX
            || clones::list(root).is_ok_and(|known| known.contains_key(index)))
    {
        Entry::new(
            HOST,
            Some(&found.name),
            Source::Index {
                index: index.to_owned(),
            },
        )
    } else {
        // A receipt is a whole manifest, and the importer keeps a copy of it beside the set.
        Entry::new(
            HOST,
            None,
            Source::Manifest(
                root.join(format!("receipts/{}.yaml", found.name))
                    .to_string_lossy()
                    .into_owned(),
            ),
        )
    };
    Ok(Entry {
        version: Some(found.version.clone()).filter(|version| !version.is_empty()),
        ..entry
    })
}

/// The receipts that cannot be read, by name, each with the reason.
pub fn unreadable_receipts(root: &Path) -> Result<Vec<(String, plugset_sync::Error)>> {
    let names = receipt_names(root)?.into_iter();
    Ok(names
        .filter_map(|name| receipt(root, &name).err().map(|error| (name, error)))
        .collect())
}

impl Inspector for Krew {
    fn examine(
        &self,
        engine: &Engine<'_>,
        root: &Path,
        options: &Options<'_>,
    ) -> Result<Vec<Finding>> {
        let bin = root.join("bin");
        let names = receipt_names(root)?;
        let (links, others): (Vec<_>, Vec<_>) = files::children(&bin)?
            .into_iter()
            .partition(|path| crate::is_for_kubectl(&files::name_of(path)));
        let earlier_dirs = before_on_path(engine.environment(), &bin);
        let mut findings = Vec::new();
        if earlier_dirs.is_none() && !links.is_empty() {
            findings.push(Finding::error(
                &bin,
                "it is not on PATH, so kubectl finds none of these plugins",
                engine.dirs.path_advice(&bin),
            ));
        }
        let link_of = |name: &str| bin.join(manifest::link_name(name, &engine.platform));
        findings.extend(
            names
                .iter()
                .filter_map(|name| examine_receipt(root, name, &link_of(name))),
        );
        let linked: HashSet<PathBuf> = names.iter().map(|name| link_of(name)).collect();
        for link in &links {
            let part = format!("bin/{}", files::name_of(link));
            findings.extend(Finding::all(
                root,
                self.verdict(Files::Disk(root), &part, options),
            ));
            findings.extend(shadowed(link, earlier_dirs.as_deref().unwrap_or_default()));
            let is_stand_in = *link == link_of("krew") && is_plugset(root, "krew");
            let is_completer =
                !names.is_empty() && files::name_of(link).starts_with(crate::completer::PREFIX);
            if !linked.contains(link) && !is_stand_in && !is_completer {
                let effect = if names.is_empty() {
                    "which makes every Krew command fail"
                } else {
                    "so Krew does not know it"
                };
                findings.push(Finding::warning(
                    link,
                    format!("it has no receipt, {effect}"),
                    "move it to another directory on PATH",
                ));
            }
        }
        // What a file manager leaves, such as `.DS_Store`, is nothing to kubectl, and matters to Krew only here.
        for other in others.iter().filter(|_| names.is_empty()) {
            let problem = "it makes every Krew command fail while no plugin is installed";
            findings.push(Finding::warning(
                other,
                problem,
                "delete it, or move it elsewhere",
            ));
        }
        for dir in files::children(&root.join("index"))?
            .iter()
            .filter(|dir| dir.is_dir() && !dir.join(".git").is_dir())
        {
            findings.push(Finding::warning(
                dir,
                "it is not a git clone, which breaks most Krew commands",
                "delete it, and add the index again",
            ));
        }
        Ok(findings)
    }

    fn trace(&self, root: &Path, found: &Found) -> Result<Entry, String> {
        trace(root, found)
    }

    fn provide_for(
        &self,
        engine: &Engine<'_>,
        editor: &mut Editor,
        name: &str,
        entry: Entry,
    ) -> Result<Entry> {
        import::provide_for(engine, editor, name, entry)
    }

    fn listings(&self, set: &Set) -> Vec<String> {
        let others = set
            .indexes
            .keys()
            .filter(|name| *name != DEFAULT_INDEX)
            .cloned();
        std::iter::once(DEFAULT_INDEX.to_owned())
            .chain(others)
            .collect()
    }

    fn offers(&self, engine: &Engine<'_>, set: &Set, index: &str) -> Result<Vec<Offer>> {
        let summaries = Index::of_set(engine, set, index, FRESH_FOR)?.summaries(engine)?;
        Ok(summaries
            .into_iter()
            .map(|summary| offer(index, summary))
            .collect())
    }

    fn offer(
        &self,
        engine: &Engine<'_>,
        set: &Set,
        index: &str,
        name: &str,
    ) -> Result<Option<Offer>> {
        let summaries = Index::of_set(engine, set, index, Duration::ZERO)?.summaries(engine)?;
        Ok(summaries
            .into_iter()
            .find(|summary| summary.name == name)
            .map(|summary| offer(index, summary)))
    }

    fn versions(&self, engine: &Engine<'_>, set: &Set, entry: &Entry) -> Result<Vec<String>> {
        let (Source::Index { index }, Some(name)) = (&entry.source, &entry.name) else {
            return Ok(Vec::new());
        };
        let revisions = Index::of_set(engine, set, index, FRESH_FOR)?.revisions(engine, name)?;
        Ok(newest_first(
            revisions
                .into_iter()
                .map(|(_, manifest)| manifest.spec.version),
        ))
    }
}

fn offer(
    index: &str,
    Summary {
        name,
        version,
        description,
        available,
    }: Summary,
) -> Offer {
    let name = if index == DEFAULT_INDEX {
        name
    } else {
        format!("{index}/{name}")
    };
    Offer {
        host: HOST,
        name,
        version,
        description,
        available,
    }
}

/// The directories that come before `bin` on `PATH`, if it is there.
fn before_on_path(environment: &Environment, bin: &Path) -> Option<Vec<PathBuf>> {
    let (mut dirs, bin) = (environment.paths(&PATH), bin.real().ok()?);
    dirs.truncate(
        dirs.iter()
            .position(|dir| dir.real().is_ok_and(|dir| dir == bin))?,
    );
    Some(dirs)
}

fn examine_receipt(root: &Path, name: &str, link: &Path) -> Option<Finding> {
    if let Err(error) = receipt(root, name) {
        let problem = format!("it cannot be read, which breaks `krew list`: {error}");
        return Some(Finding::error(
            &root.join(format!("receipts/{name}.yaml")),
            problem,
            "delete it and install the plugin again",
        ));
    }
    (!files::exists(link)).then(|| {
        Finding::error(
            link,
            format!("it is missing, though {name} has a receipt"),
            Finding::REINSTALL,
        )
    })
}

fn shadowed(link: &Path, earlier_dirs: &[PathBuf]) -> Option<Finding> {
    let first = earlier_dirs
        .iter()
        .map(|dir| dir.join(files::name_of(link)))
        .find(|path| files::is_program(path))?;
    let problem = format!(
        "it is shadowed by {}, which comes first on PATH",
        first.display()
    );
    (first.real().ok() != link.real().ok()).then(|| {
        Finding::error(
            link,
            problem,
            "remove that file, or put this directory before it on PATH",
        )
    })
}
