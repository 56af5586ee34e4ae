//! Which locked plugin belongs to which entry of a set.

use std::collections::HashMap;

use plugset_manifest::set::Entry;
use plugset_manifest::{Host, version};

use super::{Lock, Locked};

/// The locked plugins by host and target.
pub(crate) struct LockedEntries<'a>(HashMap<(Host, String), Vec<&'a Locked>>);

impl<'a> LockedEntries<'a> {
    pub(crate) fn new(lock: &'a Lock) -> Self {
        let mut by_target: HashMap<_, Vec<_>> = HashMap::new();
        for locked in &lock.plugins {
            by_target
                .entry((locked.host, locked.target()))
                .or_default()
                .push(locked);
        }
        Self(by_target)
    }

    /// What was locked for `entry`, or for the same source at another version.
    pub(crate) fn find(&self, entry: &Entry) -> Option<&'a Locked> {
        let candidates = self.0.get(&(entry.host, entry.target()))?;
        let has_same_files = |locked: &&&Locked| locked.source.pattern == entry.asset;
        let same_files = || candidates.iter().filter(has_same_files);
        same_files()
            .find(|locked| asks_the_same(entry, locked))
            .or(same_files().next())
            .or(candidates.first())
            .copied()
    }
}

pub(crate) fn asks_the_same(entry: &Entry, locked: &Locked) -> bool {
    entry.version.as_deref().map(version::without_v)
        == locked.requested.as_deref().map(version::without_v)
}
