//! Unpacks an archive in one pass. Files are stored under numbers, and their names stay in a tree.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use fs_err as fs;
use plugset_manifest::{doc, relpath};

use super::decompress::{Inflater, Method};
use super::tar::{self, Kind};
use super::{ArchiveError, Format, MAX_ENTRIES, MAX_UNPACKED_BYTES, Unpacked};
use crate::digest::{self, CHUNK};
use crate::fingerprint::{self, Fingerprint};
use crate::tree::{Content, File, MAX_PATH, Node, Tree, TreeError};
use crate::{interrupt, os};

/// The most memory that the names of one archive may take.
pub(super) const MAX_NAME_BYTES: usize = 32 << 20;

/// Unpacks `reader` into numbered files in the existing directory `store`.
///
/// A zip has to be read from its end, so `spool` is asked to put the whole stream in a file.
/// Links are not judged here: whether one escapes depends on which part becomes the plugin.
pub fn unpack(
    reader: &mut dyn Read,
    store: &Path,
    spool: impl FnOnce(&mut dyn Read) -> io::Result<std::fs::File>,
) -> Result<Unpacked, ArchiveError> {
    unpack_with_fingerprints(reader, store, spool).map(|(unpacked, _)| unpacked)
}

/// Like [`unpack`], and also gives the fingerprints of the large files.
pub(crate) fn unpack_with_fingerprints(
    reader: &mut dyn Read,
    store: &Path,
    spool: impl FnOnce(&mut dyn Read) -> io::Result<std::fs::File>,
) -> Result<(Unpacked, Vec<Fingerprint>), ArchiveError> {
    let mut sink = Sink {
        store,
        tree: Tree::default(),
        guessed: BTreeMap::new(),
        fingerprints: Vec::new(),
        has_pointer: false,
        entries: 0,
        name_bytes: 0,
        bytes: 0,
    };
    let head = read_head(reader)?;
    let mut whole = BufReader::with_capacity(CHUNK, head.as_slice().chain(reader));
    let format = if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
        sink.zip(spool(&mut whole)?)?;
        Format::Zip
    } else if let Some(method) = Method::of(&head) {
        let mut inflated = BufReader::with_capacity(32 << 10, method.decoder(whole));
        let head = read_head(&mut inflated).map_err(damaged)?;
        let format = if method == Method::Gzip {
            Format::TarGz
        } else {
            Format::OtherTar
        };
        sink.stream(&head, &mut inflated, format)?
    } else {
        sink.stream(&head, &mut whole.into_inner().into_inner().1, Format::Tar)?
    };
    let unpacked = Unpacked {
        format,
        tree: sink.tree,
        guessed_names: sink.guessed.into_keys().collect(),
        is_free_of_pointers: !sink.has_pointer,
    };
    Ok((unpacked, sink.fingerprints))
}

fn read_head(reader: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::with_capacity(512);
    reader.take(512).read_to_end(&mut head)?;
    Ok(head)
}

/// Blames the archive for a read error, unless the error came from the stream below it.
fn damaged(error: io::Error) -> ArchiveError {
    if error
        .get_ref()
        .is_some_and(|inner| inner.is::<crate::Error>())
    {
        ArchiveError::Io(error)
    } else {
        ArchiveError::Damaged(error.to_string())
    }
}

fn why_unreadable(head: &[u8]) -> ArchiveError {
    let text = String::from_utf8_lossy(head)
        .trim_start_matches(['\u{feff}', ' ', '\t', '\r', '\n'])
        .to_ascii_lowercase();
    match head {
        [] => ArchiveError::Empty,
        _ if doc::is_lfs_pointer(head) => ArchiveError::LfsPointer,
        _ if text.starts_with('<')
            && ["<html", "<!doctype html", "<head", "<body", "<form"]
                .iter()
                .any(|tag| text.contains(tag)) =>
        {
            ArchiveError::WebPage
        }
        _ => ArchiveError::Unknown,
    }
}

/// Tells a failure to write from a failure to read, and stops when a signal arrives.
struct Output {
    file: fs::File,
    /// As much of its start as tells whether it is a Git LFS pointer.
    head: Vec<u8>,
}

