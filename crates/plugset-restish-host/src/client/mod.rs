//! The Restish plugin host, and the plugin's side of the protocol for plugins written in Lua.

mod auth;
mod body;
mod call;
mod catalog;
mod config;
mod error;
mod filter;
mod format;
mod hooks;
mod host;
mod links;
mod lua;
mod peer;
mod request;
mod secrets;
mod send;
mod session;
mod signer;
mod spec;
mod startup;
mod terminal;
mod trace;

pub use call::{Call, call, print_spec};
pub use config::Tls;
pub use error::{Error, Fault};
pub use host::Options;
pub use lua::declaration::{self, Declaration};
pub use lua::serve_lua;
pub use peer::Program;
use plugset_run::Notice;
pub use session::{Target, run_command};
pub(crate) use startup::{accept_manifest, commands_bytes, manifest_bytes};
pub use startup::{read_commands, read_manifest};
