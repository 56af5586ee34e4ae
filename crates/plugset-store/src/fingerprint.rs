//! A checksum that recognises a large file about ten times as fast as its digest does.
//!
//! Making or removing a hard link changes a file's stamp just as an edit does, so large files are often read again
//! with nothing wrong. A fingerprint is no cryptographic digest. Each therefore has a random key that
//! only its owner can read, and one that does not match is no verdict: the digest then decides.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use plugset_checksum::{Checksum, Key};

use crate::digest::{self, Digest};
use crate::{files, os};

/// For a smaller file, looking up a fingerprint saves next to nothing.
pub(crate) const SMALLEST_FILE: u64 = 1 << 20;

#[derive(Debug, PartialEq)]
pub(crate) struct Fingerprint {
    /// The digest of the same content.
    pub(crate) digest: Digest,
    key: Key,
    /// The checksum, hashed with the digest so that it stands for no other content.
    seal: Digest,
}

/// How a file's content gets from the system's memory to the checksum.
#[derive(Clone, Copy)]
enum Reading {
    Copied,
    /// As far as that can be done. The rest is copied.
    Mapped,
}

impl Reading {
    /// Copying is quicker, except on a processor that lacks a fast instruction for it, such as an early EPYC.
    fn quickest() -> Self {
        #[cfg(target_arch = "x86_64")]
        let copies_slowly = !is_x86_feature_detected!("ermsb");
        #[cfg(not(target_arch = "x86_64"))]
        let copies_slowly = false;
        if copies_slowly {
            Self::Mapped
        } else {
            Self::Copied
        }
    }
}

/// Takes the fingerprint of what is written to the stream inside it.
struct Taker<W> {
    inner: W,
    key: Key,
    checksum: Checksum,
}

impl<W> Taker<W> {
    fn new(key: Key, inner: W) -> Self {
        Self {
            inner,
            key,
            checksum: Checksum::new(&key),
        }
    }

    fn finish(self, digest: Digest) -> Fingerprint {
        Fingerprint {
            digest,
            key: self.key,
            seal: Digest::of([digest.0, self.checksum.value()].as_flattened()),
        }
    }
}

