//! Converting between values and typed fields, by the rules of Restish's decoder.

use std::collections::BTreeMap;

use crate::{Problem, Value};

pub type Fields = BTreeMap<String, Value>;

/// A value of the wrong type, and the keys that lead to it, innermost first.
pub struct Mismatch {
    path: Vec<String>,
    expected: &'static str,
    found: &'static str,
}

impl Mismatch {
    pub(crate) fn new(expected: &'static str, found: &Value) -> Self {
        Self {
            path: Vec::new(),
            expected,
            found: found.describe(),
        }
    }

    fn within(mut self, key: impl ToString) -> Self {
        self.path.push(key.to_string());
        self
    }
}

impl From<Mismatch> for Problem {
    fn from(
        Mismatch {
            mut path,
            expected,
            found,
        }: Mismatch,
    ) -> Self {
        path.reverse();
        let pointer: String = path
            .iter()
            .map(|key| format!("/{}", key.replace('~', "~0").replace('/', "~1")))
            .collect();
        let subject = if path.is_empty() {
            "it".to_owned()
        } else {
            format!("`{}`", path.join("."))
        };
        Self::new(
            pointer,
            format!("{subject} must be {expected}, not {found}"),
        )
    }
}

/// A type that a field can have. Null reads as the default.
pub trait Field: Default + PartialEq {
    #[doc(hidden)]
    fn read(value: Value) -> Result<Self, Mismatch>;

    #[doc(hidden)]
    fn write(self) -> Value;

    #[doc(hidden)]
    fn read_list(value: Value) -> Result<Vec<Self>, Mismatch> {
        match value {
            Value::List(items) => read_items(items),
            Value::Null => Ok(Vec::new()),
            other => Err(Mismatch::new("a list", &other)),
        }
    }

    #[doc(hidden)]
    fn write_list(items: Vec<Self>) -> Value {
        items.into_iter().map(Self::write).collect()
    }
}

fn read_items<T: Field>(items: Vec<Value>) -> Result<Vec<T>, Mismatch> {
    items
        .into_iter()
        .enumerate()
        .map(|(index, item)| T::read(item).map_err(|wrong| wrong.within(index)))
        .collect()
}

impl Field for Value {
    fn read(value: Value) -> Result<Self, Mismatch> {
        Ok(value)
    }

    fn write(self) -> Value {
        self
    }
}

macro_rules! scalar {
    ($type:ty, $variant:ident, $expected:literal) => {
        impl Field for $type {
            fn read(value: Value) -> Result<Self, Mismatch> {
                match value {
                    Value::$variant(inner) => Ok(inner),
                    Value::Null => Ok(Self::default()),
                    other => Err(Mismatch::new($expected, &other)),
                }
            }

            fn write(self) -> Value {
                Value::$variant(self)
            }
        }
    };
}
scalar!(String, Text, "text");
scalar!(bool, Bool, "true or false");

fn read_integer<T: TryFrom<i128> + Default>(
    value: Value,
    range: &'static str,
) -> Result<T, Mismatch> {
    match value {
        Value::Integer(number) => number.try_into().map_err(|_| Mismatch {
            found: "this one",
            ..Mismatch::new(range, &value)
        }),
        Value::Null => Ok(T::default()),
        other => Err(Mismatch::new("an integer", &other)),
    }
}

impl Field for i64 {
    fn read(value: Value) -> Result<Self, Mismatch> {
        read_integer(value, "an integer that fits in 64 bits")
    }

    fn write(self) -> Value {
        self.into()
    }
}

impl Field for u8 {
    fn read(value: Value) -> Result<Self, Mismatch> {
        read_integer(value, "an integer from 0 to 255")
    }

    fn write(self) -> Value {
        Value::Integer(self.into())
    }

    fn read_list(value: Value) -> Result<Vec<u8>, Mismatch> {
        match value {
            Value::Bytes(bytes) => Ok(bytes),
            Value::List(items) => read_items(items),
            Value::Null => Ok(Vec::new()),
            other => Err(Mismatch::new("bytes", &other)),
        }
    }

