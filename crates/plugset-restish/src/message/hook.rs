//! The messages of every hook but `command`.

use std::collections::BTreeMap;

use super::Headers;
use crate::Value;
use crate::field::records;

records! {
    /// A request as a hook sees it. Credentials read `<redacted>` unless the manifest has `needs_auth_secrets`.
    Request {
        /// The method, in upper case.
        always method: String,
        /// The whole URL.
        always uri: String,
        /// The headers so far.
        always headers: Headers,
        /// The body, for a plugin with `needs_auth_secrets` or the feature `request.final_body`.
        optional body: Vec<u8>,
        /// The SHA-256 of the body in hex, if there is a body.
        optional body_sha256: String,
    }

    /// A response, as a formatter or a middleware gets it and as a command hands it over to be printed.
    Response {
        /// The protocol, such as `HTTP/1.1`. Only formatters get it.
        optional proto: String,
        /// The status code.
        optional status: i64,
        /// The headers.
        optional headers: Headers,
        /// Absolute URLs by relation. Only formatters get them.
        optional links: BTreeMap<String, Value>,
        /// The decoded body.
        optional body: Value,
    }

    /// What the `auth` hook gets.
    Auth {
        /// The registered API.
        always api: String,
        /// The profile in use.
        always profile: String,
        /// The profile's auth parameters; the secret ones only with `needs_auth_secrets`.
        nullable params: BTreeMap<String, String>,
        /// The request.
        always request: Request,
    }

    /// What the `request-middleware` hook gets.
    Outgoing {
        /// The request.
        always request: Request,
    }

    /// What the `auth` and `request-middleware` hooks answer. The default changes nothing.
    RequestReply {
        /// The changes. Only headers can change.
        optional request: Edit,
    }

    /// Changes to a request or a response.
    Edit {
        /// By name: text sets a header, a list of text replaces its values, and null removes it from a request.
        optional headers: BTreeMap<String, Value>,
        /// A response's new body. Null leaves it as it is.
        optional body: Value,
    }

    /// What the `response-middleware` hook gets.
    Exchange {
        /// The request that was sent.
        always request: Request,
        /// The response, as earlier plugins left it.
        in_full response: Response,
    }

    /// What the `response-middleware` hook answers. The first field that is set wins; the default changes nothing.
    ResponseReply {
        /// Print nothing.
        optional drop: bool,
        /// Make another request, and print its response.
        optional follow: Option<Follow>,
        /// Change this response.
        optional response: Edit,
    }

    /// A request that takes the place of a response. To another host it goes without credentials.
    Follow {
        /// The method; `GET` if empty.
        optional method: String,
        /// The URL.
        always uri: String,
        /// Extra headers.
        optional headers: BTreeMap<String, String>,
        /// The body, which the host encodes.
        optional body: Value,
        /// How to encode it; JSON if empty.
        optional content_type: String,
    }

    /// What the `loader` hook gets.
    Source {
        /// The document.
        always body: Vec<u8>,
        /// Its media type.
        optional content_type: String,
        /// Where it was fetched from.
        optional source_url: String,
        /// The file that it was read from.
        optional local_path: String,
    }

    /// What the `loader` hook answers.
    Loaded {
        /// An OpenAPI document in JSON or YAML, as text or bytes.
        always body: Value,
        /// Its media type.
        optional content_type: String,
    }

    /// One event for the `formatter` hook.
    ///
    /// A whole response is `start` with a body, then `end`. Pages, streams and filtered values are `start`
    /// without a body, an `item` for each record, then `end`.
    Format {
        /// The name given to `-o`.
        always format: String,
        /// Whether colour is wanted.
        optional color: bool,
        /// `start`, `item` or `end`.
        always event: String,
        /// The response on `start`; only a body on `item`.
        always response: Response,
    }

    /// What opens a `tls-signer` session.
    SignerInit {
        /// The profile's `tls_signer_params`.
        nullable params: BTreeMap<String, String>,
    }

    /// A signer's answer to [`SignerInit`].
    Ready {
        /// The client certificate in DER, without a chain.
        always certificate: Vec<u8>,
    }

    /// A request for a signature.
    Sign {
        /// What to sign. It is already hashed, unless `hash` is 0.
        always digest: Vec<u8>,
        /// 3 for SHA-1, 5 for SHA-256, 6 for SHA-384, 7 for SHA-512, and 0 for none, as with Ed25519.
        optional hash: i64,
        /// `pss`; or empty for PKCS #1 v1.5, and for ECDSA, whose signature is in DER.
        optional padding: String,
        /// The length of the PSS salt; -1 means that of the hash.
        optional salt_length: i64,
    }

    /// A signer's answer to [`Sign`].
    Signed {
        /// The signature.
        optional signature: Vec<u8>,
        /// Why there is none.
        optional error: String,
    }
}

impl Edit {
    /// Sets one header. See [`headers`](Self#structfield.headers) for the values.
    #[must_use]
    pub fn header(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.headers.insert(name.into(), value.into());
        self
    }
}

impl RequestReply {
    /// Sets one header of the request, or removes it with [`Value::Null`].
    #[must_use]
    pub fn header(self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        Self {
            request: self.request.header(name, value),
        }
    }
}
