//! Makes the hosts match a set.

mod apply;
mod conflicts;
mod downloaders;
mod losses;
mod ops;
mod plan;
mod records;
mod survey;

use std::path::PathBuf;

use plugset_manifest::set::{Entry, Hooks, Set};
use plugset_manifest::{Host, text};
use plugset_store::files;

use crate::bundle::Bundle;
use crate::fetch::Fetcher;
use crate::lock::{Lock, LockFile};
use crate::resolve::upgrade::{Answers, OFFLINE_NEWS};
use crate::resolve::{self, Resolution, Resolver, Upgrade};
use crate::state::Owner;
use crate::switch::previous::Edit;
use crate::{Engine, Error, LeftBehind, Result, Session, Summary, bounds};
use plan::Plan;

pub(crate) use plan::recipe;

/// What is done about the lock file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LockUse {
    /// Use it where it fits the set, and write it if anything changed.
    #[default]
    Update,
    /// It must exist and fit the set, and it is not written.
    Require,
    /// There is none: the set is a list from a command line, and nothing else is removed.
    Without,
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub lock: LockUse,
    pub upgrade: Upgrade,
    pub dry_run: bool,
    pub no_hooks: bool,
    /// Whether a Helm plugin may come with another signer than the locked version had.
    pub accept_signer: bool,
    /// The set file's new bytes, which are written only if the sync succeeds.
    pub new_set: Option<Vec<u8>>,
    /// Plugins to remove whoever installed them.
    pub uninstall: Vec<(Host, String)>,
    /// Whether the user expects a change, as from `upgrade`, and may try to roll it back.
    pub is_meant_to_change: bool,
    /// Whether the plugins will be installed, and not only locked.
    pub installs: bool,
}

/// What locking a set gave.
pub struct NewLock {
    pub lock: Lock,
    pub is_changed: bool,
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

/// Resolves `set` against `old`, or against the lock beside it.
pub(crate) fn resolve(fetcher: Fetcher<'_>, request: &Request, old: Option<&Lock>) -> Result<Resolved> {
    let path = fetcher.set.lock_path();
    let lock_file = if old.is_some() || request.lock == LockUse::Without { None } else { Lock::read_file(&path)? };
    if request.lock == LockUse::Update && !request.dry_run {
        bounds::refuse_committed_link(&path)?;
    }
    let (frozen, empty) = (request.lock == LockUse::Require, Lock::default());
    let found = old.or(lock_file.as_ref().map(|file| &file.lock));
    let old = found.or((!frozen).then_some(&empty)).ok_or_else(|| Error::NoLock(path.clone()))?;
    let answers = Answers::default();
    let installs = request.installs && !request.dry_run;
    let resolver = |fetcher| Resolver {
        fetcher,
        old,
        upgrade: &request.upgrade,
        frozen,
        accept_signer: request.accept_signer,
        installs,
        answers: &answers,
    };
    if let Some(reasons) = frozen.then(|| resolver(fetcher).stale_reasons()).filter(|reasons| !reasons.is_empty()) {
        return Err(Error::Stale { path, reasons });
    }

    let (late, early): (Vec<&Entry>, Vec<&Entry>) =
        fetcher.set.entries.iter().partition(|entry| resolve::needs_downloader(entry));
    let mut plugins = resolver(fetcher).entries(&early)?;
    let scratch = downloaders::provide(fetcher, request, &mut plugins, &late, old)?;
    let downloaders: Vec<_> = scratch.iter().map(|dir| dir.path().to_owned()).collect();
    let last = Resolver { fetcher: Fetcher { downloaders: &downloaders, ..fetcher }, ..resolver(fetcher) };
    plugins.extend(last.entries(&late)?);
    let resolution = last.complete(plugins)?;
    if frozen && fetcher.bundle.is_none() {
        let reasons = differences(old, &resolution.lock());
        if !reasons.is_empty() {
            return Err(Error::Stale { path, reasons });
        }
    }
    if request.upgrade != Upgrade::Nothing && fetcher.engine.client.is_offline() {
        fetcher.engine.warn(OFFLINE_NEWS);
    }
    Ok(Resolved { resolution, lock_file, left_behind: answers.finish()?, downloaders, _scratch: scratch })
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
        !new.plugins.iter().any(|other| (other.host, other.target()) == (each.host, each.target()))
    };
    let reasons: Vec<_> = changed
        .chain(old.plugins.iter().filter(is_gone).map(|each| format!("{} is not in the set any more", each.label())))
        .collect();
    if reasons.is_empty() { vec!["it lists a plugin twice".to_owned()] } else { reasons }
}

impl Resolved {
    /// The edit to the lock file, if it would say anything else. One that differs only in how it was saved is kept.
    pub(crate) fn lock_edit(&self) -> Option<Edit> {
        let lock = self.resolution.lock();
        let before = self.lock_file.as_ref();
        before
            .is_none_or(|file| file.lock != lock)
            .then(|| Edit { before: before.map(|file| file.bytes.clone()), after: Some(lock.to_yaml().into_bytes()) })
    }

