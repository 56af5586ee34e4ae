//! Helm's directories, as Helm works them out.

use std::path::PathBuf;

use plugset_manifest::Environment;
use plugset_manifest::dirs::{Base, Dirs, absolute};
use plugset_manifest::variables::APPDATA;

use crate::variables::{HELM_CACHE_HOME, HELM_DATA_HOME, HELM_PLUGINS, TEMP, XDG_DATA_HOME};

pub(crate) fn data_home(environment: &Environment) -> Option<PathBuf> {
    let base = Base {
        xdg: XDG_DATA_HOME,
        linux: ".local/share",
        macos: "Library",
        windows: APPDATA,
    };
    environment
        .path(&HELM_DATA_HOME)
        .or_else(|| Some(environment.base(&base)?.join("helm")))
}

pub(crate) fn cache_home(environment: &Environment) -> Option<PathBuf> {
    let base = Base {
        windows: TEMP,
        ..Base::CACHE
    };
    environment
        .path(&HELM_CACHE_HOME)
        .or_else(|| Some(environment.base(&base)?.join("helm")))
}

/// Every directory that Helm loads plugins from, in its order.
pub fn plugin_dirs(dirs: &Dirs) -> Vec<PathBuf> {
    if let Some(root) = dirs.root() {
        return vec![root.join("helm")];
    }
    let listed = dirs.environment().paths(&HELM_PLUGINS).into_iter();
    let mut all: Vec<_> = listed
        .filter(|dir| !dir.as_os_str().is_empty())
        .map(absolute)
        .collect();
    if all.is_empty() {
        all.extend(data_home(dirs.environment()).map(|dir| dir.join("plugins")));
    }
    all
}
