//! Resolves a set against its lock, and writes the lock.

use std::path::PathBuf;

use plugset_manifest::doc;
use plugset_manifest::set::{Entry, Set};
use plugset_store::cache::Key;
use plugset_store::files;

use super::{LockUse, Request};
use crate::fetch::Fetcher;
use crate::lock::{self, Lock, LockFile, LockedEntries};
use crate::records::bounds;
use crate::resolve::upgrade::{Answers, OFFLINE_NEWS};
use crate::resolve::{self, Resolution, Resolver, Upgrade, merge};
use crate::stage::downloaders::Downloaders;
use crate::switch::previous::Edit;
use crate::{Engine, Error, LeftBehind, Manager, Move, Result};

/// What locking a set gave.
pub struct NewLock {
    pub lock: Lock,
    pub is_changed: bool,
    pub moved: Vec<Move>,
    pub left_behind: LeftBehind,
}

/// A set with everything looked up.
pub(crate) struct Resolved {
    pub resolution: Resolution,
    pub lock_file: Option<LockFile>,
    pub left_behind: LeftBehind,
    /// Scratch directories of Helm plugins whose downloaders other entries need.
    pub downloaders: Vec<PathBuf>,
    _scratch: Option<tempfile::TempDir>,
}

/// The lock that a set is resolved against.
pub(super) enum Pins<'a> {
    File(Option<LockFile>),
    Bundled(&'a Lock),
}

fn differences(old: &Lock, new: &Lock) -> Vec<String> {
    if old.plugins == new.plugins {
        return Vec::new();
    }
    let changed = new
        .plugins
        .iter()
        .filter(|each| !old.plugins.contains(each))
        .map(|each| format!("{} has changed", each.label()));
    let is_gone = |each: &&crate::lock::Locked| {
        !new.plugins
            .iter()
            .any(|other| (other.host, other.target()) == (each.host, each.target()))
    };
    let reasons: Vec<_> = changed
        .chain(
            old.plugins
                .iter()
                .filter(is_gone)
                .map(|each| format!("{} is not in the set any more", each.label())),
        )
        .collect();
    if reasons.is_empty() {
        vec!["it lists a plugin twice".to_owned()]
    } else {
        reasons
    }
}

impl Resolved {
    /// The edit to the lock file, if it would say anything else. One that differs only in how it was saved is kept.
    pub(crate) fn lock_edit(&self) -> Option<Edit> {
        let lock = self.resolution.lock();
        let before = self.lock_file.as_ref();
        before
            .is_none_or(|file| file.lock != lock || file.ours.is_some())
            .then(|| Edit {
                before: before.map(|file| file.bytes.clone()),
                after: Some(lock.to_yaml().into_bytes()),
            })
    }

    /// An entry that opts out of pinning its hook has no result in the lock.
    pub(crate) fn forget_unpinned_hooks(&mut self) {
        for wanted in self
            .resolution
            .plugins
            .iter_mut()
            .filter(|wanted| !wanted.entry.hooks.is_pinned())
        {
            wanted.locked.hooks.clear();
        }
    }
}

/// The lock beside the set, if it is a merge conflict that can be settled.
fn settled_conflict(engine: &Engine<'_>, set: &Set) -> Option<LockFile> {
    let path = set.lock_path();
    let bytes = doc::read_limited(&path, lock::MAX_BYTES).ok()?;
    let [ours, theirs] = Lock::sides_of_conflict(&bytes)?;
    engine.note(format!(
        "{} has a merge conflict; each plugin gets the newer side that the set allows",
        path.display()
    ));
    Some(LockFile {
        lock: merge::merged(engine, set, &ours, &theirs),
        bytes,
        ours: Some(ours),
    })
}

/// The lock beside the set, if the request uses one.
pub(super) fn read_lock(
    engine: &Engine<'_>,
    set: &Set,
    request: &Request,
) -> Result<Pins<'static>> {
    if request.lock == LockUse::Without {
        return Ok(Pins::File(None));
    }
    let file = match Lock::read_file(&set.lock_path()) {
        Err(error) if request.lock == LockUse::Update => {
            Some(settled_conflict(engine, set).ok_or(error)?)
        }
        read => read?,
    };
    match request.lock {
        LockUse::Require if file.is_none() => return Err(Error::NoLock(set.lock_path())),
        LockUse::Update if !request.dry_run => bounds::refuse_committed_link(&set.lock_path())?,
        _ => {}
    }
    Ok(Pins::File(file))
}

fn refuse_stale(set: &Set, reasons: Vec<String>) -> Result<()> {
    if reasons.is_empty() {
        Ok(())
    } else {
        Err(Error::Stale {
            path: set.lock_path(),
            reasons,
        })
    }
}

