//! `plugset completions`

use std::ffi::OsStr;
use std::process::ExitCode;

use clap::CommandFactory;
use clap_complete::engine::{
    ArgValueCompleter, CompletionCandidate, PathCompleter, ValueCompleter,
};
use clap_complete::env::{CompleteEnv, Shells};
use plugset_manifest::variables::PLUGSET_COMPLETE;
use plugset_manifest::{Environment, Host};
use plugset_sync::look::inventory;

use crate::cli::{Cli, Global};
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output;

/// The shell sets this when it asks for completions.
const VARIABLE: &str = PLUGSET_COMPLETE.name;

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

pub fn run(_: &Context, args: &Args) -> Outcome {
    let shells = Shells::builtins();
    let shell = shells
        .completer(&args.shell)
        .ok_or_else(|| Failure::usage(format!("there are no completions for {}", args.shell)))?;
    let mut script = Vec::new();
    shell.write_registration(VARIABLE, "plugset", "plugset", "plugset", &mut script)?;
    output::print_bytes(&script)?;
    Ok(ExitCode::SUCCESS)
}

/// If a shell is asking for completions, prints them and exits.
pub fn answer_if_asked(environment: &Environment) {
    if environment.named(VARIABLE).is_some() {
        CompleteEnv::with_factory(|| with_plugin_names(environment))
            .var(VARIABLE)
            .complete();
    }
}

/// A context that prints nothing and uses no network, with the set and root of the line being completed.
fn quiet_context(environment: &Environment) -> Context {
    let words: Vec<_> = std::env::args_os().collect();
    let value_of = |flags: &[&str]| {
        words
            .windows(2)
            .find(|pair| flags.iter().any(|flag| pair[0] == **flag))
            .map(|pair| pair[1].clone().into())
    };
    let (file, root, cache_dir) = (
        value_of(&["-f", "--file"]),
        value_of(&["--root"]),
        value_of(&["--cache-dir"]),
    );
    Context::new(
        environment.clone(),
        Global {
            file,
            root,
            cache_dir,
            offline: true,
            quiet: true,
            ..Global::default()
        },
    )
}

fn installed(environment: &Environment) -> Option<Vec<(Host, String)>> {
    let plugins = inventory::managed(&quiet_context(environment).dirs().ok()?).ok()??;
    Some(
        plugins
            .into_iter()
            .map(|each| (each.host, each.name))
            .collect(),
    )
}

fn offered(environment: &Environment) -> Option<Vec<(Host, String)>> {
    let context = quiet_context(environment);
    let set = context.set_or_default().ok()?;
    let offers = context.manager(&set).ok()?.offers(&set, None).ok()?;
    Some(
        offers
            .into_iter()
            .map(|each| (each.host, each.name))
            .collect(),
    )
}

/// Completes `HOST:NAME`, a bare name if `takes_bare_names`, or a path.
type Names = fn(&Environment) -> Option<Vec<(Host, String)>>;

fn completer(environment: &Environment, names: Names, takes_bare_names: bool) -> ArgValueCompleter {
    let environment = environment.clone();
    ArgValueCompleter::new(move |typed: &OsStr| {
        let text = typed.to_string_lossy();
        if text.starts_with(['.', '/', '~']) {
            return PathCompleter::any().complete(typed);
        }
        // A name from an index is someone else's text, and some shells do not quote what they insert.
        let plugins = names(&environment)
            .unwrap_or_default()
            .into_iter()
            .filter(|(_, name)| name.split('/').all(plugset_manifest::relpath::is_safe_name));
        let spellings = plugins.flat_map(|(host, name)| {
            [
                Some(format!("{host}:{name}")),
                (takes_bare_names && !text.is_empty()).then_some(name),
            ]
        });
        spellings
            .flatten()
            .filter(|each| each.starts_with(&*text))
            .map(CompletionCandidate::new)
            .collect()
    })
}

fn with_plugin_names(environment: &Environment) -> clap::Command {
    let completers = [
        ("remove", completer(environment, installed, true)),
        ("upgrade", completer(environment, installed, true)),
        ("run", completer(environment, installed, false)),
        ("add", completer(environment, offered, true)),
        ("info", completer(environment, offered, true)),
    ];
    let mut cli = Cli::command();
    cli.build();
    completers.into_iter().fold(cli, |cli, (name, completer)| {
        cli.mut_subcommand(name, |command| {
            command.mut_args(|arg| {
                if arg.is_positional() {
                    arg.add(completer.clone())
                } else {
                    arg
                }
            })
        })
    })
}
