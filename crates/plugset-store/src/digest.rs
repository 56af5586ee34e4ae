//! SHA-256, which pins downloads, and BLAKE3, which recognises the files that plugset placed.

use std::fmt;
use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

/// The size of the buffers that bulk data moves through.
pub(crate) const CHUNK: usize = 128 << 10;

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

pub fn sha256_of(reader: impl Read) -> io::Result<String> {
    let mut hashed = Sha256Stream::new(io::sink());
    copy(reader, &mut hashed)?;
    Ok(hashed.hex())
}

/// Like `io::copy`, in pieces that end on multiples of a power of two. BLAKE3 hashes such pieces side by side, and the
/// kernel writes them as whole pages.
pub fn copy(mut reader: impl Read, mut writer: impl Write) -> io::Result<u64> {
    const PIECE: usize = 2 * CHUNK;
    /// Most files are no larger, and clearing a whole piece for each would cost more than the copy.
    const FIRST: usize = 16 << 10;
    const PAGE: usize = 4 << 10;
    let mut total = 0;
    let mut pass_on = |buffer: &mut [u8]| {
        let count = fill(&mut reader, buffer)?;
        writer.write_all(&buffer[..count])?;
        total += count as u64;
        io::Result::Ok(count == buffer.len())
    };
    if pass_on(&mut [0; FIRST])? {
        let mut room = vec![0; PIECE + PAGE];
        // The kernel copies up to a quarter faster when both sides start on a page.
        let start = room.as_ptr().addr().wrapping_neg() % PAGE;
        let buffer = &mut room[start..][..PIECE];
        let mut has_more = pass_on(&mut buffer[FIRST..])?;
        while has_more {
            has_more = pass_on(buffer)?;
        }
    }
    Ok(total)
}

/// Reads until the buffer is full or the input ends, and says how much came.
pub(crate) fn fill(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// Hashes what is read from, or written to, the stream inside it.
pub struct Sha256Stream<T> {
    inner: T,
    hasher: Sha256,
}

impl<T> Sha256Stream<T> {
    pub fn new(inner: T) -> Self {
        Self {
            inner,
            hasher: Sha256::new(),
        }
    }

    /// The digest of the bytes so far.
    pub fn hex(&self) -> String {
        hex::encode(self.hasher.clone().finalize())
    }

    pub fn into_inner(self) -> T {
        self.inner
    }
}

impl<T: Read> Read for Sha256Stream<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.hasher.update(&buffer[..count]);
        Ok(count)
    }
}

impl<T: Write> Write for Sha256Stream<T> {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        let count = self.inner.write(buffer)?;
        self.hasher.update(&buffer[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// The BLAKE3 digest of a file's content.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Digest(pub(crate) [u8; 32]);

impl Digest {
    pub fn of(bytes: impl AsRef<[u8]>) -> Self {
        Self(blake3::hash(bytes.as_ref()).into())
    }

    /// Copies `reader` to `writer`, and gives the digest and size of what passed.
    pub fn copying(reader: impl Read, writer: impl Write) -> io::Result<(Self, u64)> {
        let mut hashed = Blake3Writer {
            inner: writer,
            hasher: blake3::Hasher::new(),
        };
        let size = copy(reader, &mut hashed)?;
        Ok((Self(hashed.hasher.finalize().into()), size))
    }

    /// Enough of the digest to name a file by.
    pub fn short(&self) -> String {
        hex::encode(&self.0[..16])
    }
}

struct Blake3Writer<W> {
    inner: W,
    hasher: blake3::Hasher,
}

impl<W: Write> Write for Blake3Writer<W> {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        self.inner.write_all(buffer)?;
        self.hasher.update(buffer);
        Ok(buffer.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&blake3::Hash::from(self.0).to_hex())
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<Digest> for String {
    fn from(digest: Digest) -> Self {
        digest.to_string()
    }
}

impl TryFrom<String> for Digest {
    type Error = blake3::HexError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Ok(Self(blake3::Hash::from_hex(text)?.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_is_whole_wherever_the_input_pauses_or_ends() {
        let bytes: Vec<u8> = (0..600_000_u32).map(|at| (at % 251) as u8).collect();
        let edges = [16 << 10, 2 * CHUNK, 4 * CHUNK];
        let near_edges = edges
            .into_iter()
            .flat_map(|edge| [edge - 1, edge, edge + 1]);
        for size in near_edges.chain([0, 1]) {
            let (input, mut output) = (&bytes[..size], Vec::new());
            let (first, rest) = input.split_at(size / 3);
            let copied = Digest::copying(first.chain(rest), &mut output).unwrap();
            assert_eq!(copied, (Digest::of(input), size as u64));
            assert!(output == input, "{size} bytes");
        }
    }
}
