//! Makes the hosts match a set: it resolves, plans, stages and switches.

use plugset_manifest::Host;
use plugset_manifest::set::Set;
use plugset_store::{files, parallel};

use super::apply::Applier;
use super::locking::{Pins, Resolved, read_lock};
use super::{LockUse, Request, runtime, writable};
use crate::fetch::Fetcher;
use crate::fetch::bundle::Bundle;
use crate::lock::Locked;
use crate::plan::Planner;
use crate::records::{Owner, State};
use crate::resolve::{Resolution, Upgrade};
use crate::stage::Stager;
use crate::{Manager, Result, Session, Summary, project};

/// The hosts in whose directories the owner has, wants or removes a plugin.
fn hosts_involved(
    state: &State,
    owner: &Owner,
    resolution: &Resolution,
    request: &Request,
) -> Vec<Host> {
    let owned = state
        .plugins
        .iter()
        .filter(|record| record.is_owned_by(owner))
        .map(|record| record.plugin.host)
        .filter(|host| request.selection.includes(*host, &[]));
    let entries = resolution.plugins.iter().map(|wanted| &wanted.entry);
    let wanted = entries
        .filter(|entry| request.selection.includes(entry.host, &entry.groups))
        .map(|entry| entry.host);
    let mut hosts: Vec<Host> = owned
        .chain(wanted)
        .chain(request.uninstall.iter().map(|(host, _)| *host))
        .collect();
    hosts.sort();
    hosts.dedup();
    hosts
}

impl Manager<'_> {
    pub fn sync(&self, session: &Session<'_>, set: &Set, request: &Request) -> Result<Summary> {
        let owner = if request.lock == LockUse::Without {
            Owner::Command
        } else {
            Owner::of_set(set, &self.dirs)
        };
        let (pins, state) = parallel::both(|| read_lock(self, set, request), || session.state());
        let (fetcher, state) = (self.fetcher(set), state?);
        if !request.dry_run {
            writable::check_before_resolving(self, set, &request.selection, &state)?;
        }
        let mut resolved = self.resolve(fetcher, request, pins?)?;
        resolved.forget_unpinned_hooks();
        if request.lock == LockUse::Require && request.strict && !request.no_hooks {
            self.refuse_unpinned_hooks(&fetcher, &resolved, &request.selection)?;
        }
        let summary = self.install(session, &owner, &state, fetcher, request, &mut resolved)?;
        match request.lock {
            _ if request.dry_run => {}
            LockUse::Require => self.warn_of_unpinned_hooks(&resolved),
            _ => self.tell_of_hooks(&fetcher, &resolved),
        }
        if !request.dry_run && request.lock != LockUse::Without {
            project::note_sync(self, set);
        }
        let is_upgrade = request.upgrade != Upgrade::Nothing;
        Ok(Summary {
            moved: if is_upgrade {
                self.moves(fetcher, &resolved)
            } else {
                Vec::new()
            },
            left_behind: resolved.left_behind,
            ..summary
        })
    }

    /// Installs what a bundle holds, and needs nothing else.
    pub fn sync_bundle(
        &self,
        session: &Session<'_>,
        bundle: &Bundle<'_>,
        request: &Request,
    ) -> Result<Summary> {
        bundle.check_platform(&self.platform)?;
        let owner = Owner::Bundle(files::name_of(&bundle.set().path));
        let fetcher = Fetcher {
            bundle: Some(bundle),
            ..self.fetcher(bundle.set())
        };
        let (request, state) = (
            Request {
                lock: LockUse::Require,
                ..request.clone()
            },
            session.state()?,
        );
        let mut resolved = self.resolve(fetcher, &request, Pins::Bundled(bundle.pins()))?;
        self.install(session, &owner, &state, fetcher, &request, &mut resolved)
    }

    fn install(
        &self,
        session: &Session<'_>,
        owner: &Owner,
        state: &State,
        fetcher: Fetcher<'_>,
        request: &Request,
        resolved: &mut Resolved,
    ) -> Result<Summary> {
        let (set, resolution, downloaders) = (
            fetcher.set,
            resolved.resolution.clone(),
            resolved.downloaders.clone(),
        );
        let hosts = hosts_involved(state, owner, &resolution, request);
        let left_out = resolution.left_out(&self.platform, &request.selection);
        let left_out: Vec<String> = left_out.into_iter().map(Locked::label).collect();
        let _held = session.lock_hosts(hosts.iter().copied())?;
        let stamps = self.cache.stamps(&session.dir, false);
        let planner = Planner {
            fetcher: Fetcher {
                downloaders: &downloaders,
                ..fetcher
            },
            hosts: &self.placements,
            state,
            stamps: &stamps,
            owner,
            selection: &request.selection,
            left_out: &left_out,
            uninstall: &request.uninstall,
            no_hooks: request.no_hooks,
        };
        let plan = planner.plan(&resolution, &hosts)?;
        if request.dry_run {
            let writes_lock = request.lock == LockUse::Update && resolved.lock_edit().is_some();
            return Ok(Summary {
                lock_written: writes_lock.then(|| set.lock_path()),
                left_out: left_out.clone(),
                ..plan.summary()
            });
        }
        writable::check_plan(self, &plan)?;
        let stager = Stager {
            engine: self,
            hosts: &self.installers,
            options: self.verdict_options(set),
            strict: request.strict,
        };
        let applier = Applier {
            session,
            stager,
            plan: &plan,
            set,
            request,
            owner,
            state,
            stamps: &stamps,
            left_out: &left_out,
        };
        let summary = applier.apply(resolved)?;
        // The old runtime still works, and a root that cannot be written, as in an image, is still in sync.
        if let Err(error) = runtime::renew(session, fetcher, state, &stamps) {
            self.warn(format!(
                "Lua and Wasm plugins keep their copy of plugset: {error}"
            ));
        }
        stamps.save();
        Ok(summary)
    }
}
