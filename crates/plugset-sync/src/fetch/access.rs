//! How one entry's downloads are asked for: with its own login, and at this machine's mirrors.

use plugset_manifest::set::{Entry, Source, split_github_server, strip_credentials};
use plugset_manifest::{Environment, Platform};
use plugset_store::http::{self, ChosenBy, Client, Credential, PUBLIC_GITHUB_API, Request};

use crate::Result;
use crate::fetch::{Downloads, Fetcher};
use crate::lock::{Artifact, Locked};

/// The API that serves a `github` source: that of the server which it names, else this machine's.
pub(crate) fn github_api(environment: &Environment, repository: &str) -> String {
    split_github_server(repository).0.map_or_else(
        || http::github_api(environment),
        |server| format!("{server}/api/v3"),
    )
}

pub struct Access {
    host: &'static dyn Downloads,
    /// What progress calls the download.
    pub label: String,
    /// The URL that the plugin was found through, as it was written. Its login serves its own origin.
    source: String,
    /// Whether an API named the downloads, and so chose their hosts.
    is_listed: bool,
}

impl Access {
    pub fn of_entry(fetcher: &Fetcher<'_>, entry: &Entry) -> Self {
        let (host, environment) = (fetcher.hosts.get(entry.host), fetcher.engine.environment());
        let source = match &entry.source {
            Source::Index { .. } | Source::Catalog | Source::Listed { .. } => {
                host.listing_url(environment, fetcher.set, entry)
            }
            Source::Github(repository) => github_api(environment, repository),
            Source::Url(place) | Source::Path(place) | Source::Manifest(place) => place.clone(),
        };
        Self {
            host,
            label: entry.label(),
            source,
            is_listed: matches!(entry.source, Source::Github(_)),
        }
    }

    /// A lock holds no login, so it is taken from the entry that the plugin was locked for.
    pub(super) fn of_locked(fetcher: &Fetcher<'_>, locked: &Locked, platform: &Platform) -> Self {
        let bare = locked.source_entry();
        let target = bare.target();
        let has_same_url = |entry: &&Entry| {
            matches!(entry.source, Source::Url(_) | Source::Manifest(_))
                && entry.host == locked.host
                && entry.applies_to(platform)
                && entry.target() == target
        };
        let entry = fetcher
            .set
            .entries
            .iter()
            .find(has_same_url)
            .unwrap_or(&bare);
        Self {
            label: locked.label(),
            ..Self::of_entry(fetcher, entry)
        }
    }

    /// Prefers the login that a Krew manifest gave in the artifact's own `uri`, if that was read in this run.
    pub(super) fn or_from_manifest(
        self,
        client: &Client,
        artifact: &Artifact,
        platform: &Platform,
    ) -> Self {
        match client.credentials().recall_for(&self.label, &artifact.url) {
            Some(uri) => Self {
                source: plugset_manifest::download::expand_uri(&uri, platform),
                ..self
            },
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
            request.credential =
                Credential::in_url(&self.source).map_err(plugset_store::Error::from)?;
        } else if self.is_listed && client.config().mirrored(url) == url {
            request.chosen_by = ChosenBy::Listing;
        }
        if request.credential.is_none() {
            let token = self.host.token(client.environment(), url);
            request.credential = token.map(Credential::Bearer);
        }
        Ok(request)
    }

    pub(super) fn download_request<'a>(
        &self,
        client: &Client,
        artifact: &Artifact,
    ) -> Result<Request<'a>> {
        Ok(self
            .host
            .with_headers(self.request(client, &artifact.url)?, artifact))
    }

    /// The ways to ask GitHub's API for a private asset, best first: `GITHUB_API_URL` may mirror the public API.
    pub(super) fn api_requests<'a>(
        &self,
        client: &Client,
        artifact: &Artifact,
    ) -> Result<Vec<Request<'a>>> {
        let mut urls = Vec::from_iter(artifact.api_url.clone());
        let path = artifact
            .api_url
            .as_ref()
            .and_then(|url| url.strip_prefix(PUBLIC_GITHUB_API));
        if let Some(path) = path.filter(|path| path.starts_with('/')) {
            urls.insert(
                0,
                format!(
                    "{}{path}",
                    strip_credentials(&http::github_api(client.environment()))
                ),
            );
            urls.dedup();
        }
        urls.iter()
            .map(|url| {
                Ok(self
                    .request(client, url)?
                    .header("accept", "application/octet-stream"))
            })
            .collect()
    }
}
