//! The plugins that Grafana finds in its directory.

use plugset_lint::input::Files;
use plugset_manifest::doc::{Document, MAX_BYTES};
use plugset_manifest::{Platform, relpath};

use crate::manifest::{self, MANIFEST_FILE, Manifest};

pub(crate) struct Plugin {
    pub dir: String,
    pub manifest: Manifest,
    /// The directory of the outermost plugin around it, whose signature it shares. That may be its own.
    pub top_dir: String,
}

impl Plugin {
    pub(crate) fn id(&self) -> &str {
        &self.manifest.id
    }

    pub(crate) fn is_top_level(&self) -> bool {
        self.dir == self.top_dir
    }

    /// The program that Grafana starts for it.
    pub(crate) fn backend(&self, platform: &Platform) -> Option<String> {
        let manifest = &self.manifest;
        let is_started = manifest.backend || manifest.kind == "renderer";
        let stem = manifest.backend_stem().filter(|_| is_started)?;
        relpath::clean(&relpath::join(
            &self.dir,
            &manifest::backend_name(stem, platform),
        ))
    }
}

/// The directories at or below `entry` that hold a `plugin.json`, parents first.
pub(crate) fn dirs_in(files: Files<'_>, entry: &str) -> Vec<String> {
    manifest::plugin_dirs(entry, &|dir| files.children(dir).unwrap_or_default())
}

/// The plugins at or below `entry` whose manifest can be read, parents first.
pub(crate) fn plugins_in(files: Files<'_>, entry: &str) -> Vec<Plugin> {
    let dirs = dirs_in(files, entry);
    let read = |dir: &String| {
        let path = relpath::join(dir, MANIFEST_FILE);
        let document = Document::json(&path, &files.read(&path, MAX_BYTES).ok()?).ok()?;
        let top_dir = dirs.iter().find(|top| relpath::below(dir, top).is_some())?;
        Some(Plugin {
            dir: dir.clone(),
            manifest: Manifest::parse(&document).ok()?,
            top_dir: top_dir.clone(),
        })
    };
    dirs.iter().filter_map(read).collect()
}

/// The names in the plugins directory that Grafana looks into, in its order.
pub(crate) fn entries(files: Files<'_>) -> Vec<String> {
    let children = files.children("").unwrap_or_default().into_iter();
    children
        .filter(|(name, is_dir)| *is_dir || files.link_target(name).is_some())
        .map(|(name, _)| name)
        .collect()
}

/// Every plugin of the plugins directory.
pub(crate) fn all(files: Files<'_>) -> Vec<Plugin> {
    let entries = entries(files).into_iter();
    entries
        .flat_map(|entry| plugins_in(files, &entry))
        .collect()
}

/// The top-level plugins whose id is wanted, and the plugins inside them.
pub(crate) fn with_nested(files: Files<'_>, is_wanted: impl Fn(&str) -> bool) -> Vec<Plugin> {
    let mut plugins = all(files);
    let wanted = plugins
        .iter()
        .filter(|each| each.is_top_level() && is_wanted(each.id()));
    let top_dirs: Vec<String> = wanted.map(|each| each.dir.clone()).collect();
    plugins.retain(|each| top_dirs.contains(&each.top_dir));
    plugins
}
