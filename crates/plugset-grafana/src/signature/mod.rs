//! The state that Grafana gives a plugin by its `MANIFEST.txt`.

mod keys;
mod root_url;

use std::collections::BTreeMap;
use std::{fmt, io};

use plugset_lint::Options;
use plugset_lint::input::Files;
use plugset_manifest::doc::{self, Document};
use plugset_manifest::set::Signatures;
use plugset_manifest::{relpath, text};
use plugset_store::signature::{MAX_BYTES, SignatureError};
use plugset_store::tree::{Node, Tree};
use serde::Deserialize;

use crate::manifest::MANIFEST_FILE;

pub const SIGNATURE_FILE: &str = "MANIFEST.txt";
/// A shorter file counts as none.
const LEAST_BYTES: usize = 10;
const TYPES: [&str; 5] = [
    "grafana",
    "commercial",
    "community",
    "private",
    "private-glob",
];

/// What a signature is held to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trust<'a> {
    /// Without it, a signature that is tied to servers is not held to them.
    pub root_url: Option<&'a str>,
    /// The keys that may sign besides Grafana Labs' own.
    pub keys: &'a [String],
}

impl<'a> From<&'a Signatures> for Trust<'a> {
    fn from(signatures: &'a Signatures) -> Self {
        Self {
            root_url: signatures.grafana_root_url.as_deref(),
            keys: &signatures.grafana_keys,
        }
    }
}

