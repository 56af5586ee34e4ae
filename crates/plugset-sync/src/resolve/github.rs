//! The assets of a GitHub release.

use std::collections::BTreeMap;
use std::time::Duration;

use plugset_manifest::set::{Entry, strip_credentials};
use plugset_manifest::{Host, Platform, text, version};
use plugset_store::http::{self, ChosenBy, PUBLIC_GITHUB_API, Request, github_api};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::fetch::names::FileName;
use crate::fetch::{Access, Fetcher};
use crate::lock::{Artifact, Locked, Origin};
use crate::resolve::{Query, ReleaseFiles, api, source};
use crate::{Engine, Error, Result};

const MAX_PAGES: usize = 100;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Release {
    tag_name: String,
    #[serde(default)]
    draft: bool,
    #[serde(default)]
    prerelease: bool,
    #[serde(default)]
    assets: Vec<Asset>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Asset {
    name: String,
    browser_download_url: String,
    url: Option<String>,
    digest: Option<String>,
}

impl Asset {
    /// The download as a lock has it: with no login, and at its source even if a mirror's reply names the mirror.
    fn artifact(&self, engine: &Engine<'_>) -> Artifact {
        let (config, api) = (
            engine.client.config(),
            strip_credentials(&github_api(engine.environment())),
        );
        let is_mirrored = config.mirrored(&format!("{api}/repos/")) != format!("{api}/repos/");
        let at_source = |url: &str| match strip_credentials(url) {
            bare if is_mirrored => config.unmirrored(&bare),
            bare => bare,
        };
        let url = at_source(&self.browser_download_url);
        let mut api_url = self.url.as_deref().map(at_source);
        // An API that lists files on github.com is no Enterprise server, so it stands in for the public one.
        if http::same_origin(&url, "https://github.com")
            && let Some(path) = api_url
                .as_ref()
                .and_then(|api_url| api_url.strip_prefix(&format!("{api}/")))
        {
            api_url = Some(format!("{PUBLIC_GITHUB_API}/{path}"));
        }
        Artifact {
            api_url,
            ..Artifact::new(&url, "")
        }
    }
}

impl Release {
    /// The tag without a plugin's name before it.
    pub(crate) fn version(&self) -> &str {
        self.tag_name.rsplit('/').next().unwrap_or_default()
    }
}

fn get<T: Serialize + DeserializeOwned>(
    engine: &Engine<'_>,
    url: &str,
) -> Result<(T, Option<String>)> {
    let api = github_api(engine.environment());
    let mut request = Request::get(&http::with_login_of(&api, url))
        .header("accept", "application/vnd.github+json");
    // A `Link` header may name any host for the next page.
    if !http::same_origin(&api, url)
        && !http::same_origin(&api, &engine.client.config().unmirrored(url))
    {
        request.chosen_by = ChosenBy::Header;
    }
    api::get(engine, &request, "GitHub releases", Duration::ZERO)
}

/// The published releases of the entry's plugin, newest first. Paging stops at the one that an exact version names.
pub(crate) fn releases(
    engine: &Engine<'_>,
    entry: &Entry,
    repository: &str,
) -> Result<Vec<Release>> {
    let base = format!(
        "{}/repos/{repository}/releases",
        github_api(engine.environment())
    );
    let is_own = |release: &Release| {
        let prefix = release
            .tag_name
            .rsplit_once('/')
            .map(|(prefix, _)| short_name(entry.host, prefix));
        prefix.is_some()
            && prefix
                == entry
                    .name
                    .as_deref()
                    .map(|name| short_name(entry.host, name))
    };
    let is_wanted = |release: &Release| {
        entry.version.as_ref().is_some_and(|wanted| {
            *wanted == release.tag_name
                || (is_own(release) && version::same(wanted, release.version()))
        })
    };
    let (mut all, mut next) = (Vec::<Release>::new(), Some(format!("{base}?per_page=100")));
    for _ in 0..MAX_PAGES {
        let Some(url) = next.take().filter(|_| !all.iter().any(is_wanted)) else {
            break;
        };
        match get::<Vec<Release>>(engine, &url) {
            Ok((page, after)) => {
                all.extend(page.into_iter().filter(|release| !release.draft));
                next = after;
            }
            // Some proxies of the API serve only what Restish itself asks for.
            Err(error) if error.http_status() == Some(404) && all.is_empty() => {
                all.push(get(engine, &format!("{base}/latest")).map_err(|_| error)?.0);
            }
            Err(error) => return Err(error),
        }
    }
    let has_own_tags = all.iter().any(is_own);
    let has_shared_tags = all.iter().any(|release| !release.tag_name.contains('/'));
    all.retain(|release| {
        is_wanted(release)
            || if has_own_tags {
                is_own(release)
            } else {
                !has_shared_tags || !release.tag_name.contains('/')
            }
    });
    Ok(all)
}

/// A plugin's name without its host's name before it.
fn short_name(host: Host, name: &str) -> String {
    let lower = name.to_ascii_lowercase().replace('_', "-");
    lower
        .strip_prefix(&format!("{host}-"))
        .unwrap_or(&lower)
        .to_owned()
}

/// The best asset for each platform, and last the one for every platform, if there is one.
fn choose<'a>(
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

/// The SHA-256 of each of `wanted` that the release's checksum files give.
fn published_checksums(
    fetcher: &Fetcher<'_>,
    entry: &Entry,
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
        let missing = || Error::ChecksumsGone(asset.name.clone());
        let listing = fetcher
            .small_file(&access, &asset.artifact(fetcher.engine))?
            .ok_or_else(missing)?;
        for line in String::from_utf8_lossy(&listing)
            .trim_start_matches('\u{feff}')
            .lines()
        {
            let mut words = line.split_whitespace();
            let Some(sha256) = words.next().and_then(text::parse_sha256) else {
                continue;
            };
            let listed = words
                .next()
                .map(|name| crate::fetch::names::last_segment(name.trim_start_matches('*')));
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

pub(super) fn resolve(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    repository: &str,
) -> Result<Locked> {
    let entry = query.entry;
    let all = releases(fetcher.engine, entry, repository)?;
    let wanted = entry.version.as_deref();
    let is_exact = |release: &Release| {
        wanted.is_some_and(|wanted| {
            wanted == release.tag_name || version::same(wanted, release.version())
        })
    };
    let has_files = |release: &Release| {
        !choose(query, repository, release).is_ok_and(|assets| assets.is_empty())
    };
    let allows_prerelease = wanted.is_some_and(|wanted| wanted.contains('-'));
    let eligible: Vec<&Release> = all
        .iter()
        .filter(|release| has_files(release) && (allows_prerelease || !release.prerelease))
        .collect();
    let by_version = || {
        version::pick(wanted, &eligible, |release| release.version())
            .or(eligible.first().filter(|_| wanted.is_none()))
            .copied()
    };
    let Some(release) = all
        .iter()
        .find(|release| is_exact(release))
        .or_else(by_version)
        .or(all.first().filter(|_| wanted.is_none()))
    else {
        let known = source::newest_first(all.iter().map(|release| release.version().to_owned()));
        return Err(wanted.map_or_else(
            || Error::NoRelease(repository.to_owned()),
            |wanted| Error::NoVersion {
                wanted: wanted.to_owned(),
                known,
            },
        ));
    };
    let chosen = choose(query, repository, release)?;
    if chosen.is_empty() {
        let names = release
            .assets
            .iter()
            .map(|asset| asset.name.clone())
            .collect();
        return Err(Error::NoReleaseFile {
            repository: repository.to_owned(),
            tag: release.tag_name.clone(),
            names,
        });
    }
    let sums = published_checksums(
        fetcher,
        entry,
        release,
        &chosen.iter().map(|(_, asset)| *asset).collect::<Vec<_>>(),
    )?;
    let origin = Origin {
        github: Some(repository.to_owned()),
        asset: entry.name.clone(),
        tag: Some(release.tag_name.clone()),
        ..Origin::default()
    };
    let mut locked = Locked {
        version: release.version().to_owned(),
        ..Locked::new(entry.host, "", origin)
    };
    for (platform, asset) in chosen {
        let sha256 = sums
            .get(&asset.name)
            .cloned()
            .or_else(|| text::parse_sha256(asset.digest.as_ref()?))
            .unwrap_or_default();
        locked.artifacts.push(Artifact {
            platform,
            sha256,
            ..asset.artifact(fetcher.engine)
        });
    }
    if query.inspect {
        source::inspect_artifacts(fetcher, query, &mut locked)?;
        // What a program says of its version is known only where it runs, and the lock must be the same everywhere.
        if query.host.is_named_by_its_program() {
            release.version().clone_into(&mut locked.version);
        }
    }
    Ok(locked)
}

/// One file of the release with this tag, if it has it.
pub fn asset(
    engine: &Engine<'_>,
    entry: &Entry,
    repository: &str,
    tag: &str,
    name: &str,
) -> Result<Option<Artifact>> {
    let all = releases(
        engine,
        &Entry {
            version: Some(tag.to_owned()),
            ..entry.clone()
        },
        repository,
    )?;
    let mut assets = all
        .iter()
        .filter(|release| release.tag_name == tag)
        .flat_map(|release| &release.assets);
    Ok(assets
        .find(|asset| asset.name == name)
        .map(|asset| asset.artifact(engine)))
}
