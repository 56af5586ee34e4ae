//! Makes Lua and Wasm plugins into ones that a stock host can start.
//!
//! Such a plugin is installed with a `.plugset` directory. It holds the author's `plugin.yaml`, and a
//! copy of plugset called `launch-HOST`, which runs the plugin in the directory above its own.

mod adapt;
mod launch;

pub use adapt::{Adapted, adapt, is_lua, is_needed};
pub(crate) use launch::{Download, Task, authors_manifest, plugin_of};
pub use launch::{Launch, command, is_embedded};

const DIR: &str = ".plugset";
const PREFIX: &str = "launch-";

/// The first argument of Helm's launcher, which says what Helm wants of the plugin.
pub(crate) mod verb {
    pub const RUN: &str = "run";
    pub const DOWNLOAD: &str = "download";
    pub const HOOK: &str = "hook";
}
