//! Keeps a set's `root:` out of the git checkout that it lies in.

use std::io::Write;
use std::path::Path;

use plugset_manifest::Host;
use plugset_manifest::dirs::Dirs;
use plugset_manifest::set::Set;
use plugset_store::files;

use crate::Result;
use crate::records::canonical;

const FILE_NAME: &str = ".gitignore";

/// Writes a `.gitignore` for plugset's own directories in `root`, unless there is one.
pub(super) fn keep_out_of_git(dirs: &Dirs, set: &Set, root: &Path) -> Result<()> {
    if set.root.is_none() || !root.is_dir() || files::exists(&root.join(FILE_NAME)) {
        return Ok(());
    }
    let (set_dir, real_root) = (canonical(&set.dir()), canonical(root));
    let checkout = set_dir.ancestors().find(|dir| dir.join(".git").exists());
    // A root that holds the set also holds the user's own files, which may have any name.
    if checkout.is_none_or(|top| !real_root.starts_with(top)) || set_dir.starts_with(&real_root) {
        return Ok(());
    }
    let mut own = Host::all()
        .iter()
        .map(|host| dirs.host(*host))
        .collect::<Result<Vec<_>, _>>()?;
    own.push(dirs.state()?);
    let tops = own
        .iter()
        .filter_map(|dir| dir.strip_prefix(root).ok()?.iter().next());
    let lines: String = tops.map(|name| format!("/{}/\n", name.display())).collect();
    let text = format!(
        "# Written by plugset. Empty this file to commit the plugins.\n/{FILE_NAME}\n{lines}"
    );
    Ok(fs_err::File::create_new(root.join(FILE_NAME))?.write_all(text.as_bytes())?)
}
