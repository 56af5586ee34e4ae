//! `grafana.ini`, in the dialect of Go's ini package.

use std::collections::HashMap;
use std::path::Path;

use plugset_manifest::Error;
use plugset_manifest::doc::{self, Source};

/// Each value by its section and key. The keys above the first section have an empty one.
#[derive(Debug, Default)]
pub(crate) struct Ini(HashMap<(String, String), String>);

impl Ini {
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        let bytes = doc::read_limited(path, doc::MAX_BYTES)?;
        let source = Source::decode(&path.display().to_string(), &bytes, doc::MAX_BYTES)?;
        Ok(Self::parse(&source.text))
    }

    /// Passes over any line that is neither a section nor a key. Of a repeated key the last counts.
    pub(crate) fn parse(text: &str) -> Self {
        let (mut values, mut section) = (HashMap::new(), "");
        let mut lines = text.lines();
        while let Some(line) = lines.next().map(str::trim) {
            if line.starts_with(['#', ';']) {
                continue;
            }
            if let Some((name, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
                section = if name == "DEFAULT" { "" } else { name.trim() };
            } else if let Some((key, first)) = line.split_once(['=', ':']) {
                let value = value(first.trim(), &mut lines);
                values.insert((section.to_owned(), key.trim().to_owned()), value);
            }
        }
        Self(values)
    }

    /// The value as it is written, unless it is empty.
    pub(crate) fn get(&self, section: &str, key: &str) -> Option<&str> {
        let value = self.0.get(&(section.to_owned(), key.to_owned()))?;
        Some(value.as_str()).filter(|value| !value.is_empty())
    }
}

/// The value that starts with `first`, and may go on in the next `lines`.
fn value<'a>(first: &'a str, lines: &mut impl Iterator<Item = &'a str>) -> String {
    for quote in ["\"\"\"", "`"] {
        if let Some(opened) = first.strip_prefix(quote) {
            return literal(opened, quote, lines);
        }
    }
    if first.ends_with('\\') {
        return continued(first, lines);
    }
    // Ordinary quotes do not protect these two characters.
    let bare = first.split(['#', ';']).next().unwrap_or_default().trim();
    let inside = |quote| bare.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or(inside('\'')).unwrap_or(bare).to_owned()
}

fn literal<'a>(first: &'a str, quote: &str, lines: &mut impl Iterator<Item = &'a str>) -> String {
    let mut value = String::new();
    for line in std::iter::once(first).chain(lines) {
        if let Some((last, _)) = line.rsplit_once(quote) {
            return value + last;
        }
        value = value + line + "\n";
    }
    value
}

fn continued<'a>(first: &'a str, lines: &mut impl Iterator<Item = &'a str>) -> String {
    let mut value = String::new();
    for line in std::iter::once(first).chain(lines).map(str::trim) {
        match line.strip_suffix('\\') {
            Some(part) => value += part,
            None => return value + line,
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_read_as_go_reads_them() {
        for (written, expected) in [
            ("k = a b ; why", Some("a b")),
            ("k: http://x:1/#y", Some("http://x:1/")),
            ("k = \"a,b\"", Some("a,b")),
            ("k = \"\"\"a#b;c\"\"\"", Some("a#b;c")),
            ("k = `a\n#b`", Some("a\n#b")),
            ("k = a,\\\n  b", Some("a,b")),
            ("k = a\nk = b", Some("b")),
            (";k = a", None),
            ("k =", None),
            ("[other]\nk = a", None),
        ] {
            let ini = Ini::parse(&format!("[s] ; why\n{written}\n"));
            assert_eq!(ini.get("s", "k"), expected, "{written}");
        }
    }
}
