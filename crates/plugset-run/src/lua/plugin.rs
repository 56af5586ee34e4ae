//! One run of a Lua plugin, in a state of its own.

use std::cell::Cell;
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use mlua::{FromLuaMulti, Function, IntoLuaMulti, Lua, LuaOptions, StdLib, Table, Value};
use plugset_manifest::Environment;
use plugset_manifest::plugin_yaml::Manifest;

use super::{DOWNLOAD_FUNCTION, MAIN_FILE, Streams, hook_function, library, streams};
use crate::launcher::{self, Download, Task};
use crate::limits::Limits;
use crate::net::Network;
use crate::{Caller, Error, Result, os};

/// What the built-in modules know about the run.
pub(super) struct Setting {
    pub dir: PathBuf,
    pub manifest: Manifest,
    pub caller: Caller,
    pub environment: Environment,
    pub network: Network,
    pub args: Vec<OsString>,
    pub limits: Limits,
    /// Set while a write to a closed pipe should end the process.
    pub ends_on_broken_pipe: Arc<AtomicBool>,
    /// Whether the plugin's streams are those of the process, which a child can then share.
    pub has_process_streams: Cell<bool>,
}

impl Setting {
    /// The most bytes that a built-in may gather outside Lua's own memory.
    pub(super) fn max_bytes(&self) -> usize {
        self.limits.memory.unwrap_or(usize::MAX)
    }
}

/// A plugin's state. The time limit is not kept here, but by the launcher.
pub struct Plugin {
    lua: Lua,
    setting: Rc<Setting>,
}

impl Plugin {
    /// The state for the plugin in `dir`, with the limits that the environment sets. None of its code has run.
    pub fn open(
        environment: &Environment,
        dir: &Path,
        caller: Caller,
        args: &[OsString],
    ) -> Result<Self> {
        Self::new(
            environment,
            dir,
            launcher::authors_manifest(dir)?,
            caller,
            args,
            Limits::read(environment)?,
        )
    }

