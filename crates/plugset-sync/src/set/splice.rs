//! The smallest change to a YAML text that adds, removes or replaces one value.

use std::ops::Range;

use plugset_manifest::doc::{Entry, Node, Value, yaml_scalar};

/// Bytes to replace, and what takes their place.
pub(super) struct Splice {
    range: Range<usize>,
    with: String,
}

impl Splice {
    fn insert(at: usize, with: String) -> Self {
        Self {
            range: at..at,
            with,
        }
    }

    fn delete(range: Range<usize>) -> Self {
        Self {
            range,
            with: String::new(),
        }
    }

    pub(super) fn applied_to(mut self, text: &str) -> String {
        if self.range.start == text.len() && !text.is_empty() && !text.ends_with('\n') {
            self.with.insert(0, '\n');
        }
        [
            &text[..self.range.start],
            &self.with,
            &text[self.range.end..],
        ]
        .concat()
    }
}

/// The text that nodes were parsed from. An edit is `None` where the layout gives it no place.
#[derive(Clone, Copy)]
pub(super) struct Text<'a>(pub &'a str);

impl<'a> Text<'a> {
    fn line_start(self, offset: usize) -> usize {
        self.0[..offset].rfind('\n').map_or(0, |at| at + 1)
    }

    /// What stands before `offset` on its line.
    fn before(self, offset: usize) -> &'a str {
        &self.0[self.line_start(offset)..offset]
    }

    /// Where the line after a node starts.
    fn after_line(self, node: &Node) -> usize {
        let end = self.0[..node.span.end].trim_end().len();
        self.0[end..]
            .find('\n')
            .map_or(self.0.len(), |at| end + at + 1)
    }

    /// Where the `-` of a block list's item is. The item itself may start on a later line.
    fn dash_of(self, item: &Node) -> Option<usize> {
        let mut start = self.line_start(item.span.start);
        loop {
            let indented = self.0[start..].trim_start_matches(' ');
            if indented.starts_with('-') {
                return Some(self.0.len() - indented.len());
            }
            start = self.line_start(start.checked_sub(1)?);
        }
    }

    fn is_flow(self, node: &Node) -> bool {
        let opening = if matches!(node.value, Value::List(_)) {
            '['
        } else {
            '{'
        };
        self.0[node.span.start..].starts_with(opening)
    }

    /// Adds a top-level key with one item, above `next` or else at the end.
    pub(super) fn insert_key(self, key: &str, block: &str, next: Option<&Entry>) -> Splice {
        let at = next.map_or(self.0.len(), |entry| self.line_start(entry.key_span.start));
        Splice::insert(at, format!("{key}:\n  {block}\n"))
    }

    /// Gives the top-level `key` a value. In a block, a new key goes before the first.
    pub(super) fn set_setting(self, root: &Node, key: &str, value: &str) -> Option<Splice> {
        if self.is_flow(root) || root.get(key).is_some() {
            return self.set_key(root, key, value);
        }
        let first = root.entries().first()?.key_span.start;
        let line = format!("{}{key}: {}\n", self.before(first), yaml_scalar(value));
        Some(Splice::insert(self.line_start(first), line))
    }

    /// Adds an item to the list or mapping of `entry`, which is a key of `holder`.
    pub(super) fn append_item(
        self,
        holder: &Node,
        entry: &Entry,
        block: &str,
        flow: &str,
    ) -> Option<Splice> {
        let collection = &entry.value;
        let last_value = collection.entries().last().map(|last| &last.value);
        let Some(last) = collection.items().last().or(last_value) else {
            return Some(self.first_item(holder, entry, block, flow));
        };
        if self.is_flow(collection) {
            return Some(Splice::insert(last.span.end, format!(", {flow}")));
        }
        let first_key = collection
            .entries()
            .first()
            .map(|first| first.key_span.start);
        let indent = self.before(first_key.or_else(|| self.dash_of(last))?);
        Some(Splice::insert(
            self.after_line(last),
            format!("{indent}{block}\n"),
        ))
    }

    /// Nothing, `null` or `[]` follows the key. A comment on its line stays.
    fn first_item(self, holder: &Node, entry: &Entry, block: &str, flow: &str) -> Splice {
        if self.is_flow(holder) {
            return Splice::insert(entry.value.span.start + 1, flow.to_owned());
        }
        let (start, end) = (entry.key_span.end, self.after_line(&entry.value));
        let comment = self.0[entry.value.span.end.max(start)..end].trim_start_matches([':', ' ']);
        let rest_of_line = format!(": {comment}");
        let indent = self.before(entry.key_span.start);
        Splice {
            range: start..end,
            with: format!("{}\n{indent}  {block}\n", rest_of_line.trim_end()),
        }
    }

    pub(super) fn remove_item(self, list: &Node, at: usize) -> Option<Splice> {
        let item = list.items().get(at)?;
        if !self.is_flow(list) {
            return Some(Splice::delete(
                self.line_start(self.dash_of(item)?)..self.after_line(item),
            ));
        }
        // One comma goes with it: the one after it, else the one before it unless a comment would go too.
        if let Some(after) = self.0[item.span.end..].trim_start().strip_prefix(',') {
            return Some(Splice::delete(
                item.span.start..self.0.len() - after.trim_start_matches(' ').len(),
            ));
        }
        let end_of_previous = list.items()[..at].last().map(|previous| previous.span.end);
        let start = end_of_previous.filter(|end| !self.0[*end..item.span.start].contains('#'));
        Some(Splice::delete(
            start.unwrap_or(item.span.start)..item.span.end,
        ))
    }

    /// A value that was quoted stays quoted.
    pub(super) fn replace_scalar(self, node: &Node, value: &str) -> Splice {
        let with = match self.0[node.span.start..].chars().next() {
            Some('\'') if !value.contains('\'') => format!("'{value}'"),
            Some('"') => serde_json::Value::from(value).to_string(),
            _ => yaml_scalar(value),
        };
        Splice {
            range: node.span.start..node.span.end,
            with,
        }
    }

    /// Replaces the value of `key` in a mapping, or adds the key last.
    pub(super) fn set_key(self, mapping: &Node, key: &str, value: &str) -> Option<Splice> {
        if let Some(node) = mapping.get(key).filter(|node| !node.is_null()) {
            return Some(self.replace_scalar(node, value));
        }
        let (last, pair) = (
            mapping.entries().last()?,
            format!("{key}: {}", yaml_scalar(value)),
        );
        if self.is_flow(mapping) {
            return Some(Splice::insert(last.value.span.end, format!(", {pair}")));
        }
        let indent = " ".repeat(self.before(last.key_span.start).len());
        Some(Splice::insert(
            self.after_line(&last.value),
            format!("{indent}{pair}\n"),
        ))
    }
}
