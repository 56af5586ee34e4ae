//! Internal to plugset: runs subprocess, Lua, Wasm and Restish plugins.

mod error;
pub mod helm;
mod kubeconfig;
pub mod launcher;
pub mod lua;
pub mod os;
pub mod process;
pub mod restish;

pub use error::{Error, Result};
