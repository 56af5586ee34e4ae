//! `plugset sync`

use plugset_manifest::set::Set;
use plugset_sync::Session;
use plugset_sync::change::{LockUse, Request};
use plugset_sync::fetch::bundle::Bundle;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::manner::Access;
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
    pub options: Options,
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

    /// Accept a Helm plugin that is signed by another key than the locked version, or by none
    #[arg(long)]
    pub accept_signer: bool,

    /// Fail, and change nothing, if a host will not load or start one of the plugins
    #[arg(long, conflicts_with = "dry_run")]
    pub strict: bool,
}

impl Options {
    pub fn request(self) -> Request {
        let Self {
            dry_run,
            no_hooks,
            accept_signer,
            strict,
        } = self;
        Request {
            dry_run,
            no_hooks,
            accept_signer,
            strict,
            installs: true,
            ..Request::default()
        }
    }

    pub fn access(self) -> Access {
        match (self.dry_run, self.no_hooks) {
            (false, _) => Access::Changes,
            (true, false) => Access::Looks,
            (true, true) => Access::Reads,
        }
    }

    pub fn session<'a>(
        self,
        manager: &'a plugset_sync::Manager<'a>,
    ) -> plugset_sync::Result<Session<'a>> {
        if self.dry_run {
            manager.session_to_read()
        } else {
            manager.session()
        }
    }
}

pub fn run(context: &Context, args: &Args) -> Outcome {
    context.json()?;
    let request = Request {
        lock: if args.locked {
            LockUse::Require
        } else {
            LockUse::Update
        },
        ..args.options.request()
    };
    if let Some(place) = &args.bundle {
        return install_bundle(context, place, args.options, &request);
    }
    let set = context.set()?;
    let manager = context.manager(&set)?;
    let session = args.options.session(&manager)?;
    // The process that we waited for, or the change that was just finished, may have edited the set.
    let set = Set::read(&set.path)?;
    manager.refuse_emptied_set(&set)?;
    summary::report(
        context,
        &manager.dirs,
        &manager.sync(&session, &set, &request)?,
        request.dry_run,
    )
}

fn install_bundle(context: &Context, place: &str, options: Options, request: &Request) -> Outcome {
    let client = context.client()?;
    let bundle = Bundle::open(place, &client)?;
    let named = context.global.file.as_deref().map(Set::read).transpose()?;
    if let Some(named) = named.as_ref().filter(|named| !bundle.is_of(named)) {
        let message = format!("the bundle holds another set than {}", named.path.display());
        return Err(
            Failure::usage(message).with_hint("leave out -f to install the bundle's".to_owned())
        );
    }
    if context.global.root.is_none() && named.is_none() {
        bundle.check_root()?;
    }
    let manager =
        context.manager_in(context.dirs_for(Some(named.as_ref().unwrap_or(bundle.set()))))?;
    let summary = manager.sync_bundle(&options.session(&manager)?, &bundle, request)?;
    summary::report(context, &manager.dirs, &summary, request.dry_run)
}
