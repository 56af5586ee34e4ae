//! The built-in `plugset.*` modules. Each is made when it is first required.

mod fs;
mod host;
mod http;
mod json;
mod process;
mod semver;
mod yaml;

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use mlua::{Error, FromLua, FromLuaMulti, IntoLuaMulti, Lua, Result, Table, Value};
use plugset_manifest::text;

pub(super) use self::fs::{path, permit, read_file};
use super::library;
use super::plugin::Setting;

type Open = fn(&Lua, &Rc<Setting>) -> Result<Table>;

pub(super) const PREFIX: &str = "plugset.";
pub(super) const ALL: [(&str, Open); 7] = [
    ("fs", fs::open),
    ("host", host::open),
    ("http", http::open),
    ("json", json::open),
    ("process", process::open),
    ("semver", semver::open),
    ("yaml", yaml::open),
];

pub(super) fn find(name: &str) -> Option<Open> {
    let name = name.strip_prefix(PREFIX)?;
    ALL.iter()
        .find(|(each, _)| *each == name)
        .map(|(_, open)| *open)
}

/// A module that is being put together.
struct Module<'a> {
    lua: &'a Lua,
    setting: &'a Rc<Setting>,
    table: Table,
}

impl<'a> Module<'a> {
    fn new(lua: &'a Lua, setting: &'a Rc<Setting>) -> Result<Self> {
        Ok(Self {
            lua,
            setting,
            table: lua.create_table()?,
        })
    }

    fn add<A: FromLuaMulti, R: IntoLuaMulti>(
        &self,
        name: &str,
        body: impl Fn(&Lua, &Setting, A) -> Result<R> + 'static,
    ) -> Result<()> {
        let setting = self.setting.clone();
        self.table.set(
            name,
            library::function(self.lua, move |lua, args| body(lua, &setting, args))?,
        )
    }
}

/// A function's table of options, in which a misspelt key is an error.
struct Options(Option<Table>);

impl Options {
    fn new(table: Option<Table>, known: &[&str]) -> Result<Self> {
        for pair in table.iter().flat_map(Table::pairs::<Value, Value>) {
            let key = pair?.0.to_string()?;
            if !known.contains(&key.as_str()) {
                let advice = text::did_you_mean(&key, known.iter().copied());
                let advice =
                    advice.unwrap_or_else(|| format!("the options are {}", known.join(", ")));
                return Err(Error::runtime(format!("unknown option `{key}`; {advice}")));
            }
        }
        Ok(Self(table))
    }

    fn get<T: FromLua>(&self, key: &str) -> Result<Option<T>> {
        let value = self.0.as_ref().map_or(Ok(None), |table| table.raw_get(key));
        value.map_err(|error| {
            Error::runtime(format!("option `{key}`: {}", library::message(&error)))
        })
    }

    /// An option that maps names to text. One string can be the value of many names, so their sum is limited.
    fn strings(&self, key: &str, setting: &Setting) -> Result<BTreeMap<String, String>> {
        let (mut found, mut bytes) = (BTreeMap::new(), 0);
        for pair in self
            .get::<Table>(key)?
            .iter()
            .flat_map(Table::pairs::<String, String>)
        {
            let (name, value) = pair?;
            bytes += name.len() + value.len();
            if bytes > setting.max_bytes() {
                return Err(Error::runtime(library::OUT_OF_MEMORY));
            }
            found.insert(name, value);
        }
        Ok(found)
    }

    /// The option `timeout`, in seconds.
    fn timeout(&self) -> Result<Option<Duration>> {
        let read = |seconds: f64| match seconds {
            _ if seconds > 0.0 => Ok(Duration::from_secs_f64(seconds.min(u32::MAX.into()))),
            _ => Err(Error::runtime(
                "option `timeout`: a positive number of seconds expected",
            )),
        };
        self.get("timeout")?.map(read).transpose()
    }
}

/// The error for what the restricted mode forbids, with the flag that grants it.
fn denied(action: &str, flag: &str) -> Error {
    Error::runtime(format!(
        "{} is not allowed in the restricted mode (see --allow-{flag})",
        text::one_line(action)
    ))
}
