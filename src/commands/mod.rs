//! One module for each command.

mod activate;
mod add;
mod bundle;
mod cache;
mod call;
mod completions;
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
mod schema;
mod search;
pub mod sync;
mod upgrade;
mod verify;

use clap::Subcommand;

use crate::context::Context;
use crate::failure::Outcome;
use crate::stock;

// Only the chosen command's arguments are built, which shortens every start.
#[derive(Debug, Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Make the hosts match the set, and write the lock if needed
    Sync(sync::Args),
    /// Add plugins to the set, and install them
    #[command(visible_alias = "install")]
    Add(add::Args),
    /// Take plugins out of the set, and uninstall them
    #[command(visible_alias = "uninstall")]
    Remove(remove::Args),
    /// Start a set, and install a file's plugins with --plugins
    Init(init::Args),
    /// Write a set and its lock from the plugins that are installed now
    Import(import::Args),
    /// Resolve the set and write the lock, installing nothing
    Lock(lock::Args),
    /// Move plugins to the newest versions that the set allows, and install them
    Upgrade(upgrade::Args),
    /// Show the locked plugins that have newer versions
    Outdated(outdated::Args),
    /// Return the hosts and the lock to the state before the last change
    Rollback(rollback::Args),
    /// Show the plugins that plugset has installed
    List(list::Args),
    /// Search the Krew indexes and the Grafana catalog
    Search(search::Args),
    /// Show what a plugin is, and what would be downloaded for it
    Info(info::Args),
    /// Check every installed file against its digest
    Verify(verify::Args),
    /// Explain why a host will not see or load a plugin, whoever installed it
    Doctor(doctor::Args),
    /// Print the variables that point the hosts at a root
    Env(env::Args),
    /// Run a command with the hosts pointed at a root
    Exec(exec::Args),
    /// Print the script that makes a shell use each project's plugins inside its directory
    Activate(activate::Args),
    /// Run a plugin without its host
    Run(run::Args),
    /// Fetch a URL through the Helm downloader plugin that claims its scheme
    Get(get::Args),
    /// Send an HTTP request through the installed Restish plugins
    Call(call::Args),
    /// Write the set, its lock and every artifact as one file, for a machine with no network
    Bundle(bundle::Args),
    /// Show or empty the cache
    Cache(cache::Args),
    /// Check manifests, plugin directories, archives and sets
    ///
    /// An error means that the host refuses the plugin, or cannot install or start it. A warning means that it
    /// works, but breaks the published schema, a catalog rule, or one major version of the host. A manifest named
    /// as a file is judged alone; a directory or archive is judged with its files.
    Lint(lint::Args),
    /// Start a plugin that works as it stands
    New(new::Args),
    /// Lint a plugin, then write its release files, the same bytes every time
    ///
    /// Files in DIR/platforms/OS-ARCH go only into that platform's archive, over the others. Hidden files are left out.
    Pack(pack::Args),
    /// Print the JSON Schema of plugins.yaml, for editors
    Schema(schema::Args),
    /// Print the script that makes a shell complete commands, flags and plugin names
    Completions(completions::Args),
    /// Print the manual page, or write one for every command
    Man(man::Args),
    /// Krew's command line
    Krew(stock::krew::Args),
    /// Helm's plugin command line
    Helm(stock::helm::Args),
    /// Grafana's plugin command line
    Grafana(stock::grafana::Args),
    /// Restish's plugin command line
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
        Command::Activate(args) => activate::run(context, &args),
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
