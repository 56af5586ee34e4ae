//! Starts Helm plugins as Helm does: their commands, hooks and downloaders.

mod command;
mod flags;
mod getter;
mod hook;
mod variables;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use plugset_manifest::dirs::Dirs;
use plugset_manifest::doc::Document;
use plugset_manifest::plugin_yaml::{Kind, MANIFEST_FILE, Manifest, select};
use plugset_manifest::{Environment, Platform, text};
use plugset_run::launcher::{self, Task};
use plugset_run::{ClusterFlags, Error, Result, Runner, Start, Surroundings};

use self::flags::Flags;
use self::variables::Variables;
use crate::launcher::verb;
use crate::{HOST, Helm, RunError, plugin_dirs};

pub(crate) use command::expand;
pub(crate) use getter::get;
pub use getter::{GetOptions, find_getter};
pub(crate) use hook::{HookCall, run_hook};

/// A plugin's directory and its manifest.
#[derive(Clone, Debug)]
pub struct Plugin {
    pub dir: PathBuf,
    pub manifest: Manifest,
}

impl Plugin {
    pub fn read(dir: &Path) -> Result<Self> {
        let manifest = Manifest::parse(&Document::read_yaml(&dir.join(MANIFEST_FILE))?)?;
        Ok(Self {
            dir: plugset_manifest::dirs::absolute(dir),
            manifest,
        })
    }

    /// The installed plugin whose name or subcommand is `name`; else the one in the directory `name` or
    /// `helm-name`, which are read first.
    pub fn find(plugin_dirs: &[PathBuf], name: &str) -> Result<Self> {
        let mut by_directory = None;
        for root in plugin_dirs {
            let mut dirs = plugins_in(root);
            let is_likely =
                |dir: &Path| dir.ends_with(name) || dir.ends_with(format!("helm-{name}"));
            dirs.sort_by_cached_key(|dir| !is_likely(dir));
            for dir in dirs {
                match Self::read(&dir) {
                    Ok(plugin)
                        if plugin.manifest.subcommand == name || plugin.manifest.name == name =>
                    {
                        return Ok(plugin);
                    }
                    read if is_likely(&dir) => by_directory = by_directory.or(Some(read)),
                    _ => {}
                }
            }
        }
        by_directory.unwrap_or_else(|| {
            let names: Vec<String> = installed(plugin_dirs)
                .map(|plugin| plugin.manifest.subcommand)
                .collect();
            Err(Error::NotInstalled {
                host: HOST,
                name: name.to_owned(),
                dir: plugin_dirs.first().cloned().unwrap_or_default(),
                suggestion: text::did_you_mean(name, names.iter().map(String::as_str)),
            })
        })
    }

    /// What `helm NAME LINE..` would start. A post-renderer gets `line` as it is.
    fn command(&self, dirs: &Dirs, line: &[OsString]) -> Result<Command> {
        let manifest = &self.manifest;
        let flags = match manifest.kind {
            Kind::Command => Flags::parse(line)?,
            Kind::PostRenderer => Flags {
                args: line.to_vec(),
                ..Flags::default()
            },
            Kind::Getter => return Err(RunError::OnlyGetter(manifest.name.clone()).into()),
        };
        let variables = Variables::new(
            dirs.environment(),
            &manifest.name,
            &self.dir,
            &plugin_dirs(dirs),
            flags.variables,
        );
        let platform = Platform::current();
        let mut command =
            match select(&manifest.commands, &platform).filter(|entry| !entry.command.is_empty()) {
                _ if self.is_embedded() => self.launch(verb::RUN, &variables)?,
                Some(entry) => command::build(entry, &variables),
                None if manifest.commands.is_empty() && !manifest.getters.is_empty() => {
                    return Err(RunError::OnlyGetter(manifest.name.clone()).into());
                }
                None => {
                    return Err(RunError::NoCommand {
                        plugin: manifest.name.clone(),
                        platform,
                    }
                    .into());
                }
            };
        if !manifest.ignore_flags {
            command.args(flags.args);
        }
        Ok(command)
    }

    fn is_embedded(&self) -> bool {
        launcher::is_embedded(&self.dir, &self.manifest)
    }

    fn start(&self, dirs: &Dirs, line: &[OsString]) -> Result<Start> {
        let command = self.command(dirs, line)?;
        Ok(if self.is_embedded() {
            Start::Embedded(command)
        } else {
            Start::Program(command)
        })
    }

    /// This program, as the plugin's launcher.
    fn launch(&self, verb: &str, variables: &Variables) -> Result<Command> {
        let mut command = launcher::command(&self.dir, Some(HOST))?;
        command.arg(verb).envs(&variables.added);
        Ok(command)
    }
}

/// The directories in `root` that hold a manifest, in Helm's order.
fn plugins_in(root: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(root).into_iter().flatten().flatten();
    let mut dirs: Vec<_> = entries
        .map(|entry| entry.path())
        .filter(|dir| dir.join(MANIFEST_FILE).is_file())
        .collect();
    dirs.sort();
    dirs
}

/// Every plugin that can be read, parsed only when it is asked for.
fn installed(plugin_dirs: &[PathBuf]) -> impl Iterator<Item = Plugin> {
    plugin_dirs
        .iter()
        .flat_map(|root| plugins_in(root))
        .filter_map(|dir| Plugin::read(&dir).ok())
}

impl Runner for Helm {
    fn start_installed(
        &self,
        around: Surroundings,
        name: &str,
        line: &[OsString],
    ) -> Result<Start> {
        Plugin::find(&plugin_dirs(&around.dirs), name)?.start(&around.dirs, line)
    }

    fn start_directory(
        &self,
        around: Surroundings,
        dir: &Path,
        line: &[OsString],
    ) -> Result<Start> {
        Plugin::read(dir)?.start(&around.dirs, line)
    }

    fn cluster_flags(&self) -> ClusterFlags {
        ClusterFlags::InVariables
    }

    fn task(&self, environment: &Environment, args: &[OsString]) -> Option<Task> {
        crate::launcher::task(environment, args)
    }
}
