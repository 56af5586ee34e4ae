//! Reads Grafana's plugins directory, whoever filled it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use plugset_lint::input::Files;
use plugset_lint::{Linter, Options};
use plugset_manifest::doc::Document;
use plugset_manifest::set::{Entry, Set, Signatures, Source};
use plugset_manifest::{Environment, relpath};
use plugset_store::{files, os, scan};
use plugset_sync::plan::Found;
use plugset_sync::{Engine, Finding, Inspector, Offer, Result};

use crate::error::GrafanaError;
use crate::manifest::{self, MANIFEST_FILE, Manifest};
use crate::signature::{SIGNATURE_FILE, State, state};
use crate::variables::{
    GF_PATHS_PLUGINS, GF_PLUGIN_DIR, GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS, GF_SERVER_ROOT_URL,
};
use crate::{Grafana, HOST, catalog, import};

/// The directories in one entry of the plugins directory that hold a `plugin.json`, parents first.
fn plugin_dirs(entry: &Path) -> Vec<PathBuf> {
    let list = |dir: &str| {
        let children = std::fs::read_dir(entry.join(dir))
            .into_iter()
            .flatten()
            .flatten();
        let mut children: Vec<_> = children
            .map(|child| {
                (
                    child.file_name().to_string_lossy().into_owned(),
                    child.file_type().is_ok_and(|kind| kind.is_dir()),
                )
            })
            .collect();
        children.sort();
        children
    };
    manifest::plugin_dirs("", &list)
        .iter()
        .map(|dir| entry.join(dir).components().collect())
        .collect()
}

fn is_top_level(dir: &Path, all: &[PathBuf]) -> bool {
    !all.iter()
        .any(|other| other != dir && dir.starts_with(other))
}

fn manifest(dir: &Path) -> Result<Manifest, plugset_manifest::Error> {
    Manifest::parse(&Document::read_json(&dir.join(MANIFEST_FILE))?)
}

/// The signature state of the plugin in `entry`, if there is one.
fn signature(entry: &Path, root_url: Option<&str>) -> Result<Option<State>> {
    let Some(dir) = plugin_dirs(entry).into_iter().next() else {
        return Ok(None);
    };
    if !dir.join("MANIFEST.txt").exists() {
        return Ok(Some(State::Unsigned));
    }
    Ok(Some(state(&scan::dir(&dir, &|_| false)?, root_url)?))
}

pub(super) fn discover(dir: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
    let mut found = Vec::new();
    for entry in files::children(dir)?
        .iter()
        .filter(|entry| !skip(&files::name_of(entry)))
    {
        let dirs = plugin_dirs(entry);
        let manifests = dirs
            .iter()
            .filter(|dir| is_top_level(dir, &dirs))
            .flat_map(|dir| manifest(dir));
        found.extend(
            manifests.map(|each| Found::at(files::name_of(entry), &each.id, each.version())),
        );
    }
    Ok(found)
}

fn trace(dir: &Path, found: &Found) -> Result<Entry, String> {
    let path = dir.join(&found.home);
    if let Some(target) = path.canonicalize().ok().filter(|_| path.is_symlink()) {
        return Ok(Entry::new(
            HOST,
            None,
            Source::Path(target.to_string_lossy().into_owned()),
        ));
    }
    if !relpath::is_safe_name(&found.name)
        || plugset_manifest::version::parse(&found.version).is_none()
    {
        return Err(
            "it has no version, so it is a development build and not from a catalog".to_owned(),
        );
    }
    Ok(Entry {
        version: Some(found.version.clone()),
        ..Entry::new(HOST, Some(&found.name), Source::Catalog)
    })
}

/// The server reads one variable and its command line another.
fn variables_disagree(environment: &Environment) -> Option<Finding> {
    let (server, cli) = (
        environment.path(&GF_PATHS_PLUGINS),
        environment.path(&GF_PLUGIN_DIR),
    );
    let fix = "set both GF_PATHS_PLUGINS and GF_PLUGIN_DIR to one directory, as `plugset env` does";
    match (server, cli) {
        (Some(server), Some(cli)) if server != cli => {
            let problem = format!(
                "the server reads GF_PATHS_PLUGINS, which is this, but `grafana cli` installs to GF_PLUGIN_DIR, which is {}",
                cli.display()
            );
            Some(Finding::error(&server, problem, fix))
        }
        (None, Some(cli)) if cli != crate::default_dir() => Some(Finding::warning(
            &cli,
            "GF_PLUGIN_DIR is read only by `grafana cli`, and the server's GF_PATHS_PLUGINS is not set",
            fix,
        )),
        _ => None,
    }
}

