//! A plugin's files as a value. Hosts rearrange trees in memory, and only a finished tree is put
//! on disk, so no archive entry or move rule ever names a real path.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::ops::Bound;
use std::path::PathBuf;
use std::sync::Arc;

use plugset_manifest::relpath;
use serde::{Deserialize, Serialize};

use crate::digest::{self, Digest};
use crate::names::{self, NameFault};

mod links;

/// The deepest path in a plugin.
pub const MAX_DEPTH: usize = 128;
/// The longest path or link target, in bytes.
pub const MAX_PATH: usize = 4096;

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
pub enum TreeError {
    #[error("`{0}` would be written outside the plugin")]
    Escapes(String),
    #[error("the link `{path}` points outside the plugin, to `{target}`")]
    LinkEscapes { path: String, target: String },
    #[error("`{path}` would be written through `{blocker}`, which is not a directory")]
    Blocked { path: String, blocker: String },
    #[error("`{0}` is not a usable file name")]
    BadName(String),
    #[error("a path is longer than the limit of {MAX_PATH} bytes or {MAX_DEPTH} levels")]
    TooLong,
    #[error(transparent)]
    Name(#[from] NameFault),
    #[error("the link `{0}` leads to too many files to be replaced by copies")]
    TooManyCopies(String),
}

/// Where a file's bytes are.
#[derive(Clone, Debug, Default)]
pub enum Content {
    /// Nowhere: the tree was read from a record, and only describes the file.
    #[default]
    Absent,
    /// In the cache, from where it may be linked.
    Cached(PathBuf),
    /// In a file that is not ours, and is always copied.
    Local(PathBuf),
    Bytes(Arc<[u8]>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct File {
    #[serde(rename = "blake3")]
    pub digest: Digest,
    pub size: u64,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub executable: bool,
    #[serde(skip)]
    pub content: Content,
}

impl PartialEq for File {
    fn eq(&self, other: &Self) -> bool {
        (self.digest, self.executable) == (other.digest, other.executable)
    }
}

impl File {
    pub fn from_bytes(bytes: impl Into<Vec<u8>>, executable: bool) -> Self {
        let bytes: Vec<u8> = bytes.into();
        Self {
            digest: Digest::of(&bytes),
            size: bytes.len() as u64,
            executable,
            content: Content::Bytes(bytes.into()),
        }
    }

    pub fn open(&self) -> io::Result<Box<dyn Read>> {
        match &self.content {
            Content::Absent => Err(io::Error::other("the file's content is not at hand")),
            Content::Cached(path) | Content::Local(path) => Ok(Box::new(fs_err::File::open(path)?)),
            Content::Bytes(bytes) => Ok(Box::new(io::Cursor::new(bytes.clone()))),
        }
    }

    /// The first `limit` bytes, and one more if there is one.
    pub fn read(&self, limit: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(limit.min(self.size as usize) + 1);
        self.open()?
            .take(limit as u64 + 1)
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    pub fn sha256(&self) -> io::Result<String> {
        digest::sha256_of(self.open()?)
    }

    /// The same bytes, with the execute bit. They are copied, as a link would share the cache's mode.
    #[must_use]
    pub fn made_executable(self) -> Self {
        if self.executable {
            self
        } else {
            Self {
                executable: true,
                ..self.unshared()
            }
        }
    }

    /// The same file, but never linked to the cache.
    #[must_use]
    pub fn unshared(self) -> Self {
        match self.content {
            Content::Cached(path) => Self {
                content: Content::Local(path),
                ..self
            },
            _ => self,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Node {
    Dir,
    File(File),
    Link(String),
}

/// Files, links and directories by their clean relative paths. Every parent is a directory of the tree.
/// Clones share their nodes until one of them is changed.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "BTreeMap<String, Node>")]
pub struct Tree(Arc<BTreeMap<String, Node>>);

impl PartialEq for Tree {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Serialize for Tree {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.as_ref().serialize(serializer)
    }
}

/// A stored tree is held to the same rules as one that is built, whoever wrote it.
impl TryFrom<BTreeMap<String, Node>> for Tree {
    type Error = TreeError;

    fn try_from(nodes: BTreeMap<String, Node>) -> Result<Self, TreeError> {
        let tree = Self(Arc::new(nodes));
        let mut known_dir = "";
        for path in tree.0.keys() {
            let parent = relpath::parent(path);
            let is_in_dir = parent == known_dir || tree.get(parent) == Some(&Node::Dir);
            if !is_in_dir || !relpath::is_plain(path) {
                return Err(TreeError::Escapes(path.clone()));
            }
            known_dir = parent;
        }
        Ok(tree)
    }
}

fn check_length(path: &str, node: &Node) -> Result<(), TreeError> {
    let is_too_deep = path.len() >= MAX_DEPTH && path.split('/').count() > MAX_DEPTH;
    let has_long_target = matches!(node, Node::Link(target) if target.len() > MAX_PATH);
    if path.len() > MAX_PATH || is_too_deep || has_long_target {
        return Err(TreeError::TooLong);
    }
    Ok(())
}

impl Tree {
    fn nodes_mut(&mut self) -> &mut BTreeMap<String, Node> {
        Arc::make_mut(&mut self.0)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Every entry, each directory before what it holds.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Node)> {
        self.0.iter().map(|(path, node)| (path.as_str(), node))
    }

    pub fn files(&self) -> impl Iterator<Item = (&str, &File)> {
        self.iter().filter_map(|(path, node)| {
            if let Node::File(file) = node {
                Some((path, file))
            } else {
                None
            }
        })
    }

    pub fn files_mut(&mut self) -> impl Iterator<Item = (&str, &mut File)> {
        self.nodes_mut().iter_mut().filter_map(|(path, node)| {
            if let Node::File(file) = node {
                Some((path.as_str(), file))
            } else {
                None
            }
        })
    }

    pub fn get(&self, path: &str) -> Option<&Node> {
        if path.is_empty() {
            Some(&Node::Dir)
        } else {
            self.0.get(path)
        }
    }

    /// The file at `path`, following links.
    pub fn file(&self, path: &str) -> Option<&File> {
        if let Node::File(file) = self.get(&self.resolve(path)?)? {
            Some(file)
        } else {
            None
        }
    }

    /// Everything below `dir`, with paths relative to it.
    fn descendants<'a>(&'a self, dir: &str) -> impl Iterator<Item = (&'a str, &'a Node)> + use<'a> {
        let prefix = if dir.is_empty() {
            String::new()
        } else {
            format!("{dir}/")
        };
        let rest = self
            .0
            .range::<str, _>((Bound::Included(prefix.as_str()), Bound::Unbounded));
        rest.map_while(move |(path, node)| Some((path.strip_prefix(&prefix)?, node)))
    }

    /// The names and nodes directly in `dir`.
    pub fn children<'a>(
        &'a self,
        dir: &str,
    ) -> impl Iterator<Item = (&'a str, &'a Node)> + use<'a> {
        self.descendants(dir)
            .filter(|(name, _)| !name.contains('/'))
    }

    /// What is in `dir`, as a tree of its own.
    #[must_use]
    pub fn subtree(&self, dir: &str) -> Self {
        if dir.is_empty() {
            return self.clone();
        }
        let owned = |(path, node): (&str, &Node)| (path.to_owned(), node.clone());
        Self(Arc::new(self.descendants(dir).map(owned).collect()))
    }

    /// Adds a node and its parents. It replaces what is at `path`, unless both are directories.
    pub fn insert(&mut self, path: &str, node: Node) -> Result<(), TreeError> {
        check_length(path, &node)?;
        let clean = relpath::clean(path)
            .filter(|_| !path.starts_with(['/', '\\']))
            .ok_or_else(|| TreeError::Escapes(path.to_owned()))?;
        if clean.split(['/', '\\']).any(|part| part == "..") {
            return Err(TreeError::Escapes(path.to_owned()));
        }
        if clean.is_empty() && node == Node::Dir {
            return Ok(());
        }
        if !relpath::is_plain(&clean) {
            let fault = clean.split('/').find_map(names::forbidden_on_windows);
            let fault = fault.filter(|_| !clean.contains('\0'));
            return Err(fault.map_or_else(|| TreeError::BadName(path.to_owned()), Into::into));
        }
        let mut missing = Vec::new();
        let mut parent = relpath::parent(&clean);
        loop {
            match self.get(parent) {
                Some(Node::Dir) => break,
                Some(_) => {
                    return Err(TreeError::Blocked {
                        path: path.to_owned(),
                        blocker: parent.to_owned(),
                    });
                }
                None => missing.push((parent.to_owned(), Node::Dir)),
            }
            parent = relpath::parent(parent);
        }
        self.nodes_mut().extend(missing);
        if node != Node::Dir && self.0.contains_key(&clean) {
            self.take(&clean);
        }
        self.nodes_mut().insert(clean, node);
        Ok(())
    }

    /// Adds a file that is held in memory.
    pub fn write(
        &mut self,
        path: &str,
        bytes: impl Into<Vec<u8>>,
        executable: bool,
    ) -> Result<(), TreeError> {
        self.insert(path, Node::File(File::from_bytes(bytes, executable)))
    }

    /// Adds everything in `other` below `dir`.
    pub fn graft(&mut self, dir: &str, other: Self) -> Result<(), TreeError> {
        self.insert(dir, Node::Dir)?;
        let is_free = relpath::is_plain(dir) && self.descendants(dir).next().is_none();
        let mut nodes = Arc::unwrap_or_clone(other.0)
            .into_iter()
            .map(|(path, node)| (relpath::join(dir, &path), node));
        if !is_free {
            return nodes.try_for_each(|(path, node)| self.insert(&path, node));
        }
        // Nothing is in their way, and their names were checked in `other`.
        let checked = nodes.map(|(path, node)| check_length(&path, &node).map(|()| (path, node)));
        let mut added: BTreeMap<_, _> = checked.collect::<Result<_, _>>()?;
        let own = self.nodes_mut();
        if added.len() > own.len() {
            own.append(&mut added);
        } else {
            own.extend(added);
        }
        Ok(())
    }

    /// Removes the node at `path`, and gives it with whatever was below it.
    pub fn take(&mut self, path: &str) -> Option<(Node, Self)> {
        let node = if path.is_empty() {
            Node::Dir
        } else {
            self.0.get(path)?;
            self.nodes_mut().remove(path)?
        };
        let below = self.subtree(path);
        for inner in below.0.keys() {
            self.nodes_mut().remove(&relpath::join(path, inner));
        }
        Some((node, below))
    }

    /// Gives the execute bit to the file at `path`, following links. Says whether there is one.
    pub fn make_executable(&mut self, path: &str) -> bool {
        let Some(Node::File(file)) = self
            .resolve(path)
            .and_then(|real| self.nodes_mut().get_mut(&real))
        else {
            return false;
        };
        *file = file.clone().made_executable();
        true
    }

    /// The tree in which no file is linked to the cache.
    #[must_use]
    pub fn unshared(mut self) -> Self {
        self.files_mut()
            .for_each(|(_, file)| *file = file.clone().unshared());
        self
    }

    /// A digest of the whole tree, from the digests that its files already have.
    pub fn id(&self) -> Digest {
        let mut hasher = blake3::Hasher::new();
        for (path, node) in self.iter() {
            hasher.update(path.as_bytes());
            match node {
                Node::Dir => hasher.update(b"\0d"),
                Node::File(file) => hasher
                    .update(if file.executable { b"\0x" } else { b"\0f" })
                    .update(&file.digest.0),
                Node::Link(target) => hasher
                    .update(b"\0l")
                    .update(target.as_bytes())
                    .update(b"\0"),
            };
        }
        Digest(hasher.finalize().into())
    }

    /// The digest that a lock pins a tree by: the SHA-256 of one record for each file and link, in
    /// the byte order of their paths. A record is `f`, `x` (executable) or `l` (link), a space, the
    /// SHA-256 of the content or link target, a space, the path and a NUL.
    pub fn sha256(&self) -> io::Result<String> {
        let mut records = String::new();
        for (path, node) in self.iter() {
            match node {
                Node::Dir => {}
                Node::File(file) => {
                    records += &format!(
                        "{} {} {path}\0",
                        if file.executable { 'x' } else { 'f' },
                        file.sha256()?
                    )
                }
                Node::Link(target) => records += &format!("l {} {path}\0", digest::sha256(target)),
            }
        }
        Ok(digest::sha256(records))
    }

    /// The files and links that differ between the trees, each with what happened to it in `newer`.
    pub fn changes<'a>(&'a self, newer: &'a Self) -> Vec<(&'a str, &'static str)> {
        let gone = self
            .iter()
            .filter(|(path, node)| **node != Node::Dir && newer.get(path).is_none())
            .map(|(path, _)| (path, "removed"));
        let differing = newer
            .iter()
            .filter(|(_, node)| **node != Node::Dir)
            .filter_map(|(path, node)| match self.get(path) {
                None => Some((path, "added")),
                Some(old) => (old != node).then_some((path, "changed")),
            });
        differing.chain(gone).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_links(links: &[(&str, &str)]) -> Tree {
        let mut tree = Tree::default();
        tree.write("d/file", "x", false).unwrap();
        for (path, target) in links {
            tree.insert(path, Node::Link((*target).to_owned())).unwrap();
        }
        tree
    }

    #[test]
    fn names_cannot_leave_the_tree() {
        let mut tree = with_links(&[("link", "d")]);
        for name in [
            "../x",
            "/x",
            "a/../../x",
            "..\\x",
            "\\x",
            "link/x",
            "d/file/x",
            ".",
        ] {
            assert!(tree.write(name, "", false).is_err(), "{name}");
        }
        assert_eq!(tree.write("./notes..txt", "", false), Ok(()));
    }

    #[test]
    fn links_are_judged_by_where_they_really_lead() {
        assert!(
            with_links(&[("d/up", ".."), ("a", "d/up/d/file")])
                .file("a")
                .is_some()
        );
        assert!(
            with_links(&[("d/up", ".."), ("a", "d/up/..")])
                .check_links()
                .is_err()
        );
        let by_another_case = with_links(&[("d/up", ".."), ("a", "D/UP/..")]);
        assert!(by_another_case.check_links().is_err());
        assert!(with_links(&[("a", "/etc")]).check_links().is_err());
        assert!(with_links(&[("a", "b"), ("b", "a")]).file("a").is_none());
    }

    #[test]
    fn the_pinned_digest_follows_its_documented_form() {
        let records = format!(
            "l {} a\0f {} d/file\0",
            digest::sha256("d"),
            digest::sha256("x")
        );
        assert_eq!(
            with_links(&[("a", "d")]).sha256().unwrap(),
            digest::sha256(records)
        );
    }
}
