//! Moving a locked plugin, and what becomes of one that cannot move: it keeps its pin, and the user is told.

use std::sync::{Mutex, PoisonError};

use plugset_manifest::set::Entry;
use plugset_manifest::text;
use plugset_manifest::version::{self, Range};

use crate::fetch::Fetcher;
use crate::lock::Locked;
use crate::resolve::{Lookup, Query, source};
use crate::{Error, HeldBack, LeftBehind, Result, Unchecked};

pub(crate) const OFFLINE_NEWS: &str =
    "no source is asked with --offline, so a version newer than the cache knows may exist";

/// Which locked plugins are looked up again.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Upgrade {
    #[default]
    Nothing,
    Everything,
    /// Those with these `HOST:NAME` labels.
    Only(Vec<String>),
}

impl Upgrade {
    pub(super) fn includes(&self, locked: &Locked) -> bool {
        match self {
            Self::Nothing => false,
            Self::Everything => true,
            Self::Only(labels) => labels.contains(&locked.label()),
        }
    }
}

/// What the sources answered when they were asked for news, gathered from several threads.
#[derive(Default)]
pub(crate) struct Answers(Mutex<Tally>);

#[derive(Default)]
struct Tally {
    left_behind: LeftBehind,
    answered: usize,
    outages: Vec<Error>,
}

impl Answers {
    fn tally(&self) -> std::sync::MutexGuard<'_, Tally> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn answered(&self) {
        self.tally().answered += 1;
    }

    /// Notes why there is no news of `locked`. Gives `error` back unless the trouble is its source's.
    pub(crate) fn excuse(&self, locked: &Locked, error: Error) -> Result<()> {
        if !error.is_trouble_at_source() {
            return Err(error);
        }
        self.unchecked(locked, error.to_string());
        if error.is_delisting() {
            self.answered();
        } else {
            self.tally().outages.push(error.about(locked.label()));
        }
        Ok(())
    }

    pub(crate) fn unchecked(&self, locked: &Locked, reason: String) {
        let Locked {
            host,
            name,
            version,
            ..
        } = locked.clone();
        self.tally().left_behind.unchecked.push(Unchecked {
            host,
            name,
            version,
            reason,
        });
    }

    /// Notes it if the source has a newer version than `entry` allows.
    pub(super) fn look_beyond(
        &self,
        fetcher: &Fetcher<'_>,
        host: &'static dyn Lookup,
        entry: &Entry,
        locked: &Locked,
    ) -> Result<()> {
        if !has_versions(locked) || (entry.version.is_none() && entry.sha256.is_none()) {
            return Ok(());
        }
        match newest(fetcher, host, entry, locked, None) {
            Ok(latest) if version::is_newer(&latest.version, &locked.version) => {
                let hint = how_to_move(entry, locked, &latest.version);
                let Locked {
                    host,
                    name,
                    version,
                    ..
                } = locked.clone();
                self.tally().left_behind.held_back.push(HeldBack {
                    host,
                    name,
                    version,
                    latest: latest.version,
                    hint,
                });
                Ok(())
            }
            Ok(_) => Ok(()),
            Err(error) => self.excuse(locked, error),
        }
    }

    /// Fails if no source answered at all, because then there is no rest to serve.
    pub(crate) fn finish(self) -> Result<LeftBehind> {
        let Tally {
            mut left_behind,
            answered,
            mut outages,
        } = self.0.into_inner().unwrap_or_else(PoisonError::into_inner);
        if answered == 0 && !outages.is_empty() {
            outages.sort_by_cached_key(ToString::to_string);
            return Err(Error::Several(outages));
        }
        left_behind
            .held_back
            .sort_by(|a, b| (a.host, &a.name).cmp(&(b.host, &b.name)));
        left_behind
            .unchecked
            .sort_by(|a, b| (a.host, &a.name).cmp(&(b.host, &b.name)));
        Ok(left_behind)
    }
}

/// Whether the plugin's source has a list of versions, and is not one file or directory.
pub(crate) fn has_versions(locked: &Locked) -> bool {
    locked.source.path.is_none() && locked.source.url.is_none()
}

/// The newest that the entry's source has within `version`.
pub(crate) fn newest(
    fetcher: &Fetcher<'_>,
    host: &'static dyn Lookup,
    entry: &Entry,
    locked: &Locked,
    version: Option<String>,
) -> Result<Locked> {
    let entry = Entry {
        version,
        sha256: None,
        ..entry.clone()
    };
    let query = Query {
        locked: Some(&locked.version),
        ..Query::new(host, &entry)
    };
    source::resolve(fetcher, &query)
}

/// Whether an entry's version is a number or a range, and not a branch or a commit.
pub(crate) fn is_range(pin: &str) -> bool {
    Range::parse(pin.rsplit('/').next().unwrap_or(pin)).is_ok()
}

fn how_to_move(entry: &Entry, locked: &Locked, latest: &str) -> String {
    if entry.sha256.is_some() {
        return "change its `version` and `sha256` in the set to move it".to_owned();
    }
    let arguments = if entry.version.as_deref().is_some_and(is_range) {
        format!("--latest {}", text::shell_word(&locked.label()))
    } else {
        text::shell_word(&format!("{}@{latest}", locked.label()))
    };
    format!("`plugset upgrade {arguments}` moves it")
}
