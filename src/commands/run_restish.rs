//! The Restish side of `run`.

use std::ffi::OsString;
use std::path::Path;

use crate::context::Context;
use crate::failure::{Failure, Outcome};

/// `run restish:NAME ARG..`
pub fn installed(_: &Context, _name: &str, _args: &[OsString]) -> Outcome {
    Err(Failure::usage("running Restish plugins is not built yet"))
}

/// `run PATH ARG..`, where PATH is an executable called `restish-*`.
pub fn at_path(_: &Context, _path: &Path, _args: &[OsString]) -> Outcome {
    Err(Failure::usage("running Restish plugins is not built yet"))
}
