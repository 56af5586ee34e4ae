//! Remembers which files were seen to have which digest, so that an untouched file is not read again.
//!
//! A stamp covers the file's identity, size, mode, modification time and change time, and the
//! machine's boot. No edit leaves all of those alone, and neither does a power cut.

use std::collections::HashSet;
use std::fs::Metadata;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::UNIX_EPOCH;

use crate::digest::Digest;
use crate::tree::File;
use crate::{files, os};

type Stamp = [u8; 16];

/// How a file on disk differs from its description.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
    Missing,
    Modified,
    /// The content is right, and the execute bit is not.
    Mode,
    Unreadable,
}

#[derive(Debug)]
pub struct Stamps {
    path: PathBuf,
    known: HashSet<Stamp>,
    confirmed: Mutex<HashSet<Stamp>>,
}

fn stamp(metadata: &Metadata, digest: &Digest) -> Stamp {
    static BOOT: LazyLock<String> = LazyLock::new(os::boot_id);
    let modified = metadata
        .modified()
        .ok()
        .and_then(|time| time.duration_since(UNIX_EPOCH).ok())
        .unwrap_or_default();
    let mut bytes = Vec::with_capacity(160);
    bytes.extend_from_slice(&digest.0);
    bytes.extend_from_slice(BOOT.as_bytes());
    bytes.extend_from_slice(&modified.as_nanos().to_le_bytes());
    for mark in os::change_marks(metadata) {
        bytes.extend_from_slice(&mark.to_le_bytes());
    }
    bytes.extend_from_slice(&metadata.len().to_le_bytes());
    let hash = Digest::of(bytes);
    std::array::from_fn(|index| hash.0[index])
}

/// Text that changes whenever the file does.
pub fn of_file(metadata: &Metadata) -> String {
    hex::encode(stamp(metadata, &Digest([0; 32])))
}

impl Stamps {
    /// The stamps kept at `path`; none if that cannot be read.
    pub fn load(path: PathBuf) -> Self {
        let bytes = std::fs::read(&path).unwrap_or_default();
        Self {
            known: bytes.as_chunks().0.iter().copied().collect(),
            ..Self::empty(path)
        }
    }

    /// No stamps, so that every file is read. Saving replaces those at `path`.
    pub fn empty(path: PathBuf) -> Self {
        Self {
            path,
            known: HashSet::new(),
            confirmed: Mutex::default(),
        }
    }

    fn confirmed(&self) -> MutexGuard<'_, HashSet<Stamp>> {
        self.confirmed
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Checks that the file at `path` is `expected`, reading it unless a stamp says so.
    pub fn check(&self, path: &Path, expected: &File) -> Result<Metadata, Damage> {
        let metadata = files::if_found(path.symlink_metadata())
            .map_err(|_| Damage::Unreadable)?
            .ok_or(Damage::Missing)?;
        if !metadata.is_file() || metadata.len() != expected.size {
            return Err(Damage::Modified);
        }
        let stamp = stamp(&metadata, &expected.digest);
        if !self.known.contains(&stamp) && !self.confirmed().contains(&stamp) {
            let read = std::fs::File::open(path).and_then(|file| Digest::copying(file, io::sink()));
            if read.map_err(|_| Damage::Unreadable)?.0 != expected.digest {
                return Err(Damage::Modified);
            }
        }
        if os::HAS_MODES && os::is_executable(&metadata) != expected.executable {
            return Err(Damage::Mode);
        }
        self.confirmed().insert(stamp);
        Ok(metadata)
    }

    /// Stamps a file without reading it, because this process has just written or linked it.
    pub fn vouch(&self, metadata: &Metadata, digest: &Digest) {
        self.confirmed().insert(stamp(metadata, digest));
    }

    /// Keeps the stamps that this process confirmed. They are only a shortcut, so failure is ignored.
    pub fn save(&self) {
        let confirmed = self.confirmed();
        if !confirmed.is_subset(&self.known) || self.known.is_empty() {
            let _ = files::replace(
                &self.path,
                confirmed.iter().flatten().copied().collect::<Vec<u8>>(),
            );
        }
    }
}
