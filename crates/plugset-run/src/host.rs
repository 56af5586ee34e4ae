//! What a host's crate says of how its plugins are started.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use plugset_manifest::dirs::Dirs;
use plugset_manifest::{Environment, HostFacts};

use crate::launcher::Task;
use crate::{Error, Result};

/// What a plugin's user is told while it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    Warning,
    Progress,
    Trace,
}

pub type Notify = Box<dyn Fn(Notice, &str) + Send + Sync>;

/// What `plugset run` has to offer a host that it stands in for.
pub struct Surroundings {
    pub dirs: Dirs,
    pub cache_dir: Option<PathBuf>,
    pub offline: bool,
    pub color: bool,
    pub notify: Notify,
}

/// A plugin that is ready to start.
pub enum Start {
    /// A program of its own.
    Program(Command),
    /// A Lua or Wasm plugin, as the command for its launcher. Only these can be held to limits.
    Embedded(Command),
    /// A plugin that plugset has to talk to. It gives the exit code.
    Hosted(Box<dyn FnOnce() -> Result<u8>>),
}

/// Where a plugin finds the namespace and context that the user chose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClusterFlags {
    /// The host leaves its flags on the command line.
    OnTheLine,
    /// The host takes them off, and gives them as variables.
    InVariables,
    /// The host has none, so every argument is the plugin's.
    None,
}

/// What a Lua plugin is told of who started it.
#[derive(Clone, Copy, Debug)]
pub struct Caller {
    pub name: &'static str,
    pub cluster_flags: ClusterFlags,
}

impl Caller {
    pub const PLUGSET: Self = Self {
        name: "plugset",
        cluster_flags: ClusterFlags::OnTheLine,
    };

    pub fn of(host: &dyn Runner) -> Self {
        Self {
            name: host.name(),
            cluster_flags: host.cluster_flags(),
        }
    }
}

pub trait Runner: HostFacts {
    /// The installed plugin `name`, as the stock tool would start it with the arguments `line`.
    fn start_installed(&self, around: Surroundings, name: &str, line: &[OsString])
    -> Result<Start>;

    /// Whether a file of this name is one of its plugins.
    fn owns_program(&self, _file_name: &str) -> bool {
        false
    }

    /// A program that [`Self::owns_program`], and that is not installed.
    fn start_program(&self, around: Surroundings, path: &Path, line: &[OsString]) -> Result<Start> {
        let mut command = crate::program::command(around.dirs.environment(), path)?;
        command.args(line);
        Ok(Start::Program(command))
    }

    /// The directory of a plugin that has a `plugin.yaml`, and that is not installed.
    fn start_directory(&self, _: Surroundings, _dir: &Path, _line: &[OsString]) -> Result<Start> {
        Err(Error::NoLua(self.name()))
    }

    fn cluster_flags(&self) -> ClusterFlags {
        ClusterFlags::None
    }

    /// What the stock tool wants of a launcher that it starts with `args`; `None` if they make no sense.
    fn task(&self, _: &Environment, args: &[OsString]) -> Option<Task> {
        Some(Task::Run(args.to_vec()))
    }

    /// Answers the stock tool for the Lua plugin in `dir`, if that takes more than a [`Task`].
    fn serve_lua(&self, _: &Environment, _dir: &Path, _args: &[OsString]) -> Option<Result<u8>> {
        None
    }
}
