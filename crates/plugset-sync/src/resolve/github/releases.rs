//! Asks GitHub's API for a repository's releases, with as few requests as will do.

use std::time::Duration;

use crate::fetch::github_api;
use plugset_manifest::set::split_github_server;
use plugset_manifest::set::{Entry, strip_credentials};
use plugset_manifest::version;
use plugset_store::http::{self, ChosenBy, PUBLIC_GITHUB_API, Request};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::short_name;
use crate::lock::Artifact;
use crate::resolve::api;
use crate::{Engine, Result};

const MAX_PAGES: usize = 100;
const PAGE_SIZE: usize = 100;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Release {
    pub(super) tag_name: String,
    #[serde(default)]
    draft: bool,
    #[serde(default)]
    pub(super) prerelease: bool,
    #[serde(default)]
    pub(super) published_at: Option<String>,
    #[serde(default)]
    pub(super) assets: Vec<Asset>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Asset {
    pub(super) name: String,
    browser_download_url: String,
    url: Option<String>,
    pub(super) digest: Option<String>,
}

impl Asset {
    /// The download as a lock has it: with no login, and at its source even if a mirror's reply names the mirror.
    pub(super) fn artifact(&self, engine: &Engine<'_>, repository: &str) -> Artifact {
        let (config, api) = (
            engine.client.config(),
            strip_credentials(&github_api(engine.environment(), repository)),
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

    /// The version in the tag, also after a word and a dash, as in `cli-v2.0.0`.
    pub(super) fn number(&self) -> &str {
        let tag = self.version();
        let ends = tag
            .match_indices(['-', '_', '@'])
            .map(|(at, _)| &tag[at + 1..])
            .filter(|end| end.contains('.'));
        std::iter::once(tag)
            .chain(ends)
            .find(|text| version::parse(text).is_some())
            .unwrap_or(tag)
    }

    /// Whether the tag is `NAME/VERSION` with the entry's name.
    pub(super) fn is_own(&self, entry: &Entry) -> bool {
        self.tag_name
            .rsplit_once('/')
            .zip(entry.name.as_deref())
            .is_some_and(|((prefix, _), name)| {
                short_name(entry.host, prefix) == short_name(entry.host, name)
            })
    }

    fn is_named_by(&self, entry: &Entry) -> bool {
        let is_candidate =
            self.is_own(entry) || (entry.name.is_none() && !self.tag_name.contains('/'));
        entry.version.as_ref().is_some_and(|wanted| {
            *wanted == self.tag_name || (is_candidate && version::same(wanted, self.version()))
        })
    }
}

fn get<T: Serialize + DeserializeOwned>(
    engine: &Engine<'_>,
    repository: &str,
    url: &str,
) -> Result<(T, Option<String>)> {
    let api = github_api(engine.environment(), repository);
    let mut request = Request::get(&http::with_login_of(&api, url))
        .header("accept", "application/vnd.github+json");
    // A `Link` header may name any host for the next page.
    if !http::same_origin(&api, url)
        && !http::same_origin(&api, &engine.client.config().unmirrored(url))
    {
        request.chosen_by = ChosenBy::Header;
    }
    let ask = |request: &Request<'_>| api::get(engine, request, "GitHub releases", Duration::ZERO);
    match ask(&request) {
        // GitHub refuses a token that has expired, even for a public repository.
        Err(error) if error.http_status() == Some(401) => {
            let reply = ask(&Request {
                chosen_by: ChosenBy::Nobody,
                ..request
            })
            .map_err(|_| error)?;
            engine.warn(format!(
                "{} refused this machine's token, and answered without it",
                strip_credentials(&api)
            ));
            Ok(reply)
        }
        reply => reply,
    }
}

/// The published releases, newest first. Paging stops at the one that the entry names exactly, or once a page's
/// worth `is_enough`.
pub(super) fn list(
    engine: &Engine<'_>,
    entry: &Entry,
    repository: &str,
    is_enough: &dyn Fn(&[Release]) -> bool,
) -> Result<Vec<Release>> {
    let base = format!(
        "{}/repos/{}/releases",
        github_api(engine.environment(), repository),
        split_github_server(repository).1
    );
    let (mut all, mut next) = (
        Vec::<Release>::new(),
        Some(format!("{base}?per_page={PAGE_SIZE}")),
    );
    for page in 0..MAX_PAGES {
        let Some(url) = next.take() else { break };
        if all.iter().any(|release| release.is_named_by(entry))
            || (all.len() >= PAGE_SIZE && is_enough(&all))
        {
            break;
        }
        if page == 1
            && let Some(release) = by_tag(engine, entry, repository, &base)?
        {
            all.push(release);
            break;
        }
        match get::<Vec<Release>>(engine, repository, &url) {
            Ok((releases, after)) => {
                all.extend(releases.into_iter().filter(|release| !release.draft));
                next = after;
            }
            // GitHub lists only the newest thousand.
            Err(error) if error.http_status() == Some(422) && page > 0 => break,
            // Some proxies of the API serve only what Restish itself asks for.
            Err(error) if error.http_status() == Some(404) && all.is_empty() => {
                all.push(
                    get(engine, repository, &format!("{base}/latest"))
                        .map_err(|_| error)?
                        .0,
                );
            }
            Err(error) => return Err(error),
        }
    }
    Ok(all)
}

/// The release of the entry's exact version, whose tag may or may not have a `v`.
fn by_tag(
    engine: &Engine<'_>,
    entry: &Entry,
    repository: &str,
    base: &str,
) -> Result<Option<Release>> {
    let Some(wanted) = entry
        .version
        .as_deref()
        .filter(|wanted| version::is_exact(wanted) && version::parse(wanted).is_some())
    else {
        return Ok(None);
    };
    let bare = version::without_v(wanted);
    for tag in [format!("v{bare}"), bare.to_owned()] {
        match get::<Release>(engine, repository, &format!("{base}/tags/{tag}")) {
            // With a name, the entry may mean a tag of its own with that number.
            Ok((release, _)) => {
                return Ok(Some(release).filter(|release| {
                    !release.draft && (entry.name.is_none() || release.is_named_by(entry))
                }));
            }
            Err(error) if error.http_status() == Some(404) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}

/// Those of `all` that are the entry's plugin's: the ones tagged with its name, else the ones tagged with none.
pub(super) fn of_plugin<'a>(entry: &Entry, all: &'a [Release]) -> Vec<&'a Release> {
    let has_own_tags = all.iter().any(|release| release.is_own(entry));
    let has_shared_tags = all.iter().any(|release| !release.tag_name.contains('/'));
    let belongs = |release: &Release| {
        if has_own_tags {
            release.is_own(entry)
        } else {
            !has_shared_tags || !release.tag_name.contains('/')
        }
    };
    all.iter()
        .filter(|release| release.is_named_by(entry) || belongs(release))
        .collect()
}
