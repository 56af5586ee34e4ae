//! Finds the files of a release that git ignores. Git itself is not run, as a repository's settings can name programs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use plugset_manifest::text;

/// A directory with more ignored files than this is named in their place.
const MOST_IN_ONE_DIR: usize = 20;

/// A warning that names those of `shipped` that git ignores. They are real paths below `dir`.
pub(super) fn warning(dir: &Path, shipped: &BTreeSet<PathBuf>) -> Option<String> {
    let mut by_top: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for path in ignored(dir, shipped) {
        let name = path
            .strip_prefix(dir)
            .unwrap_or(&path)
            .to_string_lossy()
            .replace(std::path::MAIN_SEPARATOR, "/");
        let top = name.split_once('/').map_or(name.as_str(), |(top, _)| top);
        by_top.entry(top.to_owned()).or_default().push(name);
    }
    let mut names = Vec::new();
    for (top, files) in by_top {
        match files.len() {
            0..=MOST_IN_ONE_DIR => names.extend(files),
            count => names.push(format!("{} in {top}/", text::count(count, "file"))),
        }
    }
    let advice = "--exclude leaves out what does not belong";
    (!names.is_empty()).then(|| {
        format!(
            "the release holds files that git ignores: {}; {advice}",
            names.join(", ")
        )
    })
}

/// Walks from the top of the repository towards the files, as git would. Those that it never reaches are ignored.
fn ignored(dir: &Path, shipped: &BTreeSet<PathBuf>) -> BTreeSet<PathBuf> {
    let top = dir.ancestors().find(|each| each.join(".git").exists());
    let on_the_way: BTreeSet<PathBuf> = shipped
        .iter()
        .flat_map(|path| path.ancestors())
        .map(Path::to_owned)
        .collect();
    let walk = ignore::WalkBuilder::new(top.unwrap_or(dir))
        .current_dir(top.unwrap_or(dir))
        .standard_filters(false)
        .git_ignore(true)
        .git_exclude(true)
        .git_global(top.is_some())
        .require_git(top.is_some())
        .filter_entry(move |entry| on_the_way.contains(entry.path()))
        .build();
    let mut unreached = shipped.clone();
    for entry in walk.flatten() {
        unreached.remove(entry.path());
    }
    unreached
}
