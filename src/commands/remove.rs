//! `plugset remove`

use std::collections::BTreeSet;

use plugset_sync::lock::Lock;
use plugset_sync::select;

use super::sync::Options;
use crate::context::Context;
use crate::editing;
use crate::failure::Outcome;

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
    options: Options,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    editing::edit_existing_and_sync(context, args.options, |_, editor, _| {
        let lock = Lock::read(&editor.set().lock_path())?.unwrap_or_default();
        let mut chosen = BTreeSet::new();
        for name in &args.names {
            chosen.extend(select::find_entries(editor.set(), &lock, name)?);
        }
        Ok(chosen.into_iter().rev().try_for_each(|index| editor.remove(index))?)
    })
}
