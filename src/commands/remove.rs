//! `plugset remove`

use std::collections::BTreeSet;

use plugset_manifest::set::Entry;
use plugset_manifest::version;
use plugset_sync::lock::Lock;
use plugset_sync::set::select;

use super::sync::Options;
use crate::context::Context;
use crate::editing;
use crate::failure::{Failure, Outcome};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset remove ctx
  plugset remove helm:diff grafana:grafana-clock-panel")]
pub struct Args {
    /// NAME or HOST:NAME, as `plugset list` shows it
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    pub options: Options,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    editing::edit_existing_and_sync(context, args.options, |_, editor, _| {
        let lock = Lock::read(&editor.set().lock_path())?.unwrap_or_default();
        let mut chosen = BTreeSet::new();
        for name in &args.names {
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

fn has_version(entry: &Entry, lock: &Lock, wanted: &str) -> bool {
    entry
        .version
        .as_ref()
        .is_some_and(|written| version::same(written, wanted))
        || select::locked_for(lock, entry)
            .is_some_and(|locked| version::satisfies(wanted, &locked.version))
}