impl Write for Output {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        let count = interrupt::check()
            .and_then(|()| self.file.write(buffer).map_err(crate::Error::Io))
            .map_err(io::Error::other)?;
        let room = doc::LFS_POINTER_BYTES.end - self.head.len();
        self.head.extend_from_slice(&buffer[..count.min(room)]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Sink<'a> {
    store: &'a Path,
    tree: Tree,
    /// The names that are not UTF-8, by the text that stands for each.
    guessed: BTreeMap<String, Vec<u8>>,
    fingerprints: Vec<Fingerprint>,
    has_pointer: bool,
    entries: usize,
    name_bytes: usize,
    bytes: u64,
}

impl Sink<'_> {
    /// Reads a tar or an executable, of which `head` has been taken from `rest` already.
    /// `as_tar` is the format that it has if it is a tar.
    fn stream(
        &mut self,
        head: &[u8],
        rest: &mut dyn Read,
        as_tar: Format,
    ) -> Result<Format, ArchiveError> {
        let programs: [&[u8]; 6] = [
            b"\x7fELF",
            b"#!",
            b"MZ",
            b"\xcf\xfa\xed\xfe",
            b"\xce\xfa\xed\xfe",
            b"\xca\xfe\xba\xbe",
        ];
        if tar::is_tar(head) {
            let mut reader = tar::Reader::new(head.chain(&mut *rest));
            while let Some(entry) = reader.next_entry().map_err(damaged)? {
                self.tar_entry(&entry, reader.content(&entry))?;
            }
            // Gzip shows by itself whether it is whole.
            if as_tar == Format::Tar && !reader.has_end_marker() {
                return Err(ArchiveError::Damaged(
                    "it lacks the blank block that ends a tar".to_owned(),
                ));
            }
            // Reading on to the end is what checks a gzip stream's CRC.
            self.skip(rest)?;
            Ok(as_tar)
        } else if programs.iter().any(|magic| head.starts_with(magic)) {
            self.file(Unpacked::BARE, 0, true, head.chain(rest))?;
            Ok(Format::Executable)
        } else {
            Err(why_unreadable(head))
        }
    }

    fn add(&mut self, name: &str, node: Node) -> Result<(), ArchiveError> {
        let before = self.tree.len();
        let target = if let Node::Link(target) = &node {
            target.len()
        } else {
            0
        };
        self.tree.insert(name, node)?;
        let added = self.tree.len().saturating_sub(before).max(1);
        self.entries += added;
        self.name_bytes += added * name.len() + target;
        if self.entries > MAX_ENTRIES {
            return Err(ArchiveError::TooManyEntries);
        }
        if self.name_bytes > MAX_NAME_BYTES {
            Err(ArchiveError::NamesTooLong)
        } else {
            Ok(())
        }
    }

    fn count(&mut self, size: u64) -> Result<(), ArchiveError> {
        self.bytes = self.bytes.saturating_add(size);
        if self.bytes > MAX_UNPACKED_BYTES {
            Err(ArchiveError::TooLarge)
        } else {
            Ok(())
        }
    }

    /// Stores a file that claims to have `declared` bytes.
    fn file(
        &mut self,
        name: &str,
        declared: u64,
        executable: bool,
        content: impl Read,
    ) -> Result<(), ArchiveError> {
        let room = MAX_UNPACKED_BYTES - self.bytes;
        if declared > room {
            return Err(ArchiveError::TooLarge);
        }
        let path = self.store.join(self.entries.to_string());
        let file = fs::File::create_new(&path)?;
        if declared >= 1 << 20 {
            os::reserve(file.file(), declared.min(1 << 30));
        }
        let mut output = Output {
            file,
            head: Vec::new(),
        };
        let (fingerprint, size) =
            Fingerprint::copying(content.take(room + 1), &mut output).map_err(damaged)?;
        let digest = fingerprint.digest;
        if size >= fingerprint::SMALLEST_FILE {
            self.fingerprints.push(fingerprint);
        }
        self.has_pointer |= doc::is_lfs_pointer(&output.head);
        if size < declared {
            return Err(ArchiveError::Damaged(format!("`{name}` ends early")));
        }
        self.count(size)?;
        os::set_mode(&path, if executable { 0o755 } else { 0o644 })?;
        self.add(
            name,
            Node::File(File {
                digest,
                size,
                executable,
                content: Content::Cached(path),
            }),
        )
    }

