//! The Restish side of `run`, and what it shares with `call`.

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use plugset_manifest::config::Config;
use plugset_manifest::{Host, dirs, text};
use plugset_run::restish::{self, Notice, Options, Program, Target, Tls};

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::{self, Level};

/// `run restish:NAME ARG..`
pub fn installed(context: &Context, name: &str, args: &[OsString]) -> Outcome {
    run(context, Target::Installed(name), args)
}

/// `run PATH ARG..`, where PATH is an executable called `restish-*`, or the directory of a Lua plugin.
pub fn at_path(context: &Context, path: &Path, args: &[OsString]) -> Outcome {
    run(context, Target::Trial(Program::on_trial(path)?), args)
}

fn run(context: &Context, target: Target<'_>, args: &[OsString]) -> Outcome {
    let args: Option<Vec<_>> = args.iter().map(|arg| arg.to_str().map(str::to_owned)).collect();
    let args = args.ok_or_else(|| Failure::usage("the arguments of a Restish plugin must be UTF-8"))?;
    finish(restish::run_command(options(context)?, target, &args).map(ExitCode::from))
}

pub(super) fn finish(result: Result<ExitCode, restish::Error>) -> Outcome {
    result.or_else(|error| if error.is_closed_pipe() { Ok(ExitCode::SUCCESS) } else { Err(error.into()) })
}

/// The host's settings from the global flags and the environment.
pub(super) fn options(context: &Context) -> Result<Options, Failure> {
    let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
    let dirs = context.dirs()?;
    let plugin_dir = dirs.host(Host::Restish)?;
    let named_config = dirs::from_env("RSH_CONFIG").filter(|_| dirs.root().is_none());
    let quiet = context.global.quiet;
    Ok(Options {
        config_file: named_config.unwrap_or_else(|| plugin_dir.with_file_name("restish.json")),
        plugin_dir,
        cache_dir: context.cache_dir().ok(),
        on_trial: Vec::new(),
        profile: variable("RSH_PROFILE"),
        output: variable("RSH_OUTPUT_FORMAT"),
        tls: Tls::default(),
        ca_file: Config::load()?.ca_file,
        timeout: None,
        offline: context.global.offline,
        color: anstream::AutoStream::choice(&std::io::stdout()) != anstream::ColorChoice::Never,
        trace: variable("PLUGSET_TRACE").is_some_and(|value| value != "0"),
        notify: Box::new(move |notice, line| match notice {
            Notice::Trace => output::status(line),
            _ if quiet => {}
            Notice::Warning => output::say(Level::Warning, line),
            Notice::Progress => output::status(&text::printable(line)),
        }),
    })
}
