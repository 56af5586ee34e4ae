//! Turns a set into exact plugins, keeping what the lock already says wherever it still fits.

pub mod age;
pub mod api;
pub(crate) mod git;
pub mod github;
mod host;
pub mod index;
pub(crate) mod listed;
mod local;
pub(crate) mod merge;
pub mod oci;
pub(crate) mod pieces;
mod resolution;
pub mod source;
pub(crate) mod upgrade;

use plugset_manifest::set::{Entry, Selection, Source, UrlKind};
use plugset_store::parallel;
use upgrade::Answers;

use crate::fetch::Fetcher;
use crate::lock::{Artifact, Lock, Locked, LockedEntries, asks_the_same};
use crate::{Error, Hosts, Result};

pub use host::{Identity, Lookup, Naming, ReleaseFiles};
pub(crate) use resolution::{Resolution, Wanted};
pub use source::{Query, newest_first};
pub use upgrade::Upgrade;

#[derive(Clone, Copy)]
pub(crate) struct Resolver<'a> {
    pub fetcher: Fetcher<'a>,
    pub hosts: &'a Hosts<dyn Lookup>,
    pub old: &'a Lock,
    pub upgrade: &'a Upgrade,
    /// The entries that may be upgraded.
    pub selection: &'a Selection,
    /// Whether it is an error to need anything that `old` lacks.
    pub frozen: bool,
    pub accept_signer: bool,
    /// Whether a plugin moves only if its new files for this platform can be had.
    pub installs: bool,
    pub answers: &'a Answers,
}

/// Whether the entry's files come through a downloader plugin, which another entry may provide.
pub(crate) fn needs_downloader(entry: &Entry) -> bool {
    matches!(&entry.source, Source::Url(url) if UrlKind::of(url) == Some(UrlKind::Getter))
}

