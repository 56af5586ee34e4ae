//! The content-addressed cache. Each bucket's name ends in its format, so releases can share a cache.
//!
//! | Bucket | Holds |
//! |---|---|
//! | `archives-v1` | downloads as they came, by SHA-256 |
//! | `trees-v1` | unpacked files under numbers, with an index of their names and digests |
//! | `git-v1` | bare repositories |
//! | `notes-v1` | small results that can be worked out again |

mod entry;
mod sweep;

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use fs_err as fs;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use sweep::Swept;

use crate::archive::{self, ArchiveError, Unpacked};
use crate::digest::{self, CHUNK, Digest, Sha256Stream};
use crate::files::{self, Access, Lock};
use crate::fingerprint::{Fingerprint, Fingerprints};
use crate::stamps::Stamps;
use crate::{Error, Result, interrupt, os};
use entry::Checked;

const ARCHIVES: &str = "archives-v1";
const TREES: &str = "trees-v1";
const GIT: &str = "git-v1";
const NOTES: &str = "notes-v1";
const SCRATCH: &str = "scratch-v1";
const LOCKS: &str = "locks-v1";
const BUCKETS: [&str; 6] = [ARCHIVES, TREES, GIT, NOTES, SCRATCH, LOCKS];

/// How often a download starts again because its file was replaced on the server.
const MAX_RESTARTS: usize = 2;

