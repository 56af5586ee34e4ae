//! `plugset sync`

use plugset_manifest::set::{Scope, Selection, Set};
use plugset_sync::change::{LockUse, Request};
use plugset_sync::fetch::bundle::Bundle;
use plugset_sync::{Session, project};

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::manner::Access;
use crate::summary;

#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  plugset sync
  plugset sync --locked --root .plugins
  plugset sync --except grafana,debug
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
#[derive(Clone, Debug, Default, clap::Args)]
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

    /// Act only on these groups or hosts, and leave the other plugins as they are
    #[arg(long, value_name = "GROUP|HOST", value_delimiter = ',')]
    pub only: Vec<String>,
    /// Leave the plugins of these groups or hosts as they are
    #[arg(long, value_name = "GROUP|HOST", value_delimiter = ',')]
    pub except: Vec<String>,
}

impl Options {
    pub fn request(&self) -> Request {
        let Self {
            dry_run,
            no_hooks,
            accept_signer,
            strict,
            only,
            except,
        } = self.clone();
        Request {
            dry_run,
            no_hooks,
            accept_signer,
            strict,
            selection: Selection { only, except },
            installs: true,
            ..Request::default()
        }
    }

    pub fn access(&self) -> Access {
        match (self.dry_run, self.no_hooks) {
            (false, _) => Access::Changes,
            (true, false) => Access::Looks,
            (true, true) => Access::Reads,
        }
    }

    pub fn session<'a>(
        &self,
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
        return install_bundle(context, place, &args.options, &request);
    }
    let set = context.set()?;
    let manager = context.manager(&set)?;
    let session = args.options.session(&manager)?;
    // The process that we waited for, or the change that was just finished, may have edited the set.
    let set = Set::read(&set.path)?;
    manager.refuse_emptied_set(&set)?;
    request.selection.check(&set)?;
    summary::report(
        context,
        &manager.dirs,
        &manager.sync(&session, &set, &request)?,
        request.dry_run,
    )
}

fn install_bundle(context: &Context, place: &str, options: &Options, request: &Request) -> Outcome {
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
    request.selection.check(bundle.set())?;
    // A project's own root belongs to a checkout. Where there is none, the plugins go to the hosts' directories.
    let is_of_bundle = |set: &Set| set.scope == Scope::Project && bundle.is_of(set);
    let checkout = Set::read(&context.choice().path).ok().filter(is_of_bundle);
    let manager = match &checkout {
        Some(set) => context.manager(set)?,
        None => {
            let set = Set {
                scope: Scope::Directory,
                ..named.as_ref().unwrap_or(bundle.set()).clone()
            };
            context.manager_in(context.dirs_for(Some(&set)))?
        }
    };
    let summary = manager.sync_bundle(&options.session(&manager)?, &bundle, request)?;
    if let Some(set) = checkout.filter(|_| !request.dry_run) {
        project::note_sync(&manager, &set);
    }
    summary::report(context, &manager.dirs, &summary, request.dry_run)
}
