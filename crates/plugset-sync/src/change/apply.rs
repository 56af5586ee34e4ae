//! Carries out a plan: stages every plugin, and only then switches.

use plugset_manifest::set::Set;
use plugset_manifest::{Host, relpath, text};
use plugset_store::stamps::Stamps;

use super::locking::Resolved;
use super::{Request, runtime};
use crate::plan::{Plan, Present};
use crate::records::{Owner, State};
use crate::stage::{DeleteHook, Staged, Stager, conflicts};
use crate::switch::{Session, Transaction, ops};
use crate::{ChangeKind, Error, Result, Summary};

pub(super) struct Applier<'a> {
    pub session: &'a Session<'a>,
    pub stager: Stager<'a>,
    pub plan: &'a Plan<'a>,
    pub set: &'a Set,
    pub request: &'a Request,
    pub owner: &'a Owner,
    pub state: &'a State,
    pub stamps: &'a Stamps,
    pub left_out: &'a [String],
}

impl<'a> Applier<'a> {
    pub(super) fn apply(&self, resolved: &mut Resolved) -> Result<Summary> {
        let summary = self.plan.summary();
        let staged = self.stager.stage(self.plan)?;
        let is_idle = summary.changes.is_empty() && self.request.new_set.is_none();
        let wrote_lock = if is_idle {
            self.record_only(resolved)?
        } else {
            self.switch(staged, resolved)?
        };
        Ok(Summary {
            lock_written: wrote_lock.then(|| self.set.lock_path()),
            left_out: self.left_out.to_vec(),
            ..summary
        })
    }

    /// Says whether the lock changed.
    fn switch(&self, mut staged: Vec<Staged<'a>>, resolved: &mut Resolved) -> Result<bool> {
        let engine = self.session.engine;
        let mut displaced = conflicts::displaced_by(self.plan, &staged)?;
        let delete_hooks = self.delete_hooks()?;
        let strays = conflicts::strays(self.plan, &staged);
        let switched = Transaction::run(self.session, |transaction| {
            if staged.iter().any(Staged::has_pending_hook) {
                self.run_pending_hooks(transaction, &mut staged)?;
                // A hook may have given its plugin another name.
                displaced = conflicts::displaced_by(self.plan, &staged)?;
            }
            let shared = ops::shared_parts(&staged)?;
            transaction.twins = runtime::twins(&staged, engine, self.state, self.stamps);
            transaction.switch(&ops::all(&shared, &self.plan.removals, &staged, &displaced))?;
            for (label, hook) in delete_hooks {
                hook().map_err(|error| error.about(label))?;
            }
            self.record(transaction, &staged, resolved)
        });
        if switched.is_ok() {
            staged.iter().for_each(|plugin| self.stamp(plugin));
        }
        // This comes second, so that it shows any edit of a linked file that the new stamps would hide.
        if !engine.cache.restamp() {
            self.stamps.forget();
        }
        let wrote_lock = switched?;
        engine.cache.add_user(&self.session.dir);
        for path in strays {
            engine.note(format!(
                "{} was in the way and was replaced; `plugset rollback` brings it back",
                path.display()
            ));
        }
        if *self.owner != Owner::Command {
            self.announce_takeovers(&displaced);
        }
        for (plugin, displaced) in staged.iter().zip(&displaced) {
            self.announce(plugin, displaced);
        }
        Ok(wrote_lock)
    }

    /// Puts each plugin whose hook needs its final path there, and runs that hook.
    fn run_pending_hooks(
        &self,
        transaction: &mut Transaction<'_>,
        staged: &mut [Staged<'a>],
    ) -> Result<()> {
        for plugin in staged.iter_mut().filter(|each| each.has_pending_hook()) {
            transaction.switch(&ops::puts(plugin).collect::<Vec<_>>())?;
            self.stager
                .finish_in_place(plugin)
                .map_err(|error| error.about(plugin.install.job.locked.label()))?;
        }
        Ok(())
    }

    /// What to run after each removal, and the plugin's label. A bundle runs no hook.
    fn delete_hooks(&self) -> Result<Vec<(String, DeleteHook<'a>)>> {
        if self.request.no_hooks || matches!(self.owner, Owner::Bundle(_)) {
            return Ok(Vec::new());
        }
        let prepare = |present: &Present<'_>| {
            let (host, locked) = (
                self.stager.hosts.get(present.host),
                present.record.map(|record| &record.plugin),
            );
            let hook = host.delete_hook(self.session.engine, &present.path(), locked);
            Ok(hook
                .map_err(|error| error.about(present.label()))?
                .map(|hook| (present.label(), hook)))
        };
        let with_hooks = self.plan.removals.iter().filter(|present| {
            present
                .record
                .is_none_or(|record| !record.hooks_skipped && !record.hooks_needless)
        });
        Ok(Error::gather(with_hooks.map(prepare))?
            .into_iter()
            .flatten()
            .collect())
    }

    /// Notes that the plugin's own files are whole, so that the next sync need not read them.
    fn stamp(
        &self,
        Staged {
            install, layout, ..
        }: &Staged<'_>,
    ) {
        let is_shared = |path: &str| {
            let mut shared = layout.shared.iter();
            shared.any(|part| relpath::below(path, part).is_some())
        };
        for (path, file) in layout.files.files().filter(|(path, _)| !is_shared(path)) {
            if let Ok(metadata) = install.job.dir.join(path).symlink_metadata() {
                self.stamps.vouch(&metadata, &file.digest);
            }
        }
    }

    /// Says, in one note for each host, which plugins of other tools are now plugset's.
    fn announce_takeovers(&self, displaced: &[Vec<&Present<'_>>]) {
        for host in Host::all() {
            let all = displaced.iter().flatten();
            let foreign: Vec<_> = all
                .filter(|each| each.host == *host && each.record.is_none())
                .collect();
            let names: Vec<&str> = foreign.iter().map(|each| each.name.as_str()).collect();
            self.session.engine.note(match foreign.as_slice() {
                [] => continue,
                [only] => format!(
                    "{}: taking over {}, which another tool installed",
                    only.label(),
                    only.path().display()
                ),
                [first, ..] => format!(
                    "taking over {} {host} plugins in {}, which another tool installed: {}",
                    names.len(),
                    first.dir.display(),
                    text::list_some(&names, 5)
                ),
            });
        }
    }

    /// Passes on what there is to say about a new plugin.
    fn announce(
        &self,
        Staged {
            install,
            layout,
            objections,
        }: &Staged<'_>,
        displaced: &[&Present<'_>],
    ) {
        let (engine, label) = (self.session.engine, install.job.locked.label());
        for present in displaced {
            let mut owners = present.record.iter().flat_map(|record| &record.owners);
            if install.kind == ChangeKind::Changed
                && let Some(other) = owners.find(|each| !each.is(self.owner) && each.is_present())
            {
                engine.warn(format!(
                    "{label}: replacing {}, which {} asks for",
                    present.version,
                    other.describe()
                ));
            }
        }
        for notice in &layout.notices {
            engine.note(format!("{label}: {notice}"));
        }
        for objection in objections {
            engine.warn(format!("{label}: {objection}"));
        }
    }
}
