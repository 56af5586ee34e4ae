//! Internal to plugset: runs subprocess, Lua, Wasm and Restish plugins.

pub mod restish;
