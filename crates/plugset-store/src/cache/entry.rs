//! One tree in the cache: built aside, renamed in, and checked before every use.

use std::path::{Path, PathBuf};
use std::sync::PoisonError;
use std::time::SystemTime;

use fs_err as fs;
use serde::{Deserialize, Serialize};

use super::{Cache, Key, TREES, unlinked};
use crate::archive::Unpacked;
use crate::digest::Digest;
use crate::place::{LinkMode, Placer};
use crate::stamps::Stamps;
use crate::tree::{Content, Node, Tree};
use crate::{Error, Result, files, os};

const INDEX: &str = "index";
const STAMPS: &str = "stamps";
/// Raised when some archive unpacks to other files than before, so that the earlier result is not used.
const UNPACKER_REVISION: u32 = 1;

/// The file `index` is the digest of the entry's name and this JSON, then the JSON.
#[derive(Serialize, Deserialize)]
struct Index {
    unpacked: Unpacked,
    /// The number that each file is stored under, in the tree's order.
    stored_as: Vec<u32>,
    #[serde(default)]
    unpacker: u32,
}

fn seal(key: Key<'_>, json: &[u8]) -> [u8; 32] {
    blake3::Hasher::new()
        .update(key.name().as_bytes())
        .update(json)
        .finalize()
        .into()
}

/// A tree that this process found whole, with each file's number and the time at which it had last been written.
#[derive(Debug)]
pub(super) struct Checked {
    dir: PathBuf,
    files: Vec<(u32, Digest, Option<SystemTime>)>,
}

impl Checked {
    /// Says whether no file has been written since the check.
    pub(super) fn restamp(&self) -> bool {
        let stamps = Stamps::load(self.dir.join(STAMPS));
        let mut is_untouched = true;
        for (number, digest, modified) in &self.files {
            match stored_file(&self.dir, *number).metadata() {
                Ok(now) if now.modified().ok() == *modified => stamps.vouch(&now, digest),
                _ => is_untouched = false,
            }
        }
        stamps.save();
        is_untouched
    }
}

/// A tree holds one of these paths for each file, so it has no room to spare.
fn stored_file(dir: &Path, number: u32) -> PathBuf {
    let name = number.to_string();
    let mut path = PathBuf::with_capacity(dir.as_os_str().len() + 1 + name.len());
    path.extend([dir, name.as_ref()]);
    path
}

fn read_index(key: Key<'_>, dir: &Path) -> Option<Index> {
    let bytes = std::fs::read(dir.join(INDEX)).ok()?;
    let (_, json) = bytes
        .split_first_chunk::<32>()
        .filter(|(sealed, json)| **sealed == seal(key, json))?;
    let mut index: Index = serde_json::from_slice(json).ok()?;
    if matches!(key, Key::Archive(_)) && index.unpacker < UNPACKER_REVISION {
        return None;
    }
    for ((_, file), number) in index.unpacked.tree.files_mut().zip(&index.stored_as) {
        file.content = Content::Cached(stored_file(dir, *number));
    }
    Some(index)
}

impl Cache {
    fn entry_dir(&self, key: Key<'_>) -> PathBuf {
        unlinked(self.dir.join(TREES).join(key.name()))
    }

    /// The tree under `key`, unless it is absent or any of its files was edited.
    pub fn tree(&self, key: Key<'_>) -> Option<Unpacked> {
        let dir = self.entry_dir(key);
        let Index {
            unpacked,
            stored_as,
            ..
        } = read_index(key, &dir)?;
        let stamps = Stamps::load(unlinked(dir.join(STAMPS))).or_fingerprints(self.fingerprints());
        let mut files = Vec::with_capacity(stored_as.len());
        for (at, (_, file)) in unpacked.tree.files().enumerate() {
            let Content::Cached(path) = &file.content else {
                return None;
            };
            let metadata = stamps.check(path, file).ok()?;
            if os::HAS_MODES && os::mode(&metadata) != if file.executable { 0o755 } else { 0o644 } {
                return None;
            }
            files.push((*stored_as.get(at)?, file.digest, metadata.modified().ok()));
        }
        stamps.save();
        self.checked
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(Checked { dir, files });
        Some(unpacked)
    }

    /// Makes the next use of the entry called `name` read every file.
    pub fn distrust(&self, name: &str) {
        let _ = std::fs::remove_file(unlinked(self.dir.join(TREES).join(name)).join(STAMPS));
    }

    /// Copies a tree into the cache, unless it is there.
    pub fn add_tree(&self, key: Key<'_>, mut tree: Tree) -> Result<Unpacked> {
        if let Some(found) = self.tree(key) {
            return Ok(found);
        }
        let (store, placer) = (self.scratch()?, Placer::new(LinkMode::Copy));
        for (number, (_, file)) in tree.files_mut().enumerate() {
            let path = store.path().join(number.to_string());
            placer.node(&Node::File(file.clone()), &path)?;
            file.content = Content::Cached(path);
        }
        self.commit(
            key,
            store,
            Unpacked {
                tree,
                ..Unpacked::default()
            },
        )
    }

    /// Makes `store`, which holds the numbered files of `unpacked`, the entry for `key`.
    pub(super) fn commit(
        &self,
        key: Key<'_>,
        store: tempfile::TempDir,
        unpacked: Unpacked,
    ) -> Result<Unpacked> {
        let stamps = Stamps::empty(store.path().join(STAMPS));
        let mut stored_as = Vec::new();
        for (_, file) in unpacked.tree.files() {
            if let Content::Cached(path) = &file.content {
                stamps.vouch(&fs::metadata(path)?, &file.digest);
                stored_as.extend(files::name_of(path).parse::<u32>());
            }
        }
        stamps.save();
        let json = serde_json::to_vec(&Index {
            unpacked,
            stored_as,
            unpacker: UNPACKER_REVISION,
        })
        .map_err(std::io::Error::other)?;
        fs::write(
            store.path().join(INDEX),
            [&seal(key, &json)[..], &json].concat(),
        )?;

        let _lock = self.lock(&format!("commit {}", key.name()))?;
        // Another process may be linking from an entry that it has just made.
        if let Some(found) = self.tree(key) {
            return Ok(found);
        }
        let dir = self.entry_dir(key);
        files::remove(&dir)?;
        os::rename(store.path(), &dir)?;
        self.tree(key).ok_or(Error::Changed(dir))
    }
}

#[cfg(test)]
mod tests {
    use plugset_testkit::Files;

    use super::*;

    #[test]
    fn what_an_earlier_unpacker_made_is_unpacked_again_from_the_kept_download() {
        let cache = Cache::temporary().unwrap();
        let archive = Files::new().file("right", "text").tar_gz();
        let (sha256, _) = cache
            .add_archive("a", &mut archive.as_slice(), None)
            .unwrap();
        let key = Key::Archive(&sha256);
        let json =
            br#"{"unpacked": {"format": "tar-gz", "tree": {"wrong": "dir"}}, "stored_as": []}"#;
        fs::write(
            cache.entry_dir(key).join(INDEX),
            [&seal(key, json)[..], json].concat(),
        )
        .unwrap();
        assert!(
            cache
                .unpacked(&sha256)
                .unwrap()
                .unwrap()
                .tree
                .file("right")
                .is_some()
        );
    }
}
