//! Removes what plugset keeps for projects that are gone.

use std::path::{Path, PathBuf};

use plugset_manifest::Environment;
use plugset_manifest::set::{Scope, Set};
use plugset_store::cache::Cache;
use plugset_store::files::{self, Lock};

use super::{NOTE_ENDING, Synced, home};
use crate::Result;
use crate::records::{Record, State, Stored};

/// Whether the set was deleted or is no project's any more. One that cannot be read may be in the middle of a merge.
fn is_gone(set: &Path) -> bool {
    matches!(set.try_exists(), Ok(false))
        || Set::read(set).is_ok_and(|set| set.scope != Scope::Project)
}

/// Removes the root of each project that is gone, and gives those projects' sets. A set's own `root:` is left alone.
pub fn prune(environment: &Environment, cache_dir: &Path) -> Result<Vec<PathBuf>> {
    let Ok(home) = home(environment) else {
        return Ok(Vec::new());
    };
    let mut gone = Vec::new();
    for note in files::children(&home)? {
        let is_note = note.extension().is_some_and(|ending| ending == NOTE_ENDING);
        let synced = is_note.then(|| Synced::read(&note)).flatten();
        let Some(Synced { set, .. }) = synced.filter(|synced| is_gone(&synced.set)) else {
            continue;
        };
        if remove(&note.with_extension(""), cache_dir)? {
            files::remove(&note)?;
            gone.push(set);
        }
    }
    Ok(gone)
}

/// Says whether it could, which it cannot while another plugset is at work there.
fn remove(dir: &Path, cache_dir: &Path) -> Result<bool> {
    let state_dir = dir.join("root/state");
    let held = Lock::if_free(&state_dir);
    if held.is_none() && state_dir.is_dir() {
        return Ok(false);
    }
    // Removing a hard link changes the stamp of the cache's file. Checked before, the file need not be read after.
    let cache = cache_dir
        .is_dir()
        .then(|| Cache::open(cache_dir, &|_| {}))
        .transpose()?;
    if let (Some(cache), Ok(Stored::Whole(state))) = (&cache, State::read(&state_dir)) {
        for key in state.plugins.iter().flat_map(Record::cache_keys) {
            cache.tree(key);
        }
    }
    files::remove(dir)?;
    if let Some(cache) = &cache {
        cache.restamp();
    }
    Ok(true)
}
