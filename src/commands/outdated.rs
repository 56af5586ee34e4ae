//! `plugset outdated`

use std::process::ExitCode;

use plugset_sync::lock::Lock;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
WANTED is what `plugset upgrade` would install, and LATEST what `plugset upgrade --latest` would.

Examples:
  plugset outdated
  plugset outdated --format json")]
pub struct Args {}

pub fn run(context: &Context, _: &Args) -> Outcome {
    let (json, set) = (context.json()?, context.set()?);
    let engine = context.engine(context.dirs()?)?;
    let missing = || {
        Failure::new(format!("{} does not exist", set.lock_path().display()))
            .with_hint("run `plugset sync` or `plugset lock` first".to_owned())
    };
    let outdated = engine.outdated(&set, &Lock::read(&set.lock_path())?.ok_or_else(missing)?)?;
    if json {
        output::print_json(&serde_json::json!({"plugins": outdated}))?;
    } else if outdated.is_empty() {
        context.status("Everything is up to date");
    } else {
        let rows =
            outdated.into_iter().map(|each| [each.host.to_string(), each.name, each.version, each.wanted, each.latest]);
        output::print(&output::table(["HOST", "NAME", "VERSION", "WANTED", "LATEST"], rows))?;
    }
    Ok(ExitCode::SUCCESS)
}
