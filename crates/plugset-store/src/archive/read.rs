//! Unpacks an archive in one pass. Files are stored under numbers, and their names stay in a tree.

use std::cell::Cell;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use fs_err as fs;
use plugset_manifest::relpath;
use tar::EntryType;

use super::{ArchiveError, Format, MAX_ENTRIES, MAX_UNPACKED_BYTES, Unpacked};
use crate::digest::{self, CHUNK, Digest};
use crate::tree::{Content, File, MAX_PATH, Node, Tree, TreeError};
use crate::{interrupt, os};

/// The most memory that the names of one archive may take.
pub(super) const MAX_NAME_BYTES: usize = 32 << 20;
/// The most that the headers of one tar entry may take. The `tar` crate holds them in memory.
const MAX_HEADER_BYTES: u64 = 1 << 20;

/// Unpacks `reader` into numbered files in the existing directory `store`.
///
/// A zip has to be read from its end, so `spool` is asked to put the whole stream in a file.
/// Links are not judged here: whether one escapes depends on which part becomes the plugin.
pub fn unpack(
    reader: &mut dyn Read,
    store: &Path,
    spool: impl FnOnce(&mut dyn Read) -> io::Result<std::fs::File>,
) -> Result<Unpacked, ArchiveError> {
    let mut sink = Sink { store, tree: Tree::default(), entries: 0, name_bytes: 0, bytes: 0 };
    let head = read_head(reader)?;
    let mut whole = BufReader::with_capacity(CHUNK, head.as_slice().chain(reader));
    let format = if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
        sink.zip(spool(&mut whole)?)?;
        Format::Zip
    } else if head.starts_with(b"\x1f\x8b") {
        let mut inflated =
            BufReader::with_capacity(32 << 10, Members { decoder: MultiGzDecoder::new(whole), ended: false });
        let head = read_head(&mut inflated).map_err(damaged)?;
        match sink.stream(&head, &mut inflated)? {
            Format::Tar => Format::TarGz,
            format => format,
        }
    } else {
        sink.stream(&head, &mut whole.into_inner().into_inner().1)?
    };
    Ok(Unpacked { format, tree: sink.tree })
}

/// Reads gzip members, and like gzip itself takes padding after the last one for the end.
struct Members<R> {
    decoder: MultiGzDecoder<R>,
    ended: bool,
}

impl<R: io::BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ended {
            return Ok(0);
        }
        match self.decoder.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::InvalidInput && self.decoder.header().is_none() => {
                self.ended = true;
                Ok(0)
            }
            result => result,
        }
    }
}

fn read_head(reader: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::with_capacity(512);
    reader.take(512).read_to_end(&mut head)?;
    Ok(head)
}

/// Blames the archive for a read error, unless the error came from the stream below it.
fn damaged(error: io::Error) -> ArchiveError {
    if error.get_ref().is_some_and(|inner| inner.is::<crate::Error>()) {
        ArchiveError::Io(error)
    } else {
        ArchiveError::Damaged(error.to_string())
    }
}

fn is_tar(head: &[u8]) -> bool {
    let Ok(block) = <&[u8; 512]>::try_from(head) else { return false };
    let sum: u32 =
        block.iter().enumerate().map(|(at, byte)| if (148..156).contains(&at) { 32 } else { u32::from(*byte) }).sum();
    block.iter().all(|byte| *byte == 0)
        || tar::Header::from_byte_slice(block).cksum().is_ok_and(|recorded| recorded == sum)
}

fn why_unreadable(head: &[u8]) -> ArchiveError {
    let text =
        String::from_utf8_lossy(head).trim_start_matches(['\u{feff}', ' ', '\t', '\r', '\n']).to_ascii_lowercase();
    match head {
        [] => ArchiveError::Empty,
        [0xFD, b'7', b'z', b'X', b'Z', ..] => ArchiveError::Compression("xz"),
        [b'B', b'Z', b'h', ..] => ArchiveError::Compression("bzip2"),
        [0x28, 0xB5, 0x2F, 0xFD, ..] => ArchiveError::Compression("zstd"),
        _ if text.starts_with('<')
            && ["<html", "<!doctype html", "<head", "<body", "<form"].iter().any(|tag| text.contains(tag)) =>
        {
            ArchiveError::WebPage
        }
        _ => ArchiveError::Unknown,
    }
}

/// Lets only as many bytes through as its shared allowance says.
struct Rationed<'a, R> {
    inner: R,
    allowance: &'a Cell<u64>,
}

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.allowance.get() == 0 {
            return Err(io::Error::other("an entry's headers are larger than the limit of 1 MiB"));
        }
        let count = self.inner.read(buffer)?;
        self.allowance.set(self.allowance.get().saturating_sub(count as u64));
        Ok(count)
    }
}

/// Tells a failure to write from a failure to read, and stops when a signal arrives.
struct Output(fs::File);

impl Write for Output {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        interrupt::check().and_then(|()| self.0.write(buffer).map_err(crate::Error::Io)).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Sink<'a> {
    store: &'a Path,
    tree: Tree,
    entries: usize,
    name_bytes: usize,
    bytes: u64,
}

