//! Internal to plugset, with no stable API: all that it knows of Helm 3 and Helm 4, which share one plugins directory.

mod dirs;
mod error;
mod inspect;
mod install;
mod launcher;
mod lint;
mod lookup;
pub mod manifest;
mod origins;
mod pack;
pub mod provenance;
pub mod run;
mod signers;
pub mod variables;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use plugset_manifest::dirs::Dirs;
use plugset_manifest::variables::Variable;
use plugset_manifest::{Host, HostFacts, Listing};

pub use dirs::plugin_dirs;
pub use error::{InstallError, RunError};

pub struct Helm;

pub const HOST: Host = Host::new(&Helm);

impl HostFacts for Helm {
    fn name(&self) -> &'static str {
        "helm"
    }

    fn is_default(&self) -> bool {
        true
    }

    fn listing(&self) -> Listing {
        Listing::Names
    }

    fn built_in_list(&self) -> &'static [(&'static str, &'static str)] {
        plugset_manifest::built_in_list![
            "2to3" "bootstrap" "cascade" "cel" "chartsnap" "cm-push" "dadav-schema" "dashboard"
            "defaults" "diff" "drift" "dt" "dyff" "gcs" "git" "images" "in-pod" "kanvas-snapshot"
            "kcl" "list-images" "mapkubeapis" "migrate-values" "render-values" "resources" "s3"
            "schema" "secrets" "sigstore" "spray" "starter" "tui" "unittest" "values"
            "values-checker"
        ]
    }

    fn variables(&self) -> &'static [Variable] {
        variables::ALL
    }

    fn directory(&self, dirs: &Dirs) -> Option<PathBuf> {
        plugin_dirs(dirs).into_iter().next()
    }

    fn pointers(&self, dirs: &Dirs, dir: &Path) -> Vec<(&'static str, Option<OsString>)> {
        let list = std::env::join_paths(plugin_dirs(dirs)).unwrap_or_else(|_| dir.into());
        vec![(variables::HELM_PLUGINS.name, Some(list))]
    }
}
