//! Which of a release's files is the plugin, for each platform.

use std::collections::BTreeMap;

use plugset_manifest::Platform;

use super::releases::{Asset, Release};
use super::short_name;
use crate::fetch::names::FileName;
use crate::resolve::{Query, ReleaseFiles};
use crate::{Error, Result};

/// The best asset for each platform, and last the one for every platform, if there is one.
pub(super) fn choose<'a>(
    query: &Query<'_>,
    repository: &str,
    release: &'a Release,
) -> Result<Vec<(Option<Platform>, &'a Asset)>> {
    let (entry, kinds) = (query.entry, query.host.release_files());
    let (takes_programs, prefix) = (kinds != ReleaseFiles::Archives, format!("{}-", entry.host));
    let mut usable: Vec<_> = (release
        .assets
        .iter()
        .map(|asset| (FileName::parse(&asset.name), asset)))
    .filter(|(name, _)| {
        name.is_archive()
            || (takes_programs
                && name.rank.is_some()
                && (name.os.is_some() || name.stem.starts_with(entry.host.as_str())))
    })
    .filter(|(name, _)| {
        kinds != ReleaseFiles::Prefixed || name.stem.to_ascii_lowercase().starts_with(&prefix)
    })
    .collect();
    let wanted = short_name(
        entry.host,
        entry
            .name
            .as_deref()
            .unwrap_or_else(|| repository.rsplit('/').next().unwrap_or_default()),
    );
    let is_named = |name: &FileName| short_name(entry.host, &name.stem) == wanted;
    if usable.iter().any(|(name, _)| is_named(name))
        || (kinds == ReleaseFiles::Prefixed && entry.name.is_some())
    {
        usable.retain(|(name, _)| is_named(name));
    }
    // `kubectl-tool` is the plugin, and a `tool` beside it is its server or its own command line.
    let is_prefixed = |name: &FileName| {
        name.stem
            .to_ascii_lowercase()
            .replace('_', "-")
            .starts_with(&prefix)
    };
    if usable
        .iter()
        .any(|(name, _)| is_prefixed(name) && name.os.is_some())
    {
        usable.retain(|(name, _)| is_prefixed(name));
    }
    let mut stems: Vec<_> = usable
        .iter()
        .map(|(name, _)| short_name(entry.host, &name.stem))
        .collect();
    stems.sort();
    stems.dedup();
    if stems.len() > 1 {
        return Err(Error::SeveralInRelease {
            tag: release.tag_name.clone(),
            names: stems,
        });
    }
    // A file that names its architecture beats one that leaves it to be guessed.
    usable.sort_by_key(|(name, asset)| {
        (
            name.arch.is_none(),
            name.rank,
            asset.name.len(),
            &asset.name,
        )
    });
    let mut chosen = BTreeMap::new();
    for (name, asset) in usable {
        let is_universal = ["all", "universal"]
            .iter()
            .any(|word| asset.name.split(['-', '_', '.']).any(|part| part == *word));
        let platforms = match (name.os, name.arch) {
            (Some(os), Some(arch)) => vec![Some(Platform::new(os, arch))],
            (Some(os), None) if is_universal => {
                vec![
                    Some(Platform::new(os, "amd64")),
                    Some(Platform::new(os, "arm64")),
                ]
            }
            (Some(os), None) => vec![Some(Platform::new(os, "amd64"))],
            (None, Some(_)) => Vec::new(),
            (None, None) => vec![None],
        };
        for platform in platforms {
            chosen
                .entry((platform.is_none(), platform))
                .or_insert(asset);
        }
    }
    Ok(chosen
        .into_iter()
        .map(|((_, platform), asset)| (platform, asset))
        .collect())
}
