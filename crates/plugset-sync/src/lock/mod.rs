//! `plugins.lock`: reading it, and writing it with the same bytes on every machine.

mod conflict;
mod entries;
mod plugin;

use std::path::Path;

use plugset_manifest::doc::{self, Document, Source};
use plugset_manifest::{relpath, text};
use plugset_store::{files, git};
use serde::{Deserialize, Serialize};

pub(crate) use entries::{LockedEntries, asks_the_same};
pub use plugin::{About, Artifact, Commit, HookResult, Locked, Origin, UNSIGNED};

use crate::Result;

/// The newest format that is read. A lock is written in the oldest that can hold it.
pub const FORMAT: u64 = 2;
/// The largest lock that is read.
pub const MAX_BYTES: usize = 32 << 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Lock {
    version: u64,
    #[serde(default)]
    pub plugins: Vec<Locked>,
    /// Dependencies of Grafana plugins that are part of Grafana itself.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub built_in: Vec<String>,
}

impl Default for Lock {
    fn default() -> Self {
        Self::new(Vec::new(), Vec::new())
    }
}

/// The oldest format that can hold `plugins`.
pub(crate) fn format_for<'a>(plugins: impl IntoIterator<Item = &'a Locked>) -> u64 {
    plugins.into_iter().map(Locked::format).max().unwrap_or(1)
}

/// A lock file as it is on disk.
pub(crate) struct LockFile {
    pub lock: Lock,
    pub bytes: Vec<u8>,
    /// Our side, if the file has a merge conflict. `lock` is then made of both sides.
    pub ours: Option<Lock>,
}

impl Lock {
    pub(crate) fn new(mut plugins: Vec<Locked>, mut built_in: Vec<String>) -> Self {
        plugins.sort_by_cached_key(|each| {
            (
                each.host,
                each.name.clone(),
                each.version.clone(),
                each.target(),
                each.requested.clone(),
            )
        });
        built_in.sort();
        built_in.dedup();
        Self {
            version: format_for(&plugins),
            plugins,
            built_in,
        }
    }

    /// The lock at `path`, if there is one.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        Ok(Self::read_file(path)?.map(|file| file.lock))
    }

    pub(crate) fn read_file(path: &Path) -> Result<Option<LockFile>> {
        if files::if_found(fs_err::metadata(path))?.is_none() {
            return Ok(None);
        }
        let bytes = doc::read_limited(path, MAX_BYTES)?;
        Ok(Some(LockFile {
            lock: Self::parse(&path.display().to_string(), &bytes)?,
            bytes,
            ours: None,
        }))
    }

    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, plugset_manifest::Error> {
        let read = || {
            let document = Document::from_yaml(Source::decode(name, bytes, MAX_BYTES)?)?;
            document.check_format("lock", FORMAT)?;
            let mut lock: Self = document.decode()?;
            let nodes = document
                .root
                .get("plugins")
                .map_or(&[][..], doc::Node::items);
            for (plugin, node) in lock.plugins.iter_mut().zip(nodes) {
                check(plugin).map_err(|fault| document.error(node, fault))?;
            }
            Ok(Self::new(lock.plugins, lock.built_in))
        };
        read().map_err(|error: plugset_manifest::Error| {
            let hint = match (Self::sides_of_conflict(bytes), &error.hint) {
                (Some(_), _) => {
                    "`plugset lock` settles the conflict, and keeps the upgrades of both sides"
                }
                (None, Some(hint)) => hint,
                (None, None) => "restore the lock, or delete it and run `plugset lock`",
            }
            .to_owned();
            error.with_hint(hint)
        })
    }

    pub fn to_yaml(&self) -> String {
        doc::to_yaml(self)
    }
}

/// A lock is edited by hand and by merges, and its names become paths and git arguments.
fn check(plugin: &mut Locked) -> Result<(), String> {
    if let Some(bad) = std::iter::once(&plugin.name)
        .chain(&plugin.dependencies)
        .chain(&plugin.source.directory)
        .find(|name| !relpath::is_safe_name(name.trim_start_matches(['-', '_'])))
    {
        return Err(format!("`{bad}` is not a usable plugin name"));
    }
    let mut commits = plugin
        .source
        .commit
        .iter()
        .chain(plugin.repository.as_ref().map(|rest| &rest.commit));
    if commits.any(|commit| !git::is_commit_id(commit)) {
        return Err("`commit` must be a full commit id".to_owned());
    }
    if plugin.source.git.is_some()
        && (plugin.source.commit.is_none() || plugin.source.tree.is_none())
    {
        return Err("a git source needs `commit` and `tree`".to_owned());
    }
    let digests = plugin
        .artifacts
        .iter_mut()
        .flat_map(|Artifact { sha256, with, .. }| {
            with.iter_mut().map(|more| &mut more.sha256).chain([sha256])
        });
    for digest in digests
        .chain(plugin.repository.as_mut().map(|rest| &mut rest.tree))
        .chain(&mut plugin.source.tree)
        .chain(plugin.hooks.values_mut().map(|result| &mut result.tree))
    {
        *digest =
            text::parse_sha256(digest).ok_or_else(|| format!("`{digest}` is not a SHA-256"))?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use plugset_manifest::{Host, Platform};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_newer_format_is_refused_before_its_keys_are_read() {
        plugset_manifest::sample_hosts::register();
        let error = Lock::parse("l", b"version: 3\nnovel: 1\n").unwrap_err();
        assert_eq!(
            error.to_string(),
            "l:1:10: this lock has format version 3, and this plugset reads up to 2"
        );
    }

    #[test]
    fn a_name_cannot_become_a_path() {
        plugset_manifest::sample_hosts::register();
        let error = Lock::parse(
            "l",
            b"version: 1\nplugins:\n- {host: helm, name: ../x, source: {path: a}}\n",
        )
        .unwrap_err();
        assert_eq!(
            error.to_string(),
            "l:3:3: `../x` is not a usable plugin name"
        );
    }

    fn any_plugin() -> impl Strategy<Value = Locked> {
        plugset_manifest::sample_hosts::register();
        let parts = (
            prop::sample::select(Host::all()),
            "[a-z0-9]{1,4}",
            "[0-9.v]{0,5}",
            "(?s).{0,20}",
            "[0-9e]{64}|[0-9a-f]{64}",
        );
        parts.prop_map(|(host, name, version, text, sha256)| Locked {
            version,
            requested: Some(text.clone()),
            about: Some(About {
                caveats: text.clone(),
                ..About::default()
            }),
            artifacts: vec![Artifact {
                platform: Some(Platform::new("linux", "386")),
                ..Artifact::new(&text, &sha256)
            }],
            hooks: [(
                Platform::new("linux", "amd64"),
                HookResult {
                    tree: sha256.clone(),
                    files: [(text.clone(), sha256)].into(),
                },
            )]
            .into(),
            ..Locked::new(
                host,
                &name,
                Origin {
                    url: Some(text),
                    ..Origin::default()
                },
            )
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn a_lock_reads_back_whole_and_its_bytes_ignore_order(plugins in prop::collection::vec(any_plugin(), 0..4)) {
            let lock = Lock::new(plugins.clone(), Vec::new());
            prop_assert_eq!(&Lock::parse("l", lock.to_yaml().as_bytes()).unwrap(), &lock);
            prop_assert_eq!(Lock::new(plugins.into_iter().rev().collect(), Vec::new()).to_yaml(), lock.to_yaml());
        }
    }
}
