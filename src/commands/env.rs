//! `plugset env`

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;
use plugset_manifest::dirs::Dirs;
use plugset_manifest::{Host, text};

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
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

/// Every variable to set, with Krew's `bin` first on `PATH`.
pub fn variables(dirs: &Dirs) -> Result<Vec<(&'static str, OsString)>, Failure> {
    let bin = dirs.host(Host::Kubectl)?.join("bin");
    let inherited: Vec<PathBuf> =
        std::env::var_os("PATH").iter().flat_map(std::env::split_paths).filter(|dir| *dir != bin).collect();
    let path = std::env::join_paths(std::iter::once(&bin).chain(&inherited))
        .map_err(|error| Failure::new(format!("{} cannot be put on PATH: {error}", bin.display())))?;
    Ok([dirs.variables()?, vec![("PATH", path)]].concat())
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let variables = variables(&context.dirs()?)?;
    let variables = variables.iter().map(|(name, value)| (*name, value.to_string_lossy()));
    if context.json()? {
        output::print_json(
            &variables.map(|(name, value)| (name.to_owned(), value.into())).collect::<serde_json::Map<_, _>>(),
        )?;
        return Ok(ExitCode::SUCCESS);
    }
    let mut lines = String::new();
    for (name, value) in variables {
        lines += &match args.shell {
            Shell::Sh => format!("export {name}={}\n", text::shell_quote(&value)),
            Shell::Fish => format!("set -gx {name} '{}'\n", value.replace('\\', r"\\").replace('\'', r"\'")),
            Shell::Powershell => {
                // PowerShell also ends a string at a typographic single quote.
                let double =
                    |c| std::iter::repeat_n(c, if matches!(c, '\'' | '\u{2018}'..='\u{201b}') { 2 } else { 1 });
                format!("$env:{name} = '{}'\n", value.chars().flat_map(double).collect::<String>())
            }
            Shell::Github if value.contains(['\n', '\r']) => {
                return Err(Failure::new(format!("{name} holds a line break, which GITHUB_ENV cannot take")));
            }
            Shell::Github => format!("{name}={value}\n"),
        };
    }
    output::print_bytes(lines.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}
