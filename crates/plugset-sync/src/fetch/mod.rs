//! Gets a locked plugin's files: from the cache, else from a bundle, else from its source.

mod access;
pub mod bundle;
mod host;
pub mod names;
mod release;
mod repositories;
mod runtime;
mod sources;

use std::io::{self, Read};
use std::path::PathBuf;

use plugset_manifest::Platform;
use plugset_manifest::set::{Set, Source, strip_credentials};
use plugset_store::archive::Unpacked;
use plugset_store::cache::Key;
use plugset_store::tree::Tree;

use crate::fetch::bundle::Bundle;
use crate::lock::{Artifact, Locked};
use crate::{Engine, Error, Hosts, Result, Transfer};

pub use access::Access;
pub(crate) use access::github_api;
pub use host::{Downloads, OwnMirror};
pub use release::DOWNLOADS_DIR;
pub(crate) use repositories::Extent;

/// The engine, and where else files may come from.
#[derive(Clone, Copy)]
pub struct Fetcher<'a> {
    pub engine: &'a Engine<'a>,
    pub(crate) hosts: &'a Hosts<dyn Downloads>,
    pub set: &'a Set,
    pub bundle: Option<&'a Bundle<'a>>,
    /// Directories of plugins that are not installed yet, whose downloaders may be used.
    pub downloaders: &'a [PathBuf],
}

struct Metered<'a, R> {
    inner: R,
    transfer: Box<dyn Transfer + 'a>,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.transfer.advance(count as u64);
        Ok(count)
    }
}

/// The path that a `file://` URL names.
pub(crate) fn local_path(url: &str) -> Option<PathBuf> {
    url::Url::parse(url)
        .ok()
        .filter(|url| url.scheme() == "file")?
        .to_file_path()
        .ok()
}

impl<'a> Fetcher<'a> {
    pub(crate) fn new(
        engine: &'a Engine<'a>,
        hosts: &'a Hosts<dyn Downloads>,
        set: &'a Set,
    ) -> Self {
        for entry in &set.entries {
            if let Source::Url(url) = &entry.source {
                engine.client.credentials().remember(url);
            }
        }
        Self {
            engine,
            hosts,
            set,
            bundle: None,
            downloaders: &[],
        }
    }

    /// The files of `locked` for `platform`, verified.
    pub fn files(&self, locked: &Locked, platform: &Platform) -> Result<Unpacked> {
        match (locked.artifact(platform)?, &locked.source.tree) {
            (Some(artifact), _) => self.release(locked, artifact, platform),
            (None, tree) => self.tree(locked, tree.as_deref().unwrap_or_default(), platform),
        }
    }

    /// A tree that is in the cache or the bundle.
    pub fn kept_tree(&self, sha256: &str) -> Result<Option<Unpacked>> {
        match (self.engine.cache.tree(Key::Tree(sha256)), self.bundle) {
            (None, Some(bundle)) => bundle.tree(self.engine, sha256),
            (found, _) => Ok(found),
        }
    }

    /// Copies a tree into the cache, and gives its digest.
    pub fn keep_tree(&self, tree: Tree) -> Result<(String, Unpacked)> {
        let (cache, note) = (&self.engine.cache, format!("sha256 of tree {}", tree.id()));
        let sha256 = match cache.note(&note) {
            Some(known) => known,
            None => tree
                .sha256()
                .inspect(|sha256| cache.keep_note(&note, sha256))?,
        };
        let unpacked = cache.add_tree(Key::Tree(&sha256), tree)?;
        Ok((sha256, unpacked))
    }

    pub(crate) fn artifact(
        &self,
        locked: &Locked,
        artifact: &Artifact,
        platform: &Platform,
    ) -> Result<Unpacked> {
        let cache = &self.engine.cache;
        if let Some(found) = cache
            .tree(Key::Archive(&artifact.sha256))
            .filter(|_| self.engine.archive.is_none())
        {
            return Ok(found);
        }
        // Whoever gets here second finds what the first downloaded.
        let _lock = cache.lock(&artifact.sha256)?;
        match cache
            .unpacked(&artifact.sha256)?
            .filter(|_| self.engine.archive.is_none())
        {
            Some(found) => Ok(found),
            None => self.download_artifact(locked, artifact, platform),
        }
    }

    /// The download itself, as a file in the cache.
    pub(crate) fn raw_artifact(
        &self,
        locked: &Locked,
        artifact: &Artifact,
        platform: &Platform,
    ) -> Result<PathBuf> {
        let kept = || self.engine.cache.archive(&artifact.sha256);
        if kept().is_none() {
            self.download_artifact(locked, artifact, platform)?;
        }
        kept()
            .ok_or_else(|| plugset_store::Error::Changed(self.engine.cache.dir().to_owned()).into())
    }

    fn download_artifact(
        &self,
        locked: &Locked,
        artifact: &Artifact,
        platform: &Platform,
    ) -> Result<Unpacked> {
        if let Some(bundle) = self.bundle {
            return bundle.archive(self.engine, &artifact.sha256);
        }
        let access = Access::of_locked(self, locked, platform).or_from_manifest(
            &self.engine.client,
            artifact,
            platform,
        );
        let url = artifact.url_for(platform);
        let from = |url: String| {
            Ok(self
                .download(
                    &access,
                    &Artifact {
                        url,
                        ..artifact.clone()
                    },
                )?
                .1)
        };
        let Some(mirror) =
            self.hosts
                .get(locked.host)
                .own_mirror(self.engine.environment(), locked, &url)
        else {
            return from(url);
        };
        match from(mirror.url) {
            Err(error) if mirror.may_fall_back => from(url).map_err(|_: Error| error),
            downloaded => downloaded,
        }
    }

    /// Downloads and unpacks an artifact, whose `sha256` may be empty if it is not known yet.
    pub(crate) fn download(
        &self,
        access: &Access,
        artifact: &Artifact,
    ) -> Result<(String, Unpacked)> {
        let (reader, size) = self.open(access, artifact)?;
        let expected = Some(artifact.sha256.as_str()).filter(|known| !known.is_empty());
        self.unpack(
            &access.label,
            &strip_credentials(&artifact.url),
            reader,
            size,
            expected,
        )
    }

    /// Like [`Self::download`], unless the cache has a download with the artifact's digest.
    pub(crate) fn download_once(
        &self,
        access: &Access,
        artifact: &Artifact,
    ) -> Result<(String, Unpacked)> {
        let cached = if artifact.sha256.is_empty() {
            None
        } else {
            self.engine.cache.unpacked(&artifact.sha256)?
        };
        cached.map_or_else(
            || self.download(access, artifact),
            |found| Ok((artifact.sha256.clone(), found)),
        )
    }

    fn unpack(
        &self,
        label: &str,
        origin: &str,
        reader: impl Read,
        size: Option<u64>,
        expected: Option<&str>,
    ) -> Result<(String, Unpacked)> {
        let mut metered = Metered {
            inner: reader,
            transfer: self.engine.reporter.transfer(label, size),
        };
        let added = self
            .engine
            .cache
            .add_archive(origin, &mut metered, expected)?;
        metered.transfer.finish();
        Ok(added)
    }
}
