//! How a command ends when it does not succeed.

use std::process::ExitCode;

use plugset_manifest::Explain;

use crate::context::Context;
use crate::hints;
use crate::output::{self, Level};

/// What a command gives back: its exit code, or a failure to report.
pub type Outcome = Result<ExitCode, Failure>;

#[derive(Debug)]
pub struct Failure {
    /// Each error with its hint.
    errors: Vec<(String, Option<String>)>,
    code: u8,
}

impl Failure {
    pub fn new(message: impl Into<String>) -> Self {
        Self { errors: vec![(message.into(), None)], code: 1 }
    }

    /// A command line that makes no sense, which exits with 2.
    pub fn usage(message: impl Into<String>) -> Self {
        Self { code: 2, ..Self::new(message) }
    }

    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<Option<String>>) -> Self {
        if let Some((_, slot)) = self.errors.last_mut() {
            *slot = hint.into();
        }
        self
    }

    /// Tells of a failure that the command goes on after.
    pub fn warn(self, context: &Context) {
        for (message, _) in &self.errors {
            context.say(Level::Warning, message);
        }
    }

    pub fn report(self) -> ExitCode {
        for (message, hint) in &self.errors {
            output::say(Level::Error, message);
            if let Some(hint) = hint {
                output::say(Level::Hint, hint);
            }
        }
        ExitCode::from(self.code)
    }
}

impl<E: Explain> From<E> for Failure {
    fn from(error: E) -> Self {
        let parts = Some(error.parts()).filter(|parts| !parts.is_empty()).unwrap_or_else(|| vec![&error]);
        Self {
            errors: parts.iter().map(|part| (part.to_string(), hints::for_failure(part.code(), part.hint()))).collect(),
            code: 1,
        }
    }
}
