//! Reads Helm's plugins directory, whoever filled it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use plugset_lint::input::Files;
use plugset_lint::{Linter, Options};
use plugset_manifest::doc::{Document, Node};
use plugset_manifest::plugin_yaml::MANIFEST_FILE;
use plugset_manifest::set::{Entry, Source, UrlKind, strip_credentials};
use plugset_manifest::version;
use plugset_store::{files, git};
use plugset_sync::plan::Found;
use plugset_sync::{Engine, Finding, Inspector, Result};

use crate::run::Plugin;
use crate::variables::HELM_NO_PLUGINS;
use crate::{HOST, Helm, plugin_dirs};

pub(super) fn discover(dir: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
    let read = |path: &PathBuf| {
        let home = Some(files::name_of(path)).filter(|home| !skip(home))?;
        let document = Document::read_yaml(&path.join(MANIFEST_FILE)).ok()?;
        let text = |key| document.root.get_any_case(key).and_then(Node::as_text);
        Some(Found::at(
            home,
            text("name")?,
            text("version").unwrap_or_default(),
        ))
    };
    Ok(files::children(dir)?.iter().filter_map(read).collect())
}

fn trace(dir: &Path, found: &Found) -> Result<Entry, String> {
    let path = dir.join(&found.home);
    let entry = |source, version| Entry {
        version,
        ..Entry::new(HOST, None, source)
    };
    if path.is_symlink() {
        let target = path.canonicalize().map_err(|error| error.to_string())?;
        return Ok(entry(
            Source::Path(target.to_string_lossy().into_owned()),
            None,
        ));
    }
    let ask = |args: &[&str]| {
        let answer = git::run(
            git::command(&path.join(".git")).args(args),
            "read the checkout",
        )
        .ok()?;
        Some(answer.trim().to_owned()).filter(|answer| !answer.is_empty())
    };
    let origin = ask(&["config", "--get", "remote.origin.url"]).ok_or(
        "it is not a git checkout, and Helm keeps no record of where an archive came from",
    )?;
    let url = if UrlKind::of(&origin).is_some() {
        strip_credentials(&origin)
    } else {
        format!("file://{origin}")
    };
    let tags = ask(&["tag", "--points-at", "HEAD"]).unwrap_or_default();
    let tags: Vec<&str> = tags.lines().collect();
    let tag = version::pick(Some(&found.version), &tags, |tag| tag)
        .or_else(|| version::pick(None, &tags, |tag| tag));
    let pin = tag
        .map(|tag| (*tag).to_owned())
        .or_else(|| ask(&["rev-parse", "HEAD"]))
        .ok_or("its checkout has no commit")?;
    Ok(entry(Source::Url(url), Some(pin)))
}

impl Inspector for Helm {
    fn examine(
        &self,
        engine: &Engine<'_>,
        dir: &Path,
        options: &Options<'_>,
    ) -> Result<Vec<Finding>> {
        let dirs = plugin_dirs(&engine.dirs);
        let mut findings = Vec::new();
        if engine.environment().text(&HELM_NO_PLUGINS) == Some("1") {
            findings.push(Finding::error(
                dir,
                "HELM_NO_PLUGINS=1 hides every plugin command",
                "unset HELM_NO_PLUGINS",
            ));
        }
        if dirs.len() > 1 {
            let problem = "HELM_PLUGINS is a list, which disables downloaders in Helm 4";
            findings.push(Finding::warning(
                dir,
                problem,
                "keep the plugins in one directory",
            ));
        }
        let mut seen = HashMap::new();
        for dir in &dirs {
            for path in files::children(dir)? {
                findings.extend(Finding::all(
                    dir,
                    self.verdict(Files::Disk(dir), &files::name_of(&path), options),
                ));
                if let Ok(Plugin { manifest, .. }) = Plugin::read(&path) {
                    findings.extend(
                        seen.insert(manifest.name.clone(), path.clone())
                            .map(|other| duplicate(&manifest.name, &path, &other)),
                    );
                }
            }
        }
        Ok(findings)
    }

    fn trace(&self, dir: &Path, found: &Found) -> Result<Entry, String> {
        trace(dir, found)
    }
}

fn duplicate(name: &str, path: &Path, first: &Path) -> Finding {
    let problem = if first.parent() == path.parent() {
        format!(
            "the name `{name}` is also used by {}, and with a duplicate name Helm loads no plugin at all",
            first.display()
        )
    } else {
        format!("it is shadowed by {}", first.display())
    };
    Finding::error(path, problem, "delete one of the two directories")
}
