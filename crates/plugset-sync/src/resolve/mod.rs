//! Turns a set into exact plugins, keeping what the lock already says wherever it still fits.

mod api;
pub(crate) mod catalog;
pub(crate) mod git;
pub(crate) mod github;
pub(crate) mod index;
mod local;
pub(crate) mod oci;
mod source;
mod trust;
pub(crate) mod upgrade;

use std::collections::{BTreeSet, HashMap};

use plugset_manifest::set::{Entry, Source, UrlKind};
use plugset_manifest::{Host, Platform, krew, version};
use plugset_store::parallel;

pub(crate) use source::{Query, newest_first, resolve as look_up};
use upgrade::Answers;
pub use upgrade::Upgrade;

use crate::fetch::Fetcher;
use crate::lock::{HookResult, Lock, Locked};
use crate::{Error, Result, hosts};

/// An entry, and the plugin that it stands for.
#[derive(Clone, Debug)]
pub(crate) struct Wanted {
    pub entry: Entry,
    pub locked: Locked,
    /// What its install hook gave, if that has run already so that its downloader could be used.
    pub early_hook: Option<HookResult>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Resolution {
    pub plugins: Vec<Wanted>,
    pub built_in: Vec<String>,
}

impl Resolution {
    pub(crate) fn lock(&self) -> Lock {
        Lock::new(self.plugins.iter().map(|wanted| wanted.locked.for_lock()).collect(), self.built_in.clone())
    }

    /// The indexes of the plugins that `platform` gets: the entries that apply, and what they need.
    pub(crate) fn selected(&self, platform: &Platform) -> Vec<usize> {
        let applies = |wanted: &Wanted| wanted.entry.applies_to(platform);
        let mut chosen: Vec<usize> = (0..self.plugins.len())
            .filter(|at| !self.plugins[*at].locked.indirect && applies(&self.plugins[*at]))
            .collect();
        let mut next = 0;
        while let Some(parent) = chosen.get(next).map(|at| &self.plugins[*at].locked) {
            for name in &parent.dependencies {
                let needed = self
                    .plugins
                    .iter()
                    .position(|each| each.locked.host == parent.host && each.locked.name == *name && applies(each));
                chosen.extend(needed.filter(|at| !chosen.contains(at)));
            }
            next += 1;
        }
        chosen
    }
}

pub(crate) struct Resolver<'a> {
    pub fetcher: Fetcher<'a>,
    pub old: &'a Lock,
    pub upgrade: &'a Upgrade,
    /// Whether it is an error to need anything that `old` lacks.
    pub frozen: bool,
    pub accept_signer: bool,
    /// Whether a plugin moves only if its new files for this platform can be had.
    pub installs: bool,
    pub answers: &'a Answers,
}

/// The locked plugins by host and target.
pub(crate) struct Previous<'a>(HashMap<(Host, String), Vec<&'a Locked>>);

impl<'a> Previous<'a> {
    pub(crate) fn new(lock: &'a Lock) -> Self {
        let mut by_target: HashMap<_, Vec<_>> = HashMap::new();
        for locked in &lock.plugins {
            by_target.entry((locked.host, locked.target())).or_default().push(locked);
        }
        Self(by_target)
    }

    /// What was locked for `entry`, or for the same source at another version.
    pub(crate) fn find(&self, entry: &Entry) -> Option<&'a Locked> {
        let candidates = self.0.get(&(entry.host, entry.target()))?;
        candidates.iter().find(|locked| asks_the_same(entry, locked)).or(candidates.first()).copied()
    }
}

fn asks_the_same(entry: &Entry, locked: &Locked) -> bool {
    entry.version.as_deref().map(version::without_v) == locked.requested.as_deref().map(version::without_v)
}

/// Whether the entry's files come through a Helm downloader, which another entry may provide.
pub(crate) fn needs_downloader(entry: &Entry) -> bool {
    matches!(&entry.source, Source::Url(url) if UrlKind::of(url) == Some(UrlKind::Getter))
}

