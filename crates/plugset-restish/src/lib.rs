//! Wire types and an SDK for writing [Restish](https://rest.sh) 2 plugins.
//!
//! A plugin is an executable called `restish-NAME`, made of a [`Manifest`] and handlers. This one adds
//! `-o lines`, which prints each record on a line of its own:
//!
//! ```no_run
//! use plugset_restish::{Manifest, Plugin, Value};
//!
//! fn main() -> std::process::ExitCode {
//!     Plugin::new(Manifest::new("lines").version("1.0.0"))
//!         .formatter(["lines"], |event, out| {
//!             match event.response.body {
//!                 Value::Null => {}
//!                 Value::List(records) => records.iter().try_for_each(|record| writeln!(out, "{record}"))?,
//!                 record => writeln!(out, "{record}")?,
//!             }
//!             Ok(())
//!         })
//!         .run()
//! }
//! ```
//!
//! [`Plugin`] has a method for each of the seven hooks, [`Session`] is what a command works with, and
//! [`message`] holds what they get and give. Try a plugin with `plugset call --plugin PATH` or
//! `plugset run PATH`.
//!
//! Structs and enums here may gain fields and variants. Build a struct from its default, with its setters.

#![warn(missing_docs)]

mod error;
mod field;
mod manifest;
pub mod message;
mod plugin;
mod session;
#[cfg(test)]
mod tests;
mod value;
pub mod wire;

pub use error::{Error, Problem, Result};
pub use manifest::{
    API_VERSION, BUILTIN_COMMANDS, Command, Commands, Manifest, feature, flag, hook,
};
pub use plugin::Plugin;
pub use session::Session;
pub use value::Value;
