//! What Helm 3.7 to 3.17 need. They refuse `platformHooks` and `args`, which costs them every plugin, and they
//! choose among `platformCommand` by another rule.

use std::ffi::OsString;

use plugset_manifest::Platform;
use plugset_manifest::doc::{self, Document};
use plugset_manifest::plugin_yaml::{Manifest, PlatformCommand, select};
use serde_json::json;

use crate::run::expand;

/// The script that holds a command whose arguments a legacy manifest cannot.
pub(crate) const SCRIPT: &str = ".plugset-command";

/// The manifest that holds a delete hook on Windows, where no shell string can. Only plugset reads it.
pub(crate) const HOOKS: &str = ".plugset-hooks.yaml";

/// A plugin with the same meaning on one platform, for every Helm 3.
pub(crate) struct Adapted {
    pub manifest: Manifest,
    /// The text of [`SCRIPT`], if the manifest starts that.
    pub script: Option<String>,
    /// The text of [`HOOKS`].
    pub hooks: Option<String>,
    /// Whether it still has something that only Helm 3.18 and later read. Only Windows, which has no shell, can.
    pub needs_newer: bool,
}

/// The entry that such a Helm picks: an exact match, else the last one for the system.
fn select_older<'a>(
    commands: &'a [PlatformCommand],
    platform: &Platform,
) -> Option<&'a PlatformCommand> {
    let mut of_system = commands
        .iter()
        .filter(|each| each.os.eq_ignore_ascii_case(&platform.os));
    of_system
        .clone()
        .find(|each| each.arch.eq_ignore_ascii_case(&platform.arch))
        .or(of_system.next_back())
}

fn serves_older(manifest: &Manifest, document: &Document, platform: &Platform) -> bool {
    let entries = document
        .root
        .get_any_case("platformCommand")
        .map_or(&[][..], |list| list.items());
    let has_newer_key = document.root.get_any_case("platformHooks").is_some()
        || entries
            .iter()
            .any(|entry| entry.get_any_case("args").is_some());
    let chosen = select(&manifest.commands, platform);
    let is_chosen_alike = entries.is_empty()
        || chosen.is_none()
        || select_older(&manifest.commands, platform) == chosen;
    !manifest.v1 && !has_newer_key && is_chosen_alike
}

/// The entry with its arguments in its command, which Helm splits at spaces; `None` if one would not survive that.
fn joined(entry: &PlatformCommand) -> Option<PlatformCommand> {
    let is_one_word = |arg: &String| !arg.is_empty() && !arg.contains(' ');
    entry.args.iter().all(is_one_word).then(|| PlatformCommand {
        command: [std::slice::from_ref(&entry.command), &entry.args]
            .concat()
            .join(" "),
        args: Vec::new(),
        ..entry.clone()
    })
}

/// A script that starts `entry` as Helm would: variables are expanded, and nothing else is.
fn script(entry: &PlatformCommand) -> String {
    let variable = |name: &str| {
        let is_name = name.starts_with(|c: char| !c.is_ascii_digit())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        is_name.then(|| OsString::from(format!("\0\"${{{name}}}\"\0")))
    };
    let quote = |word: &str| {
        let expanded = expand(word, &variable)
            .to_string_lossy()
            .replace('\'', r"'\''");
        format!("'{}'", expanded.replace('\0', "'"))
    };
    let words = entry
        .command
        .split(' ')
        .chain(entry.args.iter().map(String::as_str));
    format!(
        "#!/bin/sh\nexec {} \"$@\"\n",
        words.map(quote).collect::<Vec<_>>().join(" ")
    )
}

/// `None` if the manifest serves as it is written.
pub(crate) fn adapt(
    manifest: &Manifest,
    document: &Document,
    platform: &Platform,
) -> Option<Adapted> {
    if serves_older(manifest, document, platform) {
        return None;
    }
    let mut adapted = Adapted {
        manifest: manifest.clone(),
        script: None,
        hooks: None,
        needs_newer: false,
    };
    let mut commands: Vec<_> = manifest.commands.iter().filter_map(joined).collect();
    if let Some(chosen) = select(&manifest.commands, platform) {
        let own = joined(chosen).unwrap_or_else(|| {
            if platform.is_windows() {
                adapted.needs_newer = true;
                return chosen.clone();
            }
            adapted.script = Some(script(chosen));
            PlatformCommand {
                command: format!("$HELM_PLUGIN_DIR/{SCRIPT}"),
                args: Vec::new(),
                ..chosen.clone()
            }
        });
        if manifest.commands.len() == 1 && own == PlatformCommand::anywhere(&own.command) {
            commands = vec![own];
        } else if select_older(&commands, platform) != Some(&own)
            || select(&commands, platform) != Some(&own)
        {
            commands.insert(
                0,
                PlatformCommand {
                    os: platform.os.to_string(),
                    arch: platform.arch.to_string(),
                    ..own
                },
            );
        }
    }
    adapted.manifest.commands = commands;
    if platform.is_windows() && manifest.shell_hooks.is_empty() {
        // Helm runs no other hook of a plugin that is installed and has no `.git`.
        let delete = std::mem::take(&mut adapted.manifest.platform_hooks).remove("delete");
        adapted.hooks = delete.map(|delete| {
            doc::to_yaml(&json!({ "name": manifest.name, "platformHooks": { "delete": delete } }))
        });
    }
    Some(adapted)
}
