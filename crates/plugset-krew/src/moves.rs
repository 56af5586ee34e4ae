//! Applies the `files` rules of a Krew manifest to an unpacked archive.

use plugset_manifest::download::Move;
use plugset_manifest::glob::{BadPattern, Glob};
use plugset_manifest::{Explain, relpath};
use plugset_store::tree::{Node, Tree, TreeError};

#[derive(Debug, thiserror::Error)]
pub enum MoveError {
    #[error("the archive has an entry `{0}`, and Krew refuses any name with `..` in it")]
    Dots(String),
    #[error("the rule `from: {0}` matches nothing in the archive")]
    NoMatch(String),
    #[error("the rule `{0}` leads outside the plugin")]
    Escapes(String),
    #[error("`to: {given}` must be written `to: {clean}`")]
    Unclean { given: String, clean: String },
    #[error("the directory `{from}` cannot replace the file `{to}`")]
    OverFile { from: String, to: String },
    #[error(transparent)]
    Pattern(#[from] BadPattern),
    #[error(transparent)]
    Tree(#[from] TreeError),
}

impl Explain for MoveError {
    fn code(&self) -> &'static str {
        "krew-files"
    }

    fn hint(&self) -> Option<String> {
        Some("the manifest does not fit its archive; linting the manifest with --download shows more".to_owned())
    }
}

/// The plugin's files.
#[derive(Debug, Default)]
pub struct Moved {
    pub tree: Tree,
    /// Each thing that the rules rely on and stock Krew would fail on.
    pub beyond_krew: Vec<String>,
}

/// Runs the rules in order, as Krew does. No rules means the whole archive.
///
/// Where Krew would fail, `to: dir/` is a directory, `{a,b}` gives alternatives and `**` crosses directories.
pub fn apply(mut archive: Tree, rules: Option<&[Move]>) -> Result<Moved, MoveError> {
    if let Some((path, _)) = archive.iter().find(|(path, _)| path.contains("..")) {
        return Err(MoveError::Dots(path.to_owned()));
    }
    archive.check_links()?;
    let Some(rules) = rules else {
        return Ok(Moved {
            tree: archive,
            beyond_krew: Vec::new(),
        });
    };
    let mut moved = Moved::default();
    for rule in rules {
        moved.run(&mut archive, &rule.from, rule.to.as_deref().unwrap_or("."))?;
    }
    moved.tree.check_links()?;
    Ok(moved)
}

impl Moved {
    fn run(&mut self, archive: &mut Tree, from: &str, to: &str) -> Result<(), MoveError> {
        let source =
            relpath::clean(from).ok_or_else(|| MoveError::Escapes(format!("from: {from}")))?;
        let target = relpath::clean(to).ok_or_else(|| MoveError::Escapes(format!("to: {to}")))?;
        let clean = if target.is_empty() { "." } else { &target };
        if to != "/" && to.strip_prefix('/').unwrap_or(to).trim_end_matches('/') != clean {
            return Err(MoveError::Unclean {
                given: to.to_owned(),
                clean: clean.to_owned(),
            });
        }
        let into_dir = to.len() > 1 && to.ends_with('/');
        if into_dir {
            self.beyond_krew
                .push(format!("the trailing slash in `to: {to}`"));
        }
        if archive.get(&source).is_some() {
            let keeps_name = into_dir || target.is_empty();
            let target = if keeps_name {
                relpath::join(&target, relpath::file_name(&source))
            } else {
                target
            };
            return self.put(archive, &source, &target);
        }
        let matching = |glob: Glob| -> Vec<String> {
            let mut paths: Vec<_> = archive
                .iter()
                .filter(|(path, _)| glob.matches(path))
                .map(|(path, _)| path.to_owned())
                .collect();
            paths.sort_by(|a, b| a.split('/').cmp(b.split('/')));
            paths
        };
        let mut matches = matching(Glob::new(&source)?);
        if matches.is_empty() {
            matches = matching(Glob::extended(&source)?);
            if matches.is_empty() {
                return Err(MoveError::NoMatch(from.to_owned()));
            }
            self.beyond_krew
                .push(format!("braces or a recursive `**` in `from: {from}`"));
        }
        matches.iter().try_for_each(|path| {
            self.put(
                archive,
                path,
                &relpath::join(&target, relpath::file_name(path)),
            )
        })
    }

    /// A directory at the target is replaced, not merged with. What went with its parent is skipped.
    fn put(&mut self, archive: &mut Tree, from: &str, to: &str) -> Result<(), MoveError> {
        let Some((node, below)) = archive.take(from) else {
            return Ok(());
        };
        if node == Node::Dir
            && self
                .tree
                .get(to)
                .is_some_and(|existing| *existing != Node::Dir)
        {
            return Err(MoveError::OverFile {
                from: from.to_owned(),
                to: to.to_owned(),
            });
        }
        if !to.is_empty() {
            self.tree.take(to);
        }
        Ok(if node == Node::Dir {
            self.tree.graft(to, below)
        } else {
            self.tree.insert(to, node)
        }?)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn moved(archive: &[&str], rules: &[(&str, &str)]) -> Result<Moved, MoveError> {
        let mut tree = Tree::default();
        archive
            .iter()
            .for_each(|path| tree.write(path, *path, false).unwrap());
        let rules: Vec<_> = rules
            .iter()
            .map(|(from, to)| Move {
                from: (*from).to_owned(),
                to: Some((*to).to_owned()),
            })
            .collect();
        apply(tree, Some(&rules))
    }

    #[test]
    fn what_krew_fails_on_has_its_documented_meaning() {
        let found = moved(
            &["tool", "x", "y", "a/b/c/deep.so"],
            &[("tool", "bin/"), ("{x,y}", "."), ("**/*.so", "lib/")],
        )
        .unwrap();
        assert_eq!(
            found.tree.files().map(|(path, _)| path).collect::<Vec<_>>(),
            ["bin/tool", "lib/deep.so", "x", "y"]
        );
        assert_eq!(found.beyond_krew.len(), 4);
    }

    #[test]
    fn a_link_cannot_be_moved_to_where_it_escapes() {
        let mut tree = Tree::default();
        tree.insert("a/b/up", Node::Link("../..".to_owned()))
            .unwrap();
        let rules = [Move {
            from: "a/b/up".to_owned(),
            to: None,
        }];
        assert!(matches!(
            apply(tree, Some(&rules)),
            Err(MoveError::Tree(TreeError::LinkEscapes { .. }))
        ));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn rules_only_ever_rearrange_the_archive(
            rules in prop::collection::vec(("/?((a|\\*|\\*\\*|\\.\\.)/)?(a|b|x|\\*|\\{x,y\\}|\\.)", "/?((a|x|\\.\\.)/)?(a|x|\\.)/?"), 1..4),
        ) {
            let rules: Vec<_> = rules.iter().map(|(from, to)| (from.as_str(), to.as_str())).collect();
            if let Ok(found) = moved(&["a/x", "a/b/y", "b/x", "x", "y"], &rules) {
                let contents: std::collections::HashSet<_> = found.tree.files().map(|(_, file)| file.digest).collect();
                prop_assert_eq!(contents.len(), found.tree.files().count(), "a file was moved twice");
                prop_assert!(found.tree.iter().all(|(path, _)| relpath::clean(path).as_deref() == Some(path)));
            }
        }
    }
}
