//! Which entries of a plugin's directory are read for a release.

use std::path::Path;

use plugset_manifest::glob::Glob;
use plugset_manifest::relpath;

/// Marks an output directory inside a plugin, so that no later release holds this one.
pub(super) const OUTPUT_MARKER: &str = ".plugset-release";

/// What the author says of the files.
#[derive(Clone, Copy, Default)]
pub struct Selection<'a> {
    pub exclude: &'a [Glob],
    /// What to pack though it would be left out unasked.
    pub include: &'a [Glob],
}

#[derive(PartialEq, Eq)]
pub(super) enum Choice {
    Packed,
    /// The author named it, or it holds a release.
    Excluded,
    /// It is seldom meant to be released, and the author is told.
    LeftOut,
}

impl Selection<'_> {
    /// What becomes of the entry at `path`, which is `relative` in the plugin. A Grafana signature covers every
    /// file, so a plugin that `is_signed` keeps them all.
    pub(super) fn choose(&self, path: &Path, relative: &str, is_signed: bool) -> Choice {
        if self.exclude.iter().any(|glob| glob.matches(relative))
            || path.join(OUTPUT_MARKER).exists()
        {
            return Choice::Excluded;
        }
        let name = relpath::file_name(relative);
        let is_for_development = name.starts_with('.') || name == "node_modules";
        let is_unwanted = (is_for_development && !is_signed) || path.join("CACHEDIR.TAG").exists();
        if is_unwanted && !self.includes(relative) {
            Choice::LeftOut
        } else {
            Choice::Packed
        }
    }

    /// Whether `include` matches the path or a directory above it.
    fn includes(&self, mut relative: &str) -> bool {
        while !relative.is_empty() {
            if self.include.iter().any(|glob| glob.matches(relative)) {
                return true;
            }
            relative = relpath::parent(relative);
        }
        false
    }
}
