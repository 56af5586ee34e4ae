//! The process that a Lua or Wasm plugin runs in.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use plugset_manifest::doc::Document;
use plugset_manifest::helm::{MANIFEST_FILE, Manifest};
use plugset_manifest::{Explain, Host};

use super::{DIR, PREFIX, verb};
use crate::limits::{self, Limits};
use crate::{Error, Result, helm, lua, process, restish, wasm};

/// The first argument that makes plugset itself act as a launcher. The host and the directory follow.
const AS_LAUNCHER: &str = "--launch-plugin";

/// Whether the plugin is Lua or Wasm, with or without a launcher.
pub fn is_embedded(plugin: &helm::Plugin) -> bool {
    plugin.manifest.wasm.is_some()
        || plugin.dir.join(DIR).join(MANIFEST_FILE).is_file()
        || (lua::leaves_room(&plugin.manifest) && plugin.dir.join(lua::MAIN_FILE).is_file())
}

/// This program, set to run the plugin in `dir` as its launcher for `host` would.
pub fn command(dir: &Path, host: Option<Host>) -> Result<Command> {
    let mut command = Command::new(env::current_exe()?);
    command.args([AS_LAUNCHER, host.map_or("plugset", Host::as_str)]).arg(dir);
    Ok(command)
}

/// The plugin directory and host that `executable` leads to a launcher of.
pub(crate) fn plugin_of(executable: &Path) -> Option<(PathBuf, Host)> {
    let real = executable.canonicalize().ok()?;
    let host = real.file_stem()?.to_str()?.strip_prefix(PREFIX)?.parse().ok()?;
    Some((real.parent().filter(|dir| dir.ends_with(DIR))?.parent()?.to_owned(), host))
}

/// The manifest as the author of the plugin in `dir` wrote it.
pub(crate) fn authors_manifest(dir: &Path) -> Result<Manifest> {
    let kept = Some(dir.join(DIR).join(MANIFEST_FILE)).filter(|path| path.is_file());
    Ok(Manifest::parse(&Document::read_yaml(&kept.unwrap_or_else(|| dir.join(MANIFEST_FILE)))?)?)
}

/// What Helm tells a downloader.
#[derive(Debug)]
pub(crate) struct Download {
    pub url: String,
    pub cert_file: String,
    pub key_file: String,
    pub ca_file: String,
    pub username: String,
    pub password: String,
    pub pass_credentials_all: bool,
}

impl Download {
    fn new(args: &[OsString; 4]) -> Self {
        let [cert_file, key_file, ca_file, url] = args.each_ref().map(|arg| arg.to_string_lossy().into_owned());
        let [username, password, pass_all] = ["USERNAME", "PASSWORD", "PASS_CREDENTIALS_ALL"]
            .map(|name| env::var(format!("HELM_PLUGIN_{name}")).unwrap_or_default());
        Self { url, cert_file, key_file, ca_file, username, password, pass_credentials_all: pass_all == "true" }
    }
}

/// What a host wants of a plugin.
#[derive(Debug)]
pub(crate) enum Task {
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
    /// The request, if this process is a launcher.
    pub fn of_this_process() -> Option<Self> {
        let args = env::args_os().skip(1);
        if let Some((dir, host)) = env::current_exe().ok().and_then(|executable| plugin_of(&executable)) {
            return Some(Self { dir, host: Some(host), args: args.collect() });
        }
        Self::of_arguments(args)
    }

    /// The request in the arguments of a [`command`].
    pub fn of_arguments(mut args: impl Iterator<Item = OsString>) -> Option<Self> {
        args.next().filter(|first| first == AS_LAUNCHER)?;
        let host = args.next()?.to_str()?.parse().ok();
        Some(Self { host, dir: args.next()?.into(), args: args.collect() })
    }

    /// Runs the plugin, and gives its exit code.
    pub fn run(self) -> Result<u8> {
        let (manifest, limits) = (authors_manifest(&self.dir)?, Limits::from_env()?);
        if manifest.wasm.is_some() {
            return wasm::run(&self.dir, &manifest, self.task()?, &limits);
        }
        let name = manifest.name.clone();
        match limits.time {
            Some(limit) => limits::within(&name, Some(limit), move || self.run_lua(manifest, limits)),
            None => self.run_lua(manifest, limits),
        }
    }

    fn run_lua(self, manifest: Manifest, limits: Limits) -> Result<u8> {
        if self.host == Some(Host::Restish) {
            let explained = |error: restish::Error| Error::Restish { message: error.to_string(), hint: error.hint() };
            return restish::serve_lua(&self.dir, &self.args).map_err(explained);
        }
        let task = self.task()?;
        if let Task::Hook(event) = &task
            && let Some(script) = manifest.shell_hooks.get(event).filter(|hook| lua::hook_function(hook).is_none())
        {
            if limits.grants.is_some() {
                let message = "a shell hook is not allowed in the restricted mode".to_owned();
                return Err(Error::Plugin { plugin: manifest.name, message });
            }
            return process::exec(Command::new("sh").args(["-c", script]));
        }
        let args = if let Task::Run(args) = &task { args.as_slice() } else { &[] };
        lua::Plugin::new(&self.dir, manifest, self.host, args, limits)?.perform(&task)
    }

    fn task(&self) -> Result<Task> {
        if self.host != Some(Host::Helm) {
            return Ok(Task::Run(self.args.clone()));
        }
        let task = self.args.split_first().and_then(|(verb, args)| match (verb.to_str()?, args) {
            (verb::RUN, _) => Some(Task::Run(args.to_vec())),
            (verb::DOWNLOAD, _) => Some(Task::Download(Download::new(args.try_into().ok()?))),
            (verb::HOOK, [event]) => Some(Task::Hook(event.to_str()?.to_owned())),
            _ => None,
        });
        task.ok_or_else(|| Error::Launch(self.dir.clone()))
    }
}
