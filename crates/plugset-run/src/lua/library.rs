//! What a fresh state is given: `require`, the built-in modules and the user's limits.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use mlua::chunk::ChunkMode;
use mlua::{Error, FromLuaMulti, Function, IntoLuaMulti, Lua, MultiValue, Result, Table};

use super::plugin::Setting;
use super::{check, modules};

/// Lua's own words for it.
pub(super) const OUT_OF_MEMORY: &str = "not enough memory";
const RAISER: &str = "plugset.raiser";
pub(super) const STDOUT: &str = "plugset.stdout";

/// Turns a function that returns a status into one that raises a plain string at its caller's line.
const RAISER_CODE: &str = "local error = error
local function finish(ok, ...) if ok then return ... end error((...), 2) end
return function(inner) return function(...) return finish(inner(...)) end end";

/// Compiles Lua code of our own.
pub(super) fn built_in(lua: &Lua, code: &str) -> Result<Function> {
    lua.load(code).set_name("=plugset").into_function()
}

/// A function whose errors are strings, as those of Lua's own functions are.
pub(super) fn function<A: FromLuaMulti, R: IntoLuaMulti>(
    lua: &Lua,
    body: impl Fn(&Lua, A) -> Result<R> + 'static,
) -> Result<Function> {
    let inner = lua.create_function(move |lua, args: MultiValue| {
        match A::from_lua_args(args, 1, None, lua).and_then(|args| body(lua, args)) {
            Ok(results) => (true, results).into_lua_multi(lua),
            Err(error) => (false, message(&error)).into_lua_multi(lua),
        }
    })?;
    lua.named_registry_value::<Function>(RAISER)?.call(inner)
}

/// An error's text and traceback, without the words that the binding adds.
pub(super) fn message(error: &Error) -> String {
    match error {
        Error::RuntimeError(text) | Error::SyntaxError { message: text, .. } => text.clone(),
        Error::MemoryError(_) => OUT_OF_MEMORY.to_owned(),
        Error::CallbackError { cause, .. } if matches!(**cause, Error::CallbackError { .. }) => {
            message(cause)
        }
        Error::CallbackError { cause, traceback } => format!("{}\n{traceback}", message(cause)),
        Error::BadArgument { pos, cause, .. } => {
            format!("bad argument #{pos} ({})", message(cause))
        }
        Error::FromLuaConversionError { from, to, .. } => {
            let wanted = match to.as_str() {
                "String" | "BString" | "&str" => "string",
                "f64" | "i64" | "usize" => "number",
                "bool" => "boolean",
                other if other.starts_with("Vec") || other.ends_with("Map") => "table",
                other => other,
            };
            format!("{wanted} expected, got {from}")
        }
        other => other.to_string(),
    }
}

pub(super) fn install(lua: &Lua, setting: &Rc<Setting>) -> Result<()> {
    lua.set_named_registry_value(RAISER, built_in(lua, RAISER_CODE)?.call::<Function>(())?)?;
    lua.set_named_registry_value(
        STDOUT,
        lua.globals()
            .get::<Table>("io")?
            .get::<mlua::Value>("stdout")?,
    )?;
    set_up_require(lua, setting)?;
    if setting.limits.grants.is_some() {
        restrict(lua, setting)?;
    }
    if let Some(limit) = setting.limits.memory {
        lua.set_memory_limit(limit)?;
    }
    Ok(())
}

/// Writes out what is left in stdout's buffer.
pub(super) fn flush(lua: &Lua) -> Result<()> {
    let code = "local stdout = ... local called, ok, problem = pcall(stdout.flush, stdout)
        return called and not ok and problem or nil";
    let problem: Option<String> =
        built_in(lua, code)?.call(lua.named_registry_value::<mlua::Value>(STDOUT)?)?;
    problem.map_or(Ok(()), |problem| {
        Err(Error::runtime(format!("cannot write to stdout: {problem}")))
    })
}

/// Compiles one of the plugin's files, which errors then call by its path in the plugin.
pub(super) fn compile(lua: &Lua, setting: &Setting, file: &Path) -> Result<Function> {
    let source = modules::read_file(setting, &setting.dir.join(file))?;
    let name = format!("@{}", file.to_string_lossy().replace('\\', "/"));
    lua.load(&*check::code(&source))
        .set_name(name)
        .set_mode(ChunkMode::Text)
        .into_function()
}

/// `require` looks at the built-in modules, the plugin's files, and whatever the plugin adds to `package.path`.
fn set_up_require(lua: &Lua, setting: &Rc<Setting>) -> Result<()> {
    let package: Table = lua.globals().get("package")?;
    let dir = setting.dir.to_str().filter(|dir| !dir.contains([';', '?']));
    package.set(
        "path",
        dir.map(|dir| format!("{dir}/?.lua")).unwrap_or_default(),
    )?;
    package.set("cpath", "")?;
    let searchers: Table = package.get("searchers")?;
    searchers.raw_remove(4)?;
    searchers.raw_remove(3)?;
    let no_native_code = |_: &Lua, (): ()| {
        Err::<(), _>(Error::runtime(
            "package.loadlib: native code cannot be loaded",
        ))
    };
    package.set("loadlib", function(lua, no_native_code)?)?;
    let setting = setting.clone();
    searchers.raw_insert(
        2,
        function(lua, move |lua, name: String| search(lua, &setting, &name))?,
    )
}

fn search(lua: &Lua, setting: &Rc<Setting>, name: &str) -> Result<MultiValue> {
    if let Some(open) = modules::find(name) {
        let setting = setting.clone();
        return function(lua, move |lua, ()| open(lua, &setting))?.into_lua_multi(lua);
    }
    let stem: PathBuf = name.split(['.', '/', '\\', ':']).collect();
    let files = [stem.with_extension("lua"), stem.join("init.lua")];
    match files.iter().find(|file| setting.dir.join(file).is_file()) {
        Some(file) => (compile(lua, setting, file)?, setting.dir.join(file)).into_lua_multi(lua),
        None => format!(
            "no file '{}' or '{}' in the plugin",
            files[0].display(),
            files[1].display()
        )
        .into_lua_multi(lua),
    }
}

fn restrict(lua: &Lua, setting: &Rc<Setting>) -> Result<()> {
    let names = setting.limits.grants.iter().flat_map(|grants| &grants.env);
    let variables = lua.create_table_from(names.map(|name| (name.as_str(), true)))?;
    let setting = setting.clone();
    let permit = function(
        lua,
        move |_, (path, write, follow): (mlua::BString, bool, bool)| {
            Ok(
                match modules::permit(&setting, &modules::path(&path), write, follow) {
                    Ok(real) => (Some(real), None),
                    Err(error) => (None, Some(message(&error))),
                },
            )
        },
    )?;
    built_in(lua, include_str!("restrict.lua"))?.call((permit, variables))
}
