//! A credential, and the login that a URL carries for its own origin.

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use percent_encoding::percent_decode_str;
use plugset_manifest::set::{login_of, strip_credentials};
use url::{Origin, Url};

use super::HttpError;

#[derive(Clone, PartialEq, Eq)]
pub enum Credential {
    /// Bytes, because a URL can percent-encode what is not UTF-8.
    Basic {
        user: Vec<u8>,
        password: Vec<u8>,
    },
    Bearer(String),
}

impl fmt::Debug for Credential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Credential(hidden)")
    }
}

impl Credential {
    pub(crate) fn basic(user: &str, password: &str) -> Self {
        Self::Basic {
            user: user.into(),
            password: password.into(),
        }
    }

    /// The user name and password in `url`, decoded.
    pub fn in_url(url: &str) -> Result<Option<Self>, HttpError> {
        let Some(login) = login_of(url)?.filter(|login| !login.is_empty()) else {
            return Ok(None);
        };
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let decode = |text| percent_decode_str(text).collect();
        Ok(Some(Self::Basic {
            user: decode(user),
            password: decode(password),
        }))
    }

    pub(crate) fn header(&self) -> String {
        match self {
            Self::Basic { user, password } => {
                format!(
                    "Basic {}",
                    STANDARD.encode([user.as_slice(), password].join(&b':'))
                )
            }
            Self::Bearer(token) => format!("Bearer {token}"),
        }
    }

    /// The credential as git wants it. Forges take a token as the password of any user.
    pub(crate) fn user_and_password(&self) -> (&[u8], &[u8]) {
        match self {
            Self::Basic { user, password } => (user, password),
            Self::Bearer(token) => (b"x-access-token", token.as_bytes()),
        }
    }
}

/// `url` without its login, as HTTP reaches it. A registry is taken to speak TLS.
pub(super) fn web_url(url: &str) -> Option<Url> {
    let bare = strip_credentials(url);
    match bare.strip_prefix("oci://") {
        Some(rest) => Url::parse(&format!("https://{rest}")).ok(),
        None => Url::parse(bare.trim_start_matches("git+")).ok(),
    }
}

pub(super) fn origin(url: &str) -> Option<Origin> {
    web_url(url)
        .map(|url| url.origin())
        .filter(Origin::is_tuple)
}

/// Whether the two have one scheme, host and port.
pub fn same_origin(one: &str, other: &str) -> bool {
    origin(one).is_some_and(|own| origin(other) == Some(own))
}

/// `url` with the login of `source`, if it has none of its own and the two have one origin.
pub fn with_login_of(source: &str, url: &str) -> String {
    match (login_of(source), login_of(url), url.split_once("://")) {
        (Ok(Some(login)), Ok(None), Some((scheme, rest))) if same_origin(source, url) => {
            format!("{scheme}://{login}@{rest}")
        }
        _ => url.to_owned(),
    }
}