impl<'a> From<&Options<'a>> for Trust<'a> {
    fn from(options: &Options<'a>) -> Self {
        Self {
            root_url: options.grafana_root_url,
            keys: options.grafana_keys,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum State {
    Unsigned,
    Invalid(String),
    /// Invalid for plugset, though a server that has fetched the key may know better.
    UnknownKey(String),
    /// Invalid, because it is tied to other servers.
    OtherServer {
        root_urls: Vec<String>,
        server: String,
    },
    Modified(String),
    Valid {
        /// `grafana`, `community` and so on.
        kind: String,
        organisation: String,
        /// The servers that the signature is tied to, if it is.
        root_urls: Vec<String>,
    },
}

impl State {
    /// Whether no setting makes Grafana load the plugin.
    pub fn is_refused(&self) -> bool {
        !matches!(self, Self::Unsigned | Self::Valid { .. })
    }

    /// What its user can do about it, if that is not to get the plugin again.
    pub fn remedy(&self) -> Option<&'static str> {
        match self {
            Self::UnknownKey(_) => Some(
                "if the catalog's /ci/keys lists that key, save it and name the file under `signatures.grafana-keys` in the set, or in PLUGSET_GRAFANA_KEYS for `grafana cli`",
            ),
            Self::OtherServer { .. } => Some(
                "have the plugin signed for this server, or correct the server's `root_url` and the set's `grafana-root-url`",
            ),
            _ => None,
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsigned => f.write_str("unsigned"),
            Self::Invalid(reason) => write!(f, "invalid: {reason}"),
            Self::UnknownKey(key) => write!(f, "invalid: it was made with the unknown key {key}"),
            Self::OtherServer { root_urls, server } => {
                let root_urls = root_urls.join(", ");
                write!(f, "invalid: it is signed for {root_urls}, not {server}")
            }
            Self::Modified(reason) => write!(f, "modified: {reason}"),
            Self::Valid {
                kind, organisation, ..
            } => write!(f, "valid ({kind}, {organisation})"),
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Signed {
    manifest_version: String,
    signature_type: String,
    signed_by_org: String,
    signed_by_org_name: String,
    root_urls: Option<Vec<String>>,
    plugin: String,
    version: String,
    time: i64,
    key_id: String,
    files: BTreeMap<String, String>,
}

/// Judges the plugin whose `plugin.json` is at the top of `plugin`; nested ones share its state.
pub fn state(plugin: &Tree, trust: Trust<'_>) -> io::Result<State> {
    let Some(text) = text_at(Files::Tree(plugin), SIGNATURE_FILE) else {
        return Ok(State::Unsigned);
    };
    let signed = match read(&text, trust.keys)? {
        Ok(signed) => signed,
        Err(refused) => return Ok(refused),
    };
    let bytes = plugin
        .file(MANIFEST_FILE)
        .map(|file| file.read(doc::MAX_BYTES))
        .transpose()?
        .unwrap_or_default();
    let manifest = Document::json(MANIFEST_FILE, &bytes)
        .and_then(|document| crate::manifest::Manifest::parse(&document))
        .unwrap_or_default();
    if (&manifest.id, &manifest.info.version) != (&signed.plugin, &signed.version) {
        return Ok(State::Modified(format!(
            "the signature is for {} {}, not {} {}",
            signed.plugin, signed.version, manifest.id, manifest.info.version
        )));
    }
    if let Some(refused) = trust.root_url.and_then(|server| signed.refusal_on(server)) {
        return Ok(refused);
    }
    Ok(match differences(plugin, &signed)? {
        found if found.is_empty() => State::Valid {
            kind: signed.signature_type,
            organisation: signed.signed_by_org_name,
            root_urls: signed.root_urls.unwrap_or_default(),
        },
        found => State::Modified(text::list_some(&found, 5)),
    })
}

/// The signature file at `path`, if there is one that counts.
pub fn text_at(files: Files<'_>, path: &str) -> Option<Vec<u8>> {
    let text = files.read(path, MAX_BYTES).ok()?;
    (text.len() >= LEAST_BYTES).then_some(text)
}

/// The state of the plugin in `dir` if it is signed for other servers than `server`. Its files are not read.
pub fn refusal_on(files: Files<'_>, dir: &str, server: &str, keys: &[String]) -> Option<State> {
    let text = text_at(files, &relpath::join(dir, SIGNATURE_FILE))?;
    read(&text, keys).ok()?.ok()?.refusal_on(server)
}

impl Signed {
    fn refusal_on(&self, server: &str) -> Option<State> {
        let root_urls = self.root_urls.clone().filter(|all| !all.is_empty())?;
        let is_glob = self.signature_type == "private-glob";
        let is_covered = root_urls
            .iter()
            .any(|allowed| root_url::covers(allowed, server, is_glob));
        (!is_covered).then(|| State::OtherServer {
            root_urls,
            server: server.to_owned(),
        })
    }
}

/// What was signed, or why that cannot be believed. It fails if a key cannot be read.
fn read(text: &[u8], keys: &[String]) -> io::Result<Result<Signed, State>> {
    let invalid = |reason| State::Invalid(format!("{SIGNATURE_FILE}: {reason}"));
    Ok(match keys::verify(text, keys)? {
        Ok(json) => parse(&json).map_err(invalid),
        Err(SignatureError::UnknownKey(key)) => Err(State::UnknownKey(key)),
        Err(error) => Err(invalid(error.to_string())),
    })
}

fn parse(json: &str) -> Result<Signed, String> {
    let signed: Signed = serde_json::from_str(json)
        .map_err(|error| format!("its text is not a manifest: {error}"))?;
    if !signed.manifest_version.starts_with("2.") {
        return Err("only version 2 manifests are loaded".to_owned());
    }
    let required = [
        &signed.plugin,
        &signed.version,
        &signed.key_id,
        &signed.signed_by_org,
        &signed.signed_by_org_name,
    ];
    if required.iter().any(|field| field.is_empty()) || signed.time == 0 || signed.files.is_empty()
    {
        return Err("a required field is empty".to_owned());
    }
    if TYPES.contains(&signed.signature_type.as_str()) {
        Ok(signed)
    } else {
        Err(format!(
            "unknown signature type `{}`",
            signed.signature_type
        ))
    }
}

fn differences(plugin: &Tree, signed: &Signed) -> io::Result<Vec<String>> {
    let mut found = Vec::new();
    for (path, expected) in &signed.files {
        match plugin
            .file(path)
            .map(plugset_store::tree::File::sha256)
            .transpose()?
        {
            None => found.push(format!("`{path}` is missing")),
            Some(actual) if actual != *expected => found.push(format!("`{path}` was changed")),
            Some(_) => {}
        }
    }
    let is_dir = |path| {
        plugin
            .resolve(path)
            .is_some_and(|real| plugin.get(&real) == Some(&Node::Dir))
    };
    let unlisted = plugin.iter().filter(|(path, _)| {
        *path != SIGNATURE_FILE && !signed.files.contains_key(*path) && !is_dir(path)
    });
    found.extend(unlisted.map(|(path, _)| format!("`{path}` was added")));
    Ok(found)
}
