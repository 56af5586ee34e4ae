//! What the binary does when a host starts a copy of it as a Lua or Wasm plugin.

use std::process::ExitCode;

/// Runs the plugin and gives its exit code, if this process is such a copy.
pub fn run_if_launched() -> Option<ExitCode> {
    None
}
