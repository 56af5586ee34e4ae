//! The one-line form of an entry: `HOST:NAME[@VERSION]` or `HOST:URL-OR-PATH[@VERSION]`.

use std::str::FromStr;

use super::login::is_login_without_scheme;
use super::{BadLogin, UrlKind, login_of, strip_credentials};
use crate::{Explain, Host};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spec {
    pub host: Option<Host>,
    /// A name, URL or path.
    pub target: String,
    pub version: Option<String>,
}

/// An entry that cannot be understood.
#[derive(Debug, thiserror::Error, PartialEq, Eq)]
#[error("{message}")]
pub struct SpecError {
    /// The entry's key at fault.
    pub(super) key: &'static str,
    pub(super) message: String,
    pub(super) hint: Option<String>,
}

impl SpecError {
    pub(super) fn new(key: &'static str, message: impl Into<String>) -> Self {
        Self {
            key,
            message: message.into(),
            hint: None,
        }
    }

    /// The entry's key at fault.
    pub(crate) fn key(&self) -> &'static str {
        self.key
    }

    pub(super) fn with_hint(self, hint: impl Into<String>) -> Self {
        Self {
            hint: Some(hint.into()),
            ..self
        }
    }
}

impl From<BadLogin> for SpecError {
    fn from(error: BadLogin) -> Self {
        Self {
            key: "url",
            message: error.to_string(),
            hint: error.hint(),
        }
    }
}

impl Explain for SpecError {
    fn code(&self) -> &'static str {
        "bad-spec"
    }

    fn hint(&self) -> Option<String> {
        self.hint.clone()
    }
}

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        let text = text.trim();
        login_of(text)?;
        let (host, rest) = match text.split_once(':') {
            Some((word, rest))
                if word.len() > 1
                    && word.trim().bytes().all(|b| b.is_ascii_alphabetic())
                    && !rest.starts_with("//") =>
            {
                (
                    Some(
                        word.parse::<Host>()
                            .map_err(|error| SpecError::new("host", error.to_string()))?,
                    ),
                    rest.trim(),
                )
            }
            _ => (None, text),
        };
        refuse_login_without_scheme(rest)?;
        let (target, version) = split_version(rest);
        if target.is_empty() || version == Some("") {
            let shown = strip_credentials(text);
            return Err(SpecError::new(
                "name",
                format!("`{shown}` is not of the form HOST:NAME[@VERSION]"),
            ));
        }
        Ok(Self {
            host,
            target: target.to_owned(),
            version: version.map(str::to_owned),
        })
    }
}

pub(super) fn refuse_login_without_scheme(place: &str) -> Result<(), SpecError> {
    if is_login_without_scheme(place) {
        let error = SpecError::new("url", "the URL seems to hold a password, and has no scheme");
        return Err(error.with_hint("start it with https://"));
    }
    Ok(())
}

/// Splits at the `@` that starts a version, which is never the one after a URL's user name.
fn split_version(text: &str) -> (&str, Option<&str>) {
    let path_start = match text.split_once("://") {
        Some((scheme, rest)) => scheme.len() + 3 + rest.find('/').unwrap_or(rest.len()),
        None if UrlKind::of(text).is_some() => text.find(':').unwrap_or(0),
        None => 0,
    };
    match text[path_start..].rfind('@').map(|at| path_start + at) {
        // `/@scope/` and a file such as `a@1.tgz` are part of the location.
        Some(at) if !text[..at].ends_with('/') && UrlKind::of(text) != Some(UrlKind::File) => {
            (text[..at].trim_end(), Some(text[at + 1..].trim_start()))
        }
        _ => (text, None),
    }
}
