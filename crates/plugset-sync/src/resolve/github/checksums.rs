//! The checksums that a release gives for its files.

use std::collections::BTreeMap;

use plugset_manifest::set::Entry;
use plugset_manifest::text;

use super::releases::{Asset, Release};
use crate::fetch::{Access, Fetcher, names};
use crate::{Error, Result};

/// The checksum and the file's name in a line, as GNU's or BSD's tools write it.
fn read_line(line: &str) -> Option<(String, Option<&str>)> {
    if let Some((name, sum)) = line
        .strip_prefix("SHA256")
        .and_then(|rest| rest.trim_start().strip_prefix('(')?.rsplit_once(')'))
    {
        return Some((
            text::parse_sha256(sum.trim_matches([' ', '=']))?,
            Some(name),
        ));
    }
    let mut words = line.split_whitespace();
    Some((
        text::parse_sha256(words.next()?)?,
        words.next().map(|name| name.trim_start_matches('*')),
    ))
}

/// The text of a checksum file. Offline, the last one that was read serves.
fn read(fetcher: &Fetcher<'_>, access: &Access, repository: &str, asset: &Asset) -> Result<String> {
    let (engine, artifact) = (fetcher.engine, asset.artifact(fetcher.engine, repository));
    let note = format!("checksums at {}", artifact.url);
    if engine.client.is_offline()
        && let Some(kept) = engine.cache.note(&note)
    {
        return Ok(kept);
    }
    let missing = || Error::ChecksumsGone(asset.name.clone());
    let bytes = fetcher.small_file(access, &artifact)?.ok_or_else(missing)?;
    let text = String::from_utf8_lossy(&bytes).into_owned();
    engine.cache.keep_note(&note, &text);
    Ok(text)
}

/// The SHA-256 of each of `wanted` that the release's checksum files give.
pub(super) fn published(
    fetcher: &Fetcher<'_>,
    entry: &Entry,
    repository: &str,
    release: &Release,
    wanted: &[&Asset],
) -> Result<BTreeMap<String, String>> {
    let access = Access::of_entry(fetcher, entry);
    let mut sums = BTreeMap::new();
    for asset in &release.assets {
        let lower = asset.name.to_ascii_lowercase();
        let single = wanted.iter().find(|each| {
            [".sha256", ".sha256sum"]
                .iter()
                .any(|ending| asset.name.strip_suffix(ending) == Some(&each.name))
        });
        let is_list = [
            "checksums",
            "checksums.txt",
            "checksum.txt",
            "sha256sums",
            "sha256sums.txt",
            "sha256sum.txt",
            "checksums.sha256",
        ]
        .iter()
        .any(|ending| lower.ends_with(ending));
        if single.is_none() && !is_list {
            continue;
        }
        for line in read(fetcher, &access, repository, asset)?
            .trim_start_matches('\u{feff}')
            .lines()
        {
            let Some((sha256, listed)) = read_line(line) else {
                continue;
            };
            let listed = listed.map(names::last_segment);
            sums.extend(
                single
                    .map(|each| each.name.as_str())
                    .or(listed)
                    .map(|name| (name.to_owned(), sha256)),
            );
        }
    }
    Ok(sums)
}
