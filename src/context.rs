//! What the global flags and the environment come to: the set, the directories, the cache and the network.

use std::path::{Path, PathBuf};
use std::sync::{Once, OnceLock};

use clap::ColorChoice;
use plugset_manifest::config::Config;
use plugset_manifest::dirs::{self, ChosenBy, Dirs};
use plugset_manifest::set::{self, Set};
use plugset_manifest::{Environment, Platform, text, variables};
use plugset_run::{Notice, Surroundings};
use plugset_store::cache::Cache;
use plugset_store::files;
use plugset_store::http::Client;
use plugset_sync::set::trusted;
use plugset_sync::{Engine, Event, Manager, Reporter, project};

use crate::choice::{self, Choice};
use crate::cli::{Format, Global};
use crate::failure::Failure;
use crate::hosts;
use crate::manner::Access;
use crate::output::{self, Level};
use crate::progress::Progress;
use crate::shell::overlay::Overlay;

pub struct Context {
    pub environment: Environment,
    pub global: Global,
    pub progress: Progress,
    pub access: Access,
    /// The words of the command, such as `helm plugin install`.
    pub command: String,
    choice: OnceLock<Choice>,
    announced: Once,
}

impl Context {
    pub fn new(environment: Environment, global: Global) -> Self {
        if let Some(seconds) = environment.number(&variables::PLUGSET_LOCK_TIMEOUT) {
            files::Lock::set_patience(seconds);
        }
        match global.color {
            ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
            ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
            ColorChoice::Auto => {}
        }
        Self {
            progress: Progress::new(&environment, global.quiet, global.verbose > 0),
            // What an activated shell shows the hosts is no place to install to.
            environment: Overlay::undo(&variables::PLUGSET_ACTIVE, environment),
            global,
            access: Access::default(),
            command: String::new(),
            choice: OnceLock::new(),
            announced: Once::new(),
        }
    }

    #[must_use]
    pub fn for_command(self, command: String, access: Access) -> Self {
        Self {
            command,
            access,
            ..self
        }
    }

    /// Prints a message, unless `--quiet` was given.
    pub fn say(&self, level: Level, message: &str) {
        self.progress.say(level, message);
    }

    /// Prints a line of progress, unless `--quiet` was given.
    pub fn status(&self, line: &str) {
        self.progress.status(line);
    }

    /// Whether JSON was asked for, in a command that has only text and JSON.
    pub fn json(&self) -> Result<bool, Failure> {
        match self.global.format {
            // Only the commands that write Markdown are started with it.
            Format::Text | Format::Markdown => Ok(false),
            Format::Json => Ok(true),
            _ => Err(Failure::usage("this command's --format is text or json")),
        }
    }

    pub fn platform(&self) -> Result<Platform, Failure> {
        match self.global.platform.as_slice() {
            [] => Ok(Platform::current()),
            [only] => Ok(only.clone()),
            _ => Err(Failure::usage(
                "only `bundle` takes more than one --platform",
            )),
        }
    }

    pub fn choice(&self) -> &Choice {
        self.choice
            .get_or_init(|| Choice::new(&self.environment, &self.global))
    }

    /// Whether the command's output belongs to a program that it starts, or to the shell that reads it.
    fn serves_programs(&self) -> bool {
        ["run", "exec", "get", "call", "env"].contains(&self.command.as_str())
    }

    /// Says once which set is used, if it could have been another.
    fn announce(&self) {
        let Choice {
            path,
            has_rival,
            passed_over,
            ..
        } = self.choice();
        let is_plain = self.serves_programs() && passed_over.is_empty() && self.global.verbose == 0;
        self.announced.call_once(|| {
            passed_over
                .iter()
                .for_each(|reason| self.say(Level::Note, reason));
            if *has_rival && !is_plain && (path.exists() || self.access == Access::Changes) {
                let is_own = choice::own_set(&self.environment).as_ref() == Some(path);
                let whose = if is_own { "your own set, " } else { "" };
                self.status(&text::one_line(&format!("Using {whose}{}", path.display())));
            }
        });
    }

