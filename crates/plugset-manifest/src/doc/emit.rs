//! Writes YAML. A lock must have the same bytes from every release, and Go's YAML 1.1 readers must
//! take each string for a string, so the style is fixed here and not left to a library.

use std::fmt::Write;

use serde::Serialize;
use serde_json::Value;

/// `value` in block style, with fields in their declared order.
///
/// # Panics
/// If `T` cannot be JSON, which depends on the type and never on input.
pub fn to_yaml<T: Serialize>(value: &T) -> String {
    let value = serde_json::to_value(value).expect("plugset's own types have text keys");
    let mut out = String::new();
    write_value(&mut out, &value, 0);
    out
}

/// `text` as a scalar that every YAML reader takes for that string, outside flow collections.
pub fn yaml_scalar(text: &str) -> String {
    let keyword = ["true", "false", "null", "yes", "no", "on", "off", "y", "n"];
    let plain = (text.starts_with(|c: char| c.is_ascii_alphabetic())
        || text.starts_with("./")
        || is_digest(text))
        && text
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b" _-./:@+=^~?&%*".contains(&b))
        && !text.ends_with([' ', ':'])
        && !text.contains(": ")
        && !keyword.iter().any(|word| word.eq_ignore_ascii_case(text));
    if plain || is_dotted_version(text) {
        return text.to_owned();
    }
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            '\t' => out.push_str("\\t"),
            _ if c.is_control()
                || matches!(
                    c,
                    '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
                ) =>
            {
                let _ = write!(out, "\\u{:04x}", c as u32);
            }
            _ => out.push(c),
        }
    }
    out + "\""
}

/// Hex digits that no reader takes for a number.
fn is_digest(text: &str) -> bool {
    text.len() >= 40
        && text.bytes().all(|b| b.is_ascii_hexdigit())
        && text.bytes().any(|b| matches!(b, b'a' | b'c' | b'd' | b'f'))
}

fn is_dotted_version(text: &str) -> bool {
    semver::Version::parse(text).is_ok()
}

fn is_block(value: &Value) -> bool {
    value.as_array().is_some_and(|items| !items.is_empty())
        || value.as_object().is_some_and(|map| !map.is_empty())
}

/// Writes `value` with the cursor already at column `indent`.
fn write_value(out: &mut String, value: &Value, indent: usize) {
    let start_line =
        |out: &mut String, index| out.push_str(&" ".repeat(if index == 0 { 0 } else { indent }));
    match value {
        Value::Array(items) if is_block(value) => {
            for (index, item) in items.iter().enumerate() {
                start_line(out, index);
                out.push_str("- ");
                write_value(out, item, indent + 2);
            }
        }
        Value::Object(map) if is_block(value) => {
            for (index, (key, value)) in map.iter().enumerate() {
                start_line(out, index);
                out.push_str(&yaml_scalar(key));
                out.push_str(&if is_block(value) {
                    format!(":\n{}", " ".repeat(indent + 2))
                } else {
                    ": ".to_owned()
                });
                write_value(out, value, indent + 2);
            }
        }
        Value::String(text) => out.push_str(&(yaml_scalar(text) + "\n")),
        other => out.push_str(&format!("{other}\n")),
    }
}
