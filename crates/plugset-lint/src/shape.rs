//! Compares a document with the types that a host decodes it into. Each format says what the
//! differences mean for it.

use plugset_manifest::doc::{Entry, Node, Value};

use crate::Rule;
use crate::check::{Check, Place};

#[derive(Clone, Copy)]
pub enum Shape {
    Any,
    Text,
    Flag,
    /// A whole number of 64 bits.
    Integer,
    Number,
    List(&'static Shape),
    Map(&'static Shape),
    /// A mapping that should have only these keys.
    Closed(&'static [Key]),
    /// A mapping with these keys, and any other of the given shape.
    Open(&'static [Key], &'static Shape),
    /// A value that the published schema describes and the host never decodes.
    Unread(&'static Shape),
    /// The first shape if the value is a list, else the second.
    ListOr(&'static Shape, &'static Shape),
}

pub const TEXTS: Shape = Shape::List(&Shape::Text);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Optional,
    Required,
    /// Valid, though the published schema lacks it.
    Unlisted,
}

pub struct Key {
    pub name: &'static str,
    shape: Shape,
    standing: Standing,
}

pub const fn key(name: &'static str, shape: Shape) -> Key {
    Key {
        name,
        shape,
        standing: Standing::Optional,
    }
}

pub const fn required(name: &'static str, shape: Shape) -> Key {
    Key {
        name,
        shape,
        standing: Standing::Required,
    }
}

pub const fn unlisted(name: &'static str, shape: Shape) -> Key {
    Key {
        name,
        shape,
        standing: Standing::Unlisted,
    }
}

pub enum Fault<'a> {
    /// The host cannot decode the value.
    WrongType {
        node: &'a Node,
        message: String,
    },
    /// The host takes the value, and a schema would not: a null, a number for text, or a value that is never read.
    LooseType {
        node: &'a Node,
        message: String,
    },
    Missing {
        holder: &'a Node,
        key: &'static str,
    },
    /// `closed` says whether the mapping should have no other keys than `known`.
    Unknown {
        holder: &'a Node,
        entry: &'a Entry,
        known: &'static [Key],
        closed: bool,
    },
    Unlisted {
        holder: &'a Node,
        entry: &'a Entry,
    },
    /// A known key in another case, which Go matches all the same.
    Case {
        holder: &'a Node,
        entry: &'a Entry,
        key: &'static str,
    },
    Repeated(&'a Entry),
}

impl Fault<'_> {
    /// Reports a key that is repeated or in the wrong case, which means the same in every format.
    pub fn report_spelling(self, check: &mut Check) {
        match self {
            Self::Repeated(entry) => {
                let message = format!("the key `{}` is repeated", entry.key);
                check
                    .report(Rule::REPEATED_KEY, entry, message)
                    .help("keep one of the two");
            }
            Self::Case { holder, entry, key } => {
                let message = format!("the key `{}` is published as `{key}`", entry.key);
                check.report(Rule::KEY_CASE, Place::key_of(holder, entry), message);
            }
            _ => {}
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    /// Any scalar serves as text, and of repeated keys only the last is decoded.
    Yaml,
    /// JSON or CBOR, where every value has one type.
    Typed,
}

pub fn faults(root: &Node, shape: Shape, syntax: Syntax) -> Vec<Fault<'_>> {
    let mut walk = Walk {
        syntax,
        decoded: true,
        found: Vec::new(),
    };
    walk.value(root, Name::Root, shape);
    walk.found
}

/// What a message calls a value.
#[derive(Clone, Copy)]
enum Name<'a> {
    Root,
    Key(&'a str),
    Item(&'a str),
}

struct Walk<'a> {
    syntax: Syntax,
    /// Whether the host decodes the value that is being looked at.
    decoded: bool,
    found: Vec<Fault<'a>>,
}

impl<'a> Walk<'a> {
    fn is_text(&self, node: &Node) -> bool {
        match self.syntax {
            Syntax::Yaml => node.as_string().is_some(),
            Syntax::Typed => matches!(&node.value, Value::Scalar(scalar) if scalar.quoted),
        }
    }

    fn value(&mut self, node: &'a Node, name: Name<'a>, shape: Shape) {
        let is_integer = || node.as_number().is_some_and(|number| number.is_i64());
        match (shape, &node.value) {
            (Shape::Any, _) => {}
            (Shape::Text, _) if self.is_text(node) => {}
            (Shape::Flag, _) if node.as_bool().is_some() => {}
            (Shape::Number, _) if node.as_number().is_some() => {}
            (Shape::Integer, _) if is_integer() => {}
            (Shape::ListOr(shape, _), Value::List(_)) | (Shape::ListOr(_, shape), _) => {
                self.value(node, name, *shape)
            }
            (Shape::Unread(shape), _) => {
                let outer = std::mem::replace(&mut self.decoded, false);
                self.value(node, name, *shape);
                self.decoded = outer;
            }
            (Shape::List(item), Value::List(items)) => {
                let name = if let Name::Key(key) = name {
                    Name::Item(key)
                } else {
                    name
                };
                items.iter().for_each(|each| self.value(each, name, *item));
            }
            (Shape::Map(other), Value::Map(_)) => self.mapping(node, &[], Some(*other)),
            (Shape::Open(keys, other), Value::Map(_)) => self.mapping(node, keys, Some(*other)),
            (Shape::Closed(keys), Value::Map(_)) => self.mapping(node, keys, None),
            _ => self.mismatch(node, name, shape),
        }
    }

    fn mismatch(&mut self, node: &'a Node, name: Name<'_>, shape: Shape) {
        let expected = match shape {
            Shape::Text => "text",
            Shape::Flag => "true or false",
            Shape::Integer => "a whole number",
            Shape::Number => "a number",
            Shape::List(_) => "a list",
            _ => "a mapping",
        };
        let found = match (node.describe(), shape) {
            ("nothing", _) => "null",
            ("a number", Shape::Integer) => "a fraction or a number too large",
            ("text", _) if !self.is_text(node) => "another kind of value",
            (found, _) => found,
        };
        let message = match name {
            Name::Root => format!("the manifest should be {expected}, not {found}"),
            Name::Key(key) => format!("`{key}` should be {expected}, not {found}"),
            Name::Item(key) => format!("an item of `{key}` should be {expected}, not {found}"),
        };
        let converts = self.syntax == Syntax::Yaml
            && matches!((shape, &node.value), (Shape::Text, Value::Scalar(_)));
        let is_taken = converts || node.is_null() || !self.decoded;
        self.found.push(if is_taken {
            Fault::LooseType { node, message }
        } else {
            Fault::WrongType { node, message }
        });
    }

    fn mapping(&mut self, holder: &'a Node, known: &'static [Key], other: Option<Shape>) {
        let repeats: Vec<&Entry> = holder.repeated_entries().collect();
        let mut seen = std::collections::HashSet::new();
        for entry in holder.entries().iter().rev() {
            if self.syntax == Syntax::Yaml && !repeats.is_empty() && !seen.insert(&entry.key) {
                continue;
            }
            let key = known
                .iter()
                .find(|key| key.name.eq_ignore_ascii_case(&entry.key));
            self.found.extend(match key {
                Some(key) if key.name != entry.key => Some(Fault::Case {
                    holder,
                    entry,
                    key: key.name,
                }),
                Some(key) => (key.standing == Standing::Unlisted)
                    .then_some(Fault::Unlisted { holder, entry }),
                None if known.is_empty() => None,
                None => Some(Fault::Unknown {
                    holder,
                    entry,
                    known,
                    closed: other.is_none(),
                }),
            });
            if let Some(shape) = key.map(|key| key.shape).or(other) {
                self.value(&entry.value, Name::Key(&entry.key), shape);
            }
        }
        self.found.extend(repeats.into_iter().map(Fault::Repeated));
        let is_missing = |key: &&Key| {
            key.standing == Standing::Required && holder.get_any_case(key.name).is_none()
        };
        self.found
            .extend(known.iter().filter(is_missing).map(|key| Fault::Missing {
                holder,
                key: key.name,
            }));
    }
}

pub fn names(keys: &[Key]) -> impl Iterator<Item = &'static str> {
    keys.iter().map(|key| key.name)
}
