//! Tells what a file is, by its content first and its name second.

use plugset_manifest::doc::{Node, Value};
use plugset_manifest::{Host, grafana, helm, set};
use plugset_run::restish::declaration;

use crate::check::Lookup;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Helm,
    Krew,
    Grafana,
    /// A manifest, or the reply to command discovery.
    Restish,
    /// The `restish.yaml` of a Lua plugin.
    RestishLua,
    Set,
}

impl Format {
    pub fn of_host(host: Host) -> Self {
        match host {
            Host::Helm => Self::Helm,
            Host::Kubectl => Self::Krew,
            Host::Grafana => Self::Grafana,
            Host::Restish => Self::Restish,
        }
    }

    pub fn host(self) -> &'static str {
        match self {
            Self::Helm => Host::Helm.as_str(),
            Self::Krew => Host::Kubectl.as_str(),
            Self::Grafana => Host::Grafana.as_str(),
            Self::Restish | Self::RestishLua => Host::Restish.as_str(),
            Self::Set => "plugset",
        }
    }

    /// The format that always has this file name.
    pub fn by_name(name: &str) -> Option<Self> {
        match name {
            helm::MANIFEST_FILE => Some(Self::Helm),
            grafana::MANIFEST_FILE => Some(Self::Grafana),
            set::FILE_NAME => Some(Self::Set),
            declaration::FILE_NAME => Some(Self::RestishLua),
            _ => None,
        }
    }

    /// The format that a word in the text gives away, even if the text does not parse.
    pub fn by_marker(text: &str) -> Option<Self> {
        let is_krew = |line: &str| line.contains("krew.googlecontainertools") && line.contains("apiVersion");
        if text.lines().any(is_krew) {
            Some(Self::Krew)
        } else {
            text.contains("\"restish_api_version\"").then_some(Self::Restish)
        }
    }

    /// The format that the top-level keys leave no doubt about.
    pub fn for_certain(root: &Node) -> Option<Self> {
        if root.word("apiVersion").starts_with("krew.")
            || (root.word("kind") == "Plugin" && root.field("spec").field("platforms").is_some())
        {
            Some(Self::Krew)
        } else {
            root.get_any_case("restish_api_version").map(|_| Self::Restish)
        }
    }

    /// The format that the top-level keys fit best.
    pub fn by_keys(root: &Node, is_json: bool) -> Option<Self> {
        let has = |keys: &[&str]| keys.iter().any(|key| root.get_any_case(key).is_some());
        let lists_hooks = root.field("hooks").is_some_and(|hooks| matches!(hooks.value, Value::List(_)));
        let runs = has(&["command", "platformCommand", "usage", "downloaders", "runtime", "runtimeConfig"]);
        if root.word("kind") == "Plugin" || root.field("spec").field("platforms").is_some() {
            Some(Self::Krew)
        } else if has(&["plugins", "indexes"]) {
            Some(Self::Set)
        } else if runs {
            Some(Self::Helm)
        } else if is_json && (lists_hooks || has(&["commands", "protocol_version", "formatter_names"])) {
            Some(Self::Restish)
        } else if is_json && (has(&["id", "info"]) || grafana::TYPES.contains(&root.word("type"))) {
            Some(Self::Grafana)
        } else {
            (!is_json && has(&["name"]) && !has(&["kind", "jobs"])).then_some(Self::Helm)
        }
    }
}

pub(super) fn is_archive(head: &[u8]) -> bool {
    let magics: [&[u8]; 6] = [b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06", b"\xfd7zXZ", b"BZh9", b"\x28\xb5\x2f\xfd"];
    magics.iter().any(|magic| head.starts_with(magic))
        || head.get(257..263).is_some_and(|tar| tar == b"ustar\0" || tar == b"ustar ")
}

/// A CBOR map, perhaps with the self-describe tag. No text starts with these bytes.
pub(crate) fn is_cbor(head: &[u8]) -> bool {
    matches!(head, [0xa0..=0xbf, ..] | [0xd9, 0xd9, 0xf7, ..])
}

pub(crate) fn is_yaml_name(name: &str) -> bool {
    name.ends_with(".yaml") || name.ends_with(".yml")
}

pub(super) fn is_json(name: &str, text: &str) -> bool {
    let opens_object =
        text.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '}', '/']));
    name.ends_with(".json")
        || (!is_yaml_name(name) && (opens_object || text.starts_with("//") || text.starts_with("/*")))
}
