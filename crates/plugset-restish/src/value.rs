//! The data that a message can carry.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Index;

use serde::de::{self, DeserializeSeed, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Error;

/// Any JSON value, or bytes. Bodies, schemas and plugin settings have this type.
///
/// It implements `Serialize` and `Deserialize`, so serde converts it to and from your own types.
/// Restish sends every number that came from JSON as a float; [`as_i64`](Self::as_i64), `Display` and
/// `Serialize` treat a whole float as an integer.
///
/// ```
/// use plugset_restish::Value;
///
/// let body = Value::from_json(br#"{"id": 7.0, "tags": ["a"]}"#)?;
/// assert_eq!(body["id"].as_i64(), Some(7));
/// assert!(body["absent"]["too"].is_null());
/// assert_eq!(body.to_string(), r#"{"id":7,"tags":["a"]}"#);
/// # Ok::<(), plugset_restish::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text(String),
    Bytes(Vec<u8>),
    List(Vec<Value>),
    Map(BTreeMap<String, Value>),
}

impl Value {
    /// Parses JSON.
    pub fn from_json(json: &[u8]) -> Result<Self, Error> {
        serde_json::from_slice(json).map_err(|error| Error::Malformed(format!("not JSON: {error}")))
    }

    /// Whether this is null, as an absent field is.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The text, if this is text.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(text) = self {
            Some(text)
        } else {
            None
        }
    }

    /// The number, if this is an integer or a float that is exactly one.
    pub fn as_i64(&self) -> Option<i64> {
        const LARGEST_EXACT: f64 = (1u64 << 53) as f64;
        match *self {
            Self::Integer(number) => number.try_into().ok(),
            Self::Float(number) if number.fract() == 0.0 && number.abs() <= LARGEST_EXACT => {
                Some(number as i64)
            }
            _ => None,
        }
    }

    pub(crate) fn describe(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "a boolean",
            Self::Integer(_) => "an integer",
            Self::Float(_) => "a float",
            Self::Text(_) => "text",
            Self::Bytes(_) => "bytes",
            Self::List(_) => "a list",
            Self::Map(_) => "a map",
        }
    }
}

/// A member of a map. It is null if there is no such member, or this is not a map.
impl Index<&str> for Value {
    type Output = Value;

    fn index(&self, key: &str) -> &Value {
        if let Self::Map(map) = self {
            map.get(key).unwrap_or(&Self::Null)
        } else {
            &Self::Null
        }
    }
}

/// Compact JSON, or indented JSON with `{:#}`. Bytes are a list of numbers.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let json = if f.alternate() {
            serde_json::to_string_pretty(self)
        } else {
            serde_json::to_string(self)
        };
        f.write_str(&json.map_err(|_| fmt::Error)?)
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
value_from!(bool => Bool, i32 => Integer, i64 => Integer, u64 => Integer, f64 => Float, &str => Text, String => Text,
    Vec<u8> => Bytes, Vec<Value> => List, BTreeMap<String, Value> => Map);

impl FromIterator<Value> for Value {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Self {
        Self::List(items.into_iter().collect())
    }
}

impl<K: Into<String>, V: Into<Value>> FromIterator<(K, V)> for Value {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        Self::Map(
            pairs
                .into_iter()
                .map(|(key, value)| (key.into(), value.into()))
                .collect(),
        )
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => out.serialize_unit(),
            Self::Bool(value) => out.serialize_bool(*value),
            Self::Integer(number) => match self.as_i64() {
                Some(small) => out.serialize_i64(small),
                None => out.serialize_i128(*number),
            },
            Self::Float(number) => match self.as_i64().filter(|_| out.is_human_readable()) {
                Some(whole) => out.serialize_i64(whole),
                None => out.serialize_f64(*number),
            },
            Self::Text(text) => out.serialize_str(text),
            Self::Bytes(bytes) => out.serialize_bytes(bytes),
            Self::List(items) => out.collect_seq(items),
            Self::Map(map) => out.collect_map(map),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Caps::GENEROUS.deserialize(input)
    }
}