impl Resolver<'_> {
    /// Resolves `entries`, with no dependencies.
    pub(crate) fn entries(&self, entries: &[&Entry]) -> Result<Vec<Wanted>> {
        let previous = Previous::new(self.old);
        let settled: Vec<_> = entries.iter().map(|entry| (*entry, previous.find(entry))).collect();
        let has_work = settled.iter().any(|(entry, old)| {
            local::is_followed(entry) || self.reason(entry, *old).is_some() || *self.upgrade != Upgrade::Nothing
        });
        let results = parallel::map(&settled, if has_work { self.fetcher.engine.jobs() } else { 1 }, |(entry, old)| {
            let locked = self.entry(entry, *old).map_err(|error| error.about_entry(entry))?;
            Ok(Wanted { entry: (*entry).clone(), locked, early_hook: None })
        });
        Error::gather(results)
    }

    /// Why each entry's part of the lock cannot be used.
    pub(crate) fn stale_reasons(&self) -> Vec<String> {
        let previous = Previous::new(self.old);
        let entries = self.fetcher.set.entries.iter();
        entries
            .filter_map(|entry| Some(format!("{} {}", entry.label(), self.reason(entry, previous.find(entry))?)))
            .collect()
    }

    /// Adds what the plugins depend on, and checks that no two are one.
    pub(crate) fn complete(&self, plugins: Vec<Wanted>) -> Result<Resolution> {
        let mut resolution = Resolution { plugins, built_in: Vec::new() };
        let previous = Previous::new(self.old);
        loop {
            let is_known = |name: &String| {
                resolution.built_in.contains(name)
                    || resolution
                        .plugins
                        .iter()
                        .any(|each| each.locked.host == Host::Grafana && each.locked.name == *name)
            };
            let needs = resolution
                .plugins
                .iter()
                .flat_map(|parent| parent.locked.dependencies.iter().map(move |name| (name, parent.locked.label())));
            let mut seen = BTreeSet::new();
            let missing: Vec<_> = needs.filter(|(name, _)| !is_known(name) && seen.insert(*name)).collect();
            if missing.is_empty() {
                break;
            }
            let found = Error::gather(parallel::map(&missing, self.fetcher.engine.jobs(), |(name, parent)| {
                let entry = Entry::new(Host::Grafana, Some(name), Source::Catalog);
                let locked = self
                    .dependency(&entry, previous.find(&entry))
                    .map_err(|error| error.about(format!("{}, which {parent} needs", entry.label())))?;
                Ok((entry, locked))
            }))?;
            for (entry, locked) in found {
                match locked {
                    Some(locked) => resolution.plugins.push(Wanted { entry, locked, early_hook: None }),
                    None => resolution.built_in.extend(entry.name),
                }
            }
        }
        refuse_duplicates(&resolution.plugins)?;
        Ok(resolution)
    }

    /// `None` for a plugin that Grafana has built in.
    fn dependency(&self, entry: &Entry, old: Option<&Locked>) -> Result<Option<Locked>> {
        if entry.name.as_ref().is_some_and(|name| self.old.built_in.contains(name)) {
            return Ok(None);
        }
        match self.entry(entry, old) {
            Ok(locked) => Ok(Some(Locked { indirect: true, ..locked })),
            Err(Error::BuiltIn) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Why `old` cannot stand for `entry` as it is.
    fn reason(&self, entry: &Entry, old: Option<&Locked>) -> Option<&'static str> {
        let set = self.fetcher.set;
        let Some(old) = old else { return Some("is not in it") };
        let settings = source::settings(set, entry);
        if old.source.path.is_some() {
            None
        } else if !asks_the_same(entry, old) {
            Some("was locked for another version")
        } else if (&settings.index_url, &settings.catalog) != (&old.source.index_url, &old.source.catalog) {
            Some("was locked from another index or catalog")
        } else if settings.grafana != old.source.grafana {
            Some("was locked for another Grafana")
        } else if !source::has_checksum(entry, old) {
            Some("was locked with another sha256")
        } else if trust::is_unchecked(set, entry, old) {
            Some("was locked before its signature was checked")
        } else {
            None
        }
    }

    fn entry(&self, entry: &Entry, old: Option<&Locked>) -> Result<Locked> {
        trust::refuse_unsignable(entry)?;
        match old.filter(|old| self.upgrade.includes(old)) {
            Some(old) => self.upgraded(entry, old),
            None => self.settle(entry, old, false),
        }
    }

    /// The newest that `entry` allows, or `old` if its source is in trouble.
    fn upgraded(&self, entry: &Entry, old: &Locked) -> Result<Locked> {
        let may_stay = *self.upgrade == Upgrade::Everything
            && self.reason(entry, Some(old)).is_none()
            && !local::is_followed(entry);
        match self.moved(entry, old) {
            Ok(locked) => {
                self.answers.answered();
                self.answers.look_beyond(&self.fetcher, entry, &locked)?;
                Ok(locked)
            }
            Err(error) if may_stay => {
                self.answers.excuse(old, error)?;
                self.settle(entry, Some(old), false)
            }
            Err(error) => Err(error),
        }
    }

    fn moved(&self, entry: &Entry, old: &Locked) -> Result<Locked> {
        // No other version would match the entry's checksum.
        let can_move = entry.sha256.is_none();
        let locked = self.settle(entry, Some(old), can_move)?;
        let platform = &self.fetcher.engine.platform;
        if self.installs && entry.applies_to(platform) && !locked.has_same_files(old) {
            self.fetcher.files(&locked, platform)?;
        }
        Ok(locked)
    }

    /// `old` if it still fits and is not to move; else what the source has.
    fn settle(&self, entry: &Entry, old: Option<&Locked>, upgrading: bool) -> Result<Locked> {
        let fetcher = &self.fetcher;
        let reason = self.reason(entry, old);
        let is_followed = fetcher.bundle.is_none() && local::must_be_read(fetcher.set, entry, old.is_some());
        if let Some(old) = old.filter(|_| reason.is_none() && !upgrading && !is_followed) {
            trust::check_kept(fetcher, entry, old)?;
            return Ok(Locked { indirect: false, ..old.clone() });
        }
        if let Some(reason) = reason.filter(|_| self.frozen) {
            return Err(Error::Stale {
                path: fetcher.set.lock_path(),
                reasons: vec![format!("{} {reason}", entry.label())],
            });
        }
        if let (Source::Index { index }, None, Some(name)) = (&entry.source, old, &entry.name)
            && index == krew::DEFAULT_INDEX
            && let Ok(root) = fetcher.engine.dirs.host(entry.host)
        {
            hosts::kubectl::clones::refuse_lookalike(&root, fetcher.set, name)?;
        }
        let kept = old.filter(|old| !upgrading && !is_followed && source::still_fits(fetcher.set, entry, old));
        let mut locked = match kept {
            Some(old) => old.clone(),
            None => self.look_up(entry, old.filter(|_| !upgrading), upgrading)?,
        };
        (locked.requested, locked.indirect) = (entry.version.clone(), false);
        if let Some(old) = old.filter(|old| old.source.path.is_none()) {
            self.carry_over(old, &mut locked);
        }
        let before =
            old.or_else(|| self.old.plugins.iter().find(|each| each.host == locked.host && each.name == locked.name));
        locked.signer = trust::signer(fetcher, entry, &locked, before.filter(|_| !self.accept_signer))?;
        Ok(locked)
    }

    /// Asks the entry's source. `old` is what to stay near.
    fn look_up(&self, entry: &Entry, old: Option<&Locked>, upgrading: bool) -> Result<Locked> {
        let preferred = old.map(|old| old.version.as_str());
        let query = Query { entry, preferred, inspect: true, takes_delisted: !upgrading };
        let cannot_ask = !self.fetcher.engine.runs_sources && hosts::installer(entry.host).is_named_by_its_program();
        let Some(old) = old.filter(|old| cannot_ask && old.source.path.is_some()) else {
            return source::resolve(&self.fetcher, &query);
        };
        // Where the program has not said what it is, the lock's word stands.
        let entry = Entry { version: None, ..entry.clone() };
        let locked = source::resolve(&self.fetcher, &Query { entry: &entry, ..query })?;
        Ok(if locked.version.is_empty() { Locked { name: old.name.clone(), ..locked } } else { locked })
    }

    /// Keeps what is known about files that did not change, and says so if a release changed under its name.
    fn carry_over(&self, old: &Locked, locked: &mut Locked) {
        if locked.has_same_files(old) {
            locked.hooks.clone_from(&old.hooks);
            if locked.source.index.is_some() && locked.source.index_url == old.source.index_url {
                locked.source.commit.clone_from(&old.source.commit);
            }
            return;
        }
        let replaced = |now: &crate::lock::Artifact| {
            old.artifacts.iter().any(|before| before.url == now.url && before.sha256 != now.sha256)
        };
        let tag_moved = locked.source.tag.is_some()
            && locked.source.tag == old.source.tag
            && locked.source.commit != old.source.commit;
        if locked.version == old.version && (tag_moved || locked.artifacts.iter().any(replaced)) {
            self.fetcher.engine.warn(format!(
                "{} {} was published again with other content",
                locked.label(),
                locked.version
            ));
        }
    }
}

fn refuse_duplicates(plugins: &[Wanted]) -> Result<()> {
    let mut by_name: HashMap<_, Vec<&Wanted>> = HashMap::new();
    for wanted in plugins {
        let earlier = by_name.entry((wanted.locked.host, &wanted.locked.name)).or_default();
        if let Some(first) = earlier.iter().find(|other| other.entry.shares_a_platform_with(&wanted.entry)) {
            let describe = |each: &Wanted| format!("{}:{}", each.entry.host, each.entry.target());
            return Err(Error::Duplicate {
                name: wanted.locked.name.clone(),
                first: describe(first),
                second: describe(wanted),
            });
        }
        earlier.push(wanted);
    }
    Ok(())
}
