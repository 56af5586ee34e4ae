//! `plugset lock`

use std::process::ExitCode;

use plugset_manifest::text;
use plugset_sync::change::{LockUse, NewLock, Request};
use plugset_sync::resolve::Upgrade;
use serde_json::json;

use crate::context::Context;
use crate::failure::Outcome;
use crate::{output, summary};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset lock
  plugset lock --check")]
pub struct Args {
    /// Fail if the lock is missing or does not fit the set, and write nothing
    #[arg(long, alias = "locked", conflicts_with = "upgrade")]
    pub check: bool,
    /// With --check, also fail if a hook would run on this platform and its result is not pinned
    #[arg(long, requires = "check")]
    strict: bool,
    /// Move every plugin to the newest version that its entry allows
    #[arg(long)]
    upgrade: bool,

    /// Accept a Helm plugin that is signed by another key than the locked version, or by none
    #[arg(long, conflicts_with = "check")]
    accept_signer: bool,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (json, set) = (context.json()?, context.set()?);
    let manager = context.manager(&set)?;
    plugset_sync::recover_if_idle(&manager.dirs, &context.progress);
    manager.refuse_emptied_set(&set)?;
    let request = Request {
        accept_signer: args.accept_signer,
        strict: args.strict,
        lock: if args.check {
            LockUse::Require
        } else {
            LockUse::Update
        },
        upgrade: if args.upgrade {
            Upgrade::Everything
        } else {
            Upgrade::Nothing
        },
        ..Request::default()
    };
    let NewLock {
        lock,
        is_changed: is_written,
        left_behind,
    } = manager.lock(&set, &request)?;
    summary::tell_left_behind(context, &left_behind);
    let (path, count) = (
        set.lock_path().to_string_lossy().into_owned(),
        text::count(lock.plugins.len(), "plugin"),
    );
    context.status(&text::one_line(&if is_written {
        format!("Wrote {path}: {count}")
    } else if args.upgrade
        && !(left_behind.unchecked.is_empty() && left_behind.held_back.is_empty())
    {
        format!("{path} is unchanged: {count}")
    } else {
        format!("{path} is up to date: {count}")
    }));
    if json {
        let plugins: Vec<_> = lock
            .plugins
            .iter()
            .map(|each| json!({"host": each.host, "name": each.name, "version": each.version}))
            .collect();
        let (held_back, unchecked) = (left_behind.held_back, left_behind.unchecked);
        output::print_json(&json!({
            "lock": path, "written": is_written, "plugins": plugins, "held_back": held_back, "unchecked": unchecked,
        }))?;
    }
    Ok(ExitCode::SUCCESS)
}
