//! The output formats. None lets a manifest's text act on a terminal or a CI runner.

mod reference;
mod sarif;
mod text;

use serde::Serialize;

pub use reference::{rules_json, rules_page};
pub use sarif::sarif;
pub use text::text;

use crate::report::inert;
use crate::{Diagnostic, Report, Severity, Totals};

pub fn json(reports: &[Report]) -> String {
    #[derive(Serialize)]
    struct Output<'a> {
        files: &'a [Report],
        totals: Totals,
    }
    to_json(&Output {
        files: reports,
        totals: Totals::of(reports),
    })
}

/// Paths and pointers are kept exact, so what is unsafe in them is escaped as JSON allows.
fn to_json(value: &impl Serialize) -> String {
    let json = serde_json::to_string_pretty(value).expect("reports have only text keys");
    let mut out = String::with_capacity(json.len() + 1);
    for c in json.replace("##[", r"##\u005b").chars() {
        match c {
            '\u{7f}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                out += &format!("\\u{:04x}", c as u32);
            }
            _ => out.push(c),
        }
    }
    out + "\n"
}

/// The message and its help as one text, for the formats that have no place for help.
fn whole_message(diagnostic: &Diagnostic) -> String {
    match &diagnostic.help {
        Some(help) => format!("{}; {help}", diagnostic.message),
        None => diagnostic.message.clone(),
    }
}

/// One workflow command for each diagnostic, which GitHub Actions shows beside the source.
pub fn github(reports: &[Report]) -> String {
    let mut out = String::new();
    for report in reports {
        let path = inert(report.path.trim_start_matches("./"));
        let file = path
            .replace('%', "%25")
            .replace(':', "%3A")
            .replace(',', "%2C");
        for each @ Diagnostic {
            line,
            column,
            end_column,
            ..
        } in &report.diagnostics
        {
            let command = if each.severity == Severity::Note {
                "notice"
            } else {
                each.severity.as_str()
            };
            let (rule, message) = (each.rule.id(), whole_message(each).replace('%', "%25"));
            out += &format!(
                "::{command} file={file},line={line},col={column},endColumn={end_column},title={rule}::{message}\n"
            );
        }
    }
    out
}
