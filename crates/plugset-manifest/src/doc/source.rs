//! Turning a file's bytes into text, however it was saved.

use super::guess::Guess;
use crate::{Error, Position};

/// How a file was encoded. Hosts read fewer of these than plugset does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf8WithBom,
    Utf16 {
        big_endian: bool,
        bom: bool,
    },
    /// Not valid UTF-8, and read as the encoding that seemed likeliest.
    Legacy,
}

/// Decoded text, without its byte-order mark and with every line ending as `\n`.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    pub encoding: Encoding,
    /// Whether lines ended in `\r\n`.
    pub crlf: bool,
    /// Whether the file starts with a byte-order mark.
    pub has_bom: bool,
    guess: Option<Box<Guess>>,
}

fn detect(bytes: &[u8]) -> (Encoding, &[u8]) {
    let utf16 = |big_endian, bom| Encoding::Utf16 { big_endian, bom };
    match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] if std::str::from_utf8(rest).is_ok() => {
            (Encoding::Utf8WithBom, rest)
        }
        [0xEF, 0xBB, 0xBF, rest @ ..] => (Encoding::Legacy, rest),
        [0xFF, 0xFE, rest @ ..] => (utf16(false, true), rest),
        [0xFE, 0xFF, rest @ ..] => (utf16(true, true), rest),
        [1..=127, 0, _, 0, ..] => (utf16(false, false), bytes),
        [0, 1..=127, 0, _, ..] => (utf16(true, false), bytes),
        _ if std::str::from_utf8(bytes).is_ok() => (Encoding::Utf8, bytes),
        _ => (Encoding::Legacy, bytes),
    }
}

impl Source {
    /// A text that has no name, and is taken as it is.
    pub fn unnamed(text: String) -> Self {
        Self {
            name: String::new(),
            text,
            encoding: Encoding::Utf8,
            crlf: false,
            has_bom: false,
            guess: None,
        }
    }

    /// Decodes `bytes`, refusing more than `limit` of them.
    pub fn decode(name: &str, bytes: &[u8], limit: usize) -> Result<Self, Error> {
        if bytes.len() > limit {
            return Err(Error::in_file(
                name,
                format!("the file is larger than the limit of {} MiB", limit >> 20),
            ));
        }
        if super::is_lfs_pointer(bytes) {
            return Err(Error::in_file(
                name,
                "this is a Git LFS pointer, not the file that it stands for",
            )
            .with_hint(
                "run `git lfs pull` in a clone of its repository, and use the files there"
                    .to_owned(),
            ));
        }
        let (encoding, body) = detect(bytes);
        let has_bom = body.len() < bytes.len();
        let read_as =
            |known: &'static encoding_rs::Encoding| known.decode_without_bom_handling(body).0;
        let (decoded, guess) = match encoding {
            Encoding::Utf8 | Encoding::Utf8WithBom => (read_as(encoding_rs::UTF_8), None),
            Encoding::Utf16 {
                big_endian: true, ..
            } => (read_as(encoding_rs::UTF_16BE), None),
            Encoding::Utf16 {
                big_endian: false, ..
            } => (read_as(encoding_rs::UTF_16LE), None),
            Encoding::Legacy => {
                let (text, guess) = Guess::decode(body, has_bom);
                (text.into(), Some(Box::new(guess)))
            }
        };
        let decoded = decoded.trim_start_matches('\u{feff}');
        let crlf = decoded.contains("\r\n");
        let text = if decoded.contains('\r') {
            decoded.replace("\r\n", "\n").replace('\r', "\n")
        } else {
            decoded.to_owned()
        };
        let source = Self {
            name: name.to_owned(),
            text,
            encoding,
            crlf,
            has_bom,
            guess,
        };
        if let Some(offset) = source.text.find('\0') {
            return Err(source.error(offset, "this is not a text file: it holds a NUL byte"));
        }
        source.refuse_conflict_markers()?;
        Ok(source)
    }

    fn refuse_conflict_markers(&self) -> Result<(), Error> {
        let start = if self.text.starts_with("<<<<<<<") {
            Some(0)
        } else {
            self.text.find("\n<<<<<<<").map(|at| at + 1)
        };
        match start {
            Some(offset) if self.text[offset..].contains("\n=======") => Err(self
                .error(offset, "the file has merge-conflict markers")
                .with_hint(
                    "finish the merge: keep one side and delete the marker lines".to_owned(),
                )),
            _ => Ok(()),
        }
    }

    /// `text` as this file would have saved it: the same encoding and line endings.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        let text = if self.crlf {
            text.replace('\n', "\r\n")
        } else {
            text.to_owned()
        };
        let text = if self.has_bom {
            format!("\u{feff}{text}")
        } else {
            text
        };
        match (self.encoding, &self.guess) {
            (
                Encoding::Utf16 {
                    big_endian: true, ..
                },
                _,
            ) => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            (
                Encoding::Utf16 {
                    big_endian: false, ..
                },
                _,
            ) => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            (_, Some(guess)) => guess.encode(&text),
            (_, None) => text.into_bytes(),
        }
    }

    /// The line and column of a byte offset.
    pub fn position(&self, offset: usize) -> Position {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        Position {
            line: before.bytes().filter(|b| *b == b'\n').count() + 1,
            column: before[line_start..].chars().count() + 1,
        }
    }

    /// What to tell the user if the text had to be guessed at.
    pub fn guess(&self) -> Option<String> {
        let guess = self.guess.as_ref()?;
        let advice = "if that garbles its text, save it as UTF-8";
        Some(format!(
            "{}:{}: the file is not UTF-8{}; {advice}",
            self.name,
            guess.line,
            guess.describe()
        ))
    }

    /// A syntax error, with its likely cause if that is one which an editor hides or a paste brings.
    pub(super) fn syntax_error(&self, offset: usize, message: String) -> Error {
        let error = self.error(offset, message);
        let line = error.position.map_or(1, |at| at.line);
        let near = || {
            self.text
                .lines()
                .enumerate()
                .take(line)
                .skip(line.saturating_sub(2))
        };
        let fence = near().find(|(_, text)| text.starts_with("```"));
        let space = near().find(|(_, text)| text.contains('\u{a0}'));
        error.with_hint(match (fence, space) {
            (Some((index, _)), _) => Some(format!(
                "line {} is a Markdown code fence: delete it",
                index + 1
            )),
            _ if self.encoding == Encoding::Legacy => {
                Some("the file is not UTF-8, which may be the cause: save it as UTF-8".to_owned())
            }
            (_, Some((index, _))) => Some(format!(
                "line {} has a no-break space: make it a plain one",
                index + 1
            )),
            _ => None,
        })
    }

    pub(super) fn too_many_values(&self, offset: usize) -> Error {
        self.error(
            offset,
            format!(
                "the file has more than the limit of {} values",
                super::MAX_VALUES
            ),
        )
    }

    pub fn error(&self, offset: usize, message: impl Into<String>) -> Error {
        Error {
            position: Some(self.position(offset)),
            ..Error::in_file(&self.name, message)
        }
    }
}
