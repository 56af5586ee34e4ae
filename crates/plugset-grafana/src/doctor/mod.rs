//! What `doctor` finds in Grafana's directory and in the server beside it.

mod backend;
mod dashboards;
mod server;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use plugset_lint::input::Files;
use plugset_lint::{Linter, Options};
use plugset_store::{files, os};
use plugset_sync::{Engine, Finding, Inquiry, Result};

use crate::found::{self, Plugin};
use crate::manifest::MANIFEST_FILE;
use crate::server::{Settings, needs, version};
use crate::{Grafana, builtin};

/// The verdict on each entry of the plugins directory, and what only all of them together show.
pub(crate) fn examine(
    engine: &Engine<'_>,
    dir: &Path,
    options: &Options<'_>,
) -> Result<Vec<Finding>> {
    // A directory that cannot be listed must not pass for an empty one.
    files::children(dir)?;
    let (files, settings) = (Files::Disk(dir), Settings::for_plugins_in(&engine.dirs));
    let mut findings = Vec::from_iter(server::directories_disagree(engine.environment()));
    let mut first_dirs = HashMap::new();
    for entry in found::entries(files) {
        let dirs = found::dirs_in(files, &entry).into_iter();
        findings.extend(dirs.flat_map(|each| unreadable_to_others(&dir.join(each))));
        findings.extend(Finding::all(dir, Grafana.verdict(files, &entry, options)));
        let plugins = found::plugins_in(files, &entry);
        // Where the settings are known, what they lack is in the verdict.
        if !(settings.are_known() && options.machine.is_some()) {
            let unmet = needs::unmet(files, &plugins, &settings, || version::judged_for(options));
            findings.extend(unmet.into_iter().map(|(plugin, need)| {
                let (path, id) = (dir.join(&plugin.dir), plugin.id());
                Finding::warning(&path, need.problem(id), need.fix(id))
            }));
        }
        let shadowed = |plugin| shadowed(dir, plugin, &mut first_dirs);
        findings.extend(plugins.iter().filter_map(shadowed));
    }
    Ok(findings)
}

pub(crate) fn inquire(
    engine: &Engine<'_>,
    dir: &Path,
    inquiry: &Inquiry<'_>,
) -> Result<Vec<Finding>> {
    let plugins = found::all(Files::Disk(dir));
    let mut findings = Vec::new();
    if plugins.is_empty() && inquiry.names.is_empty() && inquiry.dashboards.is_empty() {
        return Ok(findings);
    }
    let installed = version::installed(&engine.dirs);
    let grafana = inquiry.set.grafana.as_deref().or(installed.as_deref());
    findings.extend(server::doubts(engine));
    findings.extend(server::other_version(inquiry.set, installed.as_deref()));
    findings.extend(server::conflicts(engine, dir, inquiry, &plugins, grafana));
    for plugin in plugins.iter().filter(|plugin| plugin.is_top_level()) {
        let path = dir.join(&plugin.dir);
        findings.extend(out_of_range(&path, plugin, grafana));
        findings.extend(missing_dependencies(&path, plugin, &plugins, inquiry));
    }
    if inquiry.starts_backends {
        findings.extend(backend::try_all(engine, dir, inquiry, &plugins)?);
    }
    findings.extend(dashboards::lacking(dir, inquiry, grafana)?);
    Ok(findings)
}

fn unreadable_to_others(plugin: &Path) -> Vec<Finding> {
    let is_private = |path: &PathBuf| {
        path.metadata()
            .is_ok_and(|found| os::mode(&found) & 0o044 == 0)
    };
    let problem = "only its owner can read it, and Grafana usually runs as another user";
    [plugin.to_owned(), plugin.join(MANIFEST_FILE)]
        .into_iter()
        .filter(is_private)
        .map(|path| Finding::warning(&path, problem, "run `chmod -R a+rX` on the plugin"))
        .collect()
}

/// `first_dirs` has the directory in which each id was first seen.
fn shadowed(
    dir: &Path,
    plugin: &Plugin,
    first_dirs: &mut HashMap<String, String>,
) -> Option<Finding> {
    let id = plugin.id();
    let first = first_dirs
        .entry(id.to_owned())
        .or_insert_with(|| plugin.dir.clone());
    (*first != plugin.dir).then(|| {
        let problem = format!(
            "it is shadowed by {}, which has the duplicate id `{id}` and is found first",
            dir.join(first).display()
        );
        let fix = "move one of the two out of the plugins directory";
        Finding::error(&dir.join(&plugin.dir), problem, fix)
    })
}

/// The loader does not look at this range, but the plugin may well fail in the browser.
fn out_of_range(path: &Path, plugin: &Plugin, grafana: Option<&str>) -> Option<Finding> {
    let range = &plugin.manifest.dependencies.grafana_dependency;
    let grafana = grafana.filter(|grafana| !version::is_in_range(grafana, range))?;
    let problem = format!("it asks for Grafana {range}, and this is {grafana}");
    let fix = "use a version of the plugin that supports this Grafana";
    Some(Finding::warning(path, problem, fix))
}

fn missing_dependencies(
    path: &Path,
    plugin: &Plugin,
    all: &[Plugin],
    inquiry: &Inquiry<'_>,
) -> Vec<Finding> {
    let is_missing = |id: &&String| {
        !id.is_empty()
            && !builtin::comes_with_grafana(id)
            && !inquiry.set.skip_dependencies.contains(id)
            && all.iter().all(|other| other.id() != *id)
    };
    let finding = |id| {
        let problem = format!("it depends on `{id}`, which is not installed");
        Finding::warning(path, problem, "install that plugin too")
    };
    let needed = plugin.manifest.dependencies.plugins.iter();
    needed
        .map(|each| &each.id)
        .filter(is_missing)
        .map(finding)
        .collect()
}
