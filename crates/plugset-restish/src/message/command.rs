//! The messages of a command's session.

use std::collections::BTreeMap;

use super::Headers;
use crate::Value;
use crate::field::records;

records! {
    /// What opens a command's session.
    Init {
        /// The command that was typed.
        always command: String,
        /// The words after it.
        always args: Vec<String>,
    }

    /// A request for the host to send, with its authentication and its request hooks.
    HttpRequest {
        /// The method; `GET` if empty.
        optional method: String,
        /// A URL, or `api/path` for a registered API.
        always uri: String,
        /// Extra headers.
        optional headers: BTreeMap<String, String>,
        /// The body, which the host encodes.
        optional body: Value,
        /// How to encode it: a media type or a short name such as `json`, the default.
        optional content_type: String,
        /// Skip the host's response cache.
        optional no_cache: bool,
        /// The oldest cached response that will do, in seconds.
        optional cache_ttl: i64,
        /// A deadline in seconds.
        optional timeout: i64,
        /// A jq program or a path such as `body.id`, whose result takes the place of the body.
        optional filter: String,
    }

    /// The answer to an [`HttpRequest`]. A status of 400 or more is not an error.
    HttpResponse {
        /// The status code; 0 if there was no response.
        always status: i64,
        /// The headers.
        optional headers: Headers,
        /// The URL that answered.
        optional url: String,
        /// Absolute URLs by relation.
        optional links: BTreeMap<String, Value>,
        /// The decoded body.
        always body: Value,
        /// Why the request failed.
        optional error: String,
    }

    /// A request for a registered API's description.
    ApiSpecRequest {
        /// The API.
        always name: String,
        /// The profile; the one in use if empty.
        optional profile: String,
    }

    /// The answer to an [`ApiSpecRequest`].
    ApiSpec {
        /// The API.
        always name: String,
        /// The profile.
        optional profile: String,
        /// The media type of `raw`.
        optional content_type: String,
        /// The OpenAPI document.
        optional raw: Vec<u8>,
        /// Maps with `id`, `method`, `path` and more. Restish sends them, and plugset does not.
        optional operations: Vec<Value>,
        /// Why there is no description.
        optional error: String,
    }

    /// The answer to `list-apis`.
    Apis {
        /// The registered APIs, sorted.
        nullable apis: Vec<String>,
        /// Why they cannot be listed.
        optional error: String,
    }

    /// A request for an API's profiles.
    ProfilesRequest {
        /// The API.
        always api: String,
    }

    /// The answer to a [`ProfilesRequest`].
    Profiles {
        /// The API.
        always api: String,
        /// Its profiles, sorted. An unknown API has none.
        nullable profiles: Vec<String>,
        /// Why they cannot be listed.
        optional error: String,
    }

    /// A request for settings.
    ConfigRequest {
        /// The API whose base URL is wanted.
        optional api: String,
        /// The profile whose base URL, headers and query are wanted.
        optional profile: String,
        /// The member of `plugins` in `restish.json` that is wanted.
        optional plugin: String,
    }

    /// The answer to a [`ConfigRequest`].
    Config {
        /// The base URL.
        optional base_url: String,
        /// The profile's headers, each as `Name: value`.
        optional headers: Vec<String>,
        /// The profile's query, each as `name=value`.
        optional query: Vec<String>,
        /// The plugin's own settings.
        optional plugin_config: Value,
        /// Why the settings cannot be read.
        optional error: String,
    }

    /// A question for the user.
    Question {
        /// What to ask.
        always message: String,
        /// Do not show what is typed.
        optional hidden: bool,
    }

    /// The answer to `prompt`.
    Answer {
        /// The line that was typed.
        optional value: String,
        /// Why there is none.
        optional error: String,
    }

    /// The answer to `confirm`.
    Confirmation {
        /// Whether the user agreed.
        always value: bool,
        /// Why the user could not be asked.
        optional error: String,
    }

    /// A piece of standard input, output or error.
    Data {
        /// At most [`MAX_DATA_BYTES`](crate::wire::MAX_DATA_BYTES).
        always data: Vec<u8>,
    }

    /// A line for standard error.
    Line {
        /// The line.
        always text: String,
    }

    /// The end of a command's session.
    Done {
        /// The exit code. One outside 0 to 255 becomes 255.
        optional exit_code: i64,
    }
}
