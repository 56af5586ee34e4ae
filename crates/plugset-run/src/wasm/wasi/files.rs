//! WASI's files, all of them below one temporary directory. A module cannot make links, so a path that
//! stays inside when read as text stays inside on disk.

use std::fs::{self, File, FileTimes, Metadata, OpenOptions};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use plugset_manifest::relpath;

use super::Function;
use super::guest::{Guest, Outcome, errno};
use crate::wasm::instance::Args;

const MOUNT: &str = "/tmp";
const MOUNT_FD: u64 = 3;
const MAX_OPEN: usize = 512;

mod kind {
    pub const UNKNOWN: u64 = 0;
    pub const TERMINAL: u64 = 2;
    pub const DIRECTORY: u64 = 3;
    pub const FILE: u64 = 4;
}

pub(super) enum Handle {
    Stdin,
    Stdout,
    Stderr,
    File(File),
    /// Its path below the mount, and its entries as of the last listing from the start.
    Dir(String, Vec<(String, Metadata)>),
}

pub(super) struct Files {
    root: Option<PathBuf>,
    handles: Vec<Option<Handle>>,
}

pub(super) fn find(name: &str) -> Option<Function> {
    Some(match name {
        "fd_close" => |wasi, _, [fd, ..]| wasi.files.slot(fd)?.take().map(drop).ok_or(errno::BADF),
        "fd_prestat_get" => |wasi, guest, [fd, result, ..]| {
            wasi.files.check_mount(fd)?;
            guest.put_u64(result, (MOUNT.len() as u64) << 32)
        },
        "fd_prestat_dir_name" => |wasi, guest, [fd, result, ..]| {
            wasi.files.check_mount(fd)?;
            guest.put(result, MOUNT.as_bytes())
        },
        "fd_fdstat_get" => |wasi, guest, [fd, result, ..]| {
            let kind = wasi.files.stat(fd)?[2];
            // C libraries take a character device for a terminal only if it has no right to seek or tell.
            let rights = if kind == kind::TERMINAL {
                !0b10_0100
            } else {
                u64::MAX
            };
            guest.put_words(result, &[kind, rights, u64::MAX])
        },
        "fd_filestat_get" => {
            |wasi, guest, [fd, result, ..]| guest.put_words(result, &wasi.files.stat(fd)?)
        }
        "fd_filestat_set_size" => {
            |wasi, _, [fd, size, ..]| Ok(wasi.files.file(fd)?.set_len(size)?)
        }
        "fd_sync" | "fd_datasync" | "fd_advise" => {
            |wasi, _, [fd, ..]| wasi.files.handle(fd).map(drop)
        }
        "fd_seek" => |wasi, guest, args| wasi.files.seek(guest, args),
        "fd_tell" => |wasi, guest, [fd, result, ..]| {
            guest.put_u64(result, wasi.files.file(fd)?.stream_position()?)
        },
        "fd_pread" => |wasi, guest, [fd, vectors, count, offset, result, ..]| {
            let size = wasi.files.at_offset(fd, offset, |file| {
                Ok(file.read(guest.first_buffer(vectors, count)?)?)
            })?;
            guest.put_u32(result, size as u64)
        },
        "fd_pwrite" => |wasi, guest, [fd, vectors, count, offset, result, ..]| {
            let size = wasi
                .files
                .at_offset(fd, offset, |file| guest.write_buffers(vectors, count, file))?;
            guest.put_u32(result, size)
        },
        "fd_readdir" => |wasi, guest, args| wasi.files.list(guest, args),
        "path_open" => |wasi, guest, args| wasi.files.open(guest, args),
        "path_filestat_get" => |wasi, guest, [fd, _, path, length, result, ..]| {
            let metadata = fs::metadata(wasi.files.locate(guest, [fd, path, length])?)?;
            guest.put_words(result, &stat(&metadata))
        },
        "path_create_directory" => {
            |wasi, guest, [a, b, c, ..]| Ok(fs::create_dir(wasi.files.locate(guest, [a, b, c])?)?)
        }
        "path_remove_directory" => {
            |wasi, guest, [a, b, c, ..]| Ok(fs::remove_dir(wasi.files.locate(guest, [a, b, c])?)?)
        }
        "path_unlink_file" => {
            |wasi, guest, [a, b, c, ..]| Ok(fs::remove_file(wasi.files.locate(guest, [a, b, c])?)?)
        }
        "path_rename" => |wasi, guest, [a, b, c, d, e, f, ..]| {
            Ok(fs::rename(
                wasi.files.locate(guest, [a, b, c])?,
                wasi.files.locate(guest, [d, e, f])?,
            )?)
        },
        "fd_filestat_set_times" => |wasi, _, [fd, accessed, modified, which, ..]| {
            Ok(wasi
                .files
                .file(fd)?
                .set_times(times(accessed, modified, which))?)
        },
        "path_filestat_set_times" => {
            |wasi, guest, [fd, _, path, length, accessed, modified, which, ..]| {
                Ok(File::open(wasi.files.locate(guest, [fd, path, length])?)?
                    .set_times(times(accessed, modified, which))?)
            }
        }
        "path_readlink" => |_, _, _| Err(errno::INVAL),
        _ => return None,
    })
}

