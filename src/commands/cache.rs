//! `plugset cache`

use std::process::ExitCode;

use indicatif::HumanBytes;
use plugset_manifest::text;
use plugset_store::cache::Cache;
use plugset_sync::look::inventory;
use plugset_sync::project;

use crate::context::Context;
use crate::failure::Outcome;
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Installed plugins and `rollback` work without the cache.

Examples:
  du -sh \"$(plugset cache dir)\"
  plugset cache prune")]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Print the cache's directory
    Dir,
    /// Remove all but what is installed from this cache, or was before the last change, and the roots of
    /// projects that are gone
    Prune,
    /// Remove everything
    Clean,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (json, dir) = (context.json()?, context.cache_dir()?);
    let mut projects = Vec::new();
    let swept = match args.action {
        Action::Dir if json => {
            return Ok(
                output::print_json(&serde_json::json!({"path": dir.to_string_lossy()}))
                    .map(|()| ExitCode::SUCCESS)?,
            );
        }
        Action::Dir => {
            return Ok(
                output::print_bytes(format!("{}\n", dir.display()).as_bytes())
                    .map(|()| ExitCode::SUCCESS)?,
            );
        }
        Action::Clean => Cache::clean(&dir, &|path| context.waiting(path))?,
        Action::Prune => {
            let current = context.dirs()?.state().ok();
            projects = project::prune(&context.environment, &dir)?;
            crate::shell::watch::clear(&context.environment)?;
            Cache::prune(&dir, &|path| context.waiting(path), |users| {
                inventory::needed_cache_entries(&[users, current.into_iter().collect()].concat())
            })?
        }
    };
    for set in &projects {
        context.status(&text::one_line(&format!(
            "Removed the plugins of {}, which is no project any more",
            set.display()
        )));
    }
    context.status(&format!(
        "Removed {} ({})",
        text::count(swept.entries, "item"),
        HumanBytes(swept.bytes)
    ));
    if json {
        output::print_json(
            &serde_json::json!({"entries": swept.entries, "bytes": swept.bytes, "projects": projects}),
        )?;
    }
    Ok(ExitCode::SUCCESS)
}
