//! `plugset.semver`

use std::rc::Rc;

use mlua::{Error, Lua, Result, Table};
use plugset_manifest::version::{self, Range, Version};

use super::{Module, Setting};

pub(super) fn open(lua: &Lua, setting: &Rc<Setting>) -> Result<Table> {
    let module = Module::new(lua, setting)?;
    module.add("parse", |lua, _, text: String| {
        version::parse(&text)
            .map(|found| parts(lua, &found))
            .transpose()
    })?;
    module.add("compare", |_, _, (a, b): (String, String)| {
        Ok(read(&a)?.cmp_precedence(&read(&b)?) as i8)
    })?;
    module.add("satisfies", |_, _, (text, range): (String, String)| {
        Ok(Range::parse(&range)
            .map_err(Error::runtime)?
            .matches(&read(&text)?))
    })?;
    module.add("newest", |_, _, (texts, range): (Table, Option<String>)| {
        let range = Range::parse(range.as_deref().unwrap_or("*")).map_err(Error::runtime)?;
        let mut newest: Option<(Version, String)> = None;
        for text in texts.sequence_values::<String>() {
            let text = text?;
            let fitting = version::parse(&text).filter(|found| range.matches(found));
            newest = newest.max(fitting.map(|found| (found, text)));
        }
        Ok(newest.map(|(_, text)| text))
    })?;
    Ok(module.table)
}

fn read(text: &str) -> Result<Version> {
    version::parse(text).ok_or_else(|| Error::runtime(format!("`{text}` is not a version")))
}

fn parts(lua: &Lua, version: &Version) -> Result<Table> {
    let table = lua.create_table_from([
        ("major", version.major),
        ("minor", version.minor),
        ("patch", version.patch),
    ])?;
    for (key, text) in [
        ("prerelease", version.pre.as_str()),
        ("build", version.build.as_str()),
    ] {
        table.set(key, Some(text).filter(|text| !text.is_empty()))?;
    }
    Ok(table)
}
