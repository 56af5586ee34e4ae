//! The flags that every command takes.

use std::path::PathBuf;

use clap::{Args, ColorChoice, CommandFactory, FromArgMatches, Parser, ValueEnum};
use plugset_manifest::Platform;
use plugset_store::place::LinkMode;

use crate::commands::Command;
use crate::stock::Arguments;

/// One file, one lock, one command for the plugins of kubectl, Helm, Restish and Grafana
#[derive(Debug, Parser)]
#[command(name = "plugset", bin_name = "plugset", version, max_term_width = 110, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

/// A command line, and what clap knows of the command that it names.
pub struct Parsed {
    pub cli: Cli,
    /// Such as `upgrade`, or `helm plugin install`.
    pub words: String,
    /// The long flags that the command takes.
    pub flags: Vec<String>,
}

impl Parsed {
    pub fn new(arguments: &Arguments) -> Result<Self, clap::Error> {
        let mut whole = Cli::command();
        if arguments.is_krew_plugin {
            whole = whole.bin_name("kubectl");
        }
        // Clap copies each global flag into each command, which is a third of the time to start. Only help and
        // errors need the other commands.
        let named = arguments
            .words
            .get(arguments.command_at)
            .and_then(|word| whole.find_subcommand(word));
        let alone = Global::augment_args(clap::Command::new("plugset"));
        named
            .and_then(|command| Self::with(alone.subcommand(command.clone()), arguments).ok())
            .map_or_else(|| Self::with(whole, arguments), Ok)
    }

    fn with(mut whole: clap::Command, arguments: &Arguments) -> Result<Self, clap::Error> {
        let mut matches = whole.try_get_matches_from_mut(&arguments.words)?;
        let (mut names, mut command, mut matched) = (Vec::new(), &whole, &matches);
        while let Some((name, inner)) = matched.subcommand() {
            names.push(name);
            (command, matched) = (command.find_subcommand(name).unwrap_or(command), inner);
        }
        let flags = command
            .get_arguments()
            .filter_map(|each| each.get_long().map(str::to_owned))
            .collect();
        let words = names.join(" ");
        Ok(Self {
            cli: Cli::from_arg_matches_mut(&mut matches)?,
            words,
            flags,
        })
    }
}

const EXAMPLES: &str = "\
Examples:
  plugset add kubectl:ctx     Add a plugin to the set and install it
  plugset sync --locked       Install exactly what plugins.lock says
  plugset import              Write a set from the plugins that are installed now";

#[derive(Clone, Debug, Default, Args)]
#[command(next_help_heading = "Global options", next_display_order = 100)]
pub struct Global {
    /// The set [default: $PLUGSET_FILE, else ./plugins.yaml, else a project's above it, else your own]
    #[arg(short, long, global = true, value_name = "FILE")]
    pub file: Option<PathBuf>,
    /// Use your own set, in the configuration directory, wherever you are
    #[arg(long, global = true)]
    pub user: bool,
    /// Keep everything but the cache under DIR, not in each host's own directory
    #[arg(long, global = true, value_name = "DIR")]
    pub root: Option<PathBuf>,
    /// The cache [default: $PLUGSET_CACHE_DIR, else the platform's cache directory]
    #[arg(long, global = true, value_name = "DIR")]
    pub cache_dir: Option<PathBuf>,
    /// Act for another platform; `bundle` takes several
    #[arg(long, global = true, value_name = "OS/ARCH", value_delimiter = ',')]
    pub platform: Vec<Platform>,
    /// A build of plugset for Lua and Wasm plugins to run on, such as one for --platform [default: this one]
    #[arg(long, global = true, value_name = "FILE")]
    pub runtime: Vec<PathBuf>,
    /// Use only the cache and local files
    #[arg(long, global = true)]
    pub offline: bool,
    /// How files come from the cache: clone, hardlink or copy; each falls back to the next
    #[arg(
        long,
        global = true,
        value_name = "MODE",
        env = "PLUGSET_LINK_MODE",
        hide_env_values = true
    )]
    pub link_mode: Option<LinkMode>,
    /// The form of the output; `lint` also has sarif and github, `list` cyclonedx, and `lock` and `upgrade` markdown
    #[arg(
        long,
        global = true,
        value_enum,
        default_value_t,
        hide_possible_values = true,
        value_name = "text|json"
    )]
    pub format: Format,
    /// Print only data and errors
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Print more detail
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    pub verbose: u8,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", default_value_t)]
    pub color: ColorChoice,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Sarif,
    Github,
    Cyclonedx,
    Markdown,
}
