//! Going back to the state before the last change.
//!
//! The parts that a change displaces are moved to the state directory. So going back needs no cache,
//! network or hook, and it also brings back a plugin that was taken over from another tool.

use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_manifest::set::Set;
use plugset_manifest::{Host, text};
use plugset_store::files;
use serde::{Deserialize, Serialize};

use crate::state::{self, Owner, Record, State, Stored, real};
use crate::switch::{Content, Op, Transaction};
use crate::{Change, ChangeKind, Error, Result, Session, Summary, verify};

pub(crate) const DIR: &str = "previous";
/// What becomes [`DIR`] when the change is committed.
pub(crate) const NEXT_DIR: &str = "previous.next";
const CHANGE_FILE: &str = "change.json";

/// A path that the change touched.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Slot {
    /// The host's directory.
    pub dir: PathBuf,
    pub part: String,
    /// The number that what was there is kept under; `None` if nothing was.
    pub kept: Option<usize>,
}

/// The bytes of a file before and after a change; `None` where there was no file.
#[derive(Clone, Debug, Default)]
pub(crate) struct Edit {
    pub before: Option<Vec<u8>>,
    pub after: Option<Vec<u8>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct LastChange {
    version: u64,
    owner: Owner,
    slots: Vec<Slot>,
    pub state: State,
    /// Which of `lock` and `set` have their `.before` and `.after` beside this file.
    edited: Vec<String>,
}

/// Records a change in `dir`. `state` is what it started from.
pub(crate) fn describe(
    dir: &Path,
    owner: &Owner,
    slots: Vec<Slot>,
    state: &State,
    edits: &[(&str, Edit)],
) -> Result<()> {
    for (name, edit) in edits {
        for (side, bytes) in [("before", &edit.before), ("after", &edit.after)] {
            // A set may hold a password in a URL.
            let write = |bytes| files::create_private(&dir.join(format!("{name}.{side}")), bytes);
            bytes.as_deref().map(write).transpose()?;
        }
    }
    let edited = edits.iter().map(|(name, _)| (*name).to_owned()).collect();
    let change = LastChange { version: state::FORMAT, owner: owner.clone(), slots, state: state.clone(), edited };
    Ok(fs::write(dir.join(CHANGE_FILE), state::to_json(&change)?)?)
}

pub(crate) fn read(state_dir: &Path) -> Result<Option<LastChange>> {
    let is_sound = |slot: &Slot| {
        !slot.part.is_empty() && plugset_manifest::relpath::clean(&slot.part).as_ref() == Some(&slot.part)
    };
    Ok(
        match state::read_versioned(
            &state_dir.join(DIR).join(CHANGE_FILE),
            "a rollback record",
            |change: &LastChange| change.version,
        )? {
            Stored::Whole(change) if change.slots.iter().all(is_sound) => Some(change),
            _ => None,
        },
    )
}

impl Session<'_> {
    /// Undoes the last change, in the hosts, the lock and, if plugset edited it, the set.
    /// That is a change too, so doing it twice comes back.
    pub fn rollback(&self, set: &Set) -> Result<Summary> {
        let engine = self.engine;
        let change = read(&self.dir)?.ok_or(Error::NothingToRollBack)?;
        let set = Some(set).filter(|set| Owner::of_set(set, &engine.dirs).is(&change.owner));
        if set.is_none() && matches!(change.owner, Owner::Set { .. }) && change.owner.is_present() {
            return Err(Error::OtherSet(change.owner.describe()));
        }
        let _hosts = self.lock_hosts(Host::ALL)?;
        let (now, kept_dir) = (self.state()?, self.dir.join(DIR));
        self.check_kept(&change)?;
        let edits = set.map(|set| self.reversed_edits(&change, set)).transpose()?.unwrap_or_default();

        let places: Vec<_> = change
            .slots
            .iter()
            .rev()
            .map(|slot| {
                (slot, real(&engine.dirs, &slot.dir), slot.kept.map(|number| kept_dir.join(number.to_string())))
            })
            .collect();
        let ops: Vec<_> = (places.iter())
            .map(|(slot, dir, kept)| Op {
                dir,
                part: &slot.part,
                content: kept.as_deref().map_or(Content::Nothing, Content::CopyOf),
                undoable: true,
            })
            .collect();
        Transaction::run(self, |transaction| {
            transaction.switch(&ops)?;
            transaction.write_after_commit(
                &self.dir.join(state::FILE_NAME),
                Some(&state::to_json(&change.state)?),
                None,
            )?;
            for (_, path, edit) in &edits {
                transaction.write_after_commit(path, edit.after.as_deref(), edit.before.as_deref())?;
            }
            let edits: Vec<_> = edits.iter().map(|(name, _, edit)| (*name, edit.clone())).collect();
            transaction.keep_for_rollback(|slots, dir| describe(dir, &change.owner, slots, &now, &edits))
        })?;
        let lock_written = edits.iter().find(|(name, ..)| *name == "lock").map(|(_, path, _)| path.clone());
        Ok(Summary { lock_written, ..differences(&now, &change.state) })
    }

