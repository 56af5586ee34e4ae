//! What each Helm makes of a `plugin.yaml`: whether it loads it, and which form of it every Helm loads.

mod forms;
pub(crate) mod older;
mod refusals;

use plugset_manifest::plugin_yaml::{Kind, Manifest};

pub use forms::{Forms, NoForm, forms};
pub(crate) use forms::{in_plugin_dir, legacy_forms};
pub(crate) use refusals::ignored_keys;
pub use refusals::{Refusal, RefusalKind, refusals};

/// Helm's own subcommands, which win over a plugin of the same name.
pub const BUILT_IN_COMMANDS: [&str; 27] = [
    "completion",
    "create",
    "dependency",
    "docs",
    "env",
    "get",
    "help",
    "history",
    "install",
    "lint",
    "list",
    "package",
    "plugin",
    "pull",
    "push",
    "registry",
    "repo",
    "rollback",
    "search",
    "show",
    "status",
    "template",
    "test",
    "uninstall",
    "upgrade",
    "verify",
    "version",
];

pub(crate) fn is_hidden_by_built_in(manifest: &Manifest) -> bool {
    let is_command = manifest.kind == Kind::Command
        && (manifest.getters.is_empty() || !manifest.commands.is_empty());
    is_command && BUILT_IN_COMMANDS.contains(&manifest.subcommand.as_str())
}

/// The file of the plugin's own that a command starts, if it starts one.
pub(crate) fn program_in_plugin(command: &str) -> Option<&str> {
    in_plugin_dir(command.split(' ').next()?)
}
