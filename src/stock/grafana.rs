//! `plugset grafana cli plugins ..`

use std::path::PathBuf;
use std::process::ExitCode;

use plugset_grafana::HOST;
use plugset_grafana::variables::GF_PLUGIN_DIR;
use plugset_manifest::set::{Entry, Set, Source, UrlKind};
use plugset_manifest::{relpath, text, version};
use plugset_sync::look::inventory::Installed;
use plugset_sync::{Event, Manager};

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::{self, Level};
use crate::stock;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset grafana cli plugins install grafana-clock-panel 2.1.5
  plugset grafana cli --pluginsDir ./plugins plugins ls")]
pub struct Args {
    #[command(subcommand)]
    program: Program,
}

#[derive(Debug, clap::Subcommand)]
enum Program {
    /// Manage Grafana plugins
    Cli(Cli),
}

#[derive(Debug, clap::Args)]
struct Cli {
    #[command(subcommand)]
    group: Group,
    /// The plugins directory [default: $GF_PLUGIN_DIR, else $GF_PATHS_PLUGINS, else Grafana's own]
    #[arg(long = "pluginsDir", global = true, value_name = "DIR")]
    plugins_dir: Option<PathBuf>,
    /// The catalog [default: $GF_PLUGIN_REPO, else the public one]
    #[arg(long, global = true, value_name = "URL")]
    repo: Option<String>,
    /// Install this zip, by URL or path, not the catalog's
    #[arg(
        long = "pluginUrl",
        global = true,
        env = "GF_PLUGIN_URL",
        hide_env_values = true,
        value_name = "URL"
    )]
    plugin_url: Option<String>,
    /// Accept any certificate
    #[arg(long, global = true)]
    insecure: bool,
    /// Has no effect; -v shows more
    #[arg(long, short, global = true)]
    debug: bool,
    /// Has no effect, as in Grafana's plugin commands; nor have --homepath and --configOverrides
    #[arg(long, global = true, aliases = ["homepath", "configOverrides"], value_name = "VALUE")]
    config: Vec<String>,
}

#[derive(Debug, clap::Subcommand)]
enum Group {
    /// Install, list, update or uninstall Grafana plugins
    #[command(subcommand)]
    Plugins(Command),
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Install a plugin and those that it depends on
    Install { id: String, version: Option<String> },
    /// List the installed plugins
    Ls,
    /// List the catalog's plugins
    ListRemote,
    /// List a plugin's versions
    ListVersions { id: String },
    /// Update a plugin
    #[command(visible_alias = "upgrade")]
    Update { id: String },
    /// Update every plugin that the catalog knows
    #[command(visible_alias = "upgrade-all")]
    UpdateAll,
    /// Uninstall a plugin
    #[command(visible_alias = "remove")]
    Uninstall { id: String },
}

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

pub fn run(context: &Context, args: &Args) -> Outcome {
    let Program::Cli(cli) = &args.program;
    let Group::Plugins(command) = &cli.group;
    let chosen = cli.plugins_dir.clone().or_else(|| {
        context
            .environment
            .path(&GF_PLUGIN_DIR)
            .filter(|_| context.global.root.is_none())
    });
    let dirs = chosen
        .into_iter()
        .fold(context.dirs_for(None), |dirs, dir| {
            dirs.with_host_dir(HOST, &dir)
        });
    let mut manager = context.manager_in(dirs)?;
    if cli.insecure {
        manager.client = context.client()?.without_verification();
    }
    let (set, installed) = (
        Set {
            catalog: cli.repo.clone(),
            ..Set::default()
        },
        stock::installed(&manager, HOST)?,
    );
    let find = |id: &str| installed.iter().find(|plugin| plugin.name == id);
    match command {
        Command::Install { id, version } => {
            // To Grafana, a leading `^` is no range.
            let version = version
                .as_ref()
                .map(|given| given.replace(' ', "").trim_start_matches('^').to_owned())
                .filter(|given| !given.is_empty());
            match (
                cli.plugin_url.as_ref().filter(|url| !url.is_empty()),
                find(id),
            ) {
                (Some(url), _) => {
                    // The package must have the version that was typed beside its URL.
                    let source = if UrlKind::of(url).is_some() {
                        Source::Url(url.clone())
                    } else {
                        Source::Path(stock::absolute(url))
                    };
                    install(
                        &manager,
                        &set,
                        vec![Entry {
                            version,
                            ..Entry::new(HOST, Some(id), source)
                        }],
                    )
                }
                (None, Some(plugin))
                    if version
                        .as_ref()
                        .is_some_and(|wanted| version::same(wanted, &plugin.version)) =>
                {
                    print_lines([format!(
                        "Plugin {id} v{} already installed.",
                        plugin.version
                    )])
                }
                (None, _) => install(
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
        Command::Update { id } => update(
            &manager,
            &set,
            &[find(id).ok_or_else(|| stock::not_installed(HOST, id))?],
            false,
        ),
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
