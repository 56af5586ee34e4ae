//! What a Helm plugin would do once loaded: its commands, platforms, hooks and protocols.

use std::collections::HashSet;

use plugset_lint::Severity;
use plugset_lint::check::{Check, Lookup};
use plugset_lint::platform::{self, Label};
use plugset_manifest::Platform;
use plugset_manifest::doc::{Entry, Node};
use plugset_manifest::plugin_yaml::Target;

use crate::lint::rules;

const EVENTS: [&str; 3] = ["install", "update", "delete"];
const SCHEMA_SYSTEMS: [&str; 4] = ["linux", "darwin", "windows", "freebsd"];
const SCHEMA_ARCHITECTURES: [&str; 6] = ["amd64", "arm64", "arm", "386", "s390x", "ppc64le"];

/// The nodes of a manifest that say what runs, wherever its format keeps them.
pub(super) struct Plugin<'a> {
    pub root: &'a Node,
    pub is_v1: bool,
    pub is_lua: bool,
    pub is_wasm: bool,
    /// The mapping that holds `platformCommand` and `platformHooks`.
    pub runtime: Option<&'a Node>,
    /// The `downloaders` or `protocolCommands`.
    pub getters: &'a [Node],
}

impl<'a> Plugin<'a> {
    pub fn read(root: &'a Node, is_lua: bool) -> Self {
        let is_v1 = !root.word("apiVersion").is_empty();
        let runtime = if is_v1 {
            root.field("runtimeConfig")
        } else {
            Some(root)
        };
        let getters = runtime.map_or(&[][..], |node| {
            node.list(if is_v1 {
                "protocolCommands"
            } else {
                "downloaders"
            })
        });
        Self {
            root,
            is_v1,
            is_lua,
            is_wasm: is_v1 && root.word("runtime") == "extism/v1",
            runtime,
            getters,
        }
    }

    pub fn is_v1_getter(&self) -> bool {
        self.is_v1 && self.root.word("type") == "getter/v1"
    }

    /// The mappings whose `command` may be what the plugin runs.
    pub fn commands(&self) -> &'a [Node] {
        match self
            .runtime
            .map_or(&[][..], |node| node.list("platformCommand"))
        {
            [] if !self.is_v1 && !self.root.word("command").is_empty() => {
                std::slice::from_ref(self.root)
            }
            entries => entries,
        }
    }

    /// The mappings whose `command` Helm joins onto the plugin's directory.
    pub fn getter_commands(&self) -> Vec<&'a Node> {
        match self.getters {
            getters if !self.is_v1 => getters.iter().collect(),
            [] if self.is_v1_getter() => self.commands().iter().collect(),
            getters => getters
                .iter()
                .flat_map(|getter| getter.list("platformCommand"))
                .collect(),
        }
    }

    pub fn events(&self, key: &str) -> &'a [Entry] {
        self.runtime
            .and_then(|node| node.field(key))
            .map_or(&[], Node::entries)
    }
}

pub(super) fn check(plugin: &Plugin<'_>, target: Target, check: &mut Check) {
    if let Some(list) = plugin.runtime.field("platformCommand") {
        platforms(list, "command", check);
    }

    if !plugin.is_v1_getter() {
        plugin
            .commands()
            .iter()
            .for_each(|entry| command_line(entry, check));
    }

    if plugin.is_wasm && plugin.root.word("type") == "postrenderer/v1" {
        check.report(
            rules::WASM,
            plugin.root,
            "Helm 4 gives a Wasm post-renderer no manifests to work on",
        );
    }
    if target == Target::Three {
        shadowed_in_helm_3(plugin, check);
    }
    hooks(plugin, check);
    getters(plugin, check);
}

fn shadowed_in_helm_3(plugin: &Plugin<'_>, check: &mut Check) {
    for (plain, by_platform) in [("command", "platformCommand"), ("hooks", "platformHooks")] {
        if let (Some(node), Some(_)) = (plugin.root.field(plain), plugin.root.field(by_platform)) {
            check
                .report(
                    rules::BOTH_FORMS,
                    node,
                    format!("Helm 3 warns on stdout of `{plain}` beside `{by_platform}`"),
                )
                .severity(Severity::Warning)
                .help(format!(
                    "move it into `{by_platform}`, as an entry with no `os`"
                ));
        }
    }
}

/// Checks a list of platform entries for `what`: those that are never picked, and platforms that have none.
fn platforms(list: &Node, what: &str, check: &mut Check) {
    let mut seen = HashSet::new();
    for entry in list
        .items()
        .iter()
        .filter(|entry| !entry.entries().is_empty())
    {
        label(entry, Label::Os, &SCHEMA_SYSTEMS, check);
        label(entry, Label::Arch, &SCHEMA_ARCHITECTURES, check);
        let (os, arch) = (
            entry.word("os").to_lowercase(),
            entry.word("arch").to_lowercase(),
        );
        if os.is_empty() && !arch.is_empty() {
            check
                .report(
                    rules::DEAD_PLATFORM,
                    entry,
                    "an entry with `arch` and no `os` never matches",
                )
                .help("add `os`");
        } else if !seen.insert((os, arch)) {
            check.report(
                rules::DEAD_PLATFORM,
                entry,
                "an earlier entry is for the same platforms, and wins",
            );
        }
        if let Some((node, _)) = entry
            .text("command")
            .filter(|(_, command)| command.trim().is_empty())
        {
            check.report(rules::NO_COMMAND, node, "the command is empty");
        }
    }
    let is_served = |Platform { os, arch }: &Platform| {
        [(&**os, &**arch), (os, ""), ("", "")]
            .iter()
            .any(|(os, arch)| seen.contains(&((*os).into(), (*arch).into())))
    };
    let unserved: Vec<String> = platform::common()
        .filter(|each| !is_served(each))
        .map(String::from)
        .collect();
    if !unserved.is_empty() && !list.items().is_empty() {
        check
            .report(
                rules::NO_COMMAND,
                list,
                format!("there is no {what} for {}", unserved.join(", ")),
            )
            .help("an entry with no `os` and no `arch` serves every other platform");
    }
}

