//! How a command ends when it does not succeed.

use std::process::ExitCode;

use plugset_manifest::Explain;
use plugset_manifest::set::hide_logins;

use crate::cli::Format;
use crate::context::Context;
use crate::hints;
use crate::output::{self, Level};

/// What a command gives back: its exit code, or a failure to report.
pub type Outcome = Result<ExitCode, Failure>;

/// The code of a command line that makes no sense.
const USAGE: &str = "usage";

#[derive(Debug)]
struct Cause {
    code: &'static str,
    message: String,
    hint: Option<String>,
    plugin: Option<String>,
}

#[derive(Debug)]
pub struct Failure {
    errors: Vec<Cause>,
    exit_code: u8,
}

impl Failure {
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self::of(vec![Cause {
            code,
            message: message.into(),
            hint: None,
            plugin: None,
        }])
    }

    fn of(errors: Vec<Cause>) -> Self {
        let is_usage = errors.iter().all(|cause| cause.code == USAGE);
        Self {
            errors,
            exit_code: if is_usage { 2 } else { 1 },
        }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(USAGE, message)
    }

    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<Option<String>>) -> Self {
        if let Some(cause) = self.errors.last_mut() {
            cause.hint = hint.into();
        }
        self
    }

    /// Tells of a failure that the command goes on after.
    pub fn warn(self, context: &Context) {
        for cause in &self.errors {
            context.say(Level::Warning, &cause.message);
        }
    }

    pub fn report(self) -> ExitCode {
        self.report_as(Format::Text)
    }

    /// Prints the errors on stderr. With JSON they also go to stdout, unless the command has put its own there.
    pub fn report_as(self, format: Format) -> ExitCode {
        for Cause { message, hint, .. } in &self.errors {
            output::say(Level::Error, message);
            if let Some(hint) = hint {
                output::say(Level::Hint, hint);
            }
        }
        if format == Format::Json && !output::has_printed() {
            self.print_json();
        }
        ExitCode::from(self.exit_code)
    }

    pub fn print_json(&self) {
        // The errors have been shown, and the exit code says that there were some.
        let _ = output::print_json(&serde_json::json!({ "errors": self.errors_as_json() }));
    }

    pub fn errors_as_json(&self) -> serde_json::Value {
        let shown = |text: &String| hide_logins(&hints::with_flags(text)).to_string();
        let json = |cause: &Cause| {
            serde_json::json!({
                "code": cause.code,
                "message": shown(&cause.message),
                "hint": cause.hint.as_ref().map(shown),
                "plugin": cause.plugin.as_ref().map(shown),
            })
        };
        self.errors.iter().map(json).collect()
    }

    /// Gives each error about something that was not understood or found the hint that `advise` has for its code and
    /// message.
    #[must_use]
    pub fn with_hints(mut self, advise: impl Fn(&str, &str) -> Option<String>) -> Self {
        let codes = ["bad-spec", "bad-document", "no-path", "not-found"];
        for cause in self
            .errors
            .iter_mut()
            .filter(|cause| codes.contains(&cause.code))
        {
            // A document's own advice is about a word in it, and not about how the plugin was named.
            let is_about_document = cause.code == "bad-document"
                && cause
                    .hint
                    .as_ref()
                    .is_some_and(|hint| hint.starts_with("did you mean"));
            if !is_about_document {
                cause.hint = advise(cause.code, &cause.message).or(cause.hint.take());
            }
        }
        self
    }
}

impl<E: Explain> From<E> for Failure {
    fn from(error: E) -> Self {
        let parts = Some(error.parts())
            .filter(|parts| !parts.is_empty())
            .unwrap_or_else(|| vec![&error]);
        let cause = |part: &dyn Explain| Cause {
            code: part.code(),
            message: part.to_string(),
            hint: hints::for_failure(part.code(), part.hint()),
            plugin: part.plugin().map(str::to_owned),
        };
        Self::of(parts.into_iter().map(cause).collect())
    }
}
