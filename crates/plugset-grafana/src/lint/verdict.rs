//! Whether Grafana will load what is in one entry of its plugins directory: the errors of [`super::judge`],
//! and what the settings of this machine's server have against it.

use plugset_lint::Options;
use plugset_lint::input::Files;
use plugset_lint::verdict::{self, Objection};
use plugset_manifest::relpath;

use super::package::objection_to;
use crate::manifest::MANIFEST_FILE;
use crate::server::{Settings, needs, version};
use crate::{found, signature};

pub(super) fn on_directory(files: Files<'_>, dir: &str, options: &Options<'_>) -> Vec<Objection> {
    let plugins = found::dirs_in(files, dir);
    if !plugins.is_empty() {
        let on_files = plugins
            .iter()
            .flat_map(|plugin| on_plugin(files, plugin, options));
        let mut objections: Vec<_> = on_files.collect();
        let mut of_server = on_server(files, dir, options);
        of_server.retain(|objection| !objections.contains(objection));
        objections.append(&mut of_server);
        return objections;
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

fn on_server(files: Files<'_>, dir: &str, options: &Options<'_>) -> Vec<Objection> {
    let Some(settings) = options.machine.map(Settings::for_plugins_in) else {
        return Vec::new();
    };
    let plugins = found::plugins_in(files, dir);
    let mut objections = Vec::new();
    if let Some(server) = settings.root_url() {
        for plugin in plugins.iter().filter(|plugin| plugin.is_top_level()) {
            let refused = signature::refusal_on(files, &plugin.dir, &server, options.grafana_keys);
            objections.extend(refused.map(|state| objection_to(&state, &plugin.dir)));
        }
    }
    // That a setting is not made is sure only if all of them were seen.
    if settings.are_known() {
        let unmet = needs::unmet(files, &plugins, &settings, || version::judged_for(options));
        objections.extend(unmet.into_iter().map(|(plugin, need)| {
            Objection::new(&plugin.dir, need.problem(plugin.id())).with_fix(need.fix(plugin.id()))
        }));
    }
    objections
}
