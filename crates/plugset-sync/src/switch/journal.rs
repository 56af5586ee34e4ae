//! `journal.json`: enough to undo or finish a switch, from another process if need be.

use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_manifest::dirs::Dirs;
use plugset_store::digest::Digest;
use plugset_store::files::{self, exists};
use plugset_store::os;
use serde::{Deserialize, Serialize};

use crate::records::{self, Stored, real};
use crate::switch::step::Step;
use crate::switch::{failpoint, previous};
use crate::{Event, Reporter, Result};

/// The format that is written, and the newest that is read.
const FORMAT: u64 = 1;

const FILE_NAME: &str = "journal.json";
const PARTIAL_NAME: &str = "journal.partial";

/// A file that is replaced or removed after the commit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Pending {
    pub target: PathBuf,
    pub temporary: Option<PathBuf>,
    /// What the target must still hold.
    pub was: Option<Digest>,
    /// An empty file beside a target that is to be removed, which shows that a switch was at work there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mark: Option<PathBuf>,
}

/// Paths below the root are relative, so that a copy of the root recovers itself and not the original.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Journal {
    pub(super) version: u64,
    pub(super) committed: bool,
    pub(super) stages: Vec<PathBuf>,
    /// Directories to remove on undoing, outermost first.
    pub(super) created: Vec<PathBuf>,
    /// Directories to remove on finishing, if they are empty.
    pub(super) emptied: Vec<PathBuf>,
    pub(super) steps: Vec<Step>,
    pub(super) files: Vec<Pending>,
    pub(super) keeps_previous: bool,
    /// Displaced parts that go to the rollback directory, each under its index here.
    pub(super) kept: Vec<PathBuf>,
    /// An empty directory, named like the stage, in each linked directory that a step passes through.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) marks: Vec<PathBuf>,
}

impl Default for Journal {
    fn default() -> Self {
        Self {
            version: FORMAT,
            committed: false,
            stages: Vec::new(),
            created: Vec::new(),
            emptied: Vec::new(),
            steps: Vec::new(),
            files: Vec::new(),
            keeps_previous: false,
            kept: Vec::new(),
            marks: Vec::new(),
        }
    }
}

impl Journal {
    pub(crate) fn is_in(state_dir: &Path) -> bool {
        exists(&state_dir.join(FILE_NAME))
    }

    pub(super) fn save(&self, state_dir: &Path) -> Result<()> {
        let partial = state_dir.join(PARTIAL_NAME);
        let saved = fs::write(&partial, records::to_json(self)?)
            .and_then(|()| os::rename(&partial, &state_dir.join(FILE_NAME)));
        Ok(saved.inspect_err(|_| drop(files::remove(&partial)))?)
    }

    /// Passes the point of no return, unless it fails. The steps are dropped, because only undoing needs them.
    pub(super) fn commit(&mut self, state_dir: &Path) -> Result<()> {
        let steps = std::mem::take(&mut self.steps);
        self.committed = true;
        self.save(state_dir)
            .inspect_err(|_| (self.committed, self.steps) = (false, steps))
    }

    /// Puts right what a process that was killed left. The caller holds the state directory's lock.
    pub(crate) fn recover(dirs: &Dirs, state_dir: &Path, reporter: &dyn Reporter) -> Result<()> {
        let path = state_dir.join(FILE_NAME);
        let journal =
            match records::read_versioned(&path, "a journal", FORMAT, |journal: &Self| {
                journal.version
            })? {
                Stored::Absent => return Ok(()),
                Stored::Damaged => None,
                Stored::Whole(journal) => journal.vetted(dirs),
            };
        let may_act = |journal: &Self| !journal.touches_users_files(dirs, state_dir);
        if !dirs.is_trusted() && !journal.as_ref().is_some_and(may_act) {
            let message = format!(
                "{} is left as it is, because it may have come with the checkout; `plugset sync` deals with it",
                path.display()
            );
            reporter.event(Event::Warning(&message));
            return Ok(());
        }
        Self::remove_links(state_dir)?;
        match journal {
            None => {
                let message = format!(
                    "{} is damaged and is dropped; a `.plugset-stage-*` directory of a host may hold replaced plugins",
                    path.display()
                );
                reporter.event(Event::Warning(&message));
                Ok(files::remove(&path)?)
            }
            Some(journal) if journal.committed => {
                reporter.event(Event::Note("finishing a change that was interrupted"));
                journal.finish(dirs, state_dir, reporter)
            }
            Some(journal) => {
                reporter.event(Event::Note("undoing a change that was interrupted"));
                journal.undo(dirs, state_dir)
            }
        }
    }

