//! Small file operations that never leave half a result.

use std::fs::TryLockError;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use fs_err as fs;
use plugset_manifest::{Environment, variables};

use crate::{Error, Result, interrupt, os};

/// Whether anything is at `path`, a dangling link included.
pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Whether `path` is a directory, and no link to one.
pub fn is_real_dir(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|found| found.is_dir())
}

/// Turns "not found" into `None`.
pub fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::NotFound | io::ErrorKind::NotADirectory
            ) =>
        {
            Ok(None)
        }
        result => result.map(Some),
    }
}

/// The children of `dir` by name; none if it does not exist.
pub fn children(dir: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = if_found(fs::read_dir(dir))?.into_iter().flatten();
    let mut paths = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    // They have one parent, so their text has the order of their components, and is quicker to compare.
    paths.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
    Ok(paths)
}

/// The last component of `path`, as text.
pub fn name_of(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// Makes a directory that everyone can read, whatever the umask.
pub fn create_dir(path: &Path) -> io::Result<()> {
    fs::create_dir(path)?;
    os::set_mode(path, 0o755)
}

/// Like [`create_dir`], with the missing parents.
pub fn create_dirs(path: &Path) -> io::Result<()> {
    for dir in missing_dirs(path) {
        create_dir(&dir).or_else(|error| if dir.is_dir() { Ok(()) } else { Err(error) })?;
    }
    Ok(())
}

/// `path` and those of its parents that are no directory yet, outermost first.
pub fn missing_dirs(path: &Path) -> Vec<PathBuf> {
    let mut missing: Vec<_> = path
        .ancestors()
        .take_while(|dir| !dir.as_os_str().is_empty() && !dir.is_dir())
        .map(Path::to_owned)
        .collect();
    missing.reverse();
    missing
}

/// Removes a file, link or directory tree, if there is one. Read-only directories go too.
pub fn remove(path: &Path) -> io::Result<()> {
    match if_found(fs::symlink_metadata(path))? {
        None => Ok(()),
        Some(metadata) if !metadata.is_dir() => if_found(fs::remove_file(path)).map(drop),
        Some(_) => fs::remove_dir_all(path).or_else(|error| {
            os::set_mode(path, 0o700).map_err(|_| error)?;
            children(path)?.iter().try_for_each(|child| remove(child))?;
            fs::remove_dir(path)
        }),
    }
}

/// Copies a file, link or directory tree as it is, with hard links where `link` allows and they work.
pub fn duplicate(from: &Path, to: &Path, link: bool) -> io::Result<()> {
    let metadata = fs::symlink_metadata(from)?;
    if metadata.is_symlink() {
        os::symlink(&fs::read_link(from)?, to)
    } else if metadata.is_dir() {
        fs::create_dir(to)?;
        for entry in fs::read_dir(from)? {
            let entry = entry?;
            duplicate(&entry.path(), &to.join(entry.file_name()), link)?;
        }
        fs::set_permissions(to, metadata.permissions())
    } else if !metadata.is_file() || (link && std::fs::hard_link(from, to).is_ok()) {
        Ok(())
    } else {
        fs::copy(from, to).map(drop)
    }
}

/// Renames, or where that cannot be done copies beside `to`, renames the copy and removes `from`.
/// An overlay file system refuses to rename a directory of a lower layer, as if it were another device.
pub fn relocate(from: &Path, to: &Path) -> io::Result<()> {
    match fs::rename(from, to) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
            let partial = to.with_added_extension("partial");
            remove(&partial)?;
            duplicate(from, &partial, false)?;
            fs::rename(&partial, to)?;
            remove(from)
        }
        result => result,
    }
}

/// A temporary file in `dir`, with errors that name the directory.
pub fn temporary_in(dir: &Path) -> io::Result<tempfile::NamedTempFile> {
    (tempfile::Builder::new()
        .prefix(".plugset-")
        .tempfile_in(dir))
    .map_err(|error| {
        io::Error::new(
            error.kind(),
            format!(
                "cannot create a file in `{}`: {}",
                dir.display(),
                error.kind()
            ),
        )
    })
}

/// Replaces the file at `path` in one step with what `write` produces. A link is followed, and an
/// existing file keeps its permissions.
pub fn replace_with<E: From<io::Error>>(
    path: &Path,
    write: impl FnOnce(&mut tempfile::NamedTempFile) -> Result<(), E>,
) -> Result<(), E> {
    let may_lead_elsewhere = path.is_symlink() || path.iter().any(|part| part == "..");
    let path = may_lead_elsewhere
        .then(|| path.canonicalize().ok())
        .flatten()
        .unwrap_or_else(|| plugset_manifest::dirs::absolute(path));
    let mut file = temporary_in(path.parent().unwrap_or(&path))?;
    write(&mut file)?;
    os::set_mode(
        file.path(),
        path.metadata().map_or(0o644, |old| os::mode(&old)),
    )?;
    Ok(rename_file(&file.into_temp_path(), &path)?)
}

