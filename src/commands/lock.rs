//! `plugset lock`

use std::process::ExitCode;

use plugset_manifest::set::Set;
use plugset_manifest::text;
use plugset_sync::change::{LockUse, NewLock, Request};
use plugset_sync::lock::Lock;
use plugset_sync::resolve::Upgrade;
use plugset_sync::set::select;
use serde_json::json;

use crate::cli::Format;
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::{moves, output, summary};

#[derive(Debug, clap::Args)]
#[command(after_help = "\
A lock with a merge conflict is settled: each plugin gets the newer side that the set allows.

Examples:
  plugset lock
  plugset lock --check
  plugset lock --upgrade ctx helm:diff
  plugset lock --upgrade --format markdown > pull-request.md")]
pub struct Args {
    /// Fail if the lock is missing or does not fit the set, and write nothing
    #[arg(long, alias = "locked", conflicts_with = "upgrade")]
    pub check: bool,
    /// With --check, also fail if a hook would run on this platform and its result is not pinned
    #[arg(long, requires = "check")]
    strict: bool,
    /// Move plugins to the newest versions that their entries allow
    #[arg(long)]
    upgrade: bool,
    /// With --upgrade, NAME or HOST:NAME [default: every plugin]
    #[arg(value_name = "NAME", requires = "upgrade")]
    names: Vec<String>,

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
        upgrade: upgrade(args, &set)?,
        ..Request::default()
    };
    let had_lock = set.lock_path().exists();
    let NewLock {
        lock,
        is_changed: is_written,
        left_behind,
        moved,
    } = manager.lock(&set, &request)?;
    if had_lock {
        moved
            .iter()
            .for_each(|each| summary::list_move(context, each));
    }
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
    if context.global.format == Format::Markdown {
        output::print(&moves::markdown(&moved, &left_behind))?;
    }
    if json {
        let plugins: Vec<_> = lock
            .plugins
            .iter()
            .map(|each| json!({"host": each.host, "name": each.name, "version": each.version}))
            .collect();
        let (held_back, unchecked) = (left_behind.held_back, left_behind.unchecked);
        output::print_json(&json!({
            "lock": path, "written": is_written, "plugins": plugins, "moved": moved, "held_back": held_back, "unchecked": unchecked,
        }))?;
    }
    Ok(ExitCode::SUCCESS)
}

fn upgrade(args: &Args, set: &Set) -> Result<Upgrade, Failure> {
    if args.names.is_empty() {
        return Ok(if args.upgrade {
            Upgrade::Everything
        } else {
            Upgrade::Nothing
        });
    }
    let lock = Lock::read(&set.lock_path())?.unwrap_or_default();
    let mut labels = Vec::new();
    for name in &args.names {
        if select::version_in(name).is_some() {
            let hint = format!(
                "`plugset upgrade {}` gives the entry that version",
                text::shell_word(name)
            );
            return Err(
                Failure::usage("`lock` does not edit the set, so it takes no version")
                    .with_hint(hint),
            );
        }
        labels.extend(select::find_locked(set, &lock, name)?);
    }
    Ok(Upgrade::Only(labels))
}
