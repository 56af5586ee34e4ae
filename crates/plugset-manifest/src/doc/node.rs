//! The tree that YAML and JSON are both read into.

/// A range of bytes in [`super::Source::text`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub span: Span,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub enum Value {
    Null,
    Scalar(Scalar),
    List(Vec<Node>),
    /// Entries in the order written, repeated keys included. Merged (`<<`) entries come first.
    Map(Vec<Entry>),
}

/// A string, number or boolean, kept as written so that `1.10` stays `1.10`.
#[derive(Clone, Debug)]
pub struct Scalar {
    pub text: String,
    /// Quoted, or a block: a string whatever it looks like.
    pub quoted: bool,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: String,
    pub key_span: Span,
    pub value: Node,
}

/// Appends one key or index to a JSON Pointer.
pub fn pointer_join(pointer: &str, token: impl ToString) -> String {
    format!(
        "{pointer}/{}",
        token.to_string().replace('~', "~0").replace('/', "~1")
    )
}

impl Node {
    pub const NULL: Self = Self {
        span: Span { start: 0, end: 0 },
        value: Value::Null,
    };

    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    /// The text of any scalar, number and boolean included.
    pub fn as_text(&self) -> Option<&str> {
        match &self.value {
            Value::Scalar(scalar) => Some(&scalar.text),
            _ => None,
        }
    }

    fn plain(&self) -> Option<&str> {
        match &self.value {
            Value::Scalar(scalar) if !scalar.quoted => Some(&scalar.text),
            _ => None,
        }
    }

    /// The text of a scalar that is neither a number nor a boolean.
    pub fn as_string(&self) -> Option<&str> {
        self.as_text()
            .filter(|_| self.as_bool().is_none() && self.as_number().is_none())
    }

    /// An unquoted `true` or `false`.
    pub fn as_bool(&self) -> Option<bool> {
        match self.plain()? {
            "true" | "True" | "TRUE" => Some(true),
            "false" | "False" | "FALSE" => Some(false),
            _ => None,
        }
    }

    /// A boolean as YAML 1.1 has them, with `yes`, `no`, `on` and `off`.
    pub fn as_loose_bool(&self) -> Option<bool> {
        match self.plain()? {
            "y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" => Some(true),
            "n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF" => Some(false),
            _ => self.as_bool(),
        }
    }

    /// An unquoted decimal number.
    pub fn as_number(&self) -> Option<serde_json::Number> {
        let text = self.plain()?;
        if !text
            .bytes()
            .all(|b| b.is_ascii_digit() || b"+-.eE".contains(&b))
        {
            return None;
        }
        let integer = text
            .parse::<i64>()
            .map(Into::into)
            .or_else(|_| text.parse::<u64>().map(Into::into));
        integer
            .ok()
            .or_else(|| serde_json::Number::from_f64(text.parse().ok()?))
    }

    /// The items of a list; none for anything else.
    pub fn items(&self) -> &[Node] {
        match &self.value {
            Value::List(items) => items,
            _ => &[],
        }
    }

    /// The entries of a mapping; none for anything else.
    pub fn entries(&self) -> &[Entry] {
        match &self.value {
            Value::Map(entries) => entries,
            _ => &[],
        }
    }

    /// The last value under `key`.
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entries()
            .iter()
            .rfind(|entry| entry.key == key)
            .map(|entry| &entry.value)
    }

    /// The last value under `key` in any case, as Go's JSON decoder finds it.
    pub fn get_any_case(&self, key: &str) -> Option<&Node> {
        self.entries()
            .iter()
            .rfind(|entry| entry.key.eq_ignore_ascii_case(key))
            .map(|entry| &entry.value)
    }

    /// Whether a mapping has one of `keys`, in any case.
    pub fn has_any(&self, keys: &[&str]) -> bool {
        keys.iter().any(|key| self.get_any_case(key).is_some())
    }

    /// Each entry whose key an earlier entry of this mapping already has.
    pub fn repeated_entries(&self) -> impl Iterator<Item = &Entry> {
        let mut seen = std::collections::HashSet::new();
        self.entries()
            .iter()
            .filter(move |entry| !seen.insert(entry.key.as_str()))
    }

    /// "a list", "text" and so on, for messages.
    pub fn describe(&self) -> &'static str {
        match &self.value {
            Value::Null => "nothing",
            Value::List(_) => "a list",
            Value::Map(_) => "a mapping",
            Value::Scalar(_) if self.as_bool().is_some() => "a boolean",
            Value::Scalar(_) if self.as_number().is_some() => "a number",
            Value::Scalar(_) => "text",
        }
    }

    /// The value with its scalars typed. Of repeated keys the last wins.
    pub fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::Null => serde_json::Value::Null,
            Value::List(items) => items.iter().map(Self::to_json).collect(),
            Value::Map(entries) => entries
                .iter()
                .map(|entry| (entry.key.clone(), entry.value.to_json()))
                .collect(),
            Value::Scalar(scalar) => match (self.as_bool(), self.as_number()) {
                (Some(boolean), _) => boolean.into(),
                (_, Some(number)) => number.into(),
                _ => scalar.text.clone().into(),
            },
        }
    }
}
