//! Where the server and the set do not agree.

use std::path::Path;

use plugset_manifest::Environment;
use plugset_manifest::Platform;
use plugset_manifest::set::Set;
use plugset_sync::{Engine, Finding, Inquiry};

use crate::found::Plugin;
use crate::server::default_plugins_dir;
use crate::server::version::{self, NEWEST};
use crate::server::{Settings, preinstall};
use crate::variables::{GF_PATHS_PLUGINS, GF_PLUGIN_DIR};

/// The server reads one variable and its command line another.
pub(super) fn directories_disagree(environment: &Environment) -> Option<Finding> {
    let cli = environment.path(&GF_PLUGIN_DIR)?;
    let fix = "set both GF_PATHS_PLUGINS and GF_PLUGIN_DIR to one directory, as `plugset env` does";
    if let Some(server) = environment.path(&GF_PATHS_PLUGINS) {
        let problem = format!(
            "the server reads GF_PATHS_PLUGINS, which is this, but `grafana cli` installs to GF_PLUGIN_DIR, which is {}",
            cli.display()
        );
        return (server != cli).then(|| Finding::error(&server, problem, fix));
    }
    let server = Settings::read(environment).plugins_dir();
    let server = server.unwrap_or_else(|| default_plugins_dir(environment, &Platform::current()));
    let problem = format!(
        "GF_PLUGIN_DIR is read only by `grafana cli`, and the server reads {}",
        server.display()
    );
    (server != cli).then(|| Finding::warning(&cli, problem, fix))
}

pub(super) fn doubts(engine: &Engine<'_>) -> Vec<Finding> {
    let settings = Settings::for_plugins_in(&engine.dirs);
    let path = settings.config_path().unwrap_or("grafana.ini".as_ref());
    let finding = |doubt| {
        let problem = format!("the server's settings are not fully checked: {doubt}");
        let fix = "run `plugset doctor` as the server's user and with its variables";
        Finding::warning(path, problem, fix)
    };
    settings.doubts().into_iter().map(finding).collect()
}

pub(super) fn other_version(set: &Set, installed: Option<&str>) -> Option<Finding> {
    let (named, installed) = (set.grafana.as_deref()?, installed?);
    (version::series(named) != version::series(installed)).then(|| {
        let problem = format!("the set is for Grafana {named}, and {installed} is installed here");
        let fix = format!("if the set is for this server, write `grafana: {installed}` in it and run `plugset sync`");
        Finding::warning(&set.path, problem, fix)
    })
}

/// The plugins of the set that the server would change at its next start.
pub(super) fn conflicts(
    engine: &Engine<'_>,
    dir: &Path,
    inquiry: &Inquiry<'_>,
    plugins: &[Plugin],
    grafana: Option<&str>,
) -> Vec<Finding> {
    let settings = Settings::for_plugins_in(&engine.dirs);
    let grafana = grafana.and_then(version::series).unwrap_or(NEWEST);
    let finding = |plugin: &Plugin| {
        let (id, pinned) = (plugin.id(), plugin.manifest.version());
        let conflict = preinstall::conflict(&settings, id, pinned, || grafana)?;
        Some(Finding::warning(
            &dir.join(&plugin.dir),
            conflict,
            preinstall::PIN_ADVICE,
        ))
    };
    let is_ours = |plugin: &&Plugin| inquiry.names.iter().any(|name| name == plugin.id());
    plugins.iter().filter(is_ours).filter_map(finding).collect()
}
