//! The logins in a set's text: refusing those that cannot be read, and leaving all out of a copy.

use serde_json::Value as Json;

use super::{BadLogin, login_of, strip_credentials};
use crate::doc::{self, Document, Node, Value};
use crate::{Error, Explain};

/// Refuses a value that is or holds a URL whose login cannot be read. This comes before any other check, whose
/// message could quote a piece of the password.
pub(super) fn check_logins(document: &Document, node: &Node) -> Result<(), Error> {
    let is_bad_url = node
        .as_text()
        .is_some_and(|text| login_of(text.trim()).is_err());
    if is_bad_url || is_cut_short(document, node) || has_password_in_a_key(node) {
        return Err(document
            .error(node, BadLogin.to_string())
            .with_hint(BadLogin.hint()));
    }
    node.entries()
        .iter()
        .try_for_each(|each| check_logins(document, &each.value))
}

/// Whether YAML made a key of a piece of a password: what follows a comma inside braces, or comes before a `: `.
fn has_password_in_a_key(mapping: &Node) -> bool {
    let value_holds = |each: &doc::Entry, part: &str| {
        each.value.as_text().is_some_and(|text| text.contains(part))
    };
    let has_url = mapping
        .entries()
        .iter()
        .any(|each| each.key.contains("://") || value_holds(each, "://"));
    let ends_a_login = |each: &doc::Entry| {
        each.key.contains('@') || (each.key.contains("://") && value_holds(each, "@"))
    };
    has_url && mapping.entries().iter().any(ends_a_login)
}

/// Whether YAML ended a URL inside its password, at a comma or at what it took for a comment.
pub(super) fn is_cut_short(document: &Document, node: &Node) -> bool {
    let Value::Scalar(scalar) = &node.value else {
        return false;
    };
    if scalar.quoted || !scalar.text.contains("://") {
        return false;
    }
    let after = document
        .source
        .text
        .get(node.span.end..)
        .unwrap_or_default()
        .trim_start_matches(' ');
    let next_word = after.split(char::is_whitespace).next().unwrap_or_default();
    let cut_off = next_word.split("://").next().unwrap_or_default();
    let whole = format!("{}{cut_off}", scalar.text);
    let goes_on_to_its_end = cut_off.contains('@') && login_of(&whole) != login_of(&scalar.text);
    cut_off.starts_with([',', '#']) && (goes_on_to_its_end || login_of(&scalar.text).is_err())
}

/// A set's text for others to read. It is written anew from its values, so that no login survives in a comment or
/// behind quotes, escapes and folded lines.
pub fn without_logins(document: &Document) -> String {
    doc::to_yaml(&public_value("", &document.root))
}

fn public_value(key: &str, node: &Node) -> Json {
    match &node.value {
        Value::Null => Json::Null,
        Value::List(items) => items.iter().map(|item| public_value(key, item)).collect(),
        Value::Map(entries) => entries
            .iter()
            .map(|each| (each.key.clone(), public_value(&each.key, &each.value)))
            .collect(),
        // Every other key reads its value as text, in which `1.10` is not `1.1`.
        Value::Scalar(scalar) => match node.as_loose_bool() {
            Some(flag) if matches!(key, "signed" | "require") => flag.into(),
            _ => strip_credentials(&scalar.text).into(),
        },
    }
}
