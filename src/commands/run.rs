//! `plugset run`

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use plugset_manifest::plugin_yaml::MANIFEST_FILE;
use plugset_manifest::{Host, dirs};
use plugset_run::limits::{self, Grants, Limits};
use plugset_run::{Runner, Start, launcher, lua, process};
use plugset_store::files;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::launcher::become_launcher;
use crate::{drift, hosts, slips};

const LIMITS: &str = "Limits for Lua and Wasm plugins";

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Everything after the plugin is the plugin's, so plugset's own options go before it.

Examples:
  plugset run helm:diff upgrade web ./chart -n prod
  plugset run kubectl:ctx
  plugset run ./my-plugin --help
  plugset run --restricted --allow-read ./rendered ./their-plugin ./rendered")]
pub struct Args {
    /// HOST:NAME of an installed plugin, or the path of a plugin's directory or executable; then its arguments
    #[arg(required = true, trailing_var_arg = true, value_names = ["PLUGIN", "ARG"], num_args = 1..)]
    line: Vec<OsString>,
    /// Start the Lua plugin at a path as this host would: helm, kubectl or restish
    #[arg(long)]
    host: Option<Host>,
    /// Deny files, programs, variables and the network unless granted, and limit memory and time
    #[arg(long, help_heading = LIMITS)]
    restricted: bool,
    /// Let it read a file or directory
    #[arg(long, value_name = "PATH", requires = "restricted", help_heading = LIMITS)]
    allow_read: Vec<PathBuf>,
    /// Let it read and write a file or directory
    #[arg(long, value_name = "PATH", requires = "restricted", help_heading = LIMITS)]
    allow_write: Vec<PathBuf>,
    /// Let it send requests to a host; `*` stands for any text
    #[arg(long, value_name = "HOST[:PORT]", requires = "restricted", help_heading = LIMITS)]
    allow_net: Vec<String>,
    /// Let it start a program, which is not itself restricted
    #[arg(long, value_name = "PROGRAM", requires = "restricted", help_heading = LIMITS)]
    allow_run: Vec<String>,
    /// Let it see a variable
    #[arg(long, value_name = "NAME", requires = "restricted", help_heading = LIMITS)]
    allow_env: Vec<String>,
    /// Stop it at this much memory [default when restricted: 256MiB]
    #[arg(long, value_name = "SIZE", value_parser = limits::parse_size, help_heading = LIMITS)]
    max_memory: Option<usize>,
    /// Stop it after this long [default when restricted: 10s]
    #[arg(long, value_name = "DURATION", value_parser = limits::parse_time, help_heading = LIMITS)]
    max_time: Option<Duration>,
}

impl Args {
    fn limits(&self) -> Limits {
        let grants = self.restricted.then(|| Grants {
            read: self.allow_read.clone(),
            write: self.allow_write.clone(),
            net: self.allow_net.clone(),
            run: self.allow_run.clone(),
            env: self.allow_env.clone(),
        });
        Limits {
            grants,
            memory: self.max_memory,
            time: self.max_time,
        }
    }

    /// Hands over to the plugin. A Lua or Wasm plugin runs in this process, and only such a one can be limited.
    fn start(&self, start: Start) -> Outcome {
        match start {
            Start::Embedded(mut command) => become_launcher(command.envs(self.limits().variables()?)),
            _ if self.limits() != Limits::default() => Err(Failure::usage(
                "--restricted, --max-memory and --max-time are for Lua and Wasm plugins of Helm and kubectl",
            )
            .with_hint("this plugin was not started, because the limits could not be kept".to_owned())),
            Start::Program(mut command) => Ok(process::exec(&mut command)?.into()),
            Start::Hosted(talk) => Ok(talk()?.into()),
        }
    }
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let Some((plugin, line)) = args.line.split_first() else {
        return Err(Failure::usage("name a plugin to run"));
    };
    let path = Path::new(plugin);
    match plugin
        .to_str()
        .and_then(|text| text.split_once(':'))
        .map(|(host, name)| (host.parse(), name))
    {
        Some((Ok(_), _)) if args.host.is_some() => Err(Failure::usage(
            "--host is for a plugin that is named by path",
        )),
        Some((Ok(host), name)) => {
            let (set, dirs) = context.set_and_dirs()?;
            let drift = drift::find_among(context, set.as_ref(), &dirs, Some((host, name)));
            drift::tell(context, &drift);
            args.start(hosts::get(host).start_installed(context.surroundings(dirs), name, line)?)
        }
        _ if path.exists() => args.start(at_path(context, args.host, path, line)?),
        Some((Err(error), _)) if path.components().count() == 1 => {
            Err(Failure::usage(error.to_string()))
        }
        _ => Err(
            Failure::new("no-path", format!("{} does not exist", path.display()))
                .with_hint(slips::of_bare_name(context, &plugin.to_string_lossy())),
        ),
    }
}

fn owner_of(program: &Path) -> Option<&'static dyn Runner> {
    hosts::runners()
        .into_iter()
        .find(|host| host.owns_program(&files::name_of(program)))
}

/// The plugin that `path` means: its directory for a manifest or `main.lua`, and a directory's only program.
fn plugin_at(path: &Path) -> Result<PathBuf, Failure> {
    let mut path = dirs::absolute(path);
    if path.ends_with(MANIFEST_FILE) || path.ends_with(lua::MAIN_FILE) {
        path.pop();
    }
    if !path.is_dir() || path.join(MANIFEST_FILE).exists() {
        return Ok(path);
    }
    let mut programs = files::children(&path)?;
    programs.retain(|file| file.is_file() && owner_of(file).is_some());
    if let [only] = programs.as_slice() {
        return Ok(only.clone());
    }
    let hint = "name a Helm or Lua plugin's directory, or an executable; `plugset new --help` shows how to start one";
    Err(Failure::new(
        "no-plugin-yaml",
        format!("{} has no {MANIFEST_FILE}", path.display()),
    )
    .with_hint(hint.to_owned()))
}

fn at_path(
    context: &Context,
    host: Option<Host>,
    path: &Path,
    line: &[OsString],
) -> Result<Start, Failure> {
    let path = plugin_at(path)?;
    let around = || context.dirs().map(|dirs| context.surroundings(dirs));
    let with_arguments = |mut command: Command| {
        command.args(line);
        command
    };
    if !path.is_dir() {
        return match owner_of(&path) {
            Some(owner) => Ok(owner.start_program(around()?, &path, line)?),
            None => Ok(Start::Program(with_arguments(
                plugset_run::program::command(&context.environment, path)?,
            ))),
        };
    }
    if host.is_none() && launcher::is_lua_dir(&path)? {
        return Ok(Start::Embedded(with_arguments(launcher::command(
            &path, None,
        )?)));
    }
    let host = host
        .or_else(Host::by_default)
        .ok_or_else(|| Failure::usage("say whose plugin it is with --host"))?;
    Ok(hosts::get(host).start_directory(around()?, &path, line)?)
}
