//! `plugset env`

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::ValueEnum;
use plugset_manifest::dirs::Dirs;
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

/// Whether `bin` may have come with a checkout, and so must not hide the system's programs.
fn is_doubtful(dirs: &Dirs, bin: &Path) -> bool {
    !dirs.is_trusted() && bin.read_dir().is_ok_and(|mut entries| entries.next().is_some())
}

/// Every variable to set, with Krew's `bin` on `PATH`: first, unless it is doubtful.
pub fn variables(dirs: &Dirs) -> Result<Vec<(&'static str, OsString)>, Failure> {
    let bin = dirs.host(Host::Kubectl)?.join("bin");
    let mut path: Vec<PathBuf> =
        std::env::var_os("PATH").iter().flat_map(std::env::split_paths).filter(|dir| *dir != bin).collect();
    path.insert(if is_doubtful(dirs, &bin) { path.len() } else { 0 }, bin.clone());
    let path = std::env::join_paths(path)
        .map_err(|error| Failure::new(format!("{} cannot be put on PATH: {error}", bin.display())))?;
    Ok([dirs.variables()?, vec![("PATH", path)]].concat())
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let dirs = context.dirs()?;
    let bin = dirs.host(Host::Kubectl)?.join("bin");
    if is_doubtful(&dirs, &bin) {
        let reason = "it may have come with the checkout; after `plugset sync` it goes first";
        context.say(Level::Warning, &format!("{} goes last on PATH, because {reason}", bin.display()));
    }
    let variables = variables(&dirs)?;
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
