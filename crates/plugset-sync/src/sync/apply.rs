//! Carries out a plan: fetches and lays out every plugin, and only then switches.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;

use plugset_manifest::Host;
use plugset_manifest::set::{Hooks, Set};
use plugset_store::stamps::Stamps;
use plugset_store::tree::Tree;
use plugset_store::{files, parallel};

use super::plan::{Install, Plan};
use super::{LockUse, Request, Resolved};
use crate::hosts::{self, Farewell, HookUse, Layout};
use crate::lock::Locked;
use crate::rollback::{self, Edit};
use crate::state::{self, Owner, Record, State, SyncedLock};
use crate::switch::{Content, Op, Transaction};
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
        let switched = Transaction::run(self.session, |transaction| {
            for (install, layout) in plan.installs.iter().zip(&mut layouts).filter(|(_, layout)| layout.unfinished) {
                transaction.switch(&puts(install, layout).collect::<Vec<_>>())?;
                let finished =
                    hosts::installer(install.job.locked.host).finish_in_place(&install.job, std::mem::take(layout));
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
        let layout = job
            .fetcher
            .files(job.locked, &engine.platform)
            .and_then(|files| hosts::installer(job.locked.host).layout(job, files));
        layout.map_err(|error| error.about(job.locked.label()))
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

    /// With no plugin to change, the lock and the records may still be out of date. Says whether the lock was.
    fn record_only(&self, plan: &Plan<'_>, resolved: &mut Resolved) -> Result<bool> {
        let (state, lock) = self.outcome(plan, &[], resolved)?;
        if let Some(bytes) = lock.as_ref().and_then(|edit| edit.after.as_ref()) {
            files::replace(&self.set.lock_path(), bytes)?;
        }
        if state != *self.state {
            match files::replace(&self.session.dir.join(state::FILE_NAME), state::to_json(&state)?) {
                // A root that cannot be written, as in an image, is still in sync.
                Err(error)
                    if matches!(
                        error.kind(),
                        std::io::ErrorKind::PermissionDenied | std::io::ErrorKind::ReadOnlyFilesystem
                    ) =>
                {
                    self.session.engine.detail(format!("the records stay as they are: {error}"));
                }
                saved => saved?,
            }
        }
        Ok(lock.is_some())
    }

    /// Adds the records, the lock and the set to the transaction. Says whether the lock changes.
    fn record(
        &self,
        transaction: &mut Transaction<'_>,
        plan: &Plan<'_>,
        layouts: &[Layout],
        resolved: &mut Resolved,
    ) -> Result<bool> {
        let (state, lock) = self.outcome(plan, layouts, resolved)?;
        transaction.write_after_commit(
            &self.session.dir.join(state::FILE_NAME),
            Some(&state::to_json(&state)?),
            None,
        )?;
        if let Some(edit) = &lock {
            transaction.write_after_commit(&self.set.lock_path(), edit.after.as_deref(), edit.before.as_deref())?;
        }
        let mut edits = Vec::new();
        if let Some(bytes) = &self.request.new_set {
            let before = files::if_found(fs_err::read(&self.set.path))?;
            transaction.write_after_commit(&self.set.path, Some(bytes), before.as_deref())?;
            edits.push(("set", Edit { before, after: Some(bytes.clone()) }));
        }
        if matches!(self.owner, Owner::Set { .. }) {
            let on_disk = resolved.lock_file.as_ref().map(|file| file.bytes.clone());
            let before = self.state.lock_of(self.owner).map(|text| text.as_bytes().to_vec()).or(on_disk);
            edits.push(("lock", Edit { before, after: None }));
        }
        // Going back to damage is of no use, so a repair leaves the last real change as the one to undo.
        if self.request.new_set.is_some()
            || plan.summary().changes.iter().any(|change| change.change != ChangeKind::Repaired)
        {
            transaction
                .keep_for_rollback(|slots, dir| rollback::describe(dir, self.owner, slots, self.state, &edits))?;
        }
        Ok(lock.is_some())
    }

    /// The records after the plan, and the edit to the lock. Hooks' results are added to `resolved`.
    fn outcome(&self, plan: &Plan<'_>, layouts: &[Layout], resolved: &mut Resolved) -> Result<(State, Option<Edit>)> {
        let mut records: Vec<(usize, Record)> = Vec::new();
        for (wanted, index) in &plan.kept {
            let old = &self.state.plugins[*index];
            let plugin = self.as_installed(&resolved.resolution.plugins[*wanted].locked)?;
            records.push((*wanted, Record { plugin, owners: self.owners(&old.owners), ..old.clone() }));
        }
        for (install, layout) in plan.installs.iter().zip(layouts) {
            records.push((install.wanted, self.new_record(plan, install, layout)?));
        }
        for (at, record) in &records {
            let wanted = &mut resolved.resolution.plugins[*at];
            if let Some(result) =
                record.hook.clone().filter(|_| matches!(wanted.entry.hooks, Hooks::Pinned | Hooks::InPlace))
            {
                wanted.locked.hooks.entry(record.platform.clone()).or_insert(result);
            }
        }

        let leaving = plan
            .removals
            .iter()
            .chain(plan.installs.iter().flat_map(|install| &install.replaces))
            .filter_map(|at| plan.occupants[*at].record);
        let rewritten: HashSet<usize> = leaving.chain(plan.kept.iter().map(|(_, index)| *index)).collect();
        let mut state = State { locks: self.state.locks.clone(), ..State::default() };
        for (index, record) in self.state.plugins.iter().enumerate().filter(|(index, _)| !rewritten.contains(index)) {
            let is_there = plan.occupants.iter().any(|each| each.record == Some(index));
            match plan.released.contains(&index) {
                false => state.plugins.push(record.clone()),
                true if is_there => state.plugins.push(Record {
                    owners: record.owners.iter().filter(|each| !each.is(self.owner)).cloned().collect(),
                    ..record.clone()
                }),
                true => {}
            }
        }
        state.plugins.extend(records.into_iter().map(|(_, record)| record));
        state.sort();

        let edit = resolved.lock_edit().filter(|_| self.request.lock == LockUse::Update);
        let bytes =
            edit.as_ref().and_then(|edit| edit.after.as_ref()).or(resolved.lock_file.as_ref().map(|file| &file.bytes));
        if let Some(bytes) = bytes.filter(|_| matches!(self.owner, Owner::Set { .. })) {
            let lock = String::from_utf8(bytes.clone()).unwrap_or_else(|_| resolved.resolution.lock().to_yaml());
            match state.locks.iter_mut().find(|each| each.owner.is(self.owner)) {
                Some(known) => known.lock = lock,
                None => state.locks.push(SyncedLock { owner: self.owner.clone(), lock }),
            }
        }
        Ok((state, edit))
    }

    /// This owner, and those of `before` that may still want the plugin.
    fn owners(&self, before: &[Owner]) -> Vec<Owner> {
        let mut owners: Vec<_> =
            before.iter().filter(|each| each.is(self.owner) || each.is_present()).cloned().collect();
        match owners.iter().position(|each| each.is(self.owner)) {
            Some(at) => owners[at].clone_from(self.owner),
            None if *self.owner == Owner::Command && !owners.is_empty() => {}
            None => owners.push(self.owner.clone()),
        }
        owners
    }

    fn as_installed(&self, locked: &Locked) -> Result<Locked> {
        let platform = &self.session.engine.platform;
        let artifacts = locked.artifact(platform)?.cloned().into_iter().collect();
        Ok(Locked {
            version: locked.version_on(platform).to_owned(),
            artifacts,
            about: None,
            hooks: BTreeMap::new(),
            ..locked.clone()
        })
    }

    fn new_record(&self, plan: &Plan<'_>, install: &Install<'_>, layout: &Layout) -> Result<Record> {
        let (engine, job) = (self.session.engine, &install.job);
        let before =
            install.replaces.iter().find_map(|at| plan.occupants[*at].record).map(|index| &self.state.plugins[index]);
        let mut files = layout.files.clone();
        layout.shared.iter().for_each(|part| drop(files.take(part)));
        Ok(Record {
            plugin: self.as_installed(job.locked)?,
            platform: engine.platform.clone(),
            dir: state::portable(&engine.dirs, &job.dir),
            home: job.home.clone(),
            parts: layout.parts.clone(),
            names: layout.names.clone(),
            owners: self.owners(before.map_or(&[], |record| &record.owners)),
            recipe: install.recipe,
            hook: layout.hook.clone(),
            hooks_skipped: job.hooks == HookUse::Skip && job.locked.host == Host::Helm,
            is_unsigned: layout.is_unsigned,
            bound_to: layout.is_bound.then(|| job.dir.clone()),
            files,
        })
    }
}

/// The occupants that each install takes the place of. Fails if two plugins would share a name or a path.
fn displaced_by(plan: &Plan<'_>, layouts: &[Layout]) -> Result<Vec<Vec<usize>>> {
    #[derive(PartialEq, Eq, Hash)]
    enum Claim<'a> {
        Name(Host, &'a str),
        Path(Host, &'a str),
    }
    fn claims<'a>(host: Host, names: &'a [String], parts: &'a [String]) -> impl Iterator<Item = Claim<'a>> {
        names
            .iter()
            .map(move |name| Claim::Name(host, name))
            .chain(parts.iter().map(move |part| Claim::Path(host, part)))
    }
    let leaving: HashSet<usize> =
        plan.removals.iter().chain(plan.installs.iter().flat_map(|install| &install.replaces)).copied().collect();
    let mut staying: HashMap<Claim<'_>, Vec<usize>> = HashMap::new();
    for (at, occupant) in plan.occupants.iter().enumerate().filter(|(at, _)| !leaving.contains(at)) {
        claims(occupant.host, &occupant.names, &occupant.parts)
            .for_each(|claim| staying.entry(claim).or_default().push(at));
    }
    let mut claimed: HashMap<Claim<'_>, String> = HashMap::new();
    let checked = plan.installs.iter().zip(layouts).map(|(install, layout)| {
        let (locked, mut displaced) = (install.job.locked, install.replaces.clone());
        for claim in claims(locked.host, &layout.names, &layout.parts) {
            let (Claim::Name(_, what) | Claim::Path(_, what)) = claim;
            for (at, holder) in staying.get(&claim).into_iter().flatten().map(|at| (*at, &plan.occupants[*at])) {
                if holder.record.is_some() || !layout.names.contains(&holder.name) {
                    return Err(Error::Occupied {
                        path: install.job.dir.join(&holder.home),
                        holder: holder.name.clone(),
                    }
                    .about(locked.label()));
                }
                displaced.extend((!displaced.contains(&at)).then_some(at));
            }
            if let Some(first) = claimed.insert(claim, locked.label()) {
                return Err(Error::Duplicate { name: what.to_owned(), first, second: locked.label() });
            }
        }
        // A directory of several plugins cannot be removed for the sake of one.
        let old_parts = displaced.iter().flat_map(|at| &plan.occupants[*at].parts);
        let mut neighbours =
            old_parts.flat_map(|part| staying.get(&Claim::Path(locked.host, part)).into_iter().flatten());
        match neighbours.find(|at| !displaced.contains(at)).map(|at| &plan.occupants[*at]) {
            Some(holder) => {
                Err(Error::Occupied { path: install.job.dir.join(&holder.home), holder: holder.name.clone() }
                    .about(locked.label()))
            }
            None => Ok(displaced),
        }
    });
    Error::gather(checked)
}

/// The shared parts that do not exist yet, each with what every plugin adds to it.
fn shared_parts<'a>(plan: &'a Plan<'_>, layouts: &'a [Layout]) -> Result<BTreeMap<(&'a Path, &'a str), Tree>> {
    let mut shared = BTreeMap::<_, Tree>::new();
    for (install, layout) in plan.installs.iter().zip(layouts) {
        for part in layout.shared.iter().filter(|part| !files::exists(&install.job.dir.join(part))) {
            shared
                .entry((install.job.dir.as_path(), part.as_str()))
                .or_default()
                .graft(part, layout.files.subtree(part))?;
        }
    }
    Ok(shared)
}

fn puts<'a>(install: &'a Install<'_>, layout: &'a Layout) -> impl Iterator<Item = Op<'a>> {
    let undoable = install.kind != ChangeKind::Repaired;
    layout.parts.iter().map(move |part| Op {
        dir: &install.job.dir,
        part,
        content: Content::From(&layout.files),
        undoable,
    })
}

