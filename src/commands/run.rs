//! `plugset run`

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;

use clap::ValueEnum;
use plugset_manifest::helm::MANIFEST_FILE;
use plugset_manifest::{Host, dirs};
use plugset_run::limits::{self, Grants, Limits};
use plugset_run::{helm, kubectl, launcher, lua, process};
use plugset_store::files;

use super::run_restish;
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::launcher::become_launcher;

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
    /// Start the Lua plugin at a path as this host would
    #[arg(long, value_enum)]
    host: Option<LuaHost>,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum LuaHost {
    Helm,
    Kubectl,
    Restish,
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
        Limits { grants, memory: self.max_memory, time: self.max_time }
    }

    /// Hands over to a plugin that is a program of its own, which no limit can be put on.
    fn start_native(&self, start: impl FnOnce() -> Outcome) -> Outcome {
        if self.limits() == Limits::default() {
            return start();
        }
        Err(Failure::usage(
            "--restricted, --max-memory and --max-time are for Lua and Wasm plugins of Helm and kubectl",
        )
        .with_hint("this plugin was not started, because the limits could not be kept".to_owned()))
    }

    /// Hands over to `command`. A Lua or Wasm plugin runs in this process.
    fn start(&self, command: &mut Command, is_embedded: bool) -> Outcome {
        match is_embedded {
            true => become_launcher(command.envs(self.limits().variables()?)),
            false => self.start_native(|| Ok(ExitCode::from(process::exec(command)?))),
        }
    }
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let Some((plugin, line)) = args.line.split_first() else { return Err(Failure::usage("name a plugin to run")) };
    let path = Path::new(plugin);
    match plugin.to_str().and_then(|text| text.split_once(':')).map(|(host, name)| (host.parse(), name)) {
        Some((Ok(_), _)) if args.host.is_some() => Err(Failure::usage("--host is for a plugin that is named by path")),
        Some((Ok(host), name)) => installed(context, args, host, name, line),
        _ if path.exists() => at_path(context, args, path, line),
        Some((Err(error), _)) if path.components().count() == 1 => Err(Failure::usage(error.to_string())),
        _ => Err(Failure::new(format!("{} does not exist", path.display()))
            .with_hint("name an installed plugin as HOST:NAME, such as helm:diff".to_owned())),
    }
}

fn installed(context: &Context, args: &Args, host: Host, name: &str, line: &[OsString]) -> Outcome {
    match host {
        Host::Helm => {
            let plugin_dirs = context.dirs()?.helm_plugin_dirs();
            let plugin = helm::Plugin::find(&plugin_dirs, name)?;
            args.start(&mut plugin.command(&plugin_dirs, line)?, launcher::is_embedded(&plugin))
        }
        Host::Kubectl => {
            let dirs = context.dirs()?;
            let (executable, line) = kubectl::find(&dirs.host(host)?, name, line, dirs.root().is_none())?;
            let lua_dir = kubectl::lua_dir(&executable);
            let mut command = match &lua_dir {
                Some(dir) => launcher::command(dir, Some(host))?,
                None => Command::new(executable),
            };
            if dirs.root().is_some() {
                command.envs(super::env::variables(&dirs)?);
            }
            args.start(command.args(line), lua_dir.is_some())
        }
        Host::Restish => args.start_native(|| run_restish::installed(context, name, line)),
        Host::Grafana => Err(Failure::usage("Grafana plugins run only inside Grafana")),
    }
}

fn at_path(context: &Context, args: &Args, path: &Path, line: &[OsString]) -> Outcome {
    let mut path = dirs::absolute(path);
    if path.ends_with(MANIFEST_FILE) || path.ends_with(lua::MAIN_FILE) {
        path.pop();
    }
    if path.is_dir() && !path.join(MANIFEST_FILE).exists() {
        let is_program = |file: &PathBuf| {
            ["kubectl-", "restish-"].iter().any(|host| files::name_of(file).starts_with(host)) && file.is_file()
        };
        if let [only] = &files::children(&path)?.into_iter().filter(is_program).collect::<Vec<_>>()[..] {
            path.clone_from(only);
        }
    }
    if !path.is_dir() {
        return match path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"restish-")) {
            true => args.start_native(|| run_restish::at_path(context, &path, line)),
            false => args.start(Command::new(path).args(line), false),
        };
    }
    if !path.join(MANIFEST_FILE).exists() {
        return Err(Failure::new(format!("{} has no {MANIFEST_FILE}", path.display())).with_hint(
            "name a Helm or Lua plugin's directory, or an executable; `plugset new --help` shows how to start one"
                .to_owned(),
        ));
    }
    let plugin = helm::Plugin::read(&path)?;
    let is_embedded = launcher::is_embedded(&plugin);
    let is_lua = is_embedded && path.join(lua::MAIN_FILE).is_file() && plugin.manifest.wasm.is_none();
    match args.host {
        Some(LuaHost::Kubectl | LuaHost::Restish) if !is_lua => {
            Err(Failure::usage("only a Lua plugin's directory can serve kubectl or Restish"))
        }
        Some(LuaHost::Restish) => args.start_native(|| run_restish::at_path(context, &path, line)),
        Some(LuaHost::Kubectl) => args.start(launcher::command(&path, Some(Host::Kubectl))?.args(line), true),
        None if is_lua => args.start(launcher::command(&path, None)?.args(line), true),
        _ => args.start(&mut plugin.command(&context.dirs()?.helm_plugin_dirs(), line)?, is_embedded),
    }
}
