//! `restish.yaml`, in which a Lua plugin declares its hooks.

use std::collections::BTreeMap;
use std::path::Path;

use plugset_manifest::doc::{Document, Node};
use plugset_manifest::{Error, text};
use plugset_restish::{Command, Commands, Manifest, hook};
use serde::{Deserialize, Deserializer};

pub const FILE_NAME: &str = "restish.yaml";

/// The hooks whose deadline a manifest can set.
const TIMED_HOOKS: [&str; 3] = [
    hook::AUTH,
    hook::REQUEST_MIDDLEWARE,
    hook::RESPONSE_MIDDLEWARE,
];

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Declaration {
    hooks: Vec<String>,
    formatter_names: Vec<String>,
    loader_content_types: Vec<String>,
    auth_api_names: Vec<String>,
    required_features: Vec<String>,
    needs_auth_secrets: bool,
    hook_timeouts: BTreeMap<String, Timeout>,
    commands: Vec<DeclaredCommand>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct DeclaredCommand {
    name: String,
    short: String,
    long: String,
    passthrough_stdio: bool,
}

#[derive(Clone, Copy, Debug)]
struct Timeout(std::time::Duration);

impl<'de> Deserialize<'de> for Timeout {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = String::deserialize(input)?;
        let duration = humantime::parse_duration(&text)
            .ok()
            .filter(|duration| !duration.is_zero());
        duration.map(Self).ok_or_else(|| {
            serde::de::Error::custom(format!("`{text}` is not a duration such as `90s`"))
        })
    }
}

impl Declaration {
    /// The declaration of the plugin in `dir`. Without the file, it is one command that runs `main`.
    pub fn read(dir: &Path) -> Result<Self, Error> {
        let path = dir.join(FILE_NAME);
        if !plugset_store::files::exists(&path) {
            return Ok(Self {
                hooks: vec![hook::COMMAND.to_owned()],
                ..Self::default()
            });
        }
        Self::from_document(&Document::read_yaml(&path)?)
            .map_err(|mut errors| errors.swap_remove(0))
    }

    /// Reads and checks a declaration. On failure there is at least one error, each with its position.
    pub fn from_document(document: &Document) -> Result<Self, Vec<Error>> {
        let declaration: Self = document.decode().map_err(|error| vec![error])?;
        let error = |(pointer, message): (String, String)| {
            let node = nearest_node(&document.root, &pointer);
            let misspelt_hook = node.as_text().filter(|_| pointer.starts_with("/hooks/"));
            let hint =
                misspelt_hook.and_then(|word| text::did_you_mean(word, hook::ALL.iter().copied()));
            document.error(node, message).with_hint(hint)
        };
        let errors: Vec<_> = declaration.problems().into_iter().map(error).collect();
        if errors.is_empty() {
            Ok(declaration)
        } else {
            Err(errors)
        }
    }

    /// Each fault, as a JSON Pointer and a message.
    fn problems(&self) -> Vec<(String, String)> {
        let manifest = self.manifest("plugin");
        let of_protocol = manifest
            .problems()
            .into_iter()
            .chain(Commands::new(self.listed_commands()).problems());
        let mut problems: Vec<_> = of_protocol
            .map(|problem| (problem.pointer, problem.message))
            .collect();
        for (field, is_set, hook) in [
            ("commands", !self.commands.is_empty(), hook::COMMAND),
            (
                "auth_api_names",
                !self.auth_api_names.is_empty(),
                hook::AUTH,
            ),
        ] {
            if is_set && !manifest.has_hook(hook) {
                problems.push((
                    format!("/{field}"),
                    format!("`{field}` needs the `{hook}` hook"),
                ));
            }
        }
        for name in self
            .hook_timeouts
            .keys()
            .filter(|name| !TIMED_HOOKS.contains(&name.as_str()))
        {
            let message = format!(
                "`{name}` has no deadline to set; only {} do",
                TIMED_HOOKS.join(", ")
            );
            problems.push((format!("/hook_timeouts/{name}"), message));
        }
        for (index, name) in self
            .hooks
            .iter()
            .enumerate()
            .take(64)
            .filter(|(index, name)| self.hooks[..*index].contains(name))
        {
            problems.push((
                format!("/hooks/{index}"),
                format!("the hook `{name}` is repeated"),
            ));
        }
        problems
    }

    /// The manifest of a plugin called `name`.
    pub fn manifest(&self, name: &str) -> Manifest {
        let manifest = Manifest::new(name)
            .hooks(self.hooks.clone())
            .formatter_names(self.formatter_names.clone())
            .loader_content_types(self.loader_content_types.clone())
            .auth_api_names(self.auth_api_names.clone())
            .required_features(self.required_features.clone())
            .needs_auth_secrets(self.needs_auth_secrets);
        self.hook_timeouts
            .iter()
            .fold(manifest, |manifest, (hook, timeout)| {
                manifest.with_timeout(hook, timeout.0)
            })
    }

    /// The commands under `commands`, which the function `command` serves.
    pub fn listed_commands(&self) -> Vec<Command> {
        let command = |it: &DeclaredCommand| {
            Command::new(&it.name)
                .short(&it.short)
                .long(&it.long)
                .passthrough_stdio(it.passthrough_stdio)
        };
        self.commands.iter().map(command).collect()
    }

    /// Whether `main` is run as a command with the plugin's name.
    pub fn runs_main(&self) -> bool {
        self.commands.is_empty() && self.hooks.iter().any(|name| name == hook::COMMAND)
    }

    /// The global functions that `main.lua` must define.
    pub fn functions(&self) -> Vec<String> {
        let function = |name: &String| match name.as_str() {
            hook::COMMAND if self.runs_main() => "main".to_owned(),
            name => name.replace('-', "_"),
        };
        self.hooks.iter().map(function).collect()
    }
}

/// The node at `pointer`, or the last one on the way to it.
fn nearest_node<'a>(root: &'a Node, pointer: &str) -> &'a Node {
    let step = |node: &'a Node, key: &str| {
        node.get(key)
            .or_else(|| node.items().get(key.parse::<usize>().ok()?))
            .ok_or(node)
    };
    pointer
        .split('/')
        .skip(1)
        .try_fold(root, step)
        .unwrap_or_else(|last| last)
}
