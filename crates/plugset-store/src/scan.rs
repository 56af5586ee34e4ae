//! Reads a directory into a tree.

use std::io;
use std::path::Path;

use fs_err as fs;
use plugset_manifest::relpath;

use crate::digest::Digest;
use crate::tree::{Content, File, Node, Tree, TreeError};
use crate::{Result, interrupt, os};

/// Describes the file at `path`, following a link.
pub fn file(path: &Path) -> io::Result<File> {
    let opened = fs::File::open(path)?;
    let executable = os::is_executable(&opened.metadata()?);
    let (digest, size) = Digest::copying(opened, io::sink())?;
    Ok(File {
        digest,
        size,
        executable,
        content: Content::Local(path.to_owned()),
    })
}

/// Everything below `dir` but `.git`, sockets and devices, and the paths that `skip` names.
pub fn dir(dir: &Path, skip: &dyn Fn(&Path) -> bool) -> Result<Tree> {
    let mut tree = Tree::default();
    let mut pending = vec![String::new()];
    while let Some(parent) = pending.pop() {
        interrupt::check()?;
        for entry in fs::read_dir(dir.join(&parent))? {
            let entry = entry?;
            let (location, kind) = (entry.path(), entry.file_type()?);
            let name = entry
                .file_name()
                .into_string()
                .map_err(|_| TreeError::BadName(location.display().to_string()))?;
            let path = relpath::join(&parent, &name);
            if name == ".git" || skip(&location) {
                continue;
            } else if kind.is_symlink() {
                tree.insert(
                    &path,
                    Node::Link(fs::read_link(&location)?.to_string_lossy().into_owned()),
                )?;
            } else if kind.is_file() {
                tree.insert(&path, Node::File(file(&location)?))?;
            } else if kind.is_dir() {
                tree.insert(&path, Node::Dir)?;
                pending.push(path);
            }
        }
    }
    Ok(tree)
}

/// Like [`dir`], for a plugin that will live elsewhere: a link to a file outside becomes that file.
pub fn source_dir(root: &Path, skip: &dyn Fn(&Path) -> bool) -> Result<Tree> {
    let mut tree = dir(root, skip)?;
    let outward: Vec<String> = tree
        .escaping_links()
        .map(|(path, _)| path.to_owned())
        .collect();
    for path in outward.iter().filter(|path| root.join(path).is_file()) {
        tree.insert(path, Node::File(file(&root.join(path))?))?;
    }
    Ok(tree)
}
