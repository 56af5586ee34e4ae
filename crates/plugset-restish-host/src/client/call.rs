//! One request, from the command line to the output.

use std::sync::Arc;

use plugset_restish::message::{self, Follow};

use super::catalog::Catalog;
use super::hooks::Verdict;
use super::host::Host;
use super::request::Request;
use super::send::Response;
use super::{Error, Options, body, filter, format, secrets};

#[derive(Debug, Default)]
pub struct Call {
    pub method: String,
    /// A URL, or `api/path`.
    pub target: String,
    pub headers: Vec<(String, String)>,
    pub body: Option<Vec<u8>>,
    pub filter: Option<String>,
    /// Print the status, the headers and the links as well as the body, as one JSON object.
    pub whole: bool,
}

/// Sends the request and prints the response. Gives its status, unless a plugin dropped it.
pub fn call(options: Options, call: &Call) -> Result<Option<u16>, Error> {
    let catalog = Catalog::load(&options)?;
    Host::with(options, catalog, |host| {
        // A misspelt format must not cost a request that cannot be taken back.
        host.formatter()?;
        let asked = host.first_request(call)?;
        let mut request = asked.clone();
        host.prepare(&mut request)?;
        let mut response = host.send(&request)?;
        match host.run_response_hooks(&request, &mut response)? {
            Verdict::Keep => {}
            Verdict::Drop => return Ok(None),
            Verdict::Follow(follow) => {
                response = host.follow(call, &asked, &request, &response, &follow)?
            }
        }
        let status = response.status;
        host.print_response(call, response).map(|()| Some(status))
    })
}

/// Prints a registered API's OpenAPI description, as a command plugin would be given it.
pub fn print_spec(options: Options, api: &str) -> Result<(), Error> {
    let catalog = Catalog::load(&options)?;
    Host::with(options, catalog, |host| {
        let spec = host.spec(api, host.profile())?;
        host.print(
            message::Response::default()
                .status(200)
                .body(body::decode(&spec.raw, &spec.content_type)),
            Some(&spec.raw),
        )
    })
}

impl Host {
    fn first_request(&self, call: &Call) -> Result<Request, Error> {
        let mut request = self.request(&call.method, &call.target, self.profile())?;
        call.headers
            .iter()
            .for_each(|(name, value)| request.add_header(name, value));
        if let Some(body) = &call.body {
            let content_type = match str::from_utf8(body) {
                Ok(text) if serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok() => {
                    "application/json"
                }
                Ok(_) => "text/plain",
                Err(_) => "application/octet-stream",
            };
            request.default_header("Content-Type", content_type);
            request.body = Some(body.clone());
        }
        Ok(request)
    }

    /// Makes the request that a response middleware wants. `asked` is the first request before its
    /// profile and hooks, and `sent` is the same after them.
    fn follow(
        self: &Arc<Self>,
        call: &Call,
        asked: &Request,
        sent: &Request,
        response: &Response,
        follow: &Follow,
    ) -> Result<Response, Error> {
        let absolute = response
            .url
            .join(&follow.uri)
            .ok()
            .filter(|_| self.split_api(&follow.uri).is_none());
        let mut next = self.request(
            &follow.method,
            absolute.as_ref().map_or(&follow.uri, |url| url.as_str()),
            self.profile(),
        )?;
        follow
            .headers
            .iter()
            .for_each(|(name, value)| next.add_header(name, value));
        next.headers
            .retain(|_, values| values != &[secrets::PLACEHOLDER]);
        next.encode_body(&follow.body, &follow.content_type)?;
        next.retain_query(|_, value| value != secrets::PLACEHOLDER);
        if next.url.origin() != sent.url.origin() {
            self.warn(&format!(
                "following to {} without credentials",
                next.url.origin().ascii_serialization()
            ));
            self.strip_credentials(&mut next, sent);
            return self.send(&next);
        }
        let _ = (
            next.url.set_username(asked.url.username()),
            next.url.set_password(asked.url.password()),
        );
        let of_user = call
            .headers
            .iter()
            .filter(|(name, _)| !name.to_ascii_lowercase().starts_with("content-"));
        of_user.for_each(|(name, value)| next.default_header(name, value));
        for (name, value) in asked
            .url
            .query_pairs()
            .filter(|(name, value)| self.secrets.is_query(name, value))
        {
            next.default_query(&name, &value);
        }
        self.prepare(&mut next)?;
        self.send(&next)
    }

    /// Takes from `next` whatever a plugin that was shown the credentials of `sent` has copied into it.
    fn strip_credentials(&self, next: &mut Request, sent: &Request) {
        let _ = (next.url.set_username(""), next.url.set_password(None));
        let was_sent = |name: &str, value: &str| {
            sent.url
                .query_pairs()
                .any(|pair| pair.0 == name && pair.1 == value)
        };
        next.retain_query(|name, value| {
            !(self.secrets.occurs_in(value)
                || (self.secrets.is_query(name, value) && was_sent(name, value)))
        });
        next.headers.retain(|name, values| {
            !self.secrets.is_header(name)
                && !values.iter().any(|value| self.secrets.occurs_in(value))
        });
        next.add_standard_headers();
        next.tls = sent.tls.anonymous();
    }

    fn print_response(&self, call: &Call, response: Response) -> Result<(), Error> {
        let filtered = call
            .filter
            .as_ref()
            .map(|filter| filter::apply(filter, &response.document()))
            .transpose()?;
        if call.whole {
            let body = body::to_json(filtered.as_ref().unwrap_or(&response.body));
            let whole = serde_json::json!({"status": response.status, "headers": response.headers, "links": response.links(), "body": body});
            return Ok(format::print_bytes(
                body::terminal_safe(&format!("{whole:#}\n")).as_bytes(),
            )?);
        }
        if let Some(value) = filtered {
            return self.print(message::Response::default().body(value), None);
        }
        let shown = message::Response::default()
            .links(response.links())
            .proto(response.proto)
            .status(response.status);
        self.print(
            shown.headers(response.headers).body(response.body),
            response.raw.as_deref(),
        )
    }
}
