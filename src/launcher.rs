//! Running a Lua or Wasm plugin in this process.

use std::path::Path;
use std::process::{Command, ExitCode};

use plugset_manifest::Environment;
use plugset_run::launcher::{Launch, shim};
use plugset_run::{process, program};

use crate::failure::{Failure, Outcome};
use crate::hosts;

/// Runs the plugin and gives its exit code, if a host started this process as its launcher or shim.
pub fn run_if_launched(environment: &Environment) -> Option<ExitCode> {
    let own = program::own().ok();
    let ended = match Launch::of_this_process(own.as_deref()) {
        Some(launch) => launch.run(environment, &hosts::runners()),
        None => pass_on(environment, &shim::target_of(&own?)?),
    };
    Some(ended.map_or_else(|error| Failure::from(error).report(), ExitCode::from))
}

fn pass_on(environment: &Environment, target: &Path) -> plugset_run::Result<u8> {
    let mut command = program::command(environment, target)?;
    process::exec(command.args(std::env::args_os().skip(1)))
}

/// Becomes the launcher that `command` would start. Loading plugset again would take as long as all the rest.
pub fn become_launcher(command: &mut Command) -> Outcome {
    let launch = Launch::of_arguments(command.get_args().map(Into::into));
    let is_storable = |text: &std::ffi::OsStr| !text.as_encoded_bytes().contains(&0);
    let variables: Option<Vec<_>> = command
        .get_envs()
        .map(|(name, value)| Some((name, value.filter(|value| is_storable(value))?)))
        .collect();
    let (Some(launch), Some(variables)) = (launch, variables) else {
        return Ok(process::exec(command)?.into());
    };
    for (name, value) in variables {
        // SAFETY: this is the only thread. `run` has so far only read files, and at most undone some renames.
        #[allow(
            unsafe_code,
            reason = "Lua, Wasm and their child processes read the real environment"
        )]
        unsafe {
            std::env::set_var(name, value);
        }
    }
    Ok(launch
        .run(&Environment::of_this_process(), &hosts::runners())?
        .into())
}
