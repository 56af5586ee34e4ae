//! How the files of an installed plugin differ from its record.

use std::path::{Path, PathBuf};

use plugset_manifest::relpath;
use plugset_store::digest::Digest;
use plugset_store::files;
use plugset_store::stamps::{Damage, Stamps};
use plugset_store::tree::Node;

use super::Record;

const MODIFIED: &str = "was modified";

const ADDED: &str = "was added";

/// How the plugin that `record` describes differs from it. `locate` gives the place of one of its parts.
pub(crate) fn damage(
    record: &Record,
    stamps: &Stamps,
    locate: &dyn Fn(&str) -> Option<PathBuf>,
) -> Vec<String> {
    let minds_extra_files = record.plugin.host.facts().minds_extra_files();
    let mut problems = Vec::new();
    for (part, place) in record
        .parts
        .iter()
        .filter_map(|part| Some((part, locate(part)?)))
    {
        let before = problems.len();
        for (path, node, inside) in record
            .files
            .iter()
            .filter_map(|(path, node)| Some((path, node, relpath::below(path, part)?)))
        {
            let place = if inside.is_empty() {
                place.clone()
            } else {
                place.join(inside)
            };
            problems.extend(
                differs(node, &place, stamps, minds_extra_files).map(|how| format!("{path} {how}")),
            );
            if minds_extra_files && *node == Node::Dir {
                let children = files::children(&place)
                    .unwrap_or_default()
                    .into_iter()
                    .map(|child| relpath::join(path, &files::name_of(&child)));
                problems.extend(
                    children
                        .filter(|child| record.files.get(child).is_none())
                        .map(|child| format!("{child} {ADDED}")),
                );
            }
        }
        if problems.len() > before && !files::exists(&place) {
            problems.truncate(before);
            problems.push(format!("{part} is missing"));
        }
    }
    problems
}

/// The part of [`damage`] that is someone's work, and would be lost with the plugin.
pub(crate) fn edits(
    record: &Record,
    stamps: &Stamps,
    locate: &dyn Fn(&str) -> Option<PathBuf>,
) -> Vec<String> {
    let mut problems = damage(record, stamps, locate);
    problems.retain(|problem| problem.ends_with(MODIFIED) || problem.ends_with(ADDED));
    problems
}

fn differs(
    node: &Node,
    place: &Path,
    stamps: &Stamps,
    must_be_public: bool,
) -> Option<&'static str> {
    let found = match node {
        Node::File(file) => stamps.check(place, file),
        Node::Dir => place
            .symlink_metadata()
            .ok()
            .filter(std::fs::Metadata::is_dir)
            .ok_or(Damage::Missing),
        Node::Link(target)
            if std::fs::read_link(place).is_ok_and(|found| found == Path::new(target)) =>
        {
            return None;
        }
        Node::Link(_) => Err(if files::exists(place) {
            Damage::Modified
        } else {
            Damage::Missing
        }),
    };
    match found {
        Ok(metadata) => (must_be_public && plugset_store::os::mode(&metadata) & 0o004 == 0)
            .then_some("cannot be read by other users"),
        Err(Damage::Missing) => Some("is missing"),
        Err(Damage::Modified) => Some(MODIFIED),
        Err(Damage::Mode) => Some("has the wrong execute bit"),
        Err(Damage::Unreadable) => Some("cannot be read"),
    }
}

/// Whether another tool seems to have replaced or removed the plugin in `dir`. It reads only the small files that say
/// what a plugin is, so that it can be asked each time that one is started.
pub(crate) fn looks_replaced(record: &Record, dir: &Path) -> bool {
    const SMALL: u64 = 64 << 10;
    let is_other = |(path, node): (&str, &Node)| {
        let place = dir.join(path);
        match node {
            Node::Dir => !place.is_dir(),
            Node::Link(target) => place.read_link().ok().as_deref() != Some(Path::new(target)),
            Node::File(file) => {
                let has_size = place
                    .metadata()
                    .is_ok_and(|found| found.is_file() && found.len() == file.size);
                let has_content =
                    || std::fs::read(&place).is_ok_and(|bytes| Digest::of(bytes) == file.digest);
                !has_size || (file.size <= SMALL && !has_content())
            }
        }
    };
    record
        .files
        .iter()
        .filter(|(path, _)| record.says_what_it_is(path))
        .any(is_other)
}

impl Record {
    /// Whether `path` is one of the plugin's parts, or its manifest.
    pub(crate) fn says_what_it_is(&self, path: &str) -> bool {
        path.ends_with("/plugin.yaml")
            || path.ends_with("/plugin.json")
            || self.parts.iter().any(|part| part == path)
    }
}
