//! HTTP(S) with mirrors, credentials, redirects, retries and resumed downloads.

mod agent;
mod credentials;
mod download;
mod encoding;
mod error;
mod login;
mod netrc;
mod no_proxy;
mod slots;
mod tls;
mod transport;

use std::io::Read;
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use flate2::read::MultiGzDecoder;
use plugset_manifest::config::Config;
use plugset_manifest::set::strip_credentials;
use plugset_manifest::{Environment, variables};
use ureq::http::{self, HeaderMap};
use url::Url;

use crate::{Error, Result, interrupt};
use slots::{Slot, Slots};

pub use agent::{Agents, Setup, Way, Wishes};
pub use credentials::{ChosenBy, Credentials, PUBLIC_GITHUB_API, github_api};
pub use download::Download;
pub use error::HttpError;
pub use login::{Credential, same_origin, with_login_of};

const MAX_REDIRECTS: usize = 10;
/// The longest `Retry-After` that is waited for.
const MAX_WAIT: Duration = Duration::from_secs(60);
/// The largest reply that is read into memory.
pub const MAX_REPLY_BYTES: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, Default)]
pub enum Body<'a> {
    #[default]
    None,
    Bytes(&'a [u8]),
    File(&'a Path),
}

#[derive(Clone, Debug)]
pub struct Request<'a> {
    pub method: &'a str,
    pub url: String,
    pub headers: Vec<(String, String)>,
    pub body: Body<'a>,
    /// Sent to the URL's own origin, and never past it. Only a login in the URL itself comes before it.
    pub credential: Option<Credential>,
    pub chosen_by: ChosenBy,
    /// Whether mirrors apply.
    pub mirrored: bool,
}

impl Request<'_> {
    pub fn get(url: &str) -> Self {
        Self {
            method: "GET",
            url: url.to_owned(),
            headers: Vec::new(),
            body: Body::None,
            credential: None,
            chosen_by: ChosenBy::User,
            mirrored: true,
        }
    }

    #[must_use]
    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }
}

pub struct Response {
    /// The URL that was asked for, fit to show: no credentials, and not where it redirected to.
    pub url: String,
    pub status: u16,
    headers: HeaderMap,
    body: ureq::BodyReader<'static>,
    #[expect(dead_code, reason = "it is held while the body is read")]
    slot: Option<Slot>,
}

impl Response {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The URL of the next page, from the `Link` header.
    pub fn next_page(&self) -> Option<String> {
        let link = self
            .header("link")?
            .split(',')
            .find(|link| link.contains("rel=\"next\""))?;
        let next = Url::parse(&self.url)
            .ok()?
            .join(link.split_once('<')?.1.split_once('>')?.0)
            .ok()?;
        Some(strip_credentials(next.as_str()))
    }

    /// Fails unless the status is 2xx.
    pub fn success(self) -> Result<Self> {
        if (200..300).contains(&self.status) {
            Ok(self)
        } else {
            Err(HttpError::from_response(self).into())
        }
    }

    /// The whole body.
    pub fn bytes(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let body: &mut dyn Read = if self.is_gzipped() {
            &mut MultiGzDecoder::new(&mut self.body)
        } else {
            &mut self.body
        };
        let read = body.take(MAX_REPLY_BYTES + 1).read_to_end(&mut bytes);
        interrupt::check()?;
        match read {
            Ok(size) if size as u64 > MAX_REPLY_BYTES => Err(HttpError::TooLarge {
                url: self.url.clone(),
            }
            .into()),
            Ok(_) => Ok(bytes),
            Err(error) => Err(HttpError::Cut {
                url: self.url.clone(),
                cause: error::describe(&error.into()),
            }
            .into()),
        }
    }

    fn is_gzipped(&self) -> bool {
        self.header("content-encoding").is_some_and(|coding| {
            ["gzip", "x-gzip"].contains(&&*coding.trim().to_ascii_lowercase())
        })
    }

