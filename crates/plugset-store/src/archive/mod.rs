//! Reading and writing tar and zip archives.

mod decompress;
mod read;
mod tar;
mod write;

use std::io;

use serde::{Deserialize, Serialize};

pub use read::unpack;
pub(crate) use read::unpack_with_fingerprints;
pub(crate) use tar::is_tar;
pub use write::{write_tar, write_tar_gz, write_zip};

use crate::tree::{File, Tree, TreeError};

/// The most bytes that one archive may unpack to.
pub const MAX_UNPACKED_BYTES: u64 = 8 << 30;
/// The most files, links and directories in one archive.
pub const MAX_ENTRIES: usize = 200_000;

/// What a download turned out to be, by its first bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    TarGz,
    Tar,
    /// A tar in xz, bzip2 or zstd, which no stock installer reads.
    OtherTar,
    Zip,
    /// A program or script on its own, perhaps compressed.
    Executable,
    /// No archive: a directory or a git commit.
    #[default]
    Directory,
}

/// The files of an archive.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Unpacked {
    pub format: Format,
    pub tree: Tree,
    /// The entries whose names are not UTF-8, as the tree spells them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub guessed_names: Vec<String>,
    /// Whether each file was seen to be no Git LFS pointer, so that none need be opened for that.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_free_of_pointers: bool,
}

impl Unpacked {
    /// The path in the tree of a download that is an executable on its own.
    pub const BARE: &str = "executable";

    /// The program, if the download was nothing else.
    pub fn bare_executable(&self) -> Option<&File> {
        self.tree
            .file(Self::BARE)
            .filter(|_| self.format == Format::Executable)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ArchiveError {
    #[error("it is a web page, not an archive; perhaps a login or error page")]
    WebPage,
    #[error("it is a Git LFS pointer, not the file that it stands for")]
    LfsPointer,
    #[error("it is empty")]
    Empty,

    #[error("it is not a tar.gz, tar, zip or executable")]
    Unknown,
    #[error("it is damaged or cut short: {0}")]
    Damaged(String),
    #[error("`{0}` is a device or pipe, which a plugin cannot hold")]
    Special(String),
    #[error("`{name}` is a tar entry of the unknown type {kind:?}")]
    UnknownEntry { name: String, kind: char },
    #[error("several names are not UTF-8, and would all become `{0}`")]
    NamesCollide(String),
    #[error("it unpacks to more than the limit of {} GiB", MAX_UNPACKED_BYTES >> 30)]
    TooLarge,
    #[error("it has more than the limit of {MAX_ENTRIES} entries")]
    TooManyEntries,
    #[error("its names take more than the limit of {} MiB", read::MAX_NAME_BYTES >> 20)]
    NamesTooLong,
    #[error(transparent)]
    Tree(#[from] TreeError),
    /// The archive is not at fault: its bytes could not be fetched, or its files not be stored.
    #[error(transparent)]
    Io(#[from] io::Error),
}

#[cfg(test)]
mod tests;
