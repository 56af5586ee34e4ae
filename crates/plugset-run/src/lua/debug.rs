//! The `debug` library. Lua's own can break the interpreter's memory safety, so this is the part that cannot:
//! all but the functions that reach locals, upvalues, user values and the registry.

use mlua::debug::DebugEvent;
use mlua::function::FunctionInfo;
use mlua::{Either, Function, HookTriggers, IntoLua, Lua, MultiValue, Result, Table, Value, VmState};

const HOOK: &str = "plugset.hook";

pub(super) fn library(lua: &Lua) -> Result<Table> {
    let getmetatable = |lua: &Lua, value: Value| {
        Ok(match value {
            Value::Table(table) => table.metatable(),
            Value::String(_) => lua.type_metatable::<mlua::LuaString>(),
            _ => None,
        })
    };
    let setmetatable = |_: &Lua, (table, metatable): (Table, _)| table.set_metatable(metatable).map(|()| table);
    let gethook = |lua: &Lua, ()| lua.named_registry_value::<Value>(HOOK);
    lua.create_table_from([
        ("traceback", lua.create_function(traceback)?),
        ("getinfo", lua.create_function(getinfo)?),
        ("getmetatable", lua.create_function(getmetatable)?),
        ("setmetatable", lua.create_function(setmetatable)?),
        ("sethook", lua.create_function(sethook)?),
        ("gethook", lua.create_function(gethook)?),
    ])
}

/// A leading coroutine is accepted, but the stack shown is always the caller's.
fn traceback(lua: &Lua, mut args: MultiValue) -> Result<Value> {
    args.pop_front_if(|first| first.is_thread());
    let (message, level): (Value, Option<usize>) = lua.unpack_multi(args)?;
    let text = lua.coerce_string(message.clone())?.map(|text| text.to_string_lossy());
    if text.is_none() && !message.is_nil() {
        return Ok(message);
    }
    lua.traceback(text.as_deref(), level.unwrap_or(1))?.into_lua(lua)
}

fn getinfo(lua: &Lua, subject: Either<usize, Function>) -> Result<Option<Table>> {
    let found = match subject {
        Either::Left(level) => lua.inspect_stack(level, |frame| {
            let names = frame.names();
            (frame.function(), frame.current_line(), names.name.map(String::from), names.name_what)
        }),
        Either::Right(function) => Some((function, None, None, None)),
    };
    let Some((function, line, name, name_what)) = found else { return Ok(None) };
    let FunctionInfo {
        what,
        source,
        short_src,
        line_defined,
        last_line_defined,
        num_upvalues,
        num_params,
        is_vararg,
        ..
    } = function.info();
    let line_number = |line: Option<usize>| Value::Integer(line.map_or(-1, |line| line as i64));
    let fields = [
        ("currentline", line_number(line)),
        ("linedefined", line_number(line_defined)),
        ("lastlinedefined", line_number(last_line_defined)),
        ("name", name.into_lua(lua)?),
        ("namewhat", name_what.unwrap_or_default().into_lua(lua)?),
        ("what", what.into_lua(lua)?),
        ("source", source.into_lua(lua)?),
        ("short_src", short_src.into_lua(lua)?),
        ("nups", num_upvalues.into_lua(lua)?),
        ("nparams", num_params.into_lua(lua)?),
        ("isvararg", Value::Boolean(is_vararg)),
        ("func", Value::Function(function)),
    ];
    lua.create_table_from(fields).map(Some)
}

fn sethook(lua: &Lua, (hook, mask, count): (Option<Function>, Option<String>, Option<u32>)) -> Result<()> {
    lua.set_named_registry_value(HOOK, hook.clone())?;
    let (Some(hook), mask) = (hook, mask.unwrap_or_default()) else {
        lua.remove_hook();
        return Ok(());
    };
    let mut triggers = HookTriggers::new();
    (triggers.on_calls, triggers.on_returns, triggers.every_line) = ['c', 'r', 'l'].map(|c| mask.contains(c)).into();
    triggers.every_nth_instruction = count.filter(|count| *count > 0);
    lua.set_hook(triggers, move |_, frame| {
        let (event, line) = match frame.event() {
            DebugEvent::Call => ("call", None),
            DebugEvent::TailCall => ("tail call", None),
            DebugEvent::Ret => ("return", None),
            DebugEvent::Line => ("line", frame.current_line()),
            _ => ("count", None),
        };
        hook.call::<()>((event, line)).map(|()| VmState::Continue)
    })
}
