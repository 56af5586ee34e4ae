//! How one entry's downloads are asked for: with its own login, and at this machine's mirrors.

use plugset_manifest::set::{Entry, Set, Source, strip_credentials};
use plugset_manifest::{Platform, krew};
use plugset_store::http::{self, ChosenBy, Client, Credential, PUBLIC_GITHUB_API, Request};

use crate::Result;
use crate::lock::{Artifact, Locked};

pub(crate) struct Access {
    /// What progress calls the download.
    pub label: String,
    /// The URL that the plugin was found through, as it was written. Its login serves its own origin.
    source: String,
    /// Whether an API named the downloads, and so chose their hosts.
    is_listed: bool,
}

impl Access {
    pub(crate) fn of_entry(set: &Set, entry: &Entry) -> Self {
        let source = match &entry.source {
            Source::Index { index } => set.index_url(index),
            Source::Catalog => set.catalog_url(),
            Source::Github(_) => http::github_api(),
            Source::Url(place) | Source::Path(place) | Source::Manifest(place) => place.clone(),
        };
        Self { label: entry.label(), source, is_listed: matches!(entry.source, Source::Github(_)) }
    }

    /// A lock holds no login, so it is taken from the entry that the plugin was locked for.
    pub(super) fn of_locked(set: &Set, locked: &Locked, platform: &Platform) -> Self {
        let bare = locked.entry();
        let target = bare.target();
        let has_same_url = |entry: &&Entry| {
            matches!(entry.source, Source::Url(_) | Source::Manifest(_))
                && entry.host == locked.host
                && entry.applies_to(platform)
                && entry.target() == target
        };
        let entry = set.entries.iter().find(has_same_url).unwrap_or(&bare);
        Self { label: locked.label(), ..Self::of_entry(set, entry) }
    }

    /// Prefers the login that a Krew manifest gave in the artifact's own `uri`, if that was read in this run.
    pub(super) fn or_from_manifest(self, client: &Client, artifact: &Artifact, platform: &Platform) -> Self {
        match client.credentials().recall_for(&self.label, &artifact.url) {
            Some(uri) => Self { source: krew::expand_uri(&uri, platform), ..self },
            None => self,
        }
    }

    /// The URL of a git or OCI repository, with the entry's login if it is on the entry's origin.
    pub(crate) fn repository(&self, url: &str) -> String {
        http::with_login_of(&self.source, url)
    }

    fn request<'a>(&self, client: &Client, url: &str) -> Result<Request<'a>> {
        let mut request = Request::get(url);
        if http::same_origin(&self.source, url) {
            request.credential = Credential::in_url(&self.source).map_err(plugset_store::Error::from)?;
        } else if self.is_listed && client.config().mirrored(url) == url {
            request.chosen_by = ChosenBy::Listing;
        }
        Ok(request)
    }

    /// Grafana's catalog also reads the platform from headers.
    pub(super) fn download_request<'a>(&self, client: &Client, artifact: &Artifact) -> Result<Request<'a>> {
        let request = self.request(client, &artifact.url)?;
        Ok(match &artifact.platform {
            Some(platform) if artifact.url.contains("/download?os=") => {
                request.header("grafana-os", &platform.os).header("grafana-arch", &platform.arch)
            }
            _ => request,
        })
    }

    /// The ways to ask GitHub's API for a private asset, best first: `GITHUB_API_URL` may mirror the public API.
    pub(super) fn api_requests<'a>(&self, client: &Client, artifact: &Artifact) -> Result<Vec<Request<'a>>> {
        let mut urls = Vec::from_iter(artifact.api_url.clone());
        let path = artifact.api_url.as_ref().and_then(|url| url.strip_prefix(PUBLIC_GITHUB_API));
        if let Some(path) = path.filter(|path| path.starts_with('/')) {
            urls.insert(0, format!("{}{path}", strip_credentials(&http::github_api())));
            urls.dedup();
        }
        urls.iter().map(|url| Ok(self.request(client, url)?.header("accept", "application/octet-stream"))).collect()
    }
}
