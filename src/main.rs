//! The `plugset` command: arguments and output. The work is done by the crates below it.

mod cli;
mod commands;
mod context;
mod editing;
mod failure;
mod launcher;
mod output;
mod progress;
mod stock;
mod summary;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    if let Some(code) = launcher::run_if_launched() {
        return code;
    }
    commands::completions::answer_if_asked();
    let arguments = stock::Arguments::from_env();
    let cli = match cli::Cli::try_parse_from(&arguments.words) {
        Ok(cli) => cli,
        Err(error) => {
            let _ = error.print();
            // The stock installers have no exit code for bad usage.
            return ExitCode::from(if !error.use_stderr() {
                0
            } else if arguments.is_stock {
                1
            } else {
                2
            });
        }
    };
    let context = context::Context::new(cli.global);
    commands::dispatch(&context, cli.command).unwrap_or_else(|failure| failure.report())
}
