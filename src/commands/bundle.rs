//! `plugset bundle`

use std::process::ExitCode;

use indicatif::HumanBytes;
use plugset_manifest::{Platform, text};
use plugset_sync::change::{LockUse, Request};

use crate::context::Context;
use crate::failure::Outcome;
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Install it with `plugset sync --bundle`. It serves this platform, or each one given with --platform.

Examples:
  plugset bundle -o plugins.bundle
  plugset bundle -o plugins.bundle --platform linux/amd64 --platform linux/arm64
  plugset bundle -o oci://registry.example.com/platform/plugins:v1")]
pub struct Args {
    /// The file to write, or an oci:// reference to push to
    #[arg(short, long, value_name = "BUNDLE")]
    output: String,
    /// Fail if the lock is missing or does not fit the set, and never write it
    #[arg(long)]
    locked: bool,
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    let (json, set) = (context.json()?, context.set()?);
    let manager = context.manager_on(&set, Platform::current())?;
    manager.refuse_emptied_set(&set)?;
    let platforms = Some(context.global.platform.clone())
        .filter(|given| !given.is_empty())
        .unwrap_or_else(|| vec![Platform::current()]);
    let request = Request {
        lock: if args.locked {
            LockUse::Require
        } else {
            LockUse::Update
        },
        ..Request::default()
    };
    let created = manager.bundle(&set, &platforms, &request, &args.output)?;
    let platforms: Vec<_> = created.platforms.iter().map(ToString::to_string).collect();
    let line = format!(
        "Wrote {}: {} for {} ({})",
        created.bundle,
        text::count(created.plugins, "plugin"),
        platforms.join(", "),
        HumanBytes(created.bytes)
    );
    context.status(&text::one_line(&line));
    if json {
        output::print_json(&created)?;
    }
    Ok(ExitCode::SUCCESS)
}
