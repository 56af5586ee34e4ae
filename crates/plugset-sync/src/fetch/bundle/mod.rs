//! Bundles: a set, its lock and every artifact, for a machine that has nothing else.
//!
//! A bundle is an index and blobs named by their SHA-256. It is stored as one file, or in an OCI
//! registry with the index as the configuration and each blob as a layer.

pub(crate) mod file;

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Component, Path};

use plugset_manifest::doc::Document;
use plugset_manifest::set::Set;
use plugset_manifest::{Platform, dirs};
use plugset_store::archive::Unpacked;
use plugset_store::http::Client;
use plugset_store::oci::Repository;
use plugset_store::tree::File;
use serde::{Deserialize, Serialize};

use crate::lock::Lock;
use crate::{Engine, Error, Result};

/// The newest format that is read. A bundle has the format of its lock.
const FORMAT: u64 = crate::lock::FORMAT;
pub(crate) const INDEX_TYPE: &str = "application/vnd.plugset.bundle.v1+json";
pub(crate) const BLOB_TYPE: &str = "application/vnd.plugset.bundle.blob.v1";

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Index {
    pub version: u64,
    pub platforms: Vec<Platform>,
    /// The set's file name.
    pub name: String,
    pub set: String,
    pub lock: String,
    /// The lock, with paths and the results of hooks pinned too. It is what gets installed.
    pub pins: String,
    /// The digest of each tree, and that of the blob which is a tar.gz of it.
    pub trees: BTreeMap<String, String>,
    /// The SHA-256 and size of every blob.
    pub blobs: BTreeMap<String, u64>,
    /// The blob that is plugset itself, for each platform whose build was given.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub runtimes: BTreeMap<Platform, String>,
}

enum Storage<'a> {
    File(file::BundleFile),
    Registry(Repository<'a>),
}

pub struct Bundle<'a> {
    origin: String,
    index: Index,
    set: Set,
    pins: Lock,
    storage: Storage<'a>,
}

fn bad(origin: &str, reason: impl Into<String>) -> Error {
    Error::BadBundle {
        origin: origin.to_owned(),
        reason: reason.into(),
    }
}

fn parse_index(origin: &str, bytes: &[u8]) -> Result<Index> {
    let version = serde_json::from_slice::<serde_json::Value>(bytes)
        .ok()
        .and_then(|index| index["version"].as_u64());
    if let Some(found) = version.filter(|found| *found > FORMAT) {
        return Err(Error::NewerFormat {
            path: origin.into(),
            what: "a bundle",
            found,
            newest: FORMAT,
        });
    }
    serde_json::from_slice(bytes).map_err(|_| bad(origin, "its index is damaged"))
}

impl<'a> Bundle<'a> {
    /// Opens a file, every byte of which is checked now, or an `oci://` reference, whose blobs are
    /// fetched and checked when they are needed.
    pub fn open(place: &str, client: &'a Client) -> Result<Self> {
        let origin = plugset_manifest::set::strip_credentials(place);
        let (index, storage) = if place.starts_with("oci://") {
            client.credentials().remember(place);
            let repository = Repository::open(client, place)?;
            let (manifest, _) =
                repository.manifest(repository.reference().name.as_deref().unwrap_or("latest"))?;
            if !manifest
                .config
                .media_type
                .starts_with("application/vnd.plugset.bundle.")
            {
                return Err(bad(&origin, "it is some other kind of artifact"));
            }
            (
                parse_index(&origin, &repository.read(&manifest.config)?)?,
                Storage::Registry(repository),
            )
        } else {
            let (index, file) = file::BundleFile::open(Path::new(place))?;
            (index, Storage::File(file))
        };
        let name = plugset_manifest::relpath::file_name(&index.name);
        let set = Set::parse(
            Path::new(name),
            &Document::yaml(&format!("{origin}: {name}"), index.set.as_bytes())?,
        )?;
        Ok(Self {
            pins: Lock::parse(&origin, index.pins.as_bytes())?,
            origin,
            index,
            set,
            storage,
        })
    }

    /// The set. Its paths, `root` among them, start at the current directory.
    pub fn set(&self) -> &Set {
        &self.set
    }

    /// Fails if the set's `root` would lead outside the current directory. A bundle is someone else's text.
    pub fn check_root(&self) -> Result<()> {
        let Some(root) = &self.set.root else {
            return Ok(());
        };
        let stays_inside = |part| matches!(part, Component::Normal(_) | Component::CurDir);
        if dirs::expand_home(root).components().all(stays_inside) {
            return Ok(());
        }
        Err(Error::BundleRoot {
            origin: self.origin.clone(),
            root: root.clone(),
        })
    }

    /// Whether `set` asks for the same plugins as the bundle's own.
    pub fn is_of(&self, set: &Set) -> bool {
        let asked = |set: &Set| -> BTreeSet<_> {
            set.entries
                .iter()
                .map(|entry| (entry.host, entry.target(), entry.version.clone()))
                .collect()
        };
        asked(set) == asked(&self.set)
    }

    pub(crate) fn pins(&self) -> &Lock {
        &self.pins
    }

    pub(crate) fn check_platform(&self, platform: &Platform) -> Result<()> {
        if self.index.platforms.contains(platform) {
            return Ok(());
        }
        let made_for: Vec<_> = self
            .index
            .platforms
            .iter()
            .map(ToString::to_string)
            .collect();
        Err(Error::BundlePlatform {
            origin: self.origin.clone(),
            made_for: made_for.join(", "),
            platform: platform.clone(),
        })
    }

    fn blob(&self, sha256: &str) -> Result<Box<dyn Read + '_>> {
        let missing = || bad(&self.origin, format!("it lacks the blob {sha256}"));
        self.index.blobs.get(sha256).ok_or_else(missing)?;
        match &self.storage {
            Storage::File(file) => Ok(Box::new(file.blob(sha256)?.ok_or_else(missing)?)),
            Storage::Registry(repository) => Ok(Box::new(repository.download(sha256)?)),
        }
    }

    pub(crate) fn archive(&self, engine: &Engine<'_>, sha256: &str) -> Result<Unpacked> {
        Ok(engine
            .cache
            .add_archive(
                &format!("a blob of {}", self.origin),
                &mut self.blob(sha256)?,
                Some(sha256),
            )?
            .1)
    }

    pub(crate) fn runtime(&self, engine: &Engine<'_>) -> Result<Option<File>> {
        let Some(sha256) = self.index.runtimes.get(&engine.platform) else {
            return Ok(None);
        };
        let files = match engine.cache.unpacked(sha256)? {
            Some(kept) => kept,
            None => self.archive(engine, sha256)?,
        };
        Ok(files.bare_executable().cloned().map(File::made_executable))
    }

    pub(crate) fn tree(&self, engine: &Engine<'_>, sha256: &str) -> Result<Option<Unpacked>> {
        let Some(blob) = self.index.trees.get(sha256) else {
            return Ok(None);
        };
        let mut reader = plugset_store::digest::Sha256Stream::new(self.blob(blob)?);
        let (actual, unpacked) = engine
            .cache
            .add_tree_archive(&format!("a blob of {}", self.origin), &mut reader)?;
        std::io::copy(&mut reader, &mut std::io::sink())?;
        if actual == sha256 && reader.hex() == *blob {
            Ok(Some(unpacked))
        } else {
            Err(bad(
                &self.origin,
                format!("the blob {blob} has other content than it should"),
            ))
        }
    }
}
