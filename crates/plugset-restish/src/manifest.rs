//! What a plugin says of itself before it runs: its manifest and its commands.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::field::records;
use crate::wire::{self, Wire};
use crate::{Error, Problem, Value};

/// The newest `restish_api_version` that a manifest may ask for.
pub const API_VERSION: i64 = 2;

/// The newest `protocol_version` of a list of commands.
const COMMANDS_VERSION: i64 = 1;

/// Restish's own commands. It skips a plugin's command that has one of these names.
pub const BUILTIN_COMMANDS: &[&str] = &[
    "api",
    "cache",
    "cert",
    "completion",
    "config",
    "delete",
    "doctor",
    "edit",
    "get",
    "head",
    "help",
    "links",
    "options",
    "patch",
    "plugin",
    "post",
    "put",
    "shell",
    "version",
];

/// The names of the hooks.
pub mod hook {
    /// Adds credentials to a request for a registered API.
    pub const AUTH: &str = "auth";
    /// Changes the headers of any request.
    pub const REQUEST_MIDDLEWARE: &str = "request-middleware";
    /// Edits or drops a response, or follows it with another request.
    pub const RESPONSE_MIDDLEWARE: &str = "response-middleware";
    /// Turns another kind of API description into OpenAPI.
    pub const LOADER: &str = "loader";
    /// Adds an output format.
    pub const FORMATTER: &str = "formatter";
    /// Adds commands.
    pub const COMMAND: &str = "command";
    /// Holds the key of a client certificate.
    pub const TLS_SIGNER: &str = "tls-signer";
    /// Every hook.
    pub const ALL: &[&str] = &[
        AUTH,
        REQUEST_MIDDLEWARE,
        RESPONSE_MIDDLEWARE,
        LOADER,
        FORMATTER,
        COMMAND,
        TLS_SIGNER,
    ];
}

/// The names of the features that a manifest can require.
pub mod feature {
    /// The host refuses a manifest that requires a feature it lacks.
    pub const REQUIRED_FEATURES: &str = "manifest.required_features";
    /// A loader is told the type and the source of the document.
    pub const LOADER_SOURCE_METADATA: &str = "loader.source_metadata";
    /// Hooks get the bytes of the request's body. Requiring this is what turns it on.
    pub const REQUEST_FINAL_BODY: &str = "request.final_body";
    /// Every feature.
    pub const ALL: &[&str] = &[
        REQUIRED_FEATURES,
        LOADER_SOURCE_METADATA,
        REQUEST_FINAL_BODY,
    ];
}

/// The arguments with which a host asks a plugin about itself.
pub mod flag {
    /// Asks for the [`Manifest`](crate::Manifest).
    pub const MANIFEST: &str = "--rsh-plugin-manifest";
    /// Asks for the [`Commands`](crate::Commands).
    pub const COMMANDS: &str = "--rsh-plugin-commands";
}

records! {
    /// A plugin's name and abilities.
    ///
    /// ```
    /// use plugset_restish::Manifest;
    ///
    /// let manifest = Manifest::decode(br#"{"name": "csv", "restish_api_version": 2, "hooks": ["formatter"]}"#)?;
    /// assert_eq!(manifest.problems()[0].pointer, "/formatter_names");
    /// # Ok::<(), plugset_restish::Error>(())
    /// ```
    Manifest {
        /// The plugin's name, without `restish-`.
        always name: String,
        /// Its version, in any form.
        optional version: String,
        /// One line about it.
        optional description: String,
        /// The oldest protocol that it works with.
        always restish_api_version: i64,
        /// The [`hook`]s that it serves.
        optional hooks: Vec<String>,
        /// The [`feature`]s that it cannot do without.
        optional required_features: Vec<String>,
        /// The output formats of its `formatter` hook.
        optional formatter_names: Vec<String>,
        /// The media types of its `loader` hook.
        optional loader_content_types: Vec<String>,
        /// The APIs that its `auth` hook is for. Empty means all.
        optional auth_api_names: Vec<String>,
        /// Whether its hooks are shown credentials and request bodies.
        optional needs_auth_secrets: bool,
        /// Deadlines by hook, in nanoseconds. [`with_timeout`](Self::with_timeout) takes a `Duration`.
        optional hook_timeouts: BTreeMap<String, i64>,
    }

    /// A command that a plugin adds.
    Command {
        /// The word that runs it.
        always name: String,
        /// One line for the list of commands.
        optional short: String,
        /// Its full help.
        optional long: String,
        /// Whether the host forwards the user's standard input.
        optional passthrough_stdio: bool,
    }

    /// A plugin's answer to [`flag::COMMANDS`].
    Commands {
        /// The version of this answer's form.
        optional protocol_version: i64,
        /// The commands.
        nullable commands: Vec<Command>,
    }
}

impl Manifest {
    /// A manifest for the current protocol. [`Plugin`](crate::Plugin) adds a hook for each handler.
    pub fn new(name: impl Into<String>) -> Self {
        Self::default().name(name).restish_api_version(API_VERSION)
    }

