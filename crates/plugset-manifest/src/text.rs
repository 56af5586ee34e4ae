//! Making other people's text safe to show, and suggesting what was meant.

use std::borrow::Cow;

fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

fn escape(text: &str, keep: impl Fn(char) -> bool) -> Cow<'_, str> {
    let is_plain = text.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    if is_plain || text.chars().all(|c| !is_unsafe(c) || keep(c)) {
        return Cow::Borrowed(text);
    }
    let mut out = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if is_unsafe(c) && !keep(c) {
            out.extend(c.escape_default());
        } else {
            out.push(c);
        }
    }
    Cow::Owned(out)
}

/// Spells out control and direction characters, keeping line breaks and tabs. No line is left to
/// start with `::`, which GitHub Actions would take for a command.
pub fn printable(text: &str) -> Cow<'_, str> {
    let escaped = escape(text, |c| c == '\n' || c == '\t');
    let is_command = |line: &str| line.trim_start().starts_with("::");
    if !escaped.lines().any(is_command) {
        return escaped;
    }
    escaped
        .split_inclusive('\n')
        .map(|line| {
            if is_command(line) {
                line.replacen("::", r"\::", 1)
            } else {
                line.to_owned()
            }
        })
        .collect()
}

/// Like [`printable`], but line breaks and tabs are spelled out too.
pub fn one_line(text: &str) -> Cow<'_, str> {
    escape(text, |_| false)
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.to_lowercase().chars().take(128).collect();
    let length = word.chars().count();
    let allowed = (length / 3).max(1) + usize::from(word.len() > 4);
    candidates
        .into_iter()
        .filter(|candidate| !candidate.is_ascii() || candidate.len().abs_diff(length) <= allowed)
        .map(|candidate| {
            (
                strsim::osa_distance(&word, &candidate.to_lowercase()),
                candidate,
            )
        })
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// "did you mean `x`?", when a candidate is close enough.
pub fn did_you_mean<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    nearest(word, candidates).map(|found| format!("did you mean `{found}`?"))
}

/// Like [`nearest`], for a plugin's name, which is often typed with a word too many or too few at its start.
pub fn nearest_name<'a>(word: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let names: Vec<&str> = names.into_iter().collect();
    let is_end_of =
        |short: &str, long: &str| long.split_once('-').is_some_and(|(_, end)| end == short);
    let longer = names.iter().find(|name| is_end_of(word, name));
    let shorter = || names.iter().find(|name| is_end_of(name, word));
    longer
        .copied()
        .or_else(|| nearest(word, names.iter().copied()))
        .or_else(|| shorter().copied())
}

/// Like [`did_you_mean`], for a plugin's name.
pub fn did_you_mean_name<'a>(
    word: &str,
    names: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    nearest_name(word, names).map(|found| format!("did you mean `{found}`?"))
}

/// Quotes `word` so that a POSIX shell reads it as one literal word.
pub fn shell_quote(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}

/// "1 plugin", "2 plugins".
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// Joins the first `most` items with commas and counts the rest.
pub fn list_some<T: AsRef<str>>(items: &[T], most: usize) -> String {
    let shown: Vec<&str> = items.iter().take(most).map(AsRef::as_ref).collect();
    match items.len() - shown.len() {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

/// Reads a SHA-256 in any case, with or without `sha256:`, as 64 lower-case hex digits.
pub fn parse_sha256(text: &str) -> Option<String> {
    let lower = text.trim().to_ascii_lowercase();
    let hex = lower.strip_prefix("sha256:").unwrap_or(&lower);
    (hex.len() == 64 && hex.bytes().all(|b| b.is_ascii_hexdigit())).then(|| hex.to_owned())
}

/// `word` as it would be typed: quoted only if a shell would read it otherwise.
pub fn shell_word(word: &str) -> String {
    let is_plain = !word.is_empty()
        && word
            .chars()
            .all(|c| c.is_alphanumeric() || "/._-:@+,=".contains(c));
    if is_plain {
        word.to_owned()
    } else {
        shell_quote(word)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_are_spelled_out() {
        assert_eq!(
            printable("a\x1b[2Jb\nc\r\u{9b}"),
            "a\\u{1b}[2Jb\nc\\r\\u{9b}"
        );
        assert_eq!(one_line("a\nb\u{202e}"), "a\\nb\\u{202e}");
    }

    #[test]
    fn suggestions_are_close_or_absent() {
        assert_eq!(nearest("verison", ["name", "version"]), Some("version"));
        assert_eq!(nearest("zebra", ["name", "version"]), None);
    }
}
