//! One rename, and how to take it back from any point at which it was cut off.

use std::io;
use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_manifest::dirs::Dirs;
use plugset_store::files::{self, exists};
use plugset_store::os;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::records::real;
use crate::switch::failpoint;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Step {
    pub target: PathBuf,
    /// `SLOT.new` is what goes to the target, and `SLOT.old` what came from it.
    pub slot: PathBuf,
    pub puts: bool,
    /// Tells the new part from the old one after the two were swapped.
    pub new_id: Option<u64>,
}

impl Step {
    pub(super) fn new_path(slot: &Path) -> PathBuf {
        slot.with_extension("new")
    }

    /// The target, the new part and the old part.
    fn paths(&self, dirs: &Dirs) -> [PathBuf; 3] {
        let slot = real(dirs, &self.slot);
        [
            real(dirs, &self.target),
            Self::new_path(&slot),
            slot.with_extension("old"),
        ]
    }

    /// Where the part that was at the target is now, if there was one.
    pub(super) fn displaced(&self, dirs: &Dirs) -> Option<PathBuf> {
        let [.., old] = self.paths(dirs);
        Some(old).filter(|old| exists(old))
    }

    pub(super) fn apply(&self, dirs: &Dirs) -> Result<()> {
        let [target, new, old] = self.paths(dirs);
        if exists(&target) {
            if self.puts && failpoint::can_exchange() && os::exchange(&new, &target).is_ok() {
                failpoint::reached("exchanged")?;
                return Ok(os::rename(&new, &old)?);
            }
            files::relocate(&target, &old)?;
            failpoint::reached("moved-aside")?;
        }
        Ok(if self.puts {
            os::rename(&new, &target)
        } else {
            Ok(())
        }?)
    }

    /// Each rename here leads to a state that `apply` also passes through, so this can be cut off and run again.
    pub(super) fn undo(&self, dirs: &Dirs) -> io::Result<()> {
        let [target, new, old] = self.paths(dirs);
        let is_swapped = self.new_id.is_some()
            && target
                .symlink_metadata()
                .ok()
                .and_then(|found| os::file_id(&found))
                == self.new_id;
        if self.puts && exists(&target) && (is_swapped || !exists(&new)) {
            if is_swapped && exists(&old) {
                os::rename(&old, &new)?;
            }
            if exists(&new) {
                if failpoint::can_exchange() && os::exchange(&new, &target).is_ok() {
                    return Ok(());
                }
                os::rename(&new, &old)?;
            }
            os::rename(&target, &new)?;
        }
        if exists(&old) {
            if self.puts && !exists(&new) {
                // A hook removed the new part. Without one, the old part would be taken for it next time.
                fs::write(&new, "")?;
            }
            files::remove(&target)?;
            os::rename(&old, &target)?;
        }
        Ok(())
    }
}
