//! How a file was saved, where that is why a host cannot read it.

use plugset_manifest::doc::{Encoding, Source};

use crate::check::{Check, Place};
use crate::{Rule, Severity};

/// Reports what Go's JSON decoder makes of a file that is not plain UTF-8.
pub(crate) fn check_json(source: &Source, host: &str, check: &mut Check) {
    let (severity, message) = match source.encoding {
        Encoding::Utf8 => return,
        Encoding::Utf16 { .. } => (Severity::Error, format!("{host} refuses JSON in UTF-16")),
        Encoding::Legacy if !source.has_bom => {
            (Severity::Warning, format!("the file is not UTF-8, so {host} garbles its accents"))
        }
        Encoding::Utf8WithBom | Encoding::Legacy => {
            (Severity::Error, format!("{host} refuses JSON that has a byte-order mark"))
        }
    };
    check
        .report(Rule::Encoding, Place::File, message)
        .severity(severity)
        .help("save it as UTF-8 with no byte-order mark");
}
