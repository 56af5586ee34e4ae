//! Everything that an operation works with.

use std::path::PathBuf;

use plugset_manifest::Platform;
use plugset_manifest::dirs::Dirs;
use plugset_store::cache::Cache;
use plugset_store::git::Mirror;
use plugset_store::http::Client;
use plugset_store::place::LinkMode;

use crate::resolve::index::Indexes;
use crate::{Event, Reporter};

pub struct Engine<'a> {
    pub dirs: Dirs,
    pub cache: Cache,
    pub client: Client,
    /// The platform to install for.
    pub platform: Platform,
    pub link_mode: LinkMode,
    pub reporter: &'a dyn Reporter,
    /// A local file to use in place of any download, as with Krew's `--archive`.
    pub archive: Option<PathBuf>,
    /// Whether an index that is in the cache is used without asking for news.
    pub keep_indexes: bool,
    /// Whether a downloader, a hook or a plugin that is not installed may be started to learn about an entry.
    pub runs_sources: bool,
    /// The words of the command that is at work, such as `upgrade`, which `rollback` repeats.
    pub command: String,
    pub(crate) indexes: Indexes,
}

impl<'a> Engine<'a> {
    pub fn new(dirs: Dirs, cache: Cache, client: Client, platform: Platform, reporter: &'a dyn Reporter) -> Self {
        let link_mode = LinkMode::default();
        Self {
            dirs,
            cache,
            client,
            platform,
            link_mode,
            reporter,
            archive: None,
            keep_indexes: false,
            runs_sources: true,
            command: String::new(),
            indexes: Indexes::default(),
        }
    }

    /// How many plugins are fetched at once. Downloads wait more than they compute.
    pub(crate) fn jobs(&self) -> usize {
        std::env::var("PLUGSET_JOBS").ok().and_then(|text| text.parse().ok()).unwrap_or(20).clamp(1, 256)
    }

    /// Whether programs built for the target platform run here.
    pub(crate) fn is_native(&self) -> bool {
        self.platform == Platform::current()
    }

    pub(crate) fn mirror(&self, url: &str) -> Mirror<'_> {
        Mirror::new(url, &self.cache, &self.client)
    }

    pub(crate) fn warn(&self, message: impl AsRef<str>) {
        self.reporter.event(Event::Warning(message.as_ref()));
    }

    pub(crate) fn note(&self, message: impl AsRef<str>) {
        self.reporter.event(Event::Note(message.as_ref()));
    }

    pub(crate) fn step(&self, message: impl AsRef<str>) {
        self.reporter.event(Event::Step(message.as_ref()));
    }

    pub(crate) fn detail(&self, message: impl AsRef<str>) {
        self.reporter.event(Event::Detail(message.as_ref()));
    }
}
