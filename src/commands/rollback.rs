//! `plugset rollback`

use std::process::ExitCode;

use plugset_manifest::set::Set;
use plugset_manifest::text;
use plugset_sync::change::RollbackRequest;

use crate::context::Context;
use crate::failure::Outcome;
use crate::{output, summary};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
It needs no network and no cache. An edit that `add`, `remove` or `upgrade --latest` made to the set is
undone too. A second rollback undoes the first. If the lock or a plugin has changed since, it stops and says so.

Examples:
  plugset rollback --dry-run
  plugset upgrade && plugset rollback")]
pub struct Args {
    /// Show what would be undone, and change nothing
    #[arg(long)]
    pub dry_run: bool,

    /// Go back even if something has changed since; a changed set or lock is still left as it is
    #[arg(long)]
    force: bool,
}

pub fn run(context: &Context, &Args { dry_run, force }: &Args) -> Outcome {
    let json = context.json()?;
    // Rolling back the `add` that made a set removes the file, and its path is enough to bring it back.
    let path = context.set_path()?;
    let set = if path.exists() {
        Set::read(&path)?
    } else {
        Set {
            path,
            ..Set::default()
        }
    };
    let manager = context.manager(&set)?;
    let session = if dry_run {
        manager.session_to_read()?
    } else {
        manager.session()?
    };
    let done = session.rollback(&set, RollbackRequest { dry_run, force })?;

    let [undid, restored, removed] = if dry_run {
        ["Would undo", "Would restore", "Would remove"]
    } else {
        ["Undid", "Restored", "Removed"]
    };
    let maker = done
        .undoes
        .as_ref()
        .map(|command| format!(", which `{command}` made"))
        .unwrap_or_default();
    context.status(&text::one_line(&format!("{undid} the last change{maker}")));
    summary::list_changes(context, &done.summary);
    for (verb, paths) in [(restored, &done.restored), (removed, &done.removed)] {
        for path in paths {
            context.status(&format!(
                "{verb} {}",
                text::one_line(&path.to_string_lossy())
            ));
        }
    }
    context.status(&summary::totals(&done.summary, dry_run));
    if json {
        output::print_json(&done)?;
    }
    Ok(ExitCode::SUCCESS)
}
