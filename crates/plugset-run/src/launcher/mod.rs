//! Makes Lua and Wasm plugins into ones that a stock host can start.
//!
//! Such a plugin is installed with a `.plugset` directory. It holds the author's `plugin.yaml`, and a
//! copy of plugset called `launch-HOST`, which runs the plugin in the directory above its own.

mod adapt;
mod launch;
pub mod shim;

pub use adapt::{Adapted, adapt, is_lua, is_wasm, runtimes_in};
pub use launch::{Download, Task, authors_manifest, plugin_of};
pub use launch::{Launch, command, is_embedded, is_lua_dir, is_runtime};

pub const DIR: &str = ".plugset";
const PREFIX: &str = "launch-";
