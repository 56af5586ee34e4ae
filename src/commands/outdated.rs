//! `plugset outdated`

use std::process::ExitCode;

use plugset_manifest::text;
use plugset_sync::lock::Lock;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::{self, Level};
use crate::summary;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
WANTED is what `plugset upgrade` would install, and LATEST what `plugset upgrade --latest` would.

Examples:
  plugset outdated
  plugset outdated --format json")]
pub struct Args {}

pub fn run(context: &Context, _: &Args) -> Outcome {
    let (json, set) = (context.json()?, context.set()?);
    let manager = context.manager(&set)?;
    plugset_sync::recover_if_idle(&manager.dirs, &context.progress);
    manager.refuse_emptied_set(&set)?;
    let missing = || {
        Failure::new(
            "no-lock",
            format!("{} does not exist", set.lock_path().display()),
        )
        .with_hint("run `plugset lock` first".to_owned())
    };
    let news = manager.outdated(&set, &Lock::read(&set.lock_path())?.ok_or_else(missing)?)?;
    summary::tell_unchecked(context, &news.unchecked);
    if !news.unversioned.is_empty() {
        let labels = text::list_some(&news.unversioned, 8);
        context.say(
            Level::Note,
            &format!("a URL of one file has no list of versions to check: {labels}"),
        );
    }
    if json {
        output::print_json(&news)?;
    } else if !news.plugins.is_empty() {
        let rows = news.plugins.into_iter();
        let rows = rows.map(|each| {
            [
                each.host.to_string(),
                each.name,
                each.version,
                each.wanted,
                each.latest,
            ]
        });
        output::print(&output::table(
            ["HOST", "NAME", "VERSION", "WANTED", "LATEST"],
            rows,
        ))?;
    } else if news.unchecked.is_empty() && news.unversioned.is_empty() && !context.global.offline {
        context.status("Everything is up to date");
    } else {
        context.status("No newer version was found among what could be checked");
    }
    Ok(ExitCode::SUCCESS)
}
