//! Krew's own clones of its indexes, in `index/`. `plugset krew` reads them, and a set's indexes come from the cache.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use plugset_manifest::set::{DEFAULT_INDEX, Set, strip_credentials};
use plugset_store::tree::{Node, Tree};
use plugset_store::{files, git};
use plugset_sync::{Engine, Result};

use crate::error::KrewError;
use crate::index::Index;

/// The name and URL of every index in a Krew root.
pub fn list(root: &Path) -> Result<BTreeMap<String, String>> {
    let origin = |dir: &Path| {
        let config = std::fs::read_to_string(dir.join(".git/config")).ok()?;
        let section = config
            .split_once("[remote \"origin\"]")?
            .1
            .lines()
            .map(str::trim)
            .take_while(|line| !line.starts_with('['));
        let value = section
            .filter_map(|line| line.split_once('='))
            .find(|(key, _)| key.trim() == "url")?
            .1
            .trim();
        Some(
            value
                .trim_matches('"')
                .replace("\\\"", "\"")
                .replace(r"\\", "\\"),
        )
    };
    Ok(files::children(&root.join("index"))?
        .iter()
        .filter_map(|dir| Some((files::name_of(dir), origin(dir)?)))
        .collect())
}

/// A git work tree with no commit, whose upstream is the default branch of `url`.
pub(crate) fn empty(url: &str) -> Result<Tree> {
    let quoted = git::config_value(&strip_credentials(url));
    let config = format!(
        "[core]\n\trepositoryformatversion = 0\n[remote \"origin\"]\n\turl = {quoted}\n\tfetch = +HEAD:refs/remotes/origin/default\n\
         [branch \"default\"]\n\tremote = origin\n\tmerge = HEAD\n"
    );
    let mut tree = Tree::default();
    tree.write(".git/config", config, false)?;
    tree.write(".git/HEAD", "ref: refs/heads/default\n", false)?;
    for dir in [".git/objects", ".git/refs", "plugins"] {
        tree.insert(dir, Node::Dir)?;
    }
    Ok(tree)
}

/// The directory of the clone called `name`, if git has checked files out in it.
pub fn filled(root: &Path, name: &str) -> Option<PathBuf> {
    Some(root.join("index").join(name)).filter(|dir| dir.join(".git/index").is_file())
}

/// Brings the clone called `name` to the tip of its branch. One that is absent or empty is cloned from `url`.
pub fn update(engine: &Engine<'_>, root: &Path, name: &str, url: &str) -> Result<()> {
    let (dir, mirror) = (root.join("index").join(name), engine.mirror(url));
    engine.step(format!("Updating the index {}", strip_credentials(url)));
    Index::forget_clone(&dir);
    if filled(root, name).is_some() {
        return Ok(mirror.update_clone(&dir)?);
    }
    // Half a clone in `index` would break Krew.
    let scratch = scratch_in(root)?;
    mirror.clone_to(&scratch.path().join(name), url)?;
    files::create_dirs(&root.join("index"))?;
    files::remove(&dir)?;
    Ok(fs_err::rename(scratch.path().join(name), &dir)?)
}

fn scratch_in(root: &Path) -> Result<tempfile::TempDir> {
    files::create_dirs(root)?;
    Ok(tempfile::Builder::new()
        .prefix(".plugset-")
        .tempdir_in(root)?)
}

/// Before Krew 0.4, `index` was itself the clone. Like Krew, this moves such a one to `index/default`.
pub fn migrate(root: &Path) -> Result<()> {
    let (index, aside) = (root.join("index"), root.join(".plugset-old-index"));
    if index.join(".git").is_dir() {
        fs_err::rename(&index, &aside)?;
    }
    if aside.is_dir() && !files::exists(&index.join(DEFAULT_INDEX)) {
        files::create_dirs(&index)?;
        fs_err::rename(&aside, index.join(DEFAULT_INDEX))?;
    }
    Ok(())
}

/// Whether someone has chosen this root's indexes, `present`, and left the default one out.
pub(crate) fn default_was_removed(present: &BTreeMap<String, String>, set: &Set) -> bool {
    !present.contains_key(DEFAULT_INDEX)
        && !set.indexes.contains_key(DEFAULT_INDEX)
        && present.keys().any(|name| !set.indexes.contains_key(name))
}

/// Fails if `name` would come from the default index, while the root has done without it and has `name` in another.
pub(crate) fn refuse_lookalike(root: &Path, set: &Set, name: &str) -> Result<()> {
    let present = list(root)?;
    let has_it = |index: &&String| {
        root.join("index")
            .join(index)
            .join(format!("plugins/{name}.yaml"))
            .is_file()
    };
    match present
        .keys()
        .find(has_it)
        .filter(|_| default_was_removed(&present, set))
    {
        Some(index) => Err(KrewError::Lookalike {
            name: name.to_owned(),
            index: index.clone(),
        }
        .into()),
        None => Ok(()),
    }
}
