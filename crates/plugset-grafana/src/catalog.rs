//! Grafana's plugin catalog.

use std::collections::BTreeMap;
use std::time::Duration;

use plugset_manifest::set::{Entry, Set, strip_credentials};
use plugset_manifest::version::{self, Range};
use plugset_manifest::{Environment, Platform, relpath, text};
use plugset_store::http::{self, HttpError, Request};
use plugset_sync::fetch::{Downloads, Fetcher, OwnMirror};
use plugset_sync::lock::{Artifact, Locked, Origin};
use plugset_sync::resolve::api::{self, FRESH_FOR};
use plugset_sync::resolve::{Query, source};
use plugset_sync::{Engine, Error, Result};
use serde::{Deserialize, Serialize};

use crate::error::GrafanaError;
use crate::manifest::PUBLIC_CATALOG_URL;
use crate::variables::GF_PLUGIN_REPO;
use crate::{Grafana, HOST};

/// How long `search` does without a catalog that could not be reached, so that not every search waits for it.
const OUTAGE_REMEMBERED_FOR: Duration = Duration::from_secs(60);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Release {
    pub version: String,
    pub description: Option<String>,
    /// Absent means every platform and no checksum; empty means no platform.
    packages: Option<BTreeMap<String, Package>>,
    is_compatible: Option<bool>,
    grafana_dependency: Option<String>,
    url: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Package {
    sha256: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Items<T> {
    items: Vec<T>,
}

/// One plugin of the whole catalog.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Listed {
    pub slug: String,
    pub version: Option<String>,
    pub description: Option<String>,
    pub category: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct Repo {
    plugins: Vec<RepoPlugin>,
}

#[derive(Serialize, Deserialize)]
struct RepoPlugin {
    id: String,
    category: Option<String>,
    description: Option<String>,
    #[serde(default)]
    versions: Vec<Release>,
}

/// Every plugin. The catalog's own listing has descriptions; a mirror may have only the CLI's `/repo`.
pub(crate) fn listing(engine: &Engine<'_>, set: &Set) -> Result<Vec<Listed>> {
    let base = catalog_url(engine.environment(), set);
    let note = format!("listing of catalog {}", strip_credentials(&base));
    let kept = engine.cache.dated_note::<Vec<Listed>>(&note);
    if let Some((listed, _)) = kept
        .as_ref()
        .filter(|(_, age)| *age < FRESH_FOR || engine.client.is_offline())
    {
        return Ok(listed.clone());
    }
    let from_repo = || {
        let (repo, _) = api::get::<Repo>(
            engine,
            &Request::get(&format!("{base}/repo")),
            "a list of plugins",
            Duration::ZERO,
        )?;
        let listed = |each: RepoPlugin| {
            let version = each
                .versions
                .into_iter()
                .next()
                .map(|release| release.version);
            Listed {
                slug: each.id,
                version,
                description: each.description,
                category: each.category,
            }
        };
        Ok(repo.plugins.into_iter().map(listed).collect())
    };
    let ask = || match api::get::<Items<Listed>>(
        engine,
        &Request::get(&base),
        "a list of plugins",
        Duration::ZERO,
    ) {
        Ok((all, _)) if !all.items.is_empty() => Ok(all.items),
        Err(error) if error.http_status().is_none() && !matches!(error, Error::BadReply { .. }) => {
            Err(error)
        }
        _ => from_repo(),
    };
    let outage = format!("outage of {note}");
    let listed = match engine
        .cache
        .dated_note::<String>(&outage)
        .filter(|(_, age)| *age < OUTAGE_REMEMBERED_FOR)
    {
        Some((said, _)) => Err(GrafanaError::Unreachable(said).into()),
        None => ask().inspect_err(|error| {
            if matches!(
                error,
                Error::Store(plugset_store::Error::Http(HttpError::Connect { .. }))
            ) {
                engine.cache.keep_note(&outage, &error.to_string());
            }
        }),
    };
    match (listed, kept) {
        (Err(error), Some((old, _))) => {
            engine.warn(format!("using an old copy of the catalog: {error}"));
            Ok(old)
        }
        (listed, _) => listed.inspect(|listed| engine.cache.keep_note(&note, listed)),
    }
}

/// The versions of a plugin, newest first; none if the catalog does not know it.
pub(crate) fn releases(engine: &Engine<'_>, set: &Set, id: &str) -> Result<Vec<Release>> {
    let mut request = Request::get(&format!(
        "{}/{id}/versions",
        catalog_url(engine.environment(), set)
    ))
    .header("grafana-origin", "cli");
    if let Some(grafana) = &set.grafana {
        request = request.header("grafana-version", version::without_v(grafana));
    }
    match api::get::<Items<Release>>(engine, &request, "a list of versions", Duration::ZERO) {
        Ok((reply, _)) => Ok(reply
            .items
            .into_iter()
            .filter(|release| relpath::is_safe_name(&release.version))
            .collect()),
        Err(error) if error.http_status() == Some(404) => Ok(Vec::new()),
        Err(error) => Err(error),
    }
}

impl Release {
    fn supports(&self, grafana: Option<&str>) -> bool {
        let range = self
            .grafana_dependency
            .as_deref()
            .and_then(|text| Range::parse(text).ok());
        self.is_compatible != Some(false)
            && range
                .zip(grafana.and_then(version::parse))
                .is_none_or(|(range, grafana)| range.matches_with_prereleases(&grafana))
    }

    fn is_built_in(&self) -> bool {
        self.url.as_ref().is_some_and(|url| {
            url.contains("/grafana/grafana/") && url.contains("/public/app/plugins/")
        })
    }

    /// The packages, with `any` last. The URL is built as Grafana's CLI builds it, so a proxy's base holds.
    fn artifacts(&self, base: &str, id: &str) -> Vec<Artifact> {
        let url = format!("{base}/{id}/versions/{}/download", self.version);
        let Some(packages) = &self.packages else {
            return vec![Artifact::new(&url, "")];
        };
        let artifact = |(key, package): (&String, &Package)| {
            let platform = if key == "any" {
                None
            } else {
                Some(key.parse::<Platform>().ok()?)
            };
            let query = platform
                .as_ref()
                .map(|each| format!("?os={}&arch={}", each.os, each.arch))
                .unwrap_or_default();
            let given = package.sha256.clone().unwrap_or_default();
            // A checksum that is not one must fail the download, and not pass for an absent one.
            Some(Artifact {
                platform,
                ..Artifact::new(
                    &format!("{url}{query}"),
                    &text::parse_sha256(&given).unwrap_or(given),
                )
            })
        };
        let mut artifacts: Vec<_> = packages.iter().filter_map(artifact).collect();
        artifacts.sort_by_key(|artifact| artifact.platform.is_none());
        artifacts
    }
}

/// The releases that the entry allows, best first.
fn candidates<'a>(
    all: &'a [Release],
    query: &Query<'_>,
    grafana: Option<&str>,
) -> Result<Vec<&'a Release>> {
    let wanted = query.entry.version.as_deref();
    let mut matching: Vec<_> = all
        .iter()
        .filter(|release| wanted.is_none_or(|wanted| version::satisfies(wanted, &release.version)))
        .collect();
    if matching.is_empty() {
        return Err(Error::NoVersion {
            wanted: wanted.unwrap_or_default().to_owned(),
            known: all.iter().map(|release| release.version.clone()).collect(),
        });
    }
    if matching.iter().any(|release| release.supports(grafana)) {
        matching.retain(|release| release.supports(grafana));
    } else if let Some(grafana) = grafana {
        return Err(GrafanaError::Incompatible {
            wanted: wanted.map(str::to_owned),
            grafana: grafana.to_owned(),
        }
        .into());
    }
    // With no range the catalog's own order says what is newest, as it does for Grafana.
    if wanted.is_some() {
        matching.sort_by_cached_key(|release| std::cmp::Reverse(version::parse(&release.version)));
    }
    matching.sort_by_key(|release| {
        (
            release.packages.as_ref().is_some_and(BTreeMap::is_empty),
            Some(release.version.as_str()) != query.preferred,
        )
    });
    Ok(matching)
}

