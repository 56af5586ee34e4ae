//! Git LFS pointers: the short texts that a repository, and an archive of it, holds in place of large files.

use std::io::{self, Read};

use plugset_manifest::doc::{LFS_POINTER_BYTES, is_lfs_pointer};

use crate::tree::{File, Tree};

/// Whether the file is worth reading to see if it is a pointer.
pub fn has_size_of_pointer(file: &File) -> bool {
    usize::try_from(file.size).is_ok_and(|size| LFS_POINTER_BYTES.contains(&size))
}

pub fn is_pointer(file: &File) -> io::Result<bool> {
    if !has_size_of_pointer(file) {
        return Ok(false);
    }
    let mut bytes = Vec::with_capacity(LFS_POINTER_BYTES.end);
    file.open()?.take(file.size).read_to_end(&mut bytes)?;
    Ok(is_lfs_pointer(&bytes))
}

/// The paths of the files in `tree` that are pointers.
pub fn pointers(tree: &Tree) -> io::Result<Vec<&str>> {
    let mut found = Vec::new();
    for (path, file) in tree.files() {
        if is_pointer(file)? {
            found.push(path);
        }
    }
    Ok(found)
}
