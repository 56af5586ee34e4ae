//! Answers a shell that asks for completions. It uses no network, and starts no program of a set.

use std::ffi::OsStr;

use clap::{Arg, Command, CommandFactory};
use clap_complete::engine::{
    ArgValueCompleter, CompletionCandidate, PathCompleter, ValueCompleter,
};
use clap_complete::env::CompleteEnv;
use plugset_manifest::variables::PLUGSET_COMPLETE;
use plugset_manifest::{Environment, Host, Platform, relpath};
use plugset_sync::lock::Lock;
use plugset_sync::look::inventory;

use crate::cli::{Cli, Global};
use crate::context::Context;

/// If a shell is asking for completions, prints them and exits.
pub fn answer_if_asked(environment: &Environment) {
    if environment.named(PLUGSET_COMPLETE.name).is_some() {
        let factory = || {
            let mut cli = Cli::command();
            cli.build();
            with_completers(cli, environment, &[])
        };
        CompleteEnv::with_factory(factory)
            .var(PLUGSET_COMPLETE.name)
            .complete();
    }
}

/// Where the names of plugins come from.
#[derive(Clone, Copy)]
enum Names {
    Installed,
    /// Those that are locked, and those that are installed.
    Known,
    Offered,
}

/// What an argument takes.
#[derive(Clone, Copy)]
enum Value {
    /// `HOST:NAME`, a bare name or a path.
    Spec(Names),
    /// `HOST:NAME` or a path.
    Runnable,
    /// A bare name, on the command line of this host's installer.
    NameOf(Host, Names),
    Host,
    GroupOrHost,
    Platform,
}

impl Value {
    /// `path` has the words of the command.
    fn of(path: &[&str], arg: &Arg) -> Option<Self> {
        match arg.get_id().as_str() {
            "platform" => return Some(Self::Platform),
            "host" => return Some(Self::Host),
            "only" | "except" => return Some(Self::GroupOrHost),
            "version" => return None,
            _ if !arg.is_positional() => return None,
            _ => {}
        }
        match path {
            ["remove" | "upgrade" | "lock"] => Some(Self::Spec(Names::Known)),
            ["add" | "info" | "search"] => Some(Self::Spec(Names::Offered)),
            ["run"] => Some(Self::Runnable),
            [_, "index", ..] => None,
            [tool, .., "install" | "info" | "search" | "list-versions"] => {
                Some(Self::NameOf(tool.parse().ok()?, Names::Offered))
            }
            [tool, .., "uninstall" | "remove" | "upgrade" | "update"] => {
                Some(Self::NameOf(tool.parse().ok()?, Names::Installed))
            }
            _ => None,
        }
    }

    fn candidates(self, context: &Context, typed: &str) -> Vec<String> {
        let hosts = Host::all().iter().map(ToString::to_string);
        let label = |(host, name): &(Host, String)| format!("{host}:{name}");
        match self {
            Self::Spec(names) => {
                let spellings = |plugin: (Host, String)| {
                    [
                        Some(label(&plugin)),
                        (!typed.is_empty()).then_some(plugin.1),
                    ]
                };
                let plugins = names.find(context);
                // With no index in the cache, a host may have no names to offer yet.
                let is_bare = |host: &String| {
                    matches!(names, Names::Offered)
                        && plugins.iter().all(|(each, _)| each.as_str() != host)
                };
                let bare: Vec<_> = hosts
                    .filter(is_bare)
                    .map(|host| format!("{host}:"))
                    .collect();
                plugins
                    .into_iter()
                    .flat_map(spellings)
                    .flatten()
                    .chain(bare)
                    .collect()
            }
            Self::Runnable => Names::Installed.find(context).iter().map(label).collect(),
            Self::NameOf(host, names) => {
                let plugins = names.find(context).into_iter();
                plugins
                    .filter(|(each, _)| *each == host)
                    .map(|(_, name)| name)
                    .collect()
            }
            Self::Host => hosts.collect(),
            Self::GroupOrHost => {
                let set = context.set_or_default().unwrap_or_default();
                set.groups()
                    .into_iter()
                    .map(str::to_owned)
                    .chain(hosts)
                    .collect()
            }
            Self::Platform => platforms(typed),
        }
    }
}

