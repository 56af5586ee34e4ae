//! Reads JSON from a catalog or release API. Offline, the last reply serves.

use std::time::Duration;

use plugset_manifest::set::strip_credentials;
use plugset_store::http::Request;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Engine, Error, Result};

/// How long `search` and `info` use a copy of an index or a catalog before they ask for news.
pub const FRESH_FOR: Duration = Duration::from_secs(6 * 60 * 60);

/// The reply to `request` and the URL of its next page. One younger than `max_age` is not asked for again.
pub fn get<T: Serialize + DeserializeOwned>(
    engine: &Engine<'_>,
    request: &Request<'_>,
    expected: &'static str,
    max_age: Duration,
) -> Result<(T, Option<String>)> {
    let url = strip_credentials(&request.url);
    let note = format!("reply of {url} to {:?}", request.headers);
    let is_usable = |age: &Duration| *age < max_age || engine.client.is_offline();
    if let Some((kept, _)) = (!max_age.is_zero() || engine.client.is_offline())
        .then(|| engine.cache.dated_note(&note))
        .flatten()
        .filter(|(_, age)| is_usable(age))
    {
        return Ok(kept);
    }
    engine.detail(format!("GET {url}"));
    let (response, bytes) = engine.client.fetch(request)?;
    let reply = (
        serde_json::from_slice(&bytes).map_err(|_| Error::BadReply { url, expected })?,
        response.next_page(),
    );
    engine.cache.keep_note(&note, &reply);
    Ok(reply)
}
