//! Why a request failed, in words that hold no credential.

use std::io::{self, Read};
use std::path::PathBuf;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use plugset_manifest::Explain;
use plugset_manifest::set::BadLogin;

use super::{MAX_REDIRECTS, MAX_REPLY_BYTES, Response};

#[derive(Debug, thiserror::Error)]
pub enum HttpError {
    #[error("`{0}` is not a usable http or https URL")]
    BadUrl(String),
    #[error(transparent)]
    BadLogin(#[from] BadLogin),
    #[error("{0}: {BadLogin}")]
    BadProxyLogin(String),
    #[error("{0} does not hold a proxy URL")]
    BadProxy(String),
    #[error("{} holds no PEM certificate that can be read", .0.display())]
    BadRoots(PathBuf),
    #[error("TLS cannot be set up: {0}")]
    BadTls(String),
    #[error("cannot reach {url}: {cause}")]
    Connect {
        url: String,
        cause: String,
        passing: bool,
    },
    #[error("the download of {url} was cut short: {cause}")]
    Cut { url: String, cause: String },
    #[error("{url} answered HTTP {status}{detail}")]
    Status {
        url: String,
        status: u16,
        detail: String,
    },
    #[error("{url} answered HTTP {status}: its rate limit is used up{}", wait.map(|wait| format!(" for the next {} s", wait.as_secs())).unwrap_or_default())]
    RateLimited {
        url: String,
        status: u16,
        wait: Option<Duration>,
    },
    #[error("{url} redirects more than {MAX_REDIRECTS} times, probably in a loop")]
    Redirects { url: String },
    #[error("{url} redirects from https to http")]
    Downgrade { url: String },
    #[error("the reply from {url} is larger than the limit of {} MiB", MAX_REPLY_BYTES >> 20)]
    TooLarge { url: String },
}

pub(super) fn describe(error: &ureq::Error) -> String {
    match error {
        ureq::Error::Timeout(_) => "it timed out".to_owned(),
        ureq::Error::Io(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            "the server closed the connection".to_owned()
        }
        ureq::Error::Io(error) => error.to_string(),
        other => other.to_string(),
    }
}

impl HttpError {
    pub(super) fn from_transport(url: &str, proxy: Option<String>, error: &ureq::Error) -> Self {
        use io::ErrorKind::{
            BrokenPipe, ConnectionAborted, ConnectionRefused, ConnectionReset, TimedOut,
            UnexpectedEof,
        };
        let passing = match error {
            ureq::Error::Io(error) => matches!(
                error.kind(),
                BrokenPipe
                    | ConnectionAborted
                    | ConnectionRefused
                    | ConnectionReset
                    | TimedOut
                    | UnexpectedEof
            ),
            other => matches!(
                other,
                ureq::Error::Timeout(_) | ureq::Error::ConnectionFailed
            ),
        };
        Self::Connect {
            url: proxy.map_or_else(
                || url.to_owned(),
                |proxy| format!("{url} through the proxy {proxy}"),
            ),
            cause: describe(error),
            passing,
        }
    }

    pub(super) fn from_response(mut response: Response) -> Self {
        let status = response.status;
        if status == 429
            || (status == 403
                && (response.header("x-ratelimit-remaining") == Some("0")
                    || response.retry_after().is_some()))
        {
            let reset = response
                .header("x-ratelimit-reset")
                .and_then(|text| UNIX_EPOCH.checked_add(Duration::from_secs(text.parse().ok()?)));
            let wait = response
                .retry_after()
                .or_else(|| reset?.duration_since(SystemTime::now()).ok());
            return Self::RateLimited {
                url: response.url,
                status,
                wait,
            };
        }
        let mut body = Vec::new();
        let _ = (&mut response.body).take(16 << 10).read_to_end(&mut body);
        let json: serde_json::Value = serde_json::from_slice(&body).unwrap_or_default();
        let said = json["message"]
            .as_str()
            .or_else(|| json["errors"][0]["message"].as_str());
        let reason = ureq::http::StatusCode::from_u16(status)
            .ok()
            .and_then(|code| code.canonical_reason());
        let detail = said
            .or(reason)
            .map(|text| format!(" ({})", text.chars().take(200).collect::<String>()))
            .unwrap_or_default();
        Self::Status {
            url: response.url,
            status,
            detail,
        }
    }
}

impl Explain for HttpError {
    fn code(&self) -> &'static str {
        match self {
            Self::BadUrl(..) => "bad-url",
            Self::BadLogin(..) => "bad-login",
            Self::BadProxyLogin(..) => "bad-login",
            Self::BadProxy(..) => "bad-proxy",
            Self::BadRoots(..) | Self::BadTls(..) => "bad-certificates",
            Self::Connect { .. } => "unreachable",
            Self::Cut { .. } => "download-cut",
            Self::Status { .. } => "http-status",
            Self::RateLimited { .. } => "rate-limited",
            Self::Redirects { .. } => "redirect-loop",
            Self::Downgrade { .. } => "redirect-downgrade",
            Self::TooLarge { .. } => "reply-too-large",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::BadLogin(_) | Self::BadProxyLogin(_) => return BadLogin.hint(),
            Self::Status {
                status: 401 | 403, ..
            } => {
                "give credentials in netrc, `tokens` in config.yaml, GITHUB_TOKEN or `docker login`"
            }
            Self::Status {
                status: 404 | 410, ..
            } => "check the name, version and URL; a private source also needs credentials",
            Self::RateLimited { .. } => {
                "wait, or sign in for a higher limit (GITHUB_TOKEN for GitHub); `sync --locked` calls no API"
            }
            Self::Connect { cause, .. } if cause.contains("certificate") => {
                "to trust a private CA, set SSL_CERT_FILE, or `ca-file` in config.yaml"
            }
            Self::Connect { .. } | Self::Cut { .. } | Self::Status { status: 500.., .. } => {
                "check the network and the proxy variables, then try again"
            }
            _ => return None,
        };
        Some(hint.to_owned())
    }
}
