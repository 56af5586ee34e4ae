//! `plugset grafana cli plugins ..`

mod args;

use std::process::ExitCode;

use plugset_grafana::variables::{GF_PLUGIN_DIR, PLUGSET_GRAFANA_KEYS};
use plugset_grafana::{HOST, server};
use plugset_manifest::dirs::Dirs;
use plugset_manifest::set::{Entry, Set, Source, UrlKind};
use plugset_manifest::{Explain, relpath, text, version};
use plugset_sync::look::inventory::Installed;
use plugset_sync::{Event, Manager};

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::{self, Level};
use crate::stock;

pub use args::{Args, adapt};
use args::{Cli, Command, Group, Program};

/// Where the records go when the user has no home. Grafana looks for plugins everywhere but in `node_modules`.
const STATE_DIR: &str = ".plugset/node_modules";

fn print_lines(lines: impl IntoIterator<Item = String>) -> Result<(), Failure> {
    Ok(output::print(
        &lines
            .into_iter()
            .map(|line| format!("{}\n", text::one_line(&line)))
            .collect::<String>(),
    )?)
}

fn in_catalog(id: &str) -> Result<Entry, Failure> {
    relpath::is_safe_name(id)
        .then(|| Entry::new(HOST, Some(id), Source::Catalog))
        .ok_or_else(|| Failure::new("bad-name", format!("`{id}` is not a plugin id")))
}

/// `context`, with what the flags say of the server.
fn with_server_flags(context: &Context, cli: &Cli) -> Context {
    let flags = server::Flags {
        config: cli.config.as_deref(),
        homepath: cli.homepath.as_deref(),
        overrides: cli.overrides.as_deref().unwrap_or_default(),
    };
    let environment = flags.applied_to(&context.environment);
    for doubt in server::doubts(&environment) {
        context.say(Level::Warning, &doubt);
    }
    Context::new(environment, context.global.clone())
        .for_command(context.command.clone(), context.access)
}

fn dirs(context: &Context, cli: &Cli) -> Result<Dirs, Failure> {
    let mut dirs = context.dirs_for(None);
    let has_root = dirs.root().is_some();
    let of_variable = || {
        context
            .environment
            .path(&GF_PLUGIN_DIR)
            .filter(|_| !has_root)
    };
    if let Some(dir) = cli.plugins_dir.clone().or_else(of_variable) {
        dirs = dirs.with_host_dir(HOST, &dir);
    }
    // In Grafana's image, HOME is a directory that its user cannot write.
    if !has_root && !dirs.state().is_ok_and(|state| stock::is_writable(&state)) {
        let state = dirs.host(HOST)?.join(STATE_DIR);
        dirs = dirs.with_state_dir(state);
    }
    Ok(dirs)
}

/// The settings that a set would have.
fn settings(manager: &Manager<'_>, cli: &Cli, command: &Command) -> Set {
    let picks_a_version = matches!(
        command,
        Command::Install { .. } | Command::Update { .. } | Command::UpdateAll
    );
    let mut set = Set {
        catalog: cli.repo.clone(),
        grafana: picks_a_version
            .then(|| server::installed_version(&manager.dirs))
            .flatten(),
        ..Set::default()
    };
    let keys = manager.environment().paths(&PLUGSET_GRAFANA_KEYS);
    set.signatures.grafana_keys = keys.iter().map(stock::absolute).collect();
    set
}

/// The entry for `--pluginUrl`. The package must have the version that was typed beside it.
fn from_url(url: &str, label: &str, version: Option<String>) -> Entry {
    let source = match UrlKind::of(url) {
        Some(_) => Source::Url(url.to_owned()),
        None => Source::Path(stock::absolute(url)),
    };
    Entry {
        version,
        ..Entry::new(HOST, Some(label), source)
    }
}

