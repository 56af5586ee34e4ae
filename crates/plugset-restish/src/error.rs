//! Why a message could not be read, written or answered.

use std::io;

/// What a handler returns. Any error will do: it is shown to the user, and the hook fails.
pub type Result<T, E = Box<dyn std::error::Error + Send + Sync>> = std::result::Result<T, E>;

/// A failure of the protocol, or one that the host reported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The stream failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The stream ended before the message that was due, or in the middle of it.
    #[error("the stream ended early")]
    Closed,
    /// A message was longer than this many bytes.
    #[error("a message is larger than {0} bytes")]
    TooLarge(u64),
    /// The bytes are not CBOR or JSON, or they break one of the decoder's caps.
    #[error("{0}")]
    Malformed(String),
    /// A field holds a value of the wrong type.
    #[error("{0}")]
    Field(Problem),
    /// The host answered a request with this error.
    #[error("{0}")]
    Host(String),
}

/// Something wrong with one field of a manifest or message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Problem {
    /// A JSON Pointer to the field, such as `/hooks/1`. It is empty for the whole.
    pub pointer: String,
    /// What is wrong, in words that name the field.
    pub message: String,
}

impl Problem {
    pub(crate) fn new(pointer: impl Into<String>, message: impl Into<String>) -> Self {
        Self {
            pointer: pointer.into(),
            message: message.into(),
        }
    }
}