    /// Reads past bytes that belong to no file. They count towards the limit too.
    fn skip(&mut self, unused: impl Read) -> Result<(), ArchiveError> {
        let room = MAX_UNPACKED_BYTES - self.bytes;
        self.count(digest::copy(unused.take(room + 1), io::sink()).map_err(damaged)?)
    }

    /// Notes that `name` is only a guess if `raw` is not UTF-8. Two entries may not come to share a name by this.
    fn note_name(&mut self, name: &str, raw: &[u8]) -> Result<(), ArchiveError> {
        if std::str::from_utf8(raw).is_ok() {
            return Ok(());
        }
        match self.guessed.insert(name.to_owned(), raw.to_vec()) {
            Some(other) if other != raw => Err(ArchiveError::NamesCollide(name.to_owned())),
            _ => Ok(()),
        }
    }

    fn tar_entry(&mut self, entry: &tar::Entry, content: impl Read) -> Result<(), ArchiveError> {
        let name = String::from_utf8_lossy(&entry.name).into_owned();
        let target = String::from_utf8_lossy(&entry.target).into_owned();
        if !matches!(entry.kind, Kind::Label) {
            self.note_name(&name, &entry.name)?;
        }
        match entry.kind {
            Kind::File => return self.file(&name, entry.size(), entry.executable, content),
            Kind::Dir => self.add(&name, Node::Dir)?,
            Kind::Symlink => self.add(&name, Node::Link(target))?,
            Kind::HardLink => self.hard_link(&name, target)?,
            // It adds nothing, and counts as an entry.
            Kind::Label => self.add("", Node::Dir)?,
            Kind::Special => return Err(ArchiveError::Special(name)),
            Kind::Unknown(kind) => {
                return Err(ArchiveError::UnknownEntry {
                    name,
                    kind: kind.into(),
                });
            }
        }
        if entry.size() > 0 {
            self.skip(content)
        } else {
            Ok(())
        }
    }

    fn hard_link(&mut self, name: &str, target: String) -> Result<(), ArchiveError> {
        let inside = relpath::clean(&target).filter(|_| !target.starts_with('/'));
        let file = inside
            .and_then(|path| self.tree.file(&path).cloned())
            .ok_or(TreeError::LinkEscapes {
                path: name.to_owned(),
                target,
            })?;
        self.count(file.size)?;
        self.add(name, Node::File(file))
    }

    fn zip(&mut self, file: std::fs::File) -> Result<(), ArchiveError> {
        let broken = |error: zip::result::ZipError| ArchiveError::Damaged(error.to_string());
        let mut archive =
            zip::ZipArchive::new(BufReader::with_capacity(32 << 10, file)).map_err(broken)?;
        if archive.len() > MAX_ENTRIES {
            return Err(ArchiveError::TooManyEntries);
        }
        if archive
            .decompressed_size()
            .is_some_and(|size| size > u128::from(MAX_UNPACKED_BYTES))
        {
            return Err(ArchiveError::TooLarge);
        }
        let mut inflater = Inflater::default();
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index).map_err(broken)?;
            // Some Windows tools write backslashes between directories.
            let name = entry.name().map_err(broken)?.replace('\\', "/");
            self.note_name(&name, entry.name_raw())?;
            let has_mode_of_dir = entry
                .unix_mode()
                .is_some_and(|mode| mode & 0o170_000 == 0o040_000);
            let (is_link, size) = (entry.is_symlink(), entry.size());
            let executable = entry.unix_mode().is_some_and(|mode| mode & 0o111 != 0);
            if !is_link && (name.ends_with('/') || (has_mode_of_dir && size == 0)) {
                self.add(&name, Node::Dir)?;
                continue;
            }
            let is_deflated = match entry.compression() {
                _ if entry.encrypted() => {
                    return Err(ArchiveError::Damaged(format!("`{name}` is encrypted")));
                }
                zip::CompressionMethod::Stored => false,
                zip::CompressionMethod::Deflated => true,
                other => {
                    return Err(ArchiveError::Damaged(format!(
                        "`{name}` is packed with the method {other}"
                    )));
                }
            };
            let content = inflater.entry(is_deflated, entry.crc32(), entry);
            if is_link {
                let mut target = String::new();
                content
                    .take(MAX_PATH as u64 + 1)
                    .read_to_string(&mut target)
                    .map_err(damaged)?;
                self.add(&name, Node::Link(target))?;
            } else {
                self.file(&name, size, executable, content)?;
            }
        }
        Ok(())
    }
}
