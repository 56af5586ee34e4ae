//! Which of a release's files is the plugin, for each platform.

use std::collections::BTreeMap;

use plugset_manifest::glob::Glob;
use plugset_manifest::{Host, Platform};

use super::releases::{Asset, Release};
use super::short_name;
use crate::fetch::names::FileName;
use crate::resolve::{Query, ReleaseFiles};
use crate::{Error, Result};

/// The best asset for each platform, and last the one for every platform, if there is one.
pub(super) type Chosen<'a> = Vec<(Option<Platform>, &'a Asset)>;

type Candidates<'a> = Vec<(FileName, &'a Asset)>;

fn archives_and_programs(release: &Release) -> Candidates<'_> {
    let all = release
        .assets
        .iter()
        .map(|asset| (FileName::parse(&asset.name), asset));
    all.filter(|(name, _)| name.rank.is_some()).collect()
}

/// Whether the file's name starts with the host's, as in `kubectl-tool`.
fn is_prefixed(host: Host, name: &FileName) -> bool {
    name.stem
        .to_ascii_lowercase()
        .replace('_', "-")
        .starts_with(&format!("{host}-"))
}

fn is_of_kind(kinds: ReleaseFiles, host: Host, name: &FileName) -> bool {
    let is_build = name.is_archive() || name.os.is_some();
    match kinds {
        ReleaseFiles::Archives => name.is_archive(),
        ReleaseFiles::ArchivesAndBuilds => is_build,
        ReleaseFiles::ArchivesAndPrograms => is_build || name.stem.starts_with(host.as_str()),
        ReleaseFiles::Prefixed => is_prefixed(host, name),
    }
}

/// Keeps the files that are called after the entry or its repository.
fn keep_by_name(query: &Query<'_>, repository: &str, files: &mut Candidates<'_>) {
    let entry = query.entry;
    let kinds = match query.host.release_files() {
        // A hook needs the archive that has its script.
        ReleaseFiles::ArchivesAndBuilds if entry.hooks.is_demanded() => ReleaseFiles::Archives,
        kinds => kinds,
    };
    files.retain(|(name, _)| is_of_kind(kinds, entry.host, name));

    let own_name = repository.rsplit('/').next().unwrap_or_default();
    let wanted = short_name(entry.host, entry.name.as_deref().unwrap_or(own_name));
    let is_named = |name: &FileName| short_name(entry.host, &name.stem) == wanted;
    let must_be_named = kinds == ReleaseFiles::Prefixed && entry.name.is_some();
    if must_be_named || files.iter().any(|(name, _)| is_named(name)) {
        files.retain(|(name, _)| is_named(name));
    }
    // `kubectl-tool` is the plugin, and a `tool` beside it is its server or its own command line.
    if files
        .iter()
        .any(|(name, _)| is_prefixed(entry.host, name) && name.os.is_some())
    {
        files.retain(|(name, _)| is_prefixed(entry.host, name));
    }
}

pub(super) fn choose<'a>(
    query: &Query<'_>,
    repository: &str,
    release: &'a Release,
) -> Result<Chosen<'a>> {
    let mut files = archives_and_programs(release);
    match query.entry.asset.as_deref().map(Glob::extended) {
        Some(pattern) => {
            files.retain(|(_, asset)| pattern.as_ref().is_ok_and(|glob| glob.matches(&asset.name)))
        }
        None => keep_by_name(query, repository, &mut files),
    }
    let mut stems: Vec<_> = files
        .iter()
        .map(|(name, _)| short_name(query.entry.host, &name.stem))
        .collect();
    stems.sort();
    stems.dedup();
    if stems.len() > 1 {
        return Err(Error::SeveralInRelease {
            tag: release.tag_name.clone(),
            names: stems,
        });
    }
    Ok(best_for_each_platform(files))
}

/// The files for single platforms that are called after one of the plugin's programs.
pub(super) fn of_program<'a>(host: Host, release: &'a Release, program: &str) -> Chosen<'a> {
    let wanted = short_name(host, &FileName::parse(program).stem);
    let mut files = archives_and_programs(release);
    files.retain(|(name, _)| name.os.is_some() && short_name(host, &name.stem) == wanted);
    best_for_each_platform(files)
}

/// The platforms that a file is for. `None` stands for all.
fn platforms(name: &FileName, asset: &Asset) -> Vec<Option<Platform>> {
    let is_universal = asset
        .name
        .split(['-', '_', '.'])
        .any(|word| matches!(word, "all" | "universal"));
    let on = |os, arch| Some(Platform::new(os, arch));
    match (name.os, name.arch) {
        (Some(os), Some(arch)) => vec![on(os, arch)],
        (Some(os), None) if is_universal => vec![on(os, "amd64"), on(os, "arm64")],
        (Some(os), None) => vec![on(os, "amd64")],
        (None, Some(_)) => Vec::new(),
        (None, None) => vec![None],
    }
}

fn best_for_each_platform(mut files: Candidates<'_>) -> Chosen<'_> {
    // A file that names its architecture beats one that leaves it to be guessed.
    files.sort_by_key(|(name, asset)| {
        (
            name.arch.is_none(),
            name.rank,
            asset.name.len(),
            &asset.name,
        )
    });
    let mut chosen = BTreeMap::new();
    for (name, asset) in files {
        for platform in platforms(&name, asset) {
            chosen
                .entry((platform.is_none(), platform))
                .or_insert(asset);
        }
    }
    chosen
        .into_iter()
        .map(|((_, platform), asset)| (platform, asset))
        .collect()
}