pub(super) fn resolve(fetcher: &Fetcher<'_>, query: &Query<'_>, origin: Origin) -> Result<Locked> {
    let (engine, set, entry) = (fetcher.engine, fetcher.set, query.entry);
    let id = entry.name.as_deref().unwrap_or_default();
    let all = releases(engine, set, id)?;
    if all.is_empty() {
        let known = listing(engine, set).unwrap_or_default();
        let suggestion = text::did_you_mean(
            id,
            known
                .iter()
                .map(|each| each.slug.as_str())
                .filter(|slug| *slug != id),
        );
        return Err(Error::NotFound {
            place: "the Grafana catalog".to_owned(),
            suggestion,
        });
    }
    if all.first().is_some_and(Release::is_built_in) {
        return Err(Error::BuiltIn("Grafana"));
    }
    let base = strip_credentials(&catalog_url(engine.environment(), set));
    let mut locked = Locked::new(HOST, id, origin);
    // The lock must not depend on who wrote it, so each platform gets the newest version that serves it.
    for release in candidates(&all, query, set.grafana.as_deref())? {
        if locked.version.is_empty() {
            locked.version.clone_from(&release.version);
        }
        for artifact in release.artifacts(&base, id) {
            let is_older = release.version != locked.version;
            let is_covered = locked
                .artifacts
                .iter()
                .any(|have| have.platform.is_none() || have.platform == artifact.platform);
            if !is_covered && (!is_older || !artifact.sha256.is_empty()) {
                locked.artifacts.push(Artifact {
                    version: is_older.then(|| release.version.clone()),
                    ..artifact
                });
            }
        }
    }
    if query.inspect {
        source::inspect_artifacts(fetcher, query, &mut locked)?;
        if locked.name != id {
            engine.warn(format!(
                "{}: its package has the id `{}`",
                entry.label(),
                locked.name
            ));
            id.clone_into(&mut locked.name);
        }
        // What is inspected goes into a lock, which must be the same whichever mirror it was read from.
        if set.catalog.is_none() {
            for artifact in &mut locked.artifacts {
                artifact.url = artifact.url.replacen(&base, PUBLIC_CATALOG_URL, 1);
            }
        }
    }
    Ok(locked)
}

