//! This machine, as every step sees it: the directories, the cache, the network and the one who is told.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use plugset_manifest::dirs::Dirs;
use plugset_manifest::{Environment, Host, HostFacts, Platform, variables};
use plugset_store::cache::Cache;
use plugset_store::git::Mirror;
use plugset_store::http::Client;
use plugset_store::names::Destination;
use plugset_store::place::LinkMode;

use crate::{Event, Reporter};

pub struct Engine<'a> {
    pub dirs: Dirs,
    pub cache: Cache,
    pub client: Client,
    /// The platform to install for.
    pub platform: Platform,
    pub link_mode: LinkMode,
    /// The builds of plugset that the user has named, for Lua and Wasm plugins to run on.
    pub runtimes: Vec<PathBuf>,
    pub reporter: &'a dyn Reporter,
    /// A local file to use in place of any download, as with Krew's `--archive`.
    pub archive: Option<PathBuf>,
    /// Whether an index that is in the cache is used without asking for news.
    pub keep_indexes: bool,
    /// Whether the host's own clone of an index, where it has one, is read in place of our copy.
    pub reads_clones: bool,
    /// The requests to an API or an index that this run has had answered.
    answered: Mutex<HashSet<String>>,
    /// Whether a downloader, a hook or a plugin that is not installed may be started to learn about an entry.
    pub runs_sources: bool,
}

impl<'a> Engine<'a> {
    pub fn new(
        dirs: Dirs,
        cache: Cache,
        client: Client,
        platform: Platform,
        reporter: &'a dyn Reporter,
    ) -> Self {
        let link_mode = LinkMode::default();
        Self {
            dirs,
            cache,
            client,
            platform,
            link_mode,
            runtimes: Vec::new(),
            reporter,
            archive: None,
            keep_indexes: false,
            reads_clones: false,
            answered: Mutex::default(),
            runs_sources: false,
        }
    }

    pub fn environment(&self) -> &Environment {
        self.dirs.environment()
    }

    /// How many plugins are fetched at once. Downloads wait more than they compute.
    pub(crate) fn jobs(&self) -> usize {
        self.environment()
            .number(&variables::PLUGSET_JOBS)
            .unwrap_or(20)
            .clamp(1, 256)
    }

    pub(crate) fn has_asked(&self, request: &str) -> bool {
        self.answered
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .contains(request)
    }

    pub(crate) fn note_asked(&self, request: String) {
        self.answered
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(request);
    }

    /// Whether this run has not said `message` yet. From now on it counts as said.
    pub(crate) fn is_news(&self, message: &str) -> bool {
        let mut known = self.answered.lock().unwrap_or_else(PoisonError::into_inner);
        known.insert(format!("said {message}"))
    }

    /// Whether programs built for the target platform run here.
    pub fn is_native(&self) -> bool {
        self.platform == Platform::current()
    }

    /// The directory `dir`, as a place to put files for the platform.
    pub(crate) fn destination<'d>(&'d self, dir: &'d Path) -> Destination<'d> {
        Destination {
            dir,
            platform: &self.platform,
        }
    }

    pub fn mirror(&self, url: &str) -> Mirror<'_> {
        Mirror::new(url, &self.cache, &self.client)
    }

    pub fn warn(&self, message: impl AsRef<str>) {
        self.reporter.event(Event::Warning(message.as_ref()));
    }

    pub fn note(&self, message: impl AsRef<str>) {
        self.reporter.event(Event::Note(message.as_ref()));
    }

    pub fn step(&self, message: impl AsRef<str>) {
        self.reporter.event(Event::Step(message.as_ref()));
    }

    pub fn detail(&self, message: impl AsRef<str>) {
        self.reporter.event(Event::Detail(message.as_ref()));
    }
}

/// Every host, as the one trait that a step knows it by.
pub struct Hosts<T: ?Sized + 'static>(Vec<&'static T>);

impl<T: ?Sized + HostFacts> Hosts<T> {
    pub(crate) fn new(hosts: impl IntoIterator<Item = &'static T>) -> Self {
        Self(hosts.into_iter().collect())
    }

    pub(crate) fn all(&self) -> &[&'static T] {
        &self.0
    }

    pub(crate) fn get(&self, host: Host) -> &'static T {
        let found = self.0.iter().find(|each| each.name() == host.as_str());
        found.expect("a host is read only from the list that the manager was made from")
    }
}
