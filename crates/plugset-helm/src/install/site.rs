//! The directory that a hook runs in.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use plugset_manifest::plugin_yaml::Manifest;
use plugset_store::files::{self, Lock};
use plugset_store::scan;
use plugset_store::tree::Tree;
use plugset_sync::lock::Locked;
use plugset_sync::{Engine, Error, Result};

use crate::InstallError;
use crate::run::{HookCall, run_hook};

/// The launcher is a copy of plugset, which differs between releases and is no result of a hook.
pub(super) const LAUNCHER_DIR: &str = ".plugset";

/// Keeps other processes from running a plugin's hooks. Those with another cache still share the temporary directory.
struct Turn {
    _locks: (Lock, Option<Lock>),
}

impl Turn {
    fn take(engine: &Engine<'_>, name: &str) -> Result<Self> {
        let dir = std::env::temp_dir().join(format!("plugset-hooks-of-{name}"));
        let waiting = |_: &Path| {
            engine.step(format!(
                "Waiting for another process to run the hook of helm:{name}"
            ))
        };
        let of_cache = engine.cache.lock(&format!("hooks of {name}"))?;
        let of_machine = match Lock::new_dir(&dir, &waiting) {
            Err(plugset_store::Error::Io(_)) => None,
            lock => Some(lock?.removing(vec![dir])),
        };
        Ok(Self {
            _locks: (of_cache, of_machine),
        })
    }
}

/// A plugin's directory, and the directory that it is in.
pub(super) struct Site {
    pub plugins: PathBuf,
    pub plugin: PathBuf,
}

impl Site {
    pub(super) fn new(plugins: &Path, home: &str) -> Self {
        Self {
            plugins: plugins.to_owned(),
            plugin: plugins.join(home),
        }
    }

    pub(super) fn run(&self, engine: &Engine<'_>, manifest: &Manifest, event: &str) -> Result<()> {
        // Many hooks use fixed paths under /tmp.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _in_this_process = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
        let _among_processes = Turn::take(engine, &manifest.name)?;
        engine.step(format!(
            "Running the {event} hook of helm:{}",
            manifest.name
        ));
        plugset_store::spawn::settle();
        let call = HookCall {
            environment: engine.environment(),
            manifest,
            event,
            plugin_dir: &self.plugin,
            plugins_dir: &self.plugins,
        };
        let output = run_hook(&call).map_err(|cause| match cause {
            plugset_run::Error::Interrupted => plugset_store::Error::Interrupted.into(),
            cause => Error::from(InstallError::HookFailed(cause)),
        })?;
        output.lines().for_each(|line| engine.detail(line));
        Ok(())
    }

    /// Hooks ask git which tag they are at, to know which binary to download.
    pub(super) fn add_git(&self, engine: &Engine<'_>, locked: &Locked) -> Result<()> {
        let (Some(url), Some(commit)) = (&locked.source.git, &locked.source.commit) else {
            return Ok(());
        };
        let mirror = engine.mirror(url);
        Ok(mirror.repairing(|| {
            files::remove(&self.plugin.join(".git"))?;
            mirror.attach(&self.plugin, commit, locked.source.tag.as_deref())
        })?)
    }

    pub(super) fn read(&self) -> Result<Tree> {
        let mut tree = scan::dir(&self.plugin, &|_| false)?;
        tree.take(LAUNCHER_DIR);
        Ok(tree)
    }
}

/// A directory for a hook to run in. Few hooks quote their own path, so one with a space in it is avoided.
pub(super) fn scratch(engine: &Engine<'_>) -> std::io::Result<tempfile::TempDir> {
    let is_plain = engine.cache.dir().to_str().is_some_and(|path| {
        path.chars()
            .all(|c| c.is_alphanumeric() || "/\\:._-@+".contains(c))
    });
    if is_plain {
        engine.cache.scratch()
    } else {
        tempfile::Builder::new().prefix("plugset-hook-").tempdir()
    }
}