/// The public catalog, or this machine's mirror of it.
fn default_url(environment: &Environment) -> &str {
    environment
        .text(&GF_PLUGIN_REPO)
        .unwrap_or(PUBLIC_CATALOG_URL)
        .trim_end_matches('/')
}

fn catalog_url(environment: &Environment, set: &Set) -> String {
    set.catalog
        .as_deref()
        .unwrap_or(default_url(environment))
        .trim_end_matches('/')
        .to_owned()
}

impl Downloads for Grafana {
    fn listing_url(&self, environment: &Environment, set: &Set, _: &Entry) -> String {
        catalog_url(environment, set)
    }

    fn own_mirror(
        &self,
        environment: &Environment,
        locked: &Locked,
        url: &str,
    ) -> Option<OwnMirror> {
        let mirror = default_url(environment);
        if locked.source.catalog.as_deref() != Some(source::DEFAULT_CATALOG)
            || mirror == PUBLIC_CATALOG_URL
        {
            return None;
        }
        let (_, version_and_query) = url.rsplit_once("/versions/")?;
        let own = strip_credentials(&format!(
            "{mirror}/{}/versions/{version_and_query}",
            locked.name
        ));
        // A lock may name the mirror of the machine that wrote it, which may have what this one lacks.
        let may_fall_back = !http::same_origin(url, PUBLIC_CATALOG_URL);
        (own != url).then_some(OwnMirror {
            url: own,
            may_fall_back,
        })
    }

    /// The catalog also reads the platform from headers.
    fn with_headers<'a>(&self, request: Request<'a>, artifact: &Artifact) -> Request<'a> {
        match artifact
            .platform
            .as_ref()
            .filter(|_| artifact.url.contains("/download?os="))
        {
            Some(platform) => request
                .header("grafana-os", &platform.os)
                .header("grafana-arch", &platform.arch),
            None => request,
        }
    }
}
