//! `plugset env`

use std::process::ExitCode;

use clap::ValueEnum;
use plugset_manifest::{Host, text};

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::{self, Level};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
With no --root or -f it follows the set in the current directory, so it does not belong in a shell profile.

Examples:
  eval \"$(plugset env --root .plugins)\"
  plugset env --shell fish | source
  plugset env --shell github >> \"$GITHUB_ENV\"")]
pub struct Args {
    /// The syntax to print
    #[arg(long, value_enum, default_value_t)]
    shell: Shell,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum Shell {
    #[default]
    #[value(aliases = ["bash", "zsh"])]
    Sh,
    Fish,
    #[value(alias = "pwsh")]
    Powershell,
    /// Lines for GitHub Actions' GITHUB_ENV file
    Github,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let dirs = context.dirs()?;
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
    let variables = dirs.variables()?;
    let variables = variables
        .iter()
        .map(|(name, value)| (*name, value.to_string_lossy()));
    if context.json()? {
        output::print_json(
            &variables
                .map(|(name, value)| (name.to_owned(), value.into()))
                .collect::<serde_json::Map<_, _>>(),
        )?;
        return Ok(ExitCode::SUCCESS);
    }
    let mut lines = String::new();
    for (name, value) in variables {
        lines += &match args.shell {
            Shell::Sh => format!("export {name}={}\n", text::shell_quote(&value)),
            Shell::Fish => format!(
                "set -gx {name} '{}'\n",
                value.replace('\\', r"\\").replace('\'', r"\'")
            ),
            Shell::Powershell => {
                // PowerShell also ends a string at a typographic single quote.
                let double = |c| {
                    std::iter::repeat_n(
                        c,
                        if matches!(c, '\'' | '\u{2018}'..='\u{201b}') {
                            2
                        } else {
                            1
                        },
                    )
                };
                format!(
                    "$env:{name} = '{}'\n",
                    value.chars().flat_map(double).collect::<String>()
                )
            }
            Shell::Github if value.contains(['\n', '\r']) => {
                return Err(Failure::new(
                    "bad-path",
                    format!("{name} holds a line break, which GITHUB_ENV cannot take"),
                ));
            }
            Shell::Github => format!("{name}={value}\n"),
        };
    }
    output::print_bytes(lines.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}
