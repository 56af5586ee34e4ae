//! Messages as bytes: CBOR items, one after another. [`Plugin`](crate::Plugin) does this for you.
//!
//! ```
//! use plugset_restish::message::{Done, Envelope, Message};
//! use plugset_restish::wire::{self, Reader, Wire};
//!
//! let sent = Envelope::from(Message::Done(Done::default().exit_code(3)));
//! let bytes = wire::encode(&sent.clone().into_value());
//! let value = Reader::new(bytes.as_slice()).read()?.unwrap();
//! assert_eq!(value.to_string(), r#"{"exit_code":3,"type":"done"}"#);
//! assert_eq!(Envelope::from_value(value)?, sent);
//! # Ok::<(), plugset_restish::Error>(())
//! ```

use std::io::{self, BufRead, Read};

use serde::de::DeserializeSeed;
use serde::{Deserialize, Deserializer};

use crate::field::Field;
use crate::value::Caps;
use crate::{Error, Value};

/// The most that one `stdout-data` or `stderr-data` message may carry.
pub const MAX_DATA_BYTES: usize = 1 << 20;

/// A type with a form on the wire. Only this crate implements it.
pub trait Wire: Field {
    /// Reads a value as Restish does: a field may be absent or null, its name may be in any case,
    /// and unknown fields are ignored, but no value is converted to another type.
    fn from_value(value: Value) -> Result<Self, Error> {
        Self::read(value).map_err(|mismatch| Error::Field(mismatch.into()))
    }

    /// The value that Restish would send.
    fn into_value(self) -> Value {
        self.write()
    }
}

/// A value as one CBOR item.
pub fn encode(value: &Value) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).expect("every value can be written to memory");
    bytes
}

/// Reads one CBOR item after another from a stream.
#[derive(Debug)]
pub struct Reader<R> {
    input: R,
    max_bytes: Option<u64>,
}

impl<R: BufRead> Reader<R> {
    /// A reader for a plugin, which takes messages of any size, nested up to 128 deep.
    pub fn new(input: R) -> Self {
        Self {
            input,
            max_bytes: None,
        }
    }

    /// A reader for a host. It refuses a message of more than `max_bytes`, and what Restish refuses:
    /// nesting over 16, lists of over 65,536 items and maps of over 16,384 members.
    pub fn strict(input: R, max_bytes: u64) -> Self {
        Self {
            input,
            max_bytes: Some(max_bytes),
        }
    }

    /// The next item, or `None` at the end of the stream.
    pub fn read(&mut self) -> Result<Option<Value>, Error> {
        loop {
            match self.input.fill_buf() {
                Ok([]) => return Ok(None),
                Ok(_) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        let max_bytes = self.max_bytes.unwrap_or(u64::MAX);
        let mut input = self.input.by_ref().take(max_bytes);
        let item = match self.max_bytes {
            Some(_) => ciborium::from_reader(&mut input).map(|Strict(value)| value),
            None => ciborium::from_reader(&mut input),
        };
        item.map(Some).map_err(|error| match error {
            ciborium::de::Error::Io(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                error.into()
            }
            ciborium::de::Error::Io(_) if input.limit() == 0 => Error::TooLarge(max_bytes),
            ciborium::de::Error::Io(_) => Error::Closed,
            ciborium::de::Error::Syntax(offset) => {
                Error::Malformed(format!("not CBOR at byte {offset}"))
            }
            ciborium::de::Error::Semantic(_, message) => Error::Malformed(message),
            ciborium::de::Error::RecursionLimitExceeded => {
                Error::Malformed("it is nested too deeply".to_owned())
            }
        })
    }
}

struct Strict(Value);

impl<'de> Deserialize<'de> for Strict {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Caps::RESTISH.deserialize(input).map(Self)
    }
}

/// Reads output that must be one CBOR item and nothing more.
pub(crate) fn decode_whole(mut bytes: &[u8]) -> Result<Value, Error> {
    let value = match Reader::strict(&mut bytes, u64::MAX).read() {
        Err(Error::Closed) => Err(Error::Malformed("not CBOR, or cut short".to_owned())),
        other => other,
    }?;
    match (value, bytes.len()) {
        (None, _) => Err(Error::Malformed("it is empty".to_owned())),
        (Some(value), 0) => Ok(value),
        (Some(Value::Map(_)), _) => Err(Error::Malformed(
            "more bytes follow the CBOR map; even a newline is too much".to_owned(),
        )),
        (Some(_), _) => Err(Error::Malformed("not a CBOR map".to_owned())),
    }
}
