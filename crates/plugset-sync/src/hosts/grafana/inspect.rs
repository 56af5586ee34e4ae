//! Reads Grafana's plugins directory, whoever filled it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use plugset_manifest::doc::{Document, Encoding};
use plugset_manifest::grafana::{self, MANIFEST_FILE, Manifest};
use plugset_manifest::set::{Entry, Source};
use plugset_manifest::{Host, dirs, relpath};
use plugset_store::signature::grafana::{State, state};
use plugset_store::{files, os, scan};

use crate::doctor::Finding;
use crate::hosts::Found;
use crate::{Engine, Result};

/// The directories in one entry of the plugins directory that hold a `plugin.json`, parents first.
fn plugin_dirs(entry: &Path) -> Vec<PathBuf> {
    let list = |dir: &str| {
        let children = std::fs::read_dir(entry.join(dir)).into_iter().flatten().flatten();
        let mut children: Vec<_> = children
            .map(|child| {
                (child.file_name().to_string_lossy().into_owned(), child.file_type().is_ok_and(|kind| kind.is_dir()))
            })
            .collect();
        children.sort();
        children
    };
    grafana::plugin_dirs("", &list).iter().map(|dir| entry.join(dir).components().collect()).collect()
}

fn is_top_level(dir: &Path, all: &[PathBuf]) -> bool {
    !all.iter().any(|other| other != dir && dir.starts_with(other))
}

fn manifest(dir: &Path) -> Result<Manifest, plugset_manifest::Error> {
    Manifest::parse(&Document::read_json(&dir.join(MANIFEST_FILE))?)
}

/// The signature state of the plugin in `entry`, if there is one.
pub(super) fn signature(entry: &Path, root_url: Option<&str>) -> Result<Option<State>> {
    let Some(dir) = plugin_dirs(entry).into_iter().next() else { return Ok(None) };
    if !dir.join("MANIFEST.txt").exists() {
        return Ok(Some(State::Unsigned));
    }
    Ok(Some(state(&scan::dir(&dir, &|_| false)?, root_url)?))
}

pub(super) fn discover(dir: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
    let mut found = Vec::new();
    for entry in files::children(dir)?.iter().filter(|entry| !skip(&files::name_of(entry))) {
        let dirs = plugin_dirs(entry);
        let manifests = dirs.iter().filter(|dir| is_top_level(dir, &dirs)).flat_map(|dir| manifest(dir));
        found.extend(manifests.map(|each| Found::at(files::name_of(entry), &each.id, each.version())));
    }
    Ok(found)
}

pub(super) fn trace(dir: &Path, found: &Found) -> Result<Entry, String> {
    let path = dir.join(&found.home);
    if let Some(target) = path.canonicalize().ok().filter(|_| path.is_symlink()) {
        return Ok(Entry::new(Host::Grafana, None, Source::Path(target.to_string_lossy().into_owned())));
    }
    if !relpath::is_safe_name(&found.name) || plugset_manifest::version::parse(&found.version).is_none() {
        return Err("it has no version, so it is a development build and not from a catalog".to_owned());
    }
    Ok(Entry { version: Some(found.version.clone()), ..Entry::new(Host::Grafana, Some(&found.name), Source::Catalog) })
}

pub(super) fn examine(engine: &Engine<'_>, dir: &Path) -> Result<Vec<Finding>> {
    let mut findings: Vec<_> = variables_disagree().into_iter().collect();
    let mut seen: HashMap<String, PathBuf> = HashMap::new();
    for entry in files::children(dir)?.iter().filter(|entry| entry.is_symlink() || entry.is_dir()) {
        let dirs = plugin_dirs(entry);
        if !entry.exists() {
            findings.extend(Finding::of_program(entry));
        } else if dirs.is_empty() && entry.join(MANIFEST_FILE).exists() {
            findings.push(Finding::error(
                entry,
                "it has a `dist` directory with no plugin.json, and Grafana looks nowhere else",
                "build the plugin, or remove `dist`",
            ));
        }
        for plugin in &dirs {
            let Some(manifest) = examine_plugin(engine, plugin, &mut findings) else { continue };
            if is_top_level(plugin, &dirs) {
                findings.extend(examine_signature(plugin, &manifest.id));
            }
            let first = seen.entry(manifest.id.clone()).or_insert_with(|| plugin.clone());
            if first != plugin {
                let problem = format!(
                    "it is shadowed by {}, which has the duplicate id `{}` and is found first",
                    first.display(),
                    manifest.id
                );
                findings.push(Finding::error(plugin, problem, "move one of the two out of the plugins directory"));
            }
        }
    }
    Ok(findings)
}

