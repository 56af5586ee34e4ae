//! `run` and `get`, and the plugins that need a launcher.

mod get;
mod helm;
mod hosts;
mod lua;
mod lua_modules;
mod network;
mod restricted;
mod wasm;

use std::path::PathBuf;

use plugset_testkit::{Files, Outcome, Sandbox};

/// Writes a Lua plugin called `demo` to the directory `demo`.
fn lua_plugin(sandbox: &Sandbox, main: &str) {
    Files::new()
        .file("plugin.yaml", "name: demo\nversion: 1.2.0\n")
        .file("main.lua", main)
        .write_to(&sandbox.path("demo"));
}

/// Runs `body` as the `main` of a plugin, with plugset's `options`.
fn run_lua(sandbox: &Sandbox, options: &str, body: &str) -> Outcome {
    lua_plugin(sandbox, &format!("function main(args) {body}\nend"));
    sandbox.run(&format!("run {options} ./demo"))
}

/// Puts `files` where Helm looks for plugins, in the directory `name`.
fn install(sandbox: &Sandbox, name: &str, files: &Files) -> PathBuf {
    let dir = sandbox.home(".local/share/helm/plugins").join(name);
    files.write_to(&dir);
    dir
}
