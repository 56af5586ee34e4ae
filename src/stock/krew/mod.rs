//! `plugset krew ..`, also when the binary is called `kubectl-krew`.

mod change;
mod index;
mod look;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use plugset_krew::variables::{KREW_ARCH, KREW_OS};
use plugset_krew::{HOST, clones, manifest};
use plugset_manifest::Platform;
use plugset_manifest::set::{DEFAULT_INDEX, Entry, Set, Source, is_valid_index_name};
use plugset_sync::Manager;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::Level;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset krew install ctx ns
  plugset krew list > backup.txt && plugset krew install < backup.txt")]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Install plugins by name, from a manifest, or named on stdin
    Install(change::Install),
    /// Upgrade the named plugins, or all
    Upgrade(change::Upgrade),
    /// Uninstall plugins
    #[command(visible_aliases = ["remove", "rm"])]
    Uninstall {
        #[arg(required = true)]
        names: Vec<String>,
    },
    /// List the installed plugins
    #[command(visible_alias = "ls")]
    List,
    /// List the installed plugins that have a newer version
    Outdated,
    /// Find plugins
    Search { words: Vec<String> },
    /// Show a plugin of an index
    Info {
        #[arg(value_name = "[INDEX/]NAME")]
        name: String,
    },
    /// Update every index
    Update,
    /// Manage custom indexes
    #[command(subcommand)]
    Index(index::Command),
    /// Show the version and the directories
    Version,
}

/// Removes Krew's logging flags from `words[from..]`. Its `-v` takes a number, and ours does not.
pub(super) fn drop_log_flags(words: &mut Vec<OsString>, from: usize) {
    let mut at = from;
    while let Some(word) = words
        .get(at)
        .map(|word| word.to_string_lossy().into_owned())
    {
        let is_level = |text: &str| text.trim_start_matches('=').parse::<u32>().is_ok();
        let name = word.split('=').next().unwrap_or_default();
        let length = match word.strip_prefix("--v").or(word.strip_prefix("-v")) {
            Some("")
                if words
                    .get(at + 1)
                    .is_some_and(|next| is_level(&next.to_string_lossy())) =>
            {
                2
            }
            Some(level) if is_level(level) => 1,
            _ => usize::from(
                [
                    "--logtostderr",
                    "--alsologtostderr",
                    "--skip_headers",
                    "--add_dir_header",
                    "--one_output",
                ]
                .contains(&name),
            ),
        };
        words.drain(at..at + length);
        at += usize::from(length == 0);
    }
}

/// A Krew root.
struct Krew<'a> {
    context: &'a Context,
    manager: Manager<'a>,
    root: PathBuf,
    /// A set with the root's indexes and no plugins.
    set: Set,
}

impl<'a> Krew<'a> {
    fn open(context: &'a Context) -> Result<Self, Failure> {
        let here = context.platform()?;
        let chosen = |variable| context.environment.text(&variable);
        let platform = Platform::new(
            chosen(KREW_OS).unwrap_or(&here.os),
            chosen(KREW_ARCH).unwrap_or(&here.arch),
        );
        let manager = context.manager_for(context.dirs_for(None), platform)?;
        plugset_sync::recover_if_idle(&manager.dirs, manager.reporter);
        let root = manager.dirs.host(HOST)?;
        Ok(Self {
            set: Set {
                indexes: clones::list(&root)?,
                ..Set::default()
            },
            context,
            manager,
            root,
        })
    }

    /// The indexes in use: Krew's clones, or `default` if it has none yet.
    fn indexes(&self) -> Vec<&str> {
        if self.set.indexes.is_empty() {
            vec![DEFAULT_INDEX]
        } else {
            self.set.indexes.keys().map(String::as_str).collect()
        }
    }

    fn index_url(&self, name: &str) -> String {
        plugset_krew::index_url(&self.context.environment, &self.set, name)
    }

    fn receipts(&self) -> Result<BTreeMap<String, manifest::Manifest>, Failure> {
        for (name, error) in plugset_krew::unreadable_receipts(&self.root)? {
            self.context.say(
                Level::Warning,
                &format!("{name} is left out, because its receipt cannot be read: {error}"),
            );
        }
        Ok(plugset_krew::receipts(&self.root)?)
    }

    /// The entry for `[INDEX/]NAME`.
    fn entry(&self, given: &str) -> Result<Entry, Failure> {
        let (index, name) = given.split_once('/').unwrap_or((DEFAULT_INDEX, given));
        if !manifest::is_valid_name(name) || !is_valid_index_name(index) {
            return Err(Failure::new(
                "bad-name",
                format!("`{given}` is not a valid plugin name"),
            ));
        }
        if !self.indexes().contains(&index) {
            let known = self.indexes().join(", ");
            return Err(Failure::new(
                "unknown-index",
                format!("`{given}` needs the index `{index}`, and this root has only {known}"),
            )
            .with_hint(
                "name the plugin as INDEX/NAME; `plugset krew index list` shows the indexes"
                    .to_owned(),
            ));
        }
        Ok(Entry::new(
            HOST,
            Some(name),
            Source::Index {
                index: index.to_owned(),
            },
        ))
    }
}

/// `NAME` in the default index, else `INDEX/NAME`.
fn display_name(name: &str, index: &str) -> String {
    if index == DEFAULT_INDEX {
        name.to_owned()
    } else {
        format!("{index}/{name}")
    }
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let mut krew = Krew::open(context)?;
    match &args.command {
        Command::Install(install) => return krew.install(install),
        Command::Upgrade(upgrade) => krew.upgrade(upgrade),
        Command::Uninstall { names } => krew.uninstall(names),
        Command::List => krew.list(),
        Command::Outdated => krew.outdated(),
        Command::Search { words } => krew.search(words),
        Command::Info { name } => krew.info(name),
        Command::Update => krew.update(),
        Command::Index(command) => krew.index(command),
        Command::Version => krew.version(),
    }
    .map(|()| ExitCode::SUCCESS)
}
