//! Files and Ctrl-C on Windows, for a user with no privilege.
//!
//! Another process, such as a virus scanner, can hold up a rename for a moment. A running program can be renamed,
//! but not deleted or replaced.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::os::windows::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use plugset_manifest::{Environment, variables};
use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_DIR_NOT_EMPTY, ERROR_INVALID_FUNCTION, ERROR_LOCK_VIOLATION,
    ERROR_NOT_SUPPORTED, ERROR_SHARING_VIOLATION, STATUS_CONTROL_C_EXIT,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_SHARE_READ, FILE_SHARE_WRITE, FILE_WRITE_ATTRIBUTES,
};

use crate::digest::Digest;

pub const HAS_MODES: bool = false;

pub const HAS_LINKS: bool = false;

static CTRL_C_IS_FOR_CHILD: AtomicBool = AtomicBool::new(false);

/// How long another process is given to close a file that is in the way.
const PATIENCE: Duration = Duration::from_secs(3);
/// Windows cannot lock a directory, so this file in it is locked.
const LOCK_FILE: &str = ".plugset.lock";
/// Where a running program waits to be deleted.
const REMOVED_DIR: &str = ".plugset-removed";

const HELD_BY_ANOTHER: [u32; 3] = [
    ERROR_ACCESS_DENIED,
    ERROR_SHARING_VIOLATION,
    ERROR_LOCK_VIOLATION,
];

fn is_among(error: &io::Error, codes: &[u32]) -> bool {
    error
        .raw_os_error()
        .is_some_and(|code| codes.contains(&code.cast_unsigned()))
}

/// Repeats `attempt` for a while, as long as it fails with one of `codes`.
fn patiently<T>(codes: &[u32], mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            Err(error) if is_among(&error, codes) && start.elapsed() < PATIENCE => {
                std::thread::sleep((start.elapsed() / 4).max(Duration::from_millis(1)));
            }
            result => return result,
        }
    }
}

/// The error with what was being done. A file that is in use counts as one that may not be changed.
fn about(error: &io::Error, what: &str) -> io::Error {
    let kind = if is_among(error, &HELD_BY_ANOTHER) {
        io::ErrorKind::PermissionDenied
    } else {
        error.kind()
    };
    io::Error::new(kind, format!("failed to {what}: {error}"))
}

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

/// The standard library does not tell how many names a file has here.
pub(crate) fn is_lone_file(_: &Metadata) -> bool {
    false
}

pub fn file_id(_: &Metadata) -> Option<u64> {
    None
}

/// Where no time of creation is kept, as under Wine, that of the last change is given for it, which is of no use.
pub fn identity(dir: &Path) -> io::Result<(u64, Option<SystemTime>)> {
    let handle = winapi_util::Handle::from_path_any(dir)?;
    let number = winapi_util::file::information(handle)?.file_index();
    let found = dir.metadata()?;
    let is_known = found.creation_time() != found.last_write_time();
    Ok((number, found.created().ok().filter(|_| is_known)))
}

pub(crate) fn change_marks(metadata: &Metadata) -> [u64; 4] {
    [metadata.creation_time(), 0, 0, 0]
}

pub(crate) fn boot_id() -> String {
    String::new()
}

/// Needs a privilege, so only a root for another system, or a link that the user made, comes here.
pub fn symlink(target: &Path, link: &Path) -> io::Result<()> {
    let target: PathBuf = target.components().collect();
    if link.with_file_name(&target).is_dir() {
        fs_err::os::windows::fs::symlink_dir(target, link)?;
    } else {
        fs_err::os::windows::fs::symlink_file(target, link)?;
    }
    // Wine reports success, and makes nothing.
    fs_err::symlink_metadata(link).map(drop)
}

pub fn link_to_dir(target: &Path, link: &Path) -> io::Result<()> {
    junction::create(target, link).map_err(|error| {
        let _ = std::fs::remove_dir(link);
        about(&error, &format!("make the junction `{}`", link.display()))
    })
}

pub fn exchange(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    patiently(&HELD_BY_ANOTHER, || std::fs::rename(from, to)).map_err(|error| {
        about(
            &error,
            &format!("rename `{}` to `{}`", from.display(), to.display()),
        )
    })
}

pub fn replace_program(from: &Path, to: &Path) -> io::Result<()> {
    std::fs::rename(from, to).or_else(|_| remove_file(to).and_then(|()| rename(from, to)))
}

/// A directory cannot be renamed while a file in it is open.
pub(crate) fn must_copy_to_rename(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::CrossesDevices | io::ErrorKind::PermissionDenied
    )
}

pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    if fs_err::symlink_metadata(path)?.file_type().is_symlink_dir() {
        return remove_dir(path);
    }
    let attempt = || {
        std::fs::remove_file(path).or_else(|error| {
            let is_aside = is_among(&error, &HELD_BY_ANOTHER) && set_aside(path);
            if is_aside { Ok(()) } else { Err(error) }
        })
    };
    patiently(&HELD_BY_ANOTHER, attempt)
        .map_err(|error| about(&error, &format!("remove `{}`", path.display())))
}

/// A deleted file stays in its directory until the last process has closed it.
pub(crate) fn remove_dir(path: &Path) -> io::Result<()> {
    patiently(&[ERROR_SHARING_VIOLATION, ERROR_DIR_NOT_EMPTY], || {
        std::fs::remove_dir(path)
    })
    .map_err(|error| about(&error, &format!("remove `{}`", path.display())))
}

/// Moves a running program out of the way. It has to stay on its drive, which the temporary directory may not be on.
fn set_aside(path: &Path) -> bool {
    let name = Digest::of(format!("{path:?} {:?}", SystemTime::now())).short();
    let top_of_drive = path.ancestors().last().map(Path::to_owned);
    let mut places = std::iter::once(std::env::temp_dir()).chain(top_of_drive);
    places.any(|place| {
        let dir = place.join(REMOVED_DIR);
        sweep(&dir);
        std::fs::create_dir_all(&dir).is_ok() && std::fs::rename(path, dir.join(&name)).is_ok()
    })
}

fn sweep(dir: &Path) {
    if !crate::files::is_real_dir(dir) {
        return;
    }
    for path in crate::files::children(dir).unwrap_or_default() {
        let _ = std::fs::remove_file(path);
    }
    let _ = std::fs::remove_dir(dir);
}

pub fn sweep_removed_programs() {
    sweep(&std::env::temp_dir().join(REMOVED_DIR));
}

pub fn touch(path: &Path) -> io::Result<()> {
    OpenOptions::new()
        .access_mode(FILE_WRITE_ATTRIBUTES)
        .open(path)?
        .set_modified(SystemTime::now())
}

pub(crate) fn program_endings(environment: &Environment) -> Vec<String> {
    let endings = environment
        .text(&variables::PATHEXT)
        .unwrap_or(".com;.exe;.bat;.cmd");
    let listed = endings.split(';').filter(|each| each.starts_with('.'));
    listed.map(str::to_lowercase).collect()
}

/// The file is not shared for deleting, so it can go only when nobody holds it or waits for it.
pub(crate) fn open_for_lock(dir: &Path) -> io::Result<Option<File>> {
    /// The file is also refused for the moment in which its last holder deletes it.
    const REFUSALS_THAT_MEAN_READ_ONLY: usize = 10;

    let path = dir.join(LOCK_FILE);
    let open = |may_create: bool| {
        OpenOptions::new()
            .read(true)
            .write(may_create)
            .create(may_create)
            .truncate(false)
            .share_mode(FILE_SHARE_READ | FILE_SHARE_WRITE)
            .open(&path)
    };
    let mut refusals = 0;
    let attempt = || match open(true) {
        Err(refusal) if is_among(&refusal, &[ERROR_ACCESS_DENIED]) => match open(false) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                refusals += 1;
                let is_read_only = refusals == REFUSALS_THAT_MEAN_READ_ONLY;
                if is_read_only { Ok(None) } else { Err(refusal) }
            }
            opened => opened.map(Some),
        },
        opened => opened.map(Some),
    };
    patiently(&HELD_BY_ANOTHER, attempt)
        .map_err(|error| about(&error, &format!("lock `{}`", dir.display())))
}

pub(crate) fn lacks_locks(error: &io::Error) -> bool {
    is_among(error, &[ERROR_NOT_SUPPORTED, ERROR_INVALID_FUNCTION])
}

pub(crate) fn unlock_dir(handle: File, dir: &Path, tidy: impl FnOnce()) {
    let _ = handle.unlock();
    drop(handle);
    if std::fs::remove_file(dir.join(LOCK_FILE)).is_ok() {
        tidy();
    }
}

pub(crate) fn catch_stop_signals(requested: &Arc<AtomicBool>) {
    let requested = requested.clone();
    let _ = ctrlc::set_handler(move || {
        let is_ours = !CTRL_C_IS_FOR_CHILD.load(Ordering::SeqCst);
        if is_ours && requested.swap(true, Ordering::SeqCst) {
            end_by_signal();
        }
    });
}

/// From now on this process ignores Ctrl-C, which still reaches the programs that it starts.
pub fn leave_ctrl_c_to_child() {
    CTRL_C_IS_FOR_CHILD.store(true, Ordering::SeqCst);
    crate::interrupt::catch();
}

pub(crate) fn end_by_signal() {
    std::process::exit(STATUS_CONTROL_C_EXIT);
}