/// To Grafana, a leading `^` is no range.
fn exact_version(typed: &str) -> Option<String> {
    let version = typed.replace(' ', "").trim_start_matches('^').to_owned();
    (!version.is_empty() && version != "latest").then_some(version)
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let Program::Cli(cli) = &args.program;
    let Group::Plugins(command) = &cli.group;
    let context = &with_server_flags(context, cli);
    let mut manager = context.manager_in(dirs(context, cli)?)?;
    if cli.insecure {
        manager.client = context.client()?.without_verification();
    }
    let set = settings(&manager, cli, command);
    let installed = stock::installed(&manager, HOST)?;
    let find = |id: &str| installed.iter().find(|plugin| plugin.name == id);
    let url = cli.plugin_url.as_deref().filter(|url| !url.is_empty());
    match command {
        Command::Install { id, version } => {
            let version = version.as_deref().and_then(exact_version);
            let is_wanted = |plugin: &&Installed| {
                version
                    .as_ref()
                    .is_some_and(|wanted| version::same(wanted, &plugin.version))
            };
            match (url, find(id).filter(is_wanted)) {
                (Some(url), _) => install(&manager, &set, vec![from_url(url, id, version)]),
                (None, Some(plugin)) => print_lines([format!(
                    "Plugin {id} v{} already installed.",
                    plugin.version
                )]),
                (None, None) => install(
                    &manager,
                    &set,
                    vec![Entry {
                        version,
                        ..in_catalog(id)?
                    }],
                ),
            }
        }
        Command::Ls if installed.is_empty() => {
            print_lines(["no installed plugins found".to_owned()])
        }
        Command::Ls => print_lines(
            std::iter::once("installed plugins:".to_owned()).chain(
                installed
                    .iter()
                    .map(|each| format!("{} @ {}", each.name, each.version)),
            ),
        ),
        Command::ListRemote => print_lines(
            manager
                .offers(&set, Some(HOST))?
                .iter()
                .map(|each| format!("id: {} version: {}", each.name, each.version)),
        ),
        Command::ListVersions { id } => print_lines(manager.versions(
            &set,
            &in_catalog(id)?,
            &manager.describe(&set, &in_catalog(id)?)?,
        )?),
        Command::Update { id } => {
            let plugin = find(id).ok_or_else(|| stock::not_installed(HOST, id))?;
            match url {
                Some(url) => install(&manager, &set, vec![from_url(url, id, None)]),
                None => update(&manager, &set, &[plugin], false),
            }
        }
        Command::UpdateAll => update(&manager, &set, &installed.iter().collect::<Vec<_>>(), true),
        Command::Uninstall { id } if find(id).is_none() => {
            context.say(Level::Note, &format!("{id} is not installed"));
            Ok(())
        }
        Command::Uninstall { id } => stock::uninstall(&manager, HOST, id)
            .and_then(|()| print_lines([format!("Removed {id}")])),
    }
    .map(|()| ExitCode::SUCCESS)
}

fn install(manager: &Manager<'_>, set: &Set, entries: Vec<Entry>) -> Result<(), Failure> {
    let done = stock::install(manager, set, entries)?;
    let installed = done.changes.iter().map(|change| {
        format!(
            "Installed {} v{}",
            change.name,
            change.to.as_deref().unwrap_or_default()
        )
    });
    let closing = if done.changes.is_empty() {
        "Nothing to do: already installed."
    } else {
        "Restart Grafana to load the change."
    };
    print_lines(installed.chain([closing.to_owned()]))
}

fn update(
    manager: &Manager<'_>,
    set: &Set,
    plugins: &[&Installed],
    skips_unknown: bool,
) -> Result<(), Failure> {
    let (mut entries, mut unknown) = (Vec::new(), Vec::new());
    for plugin in plugins
        .iter()
        .filter(|plugin| relpath::is_safe_name(&plugin.name))
    {
        let entry = in_catalog(&plugin.name)?;
        match manager.describe(set, &entry) {
            Ok(newest) => entries.extend(
                version::is_newer(newest.version_on(&manager.platform), &plugin.version)
                    .then_some(entry),
            ),
            Err(plugset_sync::Error::Plugin { cause, .. })
                if skips_unknown && matches!(*cause, plugset_sync::Error::NotFound { .. }) =>
            {
                unknown.push(&plugin.name)
            }
            // One plugin that this Grafana has outgrown must not hold back the others.
            Err(error) if skips_unknown && error.code() == "incompatible" => {
                manager.warn(format!("{error}, so it is left as it is"));
            }
            Err(error) => return Err(error.into()),
        }
    }
    if !unknown.is_empty() {
        let message = format!(
            "the catalog does not have {}, so that is left as it is",
            text::list_some(&unknown, 8)
        );
        manager.reporter.event(Event::Warning(&message));
    }
    match (entries.is_empty(), unknown.is_empty()) {
        (true, true) => print_lines(["Nothing to do: up to date.".to_owned()]),
        (true, false) => print_lines(["Nothing to do.".to_owned()]),
        (false, _) => install(manager, set, entries),
    }
}
