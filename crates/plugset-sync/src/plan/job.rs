//! One plugin to install, and whether what is there will do instead.

use std::path::{Path, PathBuf};

use plugset_manifest::set::{Entry, Hooks, Set};
use plugset_manifest::{Platform, version};
use plugset_store::digest::Digest;

use super::{Placement, Present};
use crate::fetch::Fetcher;
use crate::lock::{HookResult, Locked};
use crate::records::{self, Record};
use crate::resolve::Wanted;
use crate::{ChangeKind, Engine, Result};

/// What is done about a plugin's hooks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HookUse {
    Skip,
    /// Run them, unless the cache has the result that the lock pins.
    Run,
    /// Use the result that the cache has, and run them only if it has none.
    PreferKept,
    /// Use the result that the cache or bundle has, and never run them.
    KeptOnly,
}

/// One plugin to install.
#[derive(Clone)]
pub struct Job<'a> {
    pub fetcher: Fetcher<'a>,
    pub entry: &'a Entry,
    pub locked: &'a Locked,
    /// The host's directory.
    pub dir: PathBuf,
    /// One of [`Placement::homes`].
    pub home: String,
    pub hooks: HookUse,
    /// Whether it takes the place of another version.
    pub is_update: bool,
    /// The result that its hook gave before, if its files are the same as then.
    pub last_hook: Option<&'a HookResult>,
}

impl<'a> Job<'a> {
    /// A first install into `dir`, which has no home chosen yet.
    pub(crate) fn new(
        fetcher: Fetcher<'a>,
        entry: &'a Entry,
        locked: &'a Locked,
        dir: &Path,
        hooks: HookUse,
    ) -> Self {
        Self {
            fetcher,
            entry,
            locked,
            dir: dir.to_owned(),
            home: String::new(),
            hooks,
            is_update: false,
            last_hook: None,
        }
    }

    pub fn engine(&self) -> &'a Engine<'a> {
        self.fetcher.engine
    }
}

/// A digest of everything that decides a plugin's files on a platform, hooks aside.
pub(crate) fn recipe(
    host: &dyn Placement,
    set: &Set,
    locked: &Locked,
    platform: &Platform,
) -> Result<Digest> {
    let download = locked
        .artifact(platform)?
        .map(|each| (&each.sha256, &each.bin, &each.files));
    let source = (
        &locked.source.tree,
        &locked.source.tag,
        &locked.source.index,
    );
    let [first, second] = host.settings(set);
    let all = (
        &locked.name,
        locked.version_on(platform),
        download,
        source,
        platform,
        first,
        second,
    );
    let mut bytes = records::to_json(&all)?;
    // These come last, so that the recipe of a plugin without them stays what the records have.
    let further = locked
        .artifact(platform)?
        .into_iter()
        .flat_map(|each| &each.with)
        .map(|each| &each.sha256);
    for digest in further.chain(locked.repository.as_ref().map(|rest| &rest.tree)) {
        bytes.extend(digest.bytes());
    }
    Ok(Digest::of(bytes))
}

/// A wanted plugin, beside those that have its name now.
pub(super) struct Comparison<'a, 'p> {
    pub fetcher: Fetcher<'a>,
    pub wanted: &'a Wanted,
    pub recipe: Digest,
    pub dir: PathBuf,
    pub namesakes: &'p [Present<'a>],
    pub no_hooks: bool,
}

impl<'a> Comparison<'a, '_> {
    fn platform(&self) -> &Platform {
        &self.fetcher.engine.platform
    }

    fn record(&self) -> Option<&'a Record> {
        self.namesakes.iter().find_map(|present| present.record)
    }

    fn record_of_same_files(&self) -> Option<&'a Record> {
        self.record().filter(|record| record.recipe == self.recipe)
    }

    fn skips_hooks(&self) -> bool {
        self.no_hooks || self.wanted.entry.hooks == Hooks::Off
    }

    /// Whether the hooks were run, or skipped, as they would be now.
    fn hooks_fit(&self, record: &Record) -> bool {
        if self.skips_hooks() {
            return record.hooks_skipped || self.no_hooks || record.hook.is_none();
        }
        let gave = |pinned: &HookResult| {
            record
                .hook
                .as_ref()
                .is_some_and(|result| result.tree == pinned.tree)
        };
        let is_demanded = self.wanted.entry.hooks.is_demanded();
        let was_left_out = record.hooks_skipped || (record.hooks_needless && is_demanded);
        let is_no_longer_demanded = record.hooks_demanded && !is_demanded;
        let pinned = self.wanted.locked.hooks.get(self.platform());
        !was_left_out && pinned.map_or(!is_no_longer_demanded, gave)
    }

    /// Whether the record describes just what an install would give.
    fn is_current(&self, record: &Record) -> bool {
        let must_be_signed = self
            .wanted
            .entry
            .signed
            .unwrap_or(self.fetcher.set.signatures.require);
        let was_moved = record
            .bound_to
            .as_ref()
            .is_some_and(|bound| *bound != self.dir);
        let lacks_signature = must_be_signed && record.is_unsigned;
        let completes_as_asked = record.has_completer == self.wanted.entry.completion;
        self.hooks_fit(record) && completes_as_asked && !was_moved && !lacks_signature
    }

    /// The change that it takes, if any.
    pub(super) fn change(&self) -> Option<ChangeKind> {
        let is_current = self
            .record_of_same_files()
            .is_some_and(|record| self.is_current(record));
        let ours = self
            .namesakes
            .iter()
            .find(|present| present.record.is_some());
        match self.namesakes {
            [] => Some(ChangeKind::Added),
            _ if is_current && ours.is_some_and(|present| !present.is_whole) => {
                Some(ChangeKind::Repaired)
            }
            [_] if is_current => None,
            _ => Some(ChangeKind::Changed),
        }
    }

    fn hook_use(&self) -> HookUse {
        let has_run_before =
            self.record_of_same_files().is_some() || self.wanted.early_hook.is_some();
        if self.skips_hooks() {
            HookUse::Skip
        } else if self.fetcher.bundle.is_some() {
            HookUse::KeptOnly
        } else if has_run_before || self.fetcher.engine.client.is_offline() {
            HookUse::PreferKept
        } else {
            HookUse::Run
        }
    }

    fn is_update(&self) -> bool {
        let locked = &self.wanted.locked;
        let wanted = locked.version_on(self.platform());
        match self.record() {
            Some(record) => {
                record.plugin.version != wanted || record.plugin.source.tree != locked.source.tree
            }
            None => self
                .namesakes
                .iter()
                .any(|present| !version::same(&present.version, wanted)),
        }
    }

    pub(super) fn job(&self) -> Job<'a> {
        let Wanted {
            entry,
            locked,
            early_hook,
        } = self.wanted;
        let recorded_hook = self
            .record_of_same_files()
            .and_then(|record| record.hook.as_ref());
        Job {
            is_update: self.is_update(),
            last_hook: early_hook.as_ref().or(recorded_hook),
            ..Job::new(self.fetcher, entry, locked, &self.dir, self.hook_use())
        }
    }
}
