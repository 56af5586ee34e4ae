//! Carries out a plan: fetches and lays out every plugin, and only then switches.

mod stand_ins;

use plugset_manifest::set::Set;
use plugset_store::parallel;
use plugset_store::stamps::Stamps;

use super::conflicts::{self, displaced_by};
use super::ops::{ops, puts, shared_parts};
use super::plan::{Install, Plan};
use super::{Request, Resolved};
use crate::hosts::{self, Farewell, Job, Layout};
use crate::state::{Owner, State};
use crate::switch::Transaction;
use crate::{ChangeKind, Error, Result, Session, Summary};

pub(super) struct Applier<'a> {
    pub session: &'a Session<'a>,
    pub set: &'a Set,
    pub request: &'a Request,
    pub owner: &'a Owner,
    pub state: &'a State,
    pub stamps: &'a Stamps,
}

impl Applier<'_> {
    pub(super) fn apply(&self, plan: &Plan<'_>, resolved: &mut Resolved) -> Result<Summary> {
        let engine = self.session.engine;
        let mut summary = plan.summary();
        for record in plan.kept.iter().map(|(_, index)| &self.state.plugins[*index]) {
            stand_ins::warn_of_installed(engine, record, &plan.dirs[&record.plugin.host]);
        }
        let mut layouts =
            Error::gather(parallel::map(&plan.installs, engine.jobs(), |install| self.lay_out(plan, install)))?;
        let mut displaced = displaced_by(plan, &layouts)?;
        if summary.changes.is_empty() && self.request.new_set.is_none() {
            return Ok(Summary {
                lock_written: self.record_only(plan, resolved)?.then(|| self.set.lock_path()),
                ..summary
            });
        }
        let farewells = self.farewells(plan)?;
        let strays = conflicts::strays(plan, &layouts);
        let switched = Transaction::run(self.session, |transaction| {
            for (install, layout) in plan.installs.iter().zip(&mut layouts).filter(|(_, layout)| layout.unfinished) {
                transaction.switch(&puts(install, layout).collect::<Vec<_>>())?;
                let finished = finish_in_place(&install.job, std::mem::take(layout));
                *layout = finished.map_err(|error| error.about(install.job.locked.label()))?;
            }
            displaced = displaced_by(plan, &layouts)?;
            let shared = shared_parts(plan, &layouts)?;
            transaction.switch(&ops(plan, &layouts, &displaced, &shared))?;
            for (label, farewell) in farewells {
                farewell().map_err(|error| error.about(label))?;
            }
            self.record(transaction, plan, &layouts, resolved)
        });
        engine.cache.restamp();
        summary.lock_written = switched?.then(|| self.set.lock_path());
        engine.cache.add_user(&self.session.dir);
        for path in strays {
            engine
                .note(format!("{} was in the way and was replaced; `plugset rollback` brings it back", path.display()));
        }
        for ((install, layout), displaced) in plan.installs.iter().zip(&layouts).zip(&displaced) {
            self.announce(plan, install, layout, displaced);
        }
        Ok(summary)
    }

    /// What to run after each removal, and the plugin's label. A bundle runs no hook.
    fn farewells(&self, plan: &Plan<'_>) -> Result<Vec<(String, Farewell<'_>)>> {
        let runs_hooks = !self.request.no_hooks && !matches!(self.owner, Owner::Bundle(_));
        let removed = plan
            .removals
            .iter()
            .map(|at| &plan.occupants[*at])
            .map(|each| (each, each.record.map(|index| &self.state.plugins[index])));
        let prepared = removed
            .filter(|(_, record)| runs_hooks && !record.is_some_and(|record| record.hooks_skipped))
            .map(|(occupant, record)| {
                let (label, home) =
                    (format!("{}:{}", occupant.host, occupant.name), plan.dirs[&occupant.host].join(&occupant.home));
                let farewell = hosts::installer(occupant.host).after_removal(
                    self.session.engine,
                    &home,
                    record.map(|record| &record.plugin),
                );
                Ok(farewell.map_err(|error| error.about(&label))?.map(|farewell| (label, farewell)))
            });
        Ok(Error::gather(prepared)?.into_iter().flatten().collect())
    }

    fn lay_out(&self, plan: &Plan<'_>, install: &Install<'_>) -> Result<Layout> {
        let (job, engine) = (&install.job, self.session.engine);
        let damaged = install
            .replaces
            .iter()
            .map(|at| &plan.occupants[*at])
            .filter(|each| !each.is_whole)
            .filter_map(|each| each.record);
        damaged
            .flat_map(|index| self.state.plugins[index].cache_entries())
            .for_each(|name| engine.cache.distrust(&name));
        fetch_and_arrange(job).map_err(|error| error.about(job.locked.label()))
    }

    /// Stamps the new files, and passes on what there is to say about the plugin.
    fn announce(&self, plan: &Plan<'_>, install: &Install<'_>, layout: &Layout, displaced: &[usize]) {
        let (engine, job) = (self.session.engine, &install.job);
        for (path, file) in layout.files.files() {
            if let Ok(metadata) = job.dir.join(path).symlink_metadata() {
                self.stamps.vouch(&metadata, &file.digest);
            }
        }
        for occupant in displaced.iter().map(|at| &plan.occupants[*at]) {
            let others = occupant.record.iter().flat_map(|index| &self.state.plugins[*index].owners);
            if occupant.record.is_none() && *self.owner != Owner::Command {
                engine.note(format!(
                    "{}: taking over {}, which another tool installed",
                    job.locked.label(),
                    job.dir.join(&occupant.home).display()
                ));
            } else if let Some(other) = others
                .filter(|_| install.kind == ChangeKind::Changed)
                .find(|each| !each.is(self.owner) && each.is_present())
            {
                engine.warn(format!(
                    "{}: replacing {}, which {} asks for",
                    job.locked.label(),
                    occupant.version,
                    other.describe()
                ));
            }
        }
        layout.notices.iter().for_each(|notice| engine.note(format!("{}: {notice}", job.locked.label())));
    }
}

/// A hook may replace a Git LFS pointer with the real file, so pointers are judged in the finished layout.
fn fetch_and_arrange(job: &Job<'_>) -> Result<Layout> {
    let files = job.fetcher.files(job.locked, &job.fetcher.engine.platform)?;
    stand_ins::warn_of_names(job, &files);
    stand_ins::warn_of_encoding(job, &files.tree)?;
    let fetched = files.tree.clone();
    let layout = hosts::installer(job.locked.host).layout(job, files);
    let layout = layout.inspect_err(|_| stand_ins::explain_failure(job, &fetched))?;
    if !layout.unfinished {
        stand_ins::judge_pointers(job, &layout)?;
    }
    Ok(layout)
}

fn finish_in_place(job: &Job<'_>, unfinished: Layout) -> Result<Layout> {
    let before = unfinished.files.subtree(&job.home);
    let layout = hosts::installer(job.locked.host).finish_in_place(job, unfinished);
    let layout = layout.inspect_err(|_| stand_ins::explain_failure(job, &before))?;
    stand_ins::judge_pointers(job, &layout)?;
    Ok(layout)
}
