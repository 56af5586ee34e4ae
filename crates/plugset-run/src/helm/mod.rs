//! Starts Helm plugins as Helm does: their commands, hooks and downloaders.

mod command;
mod environment;
mod flags;
mod getter;
mod hook;

use std::path::{Path, PathBuf};

use plugset_manifest::doc::Document;
use plugset_manifest::helm::{MANIFEST_FILE, Manifest};

pub use getter::{find_getter, get};
pub use hook::{HookCall, run_hook};

use crate::Result;

/// A plugin's directory and its manifest.
#[derive(Clone, Debug)]
pub struct Plugin {
    pub dir: PathBuf,
    pub manifest: Manifest,
}

impl Plugin {
    pub fn read(dir: &Path) -> Result<Self> {
        let manifest = Manifest::parse(&Document::read_yaml(&dir.join(MANIFEST_FILE))?)?;
        Ok(Self { dir: plugset_manifest::dirs::absolute(dir), manifest })
    }
}

/// The directories in `root` that hold a manifest, in Helm's order.
fn plugins_in(root: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(root).into_iter().flatten().flatten();
    let mut dirs: Vec<_> = entries.map(|entry| entry.path()).filter(|dir| dir.join(MANIFEST_FILE).is_file()).collect();
    dirs.sort();
    dirs
}

/// Every plugin that can be read, parsed only when it is asked for.
fn installed(plugin_dirs: &[PathBuf]) -> impl Iterator<Item = Plugin> {
    plugin_dirs.iter().flat_map(|root| plugins_in(root)).filter_map(|dir| Plugin::read(&dir).ok())
}
