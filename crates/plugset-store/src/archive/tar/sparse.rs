//! Sparse files, which are stored without their holes, and with a map of where the rest belongs.

use std::io::{self, Read};
use std::ops::Range;

use ::tar::{EntryType, GnuExtSparseHeader, GnuSparseHeader, Header};

use super::pax::{Records, decimal};
use super::{BLOCK, Reader, invalid};

/// The parts of a file that are stored, in order and within its size.
pub(super) struct Map {
    parts: Vec<Range<u64>>,
    size: u64,
}

fn bad_map() -> io::Error {
    invalid("the map of a sparse file does not fit its data")
}

impl Map {
    /// A file with no holes.
    pub(super) fn whole(size: u64) -> Self {
        Self {
            parts: std::iter::once(0..size).collect(),
            size,
        }
    }

    /// Checks `numbers`, an offset and a length for each part, against the bytes that the archive has `stored`.
    fn new(numbers: &[u64], size: u64, stored: u64) -> io::Result<Self> {
        let (pairs, []) = numbers.as_chunks::<2>() else {
            return Err(bad_map());
        };
        let (mut parts, mut end, mut total) = (Vec::new(), 0, 0);
        for &[offset, length] in pairs {
            if offset < end || offset > size || length > size - offset {
                return Err(bad_map());
            }
            end = offset + length;
            total += length;
            parts.push(offset..end);
        }
        if total == stored {
            Ok(Self { parts, size })
        } else {
            Err(bad_map())
        }
    }

    pub(super) fn size(&self) -> u64 {
        self.size
    }
}

impl<R: Read> Reader<R> {
    /// The map of an entry that takes `stored` bytes of the archive.
    pub(super) fn map(
        &mut self,
        header: &Header,
        records: &Records,
        stored: u64,
    ) -> io::Result<Map> {
        if header.entry_type() == EntryType::GNUSparse {
            return self.old_gnu_map(header, stored);
        }
        let has_map = records
            .get("GNU.sparse.map")
            .or(records.get("GNU.sparse.numblocks"))
            .is_some();
        let (numbers, map_bytes) = match (
            records.get("GNU.sparse.major"),
            records.get("GNU.sparse.minor"),
        ) {
            (None, None) if !has_map => return Ok(Map::whole(stored)),
            (None, None) | (Some(b"0"), Some(b"0" | b"1")) => (numbers_in_records(records)?, 0),
            (Some(b"1"), Some(b"0")) => self.numbers_before_data()?,
            _ => return Err(invalid("a sparse file is in an unknown format")),
        };
        let size = records
            .number("GNU.sparse.size")?
            .or(records.number("GNU.sparse.realsize")?);
        Map::new(
            &numbers,
            size.unwrap_or(stored),
            stored.checked_sub(map_bytes).ok_or_else(bad_map)?,
        )
    }

    /// Type `S`: the map starts in the header, and goes on in blocks of its own.
    fn old_gnu_map(&mut self, header: &Header, stored: u64) -> io::Result<Map> {
        let gnu = header.as_gnu().ok_or_else(bad_map)?;
        let mut numbers = numbers_in_slots(&gnu.sparse)?;
        let mut goes_on = gnu.is_extended();
        while goes_on {
            let mut block = GnuExtSparseHeader::new();
            block
                .as_mut_bytes()
                .copy_from_slice(&self.read_exactly(BLOCK as u64)?);
            numbers.extend(numbers_in_slots(block.sparse())?);
            goes_on = block.is_extended();
        }
        Map::new(&numbers, gnu.real_size()?, stored)
    }

    /// Format 1.0: the data starts with the count of parts and the map, a number a line, in whole blocks.
    /// Also gives the bytes that these blocks took.
    fn numbers_before_data(&mut self) -> io::Result<(Vec<u64>, u64)> {
        let (mut numbers, mut line, mut taken) = (Vec::new(), Vec::new(), 0);
        loop {
            taken += BLOCK as u64;
            for byte in self.read_exactly(BLOCK as u64)? {
                if byte != b'\n' {
                    line.push(byte);
                    continue;
                }
                numbers.push(decimal(&std::mem::take(&mut line))?);
                if numbers[0].checked_mul(2) == Some(numbers.len() as u64 - 1) {
                    return Ok((numbers.split_off(1), taken));
                }
            }
        }
    }
}

fn numbers_in_slots(slots: &[GnuSparseHeader]) -> io::Result<Vec<u64>> {
    let mut numbers = Vec::new();
    for slot in slots.iter().take_while(|slot| !slot.is_empty()) {
        numbers.extend([slot.offset()?, slot.length()?]);
    }
    Ok(numbers)
}

/// Format 0.0 has a record for each number, and 0.1 has one record with them all.
fn numbers_in_records(records: &Records) -> io::Result<Vec<u64>> {
    let mut numbers = Vec::new();
    for (offset, length) in records
        .all("GNU.sparse.offset")
        .zip(records.all("GNU.sparse.numbytes"))
    {
        numbers.extend([decimal(offset)?, decimal(length)?]);
    }
    if let Some(list) = records.get("GNU.sparse.map").filter(|_| numbers.is_empty()) {
        numbers = list
            .split(|byte| *byte == b',')
            .map(decimal)
            .collect::<io::Result<_>>()?;
    }
    let count = records.number("GNU.sparse.numblocks")?;
    if count == Some(numbers.len() as u64 / 2) {
        Ok(numbers)
    } else {
        Err(bad_map())
    }
}

/// Reads a file through its map. It ends early if the archive does.
pub(super) struct Expanded<'a, R> {
    /// The parts that have not been read to their end.
    parts: &'a [Range<u64>],
    size: u64,
    position: u64,
    stored: R,
}

impl<'a, R> Expanded<'a, R> {
    pub(super) fn new(map: &'a Map, stored: R) -> Self {
        Self {
            parts: &map.parts,
            size: map.size,
            position: 0,
            stored,
        }
    }
}

impl<R: Read> Read for Expanded<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self
            .parts
            .first()
            .is_some_and(|part| part.end <= self.position)
        {
            self.parts = &self.parts[1..];
        }
        let next = self.parts.first().cloned().unwrap_or(self.size..self.size);
        let count = if next.contains(&self.position) {
            self.stored
                .by_ref()
                .take(next.end - self.position)
                .read(buffer)?
        } else {
            io::repeat(0)
                .take(next.start - self.position)
                .read(buffer)?
        };
        self.position += count as u64;
        Ok(count)
    }
}