/// What a tree is kept under.
#[derive(Clone, Copy, Debug)]
pub enum Key<'a> {
    /// The SHA-256 of the archive that it came from.
    Archive(&'a str),
    /// Its own digest, as a lock has it.
    Tree(&'a str),
    /// Its [`crate::tree::Tree::id`].
    Local(&'a Digest),
}

impl Key<'_> {
    /// The name of the entry, which is also what [`Cache::prune`] is told to keep.
    pub fn name(self) -> String {
        let hex = |text: &str| {
            text.chars()
                .filter(char::is_ascii_hexdigit)
                .collect::<String>()
        };
        match self {
            Self::Archive(sha256) => format!("archive-{}", hex(sha256)),
            Self::Tree(sha256) => format!("tree-{}", hex(sha256)),
            Self::Local(id) => format!("local-{id}"),
        }
    }
}

/// `path`, with any link there removed. plugset makes none in the cache, and writes through none.
fn unlinked(path: PathBuf) -> PathBuf {
    if path.is_symlink() {
        let _ = std::fs::remove_file(&path);
    }
    path
}

/// An open cache. While it is open, `cache clean` waits.
#[derive(Debug)]
pub struct Cache {
    dir: PathBuf,
    checked: Mutex<Vec<Checked>>,
    _lock: Lock,
    _temporary: Option<tempfile::TempDir>,
}

/// Where the archive that is being unpacked comes from.
#[derive(PartialEq)]
enum Bytes {
    New,
    /// From the cache's own copy, which is open, so Windows would not let it be replaced.
    Kept,
}

impl Cache {
    pub fn open(dir: &Path, waiting: &dyn Fn(&Path)) -> Result<Self> {
        fs::create_dir_all(dir)?;
        let lock = Lock::dir(dir, Access::Shared, waiting)?;
        if !dir.join(LOCKS).is_dir() {
            // Backup programs skip a directory that has this tag.
            let _ = fs::write(
                unlinked(dir.join("CACHEDIR.TAG")),
                "Signature: 8a477f597d28d172789f06886806bc55\n",
            );
        }
        for bucket in BUCKETS
            .map(|bucket| dir.join(bucket))
            .iter()
            .filter(|bucket| !files::is_real_dir(bucket))
        {
            // What is behind a link is not the cache's to replace or remove.
            if bucket.is_file() || bucket.is_symlink() {
                files::remove(bucket)?;
            }
            fs::create_dir_all(bucket)?;
        }
        Ok(Self {
            dir: plugset_manifest::dirs::absolute(dir),
            checked: Mutex::default(),
            _lock: lock,
            _temporary: None,
        })
    }

    /// A cache that is deleted when it is dropped.
    pub fn temporary() -> Result<Self> {
        let dir = tempfile::Builder::new()
            .prefix("plugset-cache-")
            .tempdir()?;
        let mut cache = Self::open(dir.path(), &|_| {})?;
        cache._temporary = Some(dir);
        Ok(cache)
    }

    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// An empty directory that is removed when it is dropped.
    pub fn scratch(&self) -> io::Result<tempfile::TempDir> {
        tempfile::tempdir_in(self.dir.join(SCRATCH))
    }

    /// Keeps other threads and processes from working on `name`.
    pub fn lock(&self, name: &str) -> Result<Lock> {
        Lock::file(&unlinked(
            self.dir.join(LOCKS).join(Digest::of(name).short()),
        ))
    }

    /// Where the repository at `url` is mirrored.
    pub fn git_dir(&self, url: &str) -> PathBuf {
        unlinked(self.dir.join(GIT).join(Digest::of(url).short()))
    }

    fn note_path(&self, name: &str) -> PathBuf {
        unlinked(self.dir.join(NOTES).join(Digest::of(name).short()))
    }

    /// A value kept by [`Self::keep_note`], unless it is gone or damaged, and how long ago that was.
    pub fn dated_note<T: DeserializeOwned>(&self, name: &str) -> Option<(T, std::time::Duration)> {
        let path = self.note_path(name);
        let bytes = std::fs::read(&path).ok()?;
        let (digest, json) = bytes.split_first_chunk::<32>()?;
        let age = path
            .metadata()
            .ok()?
            .modified()
            .ok()?
            .elapsed()
            .unwrap_or_default();
        Some((
            serde_json::from_slice(json)
                .ok()
                .filter(|_| Digest::of(json).0 == *digest)?,
            age,
        ))
    }

    pub fn note<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        self.dated_note(name).map(|(value, _)| value)
    }

    /// Keeps a value that can be worked out again, so failure is ignored.
    pub fn keep_note<T: Serialize>(&self, name: &str, value: &T) {
        if let Ok(json) = serde_json::to_vec(value) {
            let _ = files::replace(
                &self.note_path(name),
                [&Digest::of(&json).0[..], &json].concat(),
            );
        }
    }

    /// The stamps of the files that the state directory `state` records. With `reread`, none.
    pub fn stamps(&self, state: &Path, reread: bool) -> Stamps {
        let path = self.note_path(&format!("stamps {}", state.display()));
        if reread {
            Stamps::empty(path)
        } else {
            Stamps::load(path).or_fingerprints(self.fingerprints())
        }
    }

    pub(crate) fn fingerprints(&self) -> Fingerprints {
        Fingerprints(self.dir.join(NOTES))
    }

    fn keep_fingerprints(&self, taken: &[Fingerprint]) {
        let fingerprints = self.fingerprints();
        taken.iter().for_each(|each| fingerprints.keep(each));
    }

    fn archive_path(&self, sha256: &str) -> PathBuf {
        self.dir.join(ARCHIVES).join(Key::Archive(sha256).name())
    }

    /// The size of what is kept as the download with this SHA-256. Its content is not checked.
    pub fn archive_size(&self, sha256: &str) -> Option<u64> {
        Some(self.archive_path(sha256).metadata().ok()?.len())
    }

    /// The download with this SHA-256, if it is here and still has it.
    pub fn archive(&self, sha256: &str) -> Option<PathBuf> {
        let path = self.archive_path(sha256);
        (digest::sha256_of(std::fs::File::open(&path).ok()?).ok()? == sha256).then_some(path)
    }

    /// The files of the download with this SHA-256, if they can be had without the network.
    pub fn unpacked(&self, sha256: &str) -> Result<Option<Unpacked>> {
        if let Some(found) = self.tree(Key::Archive(sha256)) {
            return Ok(Some(found));
        }
        let Some(path) = self.archive(sha256) else {
            return Ok(None);
        };
        let (origin, mut file) = (path.display().to_string(), fs::File::open(&path)?);
        let (_, unpacked) = self.read_archive(&origin, &mut file, Some(sha256), Bytes::Kept)?;
        Ok(Some(unpacked))
    }

    /// Hashes, keeps and unpacks a download in one pass, and gives its SHA-256 and files.
    /// Nothing is kept unless it has the `expected` digest. `origin` is what errors call it.
    pub fn add_archive(
        &self,
        origin: &str,
        reader: &mut dyn Read,
        expected: Option<&str>,
    ) -> Result<(String, Unpacked)> {
        for _ in 0..MAX_RESTARTS {
            match self.read_archive(origin, reader, expected, Bytes::New) {
                // The reader is now at the start of the new file.
                Err(Error::Replaced(_)) => {}
                result => return result,
            }
        }
        self.read_archive(origin, reader, expected, Bytes::New)
    }

    fn read_archive(
        &self,
        origin: &str,
        reader: &mut dyn Read,
        expected: Option<&str>,
        bytes: Bytes,
    ) -> Result<(String, Unpacked)> {
        let (work, store) = (self.scratch()?, self.scratch()?);
        let raw = work.path().join("download");
        let mut stream = Tee {
            reader,
            copy: Sha256Stream::new(fs::File::create(&raw)?),
            size: 0,
        };
        let unpacked = archive::unpack_with_fingerprints(&mut stream, store.path(), |rest| {
            digest::copy(rest, io::sink())?;
            std::fs::File::open(&raw)
        });
        let unpacked = match unpacked {
            Err(ArchiveError::Io(error)) => return Err(error.into()),
            Err(
                cause @ (ArchiveError::WebPage | ArchiveError::LfsPointer | ArchiveError::TooLarge),
            ) => {
                return Err(Error::Archive {
                    origin: origin.to_owned(),
                    cause,
                });
            }
            other => other,
        };
        digest::copy(&mut stream, io::sink())?;
        let actual = stream.copy.hex();
        if let Some(expected) = expected.filter(|expected| *expected != actual) {
            let note = unpacked.err().map(|cause| cause.to_string());
            return Err(Error::Checksum {
                origin: origin.to_owned(),
                expected: expected.to_owned(),
                actual,
                note,
            });
        }
        let (unpacked, fingerprints) = unpacked.map_err(|cause| Error::Archive {
            origin: origin.to_owned(),
            cause,
        })?;
        let key = Key::Archive(&actual);
        let kept = self.archive_path(&actual);
        if kept.is_dir() {
            files::remove(&kept)?;
        }
        drop(stream);
        if bytes == Bytes::New {
            os::rename(&raw, &kept)?;
        }
        let unpacked = self.commit(key, store, unpacked)?;
        self.keep_fingerprints(&fingerprints);
        Ok((actual, unpacked))
    }

    /// Unpacks an archive that stands for a tree, and keeps that under its own digest, which is given back.
    pub fn add_tree_archive(
        &self,
        origin: &str,
        reader: &mut dyn Read,
    ) -> Result<(String, Unpacked)> {
        let store = self.scratch()?;
        let unpacked = archive::unpack_with_fingerprints(reader, store.path(), |_| {
            Err(io::Error::other("a tree cannot be a zip"))
        });
        let (unpacked, fingerprints) = unpacked.map_err(|cause| match cause {
            ArchiveError::Io(error) => error.into(),
            cause => Error::Archive {
                origin: origin.to_owned(),
                cause,
            },
        })?;
        let sha256 = unpacked.tree.sha256()?;
        let as_directory = Unpacked {
            tree: unpacked.tree,
            is_free_of_pointers: unpacked.is_free_of_pointers,
            ..Unpacked::default()
        };
        let unpacked = self.commit(Key::Tree(&sha256), store, as_directory)?;
        self.keep_fingerprints(&fingerprints);
        Ok((sha256, unpacked))
    }

    /// Renews the stamps of the trees that were used, because linking to a file changes its stamp.
    /// Says whether none of their files has been written since it was checked.
    pub fn restamp(&self) -> bool {
        let checked = self.checked.lock().unwrap_or_else(PoisonError::into_inner);
        let touched = checked.iter().filter(|tree| !tree.restamp());
        touched.count() == 0
    }
}

/// Writes down what is read. Its own errors are wrapped, so that no archive is blamed for them.
struct Tee<'a, W> {
    reader: &'a mut dyn Read,
    copy: W,
    size: u64,
}

impl<W: Write> Read for Tee<'_, W> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut step = || -> Result<usize> {
            interrupt::check()?;
            // Reads that end on a multiple of the chunk are written down as whole pages.
            let wanted = buffer
                .len()
                .min(CHUNK - (self.size % CHUNK as u64) as usize);
            let count = digest::fill(&mut self.reader, &mut buffer[..wanted])?;
            self.size += count as u64;
            if self.size > archive::MAX_UNPACKED_BYTES {
                return Err(Error::Archive {
                    origin: "the download".to_owned(),
                    cause: ArchiveError::TooLarge,
                });
            }
            self.copy.write_all(&buffer[..count])?;
            Ok(count)
        };
        step().map_err(io::Error::other)
    }
}
