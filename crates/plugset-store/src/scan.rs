//! Reads a directory into a tree.

use std::io::{self, Seek};
use std::path::Path;

use fs_err as fs;
use plugset_manifest::{paths, relpath};

use crate::digest::{self, Digest};
use crate::tree::{Content, File, Node, Tree, TreeError};
use crate::{Result, interrupt, os};

pub fn is_script(head: &[u8]) -> bool {
    head.starts_with(b"#!") || head.starts_with(b"\xef\xbb\xbf#!")
}

pub fn is_program(head: &[u8]) -> bool {
    let magics: [&[u8]; 5] = [
        b"\x7fELF",
        b"MZ",
        b"\xcf\xfa\xed\xfe",
        b"\xce\xfa\xed\xfe",
        b"\xca\xfe\xba\xbe",
    ];
    is_script(head) || magics.iter().any(|magic| head.starts_with(magic))
}

/// Where files have no execute bit, a program is known by its first bytes, so that it has the bit on other systems.
fn is_executable(file: &mut fs::File) -> io::Result<bool> {
    if os::HAS_MODES {
        return Ok(os::is_executable(&file.metadata()?));
    }
    let mut head = [0; 8];
    let size = digest::fill(file, &mut head)?;
    file.rewind()?;
    Ok(is_program(&head[..size]))
}

/// Describes the file at `path`, following a link.
pub fn file(path: &Path) -> io::Result<File> {
    let mut opened = fs::File::open(path)?;
    let executable = is_executable(&mut opened)?;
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
                    Node::Link(paths::with_slashes(fs::read_link(&location)?)),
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
