//! Remembers which files were seen to have which digest, so that an untouched file is not read again.
//!
//! A stamp covers the file's identity, size, mode, modification time and change time, and the
//! machine's boot. No edit leaves all of those alone, and neither does a power cut.

use std::collections::HashSet;
use std::fs::Metadata;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::UNIX_EPOCH;

use crate::digest::Digest;
use crate::fingerprint::{self, Fingerprints};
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
    fingerprints: Option<Fingerprints>,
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
            fingerprints: None,
        }
    }

    /// Lets a large file whose stamp has changed be recognised by its fingerprint. Having no stamps at all is how a
    /// full check is asked for, so then the fingerprints are not used either.
    pub(crate) fn or_fingerprints(self, fingerprints: Fingerprints) -> Self {
        Self {
            fingerprints: (!self.known.is_empty()).then_some(fingerprints),
            ..self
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
        let is_stamped = self.known.contains(&stamp) || self.confirmed().contains(&stamp);
        if !is_stamped && !self.holds(path, expected).map_err(|_| Damage::Unreadable)? {
            return Err(Damage::Modified);
        }
        if os::HAS_MODES && os::is_executable(&metadata) != expected.executable {
            return Err(Damage::Mode);
        }
        self.confirmed().insert(stamp);
        Ok(metadata)
    }

    /// Reads the file at `path`, and says whether it has the expected content.
    fn holds(&self, path: &Path, expected: &File) -> io::Result<bool> {
        match &self.fingerprints {
            Some(fingerprints) if expected.size >= fingerprint::SMALLEST_FILE => {
                fingerprints.confirm(path, &expected.digest)
            }
            _ => {
                let (digest, _) = Digest::copying(std::fs::File::open(path)?, io::sink())?;
                Ok(digest == expected.digest)
            }
        }
    }

    /// Stamps a file without reading it, because this process has just written or linked it.
    pub fn vouch(&self, metadata: &Metadata, digest: &Digest) {
        self.confirmed().insert(stamp(metadata, digest));
    }

    /// Drops the stamps that this process confirmed, so that their files are read next time.
    pub fn forget(&self) {
        self.confirmed().clear();
    }

    /// Keeps the stamps that this process confirmed. They are only a shortcut, so failure is ignored.
    pub fn save(&self) {
        let confirmed = self.confirmed();
        if !confirmed.is_subset(&self.known) || self.known.is_empty() {
            let bytes: Vec<u8> = confirmed.iter().flatten().copied().collect();
            let _ = overwrite(&self.path, &bytes).or_else(|_| files::replace(&self.path, &bytes));
        }
    }
}

/// Writes over the file at `path`, which costs far less than replacing it. Each stamp is true by itself, so a mix of old
/// and new ones does no harm.
fn overwrite(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let before = path.symlink_metadata()?;
    if !os::is_lone_file(&before) {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    let mut file = std::fs::File::options().write(true).open(path)?;
    file.write_all(bytes)?;
    if before.len() > bytes.len() as u64 {
        file.set_len(bytes.len() as u64)?;
    }
    Ok(())
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn save(path: &Path, digests: &[&str]) {
        let stamps = Stamps::empty(path.to_owned());
        let metadata = Path::new("/").metadata().unwrap();
        for digest in digests {
            stamps.vouch(&metadata, &Digest::of(digest));
        }
        stamps.save();
    }

    #[test]
    fn saving_leaves_no_earlier_stamp_and_writes_through_no_hard_link() {
        let dir = tempfile::tempdir().unwrap();
        let (path, link) = (dir.path().join("stamps"), dir.path().join("link"));
        let count = |path: &Path| Stamps::load(path.to_owned()).known.len();
        save(&path, &["a", "b", "c"]);
        save(&path, &["d"]);
        assert_eq!(count(&path), 1);

        std::fs::hard_link(&path, &link).unwrap();
        save(&path, &["e", "f"]);
        assert_eq!((count(&path), count(&link)), (2, 1));
    }
}
