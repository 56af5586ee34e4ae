//! Checked access to a module's memory, and WASI's error numbers.

use std::io::{self, Write};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::wasm) enum Fault {
    Errno(u16),
    /// The module is to end with this code.
    Exit(i32),
}

pub(in crate::wasm) type Outcome<T = ()> = Result<T, Fault>;

pub(super) mod errno {
    use super::Fault::{self, Errno};

    pub const ACCES: Fault = Errno(2);
    pub const BADF: Fault = Errno(8);
    pub const EXIST: Fault = Errno(20);
    pub const FAULT: Fault = Errno(21);
    pub const ILSEQ: Fault = Errno(25);
    pub const INVAL: Fault = Errno(28);
    pub const IO: Fault = Errno(29);
    pub const ISDIR: Fault = Errno(31);
    pub const MFILE: Fault = Errno(33);
    pub const NOENT: Fault = Errno(44);
    pub const NOSPC: Fault = Errno(51);
    pub const NOSYS: Fault = Errno(52);
    pub const NOTDIR: Fault = Errno(54);
    pub const NOTEMPTY: Fault = Errno(55);
    pub const PERM: Fault = Errno(63);
    pub const PIPE: Fault = Errno(64);
    pub const SPIPE: Fault = Errno(70);
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::PermissionDenied => errno::ACCES,
            io::ErrorKind::AlreadyExists => errno::EXIST,
            io::ErrorKind::InvalidInput => errno::INVAL,
            io::ErrorKind::IsADirectory => errno::ISDIR,
            io::ErrorKind::NotFound => errno::NOENT,
            io::ErrorKind::StorageFull => errno::NOSPC,
            io::ErrorKind::NotADirectory => errno::NOTDIR,
            io::ErrorKind::DirectoryNotEmpty => errno::NOTEMPTY,
            io::ErrorKind::BrokenPipe => errno::PIPE,
            _ => errno::IO,
        }
    }
}

pub(in crate::wasm) struct Guest<'a>(pub &'a mut [u8]);

impl Guest<'_> {
    pub(super) fn bytes(&mut self, at: u64, length: u64) -> Outcome<&mut [u8]> {
        let range =
            || Some(usize::try_from(at).ok()?..usize::try_from(at.checked_add(length)?).ok()?);
        range()
            .and_then(|range| self.0.get_mut(range))
            .ok_or(errno::FAULT)
    }

    /// An integer of `width` bytes.
    pub(super) fn number(&mut self, at: u64, width: u64) -> Outcome<u64> {
        Ok(self
            .bytes(at, width)?
            .iter()
            .rev()
            .fold(0, |number, byte| number << 8 | u64::from(*byte)))
    }

    pub(super) fn put(&mut self, at: u64, bytes: &[u8]) -> Outcome {
        self.bytes(at, bytes.len() as u64)
            .map(|target| target.copy_from_slice(bytes))
    }

    pub(super) fn put_u32(&mut self, at: u64, number: u64) -> Outcome {
        self.put(at, &(number as u32).to_le_bytes())
    }

    pub(super) fn put_u64(&mut self, at: u64, number: u64) -> Outcome {
        self.put_words(at, &[number])
    }

    /// A structure, as the 64-bit words that it is made of.
    pub(super) fn put_words(&mut self, at: u64, words: &[u64]) -> Outcome {
        self.put(
            at,
            &words
                .iter()
                .flat_map(|word| word.to_le_bytes())
                .collect::<Vec<_>>(),
        )
    }

    pub(super) fn put_sizes(&mut self, strings: &[Vec<u8>], count: u64, size: u64) -> Outcome {
        self.put_u32(count, strings.len() as u64)?;
        self.put_u32(size, strings.iter().map(|each| each.len() as u64).sum())
    }

    pub(super) fn put_strings(
        &mut self,
        strings: &[Vec<u8>],
        mut pointers: u64,
        mut buffer: u64,
    ) -> Outcome {
        for string in strings {
            self.put_u32(pointers, buffer)?;
            self.put(buffer, string)?;
            (pointers, buffer) = (pointers + 4, buffer + string.len() as u64);
        }
        Ok(())
    }

    /// The address and length of each buffer in a list of them.
    fn buffers(&mut self, vectors: u64, count: u64) -> Outcome<Vec<(u64, u64)>> {
        let split = |pair: u64| (pair & u64::from(u32::MAX), pair >> 32);
        (0..count.min(1024))
            .map(|index| self.number(vectors.saturating_add(index * 8), 8).map(split))
            .collect()
    }

    /// The first buffer with room in it. A read may always fill less than it was given.
    pub(super) fn first_buffer(&mut self, vectors: u64, count: u64) -> Outcome<&mut [u8]> {
        let (at, length) = self
            .buffers(vectors, count)?
            .into_iter()
            .find(|(_, length)| *length > 0)
            .unwrap_or((0, 0));
        self.bytes(at, length)
    }

    /// Writes each buffer, and gives their total size.
    pub(super) fn write_buffers(
        &mut self,
        vectors: u64,
        count: u64,
        output: &mut dyn Write,
    ) -> Outcome<u64> {
        let buffers = self.buffers(vectors, count)?;
        for (at, length) in &buffers {
            output.write_all(self.bytes(*at, *length)?)?;
        }
        output.flush()?;
        Ok(buffers.iter().map(|(_, length)| length).sum())
    }
}
