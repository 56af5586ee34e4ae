//! A set with `scope: project`: its root outside the checkout, and the note that this user has synced it.
//!
//! All of it is in the user's own state directory, where no checkout can bring anything.

mod ignore;
mod prune;
pub mod view;

use std::path::{Path, PathBuf};

use plugset_manifest::dirs::{Dirs, NoHome};
use plugset_manifest::set::{Scope, Set};
use plugset_manifest::{Environment, doc};
use plugset_store::digest::Digest;
use plugset_store::files;
use serde::{Deserialize, Serialize};

pub use prune::prune;

use crate::records::{self, canonical};
use crate::set::trusted;
use crate::{Engine, Result, lock};

/// It holds a directory for each project, and beside that a note of the same name.
const DIR: &str = "projects-v1";
const NOTE_ENDING: &str = "json";

/// The directory of all projects. It changes whenever one is synced.
pub fn home(environment: &Environment) -> Result<PathBuf, NoHome> {
    Ok(environment.user_state_dir()?.join(DIR))
}

/// What is known of a project from its last sync.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Synced {
    pub set: PathBuf,
    pub root: PathBuf,
    pub fingerprint: Digest,
}

impl Synced {
    fn read(note: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(note).ok()?).ok()
    }
}

pub struct Project {
    /// A set with no keys, at the project's path.
    place: Set,
    /// What plugset keeps for it.
    dir: PathBuf,
}

impl Project {
    /// The project that the set at `path` is or would be.
    pub fn at(environment: &Environment, path: &Path) -> Result<Self, NoHome> {
        let given = Set {
            path: path.to_owned(),
            ..Set::default()
        };
        let checkout = canonical(&given.dir());
        let path = checkout.join(path.file_name().unwrap_or_default());
        let name = files::name_of(&checkout);
        let name = name
            .chars()
            .filter(|c| c.is_ascii_alphanumeric() || *c == '-')
            .take(32);
        let id = Digest::of(path.as_os_str().as_encoded_bytes()).short();
        Ok(Self {
            dir: home(environment)?.join(format!("{}-{}", String::from_iter(name), &id[..16])),
            place: Set { path, ..given },
        })
    }

    fn note(&self) -> PathBuf {
        self.dir.with_extension(NOTE_ENDING)
    }

    /// Where the files that serve its shells are kept.
    pub fn shell_dir(&self) -> PathBuf {
        self.dir.join("shell")
    }

    /// `None` unless this user has synced this very checkout.
    pub fn synced(&self, environment: &Environment) -> Option<Synced> {
        Synced::read(&self.note()).filter(|_| trusted::contains(environment, &self.place))
    }

    /// The set, the lock and the records: the files that decide whether a sync is due.
    pub fn files(&self, root: &Path) -> [PathBuf; 3] {
        let records = root.join("state").join(records::FILE_NAME);
        [self.place.path.clone(), self.place.lock_path(), records]
    }

    /// A digest that changes when one of the [`Self::files`] does.
    pub fn fingerprint(&self, root: &Path) -> Digest {
        let [set, lock, records] = self.files(root);
        let [set, lock] = [set, lock]
            .map(|path| Digest::of(doc::read_limited(&path, lock::MAX_BYTES).unwrap_or_default()));
        let written = records.metadata().and_then(|found| found.modified()).ok();
        Digest::of(format!("{set} {lock} {written:?}"))
    }
}

/// The root that a set has when no flag names one: its `root:`, else a project's own.
pub fn root_of(environment: &Environment, set: &Set) -> Result<Option<PathBuf>, NoHome> {
    Ok(match (&set.root, set.scope) {
        (Some(root), _) => Some(set.resolve(root)),
        (None, Scope::Project) => Some(Project::at(environment, &set.path)?.dir.join("root")),
        (None, Scope::Directory) => None,
    })
}

/// Follows a sync of `set` that has succeeded, so a failure here is only a warning.
pub fn note_sync(engine: &Engine<'_>, set: &Set) {
    let own_root = root_of(engine.environment(), set).ok().flatten();
    let Some(root) = own_root.filter(|root| engine.dirs.root() == Some(root)) else {
        return;
    };
    if let Err(error) = ignore::keep_out_of_git(&engine.dirs, set, &root) {
        engine.detail(format!("the root is not ignored in git: {error}"));
    }
    if set.scope == Scope::Project
        && let Err(error) = write_note(&engine.dirs, set, &root)
    {
        engine.warn(format!(
            "an activated shell will not enter this project: {error}"
        ));
    }
}

fn write_note(dirs: &Dirs, set: &Set, root: &Path) -> Result<()> {
    let project = Project::at(dirs.environment(), &set.path)?;
    let synced = Synced {
        set: project.place.path.clone(),
        root: canonical(root),
        fingerprint: project.fingerprint(root),
    };
    // It is written even if it says the same, because shells watch for that.
    files::create_dirs(&home(dirs.environment())?)?;
    Ok(files::replace(&project.note(), records::to_json(&synced)?)?)
}

/// Whether `set` is still the project that was synced, with the same root.
pub fn is_as_synced(environment: &Environment, set: &Set, synced: &Synced) -> bool {
    let root = root_of(environment, set).ok().flatten();
    set.scope == Scope::Project && root.is_some_and(|root| canonical(&root) == synced.root)
}
