//! Everything in this crate that differs between operating systems.

pub use imp::*;

/// Claims a new file's disk space in one step, which on ext4 nearly halves the cost of writing it. Only a hint.
pub(crate) fn reserve(_file: &std::fs::File, _bytes: u64) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fallocate(_file, rustix::fs::FallocateFlags::KEEP_SIZE, 0, _bytes);
}

#[cfg(unix)]
mod imp {
    use std::fs::{Metadata, Permissions};
    use std::io;
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::path::Path;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, AtomicUsize};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    /// Whether files have an execute bit.
    pub const HAS_MODES: bool = true;

    pub fn is_executable(metadata: &Metadata) -> bool {
        metadata.mode() & 0o111 != 0
    }

    /// The permission bits.
    pub fn mode(metadata: &Metadata) -> u32 {
        metadata.mode() & 0o777
    }

    /// Sets the permission bits, whatever the umask.
    pub fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
        fs_err::set_permissions(path, Permissions::from_mode(mode))
    }

    /// Whether the file belongs to the user who runs this.
    pub fn is_own(metadata: &Metadata) -> bool {
        metadata.uid() == rustix::process::geteuid().as_raw()
    }

    /// A number that stays with a file when it is renamed.
    pub fn file_id(metadata: &Metadata) -> Option<u64> {
        Some(metadata.ino())
    }

    /// Numbers that change whenever a file is written, even if its modification time is put back.
    pub(crate) fn change_marks(metadata: &Metadata) -> [u64; 4] {
        [
            metadata.dev(),
            metadata.ino(),
            metadata.ctime() as u64,
            metadata.ctime_nsec() as u64,
        ]
    }

    /// Text that differs after each start of the machine, where the system has it.
    pub(crate) fn boot_id() -> String {
        std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default()
    }

    pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
        fs_err::os::unix::fs::symlink(target, link)
    }

    /// Swaps two paths in one step. Fails where the system or file system cannot.
    pub fn exchange(a: &Path, b: &Path) -> io::Result<()> {
        #[cfg(any(target_os = "linux", target_vendor = "apple"))]
        return Ok(rustix::fs::renameat_with(
            rustix::fs::CWD,
            a,
            rustix::fs::CWD,
            b,
            rustix::fs::RenameFlags::EXCHANGE,
        )?);
        #[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
        Err(io::Error::other(format!(
            "cannot swap {} and {}",
            a.display(),
            b.display()
        )))
    }

    pub fn link_to_dir(target: &Path, link: &Path) -> io::Result<()> {
        symlink(target, link)
    }

    /// A handle that a directory can be locked through.
    pub(crate) fn open_for_lock(dir: &Path) -> io::Result<fs_err::File> {
        fs_err::File::open(dir)
    }

    /// The first signal sets `flag` and leaves its number in `last`. A second one ends the process.
    pub(crate) fn catch_signals(flag: &Arc<AtomicBool>, last: &Arc<AtomicUsize>) {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            // Without a handler the signal ends the process, which the journal also covers.
            let _ = signal_hook::flag::register_conditional_default(signal, flag.clone());
            let _ = signal_hook::flag::register_usize(signal, last.clone(), signal as usize);
            let _ = signal_hook::flag::register(signal, flag.clone());
        }
    }

    pub(crate) fn end_by_signal(signal: usize) {
        let _ = signal_hook::low_level::emulate_default_handler(signal as i32);
    }
}

#[cfg(not(unix))]
mod imp {
    use std::fs::Metadata;
    use std::io;
    use std::path::Path;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, AtomicUsize};

    pub const HAS_MODES: bool = false;

    pub fn is_executable(_: &Metadata) -> bool {
        false
    }

    pub fn mode(_: &Metadata) -> u32 {
        0o644
    }

    pub fn set_mode(_: &Path, _: u32) -> io::Result<()> {
        Ok(())
    }

    pub fn is_own(_: &Metadata) -> bool {
        true
    }

    pub fn file_id(_: &Metadata) -> Option<u64> {
        None
    }

    pub(crate) fn change_marks(_: &Metadata) -> [u64; 4] {
        [0; 4]
    }

    pub(crate) fn boot_id() -> String {
        String::new()
    }

    pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
        fs_err::os::windows::fs::symlink_file(target, link)
    }

    pub fn link_to_dir(target: &Path, link: &Path) -> io::Result<()> {
        fs_err::os::windows::fs::symlink_dir(target, link)
    }

    pub fn exchange(_: &Path, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn open_for_lock(dir: &Path) -> io::Result<fs_err::File> {
        fs_err::OpenOptions::new()
            .create(true)
            .append(true)
            .open(dir.join(".plugset.lock"))
    }

    pub(crate) fn catch_signals(_: &Arc<AtomicBool>, _: &Arc<AtomicUsize>) {}

    pub(crate) fn end_by_signal(_: usize) {}
}
