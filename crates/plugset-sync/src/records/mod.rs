//! `state.json`: what plugset installed, where, for which sets, and with which files.

pub(crate) mod bounds;
mod damage;

pub(crate) use damage::{damage, edits, looks_replaced};

use std::path::{Component, Path, PathBuf};

use plugset_manifest::dirs::Dirs;
use plugset_manifest::paths::Real;
use plugset_manifest::set::Set;
use plugset_manifest::{Host, Platform, relpath};
use plugset_store::cache::Key;
use plugset_store::digest::Digest;
use plugset_store::files;
use plugset_store::tree::Tree;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::lock::{Artifact, HookResult, Locked, format_for};
use crate::{Error, Result};

/// The newest format of the records, which hold locked plugins. They are written in the oldest that will do.
pub(crate) const FORMAT: u64 = crate::lock::FORMAT;
pub(crate) const FILE_NAME: &str = "state.json";

/// What reading one of the state directory's files gave.
pub(crate) enum Stored<T> {
    Absent,
    Damaged,
    Whole(T),
}

/// Reads a file of the state directory. plugset makes no link there, so one counts as damage and is not followed.
pub(crate) fn read_file(path: &Path) -> Result<Stored<Vec<u8>>> {
    Ok(match files::if_found(fs_err::symlink_metadata(path))? {
        None => Stored::Absent,
        Some(found) if !found.is_file() => Stored::Damaged,
        Some(_) => files::if_found(fs_err::read(path))?.map_or(Stored::Absent, Stored::Whole),
    })
}

/// Reads a JSON file that has a `version`, and refuses a newer format.
pub(crate) fn read_versioned<T: DeserializeOwned>(
    path: &Path,
    what: &'static str,
    newest: u64,
    version_of: impl Fn(&T) -> u64,
) -> Result<Stored<T>> {
    #[derive(Deserialize)]
    struct Versioned {
        version: u64,
    }
    let bytes = match read_file(path)? {
        Stored::Whole(bytes) => bytes,
        Stored::Absent => return Ok(Stored::Absent),
        Stored::Damaged => return Ok(Stored::Damaged),
    };
    let whole = serde_json::from_slice::<T>(&bytes).ok();
    match whole
        .as_ref()
        .map(version_of)
        .or_else(|| Some(serde_json::from_slice::<Versioned>(&bytes).ok()?.version))
    {
        Some(found) if found > newest => Err(Error::NewerFormat {
            path: path.to_owned(),
            what,
            found,
            newest,
        }),
        _ => Ok(whole.map_or(Stored::Damaged, Stored::Whole)),
    }
}

pub(crate) fn to_json(value: &impl Serialize) -> Result<Vec<u8>> {
    Ok(serde_json::to_vec(value).map_err(std::io::Error::other)?)
}

/// `path` as it is stored: relative if it is below the root, so that the root can be moved.
pub(crate) fn portable(dirs: &Dirs, path: &Path) -> PathBuf {
    dirs.root()
        .and_then(|root| path.strip_prefix(root).ok())
        .unwrap_or(path)
        .to_owned()
}

/// The reverse of [`portable`].
pub(crate) fn real(dirs: &Dirs, stored: &Path) -> PathBuf {
    dirs.root()
        .unwrap_or(Path::new(""))
        .join(stored)
        .components()
        .collect()
}

/// Who asked for a plugin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", rename_all_fields = "kebab-case")]
pub(crate) enum Owner {
    /// A set file. It is the same set if either path is, so a root can move with its set or without it.
    Set {
        path: PathBuf,
        from_root: Option<PathBuf>,
    },
    /// Bundles of a set with this file name.
    Bundle(String),
    /// One of the stock installers' command lines.
    Command,
}

