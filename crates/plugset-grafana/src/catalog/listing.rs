//! The list of every plugin in the catalog.

use std::time::Duration;

use plugset_manifest::set::{Set, strip_credentials};
use plugset_store::http::HttpError;
use plugset_sync::resolve::api::{self, FRESH_FOR};
use plugset_sync::{Engine, Error, Result};
use serde::{Deserialize, Serialize};

use super::address::{catalog_url, request};
use super::{Items, Release};
use crate::error::GrafanaError;

/// How long `search` does without a catalog that could not be reached, so that not every search waits for it.
const OUTAGE_REMEMBERED_FOR: Duration = Duration::from_secs(60);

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
            &request(engine, &format!("{base}/repo")),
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
        &request(engine, &base),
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
