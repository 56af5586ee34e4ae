//! What can go wrong in running a plugin.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use plugset_manifest::dirs::{DirsError, NoHome};
use plugset_manifest::listed::Listed;
use plugset_manifest::{Explain, Host, Listing, Platform};
use plugset_store::tree::TreeError;

use crate::limits;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Manifest(#[from] plugset_manifest::Error),
    #[error(transparent)]
    Tree(#[from] TreeError),
    #[error("interrupted")]
    Interrupted,
    #[error("cannot start `{program}`: {cause}")]
    Start { program: String, cause: io::Error },
    #[error("it needs `{0}`, which this machine lacks")]
    NoInterpreter(String),
    #[error("{} is not a build of plugset", .0.display())]
    NotPlugset(PathBuf),
    #[error("`{program}` did not finish in time, and was stopped")]
    Deadline { program: String },
    #[error("`{program}` tried to use the terminal, which it cannot have here")]
    WantsTerminal { program: String },
    #[error("`{0}` is not a URL: it has no scheme")]
    NoScheme(String),
    #[error("a Lua or Wasm plugin carries a copy of plugset, and there is none here for {0}")]
    ForeignPlatform(Platform),
    #[error("the launcher in {} was started with arguments that it does not know", .0.display())]
    Launch(PathBuf),
    #[error("{plugin} ran for longer than its time limit of {}, and was stopped", humantime::format_duration(*limit))]
    TimeLimit { plugin: String, limit: Duration },
    #[error("{plugin} needed more than its memory limit of {}, and was stopped", limits::show_size(*limit))]
    MemoryLimit { plugin: String, limit: usize },
    #[error("{variable} is not valid: {cause}")]
    Setting {
        variable: &'static str,
        cause: String,
    },
    /// The plugin's own error, or a fault in its code.
    #[error("{plugin}: {message}")]
    Plugin { plugin: String, message: String },
    #[error("{plugin}: main.lua has no global function `{function}`")]
    NoFunction { plugin: String, function: String },
    #[error("no {host} plugin called `{name}` is in {}", dir.display())]
    NotInstalled {
        host: Host,
        name: String,
        dir: PathBuf,
        suggestion: Option<String>,
    },
    #[error(transparent)]
    NoHome(#[from] NoHome),
    #[error("{0} plugins run only inside {0}")]
    OnlyInside(&'static str),
    #[error("{0} has no Lua plugins")]
    NoLua(&'static str),
    #[error("only a Lua plugin's directory can serve kubectl or Restish")]
    NotLua,
    #[error("{0}")]
    Host(Box<dyn Explain + Send + Sync>),
}

impl From<DirsError> for Error {
    fn from(error: DirsError) -> Self {
        Self::Host(Box::new(error))
    }
}

impl Explain for Error {
    fn code(&self) -> &'static str {
        match self {
            Self::Io(error) => error.code(),
            Self::Manifest(error) => error.code(),
            Self::Tree(..) => "bad-path",
            Self::Interrupted => "interrupted",
            Self::Start { .. } | Self::NoInterpreter(_) => "cannot-start",
            Self::Deadline { .. } => "too-slow",
            Self::WantsTerminal { .. } => "wants-terminal",
            Self::NoScheme(..) => "no-scheme",
            Self::ForeignPlatform(..) | Self::NotPlugset(_) => "foreign-platform",
            Self::Launch(..) => "bad-launch",
            Self::TimeLimit { .. } => "time-limit",
            Self::MemoryLimit { .. } => "memory-limit",
            Self::Setting { .. } => "bad-setting",
            Self::Plugin { .. } => "plugin-failed",
            Self::NoFunction { .. } => "no-function",
            Self::NotInstalled { .. } => "not-installed",
            Self::NoHome(error) => error.code(),
            Self::OnlyInside(_) => "usage",
            Self::NoLua(..) => "usage",
            Self::NotLua => "usage",
            Self::Host(error) => error.code(),
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Manifest(error) => return error.hint(),
            Self::Host(error) => return error.hint(),
            Self::NoHome(error) => return error.hint(),
            Self::Start { cause, .. } => match cause.kind() {
                io::ErrorKind::NotFound => {
                    "check that the file exists, and the interpreter on its `#!` line too"
                }
                io::ErrorKind::PermissionDenied => {
                    "check that it is a file with the execute bit (`chmod +x`)"
                }
                _ => return None,
            },
            Self::WantsTerminal { .. } => {
                "give it what it asks for some other way, such as a variable or an agent"
            }
            Self::NoScheme(_) => "write it like s3://bucket/file",
            Self::NoInterpreter(name) if matches!(&**name, "sh" | "bash") => {
                "install Git for Windows, which has it; a Helm plugin that is added by name needs no hook"
            }
            Self::NoInterpreter(_) => "install it, and put it on PATH",
            Self::ForeignPlatform(_) | Self::NotPlugset(_) => {
                "unpack plugset's release for that platform, and name its program with --runtime"
            }
            Self::Launch(_) => {
                "start the plugin through its host or `plugset run`; `plugset sync` repairs it"
            }
            Self::TimeLimit { .. } => {
                "--max-time or PLUGSET_MAX_TIME sets it; so does `timeout` in a Wasm manifest"
            }
            Self::MemoryLimit { .. } => {
                "--max-memory or PLUGSET_MAX_MEMORY sets it; so does `maxPages` in a Wasm manifest"
            }
            Self::NoFunction { function, .. } => {
                return Some(format!(
                    "define it as `function {function}(...)`, without `local`"
                ));
            }
            Self::NotInstalled {
                host,
                name,
                suggestion,
                ..
            } => {
                let spec = plugset_manifest::text::shell_word(&format!("{host}:{name}"));
                return Some(match (suggestion, host.facts().listing()) {
                    (Some(suggestion), _) => suggestion.clone(),
                    (None, Listing::Indexes) => format!("install it with `plugset add {spec}`"),
                    (None, Listing::Names) if Listed::find_built_in(*host, name).is_some() => {
                        format!("install it with `plugset add {spec}`")
                    }
                    (None, _) => "`plugset list --all` shows what is installed".to_owned(),
                });
            }
            _ => return None,
        };
        Some(hint.to_owned())
    }
}
