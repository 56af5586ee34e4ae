//! `plugset add`

use std::path::Path;

use plugset_manifest::set::{Entry, Hooks, Spec};
use plugset_sync::lock::Lock;
use plugset_sync::resolve::Upgrade;
use plugset_sync::set::edit::Editor;
use plugset_sync::set::select;

use super::sync::Options;
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::Level;
use crate::{editing, slips};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
With no plugins.yaml here and no project above, the set is your own, in the configuration directory.

Examples:
  plugset add ctx ns
  plugset add kubectl:tree@0.4.3 grafana:grafana-clock-panel@^2.1
  plugset add helm:diff restish:csv
  plugset add helm:github:acme/helm-audit")]
pub struct Args {
    /// NAME, or HOST:NAME, HOST:URL, HOST:PATH or HOST:github:OWNER/REPOSITORY, each with an optional @VERSION
    #[arg(required = true, value_name = "SPEC")]
    specs: Vec<String>,
    #[command(flatten)]
    pub options: Options,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    add(context, args).map_err(|failure| slips::of_specs(failure, &args.specs))
}

fn add(context: &Context, args: &Args) -> Outcome {
    let specs = args
        .specs
        .iter()
        .map(|text| text.parse::<Spec>())
        .collect::<Result<Vec<_>, _>>()?;
    let open = || Ok(Editor::open(&context.set_path()?)?);
    editing::edit_and_sync(context, &args.options, open, |manager, editor, request| {
        let (mut typed, mut to_upgrade) = (Vec::<Entry>::new(), Vec::new());
        for spec in specs {
            let wants_latest = spec.version.as_deref() == Some("latest");
            let entry = editing::rebased(
                manager.entry_for(editor.set(), spec)?,
                Path::new("."),
                &editor.set().dir(),
            );
            if typed
                .iter()
                .any(|earlier| earlier.is_same_plugin(&entry) && *earlier != entry)
            {
                return Err(Failure::usage(format!(
                    "{} is asked for twice, in two ways",
                    entry.label()
                )));
            }
            let entry = replacing(context, editor, entry)?;
            editor.add(&entry)?;
            if wants_latest {
                to_upgrade.extend(unpin(editor, &entry)?);
            }
            let listed = editor
                .position_of(&entry)
                .map(|at| &editor.set().entries[at]);
            if listed.is_some_and(|listed| !listed.applies_to(&manager.platform)) {
                let message = format!(
                    "{} is not installed: its `platforms` leave out {}",
                    entry.label(),
                    manager.platform
                );
                context.say(Level::Warning, &message);
            }
            typed.push(entry);
        }
        if !to_upgrade.is_empty() {
            request.upgrade = Upgrade::Only(to_upgrade);
        }
        Ok(())
    })
}

/// Removes the entry that has the same plugin in another way, and gives `new` what that said of how to install.
fn replacing(context: &Context, editor: &mut Editor, new: Entry) -> Result<Entry, Failure> {
    let lock = Lock::read(&editor.set().lock_path())?.unwrap_or_default();
    let Some(at) = select::other_way_to(editor.set(), &lock, &new) else {
        return Ok(new);
    };
    let old = editor.set().entries[at].clone();
    editor.remove(at)?;
    let spec = |entry: &Entry| format!("{}:{}", entry.host, entry.target());
    context.status(&format!("{} takes the place of {}", spec(&new), spec(&old)));
    let hooks = if old.hooks == Hooks::Off {
        old.hooks
    } else {
        new.hooks
    };
    Ok(Entry {
        platforms: old.platforms,
        signed: old.signed,
        groups: old.groups,
        completion: old.completion,
        hooks,
        ..new
    })
}

/// Lets the entry follow the newest version. Gives the label that the lock has for it, if it has one.
fn unpin(editor: &mut Editor, entry: &Entry) -> Result<Option<String>, Failure> {
    let Some(at) = editor.position_of(entry) else {
        return Ok(None);
    };
    if editor.set().entries[at].version.is_some() {
        editor.set_version(at, "latest")?;
    }
    let lock = Lock::read(&editor.set().lock_path())?.unwrap_or_default();
    Ok(select::locked_for(&lock, &editor.set().entries[at]).map(|locked| locked.label()))
}
