//! The Restish plugin host, and the plugin's side of the protocol for plugins written in Lua.

mod error;
mod lua;
mod startup;

pub use error::{Error, Fault};
pub use lua::declaration::{self, Declaration};
pub use lua::serve_lua;
pub use startup::{commands_bytes, manifest_bytes, read_commands, read_manifest};
