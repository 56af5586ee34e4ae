//! `plugset upgrade`

use plugset_manifest::version::{self, Range};
use plugset_sync::lock::Lock;
use plugset_sync::select;
use plugset_sync::{Upgrade, lookup};

use super::sync::Options;
use crate::context::Context;
use crate::editing;
use crate::failure::Outcome;
use crate::output::Level;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset upgrade
  plugset upgrade --latest helm:diff")]
pub struct Args {
    /// NAME or HOST:NAME [default: every plugin]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Also move the versions and ranges in the set
    #[arg(long)]
    latest: bool,
    /// Accept a Helm plugin that is signed by another key than the locked version, or by none
    #[arg(long)]
    accept_signer: bool,
    #[command(flatten)]
    options: Options,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    editing::edit_existing_and_sync(context, args.options, |engine, editor, request| {
        let mut lock = Lock::read(&editor.set().lock_path())?.unwrap_or_default();
        let labels = args
            .names
            .iter()
            .map(|name| select::find_locked(editor.set(), &lock, name))
            .collect::<Result<Vec<_>, _>>()?
            .concat();
        lock.plugins.retain(|locked| args.names.is_empty() || labels.contains(&locked.label()));
        request.upgrade = if args.names.is_empty() { Upgrade::Everything } else { Upgrade::Only(labels) };
        request.accept_signer = args.accept_signer;
        if !args.latest {
            return Ok(());
        }
        for behind in
            engine.outdated(editor.set(), &lock)?.iter().filter(|each| !version::same(&each.wanted, &each.latest))
        {
            let Some((index, entry)) = behind.entry.map(|index| (index, editor.set().entries[index].clone())) else {
                continue;
            };
            if entry.sha256.is_some() {
                context.say(
                    Level::Warning,
                    &format!(
                        "{} stays: its entry has a `sha256`, which {} would not match",
                        entry.label(),
                        behind.latest
                    ),
                );
            } else if let Some(pin) =
                entry.version.filter(|pin| Range::parse(pin.rsplit('/').next().unwrap_or(pin)).is_ok())
            {
                editor.set_version(index, &lookup::moved_pin(&pin, &behind.latest))?;
            }
        }
        Ok(())
    })
}
