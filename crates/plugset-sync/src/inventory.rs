//! What is installed.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use plugset_manifest::Host;
use plugset_manifest::dirs::{self, Dirs};
use plugset_manifest::set::{Entry, Source};
use serde::Serialize;

use crate::lock::Locked;
use crate::state::{Owner, Record, State, Stored, real};
use crate::switch::previous::Previous;
use crate::{Engine, Result, hosts};

#[derive(Clone, Debug, Serialize)]
pub struct Installed {
    pub host: Host,
    pub name: String,
    pub version: String,
    pub path: PathBuf,
    /// Whether plugset installed it.
    pub managed: bool,
    /// Where it came from, if plugset installed it.
    #[serde(skip)]
    pub locked: Option<Locked>,
    #[serde(skip)]
    pub(crate) found: hosts::Found,
    /// The directory of the set that it was installed for.
    #[serde(skip)]
    set_dir: Option<PathBuf>,
}

impl Installed {
    fn of(dirs: &Dirs, record: &Record) -> Self {
        let Locked { host, name, version, .. } = record.plugin.clone();
        let found = hosts::Found {
            name: name.clone(),
            version: version.clone(),
            home: record.home.clone(),
            parts: record.parts.clone(),
        };
        let set_dir = record.owners.iter().find_map(|owner| {
            if let Owner::Set { path, .. } = owner { path.parent().map(PathBuf::from) } else { None }
        });
        Self {
            host,
            name,
            version,
            set_dir,
            path: real(dirs, &record.dir).join(&record.home),
            managed: true,
            locked: Some(record.plugin.clone()),
            found,
        }
    }

    /// The entry that would install this again, pinned and with an absolute path, or why there is none.
    pub fn trace(&self, dirs: &Dirs) -> Result<Entry, String> {
        let Some(locked) = self.locked.as_ref().filter(|locked| locked.source.manifest.is_none()) else {
            return hosts::installer(self.host)
                .trace(&dirs.host(self.host).map_err(|error| error.to_string())?, &self.found);
        };
        let source = &locked.source;
        let version = match (&source.git, &source.path, &source.url) {
            (Some(_), ..) => source.tag.clone().or_else(|| source.commit.clone()),
            (_, Some(_), _) | (.., Some(_)) => None,
            _ => Some(locked.version.clone()).filter(|version| !version.is_empty()),
        };
        let mut entry = Entry { version, ..locked.entry() };
        if let (Source::Path(path), Some(dir)) = (&mut entry.source, &self.set_dir) {
            *path = dirs::absolute(dir.join(dirs::expand_home(path))).to_string_lossy().into_owned();
        }
        Ok(entry)
    }
}

/// The plugins that plugset installed in `dirs`, by host and name. `None` if the records are damaged.
pub fn managed(dirs: &Dirs) -> Result<Option<Vec<Installed>>> {
    Ok(match State::read(&dirs.state()?)? {
        Stored::Whole(state) => Some(state.present(dirs).map(|(_, record)| Installed::of(dirs, record)).collect()),
        Stored::Absent => Some(Vec::new()),
        Stored::Damaged => None,
    })
}

/// The plugins of `hosts` that are there now, whoever installed them.
pub fn all(engine: &Engine<'_>, hosts: &[Host]) -> Result<Vec<Installed>> {
    let ours = managed(&engine.dirs)?.unwrap_or_default();
    let mut installed = Vec::new();
    for host in hosts {
        let dir = engine.dirs.host(*host)?;
        let is_there = |each: &&Installed| {
            each.host == *host && each.found.parts.iter().all(|part| plugset_store::files::exists(&dir.join(part)))
        };
        let known: HashSet<&str> =
            ours.iter().filter(is_there).flat_map(|each| &each.found.parts).map(String::as_str).collect();
        installed.extend(ours.iter().filter(is_there).cloned());
        installed.extend(
            hosts::installer(*host).discover(engine, &dir, &|part| known.contains(part))?.into_iter().map(|found| {
                Installed {
                    host: *host,
                    name: found.name.clone(),
                    version: found.version.clone(),
                    path: dir.join(&found.home),
                    managed: false,
                    locked: None,
                    set_dir: None,
                    found,
                }
            }),
        );
    }
    installed.sort_by(|a, b| (a.host, &a.name).cmp(&(b.host, &b.name)));
    Ok(installed)
}

/// The cache entries that the plugins recorded in these state directories, now or before the last change, came from.
pub fn needed_cache_entries(state_dirs: &[PathBuf]) -> HashSet<String> {
    let states = |dir: &Path| {
        let now = if let Ok(Stored::Whole(state)) = State::read(dir) { Some(state) } else { None };
        let before = if let Ok(Stored::Whole(change)) = Previous::of(dir).change() { Some(change.state) } else { None };
        now.into_iter().chain(before)
    };
    state_dirs
        .iter()
        .flat_map(|dir| states(dir))
        .flat_map(|state| state.plugins.iter().flat_map(Record::cache_entries).collect::<Vec<_>>())
        .collect()
}