impl Manager<'_> {
    /// Resolves the set and writes its lock, installing nothing.
    pub fn lock(&self, set: &Set, request: &Request) -> Result<NewLock> {
        plugset_store::interrupt::catch();
        let pins = read_lock(self, set, request)?;
        let mut resolved = self.resolve(self.fetcher(set), request, pins)?;
        resolved.forget_unpinned_hooks();
        if request.strict {
            self.refuse_unpinned_hooks(&self.fetcher(set), &resolved, &request.selection)?;
        }
        self.tell_of_hooks(&self.fetcher(set), &resolved);
        let edit = resolved
            .lock_edit()
            .filter(|_| request.lock == LockUse::Update);
        if let Some(bytes) = edit
            .as_ref()
            .and_then(|edit| edit.after.as_ref())
            .filter(|_| !request.dry_run)
        {
            files::replace_durably(&set.lock_path(), bytes)?;
        }
        for at in resolved.resolution.selected(&self.platform) {
            let locked = &resolved.resolution.plugins[at].locked;
            if let Err(unserved) = locked.artifact(&self.platform) {
                self.warn(format!("{}: {unserved}", locked.label()));
            }
        }
        Ok(NewLock {
            lock: resolved.resolution.lock(),
            is_changed: edit.is_some(),
            moved: self.moves(self.fetcher(set), &resolved),
            left_behind: resolved.left_behind,
        })
    }

    /// Resolves the fetcher's set against `pins`.
    pub(super) fn resolve(
        &self,
        fetcher: Fetcher<'_>,
        request: &Request,
        pins: Pins<'_>,
    ) -> Result<Resolved> {
        let set = fetcher.set;
        let (lock_file, bundled) = match pins {
            Pins::File(file) => (file, None),
            Pins::Bundled(lock) => (None, Some(lock)),
        };
        let (empty, answers) = (Lock::default(), Answers::default());
        let old = bundled
            .or(lock_file.as_ref().map(|file| &file.lock))
            .unwrap_or(&empty);
        let resolver = Resolver {
            fetcher,
            hosts: &self.lookups,
            old,
            upgrade: &request.upgrade,
            selection: &request.selection,
            frozen: request.lock == LockUse::Require,
            accept_signer: request.accept_signer,
            installs: request.installs && !request.dry_run,
            answers: &answers,
        };
        if resolver.frozen {
            refuse_stale(set, resolver.stale_reasons())?;
        }

        // An entry that needs a downloader comes after those that may provide it.
        let (late, early): (Vec<&Entry>, Vec<&Entry>) = set
            .entries
            .iter()
            .partition(|entry| resolve::needs_downloader(entry));
        let mut plugins = resolver.entries(&early)?;
        let providers = Downloaders {
            fetcher,
            hosts: &self.installers,
            no_hooks: request.no_hooks,
        };
        let scratch =
            providers.provide(&mut plugins, &self.schemes_to_download(&late, old, request))?;
        let downloaders: Vec<_> = scratch.iter().map(|dir| dir.path().to_owned()).collect();
        let resolver = Resolver {
            fetcher: Fetcher {
                downloaders: &downloaders,
                ..fetcher
            },
            ..resolver
        };
        plugins.extend(resolver.entries(&late)?);
        let resolution = resolver.complete(plugins)?;

        if resolver.frozen && fetcher.bundle.is_none() {
            refuse_stale(set, differences(old, &resolution.lock()))?;
        }
        // An install from a finished lock needs only its own platform.
        if !(resolver.frozen && request.installs) {
            resolution.check_platforms(&set.platforms)?;
        }
        if request.upgrade != Upgrade::Nothing && self.client.is_offline() {
            self.warn(OFFLINE_NEWS);
        }
        Ok(Resolved {
            resolution,
            lock_file,
            left_behind: answers.finish()?,
            downloaders,
            _scratch: scratch,
        })
    }

    /// The URL schemes of those `entries` that the cache cannot serve.
    fn schemes_to_download<'e>(
        &self,
        entries: &[&'e Entry],
        old: &Lock,
        request: &Request,
    ) -> Vec<&'e str> {
        if entries.is_empty() {
            return Vec::new();
        }
        let locked_entries = LockedEntries::new(old);
        let is_cached = |entry: &Entry| {
            let artifact = locked_entries
                .find(entry)
                .and_then(|locked| locked.artifacts.first());
            artifact
                .is_some_and(|artifact| self.cache.tree(Key::Archive(&artifact.sha256)).is_some())
        };
        let needed = entries
            .iter()
            .filter(|entry| request.upgrade != Upgrade::Nothing || !is_cached(entry));
        needed
            .filter_map(|entry| Some(entry.source.key_and_value()?.1.split_once("://")?.0))
            .collect()
    }
}
