//! Why a release could not be made.

use std::path::PathBuf;

use plugset_manifest::Explain;
use plugset_store::signature::SignatureError;
use plugset_store::tree::TreeError;

use crate::Report;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("there is no directory {}", .0.display())]
    NoDirectory(PathBuf),
    #[error("{} holds no plugin", .0.display())]
    NoPlugin(PathBuf),
    #[error("{} holds plugins of several hosts: {hosts}", dir.display())]
    SeveralHosts { dir: PathBuf, hosts: String },
    #[error("there are several {what}, and a release is of one plugin: {names}")]
    Several { what: &'static str, names: String },
    #[error("the release files cannot go into the plugin's own directory")]
    OutputIsSource,
    #[error("`{0}` is not named OS-ARCH")]
    BadBuildDir(String),
    #[error("the link `{0}` leads to nothing inside the plugin, or in a circle")]
    BadLink(String),
    #[error("`{0}` cannot be the name of a release file")]
    BadFileName(String),
    #[error("the manifest has no `version` to name the release by")]
    NoVersion,
    #[error("the archives would not install")]
    Faulty(Vec<Report>),
    #[error("{0}")]
    Host(Box<dyn Explain + Send + Sync>),
    #[error(transparent)]
    Manifest(#[from] plugset_manifest::Error),
    #[error(transparent)]
    Store(#[from] plugset_store::Error),
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Store(error.into())
    }
}

impl From<TreeError> for Error {
    fn from(error: TreeError) -> Self {
        Self::Store(error.into())
    }
}

impl From<SignatureError> for Error {
    fn from(error: SignatureError) -> Self {
        Self::Store(error.into())
    }
}

impl Explain for Error {
    fn code(&self) -> &'static str {
        match self {
            Self::NoDirectory(..) => "no-directory",
            Self::NoPlugin(..) => "no-plugin",
            Self::SeveralHosts { .. } => "several-hosts",
            Self::Several { .. } => "several-plugins",
            Self::OutputIsSource => "output-is-source",
            Self::BadBuildDir(..) => "bad-build-dir",
            Self::BadLink(..) => "bad-link",
            Self::BadFileName(..) => "bad-file-name",
            Self::NoVersion => "unversioned",
            Self::Faulty(..) => "lint-failed",
            Self::Host(error) => error.code(),
            Self::Manifest(error) => error.code(),
            Self::Store(error) => error.code(),
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::NoDirectory(_) | Self::NoPlugin(_) => {
                "pack takes a directory with plugin.yaml, plugin.json, a Krew manifest or a program called restish-NAME"
            }
            Self::SeveralHosts { .. } => "say which to pack with --host",
            Self::Several { .. } => "leave the others out with --exclude",
            Self::OutputIsSource => "choose another place with --output",
            Self::BadBuildDir(_) => {
                "each directory in platforms/ holds the files of one platform, as platforms/linux-amd64 does"
            }
            Self::BadLink(_) => {
                "archives hold copies in place of links; remove it, or leave it out with --exclude"
            }
            Self::BadFileName(_) => {
                "a name and a version may hold only letters, digits, `.`, `_`, `+` and `-`"
            }
            Self::NoVersion => "add one, such as 0.1.0",
            Self::Manifest(error) => return error.hint(),
            Self::Store(error) => return error.hint(),
            Self::Host(error) => return error.hint(),
            Self::Faulty(_) => return None,
        };
        Some(hint.to_owned())
    }
}