/// Removals come first, to free names and paths. A plugin's old parts go only after its new ones are in place.
fn ops<'a>(
    plan: &'a Plan<'_>,
    layouts: &'a [Layout],
    displaced: &'a [Vec<usize>],
    shared: &'a BTreeMap<(&'a Path, &'a str), Tree>,
) -> Vec<Op<'a>> {
    let removal = |at: &usize| {
        let occupant = &plan.occupants[*at];
        occupant.parts.iter().rev().map(|part| Op {
            dir: &plan.dirs[&occupant.host],
            part,
            content: Content::Nothing,
            undoable: true,
        })
    };
    let mut ops: Vec<_> = shared
        .iter()
        .map(|((dir, part), tree)| Op { dir, part, content: Content::From(tree), undoable: false })
        .collect();
    ops.extend(plan.removals.iter().flat_map(removal));
    let new_parts: HashSet<_> = plan
        .installs
        .iter()
        .zip(layouts)
        .flat_map(|(install, layout)| puts(install, layout))
        .map(|op| (op.dir, op.part))
        .collect();
    for ((install, layout), displaced) in plan.installs.iter().zip(layouts).zip(displaced) {
        ops.extend(puts(install, layout));
        ops.extend(displaced.iter().flat_map(removal).filter(|op| !new_parts.contains(&(op.dir, op.part))));
    }
    ops
}