    /// An entry that opts out of pinning its hook has no result in the lock.
    pub(crate) fn forget_unpinned_hooks(&mut self) {
        for wanted in self
            .resolution
            .plugins
            .iter_mut()
            .filter(|wanted| matches!(wanted.entry.hooks, Hooks::Unpinned | Hooks::Off))
        {
            wanted.locked.hooks.clear();
        }
    }
}

impl Engine<'_> {
    /// Resolves the set and writes its lock, installing nothing.
    pub fn lock(&self, set: &Set, request: &Request) -> Result<NewLock> {
        plugset_store::interrupt::catch();
        let mut resolved = resolve(Fetcher::new(self, set), request, None)?;
        resolved.forget_unpinned_hooks();
        let edit = resolved.lock_edit().filter(|_| request.lock == LockUse::Update);
        if let Some(bytes) = edit.as_ref().and_then(|edit| edit.after.as_ref()).filter(|_| !request.dry_run) {
            files::replace_durably(&set.lock_path(), bytes)?;
        }
        for at in resolved.resolution.selected(&self.platform) {
            let locked = &resolved.resolution.plugins[at].locked;
            if let Err(unserved) = locked.artifact(&self.platform) {
                self.warn(format!("{}: {unserved}", locked.label()));
            }
        }
        Ok(NewLock { lock: resolved.resolution.lock(), is_changed: edit.is_some(), left_behind: resolved.left_behind })
    }
}

impl Session<'_> {
    pub fn sync(&self, set: &Set, request: &Request) -> Result<Summary> {
        let owner =
            if request.lock == LockUse::Without { Owner::Command } else { Owner::of_set(set, &self.engine.dirs) };
        self.sync_as(&owner, Fetcher::new(self.engine, set), request, None)
    }

    /// Installs what a bundle holds, and needs nothing else.
    pub fn sync_bundle(&self, bundle: &Bundle<'_>, request: &Request) -> Result<Summary> {
        bundle.check_platform(&self.engine.platform)?;
        let fetcher = Fetcher { bundle: Some(bundle), ..Fetcher::new(self.engine, bundle.set()) };
        let request = Request { lock: LockUse::Require, ..request.clone() };
        self.sync_as(&Owner::Bundle(files::name_of(&bundle.set().path)), fetcher, &request, Some(bundle.pins()))
    }

    fn sync_as(&self, owner: &Owner, fetcher: Fetcher<'_>, request: &Request, lock: Option<&Lock>) -> Result<Summary> {
        let state = self.state()?;
        let mut resolved = resolve(fetcher, request, lock)?;
        if fetcher.bundle.is_none() {
            resolved.forget_unpinned_hooks();
        }
        let downloaders = resolved.downloaders.clone();
        let fetcher = Fetcher { downloaders: &downloaders, ..fetcher };
        let owned = state.plugins.iter().filter(|record| record.is_owned_by(owner)).map(|record| record.plugin.host);
        let wanted = resolved.resolution.plugins.iter().map(|wanted| wanted.locked.host);
        let mut hosts: Vec<Host> = owned.chain(wanted).chain(request.uninstall.iter().map(|(host, _)| *host)).collect();
        hosts.sort();
        hosts.dedup();
        let _held = self.lock_hosts(hosts.iter().copied())?;

        let stamps = self.engine.cache.stamps(&self.dir, false);
        let resolution = resolved.resolution.clone();
        let plan = Plan::new(fetcher, request, owner, &state, &resolution, &hosts, &stamps)?;
        losses::spare_this_machine(self.engine, &plan, &state, request)?;
        if request.dry_run {
            let lock_written =
                resolved.lock_edit().filter(|_| request.lock == LockUse::Update).map(|_| fetcher.set.lock_path());
            return Ok(Summary { lock_written, left_behind: resolved.left_behind, ..plan.summary() });
        }
        let summary =
            apply::Applier { session: self, set: fetcher.set, request, owner, state: &state, stamps: &stamps }
                .apply(&plan, &mut resolved)?;
        if request.lock == LockUse::Require && fetcher.bundle.is_none() {
            self.warn_of_unpinned_hooks(&resolved);
        }
        stamps.save();
        Ok(Summary { left_behind: resolved.left_behind, ..summary })
    }

    fn warn_of_unpinned_hooks(&self, resolved: &Resolved) {
        let platform = &self.engine.platform;
        let old = resolved.lock_file.iter().flat_map(|file| &file.lock.plugins);
        let has_result_now = |label: &String| {
            resolved
                .resolution
                .plugins
                .iter()
                .any(|each| each.locked.label() == *label && each.locked.hooks.contains_key(platform))
        };
        let unpinned: Vec<_> = old
            .filter(|each| each.source.path.is_none() && !each.hooks.contains_key(platform))
            .map(|each| each.label())
            .filter(has_result_now)
            .collect();
        if !unpinned.is_empty() {
            self.engine.warn(format!(
                "the lock has no digest for what the install hook of {} gives on {platform}, so that was not verified; `plugset sync` on this platform records it",
                text::list_some(&unpinned, 5),
            ));
        }
    }
}
