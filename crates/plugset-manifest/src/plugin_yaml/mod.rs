//! `plugin.yaml`, in either of its formats. It is Helm's, and it is here because it also describes a Lua or Wasm
//! plugin for any host. What Helm itself makes of one is in `plugset-helm`.

mod formats;

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

pub use formats::{Downloader, Legacy};

use crate::doc::Document;
use crate::{Error, Platform};

pub const MANIFEST_FILE: &str = "plugin.yaml";

/// A major version of Helm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Major {
    Three,
    Four,
}

impl fmt::Display for Major {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Three {
            "Helm 3"
        } else {
            "Helm 4"
        })
    }
}

/// The `helm:` setting: who must be able to load what is installed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Target {
    Three,
    Four,
    #[default]
    Both,
}

impl Target {
    pub fn majors(self) -> &'static [Major] {
        match self {
            Self::Three => &[Major::Three],
            Self::Four => &[Major::Four],
            Self::Both => &[Major::Three, Major::Four],
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Three => "3",
            Self::Four => "4",
            Self::Both => "both",
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("`{0}` is not one of 3, 4 and both")]
pub struct BadTarget(String);

impl FromStr for Target {
    type Err = BadTarget;

    fn from_str(word: &str) -> Result<Self, BadTarget> {
        let all = [Self::Three, Self::Four, Self::Both];
        let bare = crate::version::without_v(word.trim());
        all.into_iter()
            .find(|target| target.as_str().eq_ignore_ascii_case(bare))
            .ok_or_else(|| BadTarget(word.to_owned()))
    }
}

impl TryFrom<String> for Target {
    type Error = BadTarget;

    fn try_from(word: String) -> Result<Self, BadTarget> {
        word.parse()
    }
}

/// What a plugin is for. A legacy manifest counts as [`Kind::Command`], even with downloaders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Command,
    Getter,
    PostRenderer,
}

/// One entry of `platformCommand` or of a `platformHooks` event.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct PlatformCommand {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub os: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub arch: String,
    pub command: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub args: Vec<String>,
}

impl PlatformCommand {
    /// An entry for every platform.
    pub fn anywhere(command: &str) -> Self {
        Self {
            command: command.to_owned(),
            ..Self::default()
        }
    }
}

/// The entry that Helm picks: an exact match, else one for the OS, else one for every platform.
pub fn select<'a>(
    commands: &'a [PlatformCommand],
    platform: &Platform,
) -> Option<&'a PlatformCommand> {
    let find = |os: &str, arch: &str| {
        commands
            .iter()
            .find(|each| each.os.eq_ignore_ascii_case(os) && each.arch.eq_ignore_ascii_case(arch))
    };
    find(&platform.os, &platform.arch)
        .or_else(|| find(&platform.os, ""))
        .or_else(|| find("", ""))
}

/// A legacy `downloaders` entry, or a v1 `protocolCommands` entry.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Getter {
    /// Bare schemes: `s3://` is read as `s3`.
    pub protocols: Vec<String>,
    /// Empty for a Wasm or Lua getter.
    pub commands: Vec<PlatformCommand>,
}

/// What runs at an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hook<'a> {
    /// A `hooks` string, for `sh -c`.
    Shell(&'a str),
    Command(&'a PlatformCommand),
}

/// The `runtimeConfig` of an `extism/v1` plugin.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Wasm {
    pub memory: WasmMemory,
    pub config: BTreeMap<String, String>,
    pub allowed_hosts: Vec<String>,
    pub file_system: WasmFileSystem,
    /// Milliseconds.
    pub timeout: Option<u64>,
    pub host_functions: Vec<String>,
    pub entry_func_name: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct WasmMemory {
    pub max_pages: Option<u32>,
    pub max_http_response_bytes: Option<i64>,
    pub max_var_bytes: Option<i64>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct WasmFileSystem {
    pub create_temp_dir: bool,
}

/// A plugin as its author meant it, whichever Helm would load the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Manifest {
    pub name: String,
    pub version: String,
    /// Whether the file has `apiVersion: v1`.
    pub v1: bool,
    pub kind: Kind,
    /// The word after `helm`: the name, or in v1 the first word of `config.usage`.
    pub subcommand: String,
    pub short_help: String,
    pub long_help: String,
    pub ignore_flags: bool,
    /// `platformCommand`, then `command` as an entry for every platform. `i386` is read as `386`.
    pub commands: Vec<PlatformCommand>,
    pub getters: Vec<Getter>,
    pub shell_hooks: BTreeMap<String, String>,
    pub platform_hooks: BTreeMap<String, Vec<PlatformCommand>>,
    /// Present when the runtime is `extism/v1`.
    pub wasm: Option<Wasm>,
}

pub fn is_valid_name(name: &str) -> bool {
    !name.is_empty()
        && name
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b == b'_' || b == b'-')
}

/// Whether the manifest says that it is not a legacy one.
pub fn has_api_version(document: &Document) -> bool {
    document
        .root
        .get("apiVersion")
        .is_some_and(|node| !node.is_null() && node.as_text() != Some(""))
}

impl Manifest {
    /// Reads any manifest that has a meaning. [`refusals`] tells whether a Helm would load it.
    pub fn parse(document: &Document) -> Result<Self, Error> {
        let mut manifest = if has_api_version(document) {
            Self::from_v1(document)?
        } else {
            Self::from_legacy(document.decode_like_go()?)
        };
        if !is_valid_name(&manifest.name) {
            let (node, message) = match document.root.get_any_case("name") {
                Some(node) => (
                    node,
                    format!(
                        "`{}` is not a valid plugin name: use letters, digits, `-` and `_`",
                        manifest.name
                    ),
                ),
                None => (&document.root, "`name` is missing".to_owned()),
            };
            return Err(document.error(node, message));
        }
        let hooks = manifest.platform_hooks.values_mut().flatten();
        for command in manifest
            .commands
            .iter_mut()
            .chain(hooks)
            .filter(|each| each.arch.eq_ignore_ascii_case("i386"))
        {
            "386".clone_into(&mut command.arch);
        }
        Ok(manifest)
    }

    /// The hook for `install`, `update` or `delete` on `platform`.
    pub fn hook(&self, event: &str, platform: &Platform) -> Option<Hook<'_>> {
        let command = self
            .platform_hooks
            .get(event)
            .and_then(|commands| select(commands, platform));
        let shell = || {
            self.shell_hooks
                .get(event)
                .filter(|script| !script.trim().is_empty())
        };
        command
            .filter(|each| !each.command.is_empty())
            .map(Hook::Command)
            .or_else(|| Some(Hook::Shell(shell()?)))
    }

    /// The getter that claims a URL scheme.
    pub fn getter(&self, scheme: &str) -> Option<&Getter> {
        self.getters
            .iter()
            .find(|getter| getter.protocols.iter().any(|protocol| protocol == scheme))
    }
}
