//! Internal to plugset, with no stable API: all that it knows of Grafana.

mod builtin;
mod catalog;
mod doctor;
mod error;
mod found;
mod import;
mod inspect;
mod install;
mod lint;
pub mod manifest;
mod pack;
mod scaffold;
pub mod server;
mod signature;
pub mod variables;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use plugset_manifest::dirs::Dirs;
use plugset_manifest::variables::Variable;
use plugset_manifest::{Host, HostFacts, Listing, Platform};
use plugset_run::{Runner, Start, Surroundings};
use variables::{GF_PATHS_PLUGINS, GF_PLUGIN_DIR};

pub struct Grafana;

pub const HOST: Host = Host::new(&Grafana);

impl HostFacts for Grafana {
    fn name(&self) -> &'static str {
        "grafana"
    }

    fn listing(&self) -> Listing {
        Listing::Catalog
    }

    fn variables(&self) -> &'static [Variable] {
        variables::ALL
    }

    fn directory(&self, dirs: &Dirs) -> Option<PathBuf> {
        let named = || {
            [GF_PATHS_PLUGINS, GF_PLUGIN_DIR]
                .iter()
                .find_map(|each| dirs.environment().path(each))
        };
        Some(
            dirs.root()
                .map(|root| root.join("grafana"))
                .or_else(named)
                .or_else(|| server::Settings::read(dirs.environment()).plugins_dir())
                .unwrap_or_else(|| {
                    server::default_plugins_dir(dirs.environment(), &Platform::current())
                }),
        )
    }

    fn pointers(&self, _: &Dirs, dir: &Path) -> Vec<(&'static str, Option<OsString>)> {
        vec![
            (GF_PATHS_PLUGINS.name, Some(dir.into())),
            (GF_PLUGIN_DIR.name, Some(dir.into())),
        ]
    }

    /// It looks for a backend under the name of its own processor.
    fn starts_emulated_builds(&self) -> bool {
        false
    }

    fn minds_extra_files(&self) -> bool {
        true
    }
}

impl Runner for Grafana {
    fn start_installed(
        &self,
        _: Surroundings,
        _: &str,
        _: &[OsString],
    ) -> plugset_run::Result<Start> {
        Err(plugset_run::Error::OnlyInside("Grafana"))
    }
}
