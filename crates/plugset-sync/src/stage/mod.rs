//! Fetches each plugin of a plan, arranges its files as its host wants them, and gets the verdict on the result.

pub(crate) mod conflicts;
pub(crate) mod downloaders;
mod host;
mod layout;
mod platform;
pub mod portable;
mod schedule;
mod stand_ins;

use plugset_lint::Options;
use plugset_lint::input::Files;
use plugset_lint::verdict::Objection;
use plugset_store::parallel;

pub use host::{DeleteHook, Installer};
pub use layout::{HookState, Layout};

use self::schedule::{Cost, Schedule};
use crate::lock::Locked;
use crate::plan::{Install, Job, Plan};
use crate::records::{Record, real};
use crate::{Engine, Error, Hosts, Result};

/// A plugin that is ready for the switch.
pub(crate) struct Staged<'a> {
    pub install: &'a Install<'a>,
    pub layout: Layout,
    /// Why the stock tool will not load or start it.
    pub objections: Vec<String>,
}

impl Staged<'_> {
    pub(crate) fn has_pending_hook(&self) -> bool {
        self.layout.hook == HookState::Pending
    }
}

pub(crate) struct Stager<'a> {
    pub engine: &'a Engine<'a>,
    pub hosts: &'a Hosts<dyn Installer>,
    /// What the verdict goes by.
    pub options: Options<'a>,
    /// Whether an objection is an error.
    pub strict: bool,
}

impl<'a> Stager<'a> {
    pub(crate) fn stage(&self, plan: &'a Plan<'a>) -> Result<Vec<Staged<'a>>> {
        let kept = Error::gather(plan.kept.iter().map(|(_, record)| self.judge_kept(record)));
        let costs = Vec::from_iter(plan.installs.iter().map(|install| self.cost(&install.job)));
        let schedule = Schedule::new(&costs, parallel::cores(), self.engine.jobs());
        let mut staged = parallel::map(&schedule.order, schedule.threads, |at| {
            let install = &plan.installs[*at];
            let about = |error: Error| error.about(install.job.locked.label());
            (at, self.stage_one(install).map_err(about))
        });
        staged.sort_by_key(|(at, _)| *at);
        let staged = staged.into_iter().map(|(_, result)| result);
        Error::gather(staged.chain(kept.err().map(Err)))
    }

    fn cost(&self, job: &Job<'_>) -> Cost {
        if self.hosts.get(job.locked.host).has_hooks() {
            return Cost::Waits;
        }
        let artifact = job.locked.artifact(&self.engine.platform).ok().flatten();
        artifact
            .and_then(|artifact| self.engine.cache.archive_size(&artifact.sha256))
            .map_or(Cost::Waits, Cost::Reads)
    }

    fn stage_one(&self, install: &'a Install<'a>) -> Result<Staged<'a>> {
        let job = &install.job;
        let damaged = install
            .replaces
            .iter()
            .filter(|present| !present.is_whole)
            .filter_map(|present| present.record);
        for name in damaged.flat_map(Record::cache_entries) {
            self.engine.cache.distrust(&name);
        }
        let files = job.fetcher.files(job.locked, &self.engine.platform)?;
        stand_ins::warn_of_names(job, &files);
        let (fetched, is_free_of_pointers) = (files.tree.clone(), files.is_free_of_pointers);
        let layout = self.hosts.get(job.locked.host).layout(job, files);
        let mut layout = layout.inspect_err(|_| stand_ins::explain_failure(job, &fetched))?;
        job.fit_layout(&mut layout)?;
        let objections = if layout.hook == HookState::Pending {
            Vec::new()
        } else {
            if !is_free_of_pointers || layout.hook.result().is_some() {
                stand_ins::judge_pointers(job, &layout)?;
            }
            self.judge_new(job, &layout)?
        };
        layout.anchor_links(&job.dir)?;
        Ok(Staged {
            install,
            layout,
            objections,
        })
    }

    /// Runs the pending hook of a plugin that is now at its final path.
    pub(crate) fn finish_in_place(&self, staged: &mut Staged<'_>) -> Result<()> {
        let job = &staged.install.job;
        let before = staged.layout.files.subtree(&job.home);
        let layout = self
            .hosts
            .get(job.locked.host)
            .finish_in_place(job, std::mem::take(&mut staged.layout));
        staged.layout = layout.inspect_err(|_| stand_ins::explain_failure(job, &before))?;
        job.fit_layout(&mut staged.layout)?;
        stand_ins::judge_pointers(job, &staged.layout)?;
        staged.objections = self.judge_new(job, &staged.layout)?;
        Ok(())
    }

    /// A hook may bring the program, or replace a Git LFS pointer, so only a finished layout is judged.
    fn judge_new(&self, job: &Job<'_>, layout: &Layout) -> Result<Vec<String>> {
        let options = Options {
            is_signature_checked: true,
            ..self.options
        };
        self.objections(
            job.locked,
            Files::Tree(&layout.files),
            &layout.parts,
            &options,
        )
    }

    /// A sync with nothing to do reads a plugin only if it is strict, or if the verdict was or may now be against it.
    fn judge_kept(&self, record: &Record) -> Result<()> {
        let dir = real(&self.engine.dirs, &record.dir);
        stand_ins::warn_of_installed(self.engine, record, &dir);
        let is_thorough = self.strict || record.has_objections;
        let host = self.hosts.get(record.plugin.host);
        if is_thorough || host.verdict_may_change(&self.options) {
            let options = Options {
                is_signature_checked: !is_thorough,
                ..self.options
            };
            let files = Files::Disk(&dir);
            for objection in self.objections(&record.plugin, files, &record.parts, &options)? {
                self.engine
                    .warn(format!("{}: {objection}", record.plugin.label()));
            }
        }
        Ok(())
    }

    fn objections(
        &self,
        plugin: &Locked,
        files: Files<'_>,
        parts: &[String],
        options: &Options<'_>,
    ) -> Result<Vec<String>> {
        let verdict = parts
            .iter()
            .flat_map(|part| self.hosts.get(plugin.host).verdict(files, part, options));
        let word = |Objection { path, problem, .. }| {
            format!("{} will not run it: {path}: {problem}", plugin.host)
        };
        let objections: Vec<_> = verdict.map(word).collect();
        if self.strict && !objections.is_empty() {
            let errors = objections
                .into_iter()
                .map(|objection| Error::WillNotRun(objection).about(plugin.label()));
            return Err(Error::Several(errors.collect()));
        }
        Ok(objections)
    }
}