pub fn replace(path: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    replace_with(path, |file| file.write_all(bytes.as_ref()))
}

/// Like [`replace`], for a file that a power cut must not leave empty.
pub fn replace_durably(path: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    replace_with(path, |file| {
        file.write_all(bytes.as_ref())
            .and_then(|()| file.as_file().sync_data())
    })
}

/// Creates a file that only its owner can read.
pub fn create_private(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = fs::File::create_new(path)?;
    os::set_mode(path, 0o600)?;
    file.write_all(bytes)
}

/// Renames a file over another. One that is mounted into a container can only be written in place.
pub fn rename_file(from: &Path, to: &Path) -> io::Result<()> {
    match fs::rename(from, to) {
        Err(error) if error.kind() == io::ErrorKind::ResourceBusy => {
            fs::write(to, fs::read(from)?)?;
            fs::remove_file(from)
        }
        result => result,
    }
}

/// The first executable called `name` on `PATH`.
pub fn which(environment: &Environment, name: &str) -> Option<PathBuf> {
    let file = format!("{name}{}", std::env::consts::EXE_SUFFIX);
    environment
        .paths(&variables::PATH)
        .iter()
        .map(|dir| dir.join(&file))
        .find(|path| {
            path.metadata()
                .is_ok_and(|found| found.is_file() && (os::is_executable(&found) || !os::HAS_MODES))
        })
}

/// A lock between processes, held until it is dropped or the process ends.
#[derive(Debug)]
pub struct Lock {
    file: std::fs::File,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Shared,
    Exclusive,
}

/// How many seconds this process waits for any lock.
static PATIENCE: AtomicU64 = AtomicU64::new(600);

impl Lock {
    /// Makes this process give up on a lock after `seconds`.
    pub fn set_patience(seconds: u64) {
        PATIENCE.store(seconds, Ordering::Relaxed);
    }

    /// Locks a directory. `waiting` is called once if another process holds it.
    pub fn dir(dir: &Path, access: Access, waiting: &dyn Fn(&Path)) -> Result<Self> {
        Self::wait(os::open_for_lock(dir)?, dir, access, waiting)
    }

    /// Locks a directory, making it if need be. Its holder may remove it again.
    pub fn new_dir(dir: &Path, waiting: &dyn Fn(&Path)) -> Result<Self> {
        let id = |found: io::Result<std::fs::Metadata>| {
            found.ok().map(|metadata| os::file_id(&metadata))
        };
        loop {
            let Some(file) = if_found(create_dirs(dir).and_then(|()| os::open_for_lock(dir)))?
            else {
                // Unless a holder has just removed it, this says why it cannot be made.
                fs::create_dir_all(dir)?;
                continue;
            };
            let lock = Self::wait(file, dir, Access::Exclusive, waiting)?;
            if id(lock.file.metadata()) == id(dir.metadata()) {
                return Ok(lock);
            }
        }
    }

    /// Locks a directory only if no other process holds it.
    pub fn if_free(dir: &Path) -> Option<Self> {
        let file = os::open_for_lock(dir).ok()?.into_parts().0;
        (!matches!(file.try_lock(), Err(TryLockError::WouldBlock))).then_some(Self { file })
    }

    /// Locks a file that exists for nothing else, making it if need be.
    pub fn file(path: &Path) -> Result<Self> {
        let file = fs::OpenOptions::new()
            .create(true)
            .append(true)
            .open(path)?;
        Self::wait(file, path, Access::Exclusive, &|_| {})
    }

    fn wait(file: fs::File, path: &Path, access: Access, waiting: &dyn Fn(&Path)) -> Result<Self> {
        let file = file.into_parts().0;
        let seconds = PATIENCE.load(Ordering::Relaxed);
        let (start, mut announced) = (Instant::now(), false);
        loop {
            match if access == Access::Shared {
                file.try_lock_shared()
            } else {
                file.try_lock()
            } {
                Err(TryLockError::WouldBlock) if start.elapsed().as_secs() >= seconds => {
                    return Err(Error::Busy(path.to_owned()));
                }
                Err(TryLockError::WouldBlock) => interrupt::sleep(Duration::from_millis(10))?,
                // Some network file systems cannot lock a directory, and refusing would make them unusable.
                Ok(()) | Err(TryLockError::Error(_)) => return Ok(Self { file }),
            }
            if start.elapsed() > Duration::from_millis(300)
                && !std::mem::replace(&mut announced, true)
            {
                waiting(path);
            }
        }
    }
}
