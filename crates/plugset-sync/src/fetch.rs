//! Gets a locked plugin's files: from the cache, else from a bundle, else from its source.

mod access;

use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use plugset_manifest::set::{Set, Source, UrlKind, strip_credentials};
use plugset_manifest::{Platform, relpath};
use plugset_store::archive::Unpacked;
use plugset_store::cache::Key;
use plugset_store::http::{self, Download};
use plugset_store::oci::Repository;
use plugset_store::tree::{File, Tree};
use plugset_store::{files, scan, signature};

pub(crate) use access::Access;

use crate::bundle::Bundle;
use crate::lock::{Artifact, Locked};
use crate::resolve::catalog;
use crate::{Engine, Error, Result, Transfer};

/// Submodules of submodules are followed this deep.
const MAX_SUBMODULE_DEPTH: usize = 4;

/// The engine, and where else files may come from.
#[derive(Clone, Copy)]
pub(crate) struct Fetcher<'a> {
    pub engine: &'a Engine<'a>,
    pub set: &'a Set,
    pub bundle: Option<&'a Bundle<'a>>,
    /// Directories of Helm plugins that are not installed yet, whose downloaders may be used.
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
    url::Url::parse(url).ok().filter(|url| url.scheme() == "file")?.to_file_path().ok()
}

impl<'a> Fetcher<'a> {
    pub(crate) fn new(engine: &'a Engine<'a>, set: &'a Set) -> Self {
        for entry in &set.entries {
            if let Source::Url(url) = &entry.source {
                engine.client.credentials().remember(url);
            }
        }
        Self { engine, set, bundle: None, downloaders: &[] }
    }

    /// The files of `locked` for `platform`, verified.
    pub(crate) fn files(&self, locked: &Locked, platform: &Platform) -> Result<Unpacked> {
        match (locked.artifact(platform)?, &locked.source.tree) {
            (Some(artifact), _) => self.artifact(locked, artifact, platform),
            (None, tree) => self.tree(locked, tree.as_deref().unwrap_or_default(), platform),
        }
    }

    /// A tree that is in the cache or the bundle.
    pub(crate) fn kept_tree(&self, sha256: &str) -> Result<Option<Unpacked>> {
        match (self.engine.cache.tree(Key::Tree(sha256)), self.bundle) {
            (None, Some(bundle)) => bundle.tree(self.engine, sha256),
            (found, _) => Ok(found),
        }
    }

    fn tree(&self, locked: &Locked, sha256: &str, platform: &Platform) -> Result<Unpacked> {
        if let Some(found) = self.kept_tree(sha256)? {
            return Ok(found);
        }
        let (Some(url), Some(commit), None) = (&locked.source.git, &locked.source.commit, self.bundle) else {
            return Err(plugset_store::Error::Offline(format!("the tree {sha256}")).into());
        };
        let (actual, unpacked) = self.export(&Access::of_locked(self.set, locked, platform).repository(url), commit)?;
        if actual != sha256 {
            let origin = format!("commit {commit} of {url}");
            return Err(
                plugset_store::Error::Checksum { origin, expected: sha256.to_owned(), actual, note: None }.into()
            );
        }
        Ok(unpacked)
    }

    /// The files of a commit with those of its submodules, and their digest.
    pub(crate) fn export(&self, url: &str, commit: &str) -> Result<(String, Unpacked)> {
        self.engine.step(format!("Fetching {}", strip_credentials(url)));
        self.export_at_depth(url, commit, 0)
    }

    fn export_at_depth(&self, url: &str, commit: &str, depth: usize) -> Result<(String, Unpacked)> {
        let mirror = self.engine.mirror(url);
        let (sha256, unpacked) = mirror.export(commit)?;
        if unpacked.tree.file(".gitmodules").is_none() || depth == MAX_SUBMODULE_DEPTH {
            return Ok((sha256, unpacked));
        }
        let mut tree = unpacked.tree;
        for (path, given, commit) in mirror.submodules(commit)? {
            let inner = submodule_url(url, &given)
                .ok_or_else(|| Error::unusable(format!("the submodule `{path}` has an unusable URL")))?;
            let inner = http::with_login_of(url, &inner);
            tree.graft(&path, self.export_at_depth(&inner, &commit, depth + 1)?.1.tree)?;
        }
        self.keep_tree(tree)
    }

