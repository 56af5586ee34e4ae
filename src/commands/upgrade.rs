//! `plugset upgrade`

use plugset_sync::lock::Lock;
use plugset_sync::resolve::Upgrade;
use plugset_sync::set::edit::Editor;
use plugset_sync::set::select;

use super::sync::Options;
use crate::context::Context;
use crate::editing;
use crate::failure::{Failure, Outcome};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
With no names, a plugin whose source is down or has dropped it keeps its version, with a warning.

Examples:
  plugset upgrade
  plugset upgrade --latest helm:diff
  plugset upgrade kubectl:ctx@0.9.5")]
pub struct Args {
    /// NAME or HOST:NAME; with @VERSION, its entry gets that version [default: every plugin]
    #[arg(value_name = "NAME")]
    names: Vec<String>,

    /// Also move the versions and ranges in the set
    #[arg(long)]
    latest: bool,

    #[command(flatten)]
    pub options: Options,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    if args.latest
        && args
            .names
            .iter()
            .any(|name| select::version_in(name).is_some())
    {
        return Err(Failure::usage("give --latest or NAME@VERSION, not both"));
    }
    editing::edit_existing_and_sync(context, &args.options, |manager, editor, request| {
        let mut lock = Lock::read(&editor.set().lock_path())?.unwrap_or_default();
        let mut labels = Vec::new();
        for name in &args.names {
            labels.extend(select::find_locked(editor.set(), &lock, name)?);
        }
        set_typed_versions(editor, &lock, &args.names)?;
        if args.latest {
            lock.plugins
                .retain(|locked| args.names.is_empty() || labels.contains(&locked.label()));
            for moved in manager.moved_pins(
                editor.set(),
                &lock,
                !args.options.dry_run && args.names.is_empty(),
            )? {
                let entry = &editor.set().entries[moved.entry];
                if request.selection.includes(entry.host, &entry.groups) {
                    editor.set_version(moved.entry, &moved.version)?;
                }
            }
        }
        request.upgrade = if args.names.is_empty() {
            Upgrade::Everything
        } else {
            Upgrade::Only(labels)
        };
        Ok(())
    })
}

fn set_typed_versions(editor: &mut Editor, lock: &Lock, names: &[String]) -> Result<(), Failure> {
    let mut typed: Vec<(usize, String)> = Vec::new();
    for name in names {
        let Some(version) = select::version_in(name) else {
            continue;
        };
        for at in select::find_entries(editor.set(), lock, name)? {
            if typed
                .iter()
                .any(|earlier| earlier.0 == at && earlier.1 != version)
            {
                let label = editor.set().entries[at].label();
                return Err(Failure::usage(format!(
                    "{label} is asked for twice, in two ways"
                )));
            }
            editor.set_version(at, &version)?;
            typed.push((at, version.clone()));
        }
    }
    Ok(())
}
