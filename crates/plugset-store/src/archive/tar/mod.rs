//! Reads the entries of a tar stream as Go's `archive/tar` does, which is what the hosts use.
//!
//! The `tar` crate decodes the fields of a header. Its iterator is not used, because it knows no pax sparse
//! files and misreads the pax records that follow a value with a line break, such as an extended attribute.

mod pax;
mod sparse;

use std::io::{self, Read};

use ::tar::{EntryType, Header};

use pax::Records;
use sparse::{Expanded, Map};

const BLOCK: usize = 512;
/// The most that the headers of one entry may take, because they are held in memory.
const MAX_HEADER_BYTES: u64 = 1 << 20;

pub(super) enum Kind {
    File,
    Dir,
    Symlink,
    HardLink,
    /// A device or a pipe.
    Special,
    /// A global pax header or a volume label, which describes the archive and is no file.
    Label,
    Unknown(u8),
}

pub(super) struct Entry {
    pub kind: Kind,
    pub name: Vec<u8>,
    pub target: Vec<u8>,
    pub executable: bool,
    map: Map,
}

impl Entry {
    /// The size of the content, with its holes.
    pub(super) fn size(&self) -> u64 {
        self.map.size()
    }
}

/// What the headers before an entry's own say of it.
#[derive(Default)]
struct Extensions {
    records: Records,
    long_name: Option<Vec<u8>>,
    long_target: Option<Vec<u8>>,
}

pub(super) struct Reader<R> {
    stream: R,
    /// How much more the headers of the present entry may take.
    allowance: u64,
    /// The bytes between the present entry's content and the next header.
    padding: u64,
    has_end_marker: bool,
}

fn invalid(message: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message)
}

fn padding_after(size: u64) -> u64 {
    size.wrapping_neg() % BLOCK as u64
}

fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| *byte == 0)
}

/// Whether the block has its own checksum. Some old programs summed signed bytes.
fn is_header(block: &[u8; BLOCK]) -> bool {
    let mut summed = *block;
    summed[148..156].fill(b' ');
    let unsigned: i64 = summed.iter().map(|byte| i64::from(*byte)).sum();
    let signed: i64 = summed
        .iter()
        .map(|byte| i64::from(byte.cast_signed()))
        .sum();
    Header::from_byte_slice(block)
        .cksum()
        .is_ok_and(|recorded| [unsigned, signed].contains(&recorded.into()))
}

/// Whether a stream that starts with the block `head` is a tar.
pub(crate) fn is_tar(head: &[u8]) -> bool {
    <&[u8; BLOCK]>::try_from(head).is_ok_and(|block| is_blank(block) || is_header(block))
}

fn size_field(header: &Header) -> io::Result<u64> {
    if is_blank(&header.as_old().size) {
        Ok(0)
    } else {
        header.entry_size()
    }
}

fn before_nul(mut bytes: Vec<u8>) -> Option<Vec<u8>> {
    bytes.truncate(memchr::memchr(0, &bytes).unwrap_or(bytes.len()));
    Some(bytes).filter(|bytes| !bytes.is_empty())
}

fn kind_of(header: &Header, name: &[u8]) -> Kind {
    match header.entry_type().as_byte() {
        b'0' if name.ends_with(b"/") => Kind::Dir,
        b'0' | b'7' | b'S' => Kind::File,
        b'1' => Kind::HardLink,
        b'2' => Kind::Symlink,
        b'3' | b'4' | b'6' => Kind::Special,
        // An incremental archive has `D` for a directory.
        b'5' | b'D' => Kind::Dir,
        b'g' | b'V' => Kind::Label,
        other => Kind::Unknown(other),
    }
}

impl<R: Read> Reader<R> {
    pub(super) fn new(stream: R) -> Self {
        Self {
            stream,
            allowance: 0,
            padding: 0,
            has_end_marker: false,
        }
    }

    /// Whether the entries ended with a blank block, and not merely with the stream.
    pub(super) fn has_end_marker(&self) -> bool {
        self.has_end_marker
    }

