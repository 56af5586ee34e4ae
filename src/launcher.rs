//! What the binary does when a host starts a copy of it as a Lua or Wasm plugin.

use std::process::ExitCode;

use plugset_run::launcher::Launch;

use crate::failure::Failure;

/// Runs the plugin and gives its exit code, if this process is such a copy.
pub fn run_if_launched() -> Option<ExitCode> {
    Some(Launch::of_this_process()?.run().map_or_else(|error| Failure::from(error).report(), ExitCode::from))
}