    /// Copies a tree into the cache, and gives its digest.
    pub(crate) fn keep_tree(&self, tree: Tree) -> Result<(String, Unpacked)> {
        let (cache, note) = (&self.engine.cache, format!("sha256 of tree {}", tree.id()));
        let sha256 = match cache.note(&note) {
            Some(known) => known,
            None => tree.sha256().inspect(|sha256| cache.keep_note(&note, sha256))?,
        };
        let unpacked = cache.add_tree(Key::Tree(&sha256), tree)?;
        Ok((sha256, unpacked))
    }

    /// This very program, to copy into a plugin that needs it to run.
    pub(crate) fn runtime(&self) -> Result<File> {
        let note = "the running program";
        let _lock = self.engine.cache.lock(note)?;
        let mut tree = Tree::default();
        tree.insert(
            Unpacked::BARE,
            plugset_store::tree::Node::File(scan::file(&std::env::current_exe()?)?.made_executable()),
        )?;
        let kept = self.engine.cache.add_tree(Key::Local(&tree.id()), tree)?;
        kept.tree.file(Unpacked::BARE).cloned().ok_or_else(|| Error::unusable(format!("{note} cannot be copied")))
    }

    pub(crate) fn artifact(&self, locked: &Locked, artifact: &Artifact, platform: &Platform) -> Result<Unpacked> {
        let cache = &self.engine.cache;
        if let Some(found) = cache.tree(Key::Archive(&artifact.sha256)).filter(|_| self.engine.archive.is_none()) {
            return Ok(found);
        }
        // Whoever gets here second finds what the first downloaded.
        let _lock = cache.lock(&artifact.sha256)?;
        match cache.unpacked(&artifact.sha256)?.filter(|_| self.engine.archive.is_none()) {
            Some(found) => Ok(found),
            None => self.download_artifact(locked, artifact, platform),
        }
    }

    /// The download itself, as a file in the cache.
    pub(crate) fn raw_artifact(&self, locked: &Locked, artifact: &Artifact, platform: &Platform) -> Result<PathBuf> {
        let kept = || self.engine.cache.archive(&artifact.sha256);
        if kept().is_none() {
            self.download_artifact(locked, artifact, platform)?;
        }
        kept().ok_or_else(|| plugset_store::Error::Changed(self.engine.cache.dir().to_owned()).into())
    }

    fn download_artifact(&self, locked: &Locked, artifact: &Artifact, platform: &Platform) -> Result<Unpacked> {
        if let Some(bundle) = self.bundle {
            return bundle.archive(self.engine, &artifact.sha256);
        }
        let access =
            Access::of_locked(self.set, locked, platform).or_from_manifest(&self.engine.client, artifact, platform);
        let artifact = Artifact { url: artifact.url_for(platform), ..artifact.clone() };
        let Some(url) = catalog::at_own_mirror(locked, &artifact.url) else {
            return Ok(self.download(&access, &artifact)?.1);
        };
        let downloaded = match self.download(&access, &Artifact { url, ..artifact.clone() }) {
            // A lock may name the mirror of the machine that wrote it, which may have what this one lacks.
            Err(error) if !catalog::is_public(&artifact.url) => self.download(&access, &artifact).map_err(|_| error),
            downloaded => downloaded,
        };
        Ok(downloaded?.1)
    }

    /// Downloads and unpacks an artifact, whose `sha256` may be empty if it is not known yet.
    pub(crate) fn download(&self, access: &Access, artifact: &Artifact) -> Result<(String, Unpacked)> {
        let (reader, size) = self.open(access, artifact)?;
        let expected = Some(artifact.sha256.as_str()).filter(|known| !known.is_empty());
        self.unpack(&access.label, &strip_credentials(&artifact.url), reader, size, expected)
    }

    /// Like [`Self::download`], unless the cache has a download with the artifact's digest.
    pub(crate) fn download_once(&self, access: &Access, artifact: &Artifact) -> Result<(String, Unpacked)> {
        let cached = if artifact.sha256.is_empty() { None } else { self.engine.cache.unpacked(&artifact.sha256)? };
        cached.map_or_else(|| self.download(access, artifact), |found| Ok((artifact.sha256.clone(), found)))
    }

