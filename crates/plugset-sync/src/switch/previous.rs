//! `previous/`: what the last change displaced, and all else that it takes to go back.
//!
//! So going back needs no cache, network or hook, and it also brings back a plugin that was taken over from
//! another tool.

use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_manifest::dirs::Dirs;
use plugset_store::files;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::records::{self, Owner, State, Stored, bounds, real};

pub(crate) const DIR: &str = "previous";
/// What becomes [`DIR`] when the change is committed.
pub(crate) const NEXT_DIR: &str = "previous.next";
const CHANGE_FILE: &str = "change.json";
/// Names a command that ran after the change and found nothing to do.
const IDLE_FILE: &str = "idle";

/// A path that the change touched.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Slot {
    /// The host's directory.
    pub dir: PathBuf,
    pub part: String,
    /// The number that what was there is kept under; `None` if nothing was.
    pub kept: Option<usize>,
    /// Whether the change left something there, if the release that made it said so.
    #[serde(default)]
    pub is_filled: Option<bool>,
}

impl Slot {
    pub(crate) fn is_sound(&self, dirs: &Dirs) -> bool {
        let dir = real(dirs, &self.dir);
        bounds::is_host_dir(dirs, &dir) && bounds::is_part(dirs, &dir, &self.part)
    }
}

/// A file of the user's that a change may edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum UserFile {
    Lock,
    Set,
}

impl UserFile {
    fn copy_name(self, side: &str) -> String {
        format!("{}.{side}", if self == Self::Lock { "lock" } else { "set" })
    }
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
    pub owner: Owner,
    /// The words of the command that made it, if the release that made it said so.
    #[serde(default)]
    pub command: Option<String>,
    pub slots: Vec<Slot>,
    /// The records that it started from.
    pub state: State,
    /// The files that have their `.before` and `.after` beside this one.
    pub edited: Vec<UserFile>,
}

impl LastChange {
    pub(crate) fn new(owner: &Owner, command: &str, slots: Vec<Slot>, state: &State) -> Self {
        let (owner, state) = (owner.clone(), state.clone());
        Self {
            version: state.version,
            owner,
            command: Some(command.to_owned()),
            slots,
            state,
            edited: Vec::new(),
        }
    }

    /// Records the change in `dir`.
    pub(crate) fn save(mut self, dir: &Path, edits: &[(UserFile, Edit)]) -> Result<()> {
        for (file, edit) in edits {
            for (side, bytes) in [("before", &edit.before), ("after", &edit.after)] {
                if let Some(bytes) = bytes {
                    // A set may hold a password in a URL.
                    files::create_private(&dir.join(file.copy_name(side)), bytes)?;
                }
            }
            self.edited.push(*file);
        }
        Ok(fs::write(dir.join(CHANGE_FILE), records::to_json(&self)?)?)
    }
}

/// The `previous` directory of a state directory.
pub(crate) struct Previous(PathBuf);

impl Previous {
    pub(crate) fn of(state_dir: &Path) -> Self {
        Self(state_dir.join(DIR))
    }

    pub(crate) fn dir(&self) -> &Path {
        &self.0
    }

    pub(crate) fn change(&self) -> Result<Stored<LastChange>> {
        if self.0.is_symlink() {
            return Ok(Stored::Damaged);
        }
        let path = self.0.join(CHANGE_FILE);
        Ok(
            match records::read_versioned(
                &path,
                "a rollback record",
                records::FORMAT,
                |change: &LastChange| change.version,
            )? {
                Stored::Whole(change) if !change.state.is_sound() => Stored::Damaged,
                other => other,
            },
        )
    }

    /// Where the part that `slot` held is kept.
    pub(crate) fn kept(&self, slot: &Slot) -> Option<PathBuf> {
        slot.kept.map(|number| self.0.join(number.to_string()))
    }

    /// What the change did to `file`; `None` if a copy is damaged.
    pub(crate) fn edit(&self, file: UserFile) -> Result<Option<Edit>> {
        let mut edit = Edit::default();
        for (side, bytes) in [("before", &mut edit.before), ("after", &mut edit.after)] {
            match records::read_file(&self.0.join(file.copy_name(side)))? {
                Stored::Whole(found) => *bytes = Some(found),
                Stored::Absent => {}
                Stored::Damaged => return Ok(None),
            }
        }
        Ok(Some(edit))
    }

    /// Notes that `command` ran and changed nothing, so that `rollback` is not taken for its undoing.
    pub(crate) fn note_idle(&self, command: &str) {
        let path = self.0.join(IDLE_FILE);
        if !self.0.is_symlink() && files::remove(&path).is_ok() {
            let _ = files::create_private(&path, command.as_bytes());
        }
    }

    /// The command that [`Self::note_idle`] was last given.
    pub(crate) fn idle_command(&self) -> Result<Option<String>> {
        Ok(match records::read_file(&self.0.join(IDLE_FILE))? {
            Stored::Whole(bytes) => String::from_utf8(bytes).ok(),
            _ => None,
        })
    }
}
