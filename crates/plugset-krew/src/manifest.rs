//! Krew's plugin manifests and receipts.

use plugset_manifest::doc::{Document, Node};
use plugset_manifest::download::Move;
use plugset_manifest::selector::Selector;
use plugset_manifest::set::{DEFAULT_INDEX, is_valid_index_name};
use plugset_manifest::{Error, Platform, relpath, text};
use serde::{Deserialize, Serialize};

pub const API_VERSION: &str = "krew.googlecontainertools.github.com/v1alpha2";
/// What a receipt names as the index of a plugin that came from none.
pub const DETACHED: &str = "detached";
pub const PUBLIC_INDEX_URL: &str = "https://github.com/kubernetes-sigs/krew-index.git";

/// A manifest, or with `status` a receipt. Fields are in the order that Krew writes them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Manifest {
    pub api_version: String,
    pub kind: String,
    pub metadata: Metadata,
    pub spec: Spec,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<Status>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Metadata {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub creation_timestamp: Option<String>,
    pub name: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Spec {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub caveats: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub description: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub homepage: String,
    pub platforms: Vec<Build>,
    pub short_description: String,
    pub version: String,
}

/// One entry of `platforms`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Build {
    pub bin: String,
    pub files: Option<Vec<Move>>,
    pub selector: Option<Selector>,
    pub sha256: String,
    pub uri: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    pub source: StatusSource,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StatusSource {
    pub name: String,
}

/// Whether Krew allows `name` for a plugin.
pub fn is_valid_name(name: &str) -> bool {
    let upper = name.to_ascii_uppercase();
    let device = matches!(
        upper.as_bytes(),
        b"CON"
            | b"PRN"
            | b"AUX"
            | b"NUL"
            | [b'C', b'O', b'M', b'1'..=b'9']
            | [b'L', b'P', b'T', b'1'..=b'9']
    );
    is_valid_index_name(name) && !device
}

/// The file in `bin/` that kubectl finds the plugin by.
pub fn link_name(name: &str, platform: &Platform) -> String {
    format!(
        "kubectl-{}{}",
        name.replace('-', "_"),
        platform.exe_suffix()
    )
}

impl Manifest {
    /// Reads a manifest to install from. Whatever Krew accepts is accepted, and so are an absent
    /// version, description or `to`, and a checksum in upper case.
    pub fn parse(document: &Document) -> Result<Self, Error> {
        let mut manifest: Self = document.decode_like_go()?;
        manifest.status = None;
        manifest.metadata.creation_timestamp = None;
        manifest.spec.version = manifest.spec.version.trim().to_owned();
        let fault = |path: &[&str], message: String| {
            document.error(nearest_node(&document.root, path), message)
        };
        if manifest.kind != "Plugin" {
            return Err(fault(
                &["kind"],
                "this is not a Krew manifest: `kind` is not `Plugin`".to_owned(),
            ));
        }
        if manifest.api_version != API_VERSION {
            return Err(fault(
                &["apiVersion"],
                format!("`apiVersion` must be {API_VERSION}"),
            ));
        }
        if !is_valid_name(&manifest.metadata.name) {
            let message = format!(
                "`{}` is not a valid plugin name: use letters, digits, `-` and `_`",
                manifest.metadata.name
            );
            return Err(fault(&["metadata", "name"], message));
        }
        if !manifest.spec.version.is_empty() && !relpath::is_safe_name(&manifest.spec.version) {
            return Err(fault(
                &["spec", "version"],
                format!("`{}` is not a usable version", manifest.spec.version),
            ));
        }
        if manifest.spec.platforms.is_empty() {
            return Err(fault(
                &["spec", "platforms"],
                "`platforms` needs at least one entry".to_owned(),
            ));
        }
        for (index, build) in manifest.spec.platforms.iter_mut().enumerate() {
            if let Err((key, message)) = build.normalise() {
                return Err(fault(
                    &["spec", "platforms", &index.to_string(), key],
                    message.to_owned(),
                ));
            }
        }
        Ok(manifest)
    }

    /// The first entry that serves `platform`.
    pub fn build_for(&self, platform: &Platform) -> Option<&Build> {
        self.spec.platforms.iter().find(|build| {
            build
                .selector
                .as_ref()
                .is_some_and(|selector| selector.matches(platform))
        })
    }

    /// The index that a receipt says the plugin came from.
    pub fn index_name(&self) -> &str {
        self.status
            .as_ref()
            .map(|status| status.source.name.as_str())
            .filter(|name| !name.is_empty())
            .unwrap_or(DEFAULT_INDEX)
    }
}

/// The node at `path`, or the deepest one on the way to it.
fn nearest_node<'a>(node: &'a Node, path: &[&str]) -> &'a Node {
    let [step, rest @ ..] = path else { return node };
    let child = node
        .get_any_case(step)
        .or_else(|| node.items().get(step.parse::<usize>().ok()?));
    child.map_or(node, |child| nearest_node(child, rest))
}

impl Build {
    /// Puts the entry in the form that Krew reads, or names the key at fault.
    fn normalise(&mut self) -> Result<(), (&'static str, &'static str)> {
        if self.uri.is_empty() {
            return Err(("uri", "`uri` is missing"));
        }
        self.sha256 =
            text::parse_sha256(&self.sha256).ok_or(("sha256", "`sha256` must be 64 hex digits"))?;
        if self.bin.is_empty() {
            return Err(("bin", "`bin` is missing"));
        }
        if self.files.as_ref().is_some_and(Vec::is_empty) {
            return Err((
                "files",
                "`files` is empty: list a rule, or leave the key out",
            ));
        }
        for rule in self.files.iter_mut().flatten() {
            if rule.from.is_empty() || rule.to.get_or_insert_with(|| ".".to_owned()).is_empty() {
                return Err(("files", "a rule has an empty `from` or `to`"));
            }
        }
        let selector = self
            .selector
            .as_ref()
            .ok_or(("selector", "`selector` is missing"))?;
        selector.check().map_err(|message| ("selector", message))
    }
}
