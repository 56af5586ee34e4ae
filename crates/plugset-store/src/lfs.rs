//! Git LFS pointers: the short texts that a repository, and an archive of it, holds in place of large files.

use std::io::{self, Read};

use plugset_manifest::doc::{LFS_POINTER_BYTES, is_lfs_pointer};

use crate::parallel;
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
    /// Fewer files than this are not worth a thread.
    const BATCH: usize = 200;
    let suspects: Vec<_> = tree
        .files()
        .filter(|(_, file)| has_size_of_pointer(file))
        .collect();
    let threads = parallel::cores().min(suspects.len() / BATCH);
    let checked = parallel::map(&suspects, threads, |(path, file)| {
        is_pointer(file).map(|is| is.then_some(*path))
    });
    checked.into_iter().filter_map(Result::transpose).collect()
}