fn unreadable_to_others(plugin: &Path) -> impl Iterator<Item = Finding> {
    let is_private = |path: &PathBuf| {
        path.metadata()
            .is_ok_and(|found| os::mode(&found) & 0o044 == 0)
    };
    let problem = "only its owner can read it, and Grafana usually runs as another user";
    [plugin.to_owned(), plugin.join(MANIFEST_FILE)]
        .into_iter()
        .filter(is_private)
        .map(move |path| Finding::warning(&path, problem, "run `chmod -R a+rX` on the plugin"))
}

/// Whether an unsigned plugin loads is up to the server's settings, so it is no part of the verdict.
fn unsigned(environment: &Environment, plugin: &Path, id: &str) -> Option<Finding> {
    let allowed = environment
        .text(&GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS)
        .unwrap_or_default();
    if plugin.join(SIGNATURE_FILE).exists() || allowed.split([',', ' ']).any(|each| each == id) {
        return None;
    }
    let fix = format!(
        "list `{id}` in GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS, if grafana.ini does not"
    );
    Some(Finding::warning(
        plugin,
        "it is unsigned, and Grafana loads an unsigned plugin only when told to",
        fix,
    ))
}

impl Inspector for Grafana {
    fn examine(
        &self,
        engine: &Engine<'_>,
        dir: &Path,
        options: &Options<'_>,
    ) -> Result<Vec<Finding>> {
        let environment = engine.environment();
        let options = Options {
            grafana_root_url: environment
                .text(&GF_SERVER_ROOT_URL)
                .or(options.grafana_root_url),
            ..*options
        };
        let mut findings = Vec::from_iter(variables_disagree(environment));
        let mut seen: HashMap<String, PathBuf> = HashMap::new();
        for entry in files::children(dir)?
            .iter()
            .filter(|entry| entry.is_symlink() || entry.is_dir())
        {
            let plugins = plugin_dirs(entry);
            findings.extend(
                plugins
                    .iter()
                    .flat_map(|plugin| unreadable_to_others(plugin)),
            );
            findings.extend(Finding::all(
                dir,
                self.verdict(Files::Disk(dir), &files::name_of(entry), &options),
            ));
            for plugin in &plugins {
                let Ok(Manifest { id, .. }) = manifest(plugin) else {
                    continue;
                };
                if is_top_level(plugin, &plugins) {
                    findings.extend(unsigned(environment, plugin, &id));
                }
                let first = seen.entry(id.clone()).or_insert_with(|| plugin.clone());
                if first != plugin {
                    let problem = format!(
                        "it is shadowed by {}, which has the duplicate id `{id}` and is found first",
                        first.display()
                    );
                    findings.push(Finding::error(
                        plugin,
                        problem,
                        "move one of the two out of the plugins directory",
                    ));
                }
            }
        }
        Ok(findings)
    }

    fn signature(&self, home: &Path, signatures: &Signatures) -> Result<Option<String>> {
        match signature(home, signatures.grafana_root_url.as_deref())? {
            Some(bad @ (State::Invalid(_) | State::Modified(_))) => {
                Err(GrafanaError::GrafanaSignature(bad.to_string()).into())
            }
            other => Ok(other.map(|state| state.to_string())),
        }
    }

    fn trace(&self, dir: &Path, found: &Found) -> Result<Entry, String> {
        trace(dir, found)
    }

    fn declared(&self, environment: &Environment) -> Vec<Result<Entry, (String, String)>> {
        import::declared(environment)
    }

    fn listings(&self, _: &Set) -> Vec<String> {
        vec!["catalog".to_owned()]
    }

    fn offers(&self, engine: &Engine<'_>, set: &Set, _: &str) -> Result<Vec<Offer>> {
        let listed = catalog::listing(engine, set)?.into_iter();
        Ok(listed
            .map(|each| {
                offer(
                    each.slug,
                    each.version.unwrap_or_default(),
                    each.description.or(each.category),
                )
            })
            .collect())
    }

    fn offer(&self, engine: &Engine<'_>, set: &Set, _: &str, id: &str) -> Result<Option<Offer>> {
        let newest = catalog::releases(engine, set, id)?.into_iter().next();
        Ok(newest.map(|release| offer(id.to_owned(), release.version, release.description)))
    }

    fn versions(&self, engine: &Engine<'_>, set: &Set, entry: &Entry) -> Result<Vec<String>> {
        let releases = catalog::releases(engine, set, entry.name.as_deref().unwrap_or_default())?;
        Ok(releases
            .into_iter()
            .map(|release| release.version)
            .collect())
    }
}

fn offer(name: String, version: String, description: Option<String>) -> Offer {
    Offer {
        host: HOST,
        name,
        version,
        description: description.unwrap_or_default(),
        available: true,
    }
}
