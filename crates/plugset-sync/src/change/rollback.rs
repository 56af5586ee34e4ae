//! Going back to the state before the last change.

use std::collections::HashSet;
use std::path::PathBuf;

use fs_err as fs;
use plugset_manifest::set::Set;
use plugset_manifest::{Host, text};
use plugset_store::files;
use serde::Serialize;

use crate::lock::Lock;
use crate::records::bounds::{Place, Reach};
use crate::records::{self, Owner, Record, State, Stored, real};
use crate::switch::previous::{Edit, LastChange, Previous, Slot, UserFile};
use crate::switch::{Content, Op, Session, Transaction};
use crate::{Change, ChangeKind, Error, Result, Summary};

#[derive(Clone, Copy, Debug, Default)]
pub struct RollbackRequest {
    pub dry_run: bool,
    /// Whether to go back even if something has changed since.
    pub force: bool,
}

/// What a rollback did, or would do.
#[derive(Debug, Serialize)]
pub struct RolledBack {
    #[serde(flatten)]
    pub summary: Summary,
    /// The command whose change is undone, if that is known.
    pub undoes: Option<String>,
    /// The lock and the set, if they get their earlier bytes.
    pub restored: Vec<PathBuf>,
    /// The lock and the set, if the change made them and they go.
    pub removed: Vec<PathBuf>,
}

/// An edit that takes a file of the user's back.
struct Reversal {
    file: UserFile,
    path: PathBuf,
    edit: Edit,
}

/// The last change, beside what is there now.
struct Rollback<'a> {
    session: &'a Session<'a>,
    previous: Previous,
    change: LastChange,
    now: State,
    /// What has happened since, that going back would undo as well.
    surprises: Vec<String>,
}

impl Session<'_> {
    /// Undoes the last change, in the hosts, the lock and, if plugset edited it, the set.
    /// That is a change too, so doing it twice comes back.
    pub fn rollback(&self, set: &Set, request: RollbackRequest) -> Result<RolledBack> {
        let mut rollback = Rollback::read(self)?;
        let is_same_set = rollback.is_of(set)?;
        let _hosts = self.lock_hosts(Host::all().iter().copied())?;
        rollback.check_kept_copies()?;

        let summary = differences(&rollback.now, &rollback.change.state);
        let reversals = if is_same_set {
            rollback.reversals(set)?
        } else {
            Vec::new()
        };
        rollback.find_changed_plugins();
        rollback.find_idle_command(&summary)?;
        let undoes = rollback.change.command.clone();
        if !rollback.surprises.is_empty() && !request.force {
            return Err(Error::ChangedSince {
                command: undoes,
                surprises: rollback.surprises,
            });
        }
        if !request.dry_run {
            rollback.switch(&reversals)?;
        }

        let (restored, removed): (Vec<_>, Vec<_>) =
            reversals.iter().partition(|each| each.edit.after.is_some());
        let lock_written = reversals
            .iter()
            .find(|each| each.file == UserFile::Lock)
            .map(|each| each.path.clone());
        let paths =
            |reversals: Vec<&Reversal>| reversals.iter().map(|each| each.path.clone()).collect();
        let summary = Summary {
            lock_written,
            ..summary
        };
        Ok(RolledBack {
            summary,
            undoes,
            restored: paths(restored),
            removed: paths(removed),
        })
    }
}

impl<'a> Rollback<'a> {
    fn read(session: &'a Session<'a>) -> Result<Self> {
        let previous = Previous::of(&session.dir);
        let change = match previous.change()? {
            Stored::Whole(change) => change,
            Stored::Absent => return Err(Error::NothingToRollBack),
            Stored::Damaged => return Err(Error::DamagedRollback(previous.dir().to_owned())),
        };
        let rollback = Self {
            session,
            previous,
            change,
            now: session.state()?,
            surprises: Vec::new(),
        };
        if !rollback
            .change
            .slots
            .iter()
            .all(|slot| rollback.is_within_bounds(slot))
        {
            return Err(rollback.damaged());
        }
        Ok(rollback)
    }

    fn damaged(&self) -> Error {
        Error::DamagedRollback(self.previous.dir().to_owned())
    }

