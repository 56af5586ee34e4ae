//! `plugset.http`

use std::rc::Rc;
use std::time::Duration;

use mlua::{BString, Error, Lua, Result, Table};

use super::{Module, Options, Setting, denied};
use crate::net::{self, NetError, Request};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_REPLY_BYTES: usize = 1 << 30;

pub(super) fn open(lua: &Lua, setting: &Rc<Setting>) -> Result<Table> {
    let module = Module::new(lua, setting)?;
    module.add("request", |lua, setting, (method, url, options)| {
        send(lua, setting, method, url, options)
    })?;
    module.add("get", |lua, setting, (url, options)| {
        send(lua, setting, "GET".to_owned(), url, options)
    })?;
    module.add("post", |lua, setting, (url, options)| {
        send(lua, setting, "POST".to_owned(), url, options)
    })?;
    Ok(module.table)
}

fn send(
    lua: &Lua,
    setting: &Setting,
    method: String,
    url: String,
    options: Option<Table>,
) -> Result<Table> {
    let options = Options::new(options, &["headers", "body", "timeout"])?;
    let request = Request {
        method,
        url,
        headers: options.strings("headers", setting)?,
        body: options.get::<BString>("body")?.map(Vec::from),
        timeout: options.timeout()?.or(Some(DEFAULT_TIMEOUT)),
        max_bytes: setting.max_bytes().min(MAX_REPLY_BYTES),
    };
    let allows = |url: &_| {
        setting
            .limits
            .grants
            .as_ref()
            .is_none_or(|grants| net::is_listed(&grants.net, url))
    };
    let response = net::send(&setting.network, request, &allows).map_err(|error| match error {
        NetError::Denied(host) => denied(&format!("a request to {host}"), "net"),
        other => Error::runtime(other),
    })?;
    let table = lua.create_table_from([("status", response.status)])?;
    table.set("ok", (200..300).contains(&response.status))?;
    table.set("headers", response.headers)?;
    table.set("body", BString::from(response.body))?;
    Ok(table)
}