    /// Reads what a plugin printed for [`flag::MANIFEST`]: one CBOR map, or JSON.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        let is_json = bytes.trim_ascii_start().starts_with(b"{");
        // Go reads invalid UTF-8 in JSON as U+FFFD.
        let json = || Value::from_json(String::from_utf8_lossy(bytes).as_bytes());
        Self::from_value(if is_json {
            json()?
        } else {
            wire::decode_whole(bytes)?
        })
    }

    /// Whether the plugin declares `hook`.
    pub fn has_hook(&self, hook: &str) -> bool {
        self.hooks.iter().any(|declared| declared == hook)
    }

    /// Sets the deadline of the `auth` hook or of a middleware hook.
    #[must_use]
    pub fn with_timeout(mut self, hook: &str, timeout: Duration) -> Self {
        self.hook_timeouts.insert(
            hook.to_owned(),
            timeout.as_nanos().try_into().unwrap_or(i64::MAX),
        );
        self
    }

    /// Every reason for which Restish would refuse to load the plugin.
    pub fn problems(&self) -> Vec<Problem> {
        let mut problems = Vec::new();
        let mut refuse =
            |pointer: &str, message: String| problems.push(Problem::new(pointer, message));
        if self.name.is_empty() {
            refuse("/name", "`name` is missing".to_owned());
        }
        match self.restish_api_version {
            1..=API_VERSION => {}
            ..1 => refuse(
                "/restish_api_version",
                format!("`restish_api_version` must be given, from 1 to {API_VERSION}"),
            ),
            newer => refuse(
                "/restish_api_version",
                format!(
                    "`restish_api_version` is {newer}, and the newest supported is {API_VERSION}"
                ),
            ),
        }
        if self.hooks.is_empty() {
            refuse("/hooks", "`hooks` must name at least one hook".to_owned());
        }
        for (field, noun, names, known) in [
            ("hooks", "hook", &self.hooks, hook::ALL),
            (
                "required_features",
                "feature",
                &self.required_features,
                feature::ALL,
            ),
        ] {
            for (index, name) in names
                .iter()
                .enumerate()
                .filter(|(_, name)| !known.contains(&name.as_str()))
            {
                refuse(
                    &format!("/{field}/{index}"),
                    format!("`{name}` in `{field}` is not a supported {noun}"),
                );
            }
        }
        for (hook, field, names) in [
            (hook::FORMATTER, "formatter_names", &self.formatter_names),
            (
                hook::LOADER,
                "loader_content_types",
                &self.loader_content_types,
            ),
        ] {
            match (self.has_hook(hook), names.is_empty()) {
                (true, true) => refuse(
                    &format!("/{field}"),
                    format!("the `{hook}` hook needs `{field}`"),
                ),
                (false, false) => refuse(
                    &format!("/{field}"),
                    format!("`{field}` needs the `{hook}` hook"),
                ),
                _ => {}
            }
        }
        problems
    }
}

impl Command {
    /// A command called `name`.
    pub fn new(name: impl Into<String>) -> Self {
        Self::default().name(name)
    }

    /// Why Restish would skip this command, whatever else is installed.
    pub fn problems(&self) -> Vec<Problem> {
        let name = self.name.as_str();
        let is_word = name.starts_with(|c: char| c.is_ascii_lowercase())
            && name
                .chars()
                .all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-');
        let reason = match (is_word, BUILTIN_COMMANDS.contains(&name)) {
            (false, _) => "must be a lower-case letter and then lower-case letters, digits or `-`",
            (true, true) => "is one of Restish's own",
            (true, false) => return Vec::new(),
        };
        vec![Problem::new(
            "/name",
            format!("the command name `{name}` {reason}"),
        )]
    }
}

impl Commands {
    /// A list in the current form.
    pub fn new(commands: impl Into<Vec<Command>>) -> Self {
        Self::default()
            .protocol_version(COMMANDS_VERSION)
            .commands(commands)
    }

    /// Reads what a plugin printed for [`flag::COMMANDS`]: one CBOR map, or nothing. JSON is refused.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        match bytes.trim_ascii_start() {
            _ if bytes.is_empty() => Ok(Self::default()),
            [b'{', ..] => Err(Error::Malformed(
                "it is JSON, which only the manifest may be".to_owned(),
            )),
            _ => Self::from_value(wire::decode_whole(bytes)?),
        }
    }

    /// Why Restish would refuse the whole list (at `/protocol_version`) or skip one command (below `/commands`).
    pub fn problems(&self) -> Vec<Problem> {
        let mut problems = Vec::new();
        if self.protocol_version > COMMANDS_VERSION {
            let message = format!(
                "`protocol_version` is {}, and the newest supported is {COMMANDS_VERSION}",
                self.protocol_version
            );
            problems.push(Problem::new("/protocol_version", message));
        }
        let mut seen = std::collections::BTreeSet::new();
        for (index, command) in self.commands.iter().enumerate() {
            let mut messages: Vec<_> = command
                .problems()
                .into_iter()
                .map(|problem| problem.message)
                .collect();
            if !seen.insert(&command.name) && messages.is_empty() {
                messages.push(format!("the command name `{}` is repeated", command.name));
            }
            problems.extend(
                messages
                    .into_iter()
                    .map(|message| Problem::new(format!("/commands/{index}/name"), message)),
            );
        }
        problems
    }
}
