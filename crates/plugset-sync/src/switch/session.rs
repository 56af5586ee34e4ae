//! Sole use of a state directory, with whatever a killed process left there put right.

use std::path::{Path, PathBuf};

use plugset_manifest::Host;
use plugset_manifest::dirs::{ChosenBy, Dirs};
use plugset_manifest::paths::Real;
use plugset_store::files::{self, Access, Lock};
use plugset_store::{interrupt, os};

use crate::plan::Placement;
use crate::records::{State, Stored};
use crate::switch::Journal;
use crate::{Engine, Error, Event, Hosts, Reporter, Result};

pub struct Session<'a> {
    pub(crate) engine: &'a Engine<'a>,
    pub(super) hosts: &'a Hosts<dyn Placement>,
    /// The words of the command that is at work.
    pub(crate) command: &'a str,
    pub(crate) dir: PathBuf,
    _lock: Option<Lock>,
}

/// The state directory. In a root that a set chose it cannot be a link, which could lead to anyone's files.
fn state_dir(dirs: &Dirs) -> Result<PathBuf> {
    let dir = dirs.state()?;
    match dirs.root() {
        Some(root) if dirs.chosen_by != ChosenBy::User && dir.is_symlink() => {
            Err(Error::LinkedState {
                link: dir,
                root: root.to_owned(),
            })
        }
        _ => Ok(dir),
    }
}

/// Finishes or undoes an interrupted switch, unless a live process is still at it. It costs one
/// `stat` when there is none, and a failure is only a warning, so any command can afford it.
pub fn recover_if_idle(dirs: &Dirs, reporter: &dyn Reporter) {
    let Some(dir) = state_dir(dirs).ok().filter(|dir| Journal::is_in(dir)) else {
        return;
    };
    if let Some(Err(error)) =
        Lock::if_free(&dir).map(|_held| Journal::recover(dirs, &dir, reporter))
    {
        reporter.event(Event::Warning(&format!(
            "an interrupted change could not be put right: {error}"
        )));
    }
}

impl<'a> Session<'a> {
    pub(crate) fn open(
        engine: &'a Engine<'a>,
        hosts: &'a Hosts<dyn Placement>,
        command: &'a str,
    ) -> Result<Self> {
        interrupt::catch();
        os::sweep_removed_programs();
        let dir = state_dir(&engine.dirs)?;
        let created = files::missing_dirs(&dir);
        let lock = Lock::new_dir(&dir, &|path| engine.reporter.event(Event::Waiting(path)))?;
        let session = Self {
            engine,
            hosts,
            command,
            dir,
            _lock: Some(lock.removing(created)),
        };
        Journal::recover(&engine.dirs, &session.dir, engine.reporter)?;
        Journal::remove_links(&session.dir)?;
        Ok(session)
    }

    pub(crate) fn to_read(
        engine: &'a Engine<'a>,
        hosts: &'a Hosts<dyn Placement>,
        command: &'a str,
    ) -> Result<Self> {
        let dir = state_dir(&engine.dirs)?;
        let lock = dir
            .is_dir()
            .then(|| {
                Lock::dir(&dir, Access::Exclusive, &|path| {
                    engine.reporter.event(Event::Waiting(path))
                })
            })
            .transpose()?;
        if let Err(error) = Journal::recover(&engine.dirs, &dir, engine.reporter) {
            engine.warn(format!(
                "an interrupted change could not be put right: {error}"
            ));
        }
        Ok(Self {
            engine,
            hosts,
            command,
            dir,
            _lock: lock,
        })
    }

    /// The records. Damaged ones count as none: the plugins are then taken over again, and none is removed.
    pub(crate) fn state(&self) -> Result<State> {
        Ok(match State::read(&self.dir)? {
            Stored::Whole(state) => state,
            Stored::Absent => State::default(),
            Stored::Damaged => {
                self.engine.warn(format!(
                    "the records in {} are damaged; `plugset sync` rebuilds them",
                    self.dir.display()
                ));
                State::default()
            }
        })
    }

    /// Keeps out a plugset that has another state directory and the same host directories.
    pub(crate) fn lock_hosts(&self, hosts: impl IntoIterator<Item = Host>) -> Result<Vec<Lock>> {
        let mut dirs: Vec<PathBuf> = hosts
            .into_iter()
            .filter_map(|host| self.engine.dirs.host(host).ok()?.real().ok())
            .collect();
        let held = [&self.dir, self.engine.cache.dir()].map(|dir: &Path| dir.real().ok());
        dirs.retain(|dir| dir.is_dir() && !held.contains(&Some(dir.clone())));
        dirs.sort();
        dirs.dedup();
        Ok(dirs
            .iter()
            .map(|dir| {
                Lock::dir(dir, Access::Exclusive, &|path| {
                    self.engine.reporter.event(Event::Waiting(path))
                })
            })
            .collect::<Result<_, _>>()?)
    }
}
