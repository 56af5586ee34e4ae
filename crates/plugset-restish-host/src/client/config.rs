//! The parts of `restish.json` that plugins need.

use std::collections::BTreeMap;
use std::path::Path;

use plugset_manifest::doc::{self, Document, Source};
use plugset_manifest::text;
use serde::{Deserialize, Deserializer};

use super::Error;

pub const DEFAULT_PROFILE: &str = "default";

/// Go reads null as the empty value of any type.
fn or_null<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    input: D,
) -> Result<T, D::Error> {
    Ok(Option::deserialize(input)?.unwrap_or_default())
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Config {
    #[serde(deserialize_with = "or_null")]
    pub apis: BTreeMap<String, Api>,
    #[serde(deserialize_with = "or_null")]
    pub auth_profiles: BTreeMap<String, Auth>,
    pub theme: Option<BTreeMap<String, String>>,
    #[serde(skip)]
    pub plugins: serde_json::Value,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Api {
    pub base_url: String,
    pub spec_url: String,
    pub spec_files: Vec<String>,
    pub allow_cross_origin_spec: bool,
    pub profiles: BTreeMap<String, Profile>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Profile {
    pub base_url: String,
    pub headers: Vec<String>,
    pub query: Vec<String>,
    pub auth: Option<Auth>,
    pub auth_ref: String,
    ca_cert: Option<String>,
    client_cert: Option<String>,
    client_key: Option<String>,
    tls_signer: Option<String>,
    tls_signer_params: BTreeMap<String, String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Auth {
    #[serde(rename = "type")]
    pub kind: String,
    pub params: BTreeMap<String, String>,
}

/// Whom to trust, and how to prove who we are.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tls {
    pub ca_cert: Option<String>,
    pub client_cert: Option<String>,
    pub client_key: Option<String>,
    pub signer: Option<String>,
    pub signer_params: BTreeMap<String, String>,
}

impl Tls {
    /// These settings, with the profile's where they say nothing.
    pub(super) fn over(&self, profile: &Profile) -> Self {
        let either = |own: &Option<String>, other: &Option<String>| {
            own.clone().or(other.clone()).filter(|it| !it.is_empty())
        };
        Self {
            ca_cert: either(&self.ca_cert, &profile.ca_cert),
            client_cert: either(&self.client_cert, &profile.client_cert),
            client_key: either(&self.client_key, &profile.client_key),
            signer: either(&self.signer, &profile.tls_signer),
            signer_params: profile
                .tls_signer_params
                .clone()
                .into_iter()
                .chain(self.signer_params.clone())
                .collect(),
        }
    }

    /// The same trust, with no identity.
    pub(super) fn anonymous(&self) -> Self {
        Self {
            ca_cert: self.ca_cert.clone(),
            ..Self::default()
        }
    }
}

impl Config {
    /// A missing or blank file is an empty configuration.
    pub fn read(path: &Path) -> Result<Self, Error> {
        if !path.exists() {
            return Ok(Self::default());
        }
        Self::parse(
            &path.display().to_string(),
            &doc::read_limited(path, doc::MAX_BYTES)?,
        )
    }

    fn parse(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        let mut source = Source::decode(name, bytes, doc::MAX_BYTES)?;
        source.text = blank_jsonc(&source.text);
        if source.text.trim().is_empty() {
            return Ok(Self::default());
        }
        let document = Document::from_json(source)?;
        let plugins = document
            .root
            .get("plugins")
            .map(|node| node.to_json())
            .unwrap_or_default();
        Ok(Self {
            plugins,
            ..document.decode()?
        })
    }

    pub fn api(&self, name: &str) -> Result<&Api, Error> {
        let hint = || {
            project_file_hint()
                .or_else(|| text::did_you_mean(name, self.apis.keys().map(String::as_str)))
        };
        self.apis
            .get(name)
            .ok_or_else(|| Error::refused("unknown-api", format!("unknown API \"{name}\""), hint()))
    }

    /// An API's profile. Only the default one need not be written down.
    pub fn profile(&self, api: &str, name: &str) -> Result<Option<&Profile>, Error> {
        let profiles = &self.api(api)?.profiles;
        match profiles.get(name) {
            None if name != DEFAULT_PROFILE => {
                let known = text::list_some(&profiles.keys().collect::<Vec<_>>(), 10);
                let hint = (!known.is_empty()).then(|| format!("its profiles are: {known}"));
                Err(Error::refused(
                    "unknown-api",
                    format!("the API `{api}` has no profile `{name}`"),
                    hint,
                ))
            }
            found => Ok(found),
        }
    }

    pub fn auth<'a>(&'a self, profile: &'a Profile) -> Result<Option<&'a Auth>, Error> {
        if profile.auth.is_some() || profile.auth_ref.is_empty() {
            return Ok(profile.auth.as_ref());
        }
        let missing = || {
            Error::refused(
                "unknown-api",
                format!(
                    "`auth_profiles` in restish.json has no `{}`",
                    profile.auth_ref
                ),
                None,
            )
        };
        self.auth_profiles
            .get(&profile.auth_ref)
            .map(Some)
            .ok_or_else(missing)
    }
}

impl Api {
    pub fn base_url(&self, profile: &str) -> &str {
        let of_profile = self
            .profiles
            .get(profile)
            .map(|profile| profile.base_url.as_str());
        of_profile
            .filter(|url| !url.is_empty())
            .unwrap_or(&self.base_url)
    }
}

/// Turns comments and trailing commas into spaces, so that every position stays where it was.
fn blank_jsonc(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut comma = None;
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let comment = match rest.as_bytes() {
            [b'/', b'/', ..] => Some(rest.find('\n').unwrap_or(rest.len())),
            [b'/', b'*', ..] => rest[2..].find("*/").map(|end| end + 4).or(Some(rest.len())),
            _ => None,
        };
        let (token, after) = rest.split_at(comment.unwrap_or(if first == '"' {
            string_length(rest)
        } else {
            first.len_utf8()
        }));
        rest = after;
        if comment.is_some() {
            out.extend(
                token
                    .bytes()
                    .map(|byte| if byte == b'\n' { '\n' } else { ' ' }),
            );
            continue;
        }
        if let Some(at) = comma.filter(|_| matches!(first, '}' | ']')) {
            out.replace_range(at..=at, " ");
        }
        if !first.is_whitespace() {
            comma = (first == ',').then_some(out.len());
        }
        out.push_str(token);
    }
    out
}

/// The length of the JSON string that `text` starts with, quotes included.
fn string_length(text: &str) -> usize {
    let mut escaped = true;
    let end = text.bytes().position(|byte| {
        let closes = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        closes
    });
    end.map_or(text.len(), |end| end + 1)
}

/// Restish also takes APIs from the nearest `.restish.json`, once it is trusted.
pub(crate) fn project_file_hint() -> Option<String> {
    let here = std::env::current_dir().ok()?;
    let file = here
        .ancestors()
        .map(|dir| dir.join(".restish.json"))
        .find(|file| file.is_file())?;
    Some(format!(
        "plugset does not read {}; copy the API into your own restish.json",
        file.display()
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_and_trailing_commas_are_read_and_strings_are_left_alone() {
        let text = "\u{feff}{ // é\r\n\"apis\": {\"a\": {\"base_url\": \"http://h/*\\\",]\\\\\", /* x */ \"spec_files\": [\"f\", ],},}}";
        let config = Config::parse("restish.json", text.as_bytes()).unwrap();
        assert_eq!(config.apis["a"].base_url, "http://h/*\",]\\");
        assert_eq!(config.apis["a"].spec_files, ["f"]);
    }

    #[test]
    fn null_is_empty_and_errors_keep_their_position() {
        let nulls = br#"{"apis": {"a": {"profiles": {"p": {"headers": null, "auth": null}}, "spec_url": null}}, "theme": null}"#;
        assert!(
            Config::parse("restish.json", nulls).unwrap().apis["a"].profiles["p"]
                .headers
                .is_empty()
        );
        let error = Config::parse("restish.json", b"/* one\ntwo */ {\"apis\": 3}").unwrap_err();
        assert!(
            error.to_string().starts_with("restish.json:2:17: "),
            "{error}"
        );
    }
}
