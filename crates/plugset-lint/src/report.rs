//! What lint found. One type feeds every output format.

use std::ops::Range;

use plugset_manifest::text;
use serde::Serialize;

use crate::Rule;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The host refuses the plugin, or cannot install or start it.
    Error,
    /// It works, but breaks the published schema, a catalog rule, or one major version of the host.
    Warning,
    Note,
}

impl Severity {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        }
    }
}

/// The part of a source line that a diagnostic is about, fit to print.
#[derive(Clone, Debug)]
pub(crate) struct Excerpt {
    pub text: String,
    pub marked: Range<usize>,
}

/// One fault. `message` and `help` are single lines that are fit to print.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Diagnostic {
    pub rule: Rule,
    pub severity: Severity,
    pub message: String,
    pub help: Option<String>,
    pub pointer: String,
    pub line: usize,
    /// Counts characters, from 1.
    pub column: usize,
    /// The column after the fault, on the same line.
    pub end_column: usize,
    #[serde(skip)]
    pub(crate) excerpt: Option<Excerpt>,
}

impl Diagnostic {
    /// The same fault with only its pointer, for a text that is not the file's own.
    #[must_use]
    pub fn without_position(self) -> Self {
        Self {
            line: 1,
            column: 1,
            end_column: 1,
            excerpt: None,
            ..self
        }
    }
}

/// What was found in one file.
#[derive(Clone, Debug, Serialize)]
pub struct Report {
    pub path: String,
    /// `plugset` for a set, and none for a file that was not recognised.
    pub host: Option<&'static str>,
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Totals {
    pub files: usize,
    pub errors: usize,
    pub warnings: usize,
    pub notes: usize,
}

impl Totals {
    pub fn of(reports: &[Report]) -> Self {
        let all = || reports.iter().flat_map(|report| &report.diagnostics);
        let count = |severity| all().filter(|each| each.severity == severity).count();
        Self {
            files: reports.len(),
            errors: count(Severity::Error),
            warnings: count(Severity::Warning),
            notes: count(Severity::Note),
        }
    }

    pub fn passes(self, strict: bool) -> bool {
        self.errors == 0 && (!strict || self.warnings == 0)
    }
}

impl std::fmt::Display for Totals {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let counts = [
            (self.errors, "error"),
            (self.warnings, "warning"),
            (self.notes, "note"),
        ];
        let found: Vec<String> = counts
            .iter()
            .filter(|(n, _)| *n > 0)
            .map(|(n, noun)| text::count(*n, noun))
            .collect();
        let found = if found.is_empty() {
            "no faults".to_owned()
        } else {
            found.join(", ")
        };
        write!(f, "Checked {}: {found}", text::count(self.files, "file"))
    }
}

/// `text` as one line that neither a terminal nor a CI runner acts on. GitHub's runner obeys `##[`
/// anywhere in a line.
pub(crate) fn inert(text: &str) -> String {
    text::one_line(text).replace("##[", r"##\[")
}
