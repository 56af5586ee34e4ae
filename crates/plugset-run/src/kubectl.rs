//! Finds kubectl plugins.

use std::path::{Path, PathBuf};

use plugset_manifest::{Host, text};

use crate::{Error, Result, launcher};

/// The executable of the plugin `name`: in Krew's `bin`, else, if `search_path`, wherever kubectl would find it.
pub fn find(krew_root: &Path, name: &str, search_path: bool) -> Result<PathBuf> {
    let bin = krew_root.join("bin");
    // A name from a custom index is written INDEX/NAME.
    let short = name.rsplit(['/', '\\']).next().unwrap_or(name);
    let files = [short.replace('-', "_"), short.to_owned()].map(|name| format!("kubectl-{name}"));
    let mut in_bin = files.iter().map(|file| bin.join(format!("{file}{}", std::env::consts::EXE_SUFFIX)));
    let on_path = || files.iter().filter(|_| search_path).find_map(|file| plugset_store::files::which(file));
    in_bin.find(|path| path.symlink_metadata().is_ok()).or_else(on_path).ok_or_else(|| {
        let entries = std::fs::read_dir(&bin).into_iter().flatten().flatten();
        let names: Vec<String> = entries
            .filter_map(|entry| Some(entry.path().file_stem()?.to_str()?.strip_prefix("kubectl-")?.replace('_', "-")))
            .collect();
        let suggestion = text::did_you_mean(short, names.iter().map(String::as_str));
        Error::NotInstalled { host: Host::Kubectl, name: name.to_owned(), dir: bin, suggestion }
    })
}

/// The directory of the Lua plugin that `executable` is the launcher of, if it is one.
pub fn lua_dir(executable: &Path) -> Option<PathBuf> {
    launcher::plugin_of(executable).filter(|(_, host)| *host == Host::Kubectl).map(|(dir, _)| dir)
}
