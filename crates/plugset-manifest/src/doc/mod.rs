//! One reader for YAML and JSON, which keeps the position of every value.

mod de;
mod emit;
mod guess;
mod json;
mod lfs;
mod node;
mod source;
mod yaml;

use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;

pub use emit::{to_yaml, yaml_scalar};
pub use lfs::{LFS_POINTER_BYTES, is_lfs_pointer};
pub use node::{Entry, Node, Scalar, Span, Value, pointer_join};
pub use source::{Encoding, Source};

use crate::Error;

/// The largest manifest or set that is read.
pub const MAX_BYTES: usize = 4 << 20;
/// The deepest nesting of lists and mappings.
pub const MAX_DEPTH: usize = 64;
/// The most values in one manifest, set or lock.
pub const MAX_VALUES: usize = 500_000;
/// The most memory that the anchors and aliases of one text may be copied into.
pub const MAX_ALIAS_BYTES: usize = 16 << 20;

/// A parsed document and the text that it came from.
#[derive(Clone, Debug)]
pub struct Document {
    pub source: Source,
    pub root: Node,
    /// Where a second YAML document, or text after the JSON value, begins.
    pub trailing: Option<usize>,
}

/// Reads a file, but no more of it than it takes to see that it is over `limit`.
pub fn read_limited(path: &Path, limit: usize) -> Result<Vec<u8>, Error> {
    let read = || {
        let file = std::fs::File::open(path)?;
        let mut bytes = Vec::with_capacity(limit.min(file.metadata()?.len() as usize) + 1);
        file.take(limit as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    read().map_err(|error: std::io::Error| {
        Error::in_file(path.display(), format!("cannot read the file: {error}"))
    })
}

impl Document {
    /// Parses the first document of a YAML text. `name` is what errors call the text.
    pub fn yaml(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        Self::from_yaml(Source::decode(name, bytes, MAX_BYTES)?)
    }

    /// Parses the first value of a JSON text.
    pub fn json(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        Self::from_json(Source::decode(name, bytes, MAX_BYTES)?)
    }

    pub fn read_yaml(path: &Path) -> Result<Self, Error> {
        Self::yaml(&path.display().to_string(), &read_limited(path, MAX_BYTES)?)
    }

    pub fn read_json(path: &Path) -> Result<Self, Error> {
        Self::json(&path.display().to_string(), &read_limited(path, MAX_BYTES)?)
    }

    pub fn from_yaml(source: Source) -> Result<Self, Error> {
        let (mut roots, trailing) = yaml::parse(&source, 1)?;
        Ok(Self {
            root: roots.pop().unwrap_or(Node::NULL),
            trailing,
            source,
        })
    }

    pub fn from_json(source: Source) -> Result<Self, Error> {
        let (root, trailing) = json::parse(&source)?;
        Ok(Self {
            source,
            root,
            trailing,
        })
    }

    /// Parses every document of a YAML stream.
    pub fn yaml_stream(source: &Source) -> Result<Vec<Node>, Error> {
        Ok(yaml::parse(source, usize::MAX)?.0)
    }

    /// An error at the start of `node`.
    pub fn error(&self, node: &Node, message: impl Into<String>) -> Error {
        self.source.error(node.span.start, message)
    }

    /// Reads the document as a `T`. Any scalar serves as text, and null as an empty value.
    pub fn decode<T: DeserializeOwned>(&self) -> Result<T, Error> {
        self.decode_node(&self.root)
    }

    /// Like [`Self::decode`], for one node of this document.
    pub fn decode_node<T: DeserializeOwned>(&self, node: &Node) -> Result<T, Error> {
        de::decode(node, de::Keys::Exact).map_err(|error| error.locate(&self.source))
    }

    /// Like [`Self::decode`], but keys match fields whatever their case, as in Go.
    pub fn decode_like_go<T: DeserializeOwned>(&self) -> Result<T, Error> {
        de::decode(&self.root, de::Keys::AnyCase).map_err(|error| error.locate(&self.source))
    }

    /// Refuses a file whose top-level `version` is above `newest`.
    pub fn check_format(&self, what: &str, newest: u64) -> Result<(), Error> {
        let Some(node) = self.root.get("version") else {
            return Ok(());
        };
        match node.as_text().and_then(|text| text.parse::<u64>().ok()) {
            Some(found) if found > newest => Err(self
                .error(node, format!("this {what} has format version {found}, and this plugset reads up to {newest}"))
                .with_hint("it was written for a newer plugset: upgrade plugset".to_owned())),
            Some(1..) => Ok(()),
            _ => Err(self.error(node, format!("`version` is the format of the {what}, and should be {newest}"))),
        }
    }
}

#[cfg(test)]
mod tests;
