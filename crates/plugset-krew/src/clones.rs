//! Krew's own clones of its indexes, in `index/`. plugset reads its cache instead, and keeps these for Krew.

use std::collections::BTreeMap;
use std::path::Path;

use plugset_manifest::set::{DEFAULT_INDEX, Set, strip_credentials};
use plugset_store::files;
use plugset_store::place::{LinkMode, Placer};
use plugset_store::tree::{Node, Tree};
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
    let quoted = strip_credentials(url)
        .replace('\\', r"\\")
        .replace('"', "\\\"")
        .replace('\n', r"\n");
    let config = format!(
        "[core]\n\trepositoryformatversion = 0\n[remote \"origin\"]\n\turl = \"{quoted}\"\n\tfetch = +HEAD:refs/remotes/origin/default\n\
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

/// Fetches the index at `url`, and brings the clone called `name` to its tip, making it if need be.
pub fn update(engine: &Engine<'_>, root: &Path, name: &str, url: &str) -> Result<()> {
    let commit = Index::open(engine, url, std::time::Duration::ZERO)?
        .commit
        .clone();
    let dir = root.join("index").join(name);
    if !files::exists(&dir) {
        files::create_dirs(&root.join("index"))?;
        // Half a clone in `index` would break Krew.
        let scratch = tempfile::Builder::new()
            .prefix(".plugset-")
            .tempdir_in(root)?;
        Placer::new(LinkMode::Copy).tree(&empty(url)?, &scratch.path().join(name))?;
        fs_err::rename(scratch.path().join(name), &dir)?;
    }
    Ok(engine.mirror(url).check_out(&dir, &commit)?)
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
