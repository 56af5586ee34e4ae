//! Lua plugins: a directory with `main.lua`, and a `plugin.yaml` that has no command.

mod check;
mod library;
mod modules;
mod plugin;
mod streams;
pub mod value;

use plugset_manifest::plugin_yaml::Manifest;

pub use check::{Problem, ProblemKind, check, defines, unknown_modules};
pub use plugin::Plugin;
pub use streams::Streams;

pub const MAIN_FILE: &str = "main.lua";
/// The function that serves a `downloaders` entry that has no command.
pub const DOWNLOAD_FUNCTION: &str = "download";

/// Whether `main.lua`, if it is there, is what runs.
pub fn leaves_room(manifest: &Manifest) -> bool {
    manifest.commands.is_empty() && manifest.wasm.is_none()
}

/// The function that a `hooks` entry of the form `lua:NAME` names.
pub fn hook_function(hook: &str) -> Option<&str> {
    Some(hook.trim().strip_prefix("lua:")?.trim())
}