impl<W: Write> Write for Taker<W> {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        let count = self.inner.write(buffer)?;
        self.checksum.update(&buffer[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl Fingerprint {
    /// Copies `reader` to `writer`, and gives the fingerprint and size of what passed.
    pub(crate) fn copying(reader: impl Read, writer: impl Write) -> io::Result<(Self, u64)> {
        let mut taker = Taker::new(rand::random(), writer);
        let (digest, size) = Digest::copying(reader, &mut taker)?;
        Ok((taker.finish(digest), size))
    }

    fn matches(&self, path: &Path, reading: Reading) -> io::Result<bool> {
        let mut taker = Taker::new(self.key, io::sink());
        let mapped = match reading {
            Reading::Copied => 0,
            Reading::Mapped => os::read_mapped(path, |bytes| taker.checksum.update(bytes))?,
        };
        let mut rest = File::open(path)?;
        rest.seek(SeekFrom::Start(mapped))?;
        digest::copy(rest, &mut taker)?;
        Ok(taker.finish(self.digest) == *self)
    }
}

/// The fingerprints in a directory, by digest. Each file holds a key and then a seal.
#[derive(Debug)]
pub(crate) struct Fingerprints(pub(crate) PathBuf);

impl Fingerprints {
    fn path(&self, digest: &Digest) -> PathBuf {
        self.0.join(format!("fingerprint-{}", digest.short()))
    }

    fn get(&self, digest: &Digest) -> Option<Fingerprint> {
        let bytes = std::fs::read(self.path(digest)).ok()?;
        let (key, seal) = bytes.split_first_chunk()?;
        Some(Fingerprint {
            digest: *digest,
            key: *key,
            seal: Digest(seal.try_into().ok()?),
        })
    }

    /// Whether the content at `path` has `digest`. If only the digest shows that, a fingerprint is kept for next time.
    pub(crate) fn confirm(&self, path: &Path, digest: &Digest) -> io::Result<bool> {
        if let Some(known) = self.get(digest)
            && known.matches(path, Reading::quickest())?
        {
            return Ok(true);
        }
        let (found, _) = Fingerprint::copying(File::open(path)?, io::sink())?;
        let is_same = found.digest == *digest;
        if is_same {
            self.keep(&found);
        }
        Ok(is_same)
    }

    /// It is only a shortcut, so failure is ignored.
    pub(crate) fn keep(&self, Fingerprint { digest, key, seal }: &Fingerprint) {
        let path = self.path(digest);
        let _ = files::remove(&path);
        let _ = files::create_private(&path, &[*key, seal.0].concat());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: usize = SMALLEST_FILE as usize + 77;

    fn content() -> Vec<u8> {
        (0..SIZE).map(|at| (at % 251) as u8).collect()
    }

    fn fingerprint_of(bytes: &[u8]) -> Fingerprint {
        Fingerprint::copying(bytes, io::sink()).unwrap().0
    }

    fn matches(fingerprint: &Fingerprint, bytes: &[u8]) -> bool {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(bytes).unwrap();
        // A file that is open for writing cannot be mapped.
        let while_open = fingerprint.matches(file.path(), Reading::Mapped).unwrap();
        let closed = file.into_temp_path();
        for reading in [Reading::Copied, Reading::Mapped] {
            assert_eq!(fingerprint.matches(&closed, reading).unwrap(), while_open);
        }
        while_open
    }

    #[test]
    fn a_file_is_checked_to_its_end_when_only_its_start_is_in_memory() {
        let (mut whole, mut file) = (content().repeat(5), tempfile::NamedTempFile::new().unwrap());
        file.write_all(&whole).unwrap();
        let of_start = fingerprint_of(&whole[..4 << 20]);
        whole.resize(12 << 20, 0);
        file.as_file().set_len(whole.len() as u64).unwrap();
        let path = file.into_temp_path();
        let of_whole = fingerprint_of(&whole);
        assert!(of_whole.matches(&path, Reading::Mapped).unwrap());
        assert!(!of_start.matches(&path, Reading::Mapped).unwrap());
    }

    #[test]
    fn a_fingerprint_matches_its_content_and_no_edit_of_it() {
        let whole = content();
        let fingerprint = fingerprint_of(&whole);
        assert_eq!(fingerprint.digest, Digest::of(&whole));
        assert!(matches(&fingerprint, &whole));
        for at in [0, 16 << 10, 256 << 10, SIZE / 2, SIZE - 1] {
            let mut edited = whole.clone();
            edited[at] ^= 1;
            assert!(!matches(&fingerprint, &edited), "{at}");
        }
        assert!(!matches(&fingerprint, &whole[..SIZE - 1]));
    }

    #[test]
    fn each_has_a_key_of_its_own_that_others_cannot_read() {
        let [one, other] = [(); 2].map(|()| fingerprint_of(&content()));
        assert!(one.key != other.key && one.seal != other.seal);
        let dir = tempfile::tempdir().unwrap();
        let kept = Fingerprints(dir.path().to_owned());
        kept.keep(&one);
        kept.keep(&other);
        assert_eq!(kept.get(&one.digest), Some(other));
        #[cfg(unix)]
        assert_eq!(
            crate::os::mode(&kept.path(&one.digest).metadata().unwrap()),
            0o600
        );
    }

    #[test]
    fn the_digest_decides_when_a_fingerprint_is_absent_or_damaged() {
        let dir = tempfile::tempdir().unwrap();
        let (kept, file) = (Fingerprints(dir.path().to_owned()), dir.path().join("file"));
        let digest = Digest::of(content());
        for damaged in [&[][..], &[7; 40], &[7; 64]] {
            std::fs::write(kept.path(&digest), damaged).unwrap();
            std::fs::write(&file, vec![0; SIZE]).unwrap();
            assert!(!kept.confirm(&file, &digest).unwrap());
            assert_eq!(std::fs::read(kept.path(&digest)).unwrap(), damaged);

            std::fs::write(&file, content()).unwrap();
            assert!(kept.confirm(&file, &digest).unwrap());
            let renewed = kept.get(&digest).unwrap();
            assert!(matches(&renewed, &content()));
        }
    }

    #[test]
    #[cfg(unix)]
    fn the_cache_goes_by_the_fingerprint_that_unpacking_took_unless_a_full_check_is_asked_for() {
        use crate::cache::{Cache, Key};
        use crate::tree::Content;

        let cache = Cache::temporary().unwrap();
        let archive = plugset_testkit::Files::new().file("f", content()).tar();
        let (sha256, unpacked) = cache
            .add_archive("a", &mut archive.as_slice(), None)
            .unwrap();
        let (key, file) = (Key::Archive(&sha256), unpacked.tree.file("f").unwrap());
        let (kept, Content::Cached(path)) = (cache.fingerprints(), &file.content) else {
            panic!("{file:?}");
        };
        let taken = kept.get(&file.digest).unwrap();
        assert!(matches(&taken, &content()));

        // Other content passes for the file only where the forged fingerprint is believed.
        let (other, mut forger) = (vec![0; SIZE], Taker::new([1; 32], io::sink()));
        forger.write_all(&other).unwrap();
        kept.keep(&forger.finish(file.digest));
        std::fs::write(path, other).unwrap();
        let opened = File::open(path).unwrap();
        opened.set_modified(std::time::UNIX_EPOCH).unwrap();
        assert!(cache.tree(key).is_some());
        assert!(cache.stamps(cache.dir(), true).check(path, file).is_err());
        cache.distrust(&key.name());
        assert!(cache.tree(key).is_none());
    }

    #[test]
    fn one_that_is_filed_under_another_digest_matches_nothing() {
        let dir = tempfile::tempdir().unwrap();
        let kept = Fingerprints(dir.path().to_owned());
        let (own, other) = (fingerprint_of(&content()), Digest::of("other"));
        kept.keep(&own);
        std::fs::rename(kept.path(&own.digest), kept.path(&other)).unwrap();
        let misfiled = kept.get(&other).unwrap();
        assert!(!matches(&misfiled, &content()));
    }
}
