//! `plugset sync`

use plugset_manifest::set::Set;
use plugset_sync::bundle::Bundle;
use plugset_sync::{LockUse, Request, Session};

use crate::context::Context;
use crate::failure::Outcome;
use crate::summary;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset sync
  plugset sync --locked --root .plugins
  plugset sync --bundle plugins.bundle")]
pub struct Args {
    /// Fail if the lock is missing or does not fit the set, and never write it
    #[arg(long)]
    locked: bool,
    #[command(flatten)]
    options: Options,
    /// Install a bundle, from a file or an oci:// reference; no set, network or git is needed
    #[arg(long, value_name = "BUNDLE")]
    bundle: Option<String>,
}

// The flags of every command that syncs.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Options {
    /// Show what would change, and change nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Run no Helm hook
    #[arg(long)]
    pub no_hooks: bool,
}

impl Options {
    pub fn request(self) -> Request {
        Request { dry_run: self.dry_run, no_hooks: self.no_hooks, ..Request::default() }
    }

    pub fn session<'a>(self, engine: &'a plugset_sync::Engine<'a>) -> plugset_sync::Result<Session<'a>> {
        if self.dry_run { Session::to_read(engine) } else { Session::open(engine) }
    }
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    context.json()?;
    let request =
        Request { lock: if args.locked { LockUse::Require } else { LockUse::Update }, ..args.options.request() };
    let client = args.bundle.as_ref().map(|_| context.client()).transpose()?;
    let bundle =
        args.bundle.as_ref().zip(client.as_ref()).map(|(place, client)| Bundle::open(place, client)).transpose()?;
    let set = bundle.as_ref().map_or_else(|| context.set(), |bundle| Ok(bundle.set().clone()))?;
    let engine = context.engine(context.dirs_for(Some(&set)))?;
    let session = args.options.session(&engine)?;
    let summary = match &bundle {
        Some(bundle) => session.sync_bundle(bundle, &request)?,
        // The process that we waited for, or the change that was just finished, may have edited the set.
        None => session.sync(&Set::read(&set.path)?, &request)?,
    };
    summary::report(context, &engine.dirs, &summary, request.dry_run)
}
