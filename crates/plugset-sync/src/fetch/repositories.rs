//! The files of a git commit, with those of its submodules.

use plugset_manifest::set::{UrlKind, strip_credentials};
use plugset_manifest::{Platform, relpath};
use plugset_store::archive::Unpacked;
use plugset_store::cache::Key;
use plugset_store::http;

use super::{Access, Fetcher};
use crate::fetch::Locked;
use crate::{Error, Result};

/// Submodules of submodules are followed this deep, and deeper ones are refused.
const MAX_SUBMODULE_DEPTH: usize = 16;

/// How much of a commit is fetched.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Extent {
    /// Only what is in the repository itself.
    Own,
    WithSubmodules,
    /// With its submodules, and the files that they and it keep in Git LFS.
    Whole,
}

impl Fetcher<'_> {
    pub(super) fn tree(
        &self,
        locked: &Locked,
        sha256: &str,
        platform: &Platform,
    ) -> Result<Unpacked> {
        let source = locked
            .source
            .git
            .as_deref()
            .zip(locked.source.commit.as_deref());
        // A lock that was written without Git LFS has the digest of the pointers.
        let extents = [Extent::WithSubmodules, Extent::Whole];
        self.commit(
            &Access::of_locked(self, locked, platform),
            source,
            sha256,
            &extents,
        )
    }

    /// The tree with this digest. If the cache and the bundle lack it, it is the first of `extents` of `source`,
    /// a URL and a commit, that has the digest.
    pub(super) fn commit(
        &self,
        access: &Access,
        source: Option<(&str, &str)>,
        sha256: &str,
        extents: &[Extent],
    ) -> Result<Unpacked> {
        if let Some(found) = self.kept_tree(sha256)? {
            return Ok(found);
        }
        let (Some((url, commit)), None) = (source, self.bundle) else {
            return Err(plugset_store::Error::Offline(format!("the tree {sha256}")).into());
        };
        let mut actual = String::new();
        for extent in extents {
            let (digest, files) = self.export(&access.repository(url), commit, *extent)?;
            if digest == sha256 {
                return Ok(files);
            }
            actual = digest;
        }
        let (origin, expected) = (format!("commit {commit} of {url}"), sha256.to_owned());
        Err(plugset_store::Error::Checksum {
            origin,
            expected,
            actual,
            note: None,
        }
        .into())
    }

    /// The files of a commit that is about to be locked, and their digest. If Git LFS cannot be reached, its
    /// pointers stay, and the plugin is refused later if it needs one.
    pub(crate) fn files_to_lock(
        &self,
        access: &Access,
        url: &str,
        commit: &str,
    ) -> Result<(String, Unpacked)> {
        let (cache, note) = (&self.engine.cache, format!("whole tree of commit {commit}"));
        if let Some(sha256) = cache.note::<String>(&note)
            && let Some(files) = cache.tree(Key::Tree(&sha256))
        {
            return Ok((sha256, files));
        }
        let url = access.repository(url);
        match self.export(&url, commit, Extent::Whole) {
            Err(Error::LargeFiles(cause)) => {
                self.engine.warn(format!(
                    "{}: Git LFS pointers are locked in place of its files: {cause}",
                    access.label
                ));
                self.export(&url, commit, Extent::WithSubmodules)
            }
            exported => exported.inspect(|(sha256, _)| cache.keep_note(&note, sha256)),
        }
    }

    /// The files of a commit, and their digest.
    pub(crate) fn export(
        &self,
        url: &str,
        commit: &str,
        extent: Extent,
    ) -> Result<(String, Unpacked)> {
        self.engine
            .step(format!("Fetching {}", strip_credentials(url)));
        self.export_at_depth(url, commit, extent, 0)
    }

    fn export_at_depth(
        &self,
        url: &str,
        commit: &str,
        extent: Extent,
        depth: usize,
    ) -> Result<(String, Unpacked)> {
        let mirror = self.engine.mirror(url);
        let (mut sha256, mut unpacked) = mirror.export(commit)?;
        if extent == Extent::Whole {
            let scratch = self.engine.cache.scratch()?;
            let filled = mirror
                .with_large_files(&unpacked.tree, scratch.path())
                .map_err(|error| match error {
                    plugset_store::Error::Git(_) | plugset_store::Error::Offline(_) => {
                        Error::LargeFiles(Box::new(error))
                    }
                    other => other.into(),
                })?;
            if let Some(tree) = filled {
                (sha256, unpacked) = self.keep_tree(tree)?;
            }
        }
        if extent == Extent::Own || unpacked.tree.file(".gitmodules").is_none() {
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
                self.export_at_depth(&inner, &commit, extent, depth + 1)?
                    .1
                    .tree,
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
