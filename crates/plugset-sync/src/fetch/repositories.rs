//! The files of a git commit, with those of its submodules.

use plugset_manifest::set::{UrlKind, strip_credentials};
use plugset_manifest::{Platform, relpath};
use plugset_store::archive::Unpacked;
use plugset_store::http;

use super::{Access, Fetcher};
use crate::fetch::Locked;
use crate::{Error, Result};

/// Submodules of submodules are followed this deep, and deeper ones are refused.
const MAX_SUBMODULE_DEPTH: usize = 16;

impl Fetcher<'_> {
    pub(super) fn tree(
        &self,
        locked: &Locked,
        sha256: &str,
        platform: &Platform,
    ) -> Result<Unpacked> {
        if let Some(found) = self.kept_tree(sha256)? {
            return Ok(found);
        }
        let (Some(url), Some(commit), None) =
            (&locked.source.git, &locked.source.commit, self.bundle)
        else {
            return Err(plugset_store::Error::Offline(format!("the tree {sha256}")).into());
        };
        let (actual, unpacked) = self.export(
            &Access::of_locked(self, locked, platform).repository(url),
            commit,
        )?;
        if actual != sha256 {
            let origin = format!("commit {commit} of {url}");
            return Err(plugset_store::Error::Checksum {
                origin,
                expected: sha256.to_owned(),
                actual,
                note: None,
            }
            .into());
        }
        Ok(unpacked)
    }

    /// The files of a commit with those of its submodules, and their digest.
    pub(crate) fn export(&self, url: &str, commit: &str) -> Result<(String, Unpacked)> {
        self.engine
            .step(format!("Fetching {}", strip_credentials(url)));
        self.export_at_depth(url, commit, 0)
    }

    fn export_at_depth(&self, url: &str, commit: &str, depth: usize) -> Result<(String, Unpacked)> {
        let mirror = self.engine.mirror(url);
        let (sha256, unpacked) = mirror.export(commit)?;
        if unpacked.tree.file(".gitmodules").is_none() {
            return Ok((sha256, unpacked));
        }
        let mut tree = unpacked.tree;
        for (path, given, commit) in mirror.submodules(commit)? {
            if depth == MAX_SUBMODULE_DEPTH {
                return Err(Error::DeepSubmodule(path));
            }
            let inner =
                submodule_url(url, &given).ok_or_else(|| Error::BadSubmodule(path.clone()))?;
            let inner = http::with_login_of(url, &inner);
            tree.graft(
                &path,
                self.export_at_depth(&inner, &commit, depth + 1)?.1.tree,
            )?;
        }
        self.keep_tree(tree)
    }
}

/// Where a submodule is. A repository elsewhere cannot name one on this machine.
fn submodule_url(parent: &str, given: &str) -> Option<String> {
    if given.starts_with("./") || given.starts_with("../") {
        let root = parent
            .find("://")
            .and_then(|at| Some(at + 3 + parent[at + 3..].find('/')?))
            .or(parent.find(':'))?
            + 1;
        return Some(format!(
            "{}{}",
            &parent[..root],
            relpath::clean(&format!("{}/{given}", &parent[root..]))?
        ));
    }
    match UrlKind::of(given)? {
        UrlKind::Git | UrlKind::GitOrFile => Some(given.to_owned()),
        UrlKind::Local if parent.starts_with("file://") => Some(given.to_owned()),
        _ => None,
    }
}