/// A `filestat`: device, inode, kind, links, size and three times.
fn stat(metadata: &Metadata) -> [u64; 8] {
    let modified = metadata
        .modified()
        .ok()
        .and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    let time = modified.unwrap_or_default().as_nanos() as u64;
    let kind = if metadata.is_dir() {
        kind::DIRECTORY
    } else {
        kind::FILE
    };
    [
        0,
        plugset_store::os::file_id(metadata).unwrap_or(1),
        kind,
        1,
        metadata.len(),
        time,
        time,
        time,
    ]
}

/// `which` has two bits for each time: one to set it as given, and one to set it to now.
fn times(accessed: u64, modified: u64, which: u64) -> FileTimes {
    let pick = |given, bits: u64| match bits & 3 {
        0 => None,
        1 => UNIX_EPOCH.checked_add(Duration::from_nanos(given)),
        _ => Some(SystemTime::now()),
    };
    let times = pick(accessed, which)
        .into_iter()
        .fold(FileTimes::new(), FileTimes::set_accessed);
    pick(modified, which >> 2)
        .into_iter()
        .fold(times, FileTimes::set_modified)
}

impl Files {
    pub(super) fn new(root: Option<PathBuf>) -> Self {
        let mount = root
            .is_some()
            .then(|| Handle::Dir(String::new(), Vec::new()));
        Self {
            root,
            handles: vec![
                Some(Handle::Stdin),
                Some(Handle::Stdout),
                Some(Handle::Stderr),
                mount,
            ],
        }
    }

    fn slot(&mut self, fd: u64) -> Outcome<&mut Option<Handle>> {
        usize::try_from(fd)
            .ok()
            .and_then(|index| self.handles.get_mut(index))
            .ok_or(errno::BADF)
    }

    pub(super) fn handle(&mut self, fd: u64) -> Outcome<&mut Handle> {
        self.slot(fd)?.as_mut().ok_or(errno::BADF)
    }

    fn file(&mut self, fd: u64) -> Outcome<&mut File> {
        if let Handle::File(file) = self.handle(fd)? {
            Ok(file)
        } else {
            Err(errno::SPIPE)
        }
    }

    fn check_mount(&self, fd: u64) -> Outcome {
        if fd == MOUNT_FD && self.root.is_some() {
            Ok(())
        } else {
            Err(errno::BADF)
        }
    }

    fn on_disk(&self, inner: &str) -> Outcome<PathBuf> {
        Ok(self.root.as_ref().ok_or(errno::BADF)?.join(inner))
    }

    /// The path below the mount that a directory's descriptor and a string name.
    fn resolve(&mut self, guest: &mut Guest<'_>, [fd, path, length]: [u64; 3]) -> Outcome<String> {
        let Handle::Dir(dir, _) = self.handle(fd)? else {
            return Err(errno::NOTDIR);
        };
        let path = str::from_utf8(guest.bytes(path, length)?).map_err(|_| errno::ILSEQ)?;
        let is_foreign = path.starts_with('/') || (cfg!(windows) && path.contains(['\\', ':']));
        relpath::clean(&relpath::join(dir, path))
            .filter(|_| !is_foreign)
            .ok_or(errno::PERM)
    }

    fn locate(&mut self, guest: &mut Guest<'_>, name: [u64; 3]) -> Outcome<PathBuf> {
        let inner = self.resolve(guest, name)?;
        self.on_disk(&inner)
    }

