//! Serving a Lua plugin to Restish.

pub mod declaration;

use std::ffi::OsString;
use std::path::Path;

use super::Error;

/// Answers a Restish host that started the Lua plugin in `plugin_dir` with `args`, and gives the exit code.
pub fn serve_lua(plugin_dir: &Path, _args: &[OsString]) -> Result<u8, Error> {
    Err(Error::refused(format!("{} cannot be served yet", plugin_dir.display()), None))
}
