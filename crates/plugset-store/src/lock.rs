//! Locks between processes.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use fs_err as fs;

use crate::files::{create_dirs, if_found};
use crate::{Error, Result, interrupt, os};

/// Held until it is dropped or the process ends.
#[derive(Debug)]
pub struct Lock {
    /// `None` for a directory that this user cannot change, and so need not lock.
    handle: Option<File>,
    dir: Option<PathBuf>,
    /// Directories to remove with the lock if they are empty, outermost first.
    leftovers: Vec<PathBuf>,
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

    fn open_dir(dir: &Path) -> io::Result<Self> {
        Ok(Self {
            handle: os::open_for_lock(dir)?,
            dir: Some(dir.to_owned()),
            leftovers: Vec::new(),
        })
    }

    /// Locks a directory. `waiting` is called once if another process holds it.
    pub fn dir(dir: &Path, access: Access, waiting: &dyn Fn(&Path)) -> Result<Self> {
        Self::open_dir(dir)?.wait(dir, access, waiting)
    }

    /// Locks a directory, making it if need be. Its holder may remove it again, with [`Self::removing`].
    pub fn new_dir(dir: &Path, waiting: &dyn Fn(&Path)) -> Result<Self> {
        let id = |found: io::Result<std::fs::Metadata>| found.ok().map(|found| os::file_id(&found));
        loop {
            let Some(open) = if_found(create_dirs(dir).and_then(|()| Self::open_dir(dir)))? else {
                // Unless a holder has just removed it, this says why it cannot be made.
                fs::create_dir_all(dir)?;
                continue;
            };
            let lock = open.wait(dir, Access::Exclusive, waiting)?;
            let is_still_there = |handle: &File| id(handle.metadata()) == id(dir.metadata());
            if lock.handle.as_ref().is_none_or(is_still_there) {
                return Ok(lock);
            }
        }
    }

    /// The same lock, which in the end removes those of `dirs` that are empty. They are given outermost first.
    #[must_use]
    pub fn removing(mut self, dirs: Vec<PathBuf>) -> Self {
        self.leftovers = dirs;
        self
    }

    /// Locks a directory only if no other process holds it.
    pub fn if_free(dir: &Path) -> Option<Self> {
        let lock = Self::open_dir(dir).ok()?;
        lock.take(Access::Exclusive).ok()?.then_some(lock)
    }

    /// Locks a file that exists for nothing else, making it if need be.
    pub fn file(path: &Path) -> Result<Self> {
        let file = fs::OpenOptions::new()
            .create(true)
            .write(true)
            .truncate(false)
            .open(path)?;
        let lock = Self {
            handle: Some(file.into_file()),
            dir: None,
            leftovers: Vec::new(),
        };
        lock.wait(path, Access::Exclusive, &|_| {})
    }

    /// Says whether the lock was free.
    fn take(&self, access: Access) -> io::Result<bool> {
        let tried = match (&self.handle, access) {
            (None, _) => Ok(()),
            (Some(handle), Access::Shared) => handle.try_lock_shared(),
            (Some(handle), Access::Exclusive) => handle.try_lock(),
        };
        match tried {
            Ok(()) => Ok(true),
            Err(TryLockError::WouldBlock) => Ok(false),
            // To refuse would make such a file system unusable.
            Err(TryLockError::Error(error)) if os::lacks_locks(&error) => Ok(true),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    fn wait(self, path: &Path, access: Access, waiting: &dyn Fn(&Path)) -> Result<Self> {
        let seconds = PATIENCE.load(Ordering::Relaxed);
        let (start, mut announced) = (Instant::now(), false);
        while !self.take(access)? {
            if start.elapsed().as_secs() >= seconds {
                return Err(Error::Busy(path.to_owned()));
            }
            interrupt::sleep(Duration::from_millis(10))?;
            if start.elapsed() > Duration::from_millis(300) && !announced {
                announced = true;
                waiting(path);
            }
        }
        Ok(self)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let (Some(handle), Some(dir)) = (self.handle.take(), &self.dir) else {
            return;
        };
        os::unlock_dir(handle, dir, || {
            for leftover in self.leftovers.iter().rev() {
                let _ = std::fs::remove_dir(leftover);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_directory_has_one_holder_or_only_sharing_ones() {
        let dir = tempfile::tempdir().unwrap();
        let is_free = || Lock::if_free(dir.path()).is_some();
        let shared = || Lock::dir(dir.path(), Access::Shared, &|_| {}).unwrap();
        let (first, second) = (shared(), shared());
        drop(first);
        assert!(!is_free());
        drop(second);
        let _held = Lock::dir(dir.path(), Access::Exclusive, &|_| {}).unwrap();
        assert!(!is_free());
    }

    #[test]
    fn a_lock_leaves_nothing_behind() {
        let top = tempfile::tempdir().unwrap();
        let dir = top.path().join("a/b");
        let made = crate::files::missing_dirs(&dir);
        drop(Lock::new_dir(&dir, &|_| {}).unwrap().removing(made));
        assert_eq!(top.path().read_dir().unwrap().count(), 0);
    }

    #[test]
    fn a_locked_file_cannot_be_locked_again() {
        let dir = tempfile::tempdir().unwrap();
        let _held = Lock::file(&dir.path().join("lock")).unwrap();
        let again = File::open(dir.path().join("lock")).unwrap();
        assert!(matches!(again.try_lock(), Err(TryLockError::WouldBlock)));
    }
}