    fn unpack(
        &self,
        label: &str,
        origin: &str,
        reader: impl Read,
        size: Option<u64>,
        expected: Option<&str>,
    ) -> Result<(String, Unpacked)> {
        let mut metered = Metered { inner: reader, transfer: self.engine.reporter.transfer(label, size) };
        let added = self.engine.cache.add_archive(origin, &mut metered, expected)?;
        metered.transfer.finish();
        Ok(added)
    }

    /// A small file, such as a manifest, a list of checksums or a signature. `None` if there is none.
    pub(crate) fn small_file(&self, access: &Access, artifact: &Artifact) -> Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        match self.open_source(access, artifact) {
            Ok((reader, _)) => reader.take(signature::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?,
            Err(error) if matches!(error.http_status(), Some(404 | 410)) => return Ok(None),
            Err(Error::Store(plugset_store::Error::Io(error))) if error.kind() == io::ErrorKind::NotFound => {
                return Ok(None);
            }
            Err(error) => return Err(error),
        };
        Ok(Some(bytes))
    }

    fn open(&self, access: &Access, artifact: &Artifact) -> Result<(Box<dyn Read + 'a>, Option<u64>)> {
        self.engine.archive.as_deref().map_or_else(|| self.open_source(access, artifact), open_file)
    }

    fn open_source(&self, access: &Access, artifact: &Artifact) -> Result<(Box<dyn Read + 'a>, Option<u64>)> {
        let boxed = |download: Download<'a>| {
            let size = download.size();
            (Box::new(download.pinned(!artifact.sha256.is_empty())) as Box<dyn Read>, size)
        };
        let (client, url) = (&self.engine.client, artifact.url.as_str());
        let mirrored = client.config().mirrored(url);
        match UrlKind::of(&mirrored) {
            None => open_file(&self.set.resolve(url)),
            Some(UrlKind::Local) => open_file(
                &local_path(&mirrored).ok_or_else(|| Error::unusable(format!("{mirrored} names no local file")))?,
            ),
            Some(UrlKind::Oci) => {
                Ok(boxed(Repository::open(client, &access.repository(url))?.download(&artifact.sha256)?))
            }
            Some(UrlKind::Getter) => self.through_downloader(&mirrored),
            Some(_) => self.over_http(access, artifact).map(boxed),
        }
    }

    fn over_http(&self, access: &Access, artifact: &Artifact) -> Result<Download<'a>> {
        let client = &self.engine.client;
        match client.download(access.download_request(client, artifact)?).map_err(Error::from) {
            // Only GitHub's API takes a token for a private release.
            Err(error) if matches!(error.http_status(), Some(401 | 403 | 404)) => {
                let mut requests = access.api_requests(client, artifact)?.into_iter();
                requests.find_map(|request| client.download(request).ok()).ok_or(error)
            }
            download => download,
        }
    }

    fn through_downloader(&self, url: &str) -> Result<(Box<dyn Read + 'a>, Option<u64>)> {
        if self.engine.client.is_offline() {
            return Err(plugset_store::Error::Offline(strip_credentials(url)).into());
        }
        if !self.engine.runs_sources {
            return Err(Error::NotStarted);
        }
        let scratch = self.engine.cache.scratch()?;
        let mut file = files::temporary_in(scratch.path())?.into_file();
        plugset_run::helm::get(&[self.downloaders, &self.engine.dirs.helm_plugin_dirs()].concat(), url, &mut file)?;
        let size = file.stream_position()?;
        file.rewind()?;
        Ok((Box::new(file), Some(size)))
    }
}

fn open_file<'a>(path: &Path) -> Result<(Box<dyn Read + 'a>, Option<u64>)> {
    let file = fs_err::File::open(path)?;
    let size = file.metadata()?.len();
    Ok((Box::new(file), Some(size)))
}

/// Where a submodule is. A repository elsewhere cannot name one on this machine.
fn submodule_url(parent: &str, given: &str) -> Option<String> {
    if given.starts_with("./") || given.starts_with("../") {
        let root =
            parent.find("://").and_then(|at| Some(at + 3 + parent[at + 3..].find('/')?)).or(parent.find(':'))? + 1;
        return Some(format!("{}{}", &parent[..root], relpath::clean(&format!("{}/{given}", &parent[root..]))?));
    }
    match UrlKind::of(given)? {
        UrlKind::Git | UrlKind::GitOrFile => Some(given.to_owned()),
        UrlKind::Local if parent.starts_with("file://") => Some(given.to_owned()),
        _ => None,
    }
}
