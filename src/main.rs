//! The `plugset` command: arguments and output. The work is done by the crates below it.

mod cli;
mod commands;
mod context;
mod editing;
mod failure;
mod hints;
mod hosts;
mod launcher;
mod manner;
mod output;
mod progress;
mod stock;
mod summary;
#[cfg(test)]
mod tiny_host;

use std::ffi::OsString;
use std::process::ExitCode;

use plugset_manifest::set::hide_logins;
use plugset_manifest::{Environment, text};

use crate::context::Context;
use crate::failure::Outcome;

fn main() -> ExitCode {
    hosts::register();
    let environment = Environment::of_this_process();
    let code = launcher::run_if_launched(&environment).unwrap_or_else(|| {
        commands::completions::answer_if_asked(&environment);
        run_command_line(environment, std::env::args_os().collect())
    });
    plugset_store::interrupt::pass_on();
    code
}

fn run_command_line(environment: Environment, words: Vec<OsString>) -> ExitCode {
    let arguments = stock::Arguments::new(words);
    match cli::Parsed::new(&arguments) {
        Ok(parsed) => {
            let format = parsed.cli.global.format;
            run(environment, parsed).unwrap_or_else(|failure| failure.report_as(format))
        }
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

fn run(environment: Environment, cli::Parsed { cli, words, flags }: cli::Parsed) -> Outcome {
    let context = Context {
        access: manner::access(&cli.command),
        command: words,
        ..Context::new(environment, cli.global)
    };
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
