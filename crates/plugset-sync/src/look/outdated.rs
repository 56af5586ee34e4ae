//! Which locked plugins have newer versions, and the edits that let a set have them.

use plugset_manifest::set::{Entry, Set};
use plugset_manifest::{Host, version};
use plugset_store::parallel;
use serde::Serialize;

use crate::fetch::Fetcher;
use crate::lock::{Lock, Locked, LockedEntries};
use crate::resolve::upgrade::{Answers, OFFLINE_NEWS, has_versions, is_range, newest};
use crate::resolve::{Lookup, Query, source};
use crate::{Error, Manager, Result, Unchecked};

/// A locked plugin for which there is something newer.
#[derive(Clone, Debug, Serialize)]
pub struct Outdated {
    pub host: Host,
    pub name: String,
    pub version: String,
    /// The newest that the entry allows.
    pub wanted: String,
    pub latest: String,
}

#[derive(Debug, Serialize)]
pub struct News {
    pub plugins: Vec<Outdated>,
    /// The plugins whose source could not say.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unchecked: Vec<Unchecked>,
    /// The labels of the entries that are one file or URL, which has no list of versions.
    #[serde(skip)]
    pub unversioned: Vec<String>,
}

/// An entry's new version.
pub struct MovedPin {
    /// The entry's index in the set.
    pub entry: usize,
    pub version: String,
}

impl Manager<'_> {
    /// The plugins of `lock` that an upgrade would move, or that have a newer version than their entry allows.
    pub fn outdated(&self, set: &Set, lock: &Lock) -> Result<News> {
        let (fetcher, previous, answers) = (
            self.fetcher(set),
            LockedEntries::new(lock),
            Answers::default(),
        );
        let (mut candidates, mut unversioned) = (Vec::new(), Vec::new());
        for entry in &set.entries {
            match previous.find(entry) {
                Some(locked) if has_versions(locked) => candidates.push((entry.clone(), locked)),
                Some(locked) => {
                    unversioned.extend(locked.source.url.is_some().then(|| locked.label()))
                }
                None => {
                    let unlocked = Locked::new(entry.host, &entry.target(), Default::default());
                    answers.unchecked(
                        &unlocked,
                        "it is not in the lock; `plugset lock` adds it".to_owned(),
                    );
                }
            }
        }
        candidates.extend(
            lock.plugins
                .iter()
                .filter(|locked| locked.indirect)
                .map(|locked| (locked.entry(), locked)),
        );
        if self.client.is_offline() && !candidates.is_empty() {
            self.warn(OFFLINE_NEWS);
        }

        let check = |(entry, locked): &(Entry, &Locked)| match compare(
            &fetcher,
            self.lookups.get(entry.host),
            entry,
            locked,
        ) {
            Ok(behind) => {
                answers.answered();
                Ok(behind)
            }
            Err(error) => answers
                .excuse(locked, error)
                .map(|()| None)
                .map_err(|error| error.about(locked.label())),
        };
        let checked = Error::gather(parallel::map(&candidates, self.jobs(), check))?;
        let mut plugins: Vec<_> = checked.into_iter().flatten().collect();
        plugins.sort_by(|a, b| (a.host, &a.name).cmp(&(b.host, &b.name)));
        Ok(News {
            plugins,
            unchecked: answers.finish()?.unchecked,
            unversioned,
        })
    }

    /// The versions that let each entry of `lock` have its source's newest. An entry whose newest cannot be had
    /// keeps its version, and the upgrade that follows says why.
    pub fn moved_pins(&self, set: &Set, lock: &Lock, fetches: bool) -> Result<Vec<MovedPin>> {
        let (fetcher, previous) = (self.fetcher(set), LockedEntries::new(lock));
        let entries: Vec<_> = set.entries.iter().enumerate().collect();
        let moved = parallel::map(&entries, self.jobs(), |(at, entry)| {
            let Some(locked) = previous.find(entry).filter(|locked| has_versions(locked)) else {
                return Ok(None);
            };
            match moved_pin(
                &fetcher,
                self.lookups.get(entry.host),
                entry,
                locked,
                fetches,
            ) {
                Ok(version) => Ok(version.map(|version| MovedPin {
                    entry: *at,
                    version,
                })),
                Err(error) if error.is_trouble_at_source() => {
                    self.warn(format!(
                        "{} keeps its version in the set: {error}",
                        locked.label()
                    ));
                    Ok(None)
                }
                Err(error) => Err(error.about(locked.label())),
            }
        });
        Ok(Error::gather(moved)?.into_iter().flatten().collect())
    }
}

