//! Puts a tree on disk.

use std::io;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use fs_err as fs;

use crate::digest::Digest;
use crate::tree::{Content, File, Node, Tree};
use crate::{Error, Result, files, interrupt, os};

/// How files come from the cache. Each mode falls back to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LinkMode {
    #[default]
    Clone,
    Hardlink,
    Copy,
}

#[derive(Debug, thiserror::Error)]
#[error("expected clone, hardlink or copy")]
pub struct BadLinkMode;

impl FromStr for LinkMode {
    type Err = BadLinkMode;

    fn from_str(word: &str) -> Result<Self, BadLinkMode> {
        match word {
            "clone" | "auto" => Ok(Self::Clone),
            "hardlink" | "hard-link" => Ok(Self::Hardlink),
            "copy" => Ok(Self::Copy),
            _ => Err(BadLinkMode),
        }
    }
}

/// Writes files with modes 0644 and 0755, and remembers when cloning does not work.
#[derive(Debug)]
pub struct Placer {
    try_clone: AtomicBool,
    try_link: bool,
    twins: Vec<(Digest, Mutex<Vec<PathBuf>>)>,
}

/// Files of one content that are all hard links to each other, whatever the mode, so that they take its space once.
#[derive(Clone, Debug)]
pub struct Twins {
    pub digest: Digest,
    /// Where that content is known to be. It may be needed on several file systems.
    pub paths: Vec<PathBuf>,
}

impl Placer {
    pub fn new(mode: LinkMode) -> Self {
        Self {
            try_clone: AtomicBool::new(mode == LinkMode::Clone),
            try_link: mode != LinkMode::Copy,
            twins: Vec::new(),
        }
    }

    #[must_use]
    pub fn with_twins(mut self, twins: impl IntoIterator<Item = Twins>) -> Self {
        let guarded = |Twins { digest, paths }| (digest, Mutex::new(paths));
        self.twins.extend(twins.into_iter().map(guarded));
        self
    }

    /// Creates the directory `dir`, holding `tree`.
    pub fn tree(&self, tree: &Tree, dir: &Path) -> Result<()> {
        files::create_dir(dir)?;
        // Links come last, so that nothing is written through one even where names ignore case.
        let (links, others): (Vec<_>, Vec<_>) = tree
            .iter()
            .partition(|(_, node)| matches!(node, Node::Link(_)));
        others
            .into_iter()
            .chain(links)
            .try_for_each(|(path, node)| self.node(node, &dir.join(path)))
    }

    /// Creates one file, link or empty directory.
    pub fn node(&self, node: &Node, path: &Path) -> Result<()> {
        interrupt::check()?;
        match node {
            Node::Dir => Ok(files::create_dir(path)?),
            Node::Link(target) => Ok(os::symlink(Path::new(target), path)?),
            Node::File(file) => self.file(file, path),
        }
    }

    /// Puts `file` in the place of a program, which may be running.
    pub fn replace_program(&self, file: &File, path: &Path) -> Result<()> {
        let beside = path.with_file_name(".plugset-program");
        files::remove(&beside)?;
        let replaced = self
            .file(file, &beside)
            .and_then(|()| Ok(os::replace_program(&beside, path)?));
        replaced.inspect_err(|_| drop(files::remove(&beside)))?;
        for (_, paths) in self
            .twins
            .iter()
            .filter(|(digest, _)| *digest == file.digest)
        {
            let mut paths = paths.lock().unwrap_or_else(PoisonError::into_inner);
            paths.retain(|twin| *twin != beside);
            paths.push(path.to_owned());
        }
        Ok(())
    }

    fn file(&self, file: &File, path: &Path) -> Result<()> {
        let is_twin = |(digest, _): &&(Digest, _)| *digest == file.digest && file.executable;
        let Some((_, paths)) = self.twins.iter().find(is_twin) else {
            return self.lone_file(file, path);
        };
        let mut paths = paths.lock().unwrap_or_else(PoisonError::into_inner);
        if !paths
            .iter()
            .any(|twin| std::fs::hard_link(twin, path).is_ok())
        {
            self.lone_file(file, path)?;
            paths.push(path.to_owned());
        }
        Ok(())
    }

    fn lone_file(&self, file: &File, path: &Path) -> Result<()> {
        let mode = if file.executable { 0o755 } else { 0o644 };
        if let Content::Cached(source) = &file.content {
            if self.try_clone.load(Ordering::Relaxed) {
                if reflink_copy::reflink(source, path).is_ok() {
                    return Ok(os::set_mode(path, mode)?);
                }
                self.try_clone.store(false, Ordering::Relaxed);
            }
            if self.try_link && std::fs::hard_link(source, path).is_ok() {
                return Ok(());
            }
        }
        let (digest, _) =
            Digest::copying(file.open()?, Interruptible(fs::File::create_new(path)?))?;
        match &file.content {
            Content::Cached(source) | Content::Local(source) if digest != file.digest => {
                Err(Error::Changed(source.clone()))
            }
            _ => Ok(os::set_mode(path, mode)?),
        }
    }
}

/// Stops a long copy when a signal arrives.
struct Interruptible(fs::File);

impl io::Write for Interruptible {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        interrupt::check().map_err(io::Error::other)?;
        self.0.write(buffer)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
