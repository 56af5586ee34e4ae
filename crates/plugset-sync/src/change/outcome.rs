//! What the state, the lock and the rollback record say after a plan.

use std::collections::{BTreeMap, HashSet};
use std::ptr;

use plugset_manifest::set::Entry;
use plugset_store::files;

use super::LockUse;
use super::apply::Applier;
use super::locking::Resolved;
use crate::lock::Locked;
use crate::records::{self, Owner, Record, State, SyncedLock};
use crate::stage::{HookState, Staged};
use crate::switch::Transaction;
use crate::switch::previous::{Edit, Previous, UserFile};
use crate::{ChangeKind, Result};

impl Applier<'_> {
    /// With no plugin to change, the lock and the records may still be out of date. Says whether the lock was.
    pub(super) fn record_only(&self, resolved: &mut Resolved) -> Result<bool> {
        let (state, lock) = self.outcome(&[], resolved)?;
        if self.request.is_meant_to_change {
            Previous::of(&self.session.dir).note_idle(self.session.command);
        }
        if let Some(bytes) = lock.as_ref().and_then(|edit| edit.after.as_ref()) {
            files::replace_durably(&self.set.lock_path(), bytes)?;
        }
        if state != *self.state {
            match files::replace(
                &self.session.dir.join(records::FILE_NAME),
                records::to_json(&state)?,
            ) {
                // A root that cannot be written, as in an image, is still in sync.
                Err(error)
                    if matches!(
                        error.kind(),
                        std::io::ErrorKind::PermissionDenied
                            | std::io::ErrorKind::ReadOnlyFilesystem
                    ) =>
                {
                    self.session
                        .engine
                        .detail(format!("the records stay as they are: {error}"));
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
        staged: &[Staged<'_>],
        resolved: &mut Resolved,
    ) -> Result<bool> {
        let (state, lock) = self.outcome(staged, resolved)?;
        transaction.write_after_commit(
            &self.session.dir.join(records::FILE_NAME),
            Some(&records::to_json(&state)?),
            None,
        )?;
        if let Some(edit) = &lock {
            transaction.write_after_commit(
                &self.set.lock_path(),
                edit.after.as_deref(),
                edit.before.as_deref(),
            )?;
        }
        let mut edits = Vec::new();
        if let Some(bytes) = &self.request.new_set {
            let before = files::if_found(fs_err::read(&self.set.path))?;
            transaction.write_after_commit(&self.set.path, Some(bytes), before.as_deref())?;
            edits.push((
                UserFile::Set,
                Edit {
                    before,
                    after: Some(bytes.clone()),
                },
            ));
        }
        if matches!(self.owner, Owner::Set { .. }) {
            let on_disk = resolved.lock_file.as_ref().map(|file| file.bytes.clone());
            let after = lock
                .as_ref()
                .and_then(|edit| edit.after.clone())
                .or_else(|| on_disk.clone());
            let before = self
                .state
                .lock_of(self.owner)
                .map(|text| text.as_bytes().to_vec())
                .or(on_disk);
            edits.push((UserFile::Lock, Edit { before, after }));
        }
        // Going back to damage is of no use, so a repair leaves the last real change as the one to undo.
        if self.request.new_set.is_some()
            || self
                .plan
                .summary()
                .changes
                .iter()
                .any(|change| change.change != ChangeKind::Repaired)
        {
            transaction.keep_for_rollback(self.owner, self.state, &edits)?;
        }
        Ok(lock.is_some())
    }

    /// The records after the plan, and the edit to the lock. Hooks' results are added to `resolved`.
    fn outcome(
        &self,
        staged: &[Staged<'_>],
        resolved: &mut Resolved,
    ) -> Result<(State, Option<Edit>)> {
        let mut state = State {
            plugins: self.records_of_others(),
            locks: self.state.locks.clone(),
            ..State::default()
        };
        for (wanted, old) in &self.plan.kept {
            let record = Record {
                plugin: self.as_installed(&wanted.locked)?,
                owners: self.owners(&old.owners),
                ..(*old).clone()
            };
            pin_hook(resolved, &wanted.entry, &record);
            state.plugins.push(record);
        }
        for plugin in staged {
            let record = self.new_record(plugin)?;
            pin_hook(resolved, plugin.install.job.entry, &record);
            state.plugins.push(record);
        }
        state.finish();
        let edit = resolved
            .lock_edit()
            .filter(|_| self.request.lock == LockUse::Update);
        self.remember_lock(&mut state, resolved, edit.as_ref());
        Ok((state, edit))
    }

    /// The records of the plugins that stay, and that this owner does not ask for.
    fn records_of_others(&self) -> Vec<Record> {
        let plan = self.plan;
        let leaving = plan.leaving().filter_map(|present| present.record);
        let kept = plan.kept.iter().map(|(_, record)| *record);
        let taken_out: HashSet<_> = leaving
            .chain(kept)
            .chain(plan.forgotten.iter().copied())
            .map(ptr::from_ref)
            .collect();
        let mut records = Vec::new();
        for record in self
            .state
            .plugins
            .iter()
            .filter(|record| !taken_out.contains(&ptr::from_ref(*record)))
        {
            let is_given_up = plan
                .left_to_others
                .iter()
                .any(|each| ptr::eq(*each, record));
            let owners = record
                .owners
                .iter()
                .filter(|each| !(is_given_up && each.is(self.owner)));
            records.push(Record {
                owners: owners.cloned().collect(),
                ..record.clone()
            });
        }
        records
    }

    /// Keeps the set's lock in the state, for `rollback`.
    fn remember_lock(&self, state: &mut State, resolved: &Resolved, edit: Option<&Edit>) {
        let on_disk = resolved.lock_file.as_ref().map(|file| &file.bytes);
        let bytes = edit.and_then(|edit| edit.after.as_ref()).or(on_disk);
        let (Some(bytes), Owner::Set { .. }) = (bytes, self.owner) else {
            return;
        };
        let lock = String::from_utf8(bytes.clone())
            .unwrap_or_else(|_| resolved.resolution.lock().to_yaml());
        match state
            .locks
            .iter_mut()
            .find(|each| each.owner.is(self.owner))
        {
            Some(known) => (known.lock, known.left_out) = (lock, self.left_out.to_vec()),
            None => state.locks.push(SyncedLock {
                owner: self.owner.clone(),
                lock,
                left_out: self.left_out.to_vec(),
            }),
        }
    }

    /// This owner, and those of `before` that may still want the plugin.
    fn owners(&self, before: &[Owner]) -> Vec<Owner> {
        let mut owners: Vec<_> = before
            .iter()
            .filter(|each| each.is(self.owner) || each.is_present())
            .cloned()
            .collect();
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

    fn new_record(
        &self,
        Staged {
            install,
            layout,
            objections,
        }: &Staged<'_>,
    ) -> Result<Record> {
        let (engine, job) = (self.session.engine, &install.job);
        let before = install.replaces.iter().find_map(|present| present.record);
        let mut files = layout.files.clone();
        layout.shared.iter().for_each(|part| drop(files.take(part)));
        Ok(Record {
            plugin: self.as_installed(job.locked)?,
            platform: engine.platform.clone(),
            dir: records::portable(&engine.dirs, &job.dir),
            home: job.home.clone(),
            parts: layout.parts.clone(),
            names: layout.names.clone(),
            owners: self.owners(before.map_or(&[], |record| &record.owners)),
            recipe: install.recipe,
            hook: layout.hook.result(),
            hooks_skipped: layout.hook == HookState::Skipped,
            hooks_needless: layout.hook == HookState::Needless,
            hooks_demanded: matches!(layout.hook, HookState::Ran(_))
                && job.entry.hooks.is_demanded()
                && !job.locked.artifacts.is_empty(),
            has_objections: !objections.is_empty(),
            has_completer: job.entry.completion,
            is_unsigned: layout.is_unsigned,
            bound_to: layout.is_bound.then(|| job.dir.clone()),
            files,
        })
    }
}

/// Puts the result of the plugin's hook in the lock, unless that has one or the entry wants none.
fn pin_hook(resolved: &mut Resolved, entry: &Entry, record: &Record) {
    let Some(result) = record.hook.as_ref().filter(|_| entry.hooks.is_pinned()) else {
        return;
    };
    for wanted in resolved
        .resolution
        .plugins
        .iter_mut()
        .filter(|wanted| wanted.entry == *entry)
    {
        wanted
            .locked
            .hooks
            .entry(record.platform.clone())
            .or_insert_with(|| result.clone());
    }
}
