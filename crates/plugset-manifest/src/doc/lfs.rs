//! Telling a Git LFS pointer from the file that it stands for.

use std::ops::Range;

/// The sizes that a pointer can have.
pub const LFS_POINTER_BYTES: Range<usize> = 100..1024;

/// The format's name today, and the two that it had before.
const VERSIONS: [&str; 3] = [
    "https://git-lfs.github.com/spec/v1",
    "https://hawser.github.com/spec/v1",
    "http://git-media.io/v/2",
];

/// Whether `bytes`, the whole of a file, are a pointer.
pub fn is_lfs_pointer(bytes: &[u8]) -> bool {
    if !LFS_POINTER_BYTES.contains(&bytes.len())
        || !bytes.trim_ascii_start().starts_with(b"version ")
    {
        return false;
    }
    let text = String::from_utf8_lossy(bytes);
    let has = |start: &str| text.lines().any(|line| line.starts_with(start));
    let version = text
        .trim_start()
        .lines()
        .next()
        .and_then(|line| line.strip_prefix("version "));
    version.is_some_and(|version| VERSIONS.contains(&version)) && has("oid sha256:") && has("size ")
}