    fn write_list(bytes: Vec<u8>) -> Value {
        Value::Bytes(bytes)
    }
}

impl<T: Field> Field for Vec<T> {
    fn read(value: Value) -> Result<Self, Mismatch> {
        T::read_list(value)
    }

    fn write(self) -> Value {
        T::write_list(self)
    }
}

impl<T: Field> Field for Option<T> {
    fn read(value: Value) -> Result<Self, Mismatch> {
        (!value.is_null()).then(|| T::read(value)).transpose()
    }

    fn write(self) -> Value {
        self.map_or(Value::Null, T::write)
    }
}

impl<T: Field> Field for BTreeMap<String, T> {
    fn read(value: Value) -> Result<Self, Mismatch> {
        let read = |(key, value): (String, Value)| {
            T::read(value)
                .map_err(|wrong| wrong.within(&key))
                .map(|value| (key, value))
        };
        fields(value)?.into_iter().map(read).collect()
    }

    fn write(self) -> Value {
        self.into_iter()
            .map(|(key, value)| (key, value.write()))
            .collect()
    }
}

pub fn fields(value: Value) -> Result<Fields, Mismatch> {
    match value {
        Value::Map(fields) => Ok(fields),
        Value::Null => Ok(Fields::new()),
        other => Err(Mismatch::new("a map", &other)),
    }
}

/// Removes and reads the field called `name`, in any case.
pub fn take<T: Field>(fields: &mut Fields, name: &str) -> Result<T, Mismatch> {
    let value = fields.remove(name).or_else(|| {
        let key = fields
            .keys()
            .find(|key| key.eq_ignore_ascii_case(name))?
            .clone();
        fields.remove(&key)
    });
    T::read(value.unwrap_or_default()).map_err(|wrong| wrong.within(name))
}

/// Writes a field whatever it holds.
pub fn always<T: Field>(fields: &mut Fields, name: &str, value: T) {
    fields.insert(name.to_owned(), value.write());
}

/// Writes a field unless it is empty, zero or false.
pub fn optional<T: Field>(fields: &mut Fields, name: &str, value: T) {
    if value != T::default() {
        always(fields, name, value);
    }
}

/// Writes a list or map, as null if it is empty.
pub fn nullable<T: Field>(fields: &mut Fields, name: &str, value: T) {
    always(
        fields,
        name,
        Some(value).filter(|value| *value != T::default()),
    );
}

/// Writes a response with its status, headers and body even where they are empty.
pub fn in_full(fields: &mut Fields, name: &str, response: crate::message::Response) {
    let empty = [
        ("status", 0.into()),
        ("headers", Fields::new().into()),
        ("body", Value::Null),
    ];
    let mut members: Fields = empty.map(|(name, value)| (name.to_owned(), value)).into();
    members.extend(self::fields(response.write()).unwrap_or_default());
    fields.insert(name.to_owned(), members.into());
}

/// Defines structs that are maps on the wire, with a setter for each field. The word before a field
/// is the function above that writes it.
macro_rules! records {
    ($($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $mode:ident $field:ident: $type:ty,)* })*) => {$(
        $(#[$meta])*
        #[derive(Clone, Debug, Default, PartialEq)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$doc])* pub $field: $type,)*
        }

        impl $name {$(
            #[doc = concat!("Sets `", stringify!($field), "`.")]
            #[must_use]
            pub fn $field(mut self, value: impl Into<$type>) -> Self {
                self.$field = value.into();
                self
            }
        )*}

        #[allow(unused_mut, unused_variables)]
        impl $crate::field::Field for $name {
            fn read(value: $crate::Value) -> Result<Self, $crate::field::Mismatch> {
                let mut fields = $crate::field::fields(value)?;
                Ok(Self { $($field: $crate::field::take(&mut fields, stringify!($field))?,)* })
            }

            fn write(self) -> $crate::Value {
                let mut fields = $crate::field::Fields::new();
                $($crate::field::$mode(&mut fields, stringify!($field), self.$field);)*
                $crate::Value::Map(fields)
            }
        }

        impl $crate::wire::Wire for $name {}
    )*};
}
pub(crate) use records;
