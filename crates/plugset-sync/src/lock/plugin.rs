//! One plugin of a lock: all that it takes to install it with no index, catalog or release API.

use std::collections::BTreeMap;

use plugset_manifest::download::Move;
use plugset_manifest::selector::Selector;
use plugset_manifest::set::{Entry, Source};
use plugset_manifest::{Host, Platform};
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// The `signer` of a plugin that was looked at, and had no signature.
pub const UNSIGNED: &str = "none";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Locked {
    pub host: Host,
    pub name: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub version: String,
    /// The entry's version, as the set wrote it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub requested: Option<String>,
    /// Whether it is here only because another plugin needs it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub indirect: bool,
    pub source: Origin,
    /// The plugin's other files, if its downloads hold no manifest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repository: Option<Commit>,
    /// The fingerprint of the key that signed it, or [`UNSIGNED`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signer: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub dependencies: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub about: Option<About>,
    /// The first that fits a platform serves it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub artifacts: Vec<Artifact>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub hooks: BTreeMap<Platform, HookResult>,
}

macro_rules! optional_text {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$doc:meta])* $field:ident,)* }) => {
        $(#[$meta])*
        pub struct $name {
            $($(#[$doc])* #[serde(skip_serializing_if = "Option::is_none")] pub $field: Option<String>,)*
        }
    };
}

optional_text! {
    /// Where a plugin came from. One of the keys from `index` to `manifest` says what kind of source it is.
    #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
    #[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
    pub struct Origin {
        /// The entry's `NAME` or `INDEX/NAME`, if a list gave the source that follows.
        listed,
        /// A Krew index, by its name in the set.
        index,
        /// The set's `catalog`, or `default`.
        catalog,
        git,
        github,
        oci,
        url,
        path,
        manifest,
        /// The index's URL, if the set gives it.
        index_url,
        /// The set's `grafana` when the version was chosen.
        grafana,
        /// The entry's `name`, where it chose a file of a release or an index.
        asset,
        /// The entry's `asset`.
        pattern,
        /// The directory that a list says it has to be installed in.
        directory,
        tag,
        branch,
        /// Of the repository, or of the index.
        commit,
        /// The digest of the files at that commit.
        tree,
        /// Of the OCI manifest, or of the Krew manifest.
        digest,
    }
}

/// The texts of a Krew manifest, which its receipt repeats.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct About {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub summary: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub homepage: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub description: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub caveats: String,
}

/// A download. With neither `platform` nor `selector` it serves every platform.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Artifact {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub platform: Option<Platform>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub selector: Option<Selector>,
    /// An older version, for a platform that the locked one does not serve.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<String>,
    pub url: String,
    /// Where a private GitHub asset is downloaded with a token.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub api_url: Option<String>,
    pub sha256: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bin: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub files: Option<Vec<Move>>,
    /// Further downloads of the same release, which hold more of the plugin's programs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub with: Vec<Artifact>,
}

/// A repository at the tag of a release.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Commit {
    pub git: String,
    pub commit: String,
    /// The digest of its files, without submodules or Git LFS.
    pub tree: String,
}

/// The plugin's files after its install hook.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HookResult {
    pub tree: String,
    /// The SHA-256 of the first few files that the hook wrote, so that a difference can be named.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub files: BTreeMap<String, String>,
}

impl Artifact {
    pub fn new(url: &str, sha256: &str) -> Self {
        Self {
            url: url.to_owned(),
            sha256: sha256.to_owned(),
            ..Self::default()
        }
    }

    /// This download and those that go with it.
    pub fn all(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.with)
    }

    pub fn serves(&self, platform: &Platform) -> bool {
        self.platform.as_ref().is_none_or(|own| own == platform)
            && self
                .selector
                .as_ref()
                .is_none_or(|selector| selector.matches(platform))
    }

    pub fn url_for(&self, platform: &Platform) -> String {
        let emulated = platform
            .emulated()
            .filter(|emulated| !self.serves(platform) && self.serves(emulated));
        plugset_manifest::download::expand_uri(&self.url, emulated.as_ref().unwrap_or(platform))
    }
}

impl Locked {
    pub fn new(host: Host, name: &str, source: Origin) -> Self {
        Self {
            host,
            name: name.to_owned(),
            version: String::new(),
            requested: None,
            indirect: false,
            source,
            repository: None,
            signer: None,
            dependencies: Vec::new(),
            about: None,
            artifacts: Vec::new(),
            hooks: BTreeMap::new(),
        }
    }

