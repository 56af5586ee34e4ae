//! `plugset completions`

use std::process::ExitCode;

use clap_complete::env::Shells;
use plugset_manifest::variables::PLUGSET_COMPLETE;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  echo 'source <(plugset completions bash)' >> ~/.bashrc
  echo 'source <(plugset completions zsh)' >> ~/.zshrc
  plugset completions fish > ~/.config/fish/completions/plugset.fish")]
pub struct Args {
    #[arg(value_parser = ["bash", "zsh", "fish", "powershell", "elvish"])]
    shell: String,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let script = if args.shell == "bash" {
        include_str!("../shell/complete.bash").replace('\r', "")
    } else {
        script_of_clap(&args.shell)?
    };
    output::print_document(context.json()?, "script", &script)?;
    Ok(ExitCode::SUCCESS)
}

fn script_of_clap(shell: &str) -> Result<String, Failure> {
    let shells = Shells::builtins();
    let completer = shells
        .completer(shell)
        .ok_or_else(|| Failure::usage(format!("there are no completions for {shell}")))?;
    let mut script = Vec::new();
    completer.write_registration(
        PLUGSET_COMPLETE.name,
        "plugset",
        "plugset",
        "plugset",
        &mut script,
    )?;
    Ok(String::from_utf8_lossy(&script).into_owned())
}
