//! A host's say in how its plugins are downloaded.

use std::io::Write;
use std::path::PathBuf;

use plugset_manifest::dirs::Dirs;
use plugset_manifest::set::{Entry, Set};
use plugset_manifest::{Environment, HostFacts};
use plugset_store::http::Request;

use crate::Result;
use crate::lock::{Artifact, Locked};

/// Where this machine gets a download that the lock has at another place.
pub struct OwnMirror {
    pub url: String,
    /// Whether the lock's own URL may be tried if this one fails.
    pub may_fall_back: bool,
}

pub trait Downloads: HostFacts {
    /// The index or catalog that an entry with no source is looked up in. Its login serves the downloads beside it.
    fn listing_url(&self, _: &Environment, _: &Set, _: &Entry) -> String {
        String::new()
    }

    fn own_mirror(&self, _: &Environment, _: &Locked, _url: &str) -> Option<OwnMirror> {
        None
    }

    /// The bearer token that the stock tool's own settings have for `url`.
    fn token(&self, _: &Environment, _url: &str) -> Option<String> {
        None
    }

    /// Adds what the server wants to be told besides the URL.
    fn with_headers<'a>(&self, request: Request<'a>, _: &Artifact) -> Request<'a> {
        request
    }

    /// Downloads a URL of a scheme that only a plugin knows; `None` if the host has no such plugins.
    /// `pending` are directories of plugins that are not installed yet.
    fn download_with_plugin(
        &self,
        _: &Dirs,
        _pending: &[PathBuf],
        _url: &str,
        _out: &mut dyn Write,
    ) -> Option<Result<()>> {
        None
    }
}
