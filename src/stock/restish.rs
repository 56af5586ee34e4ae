//! `plugset restish plugin ..`

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use plugset_manifest::paths::Real;
use plugset_manifest::set::{Entry, Set, Source, Spec, UrlKind, strip_credentials};
use plugset_manifest::{Environment, dirs, text};
use plugset_restish_host::HOST;
use plugset_restish_host::client::{read_commands, read_manifest};
use plugset_store::files;
use plugset_sync::Manager;
use serde::Serialize;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::{self, Level};
use crate::stock;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset restish plugin install rest-sh/restish csv --yes
  plugset restish plugin list -o json")]
pub struct Args {
    #[command(subcommand)]
    group: Group,
    /// Restish's configuration file; the plugins are beside it
    #[arg(long, global = true, value_name = "FILE")]
    rsh_config: Option<PathBuf>,
}

#[derive(Debug, clap::Subcommand)]
enum Group {
    /// Install, list or remove Restish plugins
    #[command(subcommand)]
    Plugin(Command),
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Install a plugin
    Install {
        /// OWNER/REPOSITORY, a URL, a file, or a program on PATH
        source: String,
        /// The plugin's name, after OWNER/REPOSITORY
        name: Option<String>,
        /// Trust the plugin without asking
        #[arg(long, short)]
        yes: bool,
    },
    /// List the installed plugins
    List {
        #[arg(short = 'o', long, value_parser = ["json"])]
        rsh_output_format: Option<String>,
    },
    /// Remove a plugin
    Remove { name: String },
}

impl Args {
    pub fn is_list(&self) -> bool {
        matches!(self.group, Group::Plugin(Command::List { .. }))
    }
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let Group::Plugin(command) = &args.group;
    let beside = |file: &PathBuf| {
        file.real()
            .unwrap_or_else(|_| dirs::absolute(file))
            .with_file_name("plugins")
    };
    let manager = context.manager_in(
        args.rsh_config
            .iter()
            .fold(context.dirs_for(None), |dirs, file| {
                dirs.with_host_dir(HOST, &beside(file))
            }),
    )?;
    match command {
        Command::Install { source, name, yes } => install(
            &manager,
            entry(&context.environment, source, name.as_deref())?,
            *yes,
        ),
        Command::List { rsh_output_format } => list(
            context,
            &manager,
            rsh_output_format.is_some() || context.json()?,
        ),
        Command::Remove { name } => {
            let installed = stock::installed(&manager, HOST)?;
            let by_file = installed
                .iter()
                .find(|plugin| files::name_of(&plugin.path) == *name);
            stock::uninstall(&manager, HOST, by_file.map_or(name, |plugin| &plugin.name))?;
            Ok(output::print(&format!(
                "Removed plugin {}\n",
                text::one_line(name)
            ))?)
        }
    }
    .map(|()| ExitCode::SUCCESS)
}

fn entry(environment: &Environment, source: &str, name: Option<&str>) -> Result<Entry, Failure> {
    let source = match name {
        Some(name) => {
            return Ok(Entry::from_spec(Spec {
                host: Some(HOST),
                target: format!("github:{source}/{name}"),
                version: None,
            })?);
        }
        None if Path::new(source).exists() => Source::Path(stock::absolute(source)),
        None if UrlKind::of(source).is_some() => Source::Url(source.to_owned()),
        None => Source::Path(stock::absolute(
            files::which(environment, source).ok_or_else(|| {
                Failure::new(
                    "no-path",
                    format!("`{source}` is not a file, a URL or a program on PATH"),
                )
            })?,
        )),
    };
    Ok(Entry::new(HOST, None, source))
}

fn install(manager: &Manager<'_>, entry: Entry, is_trusted: bool) -> Result<(), Failure> {
    if !is_trusted {
        write!(
            std::io::stderr(),
            "Trust {}? It is run once to read its manifest. [y/N] ",
            text::one_line(&strip_credentials(&entry.target()))
        )?;
        let mut answer = String::new();
        std::io::stdin().read_line(&mut answer)?;
        if !matches!(answer.trim().to_lowercase().as_str(), "y" | "yes") {
            output::status("");
            return Err(Failure::new(
                "not-trusted",
                "the plugin was not trusted, and nothing was installed",
            )
            .with_hint("pass --yes in a script".to_owned()));
        }
    }
    let done = stock::install(manager, &Set::default(), vec![entry])?;
    let line = done
        .changes
        .first()
        .map_or("The plugin is already installed".to_owned(), |change| {
            format!("Installed plugin restish-{}", change.name)
        });
    Ok(output::print(&format!("{}\n", text::one_line(&line)))?)
}

#[derive(Serialize)]
struct Listed {
    name: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    version: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    description: String,
    path: String,
    capabilities: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    commands: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    formatters: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    loaders: Vec<String>,
}

impl Listed {
    fn ask(
        environment: &Environment,
        path: &Path,
    ) -> Result<Self, plugset_restish_host::client::Error> {
        let manifest = read_manifest(path)?;
        let has_commands = manifest.hooks.iter().any(|hook| hook == "command");
        Ok(Self {
            commands: if has_commands {
                read_commands(environment, path)?
                    .commands
                    .into_iter()
                    .map(|command| command.name)
                    .collect()
            } else {
                Vec::new()
            },
            name: manifest.name,
            version: manifest.version,
            description: manifest.description,
            path: path.to_string_lossy().into_owned(),
            capabilities: manifest.hooks,
            formatters: manifest.formatter_names,
            loaders: manifest.loader_content_types,
        })
    }

    fn lines(&self) -> Vec<String> {
        let detailed = [("formatter", &self.formatters), ("loader", &self.loaders)]
            .into_iter()
            .filter(|(_, names)| !names.is_empty());
        let capabilities: Vec<_> = self
            .capabilities
            .iter()
            .cloned()
            .chain(detailed.map(|(hook, names)| format!("{hook}({})", names.join(","))))
            .collect();
        let lists = [
            ("commands", &self.commands),
            ("formatters", &self.formatters),
            ("loaders", &self.loaders),
        ];
        let mut lines = vec![format!(
            "{:20} {:10} capabilities: {}",
            self.name,
            self.version,
            capabilities.join(", ")
        )];
        lines.extend(
            lists
                .iter()
                .filter(|(_, names)| !names.is_empty())
                .map(|(label, names)| format!("  {label}: {}", names.join(", "))),
        );
        lines.extend((!self.description.is_empty()).then(|| format!("  {}", self.description)));
        lines
    }
}

fn list(context: &Context, manager: &Manager<'_>, json: bool) -> Result<(), Failure> {
    let installed = stock::installed(manager, HOST)?;
    let listed: Vec<_> = installed
        .iter()
        .flat_map(|plugin| {
            Listed::ask(&context.environment, &plugin.path)
                .map_err(|error| context.say(Level::Warning, &error.to_string()))
        })
        .collect();
    if json {
        return Ok(output::print_json(&listed)?);
    }
    let lines: String = listed
        .iter()
        .flat_map(Listed::lines)
        .map(|line| format!("{}\n", text::one_line(&line)))
        .collect();
    Ok(output::print(if listed.is_empty() {
        "No plugins found.\n"
    } else {
        &lines
    })?)
}