impl Sink<'_> {
    /// Reads a tar or an executable, of which `head` has been taken from `rest` already.
    fn stream(&mut self, head: &[u8], rest: &mut dyn Read) -> Result<Format, ArchiveError> {
        let programs: [&[u8]; 6] =
            [b"\x7fELF", b"#!", b"MZ", b"\xcf\xfa\xed\xfe", b"\xce\xfa\xed\xfe", b"\xca\xfe\xba\xbe"];
        if is_tar(head) {
            self.tar(head.chain(&mut *rest))?;
            // Reading on to the end is what checks a gzip stream's CRC.
            digest::copy(rest.take(MAX_HEADER_BYTES), io::sink()).map_err(damaged)?;
            Ok(Format::Tar)
        } else if programs.iter().any(|magic| head.starts_with(magic)) {
            self.file(Unpacked::BARE, 0, true, head.chain(rest))?;
            Ok(Format::Executable)
        } else {
            Err(why_unreadable(head))
        }
    }

    fn add(&mut self, name: &str, node: Node) -> Result<(), ArchiveError> {
        let before = self.tree.len();
        let target = if let Node::Link(target) = &node { target.len() } else { 0 };
        self.tree.insert(name, node)?;
        let added = self.tree.len().saturating_sub(before).max(1);
        self.entries += added;
        self.name_bytes += added * name.len() + target;
        if self.entries > MAX_ENTRIES {
            return Err(ArchiveError::TooManyEntries);
        }
        if self.name_bytes > MAX_NAME_BYTES { Err(ArchiveError::NamesTooLong) } else { Ok(()) }
    }

    fn count(&mut self, size: u64) -> Result<(), ArchiveError> {
        self.bytes = self.bytes.saturating_add(size);
        if self.bytes > MAX_UNPACKED_BYTES { Err(ArchiveError::TooLarge) } else { Ok(()) }
    }

    /// Stores a file that claims to have `declared` bytes.
    fn file(&mut self, name: &str, declared: u64, executable: bool, content: impl Read) -> Result<(), ArchiveError> {
        let room = MAX_UNPACKED_BYTES - self.bytes;
        if declared > room {
            return Err(ArchiveError::TooLarge);
        }
        let path = self.store.join(self.entries.to_string());
        let file = fs::File::create_new(&path)?;
        if declared >= 1 << 20 {
            os::reserve(file.file(), declared.min(1 << 30));
        }
        let (digest, size) = Digest::copying(content.take(room + 1), Output(file)).map_err(damaged)?;
        if size < declared {
            return Err(ArchiveError::Damaged(format!("`{name}` ends early")));
        }
        self.count(size)?;
        os::set_mode(&path, if executable { 0o755 } else { 0o644 })?;
        self.add(name, Node::File(File { digest, size, executable, content: Content::Cached(path) }))
    }

    fn tar(&mut self, reader: impl Read) -> Result<(), ArchiveError> {
        let allowance = Cell::new(MAX_HEADER_BYTES);
        let mut archive = tar::Archive::new(Rationed { inner: reader, allowance: &allowance });
        for entry in archive.entries().map_err(damaged)? {
            let entry = entry.map_err(damaged)?;
            let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
            let target =
                entry.link_name_bytes().map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).unwrap_or_default();
            match entry.header().entry_type() {
                EntryType::Regular if name.ends_with('/') => self.add(&name, Node::Dir)?,
                EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
                    allowance.set(u64::MAX);
                    let executable = entry.header().mode().is_ok_and(|mode| mode & 0o111 != 0);
                    self.file(&name, entry.size(), executable, entry)?;
                }
                EntryType::Directory => self.add(&name, Node::Dir)?,
                EntryType::Symlink => self.add(&name, Node::Link(target))?,
                EntryType::Link => self.hard_link(&name, target)?,
                EntryType::Char | EntryType::Block | EntryType::Fifo => return Err(ArchiveError::Special(name)),
                _ => self.add("", Node::Dir)?,
            }
            allowance.set(MAX_HEADER_BYTES);
        }
        Ok(())
    }

    fn hard_link(&mut self, name: &str, target: String) -> Result<(), ArchiveError> {
        let inside = relpath::clean(&target).filter(|_| !target.starts_with('/'));
        let file = inside
            .and_then(|path| self.tree.file(&path).cloned())
            .ok_or(TreeError::LinkEscapes { path: name.to_owned(), target })?;
        self.count(file.size)?;
        self.add(name, Node::File(file))
    }

    fn zip(&mut self, file: std::fs::File) -> Result<(), ArchiveError> {
        let broken = |error: zip::result::ZipError| ArchiveError::Damaged(error.to_string());
        let mut archive = zip::ZipArchive::new(BufReader::with_capacity(32 << 10, file)).map_err(broken)?;
        if archive.len() > MAX_ENTRIES {
            return Err(ArchiveError::TooManyEntries);
        }
        if archive.decompressed_size().is_some_and(|size| size > u128::from(MAX_UNPACKED_BYTES)) {
            return Err(ArchiveError::TooLarge);
        }
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(broken)?;
            // Some Windows tools write backslashes between directories.
            let name = entry.name().map_err(broken)?.replace('\\', "/");
            if entry.is_symlink() {
                let mut target = String::new();
                entry.take(MAX_PATH as u64 + 1).read_to_string(&mut target).map_err(damaged)?;
                self.add(&name, Node::Link(target))?;
            } else if name.ends_with('/') {
                self.add(&name, Node::Dir)?;
            } else {
                self.file(&name, entry.size(), entry.unix_mode().is_some_and(|mode| mode & 0o111 != 0), entry)?;
            }
        }
        Ok(())
    }
}
