//! One module for each command.

mod add;
mod bundle;
mod cache;
mod call;
pub mod completions;
mod doctor;
mod env;
mod exec;
mod get;
mod import;
mod info;
mod init;
mod lint;
mod list;
mod lock;
mod man;
mod new;
mod outdated;
mod pack;
mod remove;
mod rollback;
mod run;
mod run_restish;
mod schema;
mod search;
pub mod sync;
mod upgrade;
mod verify;

use clap::Subcommand;

use crate::context::Context;
use crate::failure::Outcome;
use crate::stock;

#[derive(Debug, Subcommand)]
pub enum Command {
    Sync(sync::Args),
    #[command(visible_alias = "install")]
    Add(add::Args),
    #[command(visible_alias = "uninstall")]
    Remove(remove::Args),
    Init(init::Args),
    Import(import::Args),
    Lock(lock::Args),
    Upgrade(upgrade::Args),
    Outdated(outdated::Args),
    Rollback(rollback::Args),
    List(list::Args),
    Search(search::Args),
    Info(info::Args),
    Verify(verify::Args),
    Doctor(doctor::Args),
    Env(env::Args),
    Exec(exec::Args),
    Run(run::Args),
    Get(get::Args),
    Call(call::Args),
    Bundle(bundle::Args),
    Cache(cache::Args),
    Lint(lint::Args),
    New(new::Args),
    Pack(pack::Args),
    Schema(schema::Args),
    Completions(completions::Args),
    Man(man::Args),
    Krew(stock::krew::Args),
    Helm(stock::helm::Args),
    Grafana(stock::grafana::Args),
    Restish(stock::restish::Args),
}

pub fn dispatch(context: &Context, command: Command) -> Outcome {
    match command {
        Command::Sync(args) => sync::run(context, &args),
        Command::Add(args) => add::run(context, &args),
        Command::Remove(args) => remove::run(context, &args),
        Command::Init(args) => init::run(context, &args),
        Command::Import(args) => import::run(context, &args),
        Command::Lock(args) => lock::run(context, &args),
        Command::Upgrade(args) => upgrade::run(context, &args),
        Command::Outdated(args) => outdated::run(context, &args),
        Command::Rollback(args) => rollback::run(context, &args),
        Command::List(args) => list::run(context, &args),
        Command::Search(args) => search::run(context, &args),
        Command::Info(args) => info::run(context, &args),
        Command::Verify(args) => verify::run(context, &args),
        Command::Doctor(args) => doctor::run(context, &args),
        Command::Env(args) => env::run(context, &args),
        Command::Exec(args) => exec::run(context, &args),
        Command::Run(args) => run::run(context, &args),
        Command::Get(args) => get::run(context, &args),
        Command::Call(args) => call::run(context, &args),
        Command::Bundle(args) => bundle::run(context, &args),
        Command::Cache(args) => cache::run(context, &args),
        Command::Lint(args) => lint::run(context, &args),
        Command::New(args) => new::run(context, &args),
        Command::Pack(args) => pack::run(context, &args),
        Command::Schema(args) => schema::run(context, &args),
        Command::Completions(args) => completions::run(context, &args),
        Command::Man(args) => man::run(context, &args),
        Command::Krew(args) => stock::krew::run(context, &args),
        Command::Helm(args) => stock::helm::run(context, &args),
        Command::Grafana(args) => stock::grafana::run(context, &args),
        Command::Restish(args) => stock::restish::run(context, &args),
    }
}