    fn retry_after(&self) -> Option<Duration> {
        let value = self.header("retry-after")?.trim();
        let date = || {
            Some(
                httpdate::parse_http_date(value)
                    .ok()?
                    .duration_since(SystemTime::now())
                    .unwrap_or_default(),
            )
        };
        value.parse().map(Duration::from_secs).ok().or_else(date)
    }

    /// How long to wait before asking again, if that may help.
    fn worth_retrying(&self, backoff: Duration) -> Option<Duration> {
        let passing = matches!(self.status, 408 | 429 | 500 | 502..=504)
            || (self.status == 403 && self.retry_after().is_some());
        Some(self.retry_after().unwrap_or(backoff)).filter(|wait| passing && *wait <= MAX_WAIT)
    }
}

/// The way to every source. Nothing is set up until a request needs it.
pub struct Client {
    pub(crate) setup: Setup,
    config: Config,
    offline: bool,
    insecure: bool,
    credentials: Credentials,
    agents: Agents,
    pub(crate) slots: Slots,
    retries: u32,
    /// The registries on this machine that turned out to speak TLS.
    pub(crate) secure_registries: Mutex<Vec<String>>,
    on_wait: fn(&str),
}

impl Client {
    pub fn new(environment: &Environment, config: Config, offline: bool) -> Self {
        Self {
            credentials: Credentials::new(environment, &config),
            setup: Setup::new(environment, &config),
            config,
            offline,
            insecure: false,
            agents: Agents::default(),
            slots: Slots::default(),
            secure_registries: Mutex::default(),
            on_wait: |_| {},
            retries: environment
                .number::<u64>(&variables::PLUGSET_HTTP_RETRIES)
                .map_or(3, |count| count.min(20) as u32),
        }
    }

    /// Accepts any certificate, for the stock installers' `--insecure`.
    #[must_use]
    pub fn without_verification(self) -> Self {
        Self {
            insecure: true,
            ..self
        }
    }

