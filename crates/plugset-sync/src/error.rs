//! What can go wrong between a set and the hosts.

use std::path::PathBuf;

use plugset_manifest::set::Entry;
use plugset_manifest::{Explain, Platform, dirs, helm, text};
use plugset_store::moves::MoveError;
use plugset_store::signature::SignatureError;
use plugset_store::tree::TreeError;

const VERSIONS_SHOWN: usize = 8;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{label}: {cause}")]
    Plugin { label: String, spec: Option<String>, cause: Box<Error> },
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("; "))]
    Several(Vec<Error>),

    #[error(transparent)]
    Store(#[from] plugset_store::Error),
    #[error(transparent)]
    Document(#[from] plugset_manifest::Error),
    #[error(transparent)]
    NoHome(#[from] dirs::NoHome),
    #[error(transparent)]
    NoForm(#[from] helm::NoForm),
    #[error(transparent)]
    Moves(#[from] MoveError),
    #[error(transparent)]
    Run(#[from] plugset_run::Error),
    #[error(transparent)]
    Restish(#[from] plugset_run::restish::Error),

    #[error("{place} has no plugin of this name")]
    NotFound { place: String, suggestion: Option<String> },
    #[error("no version matches `{wanted}`; {}", if known.is_empty() { "there is none".to_owned() } else { format!("there are {}", text::list_some(known, VERSIONS_SHOWN)) })]
    NoVersion { wanted: String, known: Vec<String> },
    #[error("no version{} supports Grafana {grafana}", wanted.as_ref().map(|wanted| format!(" that matches `{wanted}`")).unwrap_or_default())]
    Incompatible { wanted: Option<String>, grafana: String },
    #[error("there is no build for {platform}{}", if offered.is_empty() { String::new() } else { format!("; there are builds for {}", text::list_some(offered, 8)) })]
    NoBuild { platform: Platform, offered: Vec<String> },
    #[error("it has left the index `{index}`, where its last version was {last}")]
    Delisted { index: String, last: String },
    #[error("the set's index `{name}` is another than {url}")]
    OtherIndex { name: String, url: String },
    #[error("`{name}` would come from the default index, while this Krew root has it only in the index `{index}`")]
    Lookalike { name: String, index: String },
    #[error("it is built into Grafana, and cannot be installed")]
    BuiltIn,
    #[error("{url} did not answer with {expected}")]
    BadReply { url: String, expected: &'static str },
    /// The files, or the entry, cannot be made a plugin of this host.
    #[error("{reason}")]
    Unusable { reason: String, hint: Option<&'static str> },
    #[error("{first} and {second} both install a plugin called `{name}`")]
    Duplicate { name: String, first: String, second: String },
    #[error("{} holds the plugin `{holder}`, which is not this one", path.display())]
    Occupied { path: PathBuf, holder: String },
    #[error("it is not installed")]
    NotInstalled { suggestion: Option<String> },
    #[error("the set has no plugin `{name}`")]
    NotInSet { name: String, suggestion: Option<String> },
    #[error("`{name}` could be {}", options.join(" or "))]
    Ambiguous { name: String, options: Vec<String> },

    #[error("{} does not exist, and --locked needs it", .0.display())]
    NoLock(PathBuf),
    #[error("{} is stale: {}", path.display(), text::list_some(reasons, 5))]
    Stale { path: PathBuf, reasons: Vec<String> },

    #[error("{cause}")]
    Hook { cause: plugset_run::Error },
    #[error("its install hook gave other files than the lock has for {platform}: {}", text::list_some(changes, 5))]
    HookChanged { platform: Platform, changes: Vec<String> },
    #[error("its install hook has to run on {0}, and no result from there is at hand")]
    NoHookResult(Platform),

    #[error("{file}: {cause}")]
    Provenance { file: String, cause: SignatureError },
    #[error("Grafana would not load it, because its signature is {0}")]
    GrafanaSignature(String),
    #[error("a signature is required, and {0}")]
    Unsigned(&'static str),
    #[error("the locked version was signed by {before}, and this one is {}", now.as_ref().map_or("not signed".to_owned(), |key| format!("signed by {key}")))]
    SignerChanged { before: String, now: Option<String> },

    #[error("{} is {what} of format {found}, and this plugset reads up to {newest}", path.display())]
    NewerFormat { path: PathBuf, what: &'static str, found: u64, newest: u64 },
    #[error("{origin} cannot be used as a bundle: {reason}")]
    BadBundle { origin: String, reason: String },
    #[error("there is no change to roll back")]
    NothingToRollBack,
    #[error("the last change was made with another set, {}", .0.display())]
    OtherSet(PathBuf),
    #[error("{} is damaged, or names paths that are no plugin's, so nothing is rolled back", .0.display())]
    DamagedRollback(PathBuf),
    #[error("the kept copy of {version} is damaged: {}", text::list_some(problems, 3))]
    DamagedCopy { version: String, problems: Vec<String> },
    #[error("nothing is rolled back, because since the last change{}, {}", command.as_ref().map(|command| format!(" (`{command}`)")).unwrap_or_default(), text::list_some(surprises, 5))]
    ChangedSince { command: Option<String>, surprises: Vec<String> },
    #[error("{} is empty or has no `plugins` list, and going on would drop the plugins that it had", .0.display())]
    EmptySet(PathBuf),
    #[error("acting for {platform} with no root would take {} from this machine", text::list_some(lost, 5))]
    OtherPlatform { platform: Platform, lost: Vec<String> },
    #[error("{} is reached through a link and is not a plugin, so it is not replaced", .0.display())]
    BehindLink(PathBuf),
    #[error("{} is a link that came with the checkout, and it leads outside it", .0.display())]
    CommittedLink(PathBuf),
    #[error("{} is a link, and a set's root keeps its state inside itself", link.display())]
    LinkedState { link: PathBuf, root: PathBuf },
    #[error("{origin} asks for the root {root}, which is outside the current directory")]
    BundleRoot { origin: String, root: String },
    #[error("it needs a Helm downloader, which this command does not start, so it is left unchecked")]
    NotStarted,
    #[error("the change could not be undone: {0}")]
    Undo(Box<Error>),
}

impl Error {
    pub(crate) fn unusable(reason: impl Into<String>) -> Self {
        Self::Unusable { reason: reason.into(), hint: None }
    }

    pub(crate) fn unusable_but(reason: impl Into<String>, hint: &'static str) -> Self {
        Self::Unusable { reason: reason.into(), hint: Some(hint) }
    }

    /// Says which plugin the error is about.
    #[must_use]
    pub fn about(self, label: impl Into<String>) -> Self {
        match self {
            Self::Plugin { .. } | Self::Several(_) | Self::Store(plugset_store::Error::Interrupted) => self,
            cause => Self::Plugin { label: label.into(), spec: None, cause: Box::new(cause) },
        }
    }

    /// Like [`Self::about`], and a hint may then name the entry as it would be typed.
    #[must_use]
    pub(crate) fn about_entry(self, entry: &Entry) -> Self {
        match self {
            Self::NoVersion { .. } => {
                let spec = format!("{}:{}", entry.host, entry.target());
                Self::Plugin { label: entry.label(), spec: Some(spec), cause: Box::new(self) }
            }
            other => other.about(entry.label()),
        }
    }

    /// Every value, or every error.
    pub(crate) fn gather<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
        let (mut values, mut errors) = (Vec::new(), Vec::new());
        for result in results {
            match result {
                Ok(value) => values.push(value),
                Err(Self::Several(more)) => errors.extend(more),
                Err(error) => errors.push(error),
            }
        }
        plugset_store::interrupt::check()?;
        if errors.is_empty() { Ok(values) } else { Err(Self::Several(errors)) }
    }

    /// Whether the source is down, or has nothing usable now. A doubt about what it serves is no such trouble.
    pub(crate) fn is_trouble_at_source(&self) -> bool {
        use plugset_store::Error::{Archive, Git, Http, Io, Oci, Offline};
        match self {
            Self::Plugin { cause, .. } => cause.is_trouble_at_source(),
            Self::Store(Io(error)) => error.kind() == std::io::ErrorKind::NotFound,
            Self::Store(error) => matches!(error, Archive { .. } | Git(_) | Http(_) | Oci(_) | Offline(_)),
            Self::Run(error) => !matches!(error, plugset_run::Error::Interrupted),
            Self::NotFound { .. }
            | Self::Delisted { .. }
            | Self::NoVersion { .. }
            | Self::Incompatible { .. }
            | Self::NoBuild { .. }
            | Self::BuiltIn
            | Self::BadReply { .. }
            | Self::Document(_)
            | Self::NotStarted
            | Self::Unusable { .. } => true,
            _ => false,
        }
    }

    /// Whether the source answered, and said that it does not have the plugin.
    pub(crate) fn is_delisting(&self) -> bool {
        match self {
            Self::Plugin { cause, .. } => cause.is_delisting(),
            _ => matches!(self, Self::NotFound { .. } | Self::Delisted { .. } | Self::BuiltIn),
        }
    }

    fn lists_only_some_versions(&self) -> bool {
        matches!(self, Self::NoVersion { known, .. } if known.len() > VERSIONS_SHOWN)
    }

    /// The status of the HTTP reply that this error is about.
    pub(crate) fn http_status(&self) -> Option<u16> {
        match self {
            Self::Store(plugset_store::Error::Http(plugset_store::http::HttpError::Status { status, .. })) => {
                Some(*status)
            }
            _ => None,
        }
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Store(error.into())
    }
}

impl From<TreeError> for Error {
    fn from(error: TreeError) -> Self {
        Self::Store(error.into())
    }
}

impl Explain for Error {
    fn code(&self) -> &'static str {
        match self {
            Self::Plugin { cause, .. } => cause.code(),
            Self::NoForm(error) => error.code(),
            Self::NotFound { suggestion: None, .. } => "not-found",
            Self::NotInstalled { suggestion: None } => "not-installed",
            Self::NoVersion { .. } => "no-version",
            Self::NoBuild { .. } => "no-build",
            Self::BuiltIn => "built-in",
            Self::Unusable { .. } => "unusable",
            Self::Duplicate { .. } => "duplicate",
            Self::Hook { .. } => "hook-failed",
            Self::NoHookResult(_) => "no-hook-result",
            Self::Unsigned(_) => "unsigned",
            Self::SignerChanged { .. } => "signer-changed",
            _ => "failed",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Plugin { spec: Some(spec), cause, .. } if cause.lists_only_some_versions() => {
                let spec = text::shell_word(spec);
                return Some(format!("ask for another version; `plugset info {spec} --versions` lists them all"));
            }
            Self::Plugin { cause, .. } => return cause.hint(),
            Self::Store(error) => return error.hint(),
            Self::Document(error) => return error.hint(),
            Self::NoHome(error) => return error.hint(),
            Self::NoForm(error) => return error.hint(),
            Self::Moves(error) => return error.hint(),
            Self::Run(error) => return error.hint(),
            Self::Restish(error) => return error.hint(),
            Self::Provenance { cause, .. } => return cause.hint(),
            Self::NotFound { suggestion: Some(suggestion), .. }
            | Self::NotInstalled { suggestion: Some(suggestion) }
            | Self::NotInSet { suggestion: Some(suggestion), .. } => suggestion,
            Self::NotFound { .. } => "look for it with `plugset search`",
            Self::NotInstalled { .. } => "`plugset list --all` shows what is installed",
            Self::NotInSet { .. } => "`plugset list` shows the names",
            Self::Ambiguous { .. } => "say which, as HOST:NAME",
            Self::NoVersion { .. } => "ask for a version that there is",
            Self::Incompatible { .. } => "change the entry's version, or `grafana:` in the set",
            Self::NoBuild { .. } => "limit the entry with `platforms:`, or choose another version",
            Self::OtherIndex { .. } => "give one of the two indexes another name",
            Self::Lookalike { name, index } => {
                return Some(format!(
                    "name `{index}` under `indexes` in the set and write kubectl:{index}/{name}, or name `default` there"
                ));
            }
            Self::BuiltIn => "remove it from the set",
            Self::BadReply { .. } => "check the URL; a login page in its place means that credentials are needed",
            Self::Unusable { hint, .. } => (*hint)?,
            Self::Duplicate { .. } => "keep one of the two entries",
            Self::Occupied { .. } => "move or uninstall that plugin first",
            Self::NoLock(_) | Self::Stale { .. } => "run `plugset lock`, and commit the lock",
            Self::Hook { .. } => "nothing was changed; `hooks: false` on the entry skips its hooks",
            Self::HookChanged { .. } => {
                "install release assets with `github:`, or install from a bundle, or accept any result with `hooks: unpinned` on this entry"
            }
            Self::NoHookResult(_) => {
                "bundle on that platform, use `github:` release assets, or put `hooks: false` on the entry"
            }
            Self::GrafanaSignature(_) => "get the plugin from its publisher again",
            Self::Unsigned(_) => "use a signed release, or put `signed: false` on the entry",
            Self::SignerChanged { .. } => "if the publisher confirms the change, run `plugset lock --accept-signer`",
            Self::NewerFormat { .. } => "it was written by a newer plugset: upgrade plugset",
            Self::BadBundle { .. } => "copy it again, or make a new bundle where its set is",
            Self::OtherSet(set) => {
                return Some(format!("`plugset rollback -f {}` undoes it", text::shell_word(&set.to_string_lossy())));
            }
            Self::DamagedRollback(_) | Self::DamagedCopy { .. } => {
                "pin the earlier version in the set, and run `plugset sync`"
            }
            Self::ChangedSince { .. } => {
                "`plugset rollback --force` goes back all the same, and leaves a changed set or lock as it is"
            }
            Self::EmptySet(_) => "restore the file; to remove every plugin, write `plugins: []` in it",
            Self::OtherPlatform { .. } => "add --root with a directory of its own for that platform",
            Self::BehindLink(_) => "move it away, or remove the link",
            Self::CommittedLink(_) => "remove the link, or take it out of git if it is your own",
            Self::LinkedState { root, .. } => {
                let root = text::shell_word(&root.to_string_lossy());
                return Some(format!("remove the link; if you made it yourself, add --root {root}"));
            }
            Self::BundleRoot { root, .. } => {
                let root = text::shell_word(&dirs::expand_home(root).to_string_lossy());
                return Some(format!("if that is where you want it, add --root {root}"));
            }
            Self::NotStarted => "if you trust this checkout, run `plugset lock`",
            Self::Undo(_) => "fix that and run plugset again: it will finish undoing",
            Self::Several(_) | Self::NothingToRollBack | Self::Delisted { .. } => return None,
        };
        Some(hint.to_owned())
    }

    fn parts(&self) -> Vec<&dyn Explain> {
        match self {
            Self::Several(errors) => errors.iter().map(|error| error as &dyn Explain).collect(),
            _ => Vec::new(),
        }
    }
}
