//! Completes a download that holds no manifest, with the files of the repository that it was released from.

use plugset_store::archive::Unpacked;

use super::Query;
use crate::fetch::{Access, Extent, Fetcher};
use crate::lock::{Artifact, Commit, Locked};
use crate::{Error, Result};

/// The URL of a repository, and one of its tags.
pub(crate) struct Tagged {
    pub git: String,
    pub tag: String,
}

impl Tagged {
    /// What the URL of a release's file says, in the form that GitHub and Gitea give it.
    pub(crate) fn of_download(url: &str) -> Option<Self> {
        let (git, rest) = url.split_once("/releases/download/")?;
        let (tag, _) = rest.split('?').next()?.rsplit_once('/')?;
        Some(Self {
            git: git.to_owned(),
            tag: tag.replace("%2F", "/").replace("%2B", "+"),
        })
    }

    fn pin(&self, fetcher: &Fetcher<'_>, access: &Access) -> Result<Commit> {
        let tags = fetcher
            .engine
            .mirror(&access.repository(&self.git))
            .refs()?
            .tags;
        let Some((_, commit)) = tags.iter().find(|(tag, _)| *tag == self.tag) else {
            let known = super::newest_first(tags.into_iter().map(|(tag, _)| tag));
            return Err(Error::NoVersion {
                wanted: self.tag.clone(),
                known,
            });
        };
        let (tree, _) = fetcher.export(&access.repository(&self.git), commit, Extent::Own)?;
        Ok(Commit {
            git: self.git.clone(),
            commit: commit.clone(),
            tree,
        })
    }
}

/// The plugin's files, given those of `sample`, one of its downloads. If they need the repository, it is pinned.
pub(super) fn complete(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    locked: &mut Locked,
    (sample, files): (&Artifact, Unpacked),
    origin: Option<Tagged>,
) -> Result<Unpacked> {
    let Some(origin) = origin.filter(|_| query.host.needs_repository(&files)) else {
        return Ok(files);
    };
    let pinned = origin.pin(fetcher, &Access::of_entry(fetcher, query.entry));
    locked.repository = Some(pinned.map_err(|cause| match cause {
        Error::Store(plugset_store::Error::Interrupted) => cause,
        cause => Error::NoRepository(Box::new(cause)),
    })?);
    fetcher.release(locked, sample, &fetcher.engine.platform)
}
