//! The state that Grafana gives a plugin by its `MANIFEST.txt`.

use std::collections::BTreeMap;
use std::{fmt, io};

use plugset_manifest::doc::{self, Document};
use plugset_manifest::glob::Glob;
use plugset_manifest::text;
use plugset_store::signature::{Keyring, MAX_BYTES};
use plugset_store::tree::{Node, Tree};
use serde::Deserialize;
use url::Url;

use crate::manifest::MANIFEST_FILE;

pub const SIGNATURE_FILE: &str = "MANIFEST.txt";
/// The public key that Grafana Labs signs every plugin with: F33B 25B6 9107 4E84 6365 70F3 7E4D 0C6A 7088 66E7.
const GRAFANA_KEY: &[u8] = include_bytes!("grafana-labs.pgp");
const TYPES: [&str; 5] = [
    "grafana",
    "commercial",
    "community",
    "private",
    "private-glob",
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum State {
    Unsigned,
    Invalid(String),
    Modified(String),
    Valid {
        /// `grafana`, `community` and so on.
        kind: String,
        organisation: String,
        /// The servers that the signature is tied to, if it is.
        root_urls: Vec<String>,
    },
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsigned => f.write_str("unsigned"),
            Self::Invalid(reason) => write!(f, "invalid: {reason}"),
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
/// Without the server's `root_url`, a signature that is tied to servers is not held to them.
pub fn state(plugin: &Tree, root_url: Option<&str>) -> io::Result<State> {
    let Some(file) = plugin.file(SIGNATURE_FILE).filter(|file| file.size >= 10) else {
        return Ok(State::Unsigned);
    };
    let signed = match read(&file.read(MAX_BYTES)?) {
        Ok(signed) => signed,
        Err(reason) => return Ok(State::Invalid(format!("{SIGNATURE_FILE}: {reason}"))),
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
    let root_urls = signed.root_urls.clone().unwrap_or_default();
    let is_glob = signed.signature_type == "private-glob";
    if let Some(server) = root_url.filter(|server| {
        !root_urls.is_empty()
            && !root_urls
                .iter()
                .any(|allowed| covers(allowed, server, is_glob))
    }) {
        return Ok(State::Invalid(format!(
            "it is signed for {}, not {server}",
            root_urls.join(", ")
        )));
    }
    Ok(match differences(plugin, &signed)? {
        found if found.is_empty() => State::Valid {
            kind: signed.signature_type,
            organisation: signed.signed_by_org_name,
            root_urls,
        },
        found => State::Modified(text::list_some(&found, 5)),
    })
}

fn read(bytes: &[u8]) -> Result<Signed, String> {
    let (json, _) = Keyring::parse("the built-in keyring", GRAFANA_KEY)
        .and_then(|keyring| keyring.verify(bytes))
        .map_err(|error| error.to_string())?;
    let signed: Signed = serde_json::from_str(&json)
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

fn covers(allowed: &str, server: &str, is_glob: bool) -> bool {
    let parts = |text| {
        let url = Url::parse(text).ok()?;
        Some((url.origin(), plugset_manifest::relpath::clean(url.path())?))
    };
    // In these patterns `*` stops at a dot as well as a slash.
    let dotless = |text: &str| text.trim_end_matches('/').replace('.', "/\u{1}/");
    parts(server).is_some_and(|server| parts(allowed) == Some(server))
        || (is_glob
            && Glob::extended(&dotless(allowed)).is_ok_and(|glob| glob.matches(&dotless(server))))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_key_is_grafanas() {
        assert!(
            Keyring::parse("key", GRAFANA_KEY)
                .unwrap()
                .still_trusts("F33B25B691074E84636570F37E4D0C6A708866E7")
                .is_ok()
        );
    }

    #[test]
    fn root_urls_match_by_origin_and_path_or_by_glob() {
        assert!(covers(
            "http://localhost:3000/",
            "http://localhost:3000",
            false
        ));
        assert!(!covers(
            "http://localhost:3000/",
            "http://localhost:3000/grafana",
            false
        ));
        assert!(covers(
            "https://*.example.com/",
            "https://a.example.com",
            true
        ));
        assert!(!covers(
            "https://*.example.com/",
            "https://a.b.example.com",
            true
        ));
        assert!(!covers(
            "https://*.example.com/",
            "https://a.example.com",
            false
        ));
    }
}
