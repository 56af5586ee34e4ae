//! Files and signals on Linux, macOS and the BSDs.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::SystemTime;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

/// Whether files have an execute bit.
pub const HAS_MODES: bool = true;

/// Whether any user may make a symbolic link.
pub const HAS_LINKS: bool = true;

/// The signals that ask a process to stop.
const STOP_SIGNALS: [i32; 3] = [SIGINT, SIGTERM, SIGHUP];

static CAUGHT_SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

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

/// Whether this is a plain file that is known to have no other name.
pub(crate) fn is_lone_file(metadata: &Metadata) -> bool {
    metadata.is_file() && metadata.nlink() == 1
}

/// A number that stays with a file when it is renamed.
pub fn file_id(metadata: &Metadata) -> Option<u64> {
    Some(metadata.ino())
}

/// What tells a directory from a later one at the same path: its number, and when it was made.
pub fn identity(dir: &Path) -> io::Result<(u64, Option<SystemTime>)> {
    Ok((dir.metadata()?.ino(), born(dir)))
}

/// With musl, the standard library does not ask the kernel for this time.
#[cfg(target_os = "linux")]
fn born(path: &Path) -> Option<SystemTime> {
    use rustix::fs::{AtFlags, CWD, StatxFlags, statx};

    let found = statx(CWD, path, AtFlags::empty(), StatxFlags::BTIME).ok()?;
    let is_kept = StatxFlags::from_bits_truncate(found.stx_mask).contains(StatxFlags::BTIME);
    let time = is_kept.then_some(found.stx_btime)?;
    let since_epoch = std::time::Duration::new(time.tv_sec.try_into().ok()?, time.tv_nsec);
    SystemTime::UNIX_EPOCH.checked_add(since_epoch)
}

#[cfg(not(target_os = "linux"))]
fn born(path: &Path) -> Option<SystemTime> {
    path.metadata().ok()?.created().ok()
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

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs_err::rename(from, to)
}

/// Renames a program over another, which may be running.
pub fn replace_program(from: &Path, to: &Path) -> io::Result<()> {
    rename(from, to)
}

/// Whether a rename that failed so may still be done by copying. An overlay file system refuses to rename a
/// directory of a lower layer, as if it were on another device.
pub(crate) fn must_copy_to_rename(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::CrossesDevices
}

/// Removes a file or a link.
pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    fs_err::remove_file(path)
}

/// Removes an empty directory.
pub(crate) fn remove_dir(path: &Path) -> io::Result<()> {
    fs_err::remove_dir(path)
}

/// Deletes the programs that were still running when they were removed. Here that could be done at once.
pub fn sweep_removed_programs() {}

/// Sets a file's modification time to now, even while it runs.
pub fn touch(path: &Path) -> io::Result<()> {
    File::open(path)?.set_modified(std::time::SystemTime::now())
}

/// The endings that make a name on `PATH` into a program's file name.
pub(crate) fn program_endings(_: &plugset_manifest::Environment) -> Vec<String> {
    vec![String::new()]
}

/// A handle that a directory can be locked through; `None` if there can be none.
pub(crate) fn open_for_lock(dir: &Path) -> io::Result<Option<File>> {
    Ok(Some(fs_err::File::open(dir)?.into_file()))
}

/// Whether an error in locking says only that the file system has no such locks, as some on a network do not.
pub(crate) fn lacks_locks(_: &io::Error) -> bool {
    true
}

/// Lets go of a directory's lock. `tidy` may remove the directory, which nobody else is then using.
pub(crate) fn unlock_dir(handle: File, _dir: &Path, tidy: impl FnOnce()) {
    tidy();
    drop(handle);
}

/// The first signal sets `requested`, and a second one ends the process.
pub(crate) fn catch_stop_signals(requested: &Arc<AtomicBool>) {
    for signal in STOP_SIGNALS {
        let _ = flag::register_conditional_default(signal, requested.clone());
        let _ = flag::register_usize(signal, CAUGHT_SIGNAL.clone(), signal as usize);
        let _ = flag::register(signal, requested.clone());
    }
}

pub(crate) fn end_by_signal() {
    let signal = CAUGHT_SIGNAL.load(Ordering::SeqCst);
    let _ = signal_hook::low_level::emulate_default_handler(signal as i32);
}
