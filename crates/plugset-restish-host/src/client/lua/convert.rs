//! Messages as Lua tables. Bytes are strings, whole numbers are integers, and null and empty lists are
//! marked as in `plugset.json`.

use mlua::{BString, IntoLua, Lua, Value as LuaValue};
use plugset_restish::wire::Wire;
use plugset_restish::{Result as Handled, Value};
use plugset_run::lua::{self, value};

/// As deep as a host lets a message go.
const MAX_DEPTH: usize = 16;
/// Tables that share parts can stand for far more values than a message can hold.
const MAX_VALUES: usize = 16 << 20;

fn to_lua(lua: &Lua, value: Value) -> mlua::Result<LuaValue> {
    if let Some(integer) = value.as_i64() {
        return integer.into_lua(lua);
    }
    match value {
        Value::Bool(flag) => flag.into_lua(lua),
        Value::Integer(large) => (large as f64).into_lua(lua),
        Value::Float(number) => number.into_lua(lua),
        Value::Text(text) => text.into_lua(lua),
        Value::Bytes(bytes) => BString::from(bytes).into_lua(lua),
        Value::List(items) => {
            let table = value::list(lua, [LuaValue::Nil; 0])?;
            items
                .into_iter()
                .try_for_each(|item| table.raw_push(to_lua(lua, item)?))?;
            table.into_lua(lua)
        }
        Value::Map(members) => {
            let table = lua.create_table()?;
            members
                .into_iter()
                .try_for_each(|(name, member)| table.raw_set(name, to_lua(lua, member)?))?;
            table.into_lua(lua)
        }
        _ => Ok(LuaValue::NULL),
    }
}

/// A message as a table. A field of its own that is null is left out, and `params` is never missing.
pub fn message_to_lua(lua: &Lua, mut message: Value) -> mlua::Result<LuaValue> {
    if let Value::Map(fields) = &mut message {
        if let Some(params) = fields.get_mut("params").filter(|params| params.is_null()) {
            *params = Value::Map(Default::default());
        }
        fields.retain(|_, field| !field.is_null());
    }
    to_lua(lua, message)
}

pub fn from_lua(lua: &Lua, value: &LuaValue) -> Result<Value, String> {
    convert(lua, value, 0, &mut { MAX_VALUES })
}

fn convert(lua: &Lua, value: &LuaValue, depth: usize, room: &mut usize) -> Result<Value, String> {
    *room = room.checked_sub(1).ok_or("it is too large")?;
    let mut inner = |value: mlua::Result<LuaValue>| {
        convert(
            lua,
            &value.map_err(|error| error.to_string())?,
            depth + 1,
            room,
        )
    };
    Ok(match value {
        _ if value.is_nil() || value.is_null() => Value::Null,
        LuaValue::Boolean(flag) => (*flag).into(),
        LuaValue::Integer(number) => (*number).into(),
        LuaValue::Number(number) => Value::Float(*number)
            .as_i64()
            .map_or(Value::Float(*number), Value::from),
        LuaValue::String(text) => String::from_utf8(text.as_bytes().to_vec())
            .map_or_else(|it| it.into_bytes().into(), Value::from),
        LuaValue::Table(_) if depth == MAX_DEPTH => {
            return Err(format!("it is nested more than {MAX_DEPTH} deep"));
        }
        LuaValue::Table(table) if value::is_list(lua, table) => (1..=table.raw_len())
            .map(|index| inner(table.raw_get(index)))
            .collect::<Result<_, _>>()?,
        LuaValue::Table(table) => {
            let member = |pair: mlua::Result<(String, LuaValue)>| {
                let (name, member) = pair.map_err(|_| "it has a key that is not text")?;
                Ok((name, inner(Ok(member))?))
            };
            table.pairs().map(member).collect::<Result<_, String>>()?
        }
        other => return Err(format!("it holds a {}", other.type_name())),
    })
}

/// A table as a message. A host would ignore a field that it does not know, so a misspelt one is refused here.
pub fn reply<R: Wire + Clone>(lua: &Lua, table: &LuaValue) -> Result<R, String> {
    let mut given = from_lua(lua, table)?;
    spell_out_headers(&mut given);
    let read = R::from_value(given.clone()).map_err(|error| error.to_string())?;
    match lost_field(&given, &read.clone().into_value()) {
        Some(name) => Err(format!("there is no field `{name}` there")),
        None => Ok(read),
    }
}

/// Turns numbers into text in the headers of a message, but not in its body.
fn spell_out_headers(message: &mut Value) {
    let Value::Map(fields) = message else { return };
    for (name, field) in fields {
        match (name.as_str(), field) {
            ("headers", Value::Map(headers)) => {
                let numbers = headers
                    .values_mut()
                    .filter(|value| matches!(value, Value::Integer(_) | Value::Float(_)));
                numbers.for_each(|number| *number = number.to_string().into());
            }
            ("request" | "response" | "follow", inner) => spell_out_headers(inner),
            _ => {}
        }
    }
}

/// A field that says something in `given`, and that did not survive into `kept`.
fn lost_field<'a>(given: &'a Value, kept: &Value) -> Option<&'a str> {
    let Value::Map(fields) = given else {
        return None;
    };
    fields.iter().find_map(|(name, field)| match field {
        Value::Map(_) if matches!(name.as_str(), "request" | "response" | "follow") => {
            lost_field(field, &kept[name])
        }
        Value::Null | Value::Bool(false) | Value::Integer(0) => None,
        Value::Text(text) if text.is_empty() => None,
        Value::Map(members) if members.is_empty() => None,
        _ => kept[name].is_null().then_some(name.as_str()),
    })
}

/// Calls a global function with a message.
pub fn call(state: &lua::Plugin, function: &str, message: impl Wire) -> Handled<LuaValue> {
    let message =
        message_to_lua(state.lua(), message.into_value()).map_err(|error| state.failure(&error))?;
    unless_refused(state.call(function, message)?)
}

/// What a function returned, unless that was `nil` and a message.
pub fn unless_refused(returned: (LuaValue, LuaValue)) -> Handled<LuaValue> {
    match returned {
        (LuaValue::Nil | LuaValue::Boolean(false), LuaValue::String(message)) => {
            Err(message.to_string_lossy().into())
        }
        (value, _) => Ok(value),
    }
}