/// How much a decoder takes, and the visitor that holds it to that.
#[derive(Clone, Copy)]
pub(crate) struct Caps {
    depth: usize,
    items: usize,
    pairs: usize,
    /// How many lists and maps are open.
    level: usize,
    /// Of two equal keys, CBOR decoders keep the first and JSON decoders the last.
    first_wins: bool,
}

impl Caps {
    pub const GENEROUS: Self = Self {
        depth: 128,
        items: usize::MAX,
        pairs: usize::MAX,
        level: 0,
        first_wins: false,
    };
    pub const RESTISH: Self = Self {
        depth: 16,
        items: 65_536,
        pairs: 16_384,
        level: 0,
        first_wins: true,
    };

    fn inside<E: de::Error>(self) -> Result<Self, E> {
        if self.level == self.depth {
            return Err(E::custom(format_args!(
                "it is nested more than {} deep",
                self.depth
            )));
        }
        Ok(Self {
            level: self.level + 1,
            ..self
        })
    }
}

impl<'de> DeserializeSeed<'de> for Caps {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Value, D::Error> {
        input.deserialize_any(self)
    }
}

macro_rules! visit {
    ($($method:ident($type:ty) => $variant:ident),*) => {$(
        fn $method<E>(self, value: $type) -> Result<Value, E> {
            Ok(Value::$variant(value.into()))
        }
    )*};
}

impl<'de> Visitor<'de> for Caps {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value or bytes")
    }

    visit!(visit_bool(bool) => Bool, visit_i64(i64) => Integer, visit_u64(u64) => Integer, visit_i128(i128) => Integer,
        visit_f64(f64) => Float, visit_str(&str) => Text, visit_string(String) => Text, visit_bytes(&[u8]) => Bytes,
        visit_byte_buf(Vec<u8>) => Bytes);

    fn visit_u128<E>(self, number: u128) -> Result<Value, E> {
        Ok(number
            .try_into()
            .map_or(Value::Float(number as f64), Value::Integer))
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_some<D: Deserializer<'de>>(self, input: D) -> Result<Value, D::Error> {
        self.deserialize(input)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<Value, A::Error> {
        let (inside, mut items) = (self.inside()?, Vec::new());
        while let Some(item) = input.next_element_seed(inside)? {
            if items.len() == self.items {
                return Err(de::Error::custom(format_args!(
                    "a list has more than {} items",
                    self.items
                )));
            }
            items.push(item);
        }
        Ok(Value::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut input: A) -> Result<Value, A::Error> {
        let (inside, mut map, mut count) = (self.inside()?, BTreeMap::new(), 0);
        while let Some((key, value)) = input.next_entry_seed(inside, inside)? {
            let Value::Text(key) = key else {
                return Err(de::Error::custom(format_args!(
                    "a map key is {}, not text",
                    key.describe()
                )));
            };
            if count == self.pairs {
                return Err(de::Error::custom(format_args!(
                    "a map has more than {} members",
                    self.pairs
                )));
            }
            count += 1;
            if !(self.first_wins && map.contains_key(&key)) {
                map.insert(key, value);
            }
        }
        Ok(Value::Map(map))
    }

    /// The CBOR decoder offers a tagged item as a variant that holds the tag and the item.
    fn visit_enum<A: EnumAccess<'de>>(self, input: A) -> Result<Value, A::Error> {
        input.variant::<String>()?.1.tuple_variant(2, Untag(self))
    }
}

struct Untag(Caps);

impl<'de> Visitor<'de> for Untag {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a tagged item")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut input: A) -> Result<Value, A::Error> {
        input.next_element::<u64>()?;
        Ok(input.next_element_seed(self.0)?.unwrap_or_default())
    }
}
