//! How a file was saved, where that is why a host cannot read it.

use plugset_manifest::doc::{Encoding, Source};

use crate::check::{Check, Place};
use crate::{Rule, Severity};

/// Reports what Go's JSON decoder makes of a file that is not plain UTF-8.
pub(crate) fn check_json(source: &Source, host: &str, check: &mut Check) {
    let (severity, message) = match source.encoding {
        Encoding::Utf8 => return,
        Encoding::Utf8WithBom => (Severity::Error, format!("{host} refuses JSON that has a byte-order mark")),
        Encoding::Utf16 { .. } => (Severity::Error, format!("{host} refuses JSON in UTF-16")),
        Encoding::Legacy => (Severity::Warning, format!("the file is not UTF-8, so {host} garbles its accents")),
    };
    check
        .report(Rule::Encoding, Place::File, message)
        .severity(severity)
        .help("save it as UTF-8 with no byte-order mark");
}

/// The likely cause of a syntax error on `line`, if it is one that an editor does not show.
pub(crate) fn hidden_cause(source: &Source, line: usize) -> Option<String> {
    let mut near = source.text.lines().enumerate().take(line).skip(line.saturating_sub(2));
    if source.encoding == Encoding::Legacy {
        return Some("the file is not UTF-8, which may be the cause: save it as UTF-8".to_owned());
    }
    let (index, _) = near.find(|(_, text)| text.contains('\u{a0}'))?;
    Some(format!("line {} has a no-break space: make it a plain one", index + 1))
}
