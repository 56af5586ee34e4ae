//! The records of a pax header, each `LENGTH KEY=VALUE` and a line break. A value may hold any bytes.

use std::io;

use super::invalid;

#[derive(Default)]
pub(super) struct Records(Vec<(Vec<u8>, Vec<u8>)>);

pub(super) fn decimal(digits: &[u8]) -> io::Result<u64> {
    let number = std::str::from_utf8(digits)
        .ok()
        .and_then(|text| text.parse().ok());
    number.ok_or_else(|| invalid("a pax header or sparse map has a bad number"))
}

/// The key and value of the first record, and what follows it.
fn split_record(data: &[u8]) -> Option<(&[u8], &[u8], &[u8])> {
    let space = memchr::memchr(b' ', data)?;
    let length = usize::try_from(decimal(&data[..space]).ok()?).ok()?;
    let (record, rest) = data.split_at_checked(length)?;
    let pair = record.get(space + 1..)?.strip_suffix(b"\n")?;
    let equals = memchr::memchr(b'=', pair)?;
    Some((&pair[..equals], &pair[equals + 1..], rest))
}

impl Records {
    pub(super) fn parse(mut data: &[u8]) -> io::Result<Self> {
        let mut records = Vec::new();
        while !super::is_blank(data) {
            let (key, value, rest) =
                split_record(data).ok_or_else(|| invalid("a pax header is malformed"))?;
            records.push((key.to_vec(), value.to_vec()));
            data = rest;
        }
        Ok(Self(records))
    }

    /// Every value of `key`, in order.
    pub(super) fn all(&self, key: &str) -> impl DoubleEndedIterator<Item = &[u8]> + use<'_> {
        let key = key.as_bytes().to_vec();
        self.0
            .iter()
            .filter(move |(each, _)| *each == key)
            .map(|(_, value)| value.as_slice())
    }

    /// The last value of `key`. An empty one counts as none.
    pub(super) fn get(&self, key: &str) -> Option<&[u8]> {
        self.all(key).next_back().filter(|value| !value.is_empty())
    }

    pub(super) fn number(&self, key: &str) -> io::Result<Option<u64>> {
        self.get(key).map(decimal).transpose()
    }
}
