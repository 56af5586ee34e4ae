//! Sending a request and reading its response.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use flate2::read::MultiGzDecoder;
use plugset_manifest::dirs;
use plugset_restish::Value;
use plugset_restish::message::Headers;
use plugset_store::http::{Way, Wishes};
use ureq::tls::{Certificate, ClientCert, PemItem, PrivateKey};
use ureq::{Agent, http};
use url::Url;

use super::host::{Host, lock};
use super::request::{Request, canonical};
use super::signer::Signer;
use super::{Error, Tls, body};

const MAX_BODY_BYTES: u64 = 100 << 20;
const MAX_REDIRECTS: usize = 10;
/// All that another origin is sent after a redirect. Any other header may be a credential.
const HARMLESS_HEADERS: [&str; 5] = [
    "Accept",
    "Accept-Encoding",
    "Accept-Language",
    "Content-Type",
    "User-Agent",
];

#[derive(Debug)]
pub struct Response {
    pub url: Url,
    pub proto: String,
    pub status: u16,
    pub headers: Headers,
    pub body: Value,
    /// The bytes that `body` was decoded from, until a plugin changes it.
    pub raw: Option<Vec<u8>>,
}

impl Response {
    pub fn header(&self, name: &str) -> &str {
        self.headers
            .get(name)
            .and_then(|values| values.first())
            .map_or("", String::as_str)
    }

    pub fn replace_body(&mut self, body: Value) {
        (self.body, self.raw) = (body, None);
    }
}

#[derive(Clone)]
struct Connection {
    agent: Agent,
    signer: Option<Arc<Signer>>,
}

/// An agent for each identity and way in use, so that a signer starts once.
#[derive(Default)]
pub struct Connections(Mutex<BTreeMap<(Tls, Way), Connection>>);

impl Connections {
    pub fn close(&self, host: &Host) {
        // A request that is still being set up is abandoned with the process.
        let open = self
            .0
            .try_lock()
            .map(|mut open| std::mem::take(&mut *open))
            .unwrap_or_default();
        open.into_values()
            .filter_map(|connection| connection.signer)
            .for_each(|signer| signer.stop(host));
    }
}

impl Host {
    /// Sends a prepared request and follows redirects.
    pub fn send(self: &Arc<Self>, request: &Request) -> Result<Response, Error> {
        let (mut request, start) = (request.clone(), Instant::now());
        for _ in 0..=MAX_REDIRECTS {
            let response = self.send_once(
                &request,
                request
                    .timeout
                    .map(|limit| limit.saturating_sub(start.elapsed())),
            )?;
            let location =
                Some(response.header("Location")).filter(|location| !location.is_empty());
            let next = location.and_then(|location| request.url.join(location).ok());
            let (Some(mut next), 301..=303 | 307 | 308) = (next, response.status) else {
                return Ok(response);
            };
            if next.scheme() != "https" && next.scheme() != request.url.scheme() {
                return Err(self.failure(
                    &request,
                    format!(
                        "it redirects from {} to {}",
                        request.url.scheme(),
                        next.scheme()
                    ),
                ));
            }
            if next.origin() != request.url.origin() {
                request
                    .headers
                    .retain(|name, _| HARMLESS_HEADERS.contains(&name.as_str()));
                request.tls = request.tls.anonymous();
            }
            if response.status <= 303 && request.method != "HEAD" {
                (request.method, request.body) = ("GET".to_owned(), None);
                request
                    .headers
                    .retain(|name, _| !name.starts_with("Content-"));
            }
            next.set_fragment(None);
            request.url = next;
        }
        Err(self.failure(
            &request,
            format!("it redirects more than {MAX_REDIRECTS} times"),
        ))
    }

    fn failure(&self, request: &Request, cause: String) -> Error {
        let hint = match cause.as_str() {
            cause if cause.contains("CertificateRequired") => {
                "give a client certificate in the profile, or to `call` with --tls-signer"
            }
            cause if cause.contains("peer certificate") => {
                "to trust a private CA, give `ca_cert` in the profile, or --ca-cert to `call`"
            }
            _ => "",
        };
        let url = format!(
            "{} {}",
            request.method,
            self.secrets.redact_url(request.url.as_str())
        );
        Error::Request {
            url,
            cause,
            hint: (!hint.is_empty()).then(|| hint.to_owned()),
        }
    }

    fn send_once(
        self: &Arc<Self>,
        request: &Request,
        timeout: Option<Duration>,
    ) -> Result<Response, Error> {
        if self.options.offline {
            return Err(self.failure(request, "no request is sent with --offline".to_owned()));
        }
        let Connection { agent, signer } = self.connection(request)?;
        exchange(&agent, request, timeout).map_err(|error| {
            signer
                .and_then(|signer| signer.take_failure())
                .unwrap_or_else(|| self.failure(request, describe(&error)))
        })
    }

