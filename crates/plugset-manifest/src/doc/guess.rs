//! Reading text that is not valid UTF-8, and names no other encoding.

use std::collections::HashMap;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

/// How such a text was read.
#[derive(Clone, Debug)]
pub(super) struct Guess {
    /// UTF-8 stands for a UTF-8 file with a few stray bytes.
    encoding: &'static Encoding,
    /// The first line that is not UTF-8, counted from 1.
    pub line: usize,
    /// The bytes of each line that is not UTF-8, by the text that they were read as.
    lines: HashMap<String, Vec<u8>>,
}

/// Whether most of what is not ASCII is valid UTF-8. Text in a code page is that only here and there, by chance.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    valid >= stray
}

/// Accents stand alone or in pairs, and are too few to tell Western code pages apart. Other scripts come in runs.
fn has_other_script(bytes: &[u8]) -> bool {
    bytes
        .windows(5)
        .any(|run| run.iter().filter(|byte| !byte.is_ascii()).count() >= 3)
}

fn likely_encoding(bytes: &[u8]) -> &'static Encoding {
    if is_mostly_utf8(bytes) {
        return UTF_8;
    }
    if !has_other_script(bytes) {
        return WINDOWS_1252;
    }
    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(bytes, true);
    detector.guess(None, false)
}

/// Keeps all that is UTF-8, and reads each stray byte as Windows-1252.
fn decode_mixed(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

impl Guess {
    /// Reads `bytes`. With `is_marked`, a byte-order mark has said that they are meant as UTF-8.
    pub(super) fn decode(bytes: &[u8], is_marked: bool) -> (String, Self) {
        let encoding = if is_marked {
            UTF_8
        } else {
            likely_encoding(bytes)
        };
        let decode = |bytes: &[u8]| match encoding == UTF_8 {
            true => decode_mixed(bytes),
            false => encoding.decode_without_bom_handling(bytes).0.into_owned(),
        };
        let not_utf8 = bytes
            .split(is_line_end)
            .filter(|line| std::str::from_utf8(line).is_err());
        let lines = not_utf8.map(|line| (decode(line), line.to_vec())).collect();
        let sound = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        (
            decode(bytes),
            Self {
                encoding,
                line: sound.matches('\n').count() + 1,
                lines,
            },
        )
    }

    /// `text` in the same encoding. A line that was not edited gets its own bytes back, be the guess right or wrong.
    pub(super) fn encode(&self, text: &str) -> Vec<u8> {
        let mut bytes = Vec::new();
        for whole in text.split_inclusive('\n') {
            let line = whole.trim_end_matches(['\r', '\n']);
            match (self.lines.get(line), self.encoding.encode(line)) {
                (Some(original), _) => bytes.extend(original),
                (None, (encoded, _, false)) => bytes.extend(encoded.iter()),
                // Only UTF-8 can hold what was added.
                (None, (_, _, true)) => return text.as_bytes().to_vec(),
            }
            bytes.extend(&whole.as_bytes()[line.len()..]);
        }
        bytes
    }

    /// Completes "the file is not UTF-8".
    pub(super) fn describe(&self) -> String {
        match self.encoding == UTF_8 {
            true => " throughout, and its stray bytes were read as Windows-1252".to_owned(),
            false => format!(
                ", and was read as {}",
                self.encoding.name().replace("windows", "Windows")
            ),
        }
    }
}
