//! Where the catalog is for this machine, and what is sent to it.

use plugset_manifest::Environment;
use plugset_manifest::set::{Entry, Set, strip_credentials};
use plugset_store::http::{self, Credential, Request};
use plugset_sync::Engine;
use plugset_sync::fetch::{Downloads, OwnMirror};
use plugset_sync::lock::{Artifact, Locked};
use plugset_sync::resolve::source;
use url::Url;

use crate::Grafana;
use crate::manifest::PUBLIC_CATALOG_URL;
use crate::server::Settings;
use crate::variables::GF_PLUGIN_REPO;

/// The public catalog, or this machine's mirror of it.
fn default_url(environment: &Environment) -> String {
    match environment.text(&GF_PLUGIN_REPO) {
        Some(url) => url.trim_end_matches('/').to_owned(),
        None => url_in(&Settings::read(environment)),
    }
}

fn url_in(settings: &Settings<'_>) -> String {
    let named = settings.catalog_url();
    named.unwrap_or_else(|| PUBLIC_CATALOG_URL.to_owned())
}

pub(super) fn catalog_url(environment: &Environment, set: &Set) -> String {
    match &set.catalog {
        Some(url) => url.trim_end_matches('/').to_owned(),
        None => default_url(environment),
    }
}

/// A request to the catalog's API.
pub(super) fn request(engine: &Engine<'_>, url: &str) -> Request<'static> {
    let token = Grafana.token(engine.environment(), url);
    Request {
        credential: token.map(Credential::Bearer),
        ..Request::get(url)
    }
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

    /// The server's token is for the server's own catalog, and for no other that a set may name.
    fn token(&self, environment: &Environment, url: &str) -> Option<String> {
        let settings = Settings::read(environment);
        let token = settings.catalog_token()?;
        let (base, url) = (Url::parse(&url_in(&settings)).ok()?, Url::parse(url).ok()?);
        let below = url.path().strip_prefix(base.path())?;
        let is_below = below.is_empty() || below.starts_with('/');
        (base.origin() == url.origin() && is_below).then_some(token)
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