    fn connection(self: &Arc<Self>, request: &Request) -> Result<Connection, Error> {
        let way = self.options.http.way_to(&request.url);
        let key = (
            if way.is_secure {
                request.tls.clone()
            } else {
                Tls::default()
            },
            way,
        );
        let mut open = lock(&self.connections.0);
        if let Some(connection) = open.get(&key) {
            return Ok(connection.clone());
        }
        let (tls, mut wishes) = (&key.0, Wishes::default());
        let signer = tls
            .signer
            .as_ref()
            .map(|name| Signer::start(self, name, &tls.signer_params))
            .transpose()?;
        wishes.identity = match &signer {
            Some(signer) => Some(signer.lend_key(&mut wishes.crypto)?),
            None => identity_from_files(tls)?,
        };
        wishes.config = wishes
            .config
            .user_agent("")
            .accept("")
            .timeout_connect(Some(Duration::from_secs(30)));
        let setup = self
            .options
            .http
            .clone()
            .trusting(tls.ca_cert.as_deref().map(dirs::expand_home));
        let agent = setup
            .agent(way, wishes)
            .map_err(plugset_store::Error::from)?;
        Ok(open
            .entry(key)
            .or_insert(Connection { agent, signer })
            .clone())
    }
}

fn certificates(path: &Path) -> Result<Vec<Certificate<'static>>, Error> {
    let pem = fs_err::read(path)?;
    let items = ureq::tls::parse_pem(&pem).map_while(Result::ok);
    let found: Vec<_> = items
        .filter_map(|item| {
            if let PemItem::Certificate(it) = item {
                Some(it)
            } else {
                None
            }
        })
        .collect();
    if found.is_empty() {
        Err(Error::refused(
            "bad-certificates",
            format!("{} holds no PEM certificate", path.display()),
            None,
        ))
    } else {
        Ok(found)
    }
}

fn identity_from_files(tls: &Tls) -> Result<Option<ClientCert>, Error> {
    let Some(chain) = &tls.client_cert else {
        return Ok(None);
    };
    let key_file = dirs::expand_home(tls.client_key.as_ref().unwrap_or(chain));
    let no_key = |_| {
        Error::refused(
            "bad-certificates",
            format!("{} holds no PEM private key", key_file.display()),
            None,
        )
    };
    let key = PrivateKey::from_pem(&fs_err::read(&key_file)?).map_err(no_key)?;
    Ok(Some(ClientCert::new_with_certs(
        &certificates(&dirs::expand_home(chain))?,
        key,
    )))
}

fn exchange(
    agent: &Agent,
    request: &Request,
    timeout: Option<Duration>,
) -> Result<Response, ureq::Error> {
    let mut head = http::Request::builder()
        .method(request.method.as_str())
        .uri(request.url.as_str());
    for (name, values) in &request.headers {
        head = values
            .iter()
            .fold(head, |head, value| head.header(name, value.as_bytes()));
    }
    // A longer wait is no deadline in practice, and could overflow the clock.
    let timeout = timeout.map(|limit| limit.min(Duration::from_secs(u32::MAX.into())));
    let wants_body = matches!(request.method.as_str(), "POST" | "PUT" | "PATCH");
    let (parts, stream) = match request.body.as_deref().or(wants_body.then_some(&[])) {
        Some(bytes) => agent.run(
            agent
                .configure_request(head.body(bytes)?)
                .timeout_global(timeout)
                .build(),
        ),
        None => agent.run(
            agent
                .configure_request(head.body(())?)
                .timeout_global(timeout)
                .build(),
        ),
    }?
    .into_parts();
    let mut headers = Headers::new();
    for (name, value) in &parts.headers {
        headers
            .entry(canonical(name.as_str()))
            .or_default()
            .push(String::from_utf8_lossy(value.as_bytes()).into_owned());
    }
    let (url, proto) = (request.url.clone(), format!("{:?}", parts.version));
    let mut response = Response {
        url,
        proto,
        status: parts.status.as_u16(),
        headers,
        body: Value::Null,
        raw: None,
    };
    let mut raw = read_capped(stream.into_reader())?;
    if response
        .header("Content-Encoding")
        .eq_ignore_ascii_case("gzip")
        && !raw.is_empty()
    {
        raw = read_capped(MultiGzDecoder::new(raw.as_slice()))?;
    }
    (response.body, response.raw) = (
        body::decode(&raw, response.header("Content-Type")),
        Some(raw),
    );
    Ok(response)
}

fn read_capped(stream: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if stream.take(MAX_BODY_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BODY_BYTES {
        return Err(io::Error::other(format!(
            "the response is larger than {} MiB",
            MAX_BODY_BYTES >> 20
        )));
    }
    Ok(bytes)
}

fn describe(error: &ureq::Error) -> String {
    match error {
        ureq::Error::Timeout(_) => "it timed out".to_owned(),
        ureq::Error::Http(error) => error.to_string(),
        ureq::Error::Io(error) => error.to_string(),
        other => other.to_string(),
    }
}