/// The server reads one variable and its command line another.
fn variables_disagree() -> Option<Finding> {
    let (server, cli) = (dirs::from_env("GF_PATHS_PLUGINS"), dirs::from_env("GF_PLUGIN_DIR"));
    let fix = "set both GF_PATHS_PLUGINS and GF_PLUGIN_DIR to one directory, as `plugset env` does";
    match (server, cli) {
        (Some(server), Some(cli)) if server != cli => {
            let problem = format!(
                "the server reads GF_PATHS_PLUGINS, which is this, but `grafana cli` installs to GF_PLUGIN_DIR, which is {}",
                cli.display()
            );
            Some(Finding::error(&server, problem, fix))
        }
        (None, Some(cli)) if cli != dirs::grafana_default_dir() => Some(Finding::warning(
            &cli,
            "GF_PLUGIN_DIR is read only by `grafana cli`, and the server's GF_PATHS_PLUGINS is not set",
            fix,
        )),
        _ => None,
    }
}

fn examine_plugin(engine: &Engine<'_>, dir: &Path, findings: &mut Vec<Finding>) -> Option<Manifest> {
    let file = dir.join(MANIFEST_FILE);
    for path in [dir, &file].into_iter().filter(|path| path.metadata().is_ok_and(|found| os::mode(&found) & 0o044 == 0))
    {
        findings.push(Finding::warning(
            path,
            "only its owner can read it, and Grafana usually runs as another user",
            "run `chmod -R a+rX` on the plugin",
        ));
    }
    let parsed =
        Document::read_json(&file).and_then(|document| Ok((Manifest::parse(&document)?, document.source.encoding)));
    let (manifest, encoding) = parsed
        .map_err(|error| {
            findings.push(Finding::error(
                &file,
                format!("Grafana cannot load it: {}", error.message),
                Finding::REINSTALL,
            ))
        })
        .ok()?;
    if matches!(encoding, Encoding::Utf8WithBom | Encoding::Utf16 { .. }) {
        findings.push(Finding::error(
            &file,
            "Grafana cannot read a byte-order mark or UTF-16",
            "save it as plain UTF-8",
        ));
    }
    if let Some(stem) = manifest.backend_stem().filter(|_| manifest.backend || manifest.kind == "renderer") {
        let platform = &engine.platform;
        findings.extend(Finding::of_program(&dir.join(format!(
            "{stem}_{}_{}{}",
            platform.os,
            platform.arch,
            platform.exe_suffix()
        ))));
    }
    Some(manifest)
}

fn examine_signature(dir: &Path, id: &str) -> Option<Finding> {
    let allowed = std::env::var("GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS").unwrap_or_default();
    match signature(dir, std::env::var("GF_SERVER_ROOT_URL").ok().as_deref()) {
        Ok(Some(State::Unsigned)) if !allowed.split([',', ' ']).any(|each| each == id) => {
            let fix = format!("list `{id}` in GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS, if grafana.ini does not");
            Some(Finding::warning(dir, "it is unsigned, and Grafana loads an unsigned plugin only when told to", fix))
        }
        Ok(Some(bad @ (State::Invalid(_) | State::Modified(_)))) => {
            Some(Finding::error(dir, format!("its signature is {bad}"), Finding::REINSTALL))
        }
        Ok(_) => None,
        Err(error) => Some(Finding::error(dir, error.to_string(), Finding::REINSTALL)),
    }
}
