//! The references that a setting may hold: `%(key)s`, `${VARIABLE}`, `$__env{VARIABLE}` and `$__file{PATH}`.

use std::path::Path;

use plugset_manifest::doc;

/// A setting may refer to itself, so only this many references are followed.
const MOST_REFERENCES: usize = 99;

#[derive(Debug, Default)]
pub(super) struct Expanded {
    pub text: String,
    /// A reference that has no value here, though it may have one for the server. It counts as empty.
    pub unknown: Option<String>,
}

pub(super) fn expand(
    written: &str,
    other_key: impl Fn(&str) -> Option<String>,
    variable: impl Fn(&str) -> Option<String>,
) -> Expanded {
    let with_keys = with_other_keys(written, other_key);
    let (mut expanded, mut rest) = (Expanded::default(), with_keys.as_str());
    while let Some((before, after)) = rest.split_once('$') {
        expanded.text += before;
        let Some((provider, argument, after)) = reference(after) else {
            expanded.text.push('$');
            rest = after;
            continue;
        };
        let value = match provider {
            "" | "__env" => variable(argument),
            "__file" => file_text(Path::new(argument)),
            _ => None,
        };
        match value {
            Some(value) => expanded.text += &value,
            None => expanded.unknown = Some(format!("${provider}{{{argument}}}")),
        }
        rest = after;
    }
    expanded.text += rest;
    expanded
}

/// The provider and the argument of the reference that follows a `$`, and the text after it.
fn reference(text: &str) -> Option<(&str, &str, &str)> {
    let (provider, rest) = text.split_once('{')?;
    let (argument, after) = rest.split_once('}')?;
    let is_word = |name: &str| name.bytes().all(|b| b.is_ascii_alphanumeric());
    (provider.is_empty() || provider.strip_prefix("__").is_some_and(is_word))
        .then_some((provider, argument, after))
}

fn with_other_keys(written: &str, other_key: impl Fn(&str) -> Option<String>) -> String {
    let once = |text: &String| {
        let (before, rest) = text.split_once("%(")?;
        let (key, after) = rest.split_once(")s")?;
        Some(format!("{before}{}{after}", other_key(key)?))
    };
    let steps = std::iter::successors(Some(written.to_owned()), once);
    steps.take(MOST_REFERENCES).last().unwrap_or_default()
}

pub(super) fn file_text(path: &Path) -> Option<String> {
    let bytes = doc::read_limited(path, doc::MAX_BYTES).ok()?;
    Some(String::from_utf8_lossy(&bytes).trim().to_owned())
}
