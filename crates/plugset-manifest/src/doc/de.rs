//! Reads typed values out of nodes, so that a wrong value is reported where it stands.

use std::fmt;

use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Visitor};

use super::{Entry, Node, Source, Value};
use crate::{Error, text};

/// How keys are matched with a struct's fields.
#[derive(Clone, Copy)]
pub(super) enum Keys {
    Exact,
    AnyCase,
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(super) struct DecodeError {
    message: String,
    hint: Option<String>,
    offset: Option<usize>,
}

impl DecodeError {
    /// Keeps the innermost position.
    fn at(mut self, offset: usize) -> Self {
        self.offset.get_or_insert(offset);
        self
    }

    pub(super) fn locate(self, source: &Source) -> Error {
        source
            .error(self.offset.unwrap_or(0), self.message)
            .with_hint(self.hint)
    }
}

impl de::Error for DecodeError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self {
            message: message.to_string(),
            hint: None,
            offset: None,
        }
    }

    fn missing_field(field: &'static str) -> Self {
        Self::custom(format_args!("`{field}` is missing"))
    }

    fn unknown_variant(word: &str, expected: &'static [&'static str]) -> Self {
        let choices = expected.join("`, `");
        Self {
            hint: text::did_you_mean(word, expected.iter().copied()),
            ..Self::custom(format_args!("`{word}` is not one of `{choices}`"))
        }
    }

    fn unknown_field(field: &str, expected: &'static [&'static str]) -> Self {
        let hint = text::did_you_mean(field, expected.iter().copied())
            .unwrap_or_else(|| format!("the keys here are {}", expected.join(", ")));
        Self {
            hint: Some(hint),
            ..Self::custom(format_args!("unknown key `{field}`"))
        }
    }
}

pub(super) fn decode<T: DeserializeOwned>(node: &Node, keys: Keys) -> Result<T, DecodeError> {
    Reader { node, keys }.read(std::marker::PhantomData)
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    node: &'a Node,
    keys: Keys,
}

impl<'a> Reader<'a> {
    fn read<S: DeserializeSeed<'a>>(self, seed: S) -> Result<S::Value, DecodeError> {
        seed.deserialize(self)
            .map_err(|error| error.at(self.node.span.start))
    }

    fn expected(self, what: &str) -> DecodeError {
        de::Error::custom(format_args!(
            "expected {what}, found {}",
            self.node.describe()
        ))
    }

    fn text(self) -> Result<&'a str, DecodeError> {
        self.node
            .as_text()
            .or(self.node.is_null().then_some(""))
            .ok_or_else(|| self.expected("text"))
    }

    /// Visits the entries with their keys matched to `fields`. Of repeated keys the last wins.
    fn visit_entries<V: Visitor<'a>>(
        self,
        fields: &[&'static str],
        visitor: V,
    ) -> Result<V::Value, DecodeError> {
        if !matches!(self.node.value, Value::Map(_) | Value::Null) {
            return Err(self.expected("a mapping"));
        }
        let mut seen = vec![false; fields.len()];
        let mut entries = Vec::with_capacity(self.node.entries().len());
        for entry in self.node.entries().iter().rev() {
            let field = fields.iter().position(|field| match self.keys {
                Keys::Exact => *field == entry.key,
                Keys::AnyCase => field.eq_ignore_ascii_case(&entry.key),
            });
            match field {
                Some(index) if std::mem::replace(&mut seen[index], true) => {}
                Some(index) => entries.push((fields[index], entry)),
                None => entries.push((entry.key.as_str(), entry)),
            }
        }
        visitor.visit_map(Entries {
            reversed: entries,
            value: self,
        })
    }
}

impl<'a> de::Deserializer<'a> for Reader<'a> {
    type Error = DecodeError;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, DecodeError> {
        match (&self.node.value, self.node.as_bool(), self.node.as_number()) {
            (Value::Null, ..) => visitor.visit_unit(),
            (Value::List(_), ..) => self.deserialize_seq(visitor),
            (Value::Map(_), ..) => self.deserialize_map(visitor),
            (_, Some(boolean), _) => visitor.visit_bool(boolean),
            (_, _, Some(number)) => number.deserialize_any(visitor).map_err(de::Error::custom),
            (Value::Scalar(scalar), ..) => visitor.visit_borrowed_str(&scalar.text),
        }
    }

    fn deserialize_bool<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, DecodeError> {
        let value = self
            .node
            .as_loose_bool()
            .or(self.node.is_null().then_some(false));
        visitor.visit_bool(value.ok_or_else(|| self.expected("true or false"))?)
    }

    fn deserialize_str<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, DecodeError> {
        visitor.visit_borrowed_str(self.text()?)
    }

    fn deserialize_string<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, DecodeError> {
        self.deserialize_str(visitor)
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, DecodeError> {
        if self.node.is_null() {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, DecodeError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, DecodeError> {
        match self.node.value {
            Value::List(_) | Value::Null => visitor.visit_seq(Items {
                items: self.node.items().iter(),
                keys: self.keys,
            }),
            _ => Err(self.expected("a list")),
        }
    }

    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, DecodeError> {
        self.visit_entries(&[], visitor)
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, DecodeError> {
        self.visit_entries(fields, visitor)
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, DecodeError> {
        visitor.visit_enum(self.text()?.into_deserializer())
    }

    fn deserialize_ignored_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, DecodeError> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        <W: Visitor<'a>>
        i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char bytes byte_buf unit unit_struct tuple tuple_struct identifier
    }
}

struct Items<'a> {
    items: std::slice::Iter<'a, Node>,
    keys: Keys,
}

impl<'a> de::SeqAccess<'a> for Items<'a> {
    type Error = DecodeError;

    fn next_element_seed<S: DeserializeSeed<'a>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, DecodeError> {
        self.items
            .next()
            .map(|node| {
                Reader {
                    node,
                    keys: self.keys,
                }
                .read(seed)
            })
            .transpose()
    }
}

struct Entries<'a> {
    reversed: Vec<(&'a str, &'a Entry)>,
    value: Reader<'a>,
}

impl<'a> de::MapAccess<'a> for Entries<'a> {
    type Error = DecodeError;

    fn next_key_seed<S: DeserializeSeed<'a>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, DecodeError> {
        let Some((key, entry)) = self.reversed.pop() else {
            return Ok(None);
        };
        self.value.node = &entry.value;
        seed.deserialize(key.into_deserializer())
            .map(Some)
            .map_err(|error: DecodeError| error.at(entry.key_span.start))
    }

    fn next_value_seed<S: DeserializeSeed<'a>>(
        &mut self,
        seed: S,
    ) -> Result<S::Value, DecodeError> {
        self.value.read(seed)
    }
}