    fn stat(&mut self, fd: u64) -> Outcome<[u64; 8]> {
        let is_terminal = match self.handle(fd)? {
            Handle::File(file) => return Ok(stat(&file.metadata()?)),
            Handle::Dir(inner, _) => {
                let inner = inner.clone();
                return Ok(stat(&fs::metadata(self.on_disk(&inner)?)?));
            }
            Handle::Stdin => io::stdin().is_terminal(),
            Handle::Stdout => io::stdout().is_terminal(),
            Handle::Stderr => io::stderr().is_terminal(),
        };
        Ok([
            0,
            0,
            if is_terminal {
                kind::TERMINAL
            } else {
                kind::UNKNOWN
            },
            1,
            0,
            0,
            0,
            0,
        ])
    }

    fn open(
        &mut self,
        guest: &mut Guest<'_>,
        [fd, _, path, length, how, rights, _, flags, result]: Args,
    ) -> Outcome {
        let [create, directory, exclusive, truncate] = [1, 2, 4, 8].map(|bit| how & bit != 0);
        let (append, write) = (flags & 1 != 0, create || truncate || rights & (1 << 6) != 0);
        let inner = self.resolve(guest, [fd, path, length])?;
        let location = self.on_disk(&inner)?;
        let handle = if location.is_dir() && !create && !truncate {
            Handle::Dir(inner, Vec::new())
        } else if directory {
            return Err(fs::metadata(location).map_or_else(Into::into, |_| errno::NOTDIR));
        } else {
            let mut options = OpenOptions::new();
            options
                .read(true)
                .write(write)
                .append(append && !truncate)
                .truncate(truncate);
            Handle::File(
                options
                    .create(create)
                    .create_new(create && exclusive)
                    .open(location)?,
            )
        };
        let free = (MOUNT_FD as usize + 1..MAX_OPEN)
            .find(|fd| self.handles.get(*fd).is_none_or(Option::is_none));
        let free = free.ok_or(errno::MFILE)?;
        self.handles
            .resize_with(self.handles.len().max(free + 1), || None);
        self.handles[free] = Some(handle);
        guest.put_u32(result, free as u64)
    }

    fn seek(&mut self, guest: &mut Guest<'_>, [fd, offset, whence, result, ..]: Args) -> Outcome {
        let position = match whence {
            0 => SeekFrom::Start(offset),
            1 => SeekFrom::Current(offset as i64),
            2 => SeekFrom::End(offset as i64),
            _ => return Err(errno::INVAL),
        };
        guest.put_u64(result, self.file(fd)?.seek(position)?)
    }

    /// Does `work` at `offset`, and leaves the file's position as it was.
    fn at_offset<T>(
        &mut self,
        fd: u64,
        offset: u64,
        work: impl FnOnce(&mut File) -> Outcome<T>,
    ) -> Outcome<T> {
        let file = self.file(fd)?;
        let before = file.stream_position()?;
        file.seek(SeekFrom::Start(offset))?;
        let outcome = work(file);
        file.seek(SeekFrom::Start(before))?;
        outcome
    }

    /// Fills the buffer with the entries from number `cookie` on. The last may be cut short.
    fn list(
        &mut self,
        guest: &mut Guest<'_>,
        [fd, buffer, length, cookie, result, ..]: Args,
    ) -> Outcome {
        let root = self.on_disk("")?;
        let Handle::Dir(inner, entries) = self.handle(fd)? else {
            return Err(errno::NOTDIR);
        };
        if cookie == 0 {
            let describe = |entry: io::Result<fs::DirEntry>| {
                entry.and_then(|entry| {
                    Ok((
                        entry.file_name().to_string_lossy().into_owned(),
                        entry.metadata()?,
                    ))
                })
            };
            *entries = fs::read_dir(root.join(inner))?
                .map(describe)
                .collect::<io::Result<_>>()?;
        }
        let records = (1_u64..)
            .zip(entries.iter())
            .skip(cookie as usize)
            .flat_map(|(next, (name, metadata))| {
                let [_, inode, kind, ..] = stat(metadata);
                [next, inode, name.len() as u64 | kind << 32]
                    .into_iter()
                    .flat_map(u64::to_le_bytes)
                    .chain(name.bytes())
            });
        let bytes: Vec<u8> = records.take(length as usize).collect();
        guest.put(buffer, &bytes)?;
        guest.put_u32(result, bytes.len() as u64)
    }
}
