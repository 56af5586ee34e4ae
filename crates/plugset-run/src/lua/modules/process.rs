//! `plugset.process`

use std::io::{self, Write};
use std::process::{Command, Stdio};
use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use mlua::{BString, Error, Lua, LuaString, Result, Table};
use plugset_manifest::paths::Real;
use plugset_store::files;

use super::{Module, Options, Setting, denied, path};
use crate::lua::library::{self, OUT_OF_MEMORY};
use crate::os;
use crate::process::Child;

/// More than any system lets a command line hold.
const MAX_LINE_BYTES: usize = 8 << 20;
const MAX_WORDS: usize = 1 << 18;

pub(super) fn open(lua: &Lua, setting: &Rc<Setting>) -> Result<Table> {
    let module = Module::new(lua, setting)?;
    module.add("run", run)?;
    module.add("which", |_, setting, name: String| {
        permit(setting, &name).map(|()| files::which(&setting.environment, &name))
    })?;
    Ok(module.table)
}

fn permit(setting: &Setting, program: &str) -> Result<()> {
    let allowed = setting
        .limits
        .grants
        .as_ref()
        .is_none_or(|grants| grants.run.iter().any(|each| each == program));
    if allowed {
        Ok(())
    } else {
        Err(denied(&format!("running `{program}`"), "run"))
    }
}

fn command(setting: &Setting, list: &Table, options: &Options) -> Result<Command> {
    let words: Vec<LuaString> = list
        .sequence_values()
        .take(MAX_WORDS)
        .collect::<Result<_>>()?;
    let (program, args) = words
        .split_first()
        .ok_or_else(|| Error::runtime("the list of arguments is empty"))?;
    permit(setting, &program.to_string_lossy())?;
    if words.len() == MAX_WORDS
        || words
            .iter()
            .map(|word| word.as_bytes().len())
            .sum::<usize>()
            > MAX_LINE_BYTES
    {
        return Err(Error::runtime("the list of arguments is too long"));
    }
    let (cwd, variables) = (
        options.get::<BString>("cwd")?,
        options.strings("env", setting)?,
    );
    // Either could make a granted name start some other program.
    if setting.limits.grants.is_some() && (cwd.is_some() || !variables.is_empty()) {
        return Err(Error::runtime(
            "`cwd` and `env` are not allowed in the restricted mode",
        ));
    }
    let mut command =
        crate::program::command(&setting.environment, os::os_string(&program.as_bytes()))
            .map_err(Error::runtime)?;
    command
        .args(args.iter().map(|arg| os::os_string(&arg.as_bytes())))
        .envs(variables);
    if let Some(dir) = cwd {
        command.current_dir(path(&dir).real()?);
    }
    Ok(command)
}

fn run(lua: &Lua, setting: &Setting, (words, options): (Table, Option<Table>)) -> Result<Table> {
    let options = Options::new(options, &["stdin", "cwd", "env", "timeout", "capture"])?;
    let mut command = command(setting, &words, &options)?;
    let (input, capture) = (
        options.get::<BString>("stdin")?,
        options.get("capture")?.unwrap_or(true),
    );
    if capture {
        command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
    } else if !setting.has_process_streams.get() {
        return Err(Error::runtime(
            "`capture = false` cannot work here, where the streams carry the host's protocol",
        ));
    }
    if input.is_some() {
        command.stdin(Stdio::piped());
    }
    library::flush(lua)?;
    let deadline = options.timeout()?.map(|timeout| Instant::now() + timeout);
    let is_timed = setting.limits.time.is_some() || (capture && deadline.is_some());
    let spawn = if is_timed {
        Child::spawn_watched
    } else {
        Child::spawn_attached
    };
    let child = spawn(&mut command).map_err(Error::runtime)?;
    // A program that does not read all of its input must not end the plugin.
    setting.ends_on_broken_pipe.store(false, Ordering::SeqCst);
    let finished = communicate(child, input, deadline, setting.max_bytes());
    setting.ends_on_broken_pipe.store(true, Ordering::SeqCst);
    let (status, [stdout, stderr]) = finished.map_err(Error::runtime)?;
    let table =
        lua.create_table_from([("stdout", BString::from(stdout)), ("stderr", stderr.into())])?;
    table.set("ok", status.success())?;
    table.set(
        "code",
        status.code().or_else(|| Some(128 + os::signal(status)?)),
    )?;
    table.set("signal", os::signal(status))?;
    Ok(table)
}

fn communicate(
    mut child: Child,
    input: Option<BString>,
    deadline: Option<Instant>,
    max_bytes: usize,
) -> crate::Result<(std::process::ExitStatus, [Vec<u8>; 2])> {
    let (fed, feeding) = std::sync::mpsc::channel::<()>();
    let feed = child.stdin.take().zip(input);
    std::thread::spawn(move || {
        let _ = feed.map(|(mut stdin, input)| stdin.write_all(&input));
        drop(fed);
    });
    let (pipes, mut outputs) = (child.take_output(), [Vec::new(), Vec::new()]);
    let essential = pipes.len();
    let status = child.pump(pipes, essential, deadline, &mut |index, bytes| {
        outputs[index].extend_from_slice(bytes);
        if outputs[0].len() + outputs[1].len() > max_bytes {
            Err(io::Error::other(OUT_OF_MEMORY))
        } else {
            Ok(())
        }
    });
    drop(child);
    // The writer sees the closed pipe at once, unless the program left a process behind that holds it.
    let _ = feeding.recv_timeout(std::time::Duration::from_secs(1));
    Ok((status?, outputs))
}
