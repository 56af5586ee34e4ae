//! What a shell's variables should be in the current directory. It starts no program and installs nothing.

use std::path::{Path, PathBuf};

use plugset_manifest::dirs::{self, Dirs};
use plugset_manifest::set::Set;
use plugset_manifest::variables::{PATH, PLUGSET_ACTIVE, PLUGSET_ENV};
use plugset_manifest::{Environment, Host, Platform, text};
use plugset_store::digest::Digest;
use plugset_sync::look::drift::Comparison;
use plugset_sync::project::view::View;
use plugset_sync::project::{self, Project, Synced};

use super::overlay::Overlay;
use crate::choice::{self, Kind};
use crate::hosts;

/// Something to say once in a shell.
pub struct Notice {
    /// What stays the same until there is something new to say.
    pub id: String,
    pub message: String,
}

#[derive(Default)]
pub struct Entry {
    /// Each variable to set, or with no value to remove.
    pub changes: Vec<(String, Option<String>)>,
    /// The files and directories whose change calls for another look.
    pub watched: Vec<PathBuf>,
    pub notice: Option<Notice>,
    overlay: Overlay,
}

fn views(environment: &Environment, project: &Project, root: &Path) -> Vec<View> {
    let own = Overlay::undo(&PLUGSET_ENV, environment.clone());
    let (of_project, of_user) = (Dirs::new(&own, Some(root)), Dirs::new(&own, None));
    let mergings = hosts::inspectors()
        .into_iter()
        .filter_map(|host| host.merging());
    mergings
        .map(|merging| View::new(merging, project, &of_project, &of_user))
        .collect()
}

/// Shows a change to the project that the shell is in at once, and not only at the next prompt.
pub fn refresh(environment: &Environment) {
    let set = Overlay::read(&PLUGSET_ACTIVE, environment).and_then(|overlay| overlay.set);
    if let Some(project) = set.and_then(|set| Project::at(environment, &set).ok())
        && let Some(synced) = project.synced(environment)
    {
        for view in views(environment, &project, &synced.root) {
            // The hook tries again, and tells of a failure.
            let _ = view.refresh();
        }
    }
}

impl Entry {
    pub fn of_current_dir(environment: &Environment) -> Self {
        let before = Overlay::read(&PLUGSET_ACTIVE, environment).unwrap_or_default();
        let outside = Overlay::undo(&PLUGSET_ACTIVE, environment.clone());
        let mut entry = Self::default();
        entry.watched.extend(project::home(environment));
        if let Err(message) = entry
            .look(&outside)
            .and_then(|()| entry.change(environment, &before, &outside))
        {
            entry.notify(format!("the project is not entered: {message}"), "");
            entry.overlay = Overlay::default();
            // This only takes directories off PATH, so it fails only where none could have been put on.
            let _ = entry.change(environment, &before, &outside);
        }
        entry
    }

    fn notify(&mut self, message: String, state: &str) {
        let id = Digest::of(format!("{message}{state}")).short()[..8].to_owned();
        self.notice = Some(Notice { id, message });
    }

    /// Enters the nearest project, if this user has synced it.
    fn look(&mut self, environment: &Environment) -> Result<(), String> {
        for path in choice::upwards(&dirs::absolute(".")) {
            let project = Project::at(environment, &path).map_err(|error| error.to_string())?;
            let synced = project.synced(environment);
            let is_current = synced
                .as_ref()
                .is_some_and(|synced| project.fingerprint(&synced.root) == synced.fingerprint);
            self.watched.push(path.clone());
            if !is_current && Kind::of(&path) != Kind::Project {
                continue;
            }
            match synced
                .filter(|synced| is_current || self.still_stands(environment, &project, synced))
            {
                Some(synced) => self.enter(environment, &project, synced)?,
                None => self.notify(
                    format!(
                        "the plugins of {} are not used before you run `plugset sync`",
                        path.display()
                    ),
                    "",
                ),
            }
            break;
        }
        Ok(())
    }

    /// Whether a project that has changed since its sync is still to be entered. Notes it if the lock has moved on.
    fn still_stands(
        &mut self,
        environment: &Environment,
        project: &Project,
        synced: &Synced,
    ) -> bool {
        let dirs = Dirs::new(environment, Some(&synced.root));
        let drift = match Set::read(&synced.set) {
            Ok(set) if !project::is_as_synced(environment, &set, synced) => return false,
            Ok(set) => Comparison::new(&dirs, &set).drift(&Platform::current(), None),
            Err(error) => Err(error.into()),
        };
        let message = match drift.as_deref() {
            Ok([]) => return true,
            Ok(drift) => {
                let labels: Vec<_> = drift
                    .iter()
                    .map(|each| format!("{}:{}", each.host, each.name))
                    .collect();
                let (set, labels) = (synced.set.display(), text::list_some(&labels, 5));
                format!("the lock of {set} has moved on, for {labels}; `plugset sync` catches up")
            }
            Err(error) => format!("the plugins of the last sync are used: {error}"),
        };
        self.notify(message, &project.fingerprint(&synced.root).short());
        true
    }

    fn enter(
        &mut self,
        environment: &Environment,
        project: &Project,
        synced: Synced,
    ) -> Result<(), String> {
        let [_, lock, records] = project.files(&synced.root);
        self.watched.extend([lock, records]);
        let dirs = Dirs::new(environment, Some(&synced.root));
        let programs = Host::all()
            .iter()
            .filter_map(|host| dirs.programs(*host).ok()?);
        self.overlay.programs = programs.collect();
        for view in views(environment, project, &synced.root) {
            view.refresh().map_err(|error| error.to_string())?;
            self.overlay
                .replace(environment, view.variable(), view.dir.as_os_str());
            self.watched.extend(view.sources);
        }
        self.overlay.set = Some(synced.set);
        Ok(())
    }

    /// Works out the changes that lead from `environment`, which has `before` in it, to this entry's overlay.
    fn change(
        &mut self,
        environment: &Environment,
        before: &Overlay,
        outside: &Environment,
    ) -> Result<(), String> {
        let mut wanted = outside.clone();
        for (name, replaced) in &self.overlay.replaced {
            wanted = wanted.with(name, Some(replaced.now.clone().into()));
        }
        let mut path = environment.paths(&PATH);
        for dir in &before.programs {
            if let Some(at) = path.iter().position(|each| each == dir) {
                path.remove(at);
            }
        }
        let path = std::env::join_paths(self.overlay.programs.iter().chain(&path));
        wanted = wanted
            .with(
                PATH.name,
                Some(path.map_err(|error| format!("its root cannot be on PATH: {error}"))?),
            )
            .with(
                PLUGSET_ACTIVE.name,
                self.overlay
                    .set
                    .as_ref()
                    .map(|_| self.overlay.to_text().into()),
            );

        let mut names: Vec<&str> = before
            .replaced
            .keys()
            .chain(self.overlay.replaced.keys())
            .map(String::as_str)
            .collect();
        names.sort();
        names.dedup();
        names.extend([PATH.name, PLUGSET_ACTIVE.name]);
        names.retain(|name| wanted.named(name) != environment.named(name));
        let change = |name: &str| {
            let value = wanted
                .named(name)
                .map(|value| value.to_str().ok_or(format!("{name} is not Unicode")));
            Ok((name.to_owned(), value.transpose()?.map(str::to_owned)))
        };
        self.changes = names
            .into_iter()
            .map(change)
            .collect::<Result<_, String>>()?;
        Ok(())
    }
}
