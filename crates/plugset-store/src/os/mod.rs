//! Everything in this crate that differs between operating systems.

#[cfg(target_os = "linux")]
mod mapped;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(target_os = "linux")]
pub(crate) use mapped::read_mapped;
#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// Only Linux can keep a mapped file from being cut short, so nothing is mapped here.
#[cfg(not(target_os = "linux"))]
pub(crate) fn read_mapped(_: &std::path::Path, _: impl FnMut(&[u8])) -> std::io::Result<u64> {
    Ok(0)
}

/// Claims a new file's disk space in one step, which on ext4 nearly halves the cost of writing it. Only a hint.
pub(crate) fn reserve(_file: &std::fs::File, _bytes: u64) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fallocate(_file, rustix::fs::FallocateFlags::KEEP_SIZE, 0, _bytes);
}