    /// The oldest format that can hold it. The lock, the records and bundles count alike.
    pub(crate) fn format(&self) -> u64 {
        let needs_second = self.source.pattern.is_some()
            || self.source.listed.is_some()
            || self.repository.is_some()
            || self
                .artifacts
                .iter()
                .any(|artifact| !artifact.with.is_empty());
        if needs_second { 2 } else { 1 }
    }

    /// `HOST:NAME`
    pub fn label(&self) -> String {
        format!("{}:{}", self.host, self.name)
    }

    /// The simplest entry that could have been locked as this plugin.
    pub fn entry(&self) -> Entry {
        let Some(listed) = &self.source.listed else {
            return self.source_entry();
        };
        let (index, name) = listed
            .split_once('/')
            .map_or((None, &**listed), |(index, name)| {
                (Some(index.to_owned()), name)
            });
        Entry::new(self.host, Some(name), Source::Listed { index })
    }

    /// Like [`Self::entry`], with the source that a list gave in place of the name.
    pub fn source_entry(&self) -> Entry {
        let Origin {
            index,
            git,
            github,
            oci,
            url,
            path,
            manifest,
            asset,
            ..
        } = self.source.clone();
        let (name, source) = match (index, github, git.or(oci).or(url), path, manifest) {
            (Some(index), ..) => (
                asset.or_else(|| Some(self.name.clone())),
                Source::Index { index },
            ),
            (_, Some(repository), ..) => (asset, Source::Github(repository)),
            (_, _, Some(url), ..) => (None, Source::Url(url)),
            (.., Some(url), _) if url.starts_with("file://") => (None, Source::Url(url)),
            (.., Some(path), _) => (None, Source::Path(path)),
            (.., Some(manifest)) => (None, Source::Manifest(manifest)),
            _ => (Some(self.name.clone()), Source::Catalog),
        };
        Entry {
            asset: self.source.pattern.clone(),
            ..Entry::new(self.host, name.as_deref(), source)
        }
    }

    /// What [`Entry::target`] gives for the entry that this was locked for.
    pub fn target(&self) -> String {
        self.entry().target()
    }

    /// The download for `platform`; `None` if the plugin is a git commit or a directory.
    pub fn artifact(&self, platform: &Platform) -> Result<Option<&Artifact>> {
        if self.source.tree.is_some() {
            return Ok(None);
        }
        let serving =
            |platform: &Platform| self.artifacts.iter().find(|each| each.serves(platform));
        let emulated = || {
            let starts_it = self.host.facts().starts_emulated_builds();
            serving(&platform.emulated().filter(|_| starts_it)?)
        };
        serving(platform)
            .or_else(emulated)
            .map(Some)
            .ok_or_else(|| {
                let common = ["linux", "darwin", "windows"]
                    .into_iter()
                    .flat_map(|os| ["amd64", "arm64"].map(|arch| Platform::new(os, arch)));
                let mut offered: Vec<String> = (common.chain(
                    self.artifacts
                        .iter()
                        .filter_map(|artifact| artifact.platform.clone()),
                ))
                .filter(|each| self.artifacts.iter().any(|artifact| artifact.serves(each)))
                .map(String::from)
                .collect();
                offered.sort();
                offered.dedup();
                Error::NoBuild {
                    platform: platform.clone(),
                    offered,
                }
            })
    }

    /// The version that `platform` gets.
    pub fn version_on(&self, platform: &Platform) -> &str {
        self.artifact(platform)
            .ok()
            .flatten()
            .and_then(|artifact| artifact.version.as_deref())
            .unwrap_or(&self.version)
    }

    /// Whether the two give the same files, whatever was asked for and whenever it was looked up.
    pub fn has_same_files(&self, other: &Self) -> bool {
        (
            &self.name,
            &self.version,
            &self.artifacts,
            &self.source.tree,
            &self.about,
        ) == (
            &other.name,
            &other.version,
            &other.artifacts,
            &other.source.tree,
            &other.about,
        ) && self.repository == other.repository
            && (self.source.git.is_none() || self.source.commit == other.source.commit)
    }

    /// What goes in the lock. A path is followed and not pinned, so only its name is kept.
    pub(crate) fn for_lock(&self) -> Self {
        match &self.source.path {
            Some(path) => Self {
                signer: self.signer.clone(),
                ..Self::new(
                    self.host,
                    &self.name,
                    Origin {
                        path: Some(path.clone()),
                        ..Origin::default()
                    },
                )
            },
            None => self.clone(),
        }
    }
}