    /// Removes any link that has the name of something that a switch writes, so that nothing is written through it.
    pub(crate) fn remove_links(state_dir: &Path) -> std::io::Result<()> {
        let written = [
            FILE_NAME,
            PARTIAL_NAME,
            records::FILE_NAME,
            previous::DIR,
            previous::NEXT_DIR,
        ];
        let paths = written.map(|name| state_dir.join(name));
        paths
            .iter()
            .filter(|path| path.is_symlink())
            .try_for_each(|link| files::remove(link))
    }

    pub(super) fn undo(&self, dirs: &Dirs, state_dir: &Path) -> Result<()> {
        // Someone may have deleted a stage by hand, and then its steps cannot be told apart.
        let is_staged = |step: &&Step| {
            step.slot
                .parent()
                .is_some_and(|stage| exists(&real(dirs, stage)))
        };
        for step in self.steps.iter().rev().filter(is_staged) {
            failpoint::kill_at("undo-step");
            step.undo(dirs)?;
        }
        for temporary in self.files.iter().flat_map(Pending::beside) {
            let _ = files::remove(&real(dirs, temporary));
        }
        files::remove(&state_dir.join(previous::NEXT_DIR))?;
        self.clean_up(dirs, state_dir, &self.created)
    }

    pub(super) fn finish(
        &self,
        dirs: &Dirs,
        state_dir: &Path,
        reporter: &dyn Reporter,
    ) -> Result<()> {
        for pending in &self.files {
            failpoint::kill_at("finish-file");
            pending.finish(dirs, reporter)?;
        }
        failpoint::kill_at("finish-previous");
        if let Err(error) = self.keep_previous(dirs, state_dir) {
            reporter.event(Event::Warning(&format!(
                "this change cannot be rolled back: {error}"
            )));
            [previous::NEXT_DIR, previous::DIR]
                .iter()
                .try_for_each(|name| files::remove(&state_dir.join(name)))?;
        }
        self.clean_up(dirs, state_dir, &self.emptied)
    }

    fn keep_previous(&self, dirs: &Dirs, state_dir: &Path) -> std::io::Result<()> {
        let (next, previous) = (
            state_dir.join(previous::NEXT_DIR),
            state_dir.join(previous::DIR),
        );
        if !self.keeps_previous || !exists(&next) {
            return Ok(());
        }
        for (index, part) in self.kept.iter().enumerate() {
            let kept = next.join(index.to_string());
            if !exists(&kept) {
                files::relocate(&real(dirs, part), &kept)?;
            }
        }
        files::remove(&previous)?;
        failpoint::kill_at("finish-previous-rename");
        files::relocate(&next, &previous)
    }

    /// Removes the stages, those of `if_empty` that are, and last the journal.
    fn clean_up(&self, dirs: &Dirs, state_dir: &Path, if_empty: &[PathBuf]) -> Result<()> {
        // With the stages half gone, a step that was never made would look like one that was. On a full
        // disk the journal cannot be rewritten, and dropping it does as well.
        let forgetful = || Self {
            steps: Vec::new(),
            ..self.clone()
        };
        if !self.steps.is_empty() && forgetful().save(state_dir).is_err() {
            files::remove(&state_dir.join(FILE_NAME))?;
        }
        for stage in &self.stages {
            failpoint::kill_at("clean-up");
            files::remove(&real(dirs, stage))?;
        }
        for dir in self.marks.iter().chain(if_empty.iter().rev()) {
            let _ = std::fs::remove_dir(real(dirs, dir));
        }
        failpoint::kill_at("remove-journal");
        Ok(files::remove(&state_dir.join(FILE_NAME))?)
    }
}

impl Pending {
    /// The files that the switch puts beside the target.
    pub(super) fn beside(&self) -> impl Iterator<Item = &PathBuf> {
        self.temporary.iter().chain(&self.mark)
    }

    fn finish(&self, dirs: &Dirs, reporter: &dyn Reporter) -> Result<()> {
        let (target, temporary) = (
            real(dirs, &self.target),
            self.temporary.as_ref().map(|path| real(dirs, path)),
        );
        let digest = |path: &Path| Digest::of(std::fs::read(path).unwrap_or_default());
        let is_edited = self.was.is_some_and(|was| digest(&target) != was);
        match temporary {
            Some(temporary) if !exists(&temporary) => {}
            Some(temporary) if is_edited => {
                if digest(&temporary) != digest(&target) {
                    reporter.event(Event::Warning(&format!(
                        "{} was edited meanwhile, and is left as it is",
                        target.display()
                    )));
                }
                files::remove(&temporary)?;
            }
            Some(temporary) => files::rename_file(&temporary, &target)?,
            None if is_edited => {}
            None => files::remove(&target)?,
        }
        Ok(self
            .mark
            .iter()
            .try_for_each(|mark| files::remove(&real(dirs, mark)))?)
    }
}
