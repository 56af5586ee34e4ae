//! One version of a plugin as the catalog describes it, and the choice among them.

use std::collections::BTreeMap;
use std::time::SystemTime;

use plugset_manifest::{Platform, text, version};
use plugset_sync::lock::Artifact;
use plugset_sync::resolve::Query;
use plugset_sync::resolve::age::{self, Chooser};
use plugset_sync::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::error::GrafanaError;
use crate::server::version::{NEWEST, is_in_range, series};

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
    status: Option<String>,
    created_at: Option<String>,
    angular_detected: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Package {
    sha256: Option<String>,
}

impl Release {
    /// The catalog's own verdict counts. A mirror may give none, and then the range does.
    fn supports(&self, grafana: Option<&str>) -> bool {
        self.is_compatible.unwrap_or_else(|| {
            let both = grafana.zip(self.grafana_dependency.as_deref());
            both.is_none_or(|(grafana, range)| is_in_range(grafana, range))
        })
    }

    /// A plugin that has left Grafana's core keeps its source there, but has packages for each platform.
    pub(super) fn is_built_in(&self) -> bool {
        let is_in_grafanas_tree = self.url.as_ref().is_some_and(|url| {
            url.contains("/grafana/grafana/") && url.contains("/public/app/plugins/")
        });
        let is_decoupled = self
            .packages
            .as_ref()
            .is_some_and(|all| !all.is_empty() && !all.contains_key("any"));
        is_in_grafanas_tree && !is_decoupled
    }

    pub(super) fn is_deprecated(&self) -> bool {
        self.status.as_deref() == Some("deprecated")
    }

    /// Whether the catalog has found Angular in it, and that Grafana has none.
    pub(super) fn is_refused_for_angular(&self, grafana: Option<&str>) -> bool {
        self.angular_detected == Some(true) && grafana.and_then(series).unwrap_or(NEWEST) >= (12, 0)
    }

    /// The packages, with `any` last. The URL is built as Grafana's CLI builds it, so a proxy's base holds.
    pub(super) fn artifacts(&self, base: &str, id: &str) -> Vec<Artifact> {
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

/// A plugin's releases, to choose from for one Grafana.
pub(super) struct Releases<'a> {
    pub all: &'a [Release],
    pub query: &'a Query<'a>,
    pub grafana: Option<&'a str>,
}

impl<'a> Chooser for Releases<'a> {
    type Choice = Vec<&'a Release>;

    fn choose(&self, young: &[String]) -> Result<Self::Choice> {
        let mut best_first = candidates(self.all, self.query, self.grafana)?;
        // If none is left, the best is given again, which says that all are too young.
        if best_first.iter().any(|each| !young.contains(&each.version)) {
            best_first.retain(|each| !young.contains(&each.version));
        }
        Ok(best_first)
    }

    fn version(&self, best_first: &Self::Choice) -> Option<String> {
        Some(best_first.first()?.version.clone())
    }

    fn published(&self, best_first: &Self::Choice) -> Result<Option<SystemTime>> {
        let created = best_first
            .first()
            .and_then(|best| best.created_at.as_deref());
        Ok(created.and_then(age::parse_time))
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
            grafana.is_some() && release.is_refused_for_angular(grafana),
            Some(release.version.as_str()) != query.preferred,
            release.is_deprecated(),
        )
    });
    Ok(matching)
}