    /// Where the set is or would be, for a command that cannot do without one.
    pub fn set_path(&self) -> Result<PathBuf, Failure> {
        if self.choice().is_beside_foreign {
            let message = format!("./{} is another tool's file, and not a set", set::FILE_NAME);
            let hint = "add --user for your own set, or name another file with -f";
            return Err(Failure::new("bad-document", message).with_hint(hint.to_owned()));
        }
        self.announce();
        Ok(self.choice().path.clone())
    }

    /// The set, if there is one. A file that was named must exist.
    pub fn optional_set(&self) -> Result<Option<Set>, Failure> {
        self.announce();
        let Choice { path, is_named, .. } = self.choice();
        Ok((*is_named || path.exists())
            .then(|| Set::read(path))
            .transpose()?)
    }

    pub fn set(&self) -> Result<Set, Failure> {
        let path = self.set_path()?;
        self.optional_set()?.ok_or_else(|| {
            let message = if self.global.user {
                format!("there is no {}", path.display())
            } else {
                format!(
                    "there is no {} here, and no {}",
                    set::FILE_NAME,
                    path.display()
                )
            };
            Failure::new("no-set", message).with_hint(
                "start one with `plugset init` or `plugset import`, or name one with -f".to_owned(),
            )
        })
    }

    /// The environment that tells the hosts' own directories. A shell that `env` has pointed at one set's root does
    /// not lend that root to another set.
    fn environment_for(&self, set: Option<&Set>) -> Environment {
        let variable = &variables::PLUGSET_ENV;
        let Some(overlay) = Overlay::read(variable, &self.environment) else {
            return self.environment.clone();
        };
        let is_another = set
            .filter(|set| set.path != Path::new(""))
            .is_some_and(|set| {
                overlay.set.is_some()
                    || choice::own_set(&self.environment) == Some(dirs::absolute(&set.path))
            });
        if self.global.user || (is_another && !self.serves_programs()) {
            Overlay::undo(variable, self.environment.clone())
        } else {
            self.environment.clone()
        }
    }

    /// The directories for `set`: below `--root`, else below its own root, else the hosts' own.
    pub fn dirs_for(&self, set: Option<&Set>) -> Dirs {
        let environment = self.environment_for(set);
        let of_set = set.and_then(|set| Some((set, project::root_of(&environment, set).ok()??)));
        let (None, Some((set, root))) = (&self.global.root, of_set) else {
            return Dirs::new(&environment, self.global.root.as_deref());
        };
        let mut dirs = Dirs::new(&environment, Some(&root));
        // A project's own root is outside the checkout, so all that is in it is this user's doing.
        if set.root.is_none() {
            return dirs;
        }
        dirs.chosen_by = if self.trusts(set) {
            ChosenBy::TrustedSet
        } else {
            ChosenBy::UntrustedSet
        };
        dirs
    }

    fn trusts(&self, set: &Set) -> bool {
        self.access == Access::Changes || trusted::contains(&self.environment, set)
    }

    /// The set, if it has a say in where the directories are.
    pub fn set_for_dirs(&self) -> Result<Option<Set>, Failure> {
        let is_missing = self.global.file.as_ref().is_some_and(|file| !file.exists());
        if self.global.root.is_some() && !is_missing {
            Ok(None)
        } else {
            self.optional_set()
        }
    }

    /// The directories to work on. The set is read only if it has a say.
    /// A switch that was interrupted in them is finished or undone first.
    pub fn dirs(&self) -> Result<Dirs, Failure> {
        Ok(self.set_and_dirs()?.1)
    }

    /// Like [`Self::dirs`], with the set that had the say.
    pub fn set_and_dirs(&self) -> Result<(Option<Set>, Dirs), Failure> {
        let set = self.set_for_dirs()?;
        let dirs = self.dirs_for(set.as_ref());
        plugset_sync::recover_if_idle(&dirs, &self.progress);
        Ok((set, dirs))
    }

