//! `plugset.json`

use std::rc::Rc;

use mlua::{Error, LightUserData, Lua, LuaSerdeExt, LuaString, Result, Table, Value};
use plugset_manifest::doc::Source;

use super::{Module, Options, Setting};
use crate::lua::library::OUT_OF_MEMORY;
use crate::lua::value;

/// About how much memory a parser can need for each byte of its text.
const GROWTH: usize = 32;

pub(super) fn open(lua: &Lua, setting: &Rc<Setting>) -> Result<Table> {
    let module = with_markers(lua, setting)?;
    module.add("decode", |lua, setting, text: LuaString| {
        let json = serde_json::from_str(&source(setting, "JSON", &text)?.text);
        value::from_json(
            lua,
            &json.map_err(|error| Error::runtime(format!("invalid JSON: {error}")))?,
        )
    })?;
    module.add(
        "encode",
        |lua, setting, (data, options): (Value, Option<Table>)| {
            let json = value::to_json(lua, &data, setting.max_bytes())?;
            let pretty = Options::new(options, &["pretty"])?
                .get("pretty")?
                .unwrap_or(false);
            Ok(if pretty {
                format!("{json:#}")
            } else {
                json.to_string()
            })
        },
    )?;
    Ok(module.table)
}

/// A module with `null`, `array` and `is_array`.
pub(super) fn with_markers<'a>(lua: &'a Lua, setting: &'a Rc<Setting>) -> Result<Module<'a>> {
    let null = lua.create_table_from([("__name", "null")])?;
    null.set("__tostring", lua.create_function(|_, ()| Ok("null"))?)?;
    lua.set_type_metatable::<LightUserData>(Some(null));
    let module = Module::new(lua, setting)?;
    module.table.set("null", Value::NULL)?;
    module.add("array", |lua, _, table: Option<Table>| {
        let table = table.map_or_else(|| lua.create_table(), Ok)?;
        table
            .set_metatable(Some(lua.array_metatable()))
            .map(|()| table)
    })?;
    module.add("is_array", |lua, _, data: Value| {
        Ok(data
            .as_table()
            .is_some_and(|table| value::is_list(lua, table)))
    })?;
    Ok(module)
}

/// `text` in UTF-8, whichever encoding it came in.
pub(super) fn source(setting: &Setting, format: &str, text: &LuaString) -> Result<Source> {
    if text.as_bytes().len() > setting.max_bytes() / GROWTH {
        return Err(Error::runtime(OUT_OF_MEMORY));
    }
    Source::decode(format, &text.as_bytes(), usize::MAX).map_err(invalid)
}

pub(super) fn invalid(error: plugset_manifest::Error) -> Error {
    let place = error
        .position
        .map(|at| format!(" at line {} column {}", at.line, at.column))
        .unwrap_or_default();
    let message = error.message.trim_start_matches("invalid YAML: ");
    Error::runtime(format!("invalid {}: {message}{place}", error.file))
}
