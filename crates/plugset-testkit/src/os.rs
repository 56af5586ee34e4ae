//! What the kit does differently on Windows, which has no modes, signals or links for everyone.

pub use imp::*;

#[cfg(unix)]
mod imp {
    use std::fs::{self, Metadata};
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::ExitStatusExt;
    use std::path::Path;
    use std::process::ExitStatus;

    /// The caller's variables that every program needs.
    pub const INHERITED: &[&str] = &["PATH"];

    pub fn mode(metadata: &Metadata) -> u32 {
        metadata.permissions().mode() & 0o777
    }

    pub fn set_mode(path: &Path, mode: u32) {
        fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    }

    pub fn symlink(target: impl AsRef<Path>, link: impl AsRef<Path>) {
        std::os::unix::fs::symlink(target, link).unwrap();
    }

    pub fn signal(status: ExitStatus) -> Option<i32> {
        status.signal()
    }

    /// What plugset printed, with paths and the system's messages as Unix has them.
    pub fn as_on_unix(text: &str) -> String {
        text.to_owned()
    }

    /// Whether the tests run as root, who made `path`.
    pub fn is_root(path: &Path) -> bool {
        path.metadata().unwrap().uid() == 0
    }
}

#[cfg(windows)]
mod imp {
    use std::fs::Metadata;
    use std::path::Path;
    use std::process::ExitStatus;

    pub const INHERITED: &[&str] = &["PATH", "PATHEXT", "SystemRoot", "ComSpec"];

    pub fn mode(_: &Metadata) -> u32 {
        0o644
    }

    pub fn set_mode(_: &Path, _: u32) {}

    pub fn symlink(_: impl AsRef<Path>, _: impl AsRef<Path>) {
        panic!("a test that makes a link cannot run on Windows");
    }

    pub fn signal(_: ExitStatus) -> Option<i32> {
        None
    }

    pub fn as_on_unix(text: &str) -> String {
        let not_found = std::io::Error::from_raw_os_error(2).to_string();
        let text = text.replace(&not_found, "No such file or directory (os error 2)");
        let with_slashes = |word: &str| {
            if word.contains("[SANDBOX]") {
                word.replace('\\', "/")
            } else {
                word.to_owned()
            }
        };
        let words = text.split_inclusive(char::is_whitespace);
        words.map(with_slashes).collect()
    }

    pub fn is_root(_: &Path) -> bool {
        false
    }
}
