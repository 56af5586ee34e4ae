//! A Lua plugin as a Restish command.

use std::cell::Cell;
use std::env;
use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::process::{Command, Stdio};
use std::rc::Rc;

use mlua::{FromLuaMulti, IntoLuaMulti, Lua, Table, Value as LuaValue};
use plugset_restish::message::{ApiSpecRequest, Question};
use plugset_restish::wire::Wire;
use plugset_restish::{Result as Handled, Session, Value};
use plugset_run::Caller;
use plugset_run::lua::{self, Streams, value};
use plugset_run::process::Child;

use super::{Home, convert};
use crate::Restish;

/// The first argument that has the launcher run `main` on its own stdio.
pub const MAIN_FLAG: &str = "--plugset-main";

/// Runs `main` in a second launcher, and carries its three streams in messages. In a process of its own,
/// it and the programs that it starts have real streams, as under any other host.
///
/// The last `argument_count` arguments of this process are the host's; any before them name the plugin.
pub fn run_main(session: &Session, argument_count: usize) -> Handled<u8> {
    let own: Vec<_> = env::args_os().skip(1).collect();
    let mut command = Command::new(plugset_run::program::own()?);
    command
        .args(&own[..own.len().saturating_sub(argument_count)])
        .arg(MAIN_FLAG)
        .args(session.args());
    let mut child = Child::spawn_attached(
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped()),
    )?;
    let (Some(mut stdin), Some(stdout), Some(stderr)) =
        (child.stdin.take(), child.stdout.take(), child.stderr.take())
    else {
        return Err("the plugin's process has no streams".into());
    };
    let mut input = session.stdin();
    std::thread::spawn(move || io::copy(&mut input, &mut stdin));
    let pipes: Vec<Box<dyn Read + Send>> = vec![Box::new(stdout), Box::new(stderr)];
    let status = child.pump(pipes, 2, None, &mut |pipe, bytes| match pipe {
        0 => session.stdout().write_all(bytes),
        _ => session.stderr().write_all(bytes),
    })?;
    let code = status
        .code()
        .or(plugset_run::os::signal(status).map(|signal| 128 + signal));
    Ok(code.and_then(|code| code.try_into().ok()).unwrap_or(1))
}

/// Calls `command(args, host)` for one of the commands in `restish.yaml`.
pub(super) fn run_listed(home: Home<'_>, session: &Session) -> Handled<u8> {
    let args: Vec<OsString> = session.args().iter().map(Into::into).collect();
    let state = lua::Plugin::open(home.environment, home.dir, Caller::of(&Restish), &args)?;
    let (stdin, stdout, stderr) = (
        Box::new(session.stdin()),
        Box::new(session.stdout()),
        Box::new(session.stderr()),
    );
    state.replace_streams(Streams {
        stdin,
        stdout,
        stderr,
    })?;
    let exited = Rc::new(Cell::new(None));
    let arguments = || {
        catch_exit(state.lua(), exited.clone())?;
        Ok((
            value::list(state.lua(), session.args().to_vec())?,
            services(state.lua(), session)?,
        ))
    };
    let arguments = arguments().map_err(|error| state.failure(&error))?;
    let code = state
        .load()
        .and_then(|()| state.exit_code("command", state.call("command", arguments)?));
    match (exited.get(), code) {
        (Some(code), _) | (None, Ok(code)) => Ok(code),
        (None, Err(error)) => {
            // The error already names the plugin.
            writeln!(
                session.stderr(),
                "error: {}",
                plugset_manifest::text::printable(&error.to_string())
            )?;
            Ok(1)
        }
    }
}

/// Makes `os.exit` unwind, because the host must be sent `done` before this process ends.
fn catch_exit(lua: &Lua, exited: Rc<Cell<Option<u8>>>) -> mlua::Result<()> {
    let exit = lua.create_function(move |_, code: LuaValue| -> mlua::Result<()> {
        exited.set(Some(
            code.as_integer()
                .map_or(u8::from(code.as_boolean() == Some(false)), |code| {
                    code as u8
                }),
        ));
        Err(mlua::Error::runtime("os.exit"))
    })?;
    lua.globals().get::<Table>("os")?.set("exit", exit)
}

/// The `host` table. A function gives `nil` and a message when the host reports an error.
fn services(lua: &Lua, session: &Session) -> mlua::Result<Table> {
    let host = Services {
        lua,
        session,
        table: lua.create_table()?,
    };
    host.table.set("command", session.command())?;
    host.table.set("color", session.color())?;
    host.add("http", |lua, session, request: LuaValue| {
        Ok(session.http(message(lua, &request)?)?.into_value())
    })?;
    host.add("config", |lua, session, request: LuaValue| {
        Ok(session.config(message(lua, &request)?)?.into_value())
    })?;
    host.add("api_spec", |_, session, name: String| {
        Ok(session
            .api_spec(ApiSpecRequest::default().name(name))?
            .into_value())
    })?;
    host.add("apis", |_, session, ()| {
        Ok(session.apis()?.into_iter().map(Value::from).collect())
    })?;
    host.add("profiles", |_, session, api: String| {
        Ok(session
            .profiles(&api)?
            .into_iter()
            .map(Value::from)
            .collect())
    })?;
    host.add(
        "prompt",
        |_, session, (text, hidden): (String, Option<bool>)| {
            Ok(session
                .prompt(
                    Question::default()
                        .message(text)
                        .hidden(hidden.unwrap_or(false)),
                )?
                .into())
        },
    )?;
    host.add("confirm", |_, session, text: String| {
        Ok(session.confirm(&text)?.into())
    })?;
    host.add("print", |lua, session, body: LuaValue| {
        Ok(session
            .print(convert::from_lua(lua, &body)?)
            .map(|()| true.into())?)
    })?;
    host.add("warn", |_, session, text: String| {
        Ok(session.warn(&text).map(|()| true.into())?)
    })?;
    host.add("progress", |_, session, text: String| {
        Ok(session.progress(&text).map(|()| true.into())?)
    })?;
    Ok(host.table)
}

fn message<R: Wire + Clone>(lua: &Lua, table: &LuaValue) -> Result<R, String> {
    convert::reply(lua, table).map_err(|why| format!("the request cannot be used: {why}"))
}

struct Services<'a> {
    lua: &'a Lua,
    session: &'a Session,
    table: Table,
}

impl Services<'_> {
    fn add<A: FromLuaMulti + 'static>(
        &self,
        name: &str,
        body: fn(&Lua, &Session, A) -> Handled<Value>,
    ) -> mlua::Result<()> {
        let session = self.session.clone();
        let function =
            self.lua
                .create_function(move |lua, args| match body(lua, &session, args) {
                    Ok(value) => convert::message_to_lua(lua, value)?.into_lua_multi(lua),
                    Err(error) if error.is::<plugset_restish::Error>() => {
                        (LuaValue::Nil, error.to_string()).into_lua_multi(lua)
                    }
                    Err(misuse) => Err(mlua::Error::runtime(misuse)),
                })?;
        self.table.set(name, function)
    }
}
