//! Reads a Krew root, whoever filled it.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use plugset_manifest::dirs::Dirs;
use plugset_manifest::doc::Document;
use plugset_manifest::set::{Entry, Source};
use plugset_manifest::{Host, Platform, krew, text};
use plugset_store::{files, os};

use crate::doctor::Finding;
use crate::hosts::Found;
use crate::{Engine, Result};

pub(super) fn receipt(root: &Path, name: &str) -> Result<krew::Manifest> {
    Ok(Document::read_yaml(&root.join(format!("receipts/{name}.yaml")))?.decode_like_go()?)
}

fn receipt_names(root: &Path) -> Result<Vec<String>> {
    let paths = files::children(&root.join("receipts"))?;
    Ok(paths
        .iter()
        .filter_map(|path| Some(files::name_of(path).strip_suffix(".yaml")?.to_owned()))
        .filter(|name| krew::is_valid_name(name))
        .collect())
}

/// Every receipt in a Krew root that can be read, by name.
pub fn receipts(root: &Path) -> Result<BTreeMap<String, krew::Manifest>> {
    Ok(receipt_names(root)?
        .into_iter()
        .filter_map(|name| receipt(root, &name).ok().map(|found| (name, found)))
        .collect())
}

pub(super) fn discover(root: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
    let mut found = Vec::new();
    for name in receipt_names(root)?.into_iter().filter(|name| !skip(&format!("receipts/{name}.yaml"))) {
        let version = receipt(root, &name).map(|receipt| receipt.spec.version).unwrap_or_default();
        let versions = files::children(&root.join("store").join(&name))?
            .into_iter()
            .map(|dir| format!("store/{name}/{}", files::name_of(&dir)));
        let links = [Platform::new("linux", ""), Platform::new("windows", "")]
            .map(|platform| format!("bin/{}", krew::link_name(&name, &platform)));
        let parts = versions
            .chain([format!("receipts/{name}.yaml")])
            .chain(links.into_iter().filter(|link| files::exists(&root.join(link))));
        found.push(Found { home: format!("store/{name}/{version}"), parts: parts.collect(), name, version });
    }
    Ok(found)
}

pub(super) fn trace(root: &Path, found: &Found) -> Result<Entry, String> {
    let receipt = receipt(root, &found.name).map_err(|error| format!("its receipt cannot be read: {error}"))?;
    let index = receipt.index_name();
    let entry = if index != krew::DETACHED
        && (index == krew::DEFAULT_INDEX || super::clones::list(root).is_ok_and(|known| known.contains_key(index)))
    {
        Entry::new(Host::Kubectl, Some(&found.name), Source::Index { index: index.to_owned() })
    } else {
        // A receipt is a whole manifest, and the importer keeps a copy of it beside the set.
        Entry::new(
            Host::Kubectl,
            None,
            Source::Manifest(root.join(format!("receipts/{}.yaml", found.name)).to_string_lossy().into_owned()),
        )
    };
    Ok(Entry { version: Some(found.version.clone()).filter(|version| !version.is_empty()), ..entry })
}

/// How to put Krew's `bin` on `PATH`. A profile gets a fixed line, because `env` follows the current directory.
pub fn path_advice(dirs: &Dirs, bin: &Path) -> String {
    if dirs.root().is_some() {
        return "for this shell, run `eval \"$(plugset env)\"`".to_owned();
    }
    format!("put `export PATH={}:\"$PATH\"` in your shell's profile", text::shell_word(&bin.to_string_lossy()))
}

/// The receipts that cannot be read, by name, each with the reason.
pub fn unreadable_receipts(root: &Path) -> Result<Vec<(String, crate::Error)>> {
    let names = receipt_names(root)?.into_iter();
    Ok(names.filter_map(|name| receipt(root, &name).err().map(|error| (name, error))).collect())
}

pub(super) fn examine(engine: &Engine<'_>, root: &Path) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    let bin = root.join("bin");
    let (names, links) = (receipt_names(root)?, files::children(&bin)?);
    let search_path: Vec<_> = std::env::var_os("PATH").iter().flat_map(std::env::split_paths).collect();
    let position = search_path
        .iter()
        .position(|dir| dir.canonicalize().ok().is_some_and(|dir| Some(dir) == bin.canonicalize().ok()));
    if position.is_none() && !links.is_empty() {
        findings.push(Finding::error(
            &bin,
            "it is not on PATH, so kubectl finds none of these plugins",
            path_advice(&engine.dirs, &bin),
        ));
    }
    let mut linked = HashSet::new();
    for name in &names {
        let link = bin.join(krew::link_name(name, &Platform::current()));
        if let Err(error) = receipt(root, name) {
            let path = root.join(format!("receipts/{name}.yaml"));
            findings.push(Finding::error(
                &path,
                format!("it cannot be read, which breaks `krew list`: {error}"),
                "delete it and install the plugin again",
            ));
        } else if !files::exists(&link) {
            findings.push(Finding::error(
                &link,
                format!("it is missing, though {name} has a receipt"),
                Finding::REINSTALL,
            ));
        }
        linked.insert(link);
    }
    for link in &links {
        let file_name = files::name_of(link);
        let is_program = |path: &Path| {
            path.metadata().is_ok_and(|found| found.is_file() && (os::is_executable(&found) || !os::HAS_MODES))
        };
        let earlier =
            search_path[..position.unwrap_or(0)].iter().map(|dir| dir.join(&file_name)).find(|path| is_program(path));
        findings.extend(Finding::of_program(link));
        if let Some(earlier) = earlier.filter(|earlier| earlier.canonicalize().ok() != link.canonicalize().ok()) {
            findings.push(Finding::error(
                link,
                format!("it is shadowed by {}, which comes first on PATH", earlier.display()),
                "remove that file, or put this directory before it on PATH",
            ));
        }
        if !linked.contains(link) {
            let effect =
                if names.is_empty() { "which makes every Krew command fail" } else { "so Krew does not know it" };
            findings.push(Finding::warning(
                link,
                format!("it has no receipt, {effect}"),
                "move it to another directory on PATH",
            ));
        }
    }
    for dir in files::children(&root.join("index"))?.iter().filter(|dir| dir.is_dir() && !dir.join(".git").is_dir()) {
        findings.push(Finding::warning(
            dir,
            "it is not a git clone, which breaks most Krew commands",
            "delete it, and add the index again",
        ));
    }
    Ok(findings)
}
