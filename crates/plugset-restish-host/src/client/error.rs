//! What goes wrong in the Restish host.

use std::io;
use std::process::ExitStatus;
use std::time::Duration;

use plugset_manifest::Explain;
use plugset_restish::Problem;
use plugset_run::process::ending;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// `stage` is a hook's name, `manifest` or `command list`. `stderr` has had secrets taken out.
    #[error("Restish plugin {plugin} ({stage}) {fault}{}", if stderr.is_empty() { String::new() } else { format!("\n{stderr}") })]
    Plugin {
        plugin: String,
        stage: &'static str,
        fault: Fault,
        stderr: String,
    },
    #[error(transparent)]
    Document(#[from] plugset_manifest::Error),
    #[error("{url}: {cause}")]
    Request {
        url: String,
        cause: String,
        hint: Option<String>,
    },
    /// What was asked for does not exist or cannot be done.
    #[error("{message}")]
    Refused {
        code: &'static str,
        message: String,
        hint: Option<String>,
    },
    #[error(transparent)]
    Store(#[from] plugset_store::Error),
    #[error(transparent)]
    Run(#[from] plugset_run::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// What a plugin did wrong.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    #[error("could not be started: {0}")]
    Start(io::Error),
    #[error("did not finish within {}", humantime::format_duration(*.0))]
    Timeout(Duration),
    #[error("{}", ending(*.0))]
    Exit(ExitStatus),
    #[error("{} before it sent `done`", ending(*.0))]
    NoDone(ExitStatus),
    #[error("sent more than {} MiB", .0 >> 20)]
    Flood(u64),
    #[error("keeps sending requests without reading the replies")]
    Deaf,
    #[error("tried to use the terminal, which only the host may do")]
    WantsTerminal,
    #[error("sent no reply")]
    Silent,
    #[error("sent something that cannot be used: {0}")]
    Garbage(String),
    #[error("is not valid: {}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("; "))]
    Invalid(Vec<Problem>),
    #[error("reported an error: {0}")]
    Reported(String),
    #[error("was interrupted")]
    Interrupted,
}

impl From<plugset_restish::Error> for Fault {
    fn from(error: plugset_restish::Error) -> Self {
        match error {
            plugset_restish::Error::TooLarge(limit) => Self::Flood(limit),
            plugset_restish::Error::Closed => Self::Garbage("not CBOR, or cut short".to_owned()),
            other => Self::Garbage(other.to_string()),
        }
    }
}

impl Error {
    /// Whether all that happened is that the reader of our output went away.
    pub fn is_closed_pipe(&self) -> bool {
        matches!(self, Self::Io(error) if error.kind() == io::ErrorKind::BrokenPipe)
    }

    pub(super) fn refused(
        code: &'static str,
        message: impl Into<String>,
        hint: impl Into<Option<String>>,
    ) -> Self {
        Self::Refused {
            code,
            message: message.into(),
            hint: hint.into(),
        }
    }
}

impl Explain for Error {
    fn code(&self) -> &'static str {
        match self {
            Self::Plugin { .. } => "plugin-failed",
            Self::Document(error) => error.code(),
            Self::Request { .. } => "request-failed",
            Self::Refused { code, .. } => code,
            Self::Store(error) => error.code(),
            Self::Run(error) => error.code(),
            Self::Io(error) => error.code(),
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Document(error) => return error.hint(),
            Self::Store(error) => return error.hint(),
            Self::Run(error) => return error.hint(),
            Self::Request { hint, .. } | Self::Refused { hint, .. } => return hint.clone(),
            Self::Io(_)
            | Self::Plugin {
                fault: Fault::Interrupted,
                ..
            } => return None,
            Self::Plugin {
                fault: Fault::Start(_),
                ..
            } => "check that it is an executable built for this platform",
            Self::Plugin {
                fault: Fault::WantsTerminal,
                ..
            } => "a command asks the user with a `prompt` message",
            Self::Plugin {
                stage: "manifest" | "command list",
                ..
            } => "check that it is a plugin for Restish 2; linting the file with --exec says more",
            Self::Plugin {
                fault: Fault::Timeout(_),
                stage: "auth" | "request-middleware" | "response-middleware",
                ..
            } => "a plugin that needs longer says so in `hook_timeouts` in its manifest",
            Self::Plugin { .. } => "PLUGSET_TRACE=1 shows each message to and from the plugin",
        };
        Some(hint.to_owned())
    }
}
