//! Emptying the cache. Only plugset's own buckets are touched, whatever else the directory holds.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{ARCHIVES, BUCKETS, Cache, GIT, LOCKS, NOTES, TREES};
use crate::Result;
use crate::files::{self, Access, Lock};

/// Repositories and notes belong to no one plugin, so age decides when they go.
const STALE_AFTER: Duration = Duration::from_secs(30 * 24 * 60 * 60);
const USERS: &str = "user-";

/// What a sweep removed.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Swept {
    pub entries: usize,
    pub bytes: u64,
}

fn size_of(path: &Path) -> u64 {
    match path.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() => files::children(path)
            .unwrap_or_default()
            .iter()
            .map(|child| size_of(child))
            .sum(),
        Ok(metadata) => metadata.len(),
        Err(_) => 0,
    }
}

fn sweep(dir: &Path, keep: impl Fn(&str, &Path) -> bool) -> Result<Swept> {
    let mut swept = Swept::default();
    for bucket in BUCKETS
        .into_iter()
        .filter(|bucket| files::is_real_dir(&dir.join(bucket)))
    {
        for path in files::children(&dir.join(bucket))?
            .iter()
            .filter(|path| !keep(bucket, path))
        {
            swept.entries += usize::from(![LOCKS, NOTES].contains(&bucket));
            swept.bytes += size_of(path);
            files::remove(path)?;
        }
    }
    Ok(swept)
}

impl Cache {
    /// Records that the state directory `state` was filled from this cache.
    pub fn add_user(&self, state: &Path) {
        let text = state.to_string_lossy();
        let name = format!(
            "{USERS}{}",
            crate::digest::Digest::of(text.as_bytes()).short()
        );
        let _ = files::replace(
            &super::unlinked(self.dir.join(NOTES).join(name)),
            text.as_bytes(),
        );
    }

    /// Removes everything, once no other process has the cache open.
    pub fn clean(dir: &Path, waiting: &dyn Fn(&Path)) -> Result<Swept> {
        if !dir.is_dir() {
            return Ok(Swept::default());
        }
        let _lock = Lock::dir(dir, Access::Exclusive, waiting)?;
        sweep(dir, |_, _| false)
    }

    /// Removes what is not needed. `needed` is given every state directory that was filled from
    /// the cache, and names the entries to keep.
    pub fn prune(
        dir: &Path,
        waiting: &dyn Fn(&Path),
        needed: impl FnOnce(Vec<PathBuf>) -> HashSet<String>,
    ) -> Result<Swept> {
        if !dir.is_dir() {
            return Ok(Swept::default());
        }
        let _lock = Lock::dir(dir, Access::Exclusive, waiting)?;
        let user = |note: &Path| {
            let state = files::name_of(note)
                .starts_with(USERS)
                .then(|| std::fs::read_to_string(note).ok())
                .flatten();
            state.map(PathBuf::from).filter(|state| state.is_dir())
        };
        let needed = needed(
            files::children(&dir.join(NOTES))?
                .iter()
                .filter_map(|note| user(note))
                .collect(),
        );
        let is_fresh = |path: &Path| {
            path.metadata()
                .and_then(|found| found.modified())
                .is_ok_and(|time| time.elapsed().unwrap_or_default() < STALE_AFTER)
        };
        sweep(dir, |bucket, path| match bucket {
            ARCHIVES | TREES => needed.contains(&files::name_of(path)),
            GIT | NOTES => is_fresh(path) || user(path).is_some(),
            _ => false,
        })
    }
}