/// How far `locked` is behind its source, if it is.
fn compare(
    fetcher: &Fetcher<'_>,
    host: &'static dyn Lookup,
    entry: &Entry,
    locked: &Locked,
) -> Result<Option<Outdated>> {
    let allowed = newest(fetcher, host, entry, locked, entry.version.clone())?;
    let latest = if entry.version.is_some() {
        newest(fetcher, host, entry, locked, None)?.version
    } else {
        allowed.version.clone()
    };
    let has_new_commit =
        locked.source.git.is_some() && allowed.source.commit != locked.source.commit;
    let wanted = match &allowed.source.commit {
        Some(commit) if has_new_commit && version::same(&allowed.version, &locked.version) => {
            format!("{} ({commit:.12})", allowed.version)
        }
        _ => allowed.version,
    };
    let adds_nothing =
        version::is_newer(&wanted, &latest) || version::same(&latest, &locked.version);
    let latest = if adds_nothing { wanted.clone() } else { latest };
    if version::same(&wanted, &locked.version) && version::same(&latest, &locked.version) {
        return Ok(None);
    }
    Ok(Some(Outdated {
        host: locked.host,
        name: locked.name.clone(),
        version: locked.version.clone(),
        wanted: version::spelled_like(&locked.version, &wanted),
        latest: version::spelled_like(&locked.version, &latest),
    }))
}

/// The entry's version once it allows the newest, if it does not now. With `fetches`, the files must be there too.
fn moved_pin(
    fetcher: &Fetcher<'_>,
    host: &'static dyn Lookup,
    entry: &Entry,
    locked: &Locked,
    fetches: bool,
) -> Result<Option<String>> {
    if locked.source.git.is_some()
        && entry.version.is_some()
        && entry.version == locked.source.commit
    {
        return moved_commit(fetcher, host, entry, locked);
    }
    let Some(pin) = entry
        .version
        .as_deref()
        .filter(|pin| is_range(pin) && entry.sha256.is_none())
    else {
        return Ok(None);
    };
    let behind = compare(fetcher, host, entry, locked)?;
    let Some(Outdated { latest, .. }) =
        behind.filter(|each| !version::same(&each.wanted, &each.latest))
    else {
        return Ok(None);
    };
    let platform = &fetcher.engine.platform;
    if fetches && entry.applies_to(platform) {
        let entry = Entry {
            version: None,
            ..entry.clone()
        };
        let query = Query {
            inspect: true,
            ..Query::new(host, &entry)
        };
        fetcher.files(&source::resolve(fetcher, &query)?, platform)?;
    }
    Ok(Some(widened(pin, &latest)))
}

/// What a pin to a commit becomes: a newer release, or in a repository with no releases the newest commit.
fn moved_commit(
    fetcher: &Fetcher<'_>,
    host: &'static dyn Lookup,
    entry: &Entry,
    locked: &Locked,
) -> Result<Option<String>> {
    let latest = newest(fetcher, host, entry, locked, None)?;
    let is_behind = version::parse(&locked.version).is_none()
        || version::is_newer(&latest.version, &locked.version);
    Ok(match latest.source.tag {
        Some(tag) => is_behind.then_some(tag),
        None => latest
            .source
            .commit
            .filter(|commit| Some(commit) != locked.source.commit.as_ref()),
    })
}

/// What a pin becomes to allow `latest`: `^1.2` gives `^2.0.0`, and anything else the version itself.
fn widened(old: &str, latest: &str) -> String {
    let operator = old
        .chars()
        .next()
        .filter(|c| matches!(c, '^' | '~') && !old.contains([' ', ',', '|']));
    let keeps_v = old.trim_start_matches(['^', '~']).starts_with('v');
    format!(
        "{}{}{}",
        operator.map(String::from).unwrap_or_default(),
        if keeps_v { "v" } else { "" },
        version::without_v(latest)
    )
}