    pub(crate) fn new(
        environment: &Environment,
        dir: &Path,
        manifest: Manifest,
        caller: Caller,
        args: &[OsString],
        mut limits: Limits,
    ) -> Result<Self> {
        if let Some(grants) = &mut limits.grants {
            grants.read.push(dir.to_owned());
        }
        let ends_on_broken_pipe = Arc::new(AtomicBool::new(true));
        let setting = Setting {
            dir: dir.to_owned(),
            manifest,
            caller,
            environment: environment.clone(),
            network: Network::new(environment),
            args: args.to_vec(),
            limits,
            ends_on_broken_pipe,
            has_process_streams: Cell::new(false),
        };
        // SAFETY: `debug` lets a plugin corrupt its own state, in a process that serves it alone and in which
        // it could run any program anyway. The restricted mode takes `debug` away before any of its code runs.
        #[allow(
            unsafe_code,
            reason = "the binding offers Lua's `debug` library in no other way"
        )]
        let lua = unsafe {
            Lua::unsafe_new_with(StdLib::ALL_SAFE | StdLib::DEBUG, LuaOptions::default())
        };
        let plugin = Self {
            lua,
            setting: Rc::new(setting),
        };
        library::install(&plugin.lua, &plugin.setting).map_err(|error| plugin.failure(&error))?;
        Ok(plugin)
    }

    pub fn lua(&self) -> &Lua {
        &self.lua
    }

    pub fn manifest(&self) -> &Manifest {
        &self.setting.manifest
    }

    /// Puts `streams` behind `io.stdin`, `io.stdout`, `io.stderr`, `print` and the rest of `io`.
    pub fn replace_streams(&self, streams: Streams) -> Result<()> {
        streams::install(&self.lua, streams, self.setting.max_bytes())
            .map_err(|error| self.failure(&error))
    }

    /// Runs the top level of `main.lua`.
    pub fn load(&self) -> Result<()> {
        let load = || {
            let chunk = library::compile(&self.lua, &self.setting, Path::new(MAIN_FILE))?;
            chunk.call::<()>(
                self.list(&self.setting.args)?
                    .sequence_values()
                    .collect::<mlua::Result<mlua::MultiValue>>()?,
            )
        };
        load().map_err(|error| self.failure(&error))
    }

    /// Calls a global function.
    pub fn call<R: FromLuaMulti>(&self, name: &str, args: impl IntoLuaMulti) -> Result<R> {
        let function: Function =
            (self.lua.globals().raw_get(name)).map_err(|_| Error::NoFunction {
                plugin: self.manifest().name.clone(),
                function: name.to_owned(),
            })?;
        function.call(args).map_err(|error| self.failure(&error))
    }

    /// Calls `main`, and gives its exit code.
    pub fn main(&self, args: &[OsString]) -> Result<u8> {
        let args = self.list(args).map_err(|error| self.failure(&error))?;
        self.exit_code("main", self.call("main", args)?)
    }

    /// An error of Lua's as one of ours, with the plugin's file, line and traceback.
    pub fn failure(&self, error: &mlua::Error) -> Error {
        failure(&self.setting, error)
    }

    /// Reads what `function` returned: nothing, a boolean, an exit code, or `nil` and a message.
    pub fn exit_code(&self, function: &str, returned: (Value, Value)) -> Result<u8> {
        let message = match returned {
            (Value::Nil | Value::Boolean(false), Value::String(message)) => {
                message.to_string_lossy()
            }
            (Value::Nil | Value::Boolean(true), _) => return Ok(0),
            (Value::Boolean(false), _) => return Ok(1),
            (Value::Integer(code @ 0..=255), _) => return Ok(code as u8),
            (Value::Number(code), _) if f64::from(code as u8) == code => return Ok(code as u8),
            (other, _) => {
                let number = other
                    .to_string()
                    .ok()
                    .filter(|_| other.is_integer() || other.is_number());
                let what = number.unwrap_or_else(|| format!("a {}", other.type_name()));
                format!("`{function}` returned {what}, not an exit code from 0 to 255")
            }
        };
        Err(Error::Plugin {
            plugin: self.manifest().name.clone(),
            message,
        })
    }

    /// Does `task` on this process's own stdin, stdout and stderr.
    pub fn perform(&self, task: &Task) -> Result<u8> {
        self.setting.has_process_streams.set(true);
        os::end_on_broken_pipe(&self.setting.ends_on_broken_pipe);
        // C's streams change line ends on Windows, and one that is being read can hold up an exit at the time limit.
        if cfg!(windows) || self.setting.limits != Limits::default() {
            self.replace_streams(Streams::standard())?;
        }
        let code = self.load().and_then(|()| match task {
            Task::Run(args) => self.main(args),
            Task::Download(download) => self.download(download),
            Task::Hook(event) => self.hook(event),
        });
        let flushed = library::flush(&self.lua).map_err(|error| self.failure(&error));
        code.and_then(|code| flushed.map(|()| code))
    }

    fn download(&self, download: &Download) -> Result<u8> {
        let options = || {
            let texts = [
                ("cert_file", &download.cert_file),
                ("key_file", &download.key_file),
                ("ca_file", &download.ca_file),
                ("username", &download.username),
                ("password", &download.password),
            ];
            let filled = texts.into_iter().filter(|(_, text)| !text.is_empty());
            let options = self
                .lua
                .create_table_from(filled.map(|(key, text)| (key, text.as_str())))?;
            options
                .set("pass_credentials_all", download.pass_credentials_all)
                .map(|()| options)
        };
        let options = options().map_err(|error| self.failure(&error))?;
        match self.call(DOWNLOAD_FUNCTION, (download.url.as_str(), options))? {
            (Value::String(content), _) => {
                library::flush(&self.lua).map_err(|error| self.failure(&error))?;
                io::stdout().write_all(&content.as_bytes())?;
                Ok(io::stdout().flush().map(|()| 0)?)
            }
            returned => self.exit_code(DOWNLOAD_FUNCTION, returned),
        }
    }

    fn hook(&self, event: &str) -> Result<u8> {
        let function = self
            .manifest()
            .shell_hooks
            .get(event)
            .and_then(|hook| hook_function(hook));
        let function = function.ok_or_else(|| Error::Launch(self.setting.dir.clone()))?;
        self.exit_code(function, self.call(function, event)?)
    }

    fn list(&self, args: &[OsString]) -> mlua::Result<Table> {
        super::value::list(
            &self.lua,
            args.iter()
                .map(|arg| mlua::BString::from(arg.as_encoded_bytes())),
        )
    }
}

fn failure(setting: &Setting, error: &mlua::Error) -> Error {
    let (plugin, message) = (setting.manifest.name.clone(), library::message(error));
    match setting.limits.memory {
        Some(limit)
            if message
                .lines()
                .next()
                .is_some_and(|line| line.ends_with(library::OUT_OF_MEMORY)) =>
        {
            Error::MemoryLimit { plugin, limit }
        }
        _ => {
            let is_ours = |line: &&str| line.starts_with("\tplugset:") || *line == "\t[C]: in ?";
            Error::Plugin {
                plugin,
                message: message
                    .lines()
                    .filter(|line| !is_ours(line))
                    .collect::<Vec<_>>()
                    .join("\n"),
            }
        }
    }
}