fn label(entry: &Node, label: Label, in_schema: &[&str], check: &mut Check) {
    let Some((node, word)) = entry
        .text(label.key())
        .filter(|(_, word)| !in_schema.contains(word))
    else {
        return;
    };
    let lower = word.to_lowercase();
    if label.values().contains(&word) {
        check.report(
            rules::SCHEMA_GAP,
            node,
            format!("Helm knows `{word}`, and the published schema does not"),
        );
    } else if word.is_empty() || label.values().contains(&lower.as_str()) {
        let help = if word.is_empty() {
            "leave the key out".to_owned()
        } else {
            format!("did you mean `{lower}`?")
        };
        check
            .report(
                rules::SCHEMA,
                node,
                format!("the published schema refuses `{word}` here"),
            )
            .help(help);
    } else {
        check
            .report(rules::DEAD_PLATFORM, node, label.unknown(word))
            .maybe_help(label.suggestion(word));
    }
}

/// Helm splits a command at spaces and expands `$NAME`, and no shell is involved.
fn command_line(entry: &Node, check: &mut Check) {
    let Some((node, command)) = entry.text("command") else {
        return;
    };
    let command = command.trim_end_matches('\n');
    let operators = ["|", "||", "&&", ";", ">", ">>", "<"];
    let (message, help) = if command.starts_with("./") || command.starts_with("../") {
        (
            "this path is relative to the user's directory, not the plugin's",
            "start it with `$HELM_PLUGIN_DIR/`",
        )
    } else if command.contains(['"', '\'']) {
        (
            "Helm splits a command at every space, and passes quotes on as they are",
            "use `args` for words with spaces",
        )
    } else if command.contains("$(")
        || command.contains(":-")
        || command.split(' ').any(|word| operators.contains(&word))
    {
        (
            "Helm runs a command without a shell",
            "put the shell code in a script",
        )
    } else if command.contains("  ") || command.starts_with(' ') || command.ends_with(' ') {
        ("an extra space makes an empty argument", "remove it")
    } else {
        return;
    };
    check.report(rules::COMMAND, node, message).help(help);
}

fn hooks(plugin: &Plugin<'_>, check: &mut Check) {
    let by_platform = plugin.events("platformHooks");
    for event in plugin
        .events("hooks")
        .iter()
        .chain(by_platform)
        .filter(|event| !EVENTS.contains(&&*event.key))
    {
        let message = format!("`{}` is not an event, so this hook never runs", event.key);
        check
            .report(rules::IGNORED_KEY, event, message)
            .choices(&event.key, &EVENTS);
    }
    let on_delete = plugin
        .runtime
        .field("platformHooks")
        .map_or(&[][..], |hooks| hooks.list("delete"));
    let scripts = on_delete.iter().filter_map(|entry| entry.text("command"));
    let scripts = scripts.chain(
        plugin
            .root
            .field("hooks")
            .and_then(|hooks| hooks.text("delete")),
    );
    for (node, _) in scripts
        .filter(|(_, script)| super::package::in_plugin_dir(script).is_some() && !plugin.is_lua)
    {
        check.report(
            rules::COMMAND,
            node,
            "Helm runs the `delete` hook after the plugin's directory is gone",
        );
    }
    for event in by_platform {
        platforms(&event.value, &format!("{} hook", event.key), check);
        for entry in event.value.items() {
            command_line(entry, check);
            let is_shell = entry
                .texts("args")
                .any(|(_, arg)| arg == "-c" || arg.eq_ignore_ascii_case("-command"));
            let unexpanded = entry
                .texts("args")
                .filter(|(_, arg)| plugin.is_v1 && !is_shell && arg.contains("$HELM_"));
            for (node, _) in unexpanded {
                check
                    .report(
                        rules::COMMAND,
                        node,
                        "in a v1 manifest, Helm does not expand the arguments of a hook",
                    )
                    .help("make the script the `command`, or run it with `sh -c`");
            }
        }
    }
}

fn getters(plugin: &Plugin<'_>, check: &mut Check) {
    let holders = plugin
        .getters
        .iter()
        .chain(plugin.root.field("config").filter(|_| plugin.is_v1));
    for (node, protocol) in holders.flat_map(|holder| holder.texts("protocols")) {
        let bare = protocol.trim_end_matches([':', '/']).to_lowercase();
        if bare != protocol {
            check
                .report(
                    rules::PROTOCOL,
                    node,
                    format!("no URL has the scheme `{protocol}`"),
                )
                .help(format!("did you mean `{bare}`?"));
        }
    }
    for list in plugin
        .getters
        .iter()
        .filter_map(|getter| getter.field("platformCommand"))
    {
        platforms(list, "getter command", check);
    }
    for (node, command) in plugin
        .getter_commands()
        .into_iter()
        .filter_map(|entry| entry.text("command"))
    {
        if let Some(relative) = super::package::in_plugin_dir(command) {
            check
                .report(
                    rules::COMMAND,
                    node,
                    "Helm puts the plugin's directory before a getter's command by itself",
                )
                .help(format!("did you mean `{relative}`?"));
        }
    }
}
