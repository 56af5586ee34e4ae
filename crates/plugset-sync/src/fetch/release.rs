//! A plugin that is in several pieces: its downloads, and the repository that has its manifest.

use plugset_manifest::{Platform, relpath};
use plugset_store::archive::Unpacked;
use plugset_store::tree::Node;

use super::{Access, Extent, Fetcher, names};
use crate::Result;
use crate::lock::{Artifact, Locked};

/// Where the files of such a plugin have each download that holds no manifest, under its file's name.
pub const DOWNLOADS_DIR: &str = ".plugset-downloads";

impl Fetcher<'_> {
    /// The files of `artifact`, together with all that the lock has beside it.
    pub(crate) fn release(
        &self,
        locked: &Locked,
        artifact: &Artifact,
        platform: &Platform,
    ) -> Result<Unpacked> {
        let (mut files, downloads) = match &locked.repository {
            None => (
                self.artifact(locked, artifact, platform)?,
                artifact.with.iter().collect(),
            ),
            Some(rest) => {
                let access = Access::of_locked(self, locked, platform);
                let files = self.commit(
                    &access,
                    Some((&rest.git, &rest.commit)),
                    &rest.tree,
                    &[Extent::Own],
                )?;
                (files, artifact.all().collect::<Vec<_>>())
            }
        };
        for download in downloads {
            let path = relpath::join(DOWNLOADS_DIR, names::last_segment(&download.url));
            let piece = self.artifact(locked, download, platform)?;
            files.is_free_of_pointers &= piece.is_free_of_pointers;
            match piece.bare_executable() {
                Some(program) => files.tree.insert(&path, Node::File(program.clone()))?,
                None => {
                    piece.tree.check_links()?;
                    files.tree.graft(&path, piece.tree)?;
                }
            }
        }
        Ok(files)
    }
}
