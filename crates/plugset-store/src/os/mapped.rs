//! Reads a file where Linux already has it in memory, which spares copying it.
//!
//! A mapped file ends the process with `SIGBUS` if it is cut short or its disk fails. So it is mapped only under a
//! lease, which makes any writer wait, and only the pages that are in memory are touched.

#![allow(unsafe_code, reason = "mapping a file has no safe interface")]

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;

use memmap2::{Mmap, UncheckedAdvice};

/// How much of a file counts towards the memory of this process at a time.
const WINDOW: usize = 4 << 20;
const SMALLEST_PAGE: usize = 4 << 10;
/// The `libc` crate lacks it.
const F_SETSIG: libc::c_int = 10;

/// Hands `each` as much of the start of the file as can be mapped, which may be nothing, and says how much that was.
pub(crate) fn read_mapped(path: &Path, mut each: impl FnMut(&[u8])) -> io::Result<u64> {
    let file = File::open(path)?;
    if !take_lease(&file) {
        return Ok(0);
    }
    // SAFETY: the lease keeps the file as it is until it is closed, and the map is dropped before that.
    let Ok(map) = (unsafe { Mmap::map(&file) }) else {
        return Ok(0);
    };
    let mut done = 0;
    for window in map.chunks(WINDOW).take_while(|window| is_in_memory(window)) {
        each(window);
        // SAFETY: the pages of a shared map that is only read come back with the same content.
        let _ =
            unsafe { map.unchecked_advise_range(UncheckedAdvice::DontNeed, done, window.len()) };
        done += window.len();
    }
    Ok(done as u64)
}

/// It fails if the file is another user's or is open for writing, or if the file system has no leases.
fn take_lease(file: &File) -> bool {
    // SAFETY: both commands take a number, and the file is open.
    let set =
        |command, value: libc::c_int| unsafe { libc::fcntl(file.as_raw_fd(), command, value) };
    // A waiting writer is announced by a signal. The usual one would end the process, and this one is ignored.
    set(F_SETSIG, libc::SIGURG) == 0 && set(libc::F_SETLEASE, libc::F_RDLCK) == 0
}

fn is_in_memory(window: &[u8]) -> bool {
    // With larger pages fewer of these are written, and the others count as present.
    let mut pages = vec![1_u8; window.len().div_ceil(SMALLEST_PAGE)];
    let start = window.as_ptr().cast_mut().cast();
    // SAFETY: it writes only to `pages`, which has a byte for each page of the window.
    let status = unsafe { libc::mincore(start, window.len(), pages.as_mut_ptr()) };
    status == 0 && pages.iter().all(|page| page & 1 == 1)
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::OpenOptionsExt;

    use super::*;

    fn large_file() -> (tempfile::TempPath, Vec<u8>) {
        let content = b"seven b".repeat(WINDOW / 3);
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        std::fs::write(&path, &content).unwrap();
        (path, content)
    }

    #[test]
    #[ignore = "needs a file system with leases"]
    fn a_file_cannot_be_cut_short_while_it_is_mapped() {
        let ((path, content), mut seen) = (large_file(), Vec::new());
        let mut cutting = File::options();
        cutting
            .write(true)
            .truncate(true)
            .custom_flags(libc::O_NONBLOCK);
        let size = read_mapped(&path, |window| {
            let refusal = cutting.open(&path).unwrap_err();
            assert_eq!(refusal.kind(), io::ErrorKind::WouldBlock);
            seen.extend_from_slice(window);
        });
        assert_eq!(size.unwrap(), content.len() as u64);
        assert!(seen == content);
        cutting.open(&path).unwrap();
    }

    #[test]
    fn a_file_that_is_open_for_writing_is_not_mapped() {
        let (path, _) = large_file();
        let _writer = File::options().write(true).open(&path).unwrap();
        assert_eq!(read_mapped(&path, |_| {}).unwrap(), 0);
    }

    #[test]
    #[ignore = "needs a file system with leases"]
    fn it_stops_before_what_is_not_in_memory() {
        let (path, _) = large_file();
        let writer = File::options().write(true).open(&path).unwrap();
        // The hole at its end has never been read.
        writer.set_len(64 * WINDOW as u64).unwrap();
        drop(writer);
        assert_eq!(read_mapped(&path, |_| {}).unwrap(), 2 * WINDOW as u64);
    }
}
