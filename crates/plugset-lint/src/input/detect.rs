//! Tells what a file is, by its content first and its name second.

use plugset_manifest::doc::Node;

use crate::{Fit, Format, Options};

/// The formats of every host, and the set's.
pub(super) struct Formats(Vec<&'static Format>);

impl Formats {
    pub(super) fn of(options: &Options<'_>) -> Self {
        Self(
            options
                .hosts
                .iter()
                .flat_map(|host| host.formats())
                .chain([&crate::set::FORMAT, &crate::listed::FORMAT])
                .collect(),
        )
    }

    /// The format that always has this file name.
    pub(super) fn by_name(&self, name: &str) -> Option<&'static Format> {
        self.0
            .iter()
            .copied()
            .find(|format| format.file_name == Some(name))
    }

    pub(super) fn by_marker(&self, text: &str) -> Option<&'static Format> {
        self.0
            .iter()
            .copied()
            .find(|format| (format.is_marked)(text))
    }

    pub(super) fn is_hinted(&self, text: &str) -> bool {
        self.0.iter().any(|format| (format.is_hinted)(text))
    }

    /// The format that the top-level keys fit best; of several, the first.
    pub(super) fn by_keys(&self, root: &Node, is_json: bool) -> Option<(Fit, &'static Format)> {
        let fitting = self
            .0
            .iter()
            .filter_map(|format| Some(((format.fit)(root, is_json)?, *format)));
        fitting.rev().max_by_key(|(fit, _)| *fit)
    }
}

/// Whether `text` is a manifest of some host that may have any file name.
pub fn is_marked(text: &str, options: &Options<'_>) -> bool {
    Formats::of(options).by_marker(text).is_some()
}

pub(super) fn is_archive(head: &[u8]) -> bool {
    let magics: [&[u8]; 6] = [
        b"\x1f\x8b",
        b"PK\x03\x04",
        b"PK\x05\x06",
        b"\xfd7zXZ",
        b"BZh9",
        b"\x28\xb5\x2f\xfd",
    ];
    magics.iter().any(|magic| head.starts_with(magic))
        || head
            .get(257..263)
            .is_some_and(|tar| tar == b"ustar\0" || tar == b"ustar ")
}

/// A CBOR map, perhaps with the self-describe tag. No text starts with these bytes.
pub fn is_cbor(head: &[u8]) -> bool {
    matches!(head, [0xa0..=0xbf, ..] | [0xd9, 0xd9, 0xf7, ..])
}

pub fn is_yaml_name(name: &str) -> bool {
    name.ends_with(".yaml") || name.ends_with(".yml")
}

pub(super) fn is_json(name: &str, text: &str) -> bool {
    let opens_object = text
        .trim_start()
        .strip_prefix('{')
        .is_some_and(|rest| rest.trim_start().starts_with(['"', '}', '/']));
    name.ends_with(".json")
        || (!is_yaml_name(name)
            && (opens_object || text.starts_with("//") || text.starts_with("/*")))
}
