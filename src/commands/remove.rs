//! `plugset remove`

use std::collections::BTreeSet;

use plugset_manifest::paths::Real;
use plugset_manifest::set::{Entry, Set};
use plugset_manifest::{Host, text, version};
use plugset_sync::Error;
use plugset_sync::change::{LockUse, Request};
use plugset_sync::lock::Lock;
use plugset_sync::look::inventory::{self, Installed};
use plugset_sync::set::select;

use super::sync::Options;
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::{editing, summary};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
A plugin whose set was deleted is an orphan. It is removed by its name too, with or without a set.

Examples:
  plugset remove ctx
  plugset remove helm:diff grafana:grafana-clock-panel
  plugset remove --orphans")]
pub struct Args {
    /// NAME or HOST:NAME, as `plugset list` shows it
    #[arg(required_unless_present = "orphans", value_name = "NAME")]
    names: Vec<String>,
    /// Remove every plugin whose set is gone
    #[arg(long)]
    orphans: bool,
    #[command(flatten)]
    pub options: Options,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    context.json()?;
    let set = context.optional_set()?;
    let installed = inventory::managed(&context.dirs_for(set.as_ref()))?.unwrap_or_default();
    let orphans = installed
        .iter()
        .filter(|plugin| args.orphans && plugin.orphan);
    let (mut unowned, mut names) = (Vec::from_iter(orphans), Vec::new());
    for name in &args.names {
        match outside_the_set(set.as_ref(), &installed, name)? {
            Some(plugin) => unowned.push(plugin),
            None => names.push(name),
        }
    }
    let uninstall = unowned
        .iter()
        .map(|plugin| (plugin.host, plugin.name.clone()))
        .collect();
    if names.is_empty() {
        return remove_unowned(context, set.as_ref(), &args.options, uninstall);
    }
    editing::edit_existing_and_sync(context, &args.options, |_, editor, request| {
        request.uninstall = uninstall;
        let lock = Lock::read(&editor.set().lock_path())?.unwrap_or_default();
        let mut chosen = BTreeSet::new();
        for name in names {
            let mut found = select::find_entries(editor.set(), &lock, name)?;
            if let Some(wanted) = select::version_in(name) {
                found.retain(|at| has_version(&editor.set().entries[*at], &lock, &wanted));
            }
            if found.is_empty() {
                let hint = "leave the version out to remove the one that it has".to_owned();
                return Err(Failure::new(
                    "not-in-set",
                    format!("the set has another version than `{name}`"),
                )
                .with_hint(hint));
            }
            chosen.extend(found);
        }
        Ok(chosen
            .into_iter()
            .rev()
            .try_for_each(|index| editor.remove(index))?)
    })
}

/// The installed plugin that `name` means, if the set has none of that name. It fails if another set asks for it.
fn outside_the_set<'a>(
    set: Option<&Set>,
    installed: &'a [Installed],
    name: &str,
) -> Result<Option<&'a Installed>, Failure> {
    if let Some(set) = set {
        let lock = Lock::read(&set.lock_path())?.unwrap_or_default();
        if !matches!(
            select::find_entries(set, &lock, name),
            Err(Error::NotInSet { .. })
        ) {
            return Ok(None);
        }
    }
    let label = |plugin: &&Installed| format!("{}:{}", plugin.host, plugin.name);
    let meant: Vec<_> = installed
        .iter()
        .filter(|plugin| plugin.name == name || label(plugin) == name)
        .collect();
    let plugin = match meant.as_slice() {
        [] => return Ok(None),
        [only] => *only,
        several => {
            let options = several.iter().map(label).collect();
            return Err(Error::Ambiguous {
                name: name.to_owned(),
                options,
            }
            .into());
        }
    };
    let own = set.and_then(|set| set.path.real().ok());
    let is_indirect = plugin.locked.as_ref().is_some_and(|locked| locked.indirect);
    match plugin.sets.iter().find(|other| other.real().ok() != own) {
        Some(other) if !is_indirect => {
            let (label, other) = (label(&plugin), text::shell_word(&other.to_string_lossy()));
            let message = format!("{label} belongs to another set, {other}");
            Err(Failure::new("not-in-set", message).with_hint(format!(
                "`plugset remove {label} -f {other}` takes it out of that"
            )))
        }
        _ => Ok(plugin.orphan.then_some(plugin)),
    }
}

/// Removes plugins that no set asks for, and syncs nothing else.
fn remove_unowned(
    context: &Context,
    set: Option<&Set>,
    options: &Options,
    uninstall: Vec<(Host, String)>,
) -> Outcome {
    let manager = context.manager_in(context.dirs_for(set))?;
    let request = Request {
        lock: LockUse::Without,
        uninstall,
        is_meant_to_change: true,
        ..options.request()
    };
    let summary = manager.sync(&options.session(&manager)?, &Set::default(), &request)?;
    summary::report(context, &manager.dirs, &summary, options.dry_run)
}

fn has_version(entry: &Entry, lock: &Lock, wanted: &str) -> bool {
    entry
        .version
        .as_ref()
        .is_some_and(|written| version::same(written, wanted))
        || select::locked_for(lock, entry)
            .is_some_and(|locked| version::satisfies(wanted, &locked.version))
}
