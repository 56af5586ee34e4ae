//! Internal to plugset, with no stable API: child processes, the Lua and Wasm runtimes, and their launcher.

mod error;
mod host;
pub mod kubeconfig;
pub mod launcher;
pub mod limits;
pub mod lua;
pub mod net;
pub mod os;
pub mod process;
pub mod program;
mod wasm;

pub use error::{Error, Result};
pub use host::{Caller, ClusterFlags, Notice, Notify, Runner, Start, Surroundings};
