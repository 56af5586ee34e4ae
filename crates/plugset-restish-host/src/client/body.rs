//! Bodies as bytes and as values.

use base64::prelude::{BASE64_STANDARD, Engine};
use plugset_manifest::doc::{self, Document};
use plugset_restish::Value;
use plugset_restish::wire::{self, Reader};
use serde::Deserialize;
use serde_json::Value as Json;

use super::Error;

/// A `Content-Type` without its parameters.
pub fn media_type(content_type: &str) -> &str {
    content_type.split(';').next().unwrap_or_default().trim()
}

/// The last word of a media type: `json` for `application/problem+json`.
fn syntax(content_type: &str) -> String {
    let word = media_type(content_type)
        .rsplit(['/', '+'])
        .next()
        .unwrap_or_default()
        .to_ascii_lowercase();
    word.strip_prefix("x-").unwrap_or(&word).to_owned()
}

/// A value as JSON, with bytes in base64 as Restish prints them.
pub fn to_json(value: &Value) -> Json {
    match value {
        Value::Bytes(bytes) => BASE64_STANDARD.encode(bytes).into(),
        Value::List(items) => items.iter().map(to_json).collect(),
        Value::Map(members) => members
            .iter()
            .map(|(name, value)| (name.clone(), to_json(value)))
            .collect(),
        Value::Integer(number) => {
            serde_json::to_value(value).unwrap_or_else(|_| (*number as f64).into())
        }
        other => serde_json::to_value(other).unwrap_or_default(),
    }
}

/// JSON as plugins expect it, with numbers as floats. An integer that a float would round stays an integer.
pub fn from_json(json: &Json) -> Value {
    with_floats(Value::deserialize(json).unwrap_or_default())
}

fn with_floats(value: Value) -> Value {
    match value {
        Value::Integer(number) if number.unsigned_abs() <= 1 << 53 => Value::Float(number as f64),
        Value::List(items) => items.into_iter().map(with_floats).collect(),
        Value::Map(members) => members
            .into_iter()
            .map(|(name, value)| (name, with_floats(value)))
            .collect(),
        other => other,
    }
}

/// JSON text with the characters escaped that JSON allows and terminals act on.
pub fn terminal_safe(json: &str) -> String {
    let mut out = String::with_capacity(json.len());
    for c in json.chars() {
        match c {
            '\u{7f}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                out += &format!("\\u{:04x}", c as u32)
            }
            _ => out.push(c),
        }
    }
    out
}

/// A body by its type. One that is of another type, or is not what it claims to be, is text or else bytes.
pub fn decode(bytes: &[u8], content_type: &str) -> Value {
    let json = |bytes: &[u8]| {
        Value::from_json(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes))
            .ok()
            .map(with_floats)
    };
    let decoded = match syntax(content_type).as_str() {
        _ if bytes.is_empty() => Some(Value::Null),
        "json" => json(bytes),
        "ndjson" | "jsonl" | "jsonlines" => bytes
            .split(|byte| *byte == b'\n')
            .filter(|line| !line.trim_ascii().is_empty())
            .map(json)
            .collect(),
        "yaml" => Document::yaml("body", bytes)
            .ok()
            .and_then(|document| Value::deserialize(document.root.to_json()).ok()),
        "cbor" => Reader::new(bytes).read().ok().flatten(),
        "octet-stream" => Some(bytes.to_vec().into()),
        _ => None,
    };
    decoded.unwrap_or_else(|| {
        String::from_utf8(bytes.to_vec())
            .map_or_else(|error| error.into_bytes().into(), Value::from)
    })
}

/// The media type and the bytes of `value` as `content_type`, which may be a short name.
pub fn encode(value: &Value, content_type: &str) -> Result<(String, Vec<u8>), Error> {
    let content_type = match content_type {
        "json" | "yaml" | "cbor" | "xml" => &format!("application/{content_type}"),
        "form" => "application/x-www-form-urlencoded",
        "text" => "text/plain",
        "binary" => "application/octet-stream",
        full => full,
    };
    let bytes = match (syntax(content_type).as_str(), value) {
        ("cbor", _) => wire::encode(value),
        (_, Value::Bytes(bytes)) => bytes.clone(),
        ("json", _) => to_json(value).to_string().into_bytes(),
        ("yaml", _) => doc::to_yaml(&to_json(value)).into_bytes(),
        (_, Value::Text(text)) => text.clone().into_bytes(),
        ("www-form-urlencoded", Value::Map(members)) => {
            let mut form = url::form_urlencoded::Serializer::new(String::new());
            for (name, value) in members {
                let values = if let Value::List(items) = value {
                    items.as_slice()
                } else {
                    std::slice::from_ref(value)
                };
                form.extend_pairs(values.iter().map(|value| {
                    (
                        name,
                        value
                            .as_str()
                            .map_or_else(|| value.to_string(), str::to_owned),
                    )
                }));
            }
            form.finish().into_bytes()
        }
        _ => {
            return Err(Error::refused(
                "bad-body",
                format!("a body of type `{content_type}` must be text or bytes"),
                None,
            ));
        }
    };
    Ok((content_type.to_owned(), bytes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bodies_are_decoded_by_their_type() {
        let one = Value::from_iter([("a", 1.0)]);
        assert_eq!(
            decode(
                b"\xef\xbb\xbf{\"a\":1}",
                "application/problem+JSON; charset=utf-8"
            ),
            one
        );
        assert_eq!(
            decode(b"{\"a\":1}\r\n\n", "application/x-ndjson"),
            vec![one].into()
        );
        assert_eq!(
            decode(b"a: [x]", "text/x-yaml").to_string(),
            r#"{"a":["x"]}"#
        );
        assert_eq!(
            decode(b"9007199254740993", "application/json"),
            Value::Integer(9007199254740993)
        );
        assert_eq!(decode(b"<html>", "application/json"), "<html>".into());
        assert_eq!(decode(b"\xff", "text/plain"), vec![0xff].into());
    }

    #[test]
    fn values_are_encoded_by_a_short_or_a_full_name() {
        let value = Value::from_json(br#"{"n": 1.0, "t": ["a b", true]}"#).unwrap();
        let encoded = |name| {
            encode(&value, name)
                .map(|(kind, bytes)| format!("{kind} {}", String::from_utf8_lossy(&bytes)))
        };
        assert_eq!(
            encoded("json").unwrap(),
            r#"application/json {"n":1,"t":["a b",true]}"#
        );
        assert_eq!(
            encoded("form").unwrap(),
            "application/x-www-form-urlencoded n=1&t=a+b&t=true"
        );
        assert_eq!(
            encoded("image/png").unwrap_err().to_string(),
            "a body of type `image/png` must be text or bytes"
        );
    }
}
