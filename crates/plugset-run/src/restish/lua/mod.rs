//! Serving a Lua plugin to Restish.

pub mod declaration;

use std::ffi::OsString;
use std::path::Path;

use super::Error;

/// Answers a Restish host that started the Lua plugin in `plugin_dir` with `args`, and gives the exit code.
pub fn serve_lua(plugin_dir: &Path, _args: &[OsString]) -> Result<u8, Error> {
    Err(Error::refused(format!("{} cannot be served yet", plugin_dir.display()), None))
}

/// Whether `executable` is the copy of plugset inside an installed Lua plugin.
pub(super) fn is_launcher(executable: &Path) -> bool {
    executable.parent().is_some_and(|dir| dir.ends_with(".plugset"))
}