    /// The next entry. The [`Self::content`] of the one before must have been read to its end.
    pub(super) fn next_entry(&mut self) -> io::Result<Option<Entry>> {
        self.allowance = MAX_HEADER_BYTES;
        // Some programs do not pad their last entry.
        self.read_up_to(self.padding)?;
        let Some(mut header) = self.header()? else {
            return Ok(None);
        };
        let mut extensions = Extensions::default();
        loop {
            match header.entry_type() {
                EntryType::XHeader => {
                    extensions.records = Records::parse(&self.extension(&header)?)?
                }
                EntryType::GNULongName => {
                    extensions.long_name = before_nul(self.extension(&header)?)
                }
                EntryType::GNULongLink => {
                    extensions.long_target = before_nul(self.extension(&header)?)
                }
                _ => return self.entry(&header, extensions).map(Some),
            }
            header = match self.header()? {
                Some(next) if next.entry_type() != EntryType::XGlobalHeader => next,
                _ => return Err(invalid("an extended header is not followed by its entry")),
            };
        }
    }

    /// The bytes of the entry that was read last, with zeros in its holes.
    pub(super) fn content<'a>(&'a mut self, entry: &'a Entry) -> impl Read + 'a {
        Expanded::new(&entry.map, &mut self.stream)
    }

    fn entry(&mut self, header: &Header, extensions: Extensions) -> io::Result<Entry> {
        let Extensions {
            records,
            long_name,
            long_target,
        } = extensions;
        let recorded = |key: &str| records.get(key).map(<[u8]>::to_vec);
        let name = recorded("GNU.sparse.name")
            .or(long_name)
            .or_else(|| recorded("path"));
        let name = name.unwrap_or_else(|| header.path_bytes().into_owned());
        let target = long_target.or_else(|| recorded("linkpath"));
        let target =
            target.unwrap_or_else(|| header.link_name_bytes().unwrap_or_default().into_owned());

        // Links, devices and directories have no data, whatever size they claim.
        let has_data = !matches!(header.entry_type().as_byte(), b'1'..=b'6');
        let stored = match records.number("size")? {
            _ if !has_data => 0,
            Some(size) => size,
            None => size_field(header)?,
        };
        self.padding = padding_after(stored);
        let map = if has_data {
            self.map(header, &records, stored)?
        } else {
            Map::whole(0)
        };
        let executable = header.mode().is_ok_and(|mode| mode & 0o111 != 0);
        Ok(Entry {
            kind: kind_of(header, &name),
            name,
            target,
            executable,
            map,
        })
    }

    /// The next header, or nothing at the end of the archive.
    fn header(&mut self) -> io::Result<Option<Header>> {
        let bytes = self.read_up_to(BLOCK as u64)?;
        if is_blank(&bytes) {
            self.has_end_marker = !bytes.is_empty();
            if !is_blank(&self.read_up_to(BLOCK as u64)?) {
                return Err(invalid("a header in the middle is blank"));
            }
            return Ok(None);
        }
        let block =
            <[u8; BLOCK]>::try_from(bytes).map_err(|_| invalid("it ends within a header"))?;
        if !is_header(&block) {
            return Err(invalid("a header has the wrong checksum"));
        }
        Ok(Some(Header::from_byte_slice(&block).clone()))
    }

    /// The data of a header that extends the next one.
    fn extension(&mut self, header: &Header) -> io::Result<Vec<u8>> {
        let size = size_field(header)?;
        let data = self.read_exactly(size)?;
        self.read_exactly(padding_after(size))?;
        Ok(data)
    }

    fn read_exactly(&mut self, size: u64) -> io::Result<Vec<u8>> {
        let bytes = self.read_up_to(size)?;
        if bytes.len() as u64 == size {
            Ok(bytes)
        } else {
            Err(invalid("it ends within a header"))
        }
    }

    fn read_up_to(&mut self, size: u64) -> io::Result<Vec<u8>> {
        let too_large = || invalid("an entry's headers are larger than the limit of 1 MiB");
        self.allowance = self.allowance.checked_sub(size).ok_or_else(too_large)?;
        let mut bytes = Vec::with_capacity(size as usize);
        self.stream.by_ref().take(size).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests;
