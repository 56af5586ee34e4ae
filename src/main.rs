//! The `plugset` command: arguments and output. The work is done by the crates below it.

mod cli;
mod commands;
mod context;
mod editing;
mod failure;
mod hints;
mod launcher;
mod manner;
mod output;
mod progress;
mod stock;
mod summary;

use std::process::ExitCode;

use plugset_manifest::set::hide_logins;
use plugset_manifest::text;

use crate::context::Context;
use crate::failure::Outcome;

fn main() -> ExitCode {
    let code = launcher::run_if_launched().unwrap_or_else(run_command_line);
    plugset_store::interrupt::pass_on();
    code
}

fn run_command_line() -> ExitCode {
    commands::completions::answer_if_asked();
    let arguments = stock::Arguments::from_env();
    match cli::Parsed::from_words(&arguments.words) {
        Ok(parsed) => run(parsed).unwrap_or_else(|failure| failure.report()),
        Err(error) => {
            print_usage(&error);
            match (error.use_stderr(), arguments.is_stock) {
                (false, _) => ExitCode::SUCCESS,
                // The stock installers have no exit code for bad usage.
                (true, true) => ExitCode::FAILURE,
                (true, false) => ExitCode::from(2),
            }
        }
    }
}

fn run(cli::Parsed { cli, words, flags }: cli::Parsed) -> Outcome {
    let context = Context { access: manner::access(&cli.command), command: words, ..Context::new(cli.global) };
    hints::set_up(&context, flags);
    manner::refuse_unheeded_flags(&cli.command, &context.global)?;
    commands::dispatch(&context, cli.command)
}

/// Clap quotes the word that it does not know, which may be a URL with a password.
fn print_usage(error: &clap::Error) {
    let said = error.to_string();
    let hidden = hide_logins(&said);
    if error.use_stderr() && hidden != said {
        output::status(&text::printable(hidden.trim_end()));
    } else {
        let _ = error.print();
    }
}
