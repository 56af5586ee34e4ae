//! Where the links of a tree lead.

use std::sync::Arc;

use plugset_manifest::relpath;

use super::{Node, Tree, TreeError};
use crate::archive::MAX_ENTRIES;
use crate::names::folded;

/// Where a path leads once links are followed.
enum Followed {
    To(String),
    Outside,
    Loop,
}

impl Tree {
    /// The path that `path` leads to through links, if something is there.
    pub fn resolve(&self, path: &str) -> Option<String> {
        match self.follow(path) {
            Followed::To(real) if self.get(&real).is_some() => Some(real),
            _ => None,
        }
    }

    fn follow(&self, path: &str) -> Followed {
        let mut pending: Vec<&str> = path.rsplit('/').collect();
        let (mut at, mut hops) = (String::new(), 0);
        while let Some(part) = pending.pop() {
            match part {
                "" | "." => {}
                ".." if at.is_empty() => return Followed::Outside,
                ".." => at = relpath::parent(&at).to_owned(),
                name => {
                    let next = relpath::join(&at, name);
                    match self.0.get(&next) {
                        Some(Node::Link(_)) if hops == 40 => return Followed::Loop,
                        Some(Node::Link(target))
                            if target.starts_with('/') || target.contains(['\\', ':']) =>
                        {
                            return Followed::Outside;
                        }
                        Some(Node::Link(target)) => {
                            hops += 1;
                            pending.extend(target.rsplit('/'));
                        }
                        _ => at = next,
                    }
                }
            }
        }
        Followed::To(at)
    }

    /// Each link and its target.
    pub fn links(&self) -> impl Iterator<Item = (&str, &str)> {
        self.iter().filter_map(|(path, node)| match node {
            Node::Link(target) => Some((path, target.as_str())),
            _ => None,
        })
    }

    /// The links that lead out of the tree, directly or through other links, and their targets. One that would do so
    /// only where names ignore case counts too.
    pub fn escaping_links(&self) -> impl Iterator<Item = (&str, &str)> {
        let fold = |(path, target)| (folded(path), Node::Link(folded(target)));
        let without_case = Self(Arc::new(self.links().map(fold).collect()));
        self.links().filter(move |(path, _)| {
            matches!(self.follow(path), Followed::Outside)
                || matches!(without_case.follow(&folded(path)), Followed::Outside)
        })
    }

    /// The tree with a copy in place of each link, and the links that lead to nothing or in a circle, which it lacks.
    pub fn without_links(&self) -> Result<(Self, Vec<String>), TreeError> {
        if self.links().next().is_none() {
            return Ok((self.clone(), Vec::new()));
        }
        let (mut copy, mut left_out) = (Self::default(), Vec::new());
        // Each directory of the copy, the real one that it stands for, and the links that led there.
        let mut pending = vec![(String::new(), String::new(), Vec::new())];
        while let Some((dir, real_dir, followed)) = pending.pop() {
            for (name, own) in self.children(&real_dir) {
                let (path, inner) = (relpath::join(&dir, name), relpath::join(&real_dir, name));
                let real = self.resolve(&inner).filter(|_| !followed.contains(&inner));
                let Some((node, real)) = real.and_then(|real| Some((self.get(&real)?, real)))
                else {
                    left_out.push(inner);
                    continue;
                };
                if copy.len() >= MAX_ENTRIES {
                    return Err(TreeError::TooManyCopies(inner));
                }
                copy.insert(&path, node.clone())?;
                if *node == Node::Dir {
                    let mut followed = followed.clone();
                    followed.extend(matches!(own, Node::Link(_)).then_some(inner));
                    pending.push((path, real, followed));
                }
            }
        }
        Ok((copy, left_out))
    }

    /// Fails if a link leads out of the tree.
    pub fn check_links(&self) -> Result<(), TreeError> {
        match self.escaping_links().next() {
            Some((path, target)) => Err(TreeError::LinkEscapes {
                path: path.to_owned(),
                target: target.to_owned(),
            }),
            None => Ok(()),
        }
    }
}