    /// Has `on_wait` told when a server asks for a pause.
    #[must_use]
    pub fn telling(self, on_wait: fn(&str)) -> Self {
        Self { on_wait, ..self }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    pub fn credentials(&self) -> &Credentials {
        &self.credentials
    }

    pub fn is_offline(&self) -> bool {
        self.offline
    }

    pub(crate) fn backoff(attempt: u32) -> Duration {
        Duration::from_millis(150 << attempt.min(6))
    }

    /// Sends a request, following redirects and retrying what may pass. Any status is an answer.
    pub fn send(&self, request: &Request<'_>) -> Result<Response> {
        if self.offline {
            return Err(Error::Offline(strip_credentials(&request.url)));
        }
        let mut attempt = 0;
        loop {
            let mut is_crowded = false;
            let result = self.follow(request, &mut is_crowded);
            interrupt::check()?;
            let wait = match &result {
                Ok(response) => response.worth_retrying(Self::backoff(attempt)),
                Err(Error::Http(HttpError::Connect { passing: true, .. })) => {
                    Some(Self::backoff(attempt))
                }
                Err(_) => None,
            };
            let Some(wait) = wait.filter(|_| self.may_retry(&mut attempt, is_crowded)) else {
                return result;
            };
            if let Some(response) = result.ok().filter(|response| {
                response
                    .retry_after()
                    .is_some_and(|wait| wait.as_secs() > 1)
            }) {
                (self.on_wait)(&format!(
                    "Waiting {} s, as {} asks",
                    wait.as_secs(),
                    response.url
                ));
            }
            interrupt::sleep(wait)?;
        }
    }

    /// Counts a retry, if one is left. One that our own crowding of the server made necessary is free.
    pub(crate) fn may_retry(&self, attempt: &mut u32, is_crowded: bool) -> bool {
        if self.retries == 0 || !is_crowded {
            *attempt += 1;
        }
        *attempt <= self.retries
    }

    /// Sends a request and reads a successful reply whole, asking again if it is cut short.
    pub fn fetch(&self, request: &Request<'_>) -> Result<(Response, Vec<u8>)> {
        let mut attempt = 0;
        loop {
            let mut response = self.send(request)?.success()?;
            match response.bytes() {
                Err(Error::Http(HttpError::Cut { .. })) if attempt < self.retries => {
                    drop(response);
                    interrupt::sleep(Self::backoff(attempt))?;
                }
                bytes => return Ok((response, bytes?)),
            }
            attempt += 1;
        }
    }

    /// `is_crowded` is set if the server turned the request away while it had others of ours.
    fn follow(&self, request: &Request<'_>, is_crowded: &mut bool) -> Result<Response> {
        let own_login = Credential::in_url(&request.url)?.or_else(|| request.credential.clone());
        let bare = strip_credentials(&request.url);
        let home = login::origin(&bare);
        let asked = if request.mirrored {
            self.config.mirrored(&bare)
        } else {
            bare
        };
        let mirror_login = Credential::in_url(&asked)?;
        let shown = strip_credentials(&asked);
        let mut url = Url::parse(&shown).map_err(|_| HttpError::BadUrl(shown.clone()))?;
        let first = url.origin();
        for _ in 0..=MAX_REDIRECTS {
            if !matches!(url.scheme(), "http" | "https") {
                return Err(HttpError::BadUrl(shown).into());
            }
            let credential = match (&mirror_login, &own_login) {
                (Some(login), _) if url.origin() == first => Some(login.clone()),
                (_, Some(login)) if Some(url.origin()) == home => Some(login.clone()),
                _ if url.origin() == first => self.credentials.find(&url, request.chosen_by),
                _ => self.credentials.find(&url, ChosenBy::Header),
            };
            let mut slot = self
                .slots
                .take(&url.origin().ascii_serialization(), usize::MAX)?;
            let answer = self.exchange(request, &url, credential, &shown);
            let is_refusal = match &answer {
                Ok(response) => matches!(response.status, 429 | 503),
                Err(error) => {
                    matches!(error, Error::Http(HttpError::Connect { passing: true, .. }))
                }
            };
            *is_crowded = is_refusal && slot.refused();
            let response = Response {
                slot: Some(slot),
                ..answer?
            };
            let location = response
                .header("location")
                .filter(|_| matches!(response.status, 301..=303 | 307 | 308));
            let Some(location) = location else {
                return Ok(response);
            };
            let next = url
                .join(location)
                .map_err(|_| HttpError::BadUrl(shown.clone()))?;
            if url.scheme() == "https" && next.scheme() == "http" {
                return Err(HttpError::Downgrade { url: shown }.into());
            }
            // The form that is posted for a registry's token holds a credential.
            if request.method == "POST"
                && matches!(request.body, Body::Bytes([_, ..]))
                && next.origin() != first
            {
                return Ok(response);
            }
            url = next;
        }
        Err(HttpError::Redirects { url: shown }.into())
    }

    fn exchange(
        &self,
        request: &Request<'_>,
        url: &Url,
        credential: Option<Credential>,
        shown: &str,
    ) -> Result<Response> {
        let agent = self.agent(self.setup.way_to(url))?;
        let mut builder = http::Request::builder()
            .method(request.method)
            .uri(&url[..url::Position::AfterQuery]);
        for (name, value) in &request.headers {
            builder = builder.header(name, value);
        }
        if let Some(credential) = credential {
            builder = builder.header("authorization", credential.header());
        }
        let bad = |_| HttpError::BadUrl(shown.to_owned());
        let sent = match request.body {
            Body::None => agent.run(builder.body(()).map_err(bad)?),
            Body::Bytes(bytes) => agent.run(builder.body(bytes).map_err(bad)?),
            Body::File(path) => agent.run(
                builder
                    .body(fs_err::File::open(path)?.into_parts().0)
                    .map_err(bad)?,
            ),
        };
        let (parts, body) = sent
            .map_err(|error| HttpError::from_transport(shown, self.setup.proxy_shown(url), &error))?
            .into_parts();
        Ok(Response {
            url: shown.to_owned(),
            status: parts.status.as_u16(),
            headers: parts.headers,
            body: body.into_reader(),
            slot: None,
        })
    }
}
