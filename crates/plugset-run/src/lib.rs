//! Internal to plugset: runs subprocess, Lua, Wasm and Restish plugins.

mod error;
pub mod helm;
mod kubeconfig;
pub mod kubectl;
pub mod launcher;
pub mod limits;
pub mod lua;
mod net;
pub mod os;
pub mod process;
pub mod restish;
mod wasm;

pub use error::{Error, Result};
