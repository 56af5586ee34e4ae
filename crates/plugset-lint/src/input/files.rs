//! The files of a directory or an archive, behind one interface. A directory is read only as far as it is asked about.

use std::io::{self, Read};
use std::path::Path;

use plugset_manifest::relpath;
use plugset_run::launcher::shim;
use plugset_store::tree::{self, Node, Tree};
use plugset_store::{os, scan};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File { executable: bool },
    Dir,
}

/// Paths are relative to the top, with slashes.
#[derive(Clone, Copy)]
pub enum Files<'a> {
    Disk(&'a Path),
    Tree(&'a Tree),
}

impl Files<'_> {
    /// What `path` leads to, through links.
    pub fn kind(self, path: &str) -> Option<Kind> {
        match self {
            Self::Disk(top) => match top.join(path).metadata().ok()? {
                found if found.is_file() => Some(Kind::File {
                    executable: !os::HAS_MODES || os::is_executable(&found),
                }),
                found => found.is_dir().then_some(Kind::Dir),
            },
            Self::Tree(tree) => match tree.get(&tree.resolve(path)?)? {
                Node::File(file) => Some(Kind::File {
                    executable: file.executable,
                }),
                _ => Some(Kind::Dir),
            },
        }
    }

    /// What the link at `path` points to, if there is a link.
    pub fn link_target(self, path: &str) -> Option<String> {
        match self {
            Self::Disk(top) => Some(
                top.join(path)
                    .read_link()
                    .ok()?
                    .to_string_lossy()
                    .into_owned(),
            ),
            Self::Tree(tree) => {
                if let Node::Link(target) = tree.get(path)? {
                    Some(target.clone())
                } else {
                    None
                }
            }
        }
    }

    /// What the shim at `path` points to, if there is a shim.
    pub fn shim_target(self, path: &str) -> Option<String> {
        let pointer = self.read(&shim::pointer_of(path)?, tree::MAX_PATH).ok()?;
        String::from_utf8(pointer).ok()
    }

    pub fn is_file(self, path: &str) -> bool {
        matches!(self.kind(path), Some(Kind::File { .. }))
    }

    /// The first `limit` bytes, and one more if there is one.
    pub fn read(self, path: &str, limit: usize) -> io::Result<Vec<u8>> {
        match self {
            Self::Disk(top) => {
                let file = std::fs::File::open(top.join(path))?;
                let mut bytes = Vec::with_capacity(limit.min(file.metadata()?.len() as usize) + 1);
                file.take(limit as u64 + 1).read_to_end(&mut bytes)?;
                Ok(bytes)
            }
            Self::Tree(tree) => tree.file(path).ok_or(io::ErrorKind::NotFound)?.read(limit),
        }
    }

    /// The sorted names in `dir`, each with whether it is a real directory and no link to one.
    pub fn children(self, dir: &str) -> io::Result<Vec<(String, bool)>> {
        match self {
            Self::Disk(top) => {
                let child = |entry: io::Result<std::fs::DirEntry>| {
                    let entry = entry?;
                    Ok((
                        entry.file_name().to_string_lossy().into_owned(),
                        entry.file_type()?.is_dir(),
                    ))
                };
                let mut children = std::fs::read_dir(top.join(dir))?
                    .map(child)
                    .collect::<io::Result<Vec<_>>>()?;
                children.sort();
                Ok(children)
            }
            Self::Tree(tree) => Ok(tree
                .children(dir)
                .map(|(name, node)| (name.to_owned(), *node == Node::Dir))
                .collect()),
        }
    }

    /// Everything below `dir`, with the digests of its files.
    pub fn tree(self, dir: &str) -> plugset_store::Result<Tree> {
        match self {
            Self::Disk(top) => scan::dir(&top.join(dir), &|path| path.ends_with("node_modules")),
            Self::Tree(tree) => Ok(tree.subtree(dir)),
        }
    }
}

/// The archive that a package came in.
#[derive(Clone, Copy)]
pub struct Archive<'a> {
    pub file_name: &'a str,
    pub format: plugset_store::archive::Format,
    /// Whether it is a tar.gz that opens with the entry `./`, as one made by `tar -czf FILE .` does.
    pub has_dot_entry: bool,
    pub tree: &'a Tree,
}

/// The directory that a manifest was found in.
#[derive(Clone, Copy)]
pub struct Package<'a> {
    pub files: Files<'a>,
    pub dir: &'a str,
    pub archive: Option<Archive<'a>>,
}

impl Package<'_> {
    /// The path from the top of `files` to a file of this package, unless it is outside them.
    pub fn path(&self, relative: &str) -> Option<String> {
        relpath::clean(&relpath::join(self.dir, relative))
    }

    pub fn has(&self, relative: &str) -> bool {
        self.path(relative)
            .is_some_and(|path| self.files.is_file(&path))
    }

    /// The names in a directory of this package; none if it cannot be listed.
    pub fn children(&self, relative: &str) -> Vec<(String, bool)> {
        self.path(relative)
            .and_then(|dir| self.files.children(&dir).ok())
            .unwrap_or_default()
    }
}