/// The usual platforms, and the rare ones only if no usual one fits.
fn platforms(typed: &str) -> Vec<String> {
    let pairs = |systems: &[&str], architectures: &[&str]| -> Vec<String> {
        let all = systems
            .iter()
            .flat_map(|os| architectures.iter().map(move |arch| format!("{os}/{arch}")));
        all.filter(|each| each.starts_with(typed)).collect()
    };
    Some(pairs(&["linux", "darwin", "windows"], &["amd64", "arm64"]))
        .filter(|usual| !usual.is_empty())
        .unwrap_or_else(|| pairs(&Platform::SYSTEMS, &Platform::ARCHITECTURES))
}

impl Names {
    fn find(self, context: &Context) -> Vec<(Host, String)> {
        let mut plugins = match self {
            Self::Installed => installed(context).unwrap_or_default(),
            Self::Known => [installed(context), locked(context)]
                .into_iter()
                .flatten()
                .flatten()
                .collect(),
            Self::Offered => offered(context).unwrap_or_default(),
        };
        // A name from an index is someone else's text, and some shells do not quote what they insert.
        plugins.retain(|(_, name)| name.split('/').all(relpath::is_safe_name));
        plugins
    }
}

fn installed(context: &Context) -> Option<Vec<(Host, String)>> {
    let plugins = inventory::managed(&context.dirs().ok()?).ok()??;
    Some(
        plugins
            .into_iter()
            .map(|each| (each.host, each.name))
            .collect(),
    )
}

fn locked(context: &Context) -> Option<Vec<(Host, String)>> {
    let lock = Lock::read(&context.optional_set().ok()??.lock_path()).ok()??;
    Some(
        lock.plugins
            .into_iter()
            .map(|each| (each.host, each.name))
            .collect(),
    )
}

fn offered(context: &Context) -> Option<Vec<(Host, String)>> {
    let set = context.set_or_default().ok()?;
    let offers = context.manager(&set).ok()?.offers(&set, None).ok()?;
    Some(
        offers
            .into_iter()
            .map(|each| (each.host, each.name))
            .collect(),
    )
}

/// A context that prints nothing and uses no network, with the set and root of the line being completed.
fn quiet_context(environment: &Environment) -> Context {
    let words: Vec<_> = std::env::args_os().collect();
    let value_of = |flags: &[&str]| {
        let pair = words
            .windows(2)
            .find(|pair| flags.iter().any(|flag| pair[0] == **flag));
        pair.map(|pair| pair[1].clone().into())
    };
    let global = Global {
        file: value_of(&["-f", "--file"]),
        root: value_of(&["--root"]),
        cache_dir: value_of(&["--cache-dir"]),
        user: words.iter().any(|word| word == "--user"),
        offline: true,
        quiet: true,
        ..Global::default()
    };
    Context::new(environment.clone(), global)
}

fn completer(environment: &Environment, value: Value) -> ArgValueCompleter {
    let environment = environment.clone();
    ArgValueCompleter::new(move |typed: &OsStr| {
        let text = typed.to_string_lossy();
        if text.starts_with(['.', '/', '~']) {
            return PathCompleter::any().complete(typed);
        }
        let mut seen = std::collections::HashSet::new();
        let mut candidates = value.candidates(&quiet_context(&environment), &text);
        candidates.retain(|each| each.starts_with(&*text) && seen.insert(each.clone()));
        candidates
            .into_iter()
            .map(CompletionCandidate::new)
            .collect()
    })
}

fn with_completers(command: Command, environment: &Environment, path: &[&str]) -> Command {
    let command = command.mut_args(|arg| match Value::of(path, &arg) {
        Some(value) => arg.add(completer(environment, value)),
        None => arg,
    });
    command.mut_subcommands(|inner| {
        let name = inner.get_name().to_owned();
        with_completers(inner, environment, &[path, &[&name]].concat())
    })
}
