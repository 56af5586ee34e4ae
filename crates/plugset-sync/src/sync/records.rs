//! What the state, the lock and the rollback record say after a plan.

use std::collections::{BTreeMap, HashSet};

use plugset_manifest::set::Hooks;
use plugset_store::files;

use super::apply::Applier;
use super::plan::{Install, Plan};
use super::{LockUse, Resolved};
use crate::hosts::Layout;
use crate::lock::Locked;
use crate::state::{self, Owner, Record, State, SyncedLock};
use crate::switch::Transaction;
use crate::switch::previous::{Edit, Previous, UserFile};
use crate::{ChangeKind, Result};

impl Applier<'_> {
    /// With no plugin to change, the lock and the records may still be out of date. Says whether the lock was.
    pub(super) fn record_only(&self, plan: &Plan<'_>, resolved: &mut Resolved) -> Result<bool> {
        let (state, lock) = self.outcome(plan, &[], resolved)?;
        if self.request.is_meant_to_change {
            Previous::of(&self.session.dir).note_idle(&self.session.engine.command);
        }
        if let Some(bytes) = lock.as_ref().and_then(|edit| edit.after.as_ref()) {
            files::replace_durably(&self.set.lock_path(), bytes)?;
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
    pub(super) fn record(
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
            edits.push((UserFile::Set, Edit { before, after: Some(bytes.clone()) }));
        }
        if matches!(self.owner, Owner::Set { .. }) {
            let on_disk = resolved.lock_file.as_ref().map(|file| file.bytes.clone());
            let after = lock.as_ref().and_then(|edit| edit.after.clone()).or_else(|| on_disk.clone());
            let before = self.state.lock_of(self.owner).map(|text| text.as_bytes().to_vec()).or(on_disk);
            edits.push((UserFile::Lock, Edit { before, after }));
        }
        // Going back to damage is of no use, so a repair leaves the last real change as the one to undo.
        if self.request.new_set.is_some()
            || plan.summary().changes.iter().any(|change| change.change != ChangeKind::Repaired)
        {
            transaction.keep_for_rollback(self.owner, self.state, &edits)?;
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
            hooks_skipped: layout.hooks_skipped,
            is_unsigned: layout.is_unsigned,
            bound_to: layout.is_bound.then(|| job.dir.clone()),
            files,
        })
    }
}
