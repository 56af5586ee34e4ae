//! Showing messages as JSON, without their secrets.

use plugset_restish::Value;
use serde_json::Value as Json;

use super::Notice;
use super::host::Host;
use super::secrets::{self, PLACEHOLDER, Secrets};

#[derive(Clone, Copy)]
pub enum Way {
    ToPlugin,
    FromPlugin,
}

impl Host {
    /// Shows one line: a JSON object with `to` or `from`, `hook` and `message`.
    pub(super) fn trace(&self, way: Way, plugin: &str, hook: &str, message: &Value) {
        if !self.options.trace {
            return;
        }
        let mut shown = hide(&self.secrets, "", message);
        if let Some((fields, kind)) = shown
            .as_object_mut()
            .and_then(|fields| fields.shift_remove("type").map(|kind| (fields, kind)))
        {
            if kind == "prompt-response" && fields.contains_key("value") {
                fields.insert("value".to_owned(), PLACEHOLDER.into());
            }
            fields.shift_insert(0, "type".to_owned(), kind);
        }
        let way = if matches!(way, Way::ToPlugin) {
            "to"
        } else {
            "from"
        };
        let line = serde_json::json!({ way: plugin, "hook": hook, "message": shown });
        (self.options.notify)(
            Notice::Trace,
            &super::body::terminal_safe(&line.to_string()),
        );
    }
}

/// `value`, which is the member `key` of some map, as JSON with no secret in it.
fn hide(secrets: &Secrets, key: &str, value: &Value) -> Json {
    match value {
        Value::Map(members) => {
            let member = |(name, value): (&String, &Value)| {
                let is_secret = secrets.is_header(name)
                    || secrets::is_secret_key(name)
                    || (key == "params" && secrets::AUTH_PARAMS.contains(&name.as_str()));
                (
                    name.clone(),
                    if is_secret {
                        blank(value)
                    } else {
                        hide(secrets, name, value)
                    },
                )
            };
            members.iter().map(member).collect()
        }
        Value::List(items) => items.iter().map(|item| hide(secrets, key, item)).collect(),
        Value::Text(text) => secrets.scrub(&hide_text(secrets, key, text)).into(),
        Value::Bytes(bytes) => match str::from_utf8(bytes) {
            Ok(text) if key == "data" => secrets.scrub(text).into(),
            _ => format!("<{} bytes>", bytes.len()).into(),
        },
        other => super::body::to_json(other),
    }
}

fn hide_text(secrets: &Secrets, key: &str, text: &str) -> String {
    match (key, text.split_once(':'), text.split_once('=')) {
        ("headers", Some((name, _)), _) if secrets.is_header(name.trim()) => {
            format!("{name}: {PLACEHOLDER}")
        }
        ("query", _, Some((name, value))) if secrets.is_query(name, value) => {
            format!("{name}={PLACEHOLDER}")
        }
        _ if key == "uri" || text.starts_with("http://") || text.starts_with("https://") => {
            secrets.redact_url(text)
        }
        _ => text.to_owned(),
    }
}

fn blank(value: &Value) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::List(_) => vec![PLACEHOLDER].into(),
        _ => PLACEHOLDER.into(),
    }
}
