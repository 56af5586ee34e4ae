//! `plugset rollback`

use plugset_sync::Session;

use crate::context::Context;
use crate::failure::Outcome;
use crate::summary;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
It needs no network and no cache. An edit that `add`, `remove` or `upgrade --latest` made to the set is
undone too. A second rollback undoes the first.

Examples:
  plugset upgrade && plugset rollback")]
pub struct Args {}

pub fn run(context: &Context, _: &Args) -> Outcome {
    context.json()?;
    let set = context.optional_set()?;
    let engine = context.engine(context.dirs_for(set.as_ref()))?;
    // Rolling back the `add` that made a set removes the file, and its path is enough to bring it back.
    let set = set.unwrap_or_else(|| plugset_manifest::set::Set { path: context.set_path(), ..Default::default() });
    let summary = Session::open(&engine)?.rollback(&set)?;
    summary::report(context, &engine.dirs, &summary, false)
}