impl Resolver<'_> {
    /// Resolves `entries`, with no dependencies.
    pub(crate) fn entries(&self, entries: &[&Entry]) -> Result<Vec<Wanted>> {
        let locked_entries = LockedEntries::new(self.old);
        let pairs: Vec<_> = entries
            .iter()
            .map(|entry| (*entry, locked_entries.find(entry)))
            .collect();
        let has_work = *self.upgrade != Upgrade::Nothing
            || pairs.iter().any(|(entry, old)| {
                local::is_followed(entry) || self.staleness(entry, *old).is_some()
            });
        let threads = if has_work {
            self.fetcher.engine.jobs()
        } else {
            1
        };
        Error::gather(parallel::map(&pairs, threads, |(entry, old)| {
            let locked = self
                .entry(entry, *old)
                .map_err(|error| error.about_entry(entry))?;
            Ok(Wanted {
                entry: (*entry).clone(),
                locked,
                early_hook: None,
            })
        }))
    }

    /// Why each entry's part of the lock cannot be used.
    pub(crate) fn stale_reasons(&self) -> Vec<String> {
        let locked_entries = LockedEntries::new(self.old);
        let reason = |entry: &Entry| {
            Some(format!(
                "{} {}",
                entry.label(),
                self.staleness(entry, locked_entries.find(entry))?
            ))
        };
        self.fetcher.set.entries.iter().filter_map(reason).collect()
    }

    /// Adds what the plugins depend on, and checks that no two are one.
    pub(crate) fn complete(&self, plugins: Vec<Wanted>) -> Result<Resolution> {
        let mut resolution = Resolution {
            plugins,
            built_in: Vec::new(),
        };
        let locked_entries = LockedEntries::new(self.old);
        loop {
            let mut missing = resolution.missing_dependencies();
            let skipped = &self.fetcher.set.skip_dependencies;
            missing.retain(|(entry, _)| !entry.name.iter().any(|name| skipped.contains(name)));
            if missing.is_empty() {
                break;
            }
            let found = parallel::map(&missing, self.fetcher.engine.jobs(), |(entry, parent)| {
                let about =
                    |error: Error| error.about(format!("{}, which {parent} needs", entry.label()));
                self.dependency(entry, locked_entries.find(entry))
                    .map_err(about)
            });
            for ((entry, _), locked) in missing.into_iter().zip(Error::gather(found)?) {
                match locked {
                    Some(locked) => resolution.plugins.push(Wanted {
                        entry,
                        locked,
                        early_hook: None,
                    }),
                    None => resolution.built_in.extend(entry.name),
                }
            }
        }
        resolution::refuse_duplicates(&resolution.plugins)?;
        Ok(resolution)
    }

    /// `None` for a plugin that its host has built in.
    fn dependency(&self, entry: &Entry, old: Option<&Locked>) -> Result<Option<Locked>> {
        if entry
            .name
            .as_ref()
            .is_some_and(|name| self.old.built_in.contains(name))
        {
            return Ok(None);
        }
        match self.entry(entry, old) {
            Ok(locked) => Ok(Some(Locked {
                indirect: true,
                ..locked
            })),
            Err(Error::BuiltIn(_)) => Ok(None),
            Err(Error::NotFound { place, .. }) => Err(Error::NotFound {
                place,
                suggestion: Some(
                    "give it an entry with a `url`, or list its name under `skip-dependencies` in the set"
                        .to_owned(),
                ),
            }),
            Err(error) => Err(error),
        }
    }

    /// Why `old` cannot stand for `entry` as it is.
    fn staleness(&self, entry: &Entry, old: Option<&Locked>) -> Option<&'static str> {
        let set = self.fetcher.set;
        let Some(old) = old else {
            return Some("is not in it");
        };
        let settings = source::settings(set, entry);
        if old.source.path.is_some() {
            None
        } else if !asks_the_same(entry, old) {
            Some("was locked for another version")
        } else if (&settings.index_url, &settings.catalog)
            != (&old.source.index_url, &old.source.catalog)
        {
            Some("was locked from another index or catalog")
        } else if entry.asset != old.source.pattern {
            Some("was locked for other release files")
        } else if settings.grafana != old.source.grafana {
            Some("was locked for another Grafana")
        } else if !source::has_checksum(entry, old) {
            Some("was locked with another sha256")
        } else if old.signer.is_none() && self.hosts.get(entry.host).wants_signer(set, entry) {
            Some("was locked before its signature was checked")
        } else {
            None
        }
    }

    fn entry(&self, entry: &Entry, old: Option<&Locked>) -> Result<Locked> {
        if entry.signed == Some(true) && !self.hosts.get(entry.host).can_be_signed() {
            return Err(Error::Unsigned(
                "only Helm and Grafana plugins can have one",
            ));
        }
        let is_selected = self.selection.includes(entry.host, &entry.groups);
        match old.filter(|old| is_selected && self.upgrade.includes(old)) {
            Some(old) => self.upgraded(entry, old),
            None => self.settled(entry, old),
        }
    }

    /// `old` if it still fits; else what the source has, as near to `old` as the entry allows.
    fn settled(&self, entry: &Entry, old: Option<&Locked>) -> Result<Locked> {
        let (fetcher, staleness) = (&self.fetcher, self.staleness(entry, old));
        let is_followed =
            fetcher.bundle.is_none() && local::must_be_read(fetcher.set, entry, old.is_some());
        if let (Some(reason), true) = (staleness, self.frozen) {
            let reasons = vec![format!("{} {reason}", entry.label())];
            return Err(Error::Stale {
                path: fetcher.set.lock_path(),
                reasons,
            });
        }
        match old.filter(|_| !is_followed) {
            Some(old) if staleness.is_none() => {
                self.hosts.get(entry.host).check_kept(fetcher, entry, old)?;
                Ok(Locked {
                    indirect: false,
                    ..old.clone()
                })
            }
            Some(old) if source::still_fits(fetcher.set, entry, old) => {
                self.finished(entry, Some(old), old.clone())
            }
            _ => self.finished(entry, old, self.look_up_near(entry, old)?),
        }
    }

    /// The newest that `entry` allows, or `old` if its source is in trouble.
    fn upgraded(&self, entry: &Entry, old: &Locked) -> Result<Locked> {
        let may_stay = *self.upgrade == Upgrade::Everything
            && self.staleness(entry, Some(old)).is_none()
            && !local::is_followed(entry);
        match self.moved(entry, old) {
            Ok(locked) => {
                self.answers.answered();
                self.answers.look_beyond(
                    &self.fetcher,
                    self.hosts.get(entry.host),
                    entry,
                    &locked,
                )?;
                Ok(locked)
            }
            Err(error) if may_stay => {
                self.answers.excuse(old, error)?;
                self.settled(entry, Some(old))
            }
            Err(error) => Err(error),
        }
    }

    fn moved(&self, entry: &Entry, old: &Locked) -> Result<Locked> {
        // No other version would match the entry's checksum, and a path has no versions.
        let locked = if entry.sha256.is_some() || old.source.path.is_some() {
            self.settled(entry, Some(old))?
        } else {
            let query = Query {
                inspect: true,
                locked: Some(&old.version),
                ..Query::new(self.hosts.get(entry.host), entry)
            };
            self.finished(entry, Some(old), source::resolve(&self.fetcher, &query)?)?
        };
        for platform in self
            .fetcher
            .set
            .platforms
            .iter()
            .filter(|each| entry.applies_to(each))
        {
            locked.artifact(platform)?;
        }
        let platform = &self.fetcher.engine.platform;
        if self.installs && entry.applies_to(platform) && !locked.has_same_files(old) {
            self.fetcher.files(&locked, platform)?;
        }
        Ok(locked)
    }

    fn look_up_near(&self, entry: &Entry, old: Option<&Locked>) -> Result<Locked> {
        let host = self.hosts.get(entry.host);
        let preferred = old.map(|old| old.version.as_str());
        let query = Query {
            preferred,
            locked: preferred,
            inspect: true,
            takes_delisted: true,
            ..Query::new(host, entry)
        };
        let cannot_ask = !self.fetcher.engine.runs_sources && host.is_named_by_its_program();
        let Some(old) = old.filter(|old| cannot_ask && old.source.path.is_some()) else {
            return source::resolve(&self.fetcher, &query);
        };
        // Where the program has not said what it is, the lock's word stands.
        let entry = Entry {
            version: None,
            ..entry.clone()
        };
        let locked = source::resolve(
            &self.fetcher,
            &Query {
                entry: &entry,
                ..query
            },
        )?;
        Ok(if locked.version.is_empty() {
            Locked {
                name: old.name.clone(),
                ..locked
            }
        } else {
            locked
        })
    }

    /// `locked` as it goes into the lock: with the request, what is still known from `old`, and its signer.
    fn finished(&self, entry: &Entry, old: Option<&Locked>, mut locked: Locked) -> Result<Locked> {
        (locked.requested, locked.indirect) = (entry.version.clone(), false);
        if let Some(old) = old.filter(|old| old.source.path.is_none()) {
            self.carry_over(old, &mut locked);
        }
        let namesake = || {
            self.old
                .plugins
                .iter()
                .find(|each| each.host == locked.host && each.name == locked.name)
        };
        let before = old.or_else(namesake).filter(|_| !self.accept_signer);
        locked.signer = self
            .hosts
            .get(entry.host)
            .signer(&self.fetcher, entry, &locked, before)?;
        Ok(locked)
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
        let replaced = |now: &Artifact| {
            old.artifacts
                .iter()
                .any(|before| before.url == now.url && before.sha256 != now.sha256)
        };
        let tag_moved = locked.source.tag.is_some()
            && locked.source.tag == old.source.tag
            && (locked.source.commit != old.source.commit || locked.repository != old.repository);
        if locked.version == old.version && (tag_moved || locked.artifacts.iter().any(replaced)) {
            self.fetcher.engine.warn(format!(
                "{} {} was published again with other content",
                locked.label(),
                locked.version
            ));
        }
    }
}
