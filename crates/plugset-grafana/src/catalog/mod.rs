//! Grafana's plugin catalog.

mod address;
mod listing;
mod release;

use std::time::Duration;

use address::{catalog_url, request};
use plugset_manifest::set::{Set, strip_credentials};
use plugset_manifest::{relpath, text};
use plugset_sync::fetch::Fetcher;
use plugset_sync::lock::{Artifact, Locked, Origin};
use plugset_sync::resolve::api::{self, FRESH_FOR};
use plugset_sync::resolve::{Query, age, source};
use plugset_sync::{Engine, Error, Result};
use serde::{Deserialize, Serialize};

use crate::manifest::PUBLIC_CATALOG_URL;
use crate::server::version::{plain, series};
use crate::{HOST, builtin};

pub(crate) use listing::listing;
use release::{Release, Releases};

#[derive(Serialize, Deserialize)]
struct Items<T> {
    items: Vec<T>,
}

/// What the catalog says of a plugin as a whole.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Standing {
    slug: String,
    status: String,
}

/// The versions of a plugin, newest first; none if the catalog does not know it.
pub(crate) fn releases(engine: &Engine<'_>, set: &Set, id: &str) -> Result<Vec<Release>> {
    let url = format!("{}/{id}/versions", catalog_url(engine.environment(), set));
    let mut request = request(engine, &url).header("grafana-origin", "cli");
    if let Some(grafana) = &set.grafana {
        request = request.header("grafana-version", plain(grafana));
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

/// Whether the catalog has given up the whole plugin. A mirror may not answer this, which is no failure.
fn is_deprecated(engine: &Engine<'_>, set: &Set, id: &str) -> bool {
    let base = catalog_url(engine.environment(), set);
    let request = request(
        engine,
        &format!("{base}?slugIn={id}&includeDeprecated=true"),
    );
    let reply = api::get::<Items<Standing>>(engine, &request, "a plugin's status", FRESH_FOR);
    reply.is_ok_and(|(all, _)| {
        let mut all = all.items.iter();
        all.any(|each| each.slug == id && each.status == "deprecated")
    })
}

fn not_found(engine: &Engine<'_>, set: &Set, id: &str) -> Error {
    if builtin::comes_with_grafana(id) {
        return Error::BuiltIn("Grafana");
    }
    let known = listing(engine, set).unwrap_or_default();
    let others = known.iter().map(|each| each.slug.as_str());
    Error::NotFound {
        place: "the Grafana catalog".to_owned(),
        suggestion: text::did_you_mean_name(id, others.filter(|slug| *slug != id)),
    }
}

/// Whether `id` is only a dependency, and one that the set's Grafana still has in its core.
fn is_core_dependency(set: &Set, id: &str) -> bool {
    let is_listed = set
        .entries
        .iter()
        .any(|entry| entry.name.as_deref() == Some(id));
    let grafana = set.grafana.as_deref().and_then(series);
    !is_listed && grafana.is_some_and(|grafana| builtin::is_core(id, || grafana))
}

pub(crate) fn resolve(fetcher: &Fetcher<'_>, query: &Query<'_>, origin: Origin) -> Result<Locked> {
    let (engine, set) = (fetcher.engine, fetcher.set);
    let id = query.entry.name.as_deref().unwrap_or_default();
    let all = releases(engine, set, id)?;
    let Some(newest) = all.first() else {
        return Err(not_found(engine, set, id));
    };
    if newest.is_built_in() || is_core_dependency(set, id) {
        return Err(Error::BuiltIn("Grafana"));
    }
    let base = strip_credentials(&catalog_url(engine.environment(), set));
    let releases = Releases {
        all: &all,
        query,
        grafana: set.grafana.as_deref(),
    };
    let candidates = age::choose(fetcher, query, &releases)?;
    let mut locked = Locked::new(HOST, id, origin);
    add_artifacts(&mut locked, &candidates, &base);
    if let Some(chosen) = candidates.first().filter(|_| query.inspect) {
        std::thread::scope(|scope| {
            scope.spawn(|| pass_on_verdicts(fetcher, id, chosen));
            inspect(fetcher, query, &mut locked, &base)
        })?;
    }
    Ok(locked)
}

/// The lock must not depend on who wrote it, so each platform gets the best version that serves it.
fn add_artifacts(locked: &mut Locked, candidates: &[&Release], base: &str) {
    for release in candidates {
        if locked.version.is_empty() {
            locked.version.clone_from(&release.version);
        }
        for artifact in release.artifacts(base, &locked.name) {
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
}

fn inspect(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    locked: &mut Locked,
    base: &str,
) -> Result<()> {
    let id = locked.name.clone();
    source::inspect_artifacts(fetcher, query, locked)?;
    if locked.name != id {
        let label = query.entry.label();
        let warning = format!("{label}: its package has the id `{}`", locked.name);
        fetcher.engine.warn(warning);
        locked.name = id;
    }
    // What is inspected goes into a lock, which must be the same whichever mirror it was read from.
    if fetcher.set.catalog.is_none() {
        for artifact in &mut locked.artifacts {
            artifact.url = artifact.url.replacen(base, PUBLIC_CATALOG_URL, 1);
        }
    }
    Ok(())
}

/// Tells the user what the catalog has against the release that is being locked.
fn pass_on_verdicts(fetcher: &Fetcher<'_>, id: &str, release: &Release) {
    let (engine, set, version) = (fetcher.engine, fetcher.set, &release.version);
    if release.is_refused_for_angular(set.grafana.as_deref()) {
        engine.warn(format!(
            "{HOST}:{id}: the catalog has found Angular in {version}, which Grafana 12 and later refuse"
        ));
    }
    if release.is_deprecated() {
        engine.warn(format!("{HOST}:{id}: the catalog has deprecated {version}"));
    } else if is_deprecated(engine, set, id) {
        engine.warn(format!(
            "{HOST}:{id}: the catalog has deprecated it, so it gets no more updates"
        ));
    }
}
