//! How a file was saved, where that is why a host cannot read it.

use plugset_manifest::doc::{Document, Encoding, Source, Span};

use crate::check::{Check, Place};
use crate::{Rule, Severity};

/// Reports what Go's JSON decoder makes of a file that is not plain UTF-8.
pub fn check_json(source: &Source, host: &str, check: &mut Check) {
    let (severity, message) = match source.encoding {
        Encoding::Utf8 => return,
        Encoding::Utf16 { .. } => (Severity::Error, format!("{host} refuses JSON in UTF-16")),
        Encoding::Legacy if !source.has_bom => (
            Severity::Warning,
            format!("the file is not UTF-8, so {host} garbles its accents"),
        ),
        Encoding::Utf8WithBom | Encoding::Legacy => (
            Severity::Error,
            format!("{host} refuses JSON that has a byte-order mark"),
        ),
    };
    check
        .report(Rule::ENCODING, Place::File, message)
        .severity(severity)
        .help("save it as UTF-8 with no byte-order mark");
}

/// Reports text after the first document, for a host that never reads it.
pub fn check_trailing(document: &Document, check: &mut Check) {
    if let Some(start) = document.trailing {
        let place = Place::Exact(
            String::new(),
            Span {
                start,
                end: usize::MAX,
            },
        );
        check
            .report(
                Rule::TRAILING,
                place,
                "only the first document of the file is read",
            )
            .help("remove the rest");
    }
}

/// Why Go's YAML reader would refuse a text before parsing it.
pub struct TextFault {
    pub span: Span,
    pub message: &'static str,
    pub help: &'static str,
}

pub fn yaml_fault(source: &Source) -> Option<TextFault> {
    if matches!(
        source.encoding,
        Encoding::Legacy | Encoding::Utf16 { bom: false, .. }
    ) {
        let start = source.text.find(|c: char| !c.is_ascii()).unwrap_or(0);
        return Some(TextFault {
            span: Span { start, end: start },
            message: "the file is not UTF-8",
            help: "save it as UTF-8",
        });
    }
    let is_barred = |c: char| {
        (c.is_control() && !matches!(c, '\t' | '\n' | '\u{85}'))
            || matches!(c, '\u{fffe}' | '\u{ffff}')
    };
    let is_plain = |byte: u8| matches!(byte, b' '..=b'~' | b'\n');
    let plain = source.text.bytes().position(|byte| !is_plain(byte))?;
    let (after, found) = source.text[plain..].match_indices(is_barred).next()?;
    let start = plain + after;
    let span = Span {
        start,
        end: start + found.len(),
    };
    Some(TextFault {
        span,
        message: "the file holds a control character",
        help: "remove it",
    })
}
