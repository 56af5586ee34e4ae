//! A host's say in how a plugin's files are arranged, and in its hooks.

use std::path::Path;

use plugset_lint::{Linter, Options};
use plugset_manifest::Platform;
use plugset_manifest::dirs::Dirs;
use plugset_manifest::set::Entry;
use plugset_store::archive::Unpacked;

use super::Layout;
use crate::fetch::Fetcher;
use crate::lock::Locked;
use crate::plan::{Job, Placement};
use crate::resolve::Lookup;
use crate::{Engine, Result};

/// A hook that is ready to run once its plugin is gone.
pub type DeleteHook<'a> = Box<dyn FnOnce() -> Result<()> + 'a>;

pub trait Installer: Lookup + Placement + Linter {
    /// Arranges the plugin's files as the host wants them. Nothing in the host's directory is touched.
    fn layout(&self, job: &Job<'_>, files: Unpacked) -> Result<Layout>;

    /// Gives the final layout, once one whose hook was pending is in place.
    fn finish_in_place(&self, _: &Job<'_>, layout: Layout) -> Result<Layout> {
        Ok(layout)
    }

    /// Whether its verdict goes by something that may have changed since a plugin was installed.
    fn verdict_may_change(&self, _: &Options<'_>) -> bool {
        false
    }

    /// Whether the plugin's files on a platform are the result of a hook.
    fn needs_install_hook(
        &self,
        _: &Fetcher<'_>,
        _: &Entry,
        _: &Locked,
        _: &Platform,
    ) -> Result<bool> {
        Ok(false)
    }

    /// What to run once the plugin that is at `home` now has been removed.
    fn delete_hook<'a>(
        &self,
        _: &'a Engine<'a>,
        _home: &Path,
        _: Option<&Locked>,
    ) -> Result<Option<DeleteHook<'a>>> {
        Ok(None)
    }

    /// Whether a plugin of this host could download URLs of `scheme`, and no installed one does.
    fn lacks_downloader(&self, _: &Dirs, _scheme: &str) -> bool {
        false
    }

    /// Whether `files` are a plugin that downloads URLs of `scheme`.
    fn is_downloader(&self, _files: &Unpacked, _scheme: &str) -> bool {
        false
    }
}