    pub fn cache_dir(&self) -> Result<PathBuf, dirs::NoHome> {
        self.global.cache_dir.as_ref().map_or_else(
            || self.environment.cache_dir(),
            |dir| Ok(dirs::absolute(dir)),
        )
    }

    /// The cache; a temporary one where there is no place for it, as in a container with no home directory.
    pub fn cache(&self) -> Result<Cache, Failure> {
        let was_chosen = self.global.cache_dir.is_some()
            || self
                .environment
                .get(&variables::PLUGSET_CACHE_DIR)
                .is_some();
        match self
            .cache_dir()
            .map(|dir| Cache::open(&dir, &|path| self.waiting(path)))
        {
            Ok(Err(plugset_store::Error::Io(error))) if !was_chosen => {
                self.say(Level::Warning, &format!("using a temporary cache: {error}"));
                Ok(Cache::temporary()?)
            }
            Ok(opened) => Ok(opened?),
            Err(_) => Ok(Cache::temporary()?),
        }
    }

    pub fn waiting(&self, path: &Path) {
        self.progress.event(Event::Waiting(path));
    }

    pub fn client(&self) -> Result<Client, Failure> {
        let client = Client::new(
            &self.environment,
            Config::load(&self.environment)?,
            self.global.offline,
        );
        Ok(if self.global.quiet {
            client
        } else {
            client.telling(output::status)
        })
    }

    /// The manager for `set` and its directories.
    pub fn manager(&self, set: &Set) -> Result<Manager<'_>, Failure> {
        self.manager_on(set, self.platform()?)
    }

    pub fn manager_on(&self, set: &Set, platform: Platform) -> Result<Manager<'_>, Failure> {
        let mut manager = self.manager_for(self.dirs_for(Some(set)), platform)?;
        manager.runs_sources = self.access != Access::Reads && self.trusts(set);
        if self.access == Access::Changes {
            trusted::add(&self.environment, set);
        }
        Ok(manager)
    }

    /// The manager for a command that uses no entry of a set.
    pub fn manager_in(&self, dirs: Dirs) -> Result<Manager<'_>, Failure> {
        self.manager_for(dirs, self.platform()?)
    }

    pub fn manager_for(&self, dirs: Dirs, platform: Platform) -> Result<Manager<'_>, Failure> {
        let engine = Engine::new(
            dirs,
            self.cache()?,
            self.client()?,
            platform,
            &self.progress,
        );
        let mut manager = Manager::new(engine, &hosts::inspectors());
        manager.link_mode = self.global.link_mode.unwrap_or_default();
        manager.runtimes.clone_from(&self.global.runtime);
        let listed = self.environment.paths(&variables::PLUGSET_RUNTIME);
        manager.runtimes.extend(listed);
        manager.runs_sources = self.access == Access::Changes;
        manager.command.clone_from(&self.command);
        Ok(manager)
    }

    /// What a host is given when plugset stands in for it.
    pub fn surroundings(&self, dirs: Dirs) -> Surroundings {
        let quiet = self.global.quiet;
        Surroundings {
            dirs,
            cache_dir: self.cache_dir().ok(),
            offline: self.global.offline,
            color: anstream::AutoStream::choice(&std::io::stdout()) != anstream::ColorChoice::Never,
            notify: Box::new(move |notice, line| match notice {
                Notice::Trace => output::status(line),
                _ if quiet => {}
                Notice::Warning => output::say(Level::Warning, line),
                Notice::Progress => output::status(&text::printable(line)),
            }),
        }
    }

    /// The set, or one with nothing in it, for a command that only needs its indexes and catalog.
    pub fn set_or_default(&self) -> Result<Set, Failure> {
        Ok(self.optional_set()?.unwrap_or_default())
    }
}
