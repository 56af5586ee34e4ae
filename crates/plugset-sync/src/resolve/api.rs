//! Reads JSON from a catalog or release API. Offline, the last reply serves.

use std::time::Duration;

use plugset_manifest::set::strip_credentials;
use plugset_store::http::Request;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Engine, Error, Result};

/// How long `search` and `info` use a copy of an index or a catalog before they ask for news.
pub const FRESH_FOR: Duration = Duration::from_secs(6 * 60 * 60);

/// A reply, the URL of its next page, and its `ETag`.
#[derive(Serialize, Deserialize)]
struct Kept<T>(T, Option<String>, #[serde(default)] Option<String>);

/// The reply to `request` and the URL of its next page. One younger than `max_age` is not asked for again.
pub fn get<T: Serialize + DeserializeOwned>(
    engine: &Engine<'_>,
    request: &Request<'_>,
    expected: &'static str,
    max_age: Duration,
) -> Result<(T, Option<String>)> {
    let url = strip_credentials(&request.url);
    let note = format!("reply of {url} to {:?}", request.headers);

    let needs_no_news = engine.client.is_offline() || engine.has_asked(&note);
    let kept = match engine.cache.dated_note::<Kept<T>>(&note) {
        Some((Kept(value, next, _), age)) if needs_no_news || age < max_age => {
            return Ok((value, next));
        }
        kept => kept.map(|(kept, _)| kept),
    };
    let mut request = request.clone();
    if let Some(Kept(.., Some(etag))) = &kept {
        request = request.header("if-none-match", etag);
    }
    engine.detail(format!("GET {url}"));
    let reply = match (engine.client.fetch(&request).map_err(Error::from), kept) {
        (Err(error), Some(kept)) if error.http_status() == Some(304) => kept,
        (fetched, _) => {
            let (response, bytes) = fetched?;
            let value =
                serde_json::from_slice(&bytes).map_err(|_| Error::BadReply { url, expected })?;
            Kept(
                value,
                response.next_page(),
                response.header("etag").map(str::to_owned),
            )
        }
    };
    engine.cache.keep_note(&note, &reply);
    engine.note_asked(note);
    Ok((reply.0, reply.1))
}
