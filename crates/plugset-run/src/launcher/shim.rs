//! What stands in for a link to a program on Windows, where a link needs a privilege.
//!
//! A shim is a copy of plugset with a pointer beside it: a hidden file that holds what the link would.

use std::path::{Path, PathBuf};

use plugset_manifest::{dirs, relpath};
use plugset_store::files;

/// The path of the pointer that would make the program at `path` a shim. Only an `.exe` can be one.
pub fn pointer_of(path: &str) -> Option<String> {
    let name = relpath::file_name(path);
    let pointer = || relpath::join(relpath::parent(path), &format!(".{name}.link"));
    name.to_ascii_lowercase().ends_with(".exe").then(pointer)
}

/// The name of the shim that a file called `name` would be the pointer of.
pub fn name_of_shim(name: &str) -> Option<&str> {
    name.strip_prefix('.')?.strip_suffix(".link")
}

/// The program that `executable` stands in for, if it is a shim.
pub fn target_of(executable: &Path) -> Option<PathBuf> {
    let pointer = executable.with_file_name(pointer_of(&files::name_of(executable))?);
    let target = std::fs::read_to_string(pointer).ok()?;
    Some(dirs::absolute(executable.with_file_name(target)))
}
