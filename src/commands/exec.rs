//! `plugset exec`

use std::ffi::OsString;

use plugset_manifest::Environment;

use crate::context::Context;
use crate::drift;
use crate::failure::{Failure, Outcome};
use crate::shell::overlay::Overlay;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Nothing is installed. The exit code is the command's.

Examples:
  plugset exec --root .plugins -- helm diff version
  plugset exec -- kubectl ctx")]
pub struct Args {
    /// The command and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (set, dirs) = context.set_and_dirs()?;
    drift::tell(context, &drift::find(context, set.as_ref(), &dirs));
    let [program, arguments @ ..] = args.command.as_slice() else {
        return Err(Failure::usage("`exec` needs a command"));
    };
    let variables = dirs.variables()?;
    let with =
        |all: Environment, (name, value): &(&str, OsString)| all.with(name, Some(value.clone()));
    let environment = variables.iter().fold(context.environment.clone(), with);
    let mut command = plugset_run::program::command(&environment, program)?;
    command.args(arguments).envs(variables);
    command.envs(Overlay::of_root(set.as_ref(), &dirs)?);
    for (name, _) in dirs
        .pointers()?
        .into_iter()
        .filter(|(_, value)| value.is_none())
    {
        command.env_remove(name);
    }
    Ok(plugset_run::process::exec(&mut command)?.into())
}
