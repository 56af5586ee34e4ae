//! The words of `grafana cli plugins ..`

use std::ffi::OsString;
use std::path::PathBuf;

const LONG_FLAGS: [&str; 9] = [
    "pluginsDir",
    "repo",
    "pluginUrl",
    "insecure",
    "debug",
    "config",
    "homepath",
    "configOverrides",
    "help",
];

/// Go takes a long flag with one dash as well as with two.
pub fn adapt(words: &mut [OsString]) {
    for word in words {
        let flag = word.to_str().and_then(|text| text.strip_prefix('-'));
        let name = flag.and_then(|flag| flag.split('=').next());
        if name.is_some_and(|name| LONG_FLAGS.contains(&name)) {
            *word = format!("--{}", flag.unwrap_or_default()).into();
        }
    }
}

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset grafana cli plugins install grafana-clock-panel 2.1.5
  plugset grafana cli --pluginsDir ./plugins plugins ls")]
pub struct Args {
    #[command(subcommand)]
    pub(super) program: Program,
}

#[derive(Debug, clap::Subcommand)]
pub(super) enum Program {
    /// Manage Grafana plugins
    Cli(Cli),
}

#[derive(Debug, clap::Args)]
#[command(args_override_self = true)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) group: Group,
    /// The plugins directory [default: $GF_PLUGIN_DIR, else $GF_PATHS_PLUGINS, else the server's]
    #[arg(long = "pluginsDir", global = true, value_name = "DIR")]
    pub(super) plugins_dir: Option<PathBuf>,
    /// The catalog [default: $GF_PLUGIN_REPO, else the server's, else the public one]
    #[arg(long, global = true, value_name = "URL")]
    pub(super) repo: Option<String>,
    /// Install this zip, by URL or path, not the catalog's
    #[arg(
        long = "pluginUrl",
        global = true,
        env = "GF_PLUGIN_URL",
        hide_env_values = true,
        value_name = "URL"
    )]
    pub(super) plugin_url: Option<String>,
    /// Accept any certificate
    #[arg(long, global = true, action = clap::ArgAction::Set, num_args = 0..=1, require_equals = true)]
    #[arg(
        default_value = "false",
        default_missing_value = "true",
        hide_default_value = true,
        hide_possible_values = true,
        value_name = "BOOL"
    )]
    pub(super) insecure: bool,
    /// Has no effect; -v shows more
    #[arg(long, short, global = true)]
    debug: bool,
    /// The server's grafana.ini, for its plugins directory and its catalog [default: $GF_PATHS_CONFIG]
    #[arg(long, global = true, value_name = "FILE")]
    pub(super) config: Option<PathBuf>,
    /// The directory that Grafana is installed in [default: $GF_PATHS_HOME]
    #[arg(long, global = true, value_name = "DIR")]
    pub(super) homepath: Option<PathBuf>,
    /// Settings over that file's, each as cfg:SECTION.KEY=VALUE
    #[arg(long = "configOverrides", global = true, value_name = "SETTINGS")]
    pub(super) overrides: Option<String>,
}

#[derive(Debug, clap::Subcommand)]
pub(super) enum Group {
    /// Install, list, update or uninstall Grafana plugins
    #[command(subcommand)]
    Plugins(Command),
}

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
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
