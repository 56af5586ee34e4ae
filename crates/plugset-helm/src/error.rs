//! What can go wrong only with a Helm plugin.

use plugset_manifest::{Explain, Platform, text};
use plugset_store::signature::SignatureError;
use plugset_sync::HostError;

use crate::manifest::NoForm;

#[derive(Debug, thiserror::Error)]
pub enum InstallError {
    #[error("it is a Wasm plugin, and has no plugin.wasm")]
    NoWasm,
    #[error(
        "its `usage` claims Helm's own `{0}` command, for which Helm 4 would drop other plugins"
    )]
    ClaimsBuiltIn(String),
    #[error(transparent)]
    HookFailed(plugset_run::Error),
    #[error(
        "its install hook gave other files than the lock has for {platform}: {}",
        text::list_some(changes, 5)
    )]
    HookChanged {
        platform: Platform,
        changes: Vec<String>,
    },
    #[error("its install hook ended well, and left it without its program `{0}`")]
    NoProgram(String),
    #[error("{file}: {cause}")]
    Provenance { file: String, cause: SignatureError },
    #[error("the files of this release are not all signed by one key")]
    MixedSigners,
    #[error("the locked version was signed by {before}, and this one is {}", now.as_ref().map_or("not signed".to_owned(), |key| format!("signed by {key}")))]
    SignerChanged { before: String, now: Option<String> },
}

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error("`{flag}` {problem}")]
    Flag { flag: String, problem: String },
    #[error("{plugin} has no command for {platform}")]
    NoCommand { plugin: String, platform: Platform },
    #[error("the {event} hook {ending}{}", quoted(output))]
    Hook {
        event: String,
        ending: String,
        output: String,
    },
    #[error("no Helm plugin downloads `{scheme}://` URLs")]
    NoGetter { scheme: String },
    #[error("{plugin} could not download {url}: it {ending}{}", quoted(output))]
    Getter {
        plugin: String,
        url: String,
        ending: String,
        output: String,
    },
    #[error("{0} is a downloader, and has no command")]
    OnlyGetter(String),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum PackError {
    #[error("there is no archive for Helm 4 to sign or push")]
    NothingForHelm4,
    #[error("Helm 4 takes a plugin's name from the repository, so this one must end in `/{0}`")]
    WrongRepository(String),
    #[error(transparent)]
    NoForm(NoForm),
}

fn quoted(output: &str) -> String {
    if output.trim().is_empty() {
        String::new()
    } else {
        format!(":\n{}", output.trim_end())
    }
}

impl Explain for InstallError {
    fn code(&self) -> &'static str {
        match self {
            Self::NoWasm => "no-wasm",
            Self::ClaimsBuiltIn(..) => "claims-built-in",
            Self::HookFailed(..) => "hook-failed",
            Self::HookChanged { .. } => "hook-changed",
            Self::NoProgram(..) => "no-program",
            Self::Provenance { .. } => "provenance",
            Self::MixedSigners => "mixed-signers",
            Self::SignerChanged { .. } => "signer-changed",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::HookFailed(cause @ plugset_run::Error::NoInterpreter(_)) => {
                let usual = "`hooks: false` on the entry skips its hooks";
                return cause.hint().map(|remedy| format!("{remedy}; {usual}"));
            }
            Self::HookFailed(_) => {
                "nothing was changed; `hooks: false` on the entry skips its hooks"
            }
            Self::HookChanged { .. } => {
                "install release assets with `github:`, or install from a bundle, or accept any result with `hooks: unpinned` on this entry"
            }
            Self::NoProgram(_) => {
                "nothing was changed or pinned; -v shows what the hook said, and a variable such as SKIP_BIN_INSTALL may be the cause"
            }
            Self::Provenance { cause, .. } => return cause.hint(),
            Self::SignerChanged { .. } => {
                "if the publisher confirms the change, run `plugset lock --accept-signer`"
            }
            _ => return None,
        };
        Some(hint.to_owned())
    }
}

impl HostError for InstallError {
    fn is_trouble_at_source(&self) -> bool {
        matches!(self, Self::NoWasm | Self::ClaimsBuiltIn(_))
    }
}

impl Explain for RunError {
    fn code(&self) -> &'static str {
        match self {
            Self::Flag { .. } => "bad-flag",
            Self::NoCommand { .. } => "no-command",
            Self::Hook { .. } => "hook-failed",
            Self::NoGetter { .. } => "no-downloader",
            Self::Getter { .. } => "downloader-failed",
            Self::OnlyGetter(..) => "only-downloader",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::NoCommand { .. } => {
                "plugin.yaml needs a `command`, or a `platformCommand` entry for this platform"
            }
            Self::Hook { .. } => "`hooks: false` on the plugin's entry leaves its hooks out",
            Self::NoGetter { .. } => {
                "install a downloader plugin that lists the scheme under `protocols`"
            }
            Self::OnlyGetter(_) => "`plugset get --help` shows how to fetch through it",
            _ => return None,
        };
        Some(hint.to_owned())
    }
}

impl From<RunError> for plugset_run::Error {
    fn from(error: RunError) -> Self {
        Self::Host(Box::new(error))
    }
}

impl Explain for PackError {
    fn code(&self) -> &'static str {
        match self {
            Self::NothingForHelm4 => "nothing-to-push",
            Self::WrongRepository(..) => "wrong-repository",
            Self::NoForm(..) => "needs-helm-4",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::NothingForHelm4 => {
                "--sign and --push are for Helm plugins, and not with `--helm 3`"
            }
            Self::NoForm(_) => "pass `--helm 4`",
            _ => return None,
        };
        Some(hint.to_owned())
    }
}

impl From<PackError> for plugset_lint::pack::Error {
    fn from(error: PackError) -> Self {
        Self::Host(Box::new(error))
    }
}