    /// The switch guards what is behind a link now. This keeps anything but a plugin from being put there.
    fn is_within_bounds(&self, slot: &Slot) -> bool {
        let dirs = &self.session.engine.dirs;
        let place = Place {
            dir: &real(dirs, &slot.dir),
            part: &slot.part,
        };
        let Some(kept) = self.previous.kept(slot) else {
            return slot.is_sound(dirs);
        };
        let is_plugin =
            || files::exists(&place.path()) || record_at(&self.change.state, slot).is_some();
        slot.is_sound(dirs)
            && match place.reach(dirs) {
                Reach::Direct => true,
                Reach::LinkedHost(_) => is_plugin() || kept.is_dir(),
                Reach::Elsewhere => is_plugin(),
            }
    }

    /// Whether the change was made with `set`. Fails if it was made with another that is still there.
    fn is_of(&self, set: &Set) -> Result<bool> {
        match &self.change.owner {
            owner if Owner::of_set(set, &self.session.engine.dirs).is(owner) => Ok(true),
            Owner::Set { path, .. } if path.exists() => Err(Error::OtherSet(path.clone())),
            _ => Ok(false),
        }
    }

    /// The kept parts may share their files with the cache, through which they could have been edited.
    fn check_kept_copies(&self) -> Result<()> {
        let stamps = self.session.engine.cache.stamps(self.previous.dir(), true);
        let check = |record: &Record| {
            let locate = |part: &str| {
                let slot = self
                    .change
                    .slots
                    .iter()
                    .find(|slot| slot.dir == record.dir && slot.part == part)?;
                self.previous.kept(slot)
            };
            let problems = records::damage(record, &stamps, &locate);
            if problems.is_empty() {
                return Ok(());
            }
            Err(Error::DamagedCopy {
                version: record.plugin.version.clone(),
                problems,
            }
            .about(record.plugin.label()))
        };
        Error::gather(self.change.state.plugins.iter().map(check)).map(drop)
    }

    /// The edits that take the lock and the set back. A file that has changed since is left alone.
    fn reversals(&mut self, set: &Set) -> Result<Vec<Reversal>> {
        let mut reversals = Vec::new();
        for file in self.change.edited.clone() {
            let path = if file == UserFile::Lock {
                set.lock_path()
            } else {
                set.path.clone()
            };
            let then = self.previous.edit(file)?.ok_or_else(|| self.damaged())?;
            let present = files::if_found(fs::read(&path))?;
            if present == then.before {
                continue;
            }
            if self.is_as_it_was_left(file, present.as_deref(), then.after.as_deref()) {
                reversals.push(Reversal {
                    file,
                    path,
                    edit: Edit {
                        before: present,
                        after: then.before,
                    },
                });
                continue;
            }
            if file == UserFile::Lock {
                self.surprises
                    .push(format!("{} has changed", path.display()));
            }
            self.session.engine.warn(format!(
                "{} was edited since, and is left as it is",
                path.display()
            ));
        }
        Ok(reversals)
    }

    fn is_as_it_was_left(
        &self,
        file: UserFile,
        present: Option<&[u8]>,
        left: Option<&[u8]>,
    ) -> bool {
        if file == UserFile::Set {
            return present == left;
        }
        // Where no copy of the new lock was kept, the records have it.
        let left = left.or_else(|| self.now.lock_of(&self.change.owner).map(str::as_bytes));
        let parse = |bytes: Option<&[u8]>| Lock::parse("", bytes?).ok();
        present.is_none()
            || present == left
            || parse(present).is_some_and(|lock| Some(lock) == parse(left))
    }

    /// Finds the parts that someone has edited, or put in an empty place, since the change.
    fn find_changed_plugins(&mut self) {
        let engine = self.session.engine;
        let stamps = engine.cache.stamps(&self.session.dir, false);
        for slot in &self.change.slots {
            let path = real(&engine.dirs, &slot.dir).join(&slot.part);
            let locate = |part: &str| (part == slot.part).then(|| path.clone());
            match record_at(&self.now, slot) {
                Some(record) => self
                    .surprises
                    .extend(records::edits(record, &stamps, &locate)),
                None if slot.is_filled != Some(true) && files::exists(&path) => {
                    self.surprises
                        .push(format!("{} was put there", path.display()));
                }
                None => {}
            }
        }
    }

