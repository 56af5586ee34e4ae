//! `plugset activate`

use std::process::ExitCode;

use clap::ValueEnum;
use plugset_manifest::Environment;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::{self, Level};
use crate::shell::entry::Entry;
use crate::shell::{Syntax, hook};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Inside a project that you have synced, kubectl and helm then get its plugins beside your own. Nothing is installed.

Examples:
  eval \"$(plugset activate bash)\"                                  In ~/.bashrc
  eval \"$(plugset activate zsh)\"                                   In ~/.zshrc
  plugset activate fish | source                                   In ~/.config/fish/config.fish
  plugset activate powershell | Out-String | Invoke-Expression     In $PROFILE
  eval \"$(plugset activate direnv)\"                                In a project's .envrc")]
pub struct Args {
    #[arg(value_enum)]
    shell: Shell,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Shell {
    Bash,
    Zsh,
    Fish,
    #[value(alias = "pwsh")]
    Powershell,
    Direnv,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let global = &context.global;
    if global.file.is_some() || global.root.is_some() {
        let message = "`activate` follows the current directory, so it takes no -f or --root";
        return Err(Failure::usage(message)
            .with_hint("`plugset env` points a shell at one set or root".to_owned()));
    }
    let script = match args.shell {
        Shell::Bash => with_program(Syntax::Sh, include_str!("../shell/activate.bash"))?,
        Shell::Zsh => with_program(Syntax::Sh, include_str!("../shell/activate.zsh"))?,
        Shell::Fish => with_program(Syntax::Fish, include_str!("../shell/activate.fish"))?,
        Shell::Powershell => {
            with_program(Syntax::Powershell, include_str!("../shell/activate.ps1"))?
        }
        Shell::Direnv => for_direnv(context),
    };
    output::print_document(context.json()?, "script", &script)?;
    Ok(ExitCode::SUCCESS)
}

/// The hook names this very program, so that nothing which a project puts on `PATH` can stand in for it.
fn with_program(syntax: Syntax, script: &str) -> Result<String, Failure> {
    let program = syntax.quote(&plugset_run::program::own()?.to_string_lossy());
    Ok(script.replace('\r', "").replace("@PLUGSET@", &program))
}

/// direnv watches the files and restores the variables by itself.
fn for_direnv(context: &Context) -> String {
    let entry = Entry::of_current_dir(&Environment::of_this_process());
    if let Some(notice) = &entry.notice {
        context.say(Level::Note, &notice.message);
    }
    let watches = entry
        .watched
        .iter()
        .map(|path| format!("watch_file {}\n", Syntax::Sh.quote(&path.to_string_lossy())));
    watches.chain([hook::exports(Syntax::Sh, &entry)]).collect()
}
