//! Lua values as data. Null is [`Value::NULL`]. A table is a list if it has the metatable of
//! [`Lua::array_metatable`], or if it is not empty and its keys are 1 to n; any other is a mapping.

use mlua::{Error, IntoLua, Lua, LuaSerdeExt, Result, Table, Value};
use serde_json::Value as Json;

use super::library::OUT_OF_MEMORY;

/// Deeper than any reader of ours goes, so a table that reaches it probably holds itself.
const MAX_DEPTH: usize = 128;

/// A table that stays a list when it is empty.
pub fn list<T: IntoLua>(lua: &Lua, items: impl IntoIterator<Item = T>) -> Result<Table> {
    let table = lua.create_sequence_from(items)?;
    table.set_metatable(Some(lua.array_metatable()))?;
    Ok(table)
}

pub fn is_list(lua: &Lua, table: &Table) -> bool {
    let length = table.raw_len();
    let in_range = |pair: Result<(Value, Value)>| {
        pair.is_ok_and(|(key, _)| {
            key.as_usize()
                .is_some_and(|index| (1..=length).contains(&index))
        })
    };
    table.metatable() == Some(lua.array_metatable()) || (length > 0 && table.pairs().all(in_range))
}

pub fn from_json(lua: &Lua, json: &Json) -> Result<Value> {
    match json {
        Json::Null => Ok(Value::NULL),
        Json::Bool(flag) => Ok(Value::Boolean(*flag)),
        Json::Number(number) => number
            .as_i64()
            .map_or_else(|| number.as_f64().into_lua(lua), |n| n.into_lua(lua)),
        Json::String(text) => text.as_str().into_lua(lua),
        Json::Array(items) => {
            let table = list(lua, [Value::Nil; 0])?;
            items
                .iter()
                .try_for_each(|item| table.raw_push(from_json(lua, item)?))?;
            Ok(Value::Table(table))
        }
        Json::Object(entries) => {
            let table = lua.create_table_with_capacity(0, entries.len())?;
            entries
                .iter()
                .try_for_each(|(key, value)| table.raw_set(key.as_str(), from_json(lua, value)?))?;
            Ok(Value::Table(table))
        }
    }
}

/// `value` with its keys sorted. Tables that share parts can stand for far more than they hold, so the
/// result may take only about `max_bytes`.
pub fn to_json(lua: &Lua, value: &Value, max_bytes: usize) -> Result<Json> {
    Encoder {
        lua,
        room: max_bytes,
    }
    .value(value, 0)
}

struct Encoder<'a> {
    lua: &'a Lua,
    room: usize,
}

fn unfit(what: &str) -> Error {
    Error::runtime(format!("cannot encode {what}"))
}

impl Encoder<'_> {
    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.room = self
            .room
            .checked_sub(bytes)
            .ok_or_else(|| Error::runtime(OUT_OF_MEMORY))?;
        Ok(())
    }

    fn text(&mut self, text: &mlua::LuaString) -> Result<String> {
        self.spend(text.as_bytes().len())?;
        Ok(text
            .to_str()
            .map_err(|_| unfit("a string that is not UTF-8"))?
            .to_owned())
    }

    fn value(&mut self, value: &Value, depth: usize) -> Result<Json> {
        self.spend(size_of::<Json>() + 2 * depth)?;
        Ok(match value {
            _ if value.is_nil() || value.is_null() => Json::Null,
            Value::Boolean(flag) => (*flag).into(),
            Value::Integer(number) => (*number).into(),
            Value::Number(number) if number.is_finite() => (*number).into(),
            Value::Number(_) => return Err(unfit("a number that is not finite")),
            Value::String(text) => self.text(text)?.into(),
            Value::Table(_) if depth == MAX_DEPTH => {
                return Err(unfit("a table that holds itself or is too deep"));
            }
            Value::Table(table) if is_list(self.lua, table) => {
                let item = |index| self.value(&table.raw_get(index)?, depth + 1);
                (1..=table.raw_len()).map(item).collect::<Result<_>>()?
            }
            Value::Table(table) => self.mapping(table, depth)?,
            other => return Err(unfit(&format!("a {}", other.type_name()))),
        })
    }

    fn mapping(&mut self, table: &Table, depth: usize) -> Result<Json> {
        let mut entries = serde_json::Map::new();
        for pair in table.pairs::<Value, Value>() {
            let (key, value) = pair?;
            let key = match key {
                Value::String(text) => self.text(&text)?,
                Value::Integer(number) => number.to_string(),
                other => return Err(unfit(&format!("a key that is a {}", other.type_name()))),
            };
            entries.insert(key, self.value(&value, depth + 1)?);
        }
        entries.sort_keys();
        Ok(entries.into())
    }
}