/// Resolves links in as much of `path` as exists.
pub(crate) fn canonical(path: &Path) -> PathBuf {
    let path = plugset_manifest::dirs::absolute(path);
    let resolved = path
        .ancestors()
        .find_map(|dir| Some(dir.real().ok()?.join(path.strip_prefix(dir).ok()?)));
    resolved.unwrap_or(path).components().collect()
}

impl Owner {
    pub(crate) fn of_set(set: &Set, dirs: &Dirs) -> Self {
        let path = canonical(&set.dir()).join(set.path.file_name().unwrap_or_default());
        let from_root = dirs.root().map(canonical).map(|root| {
            let shared = root
                .components()
                .zip(path.components())
                .take_while(|(a, b)| a == b)
                .count();
            root.components()
                .skip(shared)
                .map(|_| Component::ParentDir)
                .chain(path.components().skip(shared))
                .collect()
        });
        Self::Set { path, from_root }
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (
                Self::Set { path, from_root },
                Self::Set {
                    path: other_path,
                    from_root: other_from_root,
                },
            ) => path == other_path || (from_root.is_some() && from_root == other_from_root),
            _ => self == other,
        }
    }

    /// Whether it could still come back for its plugins.
    pub(crate) fn is_present(&self) -> bool {
        match self {
            Self::Set { path, .. } => path.exists(),
            Self::Bundle(_) => true,
            Self::Command => false,
        }
    }

    /// The set's file, where it was or where it has moved with the root.
    pub(crate) fn set_file(&self, dirs: &Dirs) -> Option<PathBuf> {
        let Self::Set { path, from_root } = self else {
            return None;
        };
        let moved = || dirs.root()?.join(from_root.as_ref()?).real().ok();
        Some(path.clone())
            .filter(|path| path.exists())
            .or_else(moved)
    }

    /// Like [`Self::is_present`], and a set that has moved with the root counts too.
    pub(crate) fn is_present_in(&self, dirs: &Dirs) -> bool {
        self.is_present() || self.set_file(dirs).is_some()
    }

    pub(crate) fn describe(&self) -> String {
        match self {
            Self::Set { path, .. } => path.display().to_string(),
            Self::Bundle(name) => format!("a bundle of {name}"),
            Self::Command => "a stock command line".to_owned(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Record {
    /// The locked plugin, with only the version and download that this platform got.
    pub plugin: Locked,
    pub platform: Platform,
    /// The host's directory.
    pub dir: PathBuf,
    pub home: String,
    pub parts: Vec<String>,
    pub names: Vec<String>,
    pub owners: Vec<Owner>,
    /// A digest of all that decided its files, hooks aside.
    pub recipe: Digest,
    pub hook: Option<HookResult>,
    pub hooks_skipped: bool,
    /// Whether it has hooks, and its download had all that they would bring.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub hooks_needless: bool,
    /// Whether a hook ran on a download for an entry that demanded it, so that it may not run without that.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub hooks_demanded: bool,
    /// Whether the host looks for a signature in it, and would find none.
    pub is_unsigned: bool,
    /// Whether the verdict was against it, so that every sync says so again.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_objections: bool,
    /// Whether its entry asked for `completion`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_completer: bool,
    /// The host's directory, if that path is written in the plugin's files.
    pub bound_to: Option<PathBuf>,
    /// Paths are relative to the host's directory.
    pub files: Tree,
}

impl Record {
    pub(crate) fn is_owned_by(&self, owner: &Owner) -> bool {
        self.owners.iter().any(|each| each.is(owner))
    }

    /// Whether it was made from the files that `locked` pins. A path is followed, and pins none.
    pub(crate) fn is_of(&self, locked: &Locked) -> bool {
        let download = locked.artifact(&self.platform).ok().flatten();
        let [pinned, installed] =
            [download, self.plugin.artifacts.first()].map(|each| each.map(|each| &each.sha256));
        locked.source.path.is_some()
            || (pinned == installed && locked.source.tree == self.plugin.source.tree)
    }

    /// The names of the cache entries that it was made from.
    pub(crate) fn cache_entries(&self) -> impl Iterator<Item = String> {
        self.cache_keys().map(Key::name)
    }

    pub(crate) fn cache_keys(&self) -> impl Iterator<Item = Key<'_>> {
        let archives = self
            .plugin
            .artifacts
            .iter()
            .flat_map(Artifact::all)
            .map(|artifact| Key::Archive(&artifact.sha256));
        let trees = self
            .plugin
            .source
            .tree
            .iter()
            .chain(self.plugin.repository.as_ref().map(|rest| &rest.tree))
            .chain(self.hook.as_ref().map(|result| &result.tree));
        archives.chain(trees.map(|sha256| Key::Tree(sha256)))
    }

    /// Whether every path is one that we could have made. A damaged record must not remove anything else.
    fn is_sound(&self) -> bool {
        let host = self.plugin.host.facts();
        let is_part = |path: &String| {
            relpath::is_plain(path) && host.is_part(path) && self.files.get(path).is_some()
        };
        self.parts.iter().all(is_part) && self.parts.contains(&self.home)
    }
}

/// The lock that a set had when it was last synced here, for `rollback`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SyncedLock {
    pub owner: Owner,
    pub lock: String,
    /// The labels of the plugins that `--only` or `--except` left out then.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub left_out: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub version: u64,
    pub plugins: Vec<Record>,
    pub locks: Vec<SyncedLock>,
}

impl Default for State {
    fn default() -> Self {
        Self {
            version: 1,
            plugins: Vec::new(),
            locks: Vec::new(),
        }
    }
}

impl State {
    pub(crate) fn read(dir: &Path) -> Result<Stored<Self>> {
        Ok(
            match read_versioned(
                &dir.join(FILE_NAME),
                "a state file",
                FORMAT,
                |state: &Self| state.version,
            )? {
                Stored::Whole(state) if !state.is_sound() => Stored::Damaged,
                other => other,
            },
        )
    }

    pub(crate) fn is_sound(&self) -> bool {
        self.plugins.iter().all(Record::is_sound)
    }

    /// The records of the directories that `dirs` gives now. Other records are of another `KREW_ROOT`, say.
    pub(crate) fn present<'a>(&'a self, dirs: &Dirs) -> impl Iterator<Item = &'a Record> + use<'a> {
        let with_dir = |host: &Host| Some((*host, portable(dirs, &dirs.host(*host).ok()?)));
        let current: Vec<(Host, PathBuf)> = Host::all().iter().filter_map(with_dir).collect();
        self.plugins.iter().filter(move |record| {
            current
                .iter()
                .any(|(host, dir)| *host == record.plugin.host && *dir == record.dir)
        })
    }

    /// The records in `dirs`, if they can be read.
    pub(crate) fn if_whole(dirs: &Dirs) -> Option<Self> {
        match Self::read(&dirs.state().ok()?) {
            Ok(Stored::Whole(state)) => Some(state),
            _ => None,
        }
    }

    pub(crate) fn lock_of(&self, owner: &Owner) -> Option<&str> {
        self.locks
            .iter()
            .find(|each| each.owner.is(owner))
            .map(|each| each.lock.as_str())
    }

    /// The labels of the plugins that the owner's last sync left out on purpose.
    pub(crate) fn left_out_by(&self, owner: &Owner) -> &[String] {
        let synced = self.locks.iter().find(|each| each.owner.is(owner));
        synced.map_or(&[], |each| &each.left_out)
    }

    /// Puts the records in order, and gives them the oldest format that can hold them.
    pub(crate) fn finish(&mut self) {
        self.version = format_for(self.plugins.iter().map(|record| &record.plugin));
        self.plugins.sort_by(|a, b| {
            (a.plugin.host, &a.plugin.name, &a.dir).cmp(&(b.plugin.host, &b.plugin.name, &b.dir))
        });
    }
}
