//! `plugset.yaml`

use std::rc::Rc;

use mlua::{Error, IntoLua, Lua, LuaString, Result, Table, Value};
use plugset_manifest::doc::{self, Document, Node, Scalar};

use super::{Setting, json};
use crate::lua::value;

pub(super) fn open(lua: &Lua, setting: &Rc<Setting>) -> Result<Table> {
    let module = json::with_markers(lua, setting)?;
    module.add("decode", |lua, setting, text| {
        match documents(setting, &text)?.as_slice() {
            [] => Ok(Value::Nil),
            [only] => convert(lua, only),
            many => Err(Error::runtime(format!(
                "the text has {} YAML documents: use decode_all",
                many.len()
            ))),
        }
    })?;
    module.add("decode_all", |lua, setting, text| {
        list(lua, &documents(setting, &text)?)
    })?;
    module.add("encode", |lua, setting, data: Value| {
        Ok(doc::to_yaml(&value::to_json(
            lua,
            &data,
            setting.max_bytes(),
        )?))
    })?;
    module.add(
        "encode_all",
        |lua, setting, documents: Table| match value::to_json(
            lua,
            &Value::Table(documents),
            setting.max_bytes(),
        )? {
            serde_json::Value::Array(all) => Ok(all
                .iter()
                .map(|each| format!("---\n{}", doc::to_yaml(each)))
                .collect()),
            serde_json::Value::Object(entries) if entries.is_empty() => Ok(String::new()),
            _ => Err(Error::runtime("a list of documents expected")),
        },
    )?;
    Ok(module.table)
}

/// The documents that are not empty.
fn documents(setting: &Setting, text: &LuaString) -> Result<Vec<Node>> {
    let mut all =
        Document::yaml_stream(&json::source(setting, "YAML", text)?).map_err(json::invalid)?;
    all.retain(|document| !document.is_null());
    Ok(all)
}

fn list(lua: &Lua, items: &[Node]) -> Result<Table> {
    let table = value::list(lua, [Value::Nil; 0])?;
    items
        .iter()
        .try_for_each(|item| table.raw_push(convert(lua, item)?))?;
    Ok(table)
}

/// Scalars get the types that Kubernetes and Helm give them, which are those of YAML 1.1.
fn convert(lua: &Lua, node: &Node) -> Result<Value> {
    match &node.value {
        doc::Value::List(items) => list(lua, items).map(Value::Table),
        doc::Value::Map(entries) => {
            let table = lua.create_table_with_capacity(0, entries.len())?;
            entries.iter().try_for_each(|entry| {
                table.raw_set(entry.key.as_str(), convert(lua, &entry.value)?)
            })?;
            Ok(Value::Table(table))
        }
        doc::Value::Scalar(scalar) => match (node.as_loose_bool(), prefixed_integer(scalar)) {
            (Some(flag), _) => Ok(Value::Boolean(flag)),
            (_, Some(number)) => number.into_lua(lua),
            _ => value::from_json(lua, &node.to_json()),
        },
        doc::Value::Null => Ok(Value::NULL),
    }
}

/// An integer such as `0644`, `0o644` or `0x1f`.
fn prefixed_integer(scalar: &Scalar) -> Option<i64> {
    let rest = scalar
        .text
        .strip_prefix('0')
        .filter(|rest| !scalar.quoted && !rest.contains(['+', '-']))?;
    let prefixed = |(prefix, radix)| i64::from_str_radix(rest.strip_prefix(prefix)?, radix).ok();
    [("x", 16), ("o", 8), ("b", 2), ("", 8)]
        .into_iter()
        .find_map(prefixed)
}
