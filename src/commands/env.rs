//! `plugset env`

use std::process::ExitCode;

use clap::ValueEnum;
use plugset_manifest::Host;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::{self, Level};
use crate::shell::Syntax;
use crate::shell::overlay::Overlay;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
With no --root or -f it follows the set in the current directory, so it does not belong in a shell profile.
`plugset activate` does.

Examples:
  eval \"$(plugset env --root .plugins)\"
  plugset env --shell fish | source
  plugset env --shell powershell | Out-String | Invoke-Expression
  plugset env --shell github >> \"$GITHUB_ENV\"
  plugset env --server --shell dotenv > grafana.env")]
pub struct Args {
    /// The syntax to print [default: sh, or on Windows powershell unless SHELL is set]
    #[arg(long, value_enum)]
    shell: Option<Shell>,
    /// Print instead what the Grafana server needs in order to load the set's plugins
    #[arg(long)]
    server: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Shell {
    #[value(aliases = ["bash", "zsh"])]
    Sh,
    Fish,
    #[value(alias = "pwsh")]
    Powershell,
    /// Lines for a batch file of cmd.exe
    Cmd,
    /// Lines for GitHub Actions' GITHUB_ENV file
    Github,
    /// NAME=VALUE lines, for systemd's EnvironmentFile and Docker's --env-file
    Dotenv,
}

type Variables = Vec<(&'static str, String)>;

pub fn run(context: &Context, args: &Args) -> Outcome {
    let variables = if args.server {
        let set = context.set()?;
        let manager = context.manager(&set)?;
        plugset_sync::recover_if_idle(&manager.dirs, manager.reporter);
        manager.server_variables(&set)?
    } else {
        for_the_shell(context)?
    };
    if context.json()? {
        let object = variables
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value.into()));
        output::print_json(&object.collect::<serde_json::Map<_, _>>())?;
    } else {
        let usual = if context.environment.is_in_powershell() {
            Shell::Powershell
        } else {
            Shell::Sh
        };
        let lines = variables
            .iter()
            .map(|(name, value)| line(args.shell.unwrap_or(usual), name, value));
        output::print_bytes(lines.collect::<Result<String, _>>()?.as_bytes())?;
    }
    Ok(ExitCode::SUCCESS)
}

fn for_the_shell(context: &Context) -> Result<Variables, Failure> {
    let (set, dirs) = context.set_and_dirs()?;
    let programs = Host::all()
        .iter()
        .map(|host| dirs.programs(*host))
        .collect::<Result<Vec<_>, _>>()?;
    for bin in programs
        .iter()
        .flatten()
        .filter(|dir| dirs.is_doubtful(dir))
    {
        let reason = "it may have come with the checkout; after `plugset sync` it goes first";
        context.say(
            Level::Warning,
            &format!("{} goes last on PATH, because {reason}", bin.display()),
        );
    }
    let variables = dirs.variables()?.into_iter();
    Ok(variables
        .map(|(name, value)| (name, value.to_string_lossy().into_owned()))
        .chain(Overlay::of_root(set.as_ref(), &dirs)?)
        .collect())
}

fn line(shell: Shell, name: &str, value: &str) -> Result<String, Failure> {
    Ok(match shell {
        Shell::Sh => Syntax::Sh.export(name, Some(value)),
        Shell::Fish => Syntax::Fish.export(name, Some(value)),
        Shell::Powershell => Syntax::Powershell.export(name, Some(value)),
        Shell::Github | Shell::Dotenv | Shell::Cmd if value.contains(['\n', '\r']) => {
            return Err(Failure::new(
                "bad-path",
                format!("{name} holds a line break, which a file such as GITHUB_ENV cannot take"),
            ));
        }
        Shell::Cmd => format!("@{}\r\n", set_in_cmd(name, value)),
        Shell::Github | Shell::Dotenv => format!("{name}={value}\n"),
    })
}

/// A value may hold quotes of its own, so each character that means something to cmd.exe is escaped by itself.
fn set_in_cmd(name: &str, value: &str) -> String {
    let mut line = format!("set {name}=");
    for character in value.chars() {
        match character {
            '%' => line.push('%'),
            '"' | '^' | '&' | '|' | '<' | '>' | '(' | ')' => line.push('^'),
            _ => {}
        }
        line.push(character);
    }
    line
}
