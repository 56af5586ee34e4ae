//! The legacy and v1 files, and how each becomes a [`Manifest`].

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Getter, Kind, Manifest, PlatformCommand, Wasm};
use crate::Error;
use crate::doc::Document;

/// The legacy format, for reading and writing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Legacy {
    pub name: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub version: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub usage: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub description: String,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub ignore_flags: bool,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub command: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub platform_command: Vec<PlatformCommand>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub hooks: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub platform_hooks: BTreeMap<String, Vec<PlatformCommand>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub downloaders: Vec<Downloader>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Downloader {
    pub command: String,
    pub protocols: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct V1 {
    api_version: String,
    name: String,
    version: String,
    r#type: String,
    runtime: String,
    config: V1Config,
    runtime_config: V1Subprocess,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct V1Config {
    usage: String,
    short_help: String,
    long_help: String,
    ignore_flags: bool,
    protocols: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct V1Subprocess {
    platform_command: Vec<PlatformCommand>,
    platform_hooks: BTreeMap<String, Vec<PlatformCommand>>,
    protocol_commands: Vec<V1ProtocolCommand>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct V1ProtocolCommand {
    protocols: Vec<String>,
    platform_command: Vec<PlatformCommand>,
}

fn schemes(protocols: &[String]) -> Vec<String> {
    protocols
        .iter()
        .map(|protocol| protocol.trim_end_matches("://").to_owned())
        .collect()
}

impl Manifest {
    pub(super) fn from_legacy(legacy: Legacy) -> Self {
        let fallback =
            (!legacy.command.is_empty()).then(|| PlatformCommand::anywhere(&legacy.command));
        let getter = |each: &Downloader| Getter {
            protocols: schemes(&each.protocols),
            commands: (!each.command.is_empty())
                .then(|| PlatformCommand::anywhere(&each.command))
                .into_iter()
                .collect(),
        };
        Self {
            subcommand: legacy.name.clone(),
            name: legacy.name,
            version: legacy.version,
            short_help: legacy.usage,
            long_help: legacy.description,
            ignore_flags: legacy.ignore_flags,
            commands: legacy
                .platform_command
                .into_iter()
                .chain(fallback)
                .collect(),
            getters: legacy.downloaders.iter().map(getter).collect(),
            shell_hooks: legacy.hooks,
            platform_hooks: legacy.platform_hooks,
            ..Self::default()
        }
    }

    pub(super) fn from_v1(document: &Document) -> Result<Self, Error> {
        let v1: V1 = document.decode()?;
        let fault = |key, message: &str| {
            document.error(document.root.get(key).unwrap_or(&document.root), message)
        };
        if v1.api_version != "v1" {
            return Err(fault(
                "apiVersion",
                "`apiVersion` must be v1, or be left out",
            ));
        }
        let kind = match v1.r#type.as_str() {
            "cli/v1" => Kind::Command,
            "getter/v1" => Kind::Getter,
            "postrenderer/v1" => Kind::PostRenderer,
            _ => {
                return Err(fault(
                    "type",
                    "`type` must be cli/v1, getter/v1 or postrenderer/v1",
                ));
            }
        };
        let wasm = match (v1.runtime.as_str(), document.root.get("runtimeConfig")) {
            ("subprocess", _) => None,
            ("extism/v1", Some(node)) => Some(document.decode_node(node)?),
            ("extism/v1", None) => Some(Wasm::default()),
            _ => {
                return Err(fault(
                    "runtime",
                    "`runtime` must be subprocess or extism/v1",
                ));
            }
        };
        let runtime = v1.runtime_config;
        let mut getters: Vec<Getter> = (runtime.protocol_commands.into_iter())
            .filter(|_| kind == Kind::Getter)
            .map(|each| Getter {
                protocols: schemes(&each.protocols),
                commands: each.platform_command,
            })
            .collect();
        if kind == Kind::Getter && getters.is_empty() {
            getters.push(Getter {
                protocols: schemes(&v1.config.protocols),
                commands: runtime.platform_command.clone(),
            });
        }
        Ok(Self {
            subcommand: v1
                .config
                .usage
                .split_whitespace()
                .next()
                .unwrap_or(&v1.name)
                .to_owned(),
            name: v1.name,
            version: v1.version,
            v1: true,
            kind,
            short_help: v1.config.short_help,
            long_help: v1.config.long_help,
            ignore_flags: v1.config.ignore_flags,
            commands: if kind == Kind::Getter {
                Vec::new()
            } else {
                runtime.platform_command
            },
            getters,
            shell_hooks: BTreeMap::new(),
            platform_hooks: runtime.platform_hooks,
            wasm,
        })
    }
}
