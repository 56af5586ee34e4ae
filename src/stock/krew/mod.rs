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
  plugset krew list > backup.txt && plugset krew install < backup.txt

Use \"kubectl krew\" for \"plugset krew\" once a link to plugset called kubectl-krew is on PATH.")]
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
    List(Ignored),
    /// List the installed plugins that have a newer version
    Outdated(Ignored),
    /// Find plugins
    Search { words: Vec<String> },
    /// Show a plugin of an index
    Info {
        #[arg(value_name = "[INDEX/]NAME")]
        name: String,
    },
    /// Update every index
    Update(Ignored),
    /// Manage custom indexes
    #[command(subcommand)]
    Index(index::Command),
    /// Show the version and the directories
    Version(Ignored),
}

/// Words that Krew lets pass after a command that takes none.
#[derive(Debug, clap::Args)]
struct Ignored {
    #[arg(hide = true)]
    words: Vec<String>,
}

/// Puts Krew's forms in `words[from..]` as clap takes them.
pub(super) fn adapt(words: &mut Vec<OsString>, from: usize) {
    drop_log_flags(words, from);
    let given = words.split_off(from);
    let wants_help = given.is_empty() || given == ["index"];
    words.extend(given.into_iter().filter_map(without_truth_value));
    words.extend(wants_help.then(|| "--help".into()));
}

/// Go's flags take `--flag=true` and `--flag=false`.
fn without_truth_value(word: OsString) -> Option<OsString> {
    match word.to_str().and_then(|word| word.split_once('=')) {
        Some((flag @ ("--no-update-index" | "--enable-netrc" | "--force"), value)) => {
            match &*value.to_ascii_lowercase() {
                "true" | "t" | "1" => Some(flag.into()),
                "false" | "f" | "0" => None,
                _ => Some(word),
            }
        }
        _ => Some(word),
    }
}

/// Removes Krew's logging flags from `words[from..]`. Its `-v` takes a number, and ours does not.
fn drop_log_flags(words: &mut Vec<OsString>, from: usize) {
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
        let mut dirs = context.dirs_for(None);
        let root = dirs.host(HOST)?;
        // Krew needs only its root, so it works in a container whose user has no home directory.
        if dirs.root().is_none() && !dirs.state().is_ok_and(|state| super::is_writable(&state)) {
            dirs = dirs.with_state_dir(root.join(".plugset"));
        }
        let mut manager = context.manager_for(dirs, platform)?;
        manager.reads_clones = true;
        plugset_sync::recover_if_idle(&manager.dirs, manager.reporter);
        clones::migrate(&root)?;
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
            return Err(bad_name(given));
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

fn bad_name(given: &str) -> Failure {
    Failure::new(
        "bad-name",
        format!("`{given}` is not allowed as a plugin's name"),
    )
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
        Command::List(_) => krew.list(),
        Command::Outdated(_) => krew.outdated(),
        Command::Search { words } => krew.search(words),
        Command::Info { name } => krew.info(name),
        Command::Update(_) => krew.update(),
        Command::Index(command) => krew.index(command),
        Command::Version(_) => krew.version(),
    }
    .map(|()| ExitCode::SUCCESS)
}
