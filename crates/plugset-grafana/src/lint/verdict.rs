//! Whether Grafana will load what is in one entry of its plugins directory: the errors of [`super::judge`].

use plugset_lint::Options;
use plugset_lint::input::Files;
use plugset_lint::verdict::{self, Objection};
use plugset_manifest::relpath;

use crate::manifest::{MANIFEST_FILE, plugin_dirs};

pub(super) fn on_directory(files: Files<'_>, dir: &str, options: &Options<'_>) -> Vec<Objection> {
    let plugins = plugin_dirs(dir, &|dir| files.children(dir).unwrap_or_default());
    if !plugins.is_empty() {
        return plugins
            .iter()
            .flat_map(|plugin| on_plugin(files, plugin, options))
            .collect();
    }
    if files.is_file(&relpath::join(dir, MANIFEST_FILE)) {
        let problem =
            "it has a `dist` directory with no plugin.json, and Grafana looks nowhere else";
        return vec![Objection::new(dir, problem).with_fix("build the plugin, or remove `dist`")];
    }
    verdict::on_dangling_link(files, dir)
}

fn on_plugin(files: Files<'_>, dir: &str, options: &Options<'_>) -> Vec<Objection> {
    let path = relpath::join(dir, MANIFEST_FILE);
    let judged = verdict::on_manifest(files, &path, true, |document, input, check| {
        super::judge(document, input, options, check);
    });
    judged.unwrap_or_else(|reason| {
        vec![Objection::new(
            &path,
            format!("Grafana cannot load it: {reason}"),
        )]
    })
}
