//! Paths of this machine, in the forms that other programs and other machines can read.

use std::io;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

pub trait Real {
    /// The absolute path with every link resolved. Unlike `canonicalize`, it gives no `\\?\` form on Windows, which
    /// shells, Lua and git do not understand.
    fn real(&self) -> io::Result<PathBuf>;
}

impl Real for Path {
    fn real(&self) -> io::Result<PathBuf> {
        #[allow(clippy::disallowed_methods, reason = "this is its replacement")]
        fs_err::canonicalize(self).map(|path| plain(&path))
    }
}

/// `path` without `\\?\`, where it means the same without.
pub fn plain(path: &Path) -> PathBuf {
    // dunce leaves the paths of network shares as they are.
    match path
        .to_str()
        .and_then(|text| text.strip_prefix(r"\\?\UNC\"))
    {
        Some(share) if cfg!(windows) => format!(r"\\{share}").into(),
        _ => dunce::simplified(path).to_owned(),
    }
}

/// `path` with this system's separator throughout, for one that was joined with a part that has slashes.
pub fn native(path: PathBuf) -> PathBuf {
    if cfg!(windows) {
        path.components().collect()
    } else {
        path
    }
}

/// A path as it is written in a set or a lock: with slashes, which every system reads.
pub fn with_slashes(path: impl AsRef<Path>) -> String {
    path.as_ref().to_string_lossy().replace(MAIN_SEPARATOR, "/")
}

/// A path as a POSIX shell has it on `PATH`. In Git Bash, `C:\bin` is `/c/bin`.
pub fn for_posix_shell(path: &Path) -> String {
    let text = with_slashes(path);
    match text.split_once(':') {
        Some((drive, rest)) if cfg!(windows) && drive.len() == 1 => {
            format!("/{}{rest}", drive.to_ascii_lowercase())
        }
        _ => text,
    }
}