    /// Someone who has just run `upgrade` means to undo that, and not the `add` before it.
    fn find_idle_command(&mut self, summary: &Summary) -> Result<()> {
        let removed = summary
            .changes
            .iter()
            .filter(|change| change.change == ChangeKind::Removed);
        let removed: Vec<_> = removed
            .map(|change| format!("{}:{}", change.host, change.name))
            .collect();
        if let Some(command) = self
            .previous
            .idle_command()?
            .filter(|_| !removed.is_empty())
        {
            let removed = text::list_some(&removed, 5);
            self.surprises.push(format!(
                "`{command}` found nothing to do, and going back would remove {removed}"
            ));
        }
        Ok(())
    }

    /// The records to go back to. A plugin that the change left alone keeps its files, whose runtime may be newer.
    fn records(&self) -> State {
        let mut state = self.change.state.clone();
        let touched: HashSet<_> = (self.change.slots.iter())
            .map(|slot| (&slot.dir, &slot.part))
            .collect();
        for record in &mut state.plugins {
            let is_touched = |part| touched.contains(&(&record.dir, part));
            if !record.parts.iter().any(is_touched)
                && let Some(now) = counterpart(&self.now, record)
                && now.parts == record.parts
            {
                record.files = now.files.clone();
            }
        }
        state
    }

    fn switch(&self, reversals: &[Reversal]) -> Result<()> {
        let (session, change) = (self.session, &self.change);
        let places: Vec<_> = (change.slots.iter().rev())
            .map(|slot| {
                (
                    slot,
                    real(&session.engine.dirs, &slot.dir),
                    self.previous.kept(slot),
                )
            })
            .collect();
        let ops: Vec<_> = (places.iter())
            .map(|(slot, dir, kept)| {
                let content = kept.as_deref().map_or(Content::Nothing, Content::CopyOf);
                Op {
                    dir,
                    part: &slot.part,
                    content,
                    undoable: true,
                }
            })
            .collect();
        let edits: Vec<_> = reversals
            .iter()
            .map(|each| (each.file, each.edit.clone()))
            .collect();
        Transaction::run(session, |transaction| {
            transaction.switch(&ops)?;
            let records = records::to_json(&self.records())?;
            transaction.write_after_commit(
                &session.dir.join(records::FILE_NAME),
                Some(&records),
                None,
            )?;
            for Reversal { path, edit, .. } in reversals {
                transaction.write_after_commit(
                    path,
                    edit.after.as_deref(),
                    edit.before.as_deref(),
                )?;
            }
            transaction.keep_for_rollback(&change.owner, &self.now, &edits)
        })
    }
}

fn record_at<'a>(state: &'a State, slot: &Slot) -> Option<&'a Record> {
    state
        .plugins
        .iter()
        .find(|record| record.dir == slot.dir && record.parts.contains(&slot.part))
}

fn counterpart<'a>(state: &'a State, like: &Record) -> Option<&'a Record> {
    let identity = |record: &'_ Record| {
        (
            record.plugin.host,
            record.plugin.name.clone(),
            record.dir.clone(),
        )
    };
    state
        .plugins
        .iter()
        .find(|record| identity(record) == identity(like))
}

fn differences(before: &State, after: &State) -> Summary {
    let gone = before
        .plugins
        .iter()
        .filter(|old| counterpart(after, old).is_none());
    let mut summary = Summary::default();
    for record in after.plugins.iter().chain(gone) {
        let (old, new) = (counterpart(before, record), counterpart(after, record));
        let change = match (old, new) {
            (None, _) => ChangeKind::Added,
            (_, None) => ChangeKind::Removed,
            (Some(old), Some(new))
                if (old.recipe, old.hooks_skipped) != (new.recipe, new.hooks_skipped) =>
            {
                ChangeKind::Changed
            }
            _ => {
                summary.unchanged += 1;
                continue;
            }
        };
        summary.changes.push(Change {
            host: record.plugin.host,
            name: record.plugin.name.clone(),
            change,
            from: old.map(|each| each.plugin.version.clone()),
            to: new.map(|each| each.plugin.version.clone()),
            taken_over: false,
            caveats: String::new(),
        });
    }
    summary
}
