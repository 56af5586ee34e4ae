//! `plugset lock`

use std::process::ExitCode;

use plugset_manifest::text;
use plugset_sync::{LockUse, Request, Upgrade};
use serde_json::json;

use crate::context::Context;
use crate::failure::Outcome;
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset lock
  plugset lock --check")]
pub struct Args {
    /// Fail if the lock is missing or does not fit the set, and write nothing
    #[arg(long, alias = "locked", conflicts_with = "upgrade")]
    check: bool,
    /// Move every plugin to the newest version that its entry allows
    #[arg(long)]
    upgrade: bool,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (json, set) = (context.json()?, context.set()?);
    let engine = context.engine(context.dirs_for(Some(&set)))?;
    plugset_sync::recover_if_idle(&engine.dirs, &context.progress);
    let request = Request {
        lock: if args.check { LockUse::Require } else { LockUse::Update },
        upgrade: if args.upgrade { Upgrade::Everything } else { Upgrade::Nothing },
        ..Request::default()
    };
    let (lock, is_written) = engine.lock(&set, &request)?;
    let (path, count) = (set.lock_path().to_string_lossy().into_owned(), text::count(lock.plugins.len(), "plugin"));
    context.status(&text::one_line(&if is_written {
        format!("Wrote {path}: {count}")
    } else {
        format!("{path} is up to date: {count}")
    }));
    if json {
        let plugins: Vec<_> = lock
            .plugins
            .iter()
            .map(|each| json!({"host": each.host, "name": each.name, "version": each.version}))
            .collect();
        output::print_json(&json!({"lock": path, "written": is_written, "plugins": plugins}))?;
    }
    Ok(ExitCode::SUCCESS)
}
