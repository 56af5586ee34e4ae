//! The compression around a tar, and inside a zip.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;
use flate2::{Crc, Decompress, FlushDecompress, Status};
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

/// The most memory that an xz stream may ask for. `xz -9` needs 65 MiB.
const MAX_XZ_KIB: u32 = 256 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Gzip,
    Xz,
    Bzip2,
    Zstd,
}

impl Method {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => Some(Self::Bzip2),
            [0x28, 0xB5, 0x2F, 0xFD, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub(super) fn decoder<'a>(self, packed: impl BufRead + 'a) -> Box<dyn Read + 'a> {
        match self {
            Self::Gzip => Box::new(Members(Some(GzDecoder::new(packed)))),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(
                packed, true, MAX_XZ_KIB,
            )),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Zstd => Box::new(Frames {
                rest: Some(packed),
                frame: None,
            }),
        }
    }
}

/// Reads gzip members. Like gzip itself, it takes whatever else follows the last one for the end.
struct Members<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !buffer.is_empty()) {
            match member.read(buffer)? {
                0 if matches!(member.get_mut().fill_buf()?, [0x1F] | [0x1F, 0x8B, ..]) => {
                    self.0 = self
                        .0
                        .take()
                        .map(|ended| GzDecoder::new(ended.into_inner()));
                }
                0 => self.0 = None,
                count => return Ok(count),
            }
        }
        Ok(0)
    }
}

/// Reads zstd frames, one after another, and checks each that has a checksum.
struct Frames<R: Read> {
    rest: Option<R>,
    frame: Option<StreamingDecoder<R, FrameDecoder>>,
}

impl<R: BufRead> Read for Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            if let Some(mut rest) = self.rest.take()
                && !rest.fill_buf()?.is_empty()
            {
                self.frame = Some(StreamingDecoder::new(rest).map_err(io::Error::other)?);
            }
            let Some(frame) = &mut self.frame else { break };
            let count = frame.read(buffer)?;
            if count > 0 {
                return Ok(count);
            }
            let given = frame.decoder.get_checksum_from_data();
            if given.is_some() && given != frame.decoder.get_calculated_checksum() {
                return Err(io::Error::other("a frame has a wrong checksum"));
            }
            self.rest = self.frame.take().map(StreamingDecoder::into_inner);
        }
        Ok(0)
    }
}

/// One state and one buffer for all the entries of a zip. A new state for each would be an aligned allocation
/// among many small ones, which glibc fails to reuse: 20,000 entries then take hundreds of megabytes.
pub(super) struct Inflater {
    state: Decompress,
    input: Vec<u8>,
}

impl Default for Inflater {
    fn default() -> Self {
        Self {
            state: Decompress::new(false),
            input: vec![0; 64 << 10],
        }
    }
}

impl Inflater {
    /// The content of an entry. Reading it to its end fails unless it has this checksum.
    pub(super) fn entry<R: Read>(&mut self, is_deflated: bool, crc32: u32, raw: R) -> Entry<'_, R> {
        self.state.reset(false);
        Entry {
            inflater: is_deflated.then_some(self),
            raw,
            unread: 0..0,
            has_ended: false,
            crc: Crc::new(),
            crc32,
        }
    }
}

pub(super) struct Entry<'a, R> {
    inflater: Option<&'a mut Inflater>,
    raw: R,
    /// The part of the inflater's input that it has not taken yet.
    unread: std::ops::Range<usize>,
    has_ended: bool,
    crc: Crc,
    crc32: u32,
}

impl<R: Read> Entry<'_, R> {
    fn next(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(Inflater { state, input }) = self.inflater.as_deref_mut() else {
            return self.raw.read(buffer);
        };
        while !self.has_ended {
            if self.unread.is_empty() {
                self.unread = 0..self.raw.read(input)?;
            }
            let (taken_before, given_before) = (state.total_in(), state.total_out());
            let status =
                state.decompress(&input[self.unread.clone()], buffer, FlushDecompress::None)?;
            let (taken, given) = (
                state.total_in() - taken_before,
                state.total_out() - given_before,
            );
            self.unread.start += taken as usize;
            // With no progress the input has run out, and the checksum tells whether that was too early.
            self.has_ended = status == Status::StreamEnd || (taken == 0 && given == 0);
            if given > 0 {
                return Ok(given as usize);
            }
        }
        Ok(0)
    }
}

impl<R: Read> Read for Entry<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        let count = self.next(buffer)?;
        self.crc.update(&buffer[..count]);
        if count == 0 && self.crc.sum() != self.crc32 {
            return Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "a file in it has a wrong checksum",
            ));
        }
        Ok(count)
    }
}
