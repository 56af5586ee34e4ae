//! Whether a journal that was found on disk is one that a switch could have written.
//!
//! A checkout can bring a journal. But it cannot put anything in a directory outside itself, and a real switch
//! leaves its stage, or a mark, in every directory that it works in before the journal names a path there.

use std::path::{Component, Path, PathBuf};

use plugset_manifest::dirs::Dirs;
use plugset_store::files::{self, is_real_dir};

use crate::records::{self, bounds, real};
use crate::switch::journal::{Journal, Pending};
use crate::switch::step::Step;
use crate::switch::{SLOTS_DIR, STAGE_PREFIX, TEMPORARY_PREFIX};

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// `path` below `dir` with slashes, if it gets there by names alone.
fn plainly_below(path: &Path, dir: &Path) -> Option<String> {
    let name = |component| {
        if let Component::Normal(name) = component {
            name.to_str()
        } else {
            None
        }
    };
    let names: Option<Vec<_>> = path
        .strip_prefix(dir)
        .ok()?
        .components()
        .map(name)
        .collect();
    Some(names?.join("/"))
}

/// A stage in a host's directory.
struct Stage {
    path: PathBuf,
    host_dir: PathBuf,
}

impl Stage {
    fn read(dirs: &Dirs, stored: &Path) -> Option<Self> {
        let path = real(dirs, stored);
        let host_dir = path.parent()?.to_owned();
        let is_sound = files::name_of(&path).starts_with(STAGE_PREFIX)
            && bounds::is_host_dir(dirs, &host_dir)
            && !path.is_symlink()
            && !path.join(SLOTS_DIR).is_symlink();
        is_sound.then_some(Self { path, host_dir })
    }

    /// Whether `path` is one of the stage's numbered slots, with this ending.
    fn has_slot(&self, path: &Path, ending: &str) -> bool {
        let name = plainly_below(path, &self.path.join(SLOTS_DIR)).unwrap_or_default();
        name.strip_suffix(ending).is_some_and(is_number)
    }

    /// Whether the switch left its mark in each linked directory between the host's and `path`.
    fn has_marked_the_way_to(&self, path: &Path) -> bool {
        let mark = files::name_of(&self.path);
        bounds::links_between(&self.host_dir, path)
            .iter()
            .all(|link| is_real_dir(&link.join(&mark)))
    }

    fn has_step(&self, dirs: &Dirs, step: &Step) -> bool {
        let target = real(dirs, &step.target);
        let part = plainly_below(&target, &self.host_dir).unwrap_or_default();
        self.has_slot(&real(dirs, &step.slot), "")
            && bounds::is_part(dirs, &self.host_dir, &part)
            && self.has_marked_the_way_to(&target)
    }

    /// Whether `stored` is the mark of this stage in a linked directory.
    fn has_mark(&self, dirs: &Dirs, stored: &Path) -> bool {
        let mark = real(dirs, stored);
        mark.file_name() == self.path.file_name() && plainly_below(&mark, &self.host_dir).is_some()
    }

    /// Whether the switch may have made or emptied `dir`.
    fn may_tidy(&self, dirs: &Dirs, dir: &Path) -> bool {
        let is_at_work = is_real_dir(&self.path);
        let is_direct = bounds::host_of(dirs, &self.host_dir).is_some()
            && dirs
                .root()
                .is_none_or(|root| bounds::links_between(root, &self.path).is_empty());
        let is_inside =
            plainly_below(dir, &self.host_dir).is_some() && self.has_marked_the_way_to(dir);
        (is_at_work || is_direct) && (is_inside || self.host_dir.starts_with(dir))
    }
}

impl Pending {
    /// What replaces a file, or says that it is to go, lies beside it under a name of ours.
    fn is_sound(&self, dirs: &Dirs) -> bool {
        let target = real(dirs, &self.target);
        let is_beside = |stored: &PathBuf| {
            let path = real(dirs, stored);
            path.parent() == target.parent()
                && files::name_of(&path).starts_with(TEMPORARY_PREFIX)
                && !path.is_symlink()
        };
        let is_plain =
            self.target.is_absolute() || plainly_below(&self.target, Path::new("")).is_some();
        let is_file = |path: &Path| {
            path.symlink_metadata()
                .ok()
                .is_none_or(|found| found.is_file())
        };
        is_plain
            && is_file(&target)
            && self
                .beside()
                .all(|stored| is_beside(stored) && is_file(&real(dirs, stored)))
    }

    /// Whether there is still something to do, and the file beside the target shows that a switch meant it.
    fn is_due(&self, dirs: &Dirs) -> bool {
        self.beside()
            .any(|stored| files::exists(&real(dirs, stored)))
    }
}

impl Journal {
    /// The journal with only the work that is still due, or `None` if no switch could have written it.
    pub(super) fn vetted(mut self, dirs: &Dirs) -> Option<Self> {
        let stages = self
            .stages
            .iter()
            .map(|stored| Stage::read(dirs, stored))
            .collect::<Option<Vec<_>>>()?;
        let is_sound = self
            .steps
            .iter()
            .all(|step| stages.iter().any(|stage| stage.has_step(dirs, step)))
            && self.kept.iter().all(|kept| {
                stages
                    .iter()
                    .any(|stage| stage.has_slot(&real(dirs, kept), ".old"))
            })
            && self
                .marks
                .iter()
                .all(|mark| stages.iter().any(|stage| stage.has_mark(dirs, mark)))
            && self.files.iter().all(|pending| pending.is_sound(dirs));
        if !is_sound {
            return None;
        }
        let may_tidy = |stored: &PathBuf| {
            stages
                .iter()
                .any(|stage| stage.may_tidy(dirs, &real(dirs, stored)))
        };
        self.created.retain(may_tidy);
        self.emptied.retain(may_tidy);
        self.files.retain(|pending| pending.is_due(dirs));
        Some(self)
    }

    /// Whether recovering would change a set or a lock, which are outside the root.
    pub(super) fn touches_users_files(&self, dirs: &Dirs, state_dir: &Path) -> bool {
        self.files
            .iter()
            .any(|pending| real(dirs, &pending.target) != state_dir.join(records::FILE_NAME))
    }
}
