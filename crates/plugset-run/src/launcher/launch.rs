//! The process that a Lua or Wasm plugin runs in.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use plugset_manifest::doc::Document;
use plugset_manifest::paths::Real;
use plugset_manifest::plugin_yaml::{MANIFEST_FILE, Manifest};
use plugset_manifest::{Environment, Host};

use super::{DIR, PREFIX, shim};
use crate::limits::{self, Limits};
use crate::{Caller, Error, Result, Runner, lua, process, program, wasm};

/// The first argument that makes plugset itself act as a launcher. The host and the directory follow.
const AS_LAUNCHER: &str = "--launch-plugin";

/// Whether the plugin in `dir` is Lua or Wasm, with or without a launcher.
pub fn is_embedded(dir: &Path, manifest: &Manifest) -> bool {
    manifest.wasm.is_some()
        || dir.join(DIR).join(MANIFEST_FILE).is_file()
        || (lua::leaves_room(manifest) && dir.join(lua::MAIN_FILE).is_file())
}

/// Whether `dir` holds a Lua plugin.
pub fn is_lua_dir(dir: &Path) -> Result<bool> {
    let manifest = Manifest::parse(&Document::read_yaml(&dir.join(MANIFEST_FILE))?)?;
    Ok(
        is_embedded(dir, &manifest)
            && dir.join(lua::MAIN_FILE).is_file()
            && manifest.wasm.is_none(),
    )
}

/// This program, set to run the plugin in `dir` as its launcher for `host` would.
pub fn command(dir: &Path, host: Option<Host>) -> Result<Command> {
    let mut command = Command::new(program::own()?);
    command
        .args([AS_LAUNCHER, host.map_or("plugset", Host::as_str)])
        .arg(dir);
    Ok(command)
}

/// Whether `bytes` seem to be a build of plugset, which knows how to be a launcher.
pub fn is_runtime(bytes: &[u8]) -> bool {
    let mark = AS_LAUNCHER.as_bytes();
    bytes.windows(mark.len()).any(|each| each == mark)
}

/// Where the links at the end of `path` lead.
///
/// Launchers are hard links to each other, and on some disks macOS gives the name of any one as the real path of all.
fn end_of_links(path: &Path) -> Option<PathBuf> {
    const MAX_LINKS: usize = 40;
    let follow = |link: &PathBuf| Some(link.with_file_name(link.read_link().ok()?));
    let all = std::iter::successors(Some(path.to_owned()), follow);
    all.take(MAX_LINKS).last()
}

/// The plugin directory and host that `executable` leads to a launcher of.
pub fn plugin_of(executable: &Path) -> Option<(PathBuf, Host)> {
    let target = shim::target_of(executable);
    let launcher = end_of_links(target.as_deref().unwrap_or(executable))?;
    let host = launcher.file_stem()?.to_str()?.strip_prefix(PREFIX)?;
    let dir = launcher.with_file_name(".").real().ok()?;
    let plugin = dir.parent().filter(|_| dir.ends_with(DIR))?;
    Some((plugin.to_owned(), host.parse().ok()?))
}

/// The manifest as the author of the plugin in `dir` wrote it.
pub fn authors_manifest(dir: &Path) -> Result<Manifest> {
    let kept = Some(dir.join(DIR).join(MANIFEST_FILE)).filter(|path| path.is_file());
    Ok(Manifest::parse(&Document::read_yaml(
        &kept.unwrap_or_else(|| dir.join(MANIFEST_FILE)),
    )?)?)
}

/// What a downloader is told.
#[derive(Debug)]
pub struct Download {
    pub url: String,
    pub cert_file: String,
    pub key_file: String,
    pub ca_file: String,
    pub username: String,
    pub password: String,
    pub pass_credentials_all: bool,
}

/// What a host wants of a plugin.
#[derive(Debug)]
pub enum Task {
    Run(Vec<OsString>),
    Download(Download),
    Hook(String),
}

/// A request to run a plugin in this process, which must exit afterwards.
#[derive(Debug)]
pub struct Launch {
    dir: PathBuf,
    host: Option<Host>,
    args: Vec<OsString>,
}

impl Launch {
    /// The request, if this process, whose file is `own`, is a launcher.
    pub fn of_this_process(own: Option<&Path>) -> Option<Self> {
        let args = env::args_os().skip(1);
        if let Some((dir, host)) = own.and_then(plugin_of) {
            return Some(Self {
                dir,
                host: Some(host),
                args: args.collect(),
            });
        }
        Self::of_arguments(args)
    }

    /// The request in the arguments of a [`command`].
    pub fn of_arguments(mut args: impl Iterator<Item = OsString>) -> Option<Self> {
        args.next().filter(|first| first == AS_LAUNCHER)?;
        let host = args.next()?.to_str()?.parse().ok();
        Some(Self {
            host,
            dir: args.next()?.into(),
            args: args.collect(),
        })
    }

    /// Runs the plugin for its host, which is among `hosts`, and gives its exit code.
    pub fn run(self, environment: &Environment, hosts: &[&'static dyn Runner]) -> Result<u8> {
        let host = hosts
            .iter()
            .copied()
            .find(|each| Some(Host::new(*each)) == self.host);
        let (manifest, limits) = (authors_manifest(&self.dir)?, Limits::read(environment)?);
        if manifest.wasm.is_some() {
            return wasm::run(
                environment,
                &self.dir,
                &manifest,
                self.task(environment, host)?,
                &limits,
            );
        }
        let (name, time, environment) = (manifest.name.clone(), limits.time, environment.clone());
        let run = move || self.run_lua(&environment, host, manifest, limits);
        if time.is_some() {
            limits::within(&name, time, run)
        } else {
            run()
        }
    }

    fn run_lua(
        self,
        environment: &Environment,
        host: Option<&dyn Runner>,
        manifest: Manifest,
        limits: Limits,
    ) -> Result<u8> {
        if let Some(served) =
            host.and_then(|host| host.serve_lua(environment, &self.dir, &self.args))
        {
            return served;
        }
        let task = self.task(environment, host)?;
        if let Task::Hook(event) = &task
            && let Some(script) = manifest
                .shell_hooks
                .get(event)
                .filter(|hook| lua::hook_function(hook).is_none())
        {
            if limits.grants.is_some() {
                let message = "a shell hook is not allowed in the restricted mode".to_owned();
                return Err(Error::Plugin {
                    plugin: manifest.name,
                    message,
                });
            }
            return process::exec(&mut program::shell(environment, script)?);
        }
        let args = if let Task::Run(args) = &task {
            args.as_slice()
        } else {
            &[]
        };
        let caller = host.map_or(Caller::PLUGSET, Caller::of);
        lua::Plugin::new(environment, &self.dir, manifest, caller, args, limits)?.perform(&task)
    }

    fn task(&self, environment: &Environment, host: Option<&dyn Runner>) -> Result<Task> {
        let Some(host) = host else {
            return Ok(Task::Run(self.args.clone()));
        };
        host.task(environment, &self.args)
            .ok_or_else(|| Error::Launch(self.dir.clone()))
    }
}
