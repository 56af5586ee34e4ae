//! The `plugset` command: arguments and output. The work is done by the crates below it.

mod choice;
mod cli;
mod commands;
mod complete;
mod context;
mod drift;
mod editing;
mod failure;
mod hints;
mod hosts;
mod launcher;
mod manner;
mod moves;
mod output;
mod progress;
mod shell;
mod slips;
mod stock;
mod summary;
mod table;
#[cfg(test)]
mod tiny_host;

use std::ffi::OsString;
use std::process::ExitCode;

use plugset_manifest::set::hide_logins;
use plugset_manifest::{Environment, text};

use crate::context::Context;
use crate::failure::{Failure, Outcome};

/// musl's own allocator is slow, above all on several threads.
#[cfg(target_env = "musl")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    hosts::register();
    let environment = Environment::of_this_process();
    let code = launcher::run_if_launched(&environment)
        .or_else(|| shell::hook::answer_if_asked(&environment))
        .unwrap_or_else(|| {
            complete::answer_if_asked(&environment);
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
            if error.use_stderr() {
                advise(&arguments, &error);
            }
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
    let context =
        Context::new(environment, cli.global).for_command(words, manner::access(&cli.command));
    hints::set_up(&context, flags);
    manner::refuse_unheeded_flags(&cli.command, &context.global)?;
    if context.global.user && context.environment.config_dir().is_none() {
        let message = "there is no configuration directory, because HOME is not set";
        return Err(Failure::new("no-home", message));
    }
    let outcome = commands::dispatch(&context, cli.command);
    if context.access == manner::Access::Changes {
        shell::entry::refresh(&context.environment);
    }
    outcome
}

/// Adds what clap cannot: what the user probably meant, and the failure as JSON if that was asked for.
fn advise(arguments: &stock::Arguments, error: &clap::Error) {
    let words: Vec<_> = arguments
        .words
        .iter()
        .skip(1)
        .map(|word| word.to_string_lossy())
        .collect();
    let words: Vec<&str> = words
        .iter()
        .map(|word| &**word)
        .take_while(|word| *word != "--")
        .collect();
    let hint = slips::of_command_line(&words, arguments.command_at - 1);
    if let Some(hint) = &hint {
        output::say(output::Level::Hint, hint);
    }
    if words.contains(&"--format=json") || words.windows(2).any(|pair| pair == ["--format", "json"])
    {
        let said = error.to_string();
        let message = said
            .split("\n\n")
            .next()
            .unwrap_or_default()
            .trim_start_matches("error: ");
        Failure::usage(message).with_hint(hint).print_json();
    }
}

/// Clap quotes the word that it does not know, which may be a URL with a password.
fn print_usage(error: &clap::Error) {
    let said = error.to_string();
    let hidden = hide_logins(&said);
    if !error.use_stderr() {
        let _ = error.print();
    } else if hidden == said {
        output::status(error.render().ansi().to_string().trim_end());
    } else {
        output::status(&text::printable(hidden.trim_end()));
    }
}
