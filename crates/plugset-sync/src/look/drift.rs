//! Where what is installed is not what the set's lock has. It starts no program, and reads few files.

use std::path::PathBuf;

use plugset_manifest::dirs::Dirs;
use plugset_manifest::set::Set;
use plugset_manifest::{Host, Platform};
use serde::Serialize;

use crate::Result;
use crate::lock::{Lock, Locked, LockedEntries};
use crate::records::{Owner, Record, State, looks_replaced, real};

#[derive(Clone, Debug, Serialize)]
pub struct Drift {
    pub host: Host,
    pub name: String,
    /// The version in the lock, if it has the plugin.
    pub locked: Option<String>,
    /// The version that plugset installed, if it did.
    pub installed: Option<String>,
    pub problem: String,
    /// The plugin's home, or the host's directory if it has none.
    #[serde(skip)]
    pub path: PathBuf,
}

/// A set beside the records of some directories.
pub struct Comparison<'a> {
    dirs: &'a Dirs,
    set: &'a Set,
    owner: Owner,
    state: State,
}

impl<'a> Comparison<'a> {
    pub fn new(dirs: &'a Dirs, set: &'a Set) -> Self {
        Self {
            dirs,
            set,
            owner: Owner::of_set(set, dirs),
            state: State::if_whole(dirs).unwrap_or_default(),
        }
    }

    /// Whether the set was ever synced into the directories.
    pub fn was_synced(&self) -> bool {
        self.state.lock_of(&self.owner).is_some()
    }

    /// The drift of every plugin, or of `only` one. With no lock there is nothing to differ from.
    pub fn drift(&self, platform: &Platform, only: Option<(Host, &str)>) -> Result<Vec<Drift>> {
        let Some(lock) = Lock::read(&self.set.lock_path())? else {
            return Ok(Vec::new());
        };
        let records: Vec<&Record> = self.state.present(self.dirs).collect();
        let is_record_of = |record: &Record, locked: &Locked| {
            record.plugin.host == locked.host && record.plugin.name == locked.name
        };
        let record_of = |locked: &Locked| {
            records
                .iter()
                .copied()
                .find(|record| is_record_of(record, locked))
        };
        let wanted = self.wanted(&lock, platform, &|locked| record_of(locked).is_some());
        let mut pairs: Vec<_> = wanted
            .into_iter()
            .map(|locked| (Some(locked), record_of(locked)))
            .collect();
        let dropped = records.iter().filter(|record| {
            record.is_owned_by(&self.owner)
                && !lock
                    .plugins
                    .iter()
                    .any(|locked| is_record_of(record, locked))
        });
        pairs.extend(dropped.map(|record| (None, Some(*record))));
        let is_meant =
            |plugin: &Locked| only.is_none_or(|only| only == (plugin.host, &plugin.name));
        pairs.retain(|(locked, record)| {
            locked
                .or(record.map(|record| &record.plugin))
                .is_some_and(is_meant)
        });
        Ok(pairs
            .into_iter()
            .filter_map(|(locked, record)| self.between(locked, record, platform))
            .collect())
    }

    /// The locked plugins that a sync would install, but for those that the last one left out on purpose.
    fn wanted<'l>(
        &self,
        lock: &'l Lock,
        platform: &Platform,
        is_installed: &dyn Fn(&Locked) -> bool,
    ) -> Vec<&'l Locked> {
        let by_entry = LockedEntries::new(lock);
        let entries = self
            .set
            .entries
            .iter()
            .filter(|entry| entry.applies_to(platform));
        let mut wanted: Vec<&Locked> = entries.filter_map(|entry| by_entry.find(entry)).collect();
        let is_needed = |locked: &&Locked| {
            let needs_it = |parent: &&Locked| parent.dependencies.contains(&locked.name);
            locked.indirect && (is_installed(locked) || wanted.iter().any(needs_it))
        };
        let needed: Vec<_> = lock.plugins.iter().filter(is_needed).collect();
        wanted.extend(needed);
        let left_out = self.state.left_out_by(&self.owner);
        wanted.retain(|locked| is_installed(locked) || !left_out.contains(&locked.label()));
        wanted
    }

    fn between(
        &self,
        locked: Option<&Locked>,
        record: Option<&Record>,
        platform: &Platform,
    ) -> Option<Drift> {
        let plugin = locked.or(record.map(|record| &record.plugin))?;
        let dir = self.dirs.host(plugin.host).ok()?;
        let problem = match (locked, record) {
            (None, _) => "it is installed, and is no longer in the lock".to_owned(),
            (Some(_), None) => "it is in the lock, and plugset has not installed it".to_owned(),
            (Some(locked), Some(record)) if !record.is_of(locked) => {
                self.other_version(locked, record)
            }
            (_, Some(record)) if looks_replaced(record, &real(self.dirs, &record.dir)) => {
                "it was changed or removed since plugset installed it".to_owned()
            }
            _ => return None,
        };
        Some(Drift {
            host: plugin.host,
            name: plugin.name.clone(),
            locked: locked.map(|locked| locked.version_on(platform).to_owned()),
            installed: record.map(|record| record.plugin.version.clone()),
            problem,
            path: record.map_or_else(|| dir.clone(), |record| dir.join(&record.home)),
        })
    }

    fn other_version(&self, locked: &Locked, record: &Record) -> String {
        let (installed, pinned) = (&record.plugin.version, locked.version_on(&record.platform));
        let other = record
            .owners
            .iter()
            .find(|each| !each.is(&self.owner) && each.is_present());
        let by = other
            .map(|other| format!("; {} asks for it too", other.describe()))
            .unwrap_or_default();
        if installed == pinned {
            format!("other files are installed than the lock has{by}")
        } else {
            format!("{installed} is installed, and the lock has {pinned}{by}")
        }
    }
}
