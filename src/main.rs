//! The `plugset` command: arguments and output. The work is done by the crates below it.

mod cli;
mod commands;
mod context;
mod failure;
mod launcher;
mod output;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    if let Some(code) = launcher::run_if_launched() {
        return code;
    }
    let cli = cli::Cli::parse();
    let context = context::Context::new(cli.global);
    commands::dispatch(&context, cli.command).unwrap_or_else(|failure| failure.report())
}
