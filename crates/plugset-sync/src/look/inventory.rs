//! What is installed.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use plugset_manifest::Host;
use plugset_manifest::dirs::{self, Dirs};
use plugset_manifest::set::{Entry, Source};
use plugset_store::digest::Digest;
use serde::Serialize;

use crate::lock::Locked;
use crate::plan::Found;
use crate::records::{Owner, Record, State, Stored, real};
use crate::switch::previous::Previous;
use crate::{Manager, Result};

#[derive(Clone, Debug, Serialize)]
pub struct Installed {
    pub host: Host,
    pub name: String,
    pub version: String,
    pub path: PathBuf,
    /// Whether plugset installed it.
    pub managed: bool,
    /// The sets that ask for it.
    pub sets: Vec<PathBuf>,
    /// Whether it was installed for a set, and every such set is gone.
    pub orphan: bool,
    /// Who asked for it, in words.
    #[serde(skip)]
    pub owners: Vec<String>,
    /// Where it came from, if plugset installed it.
    #[serde(skip)]
    pub locked: Option<Locked>,
    #[serde(skip)]
    pub(crate) found: Found,
    /// The directory of the set that it was installed for.
    #[serde(skip)]
    set_dir: Option<PathBuf>,
}

impl Installed {
    fn of(dirs: &Dirs, record: &Record) -> Self {
        let Locked {
            host,
            name,
            version,
            ..
        } = record.plugin.clone();
        let found = Found {
            name: name.clone(),
            version: version.clone(),
            home: record.home.clone(),
            parts: record.parts.clone(),
        };
        let set_dir = record.owners.iter().find_map(|owner| {
            if let Owner::Set { path, .. } = owner {
                path.parent().map(PathBuf::from)
            } else {
                None
            }
        });
        let (present, gone): (Vec<_>, Vec<_>) = record
            .owners
            .iter()
            .partition(|owner| owner.is_present_in(dirs));
        let orphan = present.is_empty() && gone.iter().any(|owner| **owner != Owner::Command);
        let sets = present
            .iter()
            .filter_map(|owner| owner.set_file(dirs))
            .collect();
        let shown = if present.is_empty() { gone } else { present };
        Self {
            host,
            name,
            version,
            sets,
            orphan,
            owners: shown.into_iter().map(Owner::describe).collect(),
            set_dir,
            path: real(dirs, &record.dir).join(&record.home),
            managed: true,
            locked: Some(record.plugin.clone()),
            found,
        }
    }
}

/// The plugins that plugset installed in `dirs`, by host and name. `None` if the records are damaged.
pub fn managed(dirs: &Dirs) -> Result<Option<Vec<Installed>>> {
    Ok(match State::read(&dirs.state()?)? {
        Stored::Whole(state) => Some(
            state
                .present(dirs)
                .map(|record| Installed::of(dirs, record))
                .collect(),
        ),
        Stored::Absent => Some(Vec::new()),
        Stored::Damaged => None,
    })
}

/// The cache entries that the plugins recorded in these state directories, now or before the last change, came from.
pub fn needed_cache_entries(state_dirs: &[PathBuf]) -> HashSet<String> {
    let states = |dir: &Path| {
        let now = if let Ok(Stored::Whole(state)) = State::read(dir) {
            Some(state)
        } else {
            None
        };
        let before = if let Ok(Stored::Whole(change)) = Previous::of(dir).change() {
            Some(change.state)
        } else {
            None
        };
        now.into_iter().chain(before)
    };
    state_dirs
        .iter()
        .flat_map(|dir| states(dir))
        .flat_map(|state| {
            state
                .plugins
                .iter()
                .flat_map(Record::cache_entries)
                .collect::<Vec<_>>()
        })
        .collect()
}

impl Manager<'_> {
    /// The plugins of `hosts` that are there now, whoever installed them.
    pub fn installed(&self, hosts: &[Host]) -> Result<Vec<Installed>> {
        let ours = managed(&self.dirs)?.unwrap_or_default();
        let mut installed = Vec::new();
        for host in hosts {
            let dir = self.dirs.host(*host)?;
            let is_there = |each: &&Installed| {
                each.host == *host
                    && each
                        .found
                        .parts
                        .iter()
                        .all(|part| plugset_store::files::exists(&dir.join(part)))
            };
            let known: HashSet<&str> = ours
                .iter()
                .filter(is_there)
                .flat_map(|each| &each.found.parts)
                .map(String::as_str)
                .collect();
            installed.extend(ours.iter().filter(is_there).cloned());
            installed.extend(
                self.placements
                    .get(*host)
                    .discover(self, &dir, &|part| known.contains(part))?
                    .into_iter()
                    .map(|found| Installed {
                        host: *host,
                        name: found.name.clone(),
                        version: found.version.clone(),
                        path: dir.join(&found.home),
                        managed: false,
                        sets: Vec::new(),
                        orphan: false,
                        owners: Vec::new(),
                        locked: None,
                        set_dir: None,
                        found,
                    }),
            );
        }
        installed.sort_by(|a, b| (a.host, &a.name).cmp(&(b.host, &b.name)));
        Ok(installed)
    }

    /// The entry that would install `plugin` again, pinned and with an absolute path, or why there is none.
    pub fn trace(&self, plugin: &Installed) -> Result<Entry, String> {
        let Some(locked) = plugin
            .locked
            .as_ref()
            .filter(|locked| locked.source.manifest.is_none())
        else {
            return self.inspectors.get(plugin.host).trace(
                &self
                    .dirs
                    .host(plugin.host)
                    .map_err(|error| error.to_string())?,
                &plugin.found,
            );
        };
        let source = &locked.source;
        let version = match (&source.git, &source.path, &source.url) {
            (Some(_), ..) => source.tag.clone().or_else(|| source.commit.clone()),
            (_, Some(_), _) | (.., Some(_)) => None,
            _ => Some(locked.version.clone()).filter(|version| !version.is_empty()),
        };
        let mut entry = Entry {
            version,
            ..locked.entry()
        };
        if let (Source::Path(path), Some(dir)) = (&mut entry.source, &plugin.set_dir) {
            *path = dirs::absolute(dir.join(dirs::expand_home(path)))
                .to_string_lossy()
                .into_owned();
        }
        Ok(entry)
    }
}

/// The name and version of the recorded plugin that is one file with this digest.
pub fn recorded_as(dirs: &Dirs, digest: &Digest) -> Option<(String, String)> {
    let is_it = |record: &Record| {
        record
            .files
            .file(&record.home)
            .is_some_and(|file| file.digest == *digest)
    };
    State::if_whole(dirs)?
        .plugins
        .into_iter()
        .find(is_it)
        .map(|record| (record.plugin.name, record.plugin.version))
}
