//! The error for a document that cannot be used, and the advice that any error can carry.

use std::fmt;
use std::io::ErrorKind;

/// An error that may know what the user should do next.
pub trait Explain: std::error::Error {
    /// A name for the cause that stays the same between releases.
    fn code(&self) -> &'static str;

    /// The `HOST:NAME` of the plugin that it is about, if it is about one.
    fn plugin(&self) -> Option<&str> {
        None
    }

    /// The next step, shown on a `hint:` line.
    fn hint(&self) -> Option<String> {
        None
    }

    /// The errors that this one stands for, if it is only a bundle of them.
    fn parts(&self) -> Vec<&dyn Explain> {
        Vec::new()
    }
}

impl Explain for std::io::Error {
    fn code(&self) -> &'static str {
        match self.kind() {
            ErrorKind::NotFound => "no-file",
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => "no-permission",
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "disk-full",
            _ => "io",
        }
    }
}

/// A place in a text. Both numbers start at 1, and columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// A fault in a document, shown as `file:line:column: message`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub file: String,
    pub position: Option<Position>,
    pub message: String,
    pub hint: Option<String>,
}

impl Error {
    /// A fault of the file as a whole.
    pub fn in_file(file: impl fmt::Display, message: impl Into<String>) -> Self {
        Self {
            file: file.to_string(),
            position: None,
            message: message.into(),
            hint: None,
        }
    }

    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<Option<String>>) -> Self {
        self.hint = hint.into();
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            Some(at) => write!(
                f,
                "{}:{}:{}: {}",
                self.file, at.line, at.column, self.message
            ),
            None => write!(f, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for Error {}

impl Explain for Error {
    fn code(&self) -> &'static str {
        "bad-document"
    }

    fn hint(&self) -> Option<String> {
        self.hint.clone()
    }
}
