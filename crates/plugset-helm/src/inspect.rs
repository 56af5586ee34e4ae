//! Reads Helm's plugins directory, whoever filled it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use plugset_lint::input::Files;
use plugset_lint::{Linter, Options};
use plugset_manifest::doc::{Document, Node};
use plugset_manifest::plugin_yaml::MANIFEST_FILE;
use plugset_manifest::set::Entry;
use plugset_store::files;
use plugset_sync::plan::Found;
use plugset_sync::{Engine, Finding, Importing, Inspector, Merging, Result};

use crate::run::Plugin;
use crate::variables::{HELM_NO_PLUGINS, HELM_PLUGINS};
use crate::{Helm, origins, plugin_dirs};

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

fn name_at(path: &Path) -> Option<String> {
    let document = Document::read_yaml(&path.join(MANIFEST_FILE)).ok()?;
    Some(document.root.get_any_case("name")?.as_text()?.to_owned())
}

impl Inspector for Helm {
    /// A list in `HELM_PLUGINS` will not do: Helm 4 then has no downloaders, and drops plugins after a repeated name.
    fn merging(&self) -> Option<Merging> {
        Some(Merging {
            variable: HELM_PLUGINS.name,
            dirs: plugin_dirs,
            name_at,
        })
    }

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
        let (mut seen, mut schemes) = (HashMap::new(), HashMap::new());
        for dir in &dirs {
            for path in files::children(dir)? {
                findings.extend(Finding::all(
                    dir,
                    self.verdict(Files::Disk(dir), &files::name_of(&path), options),
                ));
                if let Ok(Plugin { manifest, .. }) = Plugin::read(&path) {
                    let claimed = manifest.getters.iter().flat_map(|getter| &getter.protocols);
                    let rivals = claimed.filter_map(|scheme| {
                        Some((
                            scheme,
                            schemes
                                .insert(scheme.clone(), path.clone())
                                .filter(|other| *other != path)?,
                        ))
                    });
                    findings.extend(
                        rivals
                            .last()
                            .map(|(scheme, other)| rival(scheme, &path, &other)),
                    );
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
        origins::trace(dir, found)
    }

    fn entry_to_import(
        &self,
        plugin: &Importing<'_>,
        traced: Result<Entry, String>,
    ) -> Result<Entry, String> {
        origins::entry_to_import(plugin, traced)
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

fn rival(scheme: &str, path: &Path, first: &Path) -> Finding {
    let problem = format!(
        "{} also downloads `{scheme}://` URLs, and Helm uses only one",
        first.display()
    );
    Finding::warning(path, problem, "uninstall the one that you do not want")
}
