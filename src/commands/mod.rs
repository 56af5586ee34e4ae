//! One module for each command.

mod call;
mod env;
mod get;
mod lint;
mod new;
mod pack;
mod run;
mod run_restish;
mod schema;

use clap::Subcommand;

use crate::context::Context;
use crate::failure::Outcome;

#[derive(Debug, Subcommand)]
pub enum Command {
    Env(env::Args),
    Lint(lint::Args),
    New(new::Args),
    Pack(pack::Args),
    Schema(schema::Args),
    Run(run::Args),
    Get(get::Args),
    Call(call::Args),
}

pub fn dispatch(context: &Context, command: Command) -> Outcome {
    match command {
        Command::Env(args) => env::run(context, &args),
        Command::Lint(args) => lint::run(context, &args),
        Command::New(args) => new::run(context, &args),
        Command::Pack(args) => pack::run(context, &args),
        Command::Schema(args) => schema::run(context, &args),
        Command::Run(args) => run::run(context, &args),
        Command::Get(args) => get::run(context, &args),
        Command::Call(args) => call::run(context, &args),
    }
}
