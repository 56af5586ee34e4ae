//! The JSON Schema of a set, for editors.

use plugset_manifest::{Host, set};
use serde_json::{Value, json};

const SOURCES: [&str; 4] = ["url", "path", "github", "manifest"];

fn text(description: &str) -> Value {
    json!({ "type": "string", "description": description })
}

/// A version may be written without quotes, which makes some of them numbers.
fn version(description: &str) -> Value {
    json!({ "type": ["string", "number"], "description": description })
}

fn flag(description: &str) -> Value {
    json!({ "type": "boolean", "description": description })
}

/// A list of words, or one alone.
fn words(examples: &[&str], description: &str) -> Value {
    let word = json!({ "type": "string", "examples": examples });
    json!({ "anyOf": [word, { "type": "array", "items": word }], "description": description })
}

fn hosts() -> Vec<&'static str> {
    let mut hosts = Host::all().to_vec();
    hosts.sort();
    let aliases = hosts
        .iter()
        .flat_map(|host| host.facts().aliases())
        .copied();
    hosts
        .iter()
        .map(|host| host.as_str())
        .chain(aliases)
        .collect()
}

pub fn schema() -> Value {
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": set::FILE_NAME,
        "description": "The plugins of kubectl, Helm, Restish and Grafana that plugset installs.",
        "type": ["object", "null"],
        "additionalProperties": false,
        "properties": {
            "version": { "const": set::FORMAT, "description": "The format of this file." },
            "indexes": {
                "type": ["object", "null"],
                "description": "Krew indexes: a git URL for each name.",
                "propertyNames": { "pattern": "^[A-Za-z0-9_-]+$" },
                "additionalProperties": { "type": "string" },
            },
            "catalog": text("The URL of the Grafana catalog's API."),
            "helm": { "enum": [3, 4, "3", "4", "both"], "default": "both", "description": "Which Helm must be able to load the result." },
            "grafana": version("Pick only plugin versions that support this Grafana."),
            "root": text("Keep everything but the cache under this directory."),
            "scope": { "enum": ["directory", "project"], "default": "directory", "description": "A project's set counts in every directory below it, and has a root of its own." },
            "platforms": words(&["linux/amd64", "darwin/arm64"], "The lock must serve each of these, as OS/ARCH."),
            "min-age": { "anyOf": [{ "type": "string" }, { "const": 0 }], "examples": ["7d"], "description": "Pass over versions that are younger than this." },
            "signatures": {
                "type": ["object", "null"],
                "description": "How the signatures of Helm and Grafana plugins are checked.",
                "additionalProperties": false,
                "properties": {
                    "require": flag("Refuse unsigned Helm and Grafana plugins."),
                    "keyring": text("A file of the OpenPGP keys that may sign Helm plugins."),
                    "grafana-root-url": text("The Grafana server's root_url, which private signatures are tied to."),
                    "grafana-keys": { "type": ["array", "null"], "items": { "type": "string" }, "description": "More keys that may sign Grafana plugins: files, or armoured keys." },
                },
            },
            "skip-dependencies": { "type": ["array", "null"], "items": { "type": "string" }, "description": "Plugins that are not installed merely because another depends on them." },
            "plugins": {
                "type": ["array", "null"],
                "description": "The plugins to install.",
                "items": { "anyOf": [
                    { "type": "string", "minLength": 1, "description": "HOST:NAME[@VERSION] or HOST:URL-OR-PATH[@VERSION]" },
                    { "$ref": "#/definitions/entry" },
                    {
                        "type": "object",
                        "description": "HOST: NAME[@VERSION]",
                        "minProperties": 1,
                        "maxProperties": 1,
                        "propertyNames": { "enum": hosts() },
                        "additionalProperties": { "type": "string" },
                    },
                ] },
            },
        },
        "definitions": { "entry": entry() },
    })
}

fn entry() -> Value {
    let pairs = SOURCES.iter().enumerate().flat_map(|(at, a)| {
        SOURCES[at + 1..]
            .iter()
            .map(move |b| json!({ "required": [a, b] }))
    });
    json!({
        "type": "object",
        "additionalProperties": false,
        "anyOf": std::iter::once(&"name").chain(&SOURCES).map(|key| json!({ "required": [key] })).collect::<Value>(),
        "not": { "anyOf": pairs.collect::<Value>() },
        "properties": {
            "host": { "enum": hosts(), "default": "helm", "description": "The program that loads the plugin." },
            "name": text("The name to look up in an index, the catalog or the built-in list. With a source, only a label."),
            "version": version("An exact version, a range such as ^1.2, or a git ref. The newest, if left out."),
            "url": text("A git repository, an archive or executable over HTTP(S), or oci://."),
            "path": text("A directory, archive or executable, relative to this file."),
            "github": text("OWNER/REPOSITORY, whose release assets hold the plugin."),
            "manifest": text("The path or URL of a Krew manifest."),
            "asset": text("With `github`, a pattern for the names of the release files, such as tool_*_musl.tar.gz."),
            "sha256": { "type": "string", "pattern": "^(sha256:)?[0-9A-Fa-f]{64}$", "description": "The checksum that the download must have." },
            "hooks": {
                "enum": [true, false, "unpinned", "in-place"],
                "description": "Whether a Helm plugin's hooks run. Left out, they do unless its download has the program. `unpinned` accepts any result, `in-place` runs them at the final path.",
            },
            "platforms": words(&["linux", "darwin/arm64"], "Install only on these, each OS or OS/ARCH."),
            "signed": flag("Whether this plugin must be signed, whatever `signatures.require` says."),
            "groups": words(&["debug"], "The groups by which --only and --except choose it."),
            "completion": flag("Whether kubectl may start the plugin to complete its arguments."),
        },
    })
}

#[cfg(test)]
mod tests {
    use plugset_manifest::doc::Document;
    use plugset_manifest::set::{Hooks, Signatures};

    use super::*;

    fn keys(object: &Value) -> Vec<&str> {
        object["properties"]
            .as_object()
            .unwrap()
            .keys()
            .map(String::as_str)
            .collect()
    }

    #[test]
    fn it_has_the_keys_and_values_that_the_set_reads() {
        plugset_manifest::sample_hosts::register();
        let schema = schema();
        assert_eq!(keys(&schema), set::KEYS);
        assert_eq!(keys(&entry()), set::ENTRY_KEYS);
        // The reader's own hint is the one place that lists the keys of `signatures`.
        let refusal = Document::yaml("", b"zzz: 1")
            .unwrap()
            .decode::<Signatures>()
            .unwrap_err();
        let listed = keys(&schema["properties"]["signatures"]).join(", ");
        assert_eq!(refusal.hint.unwrap(), format!("the keys here are {listed}"));
        let hooks = entry()["properties"]["hooks"]["enum"]
            .to_string()
            .replace('"', "");
        let all = [Hooks::Pinned, Hooks::Off, Hooks::Unpinned, Hooks::InPlace].map(Hooks::as_str);
        assert_eq!(hooks, format!("[{}]", all.join(",")));
    }
}
