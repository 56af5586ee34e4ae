//! What can go wrong in fetching and storing.

use std::io;
use std::path::PathBuf;

use plugset_manifest::{Explain, text};

use crate::archive::ArchiveError;
use crate::git::GitError;
use crate::http::HttpError;
use crate::oci::OciError;
use crate::signature::SignatureError;
use crate::tree::TreeError;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(io::Error),
    #[error(transparent)]
    Http(#[from] HttpError),
    #[error(transparent)]
    Git(#[from] GitError),
    #[error(transparent)]
    Oci(#[from] OciError),
    #[error(transparent)]
    Tree(#[from] TreeError),
    #[error(transparent)]
    Signature(#[from] SignatureError),
    #[error("cannot unpack {origin}: {cause}")]
    Archive { origin: String, cause: ArchiveError },
    #[error("checksum mismatch for {origin}: expected sha256 {expected}, got {actual}{}", note.as_ref().map(|note| format!(" ({note})")).unwrap_or_default())]
    Checksum {
        origin: String,
        expected: String,
        actual: String,
        note: Option<String>,
    },
    #[error("{0} is needed, but it is not in the cache and the network is not to be used")]
    Offline(String),
    #[error("{} changed while it was being read", .0.display())]
    Changed(PathBuf),
    #[error("{0} changed on the server while it was being downloaded")]
    Replaced(String),
    #[error("a Git LFS pointer stands in place of {}", text::list_some(.0, 5))]
    LfsPointers(Vec<String>),
    #[error("another process still holds the lock on {}", .0.display())]
    Busy(PathBuf),
    #[error("interrupted")]
    Interrupted,
}

/// An error of ours that had to pass through `Read` or `Write` comes out as itself.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

impl Explain for Error {
    fn code(&self) -> &'static str {
        match self {
            Self::Io(error) => error.code(),
            Self::Http(error) => error.code(),
            Self::Git(error) => error.code(),
            Self::Oci(..) => "registry",
            Self::Tree(..) => "bad-path",
            Self::Signature(error) => error.code(),
            Self::Archive { .. } => "bad-archive",
            Self::Checksum { .. } => "checksum-mismatch",
            Self::Offline(..) => "offline",
            Self::Changed(..) => "file-changed",
            Self::Replaced(..) => "download-changed",
            Self::LfsPointers(..) => "lfs-pointer",
            Self::Busy(..) => "busy",
            Self::Interrupted => "interrupted",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Http(error) => return error.hint(),
            Self::Git(error) => return error.hint(),
            Self::Signature(error) => return error.hint(),
            Self::Archive {
                cause: ArchiveError::WebPage,
                ..
            } => {
                "check the URL; a private source needs credentials, from netrc or `tokens` in config.yaml"
            }
            Self::Archive {
                cause: ArchiveError::LfsPointer,
                ..
            }
            | Self::LfsPointers(_) => {
                "use a release that holds the real files, or lock its git repository on a machine that has git-lfs"
            }
            Self::Replaced(_) => "try again once its publisher has finished",
            Self::Checksum { .. } => {
                "the file is not the one that was pinned: do not trust it until you know why it changed"
            }
            Self::Offline(_) => {
                "run once with the network to fill the cache, or install from a bundle"
            }
            Self::Busy(_) => "wait for it to finish, or raise PLUGSET_LOCK_TIMEOUT (seconds)",
            Self::Io(error) => match error.kind() {
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                    "free some space and try again; `plugset cache prune` may help"
                }
                io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
                    "run as a user who may write there, or choose another place with --root or --cache-dir"
                }
                _ => return None,
            },
            _ => return None,
        };
        Some(hint.to_owned())
    }
}
