//! HTTP on a plugin's behalf. Unlike the store's client it sends none of the user's credentials, never
//! repeats a request, and asks before each redirect.

use std::collections::BTreeMap;
use std::io::Read;
use std::time::Duration;

use plugset_manifest::Environment;
use plugset_manifest::config::Config;
use plugset_manifest::set::strip_credentials;
use plugset_store::http::{Agents, Setup, Wishes};
use ureq::{Agent, http};
use url::Url;

const MAX_REDIRECTS: usize = 10;

#[derive(Debug)]
pub(crate) struct Request {
    pub method: String,
    pub url: String,
    pub headers: BTreeMap<String, String>,
    pub body: Option<Vec<u8>>,
    pub timeout: Option<Duration>,
    pub max_bytes: usize,
}

#[derive(Debug, Default)]
pub(crate) struct Response {
    pub status: u16,
    /// Names are in lower case, and repeated values are joined with commas.
    pub headers: BTreeMap<String, String>,
    pub body: Vec<u8>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum NetError {
    #[error("`{0}` is not an http or https URL")]
    BadUrl(String),
    #[error("requests to {0} are not allowed")]
    Denied(String),
    #[error("the request to {url} failed: {cause}")]
    Failed { url: String, cause: String },
    #[error("the reply is larger than the limit of {}", crate::limits::show_size(*.0))]
    TooLarge(usize),
}

/// The scheme of `url`, in lower case.
pub fn scheme(url: &str) -> crate::Result<String> {
    let is_scheme = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_alphabetic())
            && word
                .bytes()
                .all(|b| b.is_ascii_alphanumeric() || b"+-._".contains(&b))
    };
    let scheme = url
        .split_once(':')
        .map(|(scheme, _)| scheme)
        .filter(|scheme| is_scheme(scheme));
    scheme
        .map(str::to_ascii_lowercase)
        .ok_or_else(|| crate::Error::NoScheme(url.to_owned()))
}

/// The connections of one plugin, with the proxies and trust roots of downloads. They are set up when first used.
pub(crate) struct Network {
    environment: Environment,
    agents: Agents,
}

impl Network {
    pub(crate) fn new(environment: &Environment) -> Self {
        Self {
            environment: environment.clone(),
            agents: Agents::default(),
        }
    }

    fn agent(&self, url: &Url) -> Result<&Agent, Box<dyn std::error::Error>> {
        let setup = Setup::new(&self.environment, &Config::load(&self.environment)?);
        let way = setup.way_to(url);
        Ok(self
            .agents
            .get(way, || setup.agent(way, Wishes::default()))?)
    }
}

/// Whether any of `patterns` is the URL's `HOST` or `HOST:PORT`. A `*` stands for any text.
pub(crate) fn is_listed(patterns: &[String], url: &Url) -> bool {
    let host = url.host_str().unwrap_or_default();
    let names = [host.trim_matches(['[', ']']), host, &authority(url)];
    patterns.iter().any(|pattern| {
        names
            .iter()
            .any(|name| matches(&pattern.to_ascii_lowercase(), name))
    })
}

fn authority(url: &Url) -> String {
    format!(
        "{}:{}",
        url.host_str().unwrap_or_default(),
        url.port_or_known_default().unwrap_or_default()
    )
}

fn matches(pattern: &str, text: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else {
        return pattern == text;
    };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = text
        .strip_prefix(first)
        .and_then(|text| text.strip_suffix(last));
    inner
        .and_then(|inner| {
            middle
                .split('*')
                .try_fold(inner, |left, part| Some(left.split_once(part)?.1))
        })
        .is_some()
}

/// Sends `request`, and follows redirects to wherever `allows` agrees to. Any status is an answer.
pub(crate) fn send(
    network: &Network,
    mut request: Request,
    allows: &dyn Fn(&Url) -> bool,
) -> Result<Response, NetError> {
    let shown = strip_credentials(&request.url);
    let failed = |cause: &str| NetError::Failed {
        url: shown.clone(),
        cause: cause.to_owned(),
    };
    let web = |url: Option<Url>| url.filter(|url| matches!(url.scheme(), "http" | "https"));
    let mut url =
        web(Url::parse(&request.url).ok()).ok_or_else(|| NetError::BadUrl(shown.clone()))?;
    request.method.make_ascii_uppercase();
    for _ in 0..=MAX_REDIRECTS {
        if !allows(&url) {
            return Err(NetError::Denied(authority(&url)));
        }
        let agent = network
            .agent(&url)
            .map_err(|error| failed(&error.to_string()))?;
        let response =
            exchange(agent, &request, &url).map_err(|error| failed(&error.to_string()))?;
        if response.body.len() > request.max_bytes {
            return Err(NetError::TooLarge(request.max_bytes));
        }
        let location = response
            .headers
            .get("location")
            .filter(|_| matches!(response.status, 301..=303 | 307 | 308));
        let Some(location) = location else {
            return Ok(response);
        };
        let next = web(url.join(location).ok())
            .ok_or_else(|| failed("it redirects to a URL that is not http"))?;
        if url.scheme() == "https" && next.scheme() == "http" {
            return Err(failed("it redirects from https to http"));
        }
        if next.origin() != url.origin() {
            request
                .headers
                .retain(|name, _| name.eq_ignore_ascii_case("accept"));
        }
        if response.status <= 303 && request.method != "HEAD" {
            (request.method, request.body) = ("GET".to_owned(), None);
        }
        url = next;
    }
    Err(failed("it redirects too many times"))
}

fn exchange(agent: &Agent, request: &Request, url: &Url) -> Result<Response, ureq::Error> {
    let mut builder = http::Request::builder()
        .method(request.method.as_str())
        .uri(&url[..url::Position::AfterQuery]);
    for (name, value) in &request.headers {
        builder = builder.header(name, value);
    }
    let needs_body = matches!(request.method.as_str(), "POST" | "PUT" | "PATCH");
    let (parts, body) = match request.body.as_deref().unwrap_or_default() {
        [] if !needs_body => agent.run(
            agent
                .configure_request(builder.body(())?)
                .timeout_global(request.timeout)
                .build(),
        )?,
        bytes => agent.run(
            agent
                .configure_request(builder.body(bytes)?)
                .timeout_global(request.timeout)
                .build(),
        )?,
    }
    .into_parts();
    let mut response = Response {
        status: parts.status.as_u16(),
        ..Response::default()
    };
    for name in parts.headers.keys() {
        let values = parts
            .headers
            .get_all(name)
            .iter()
            .map(|value| String::from_utf8_lossy(value.as_bytes()));
        response
            .headers
            .insert(name.to_string(), values.collect::<Vec<_>>().join(","));
    }
    body.into_reader()
        .take((request.max_bytes as u64).saturating_add(1))
        .read_to_end(&mut response.body)?;
    Ok(response)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_must_match_whole() {
        let lists =
            |pattern: &str, url| is_listed(&[pattern.to_owned()], &Url::parse(url).unwrap());
        assert!(lists("Example.com", "https://example.com:8443/"));
        assert!(lists("example.com:443", "https://example.com/"));
        assert!(lists("*.example.com", "https://a.b.example.com/"));
        assert!(lists("a*b*.example.com", "https://a-b-c.example.com/"));
        assert!(!lists("example.com:443", "http://example.com/"));
        assert!(!lists("*.example.com", "https://example.com/"));
        assert!(!lists("example.com", "https://example.com.example.org/"));
        assert!(!lists("example.com", "https://example.com@example.org/"));
    }
}