    /// The kept parts may share their files with the cache, through which they could have been edited.
    fn check_kept(&self, change: &LastChange) -> Result<()> {
        let stamps = self.engine.cache.stamps(&self.dir.join(DIR), true);
        let checked = change.state.plugins.iter().map(|record| {
            let slot = |part: &str| change.slots.iter().find(|slot| slot.dir == record.dir && slot.part == part)?.kept;
            let problems =
                verify::damage(record, &stamps, &|part| Some(self.dir.join(DIR).join(slot(part)?.to_string())));
            let reason =
                format!("the kept copy of {} is damaged: {}", record.plugin.version, text::list_some(&problems, 3));
            let damaged = Error::unusable_but(reason, "pin that version in the set, and run `plugset sync`")
                .about(record.plugin.label());
            if problems.is_empty() { Ok(()) } else { Err(damaged) }
        });
        Error::gather(checked).map(drop)
    }

    /// The edits that take the lock and the set back. A set that was edited by hand since is left alone.
    fn reversed_edits(&self, change: &LastChange, set: &Set) -> Result<Vec<(&'static str, PathBuf, Edit)>> {
        let mut edits = Vec::new();
        for (name, path) in [("lock", set.lock_path()), ("set", set.path.clone())]
            .into_iter()
            .filter(|(name, _)| change.edited.iter().any(|each| each == name))
        {
            let side = |side| files::if_found(fs::read(self.dir.join(DIR).join(format!("{name}.{side}"))));
            let (present, wanted) = (files::if_found(fs::read(&path))?, side("before")?);
            if name == "set" && present != side("after")? {
                self.engine.warn(format!("{} was edited since, and is left as it is", path.display()));
            } else if present != wanted {
                edits.push((name, path, Edit { before: present, after: wanted }));
            }
        }
        Ok(edits)
    }
}

fn differences(before: &State, after: &State) -> Summary {
    let find = |state: &'_ State, like: &Record| {
        let same = |each: &&Record| {
            (each.plugin.host, &each.plugin.name, &each.dir) == (like.plugin.host, &like.plugin.name, &like.dir)
        };
        state.plugins.iter().find(same).map(|found| (found.plugin.version.clone(), found.recipe, found.hooks_skipped))
    };
    let mut summary = Summary::default();
    for record in after.plugins.iter().chain(before.plugins.iter().filter(|old| find(after, old).is_none())) {
        let (old, new) = (find(before, record), find(after, record));
        let change = match (&old, &new) {
            _ if old == new => {
                summary.unchanged += 1;
                continue;
            }
            (None, _) => ChangeKind::Added,
            (_, None) => ChangeKind::Removed,
            _ => ChangeKind::Changed,
        };
        let (host, name) = (record.plugin.host, record.plugin.name.clone());
        summary.changes.push(Change {
            host,
            name,
            change,
            from: old.map(|each| each.0),
            to: new.map(|each| each.0),
            caveats: String::new(),
        });
    }
    summary
}
