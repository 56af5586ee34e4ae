//! What can go wrong between a set and the hosts.

mod explain;

use std::path::PathBuf;

use plugset_manifest::set::Entry;
use plugset_manifest::{Explain, Host, Platform, dirs, text};
use plugset_store::names::NameFault;
use plugset_store::tree::TreeError;

const VERSIONS_SHOWN: usize = 8;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A cause of failure that only one host knows.
pub trait HostError: Explain + Send + Sync + 'static {
    /// Whether the source has nothing usable now, so that an upgrade may keep the version that it has.
    fn is_trouble_at_source(&self) -> bool;
}

impl<E: HostError> From<E> for Error {
    fn from(error: E) -> Self {
        Self::Host(Box::new(error))
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{label}: {cause}")]
    Plugin {
        label: String,
        spec: Option<String>,
        cause: Box<Error>,
    },
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("; "))]
    Several(Vec<Error>),

    #[error(transparent)]
    Store(#[from] plugset_store::Error),
    #[error(transparent)]
    Document(#[from] plugset_manifest::Error),
    #[error(transparent)]
    NoHome(#[from] dirs::NoHome),

    #[error(transparent)]
    Run(#[from] plugset_run::Error),
    #[error("{0}")]
    Host(Box<dyn HostError>),

    #[error("{place} has no plugin of this name")]
    NotFound {
        place: String,
        suggestion: Option<String>,
    },
    #[error("no version matches `{wanted}`; {}", if known.is_empty() { "there is none".to_owned() } else { format!("there are {}", text::list_some(known, VERSIONS_SHOWN)) })]
    NoVersion { wanted: String, known: Vec<String> },
    #[error("there is no build for {platform}{}", if offered.is_empty() { String::new() } else { format!("; there are builds for {}", text::list_some(offered, 8)) })]
    NoBuild {
        platform: Platform,
        offered: Vec<String>,
    },
    #[error("every version that fits is younger than the set's `min-age` of {min_age}")]
    TooYoung { min_age: String, newest: String },
    #[error("it has left the index `{index}`, where its last version was {last}")]
    Delisted { index: String, last: String },
    #[error("the set's index `{name}` is another than {url}")]
    OtherIndex { name: String, url: String },
    #[error("{url} did not answer with {expected}")]
    BadReply { url: String, expected: &'static str },
    #[error("{first} and {second} both install a plugin called `{name}`")]
    Duplicate {
        name: String,
        first: String,
        second: String,
    },
    #[error("{} holds the plugin `{holder}`, which is not this one", path.display())]
    Occupied { path: PathBuf, holder: String },
    #[error("{}", show_faults(.0))]
    UnfitNames(Vec<NameFault>),
    #[error("it cannot be installed beside {holder}: {fault}")]
    AlikePlugins { fault: NameFault, holder: String },
    #[error("it is not installed")]
    NotInstalled { suggestion: Option<String> },
    #[error("the set has no plugin `{name}`")]
    NotInSet {
        name: String,
        suggestion: Option<String>,
    },
    #[error("`{name}` could be {}", options.join(" or "))]
    Ambiguous { name: String, options: Vec<String> },

    #[error("{} does not exist, and --locked needs it", .0.display())]
    NoLock(PathBuf),
    #[error("{} is stale: {}", path.display(), text::list_some(reasons, 5))]
    Stale { path: PathBuf, reasons: Vec<String> },

    #[error("its install hook has to run on {0}, and no result from there is at hand")]
    NoHookResult(Platform),

    #[error("a signature is required, and {0}")]
    Unsigned(&'static str),

    #[error("{} is {what} of format {found}, and this plugset reads up to {newest}", path.display())]
    NewerFormat {
        path: PathBuf,
        what: &'static str,
        found: u64,
        newest: u64,
    },
    #[error("{origin} cannot be used as a bundle: {reason}")]
    BadBundle { origin: String, reason: String },
    #[error("there is no change to roll back")]
    NothingToRollBack,
    #[error("the last change was made with another set, {}", .0.display())]
    OtherSet(PathBuf),
    #[error("{} is damaged, or names paths that are no plugin's, so nothing is rolled back", .0.display())]
    DamagedRollback(PathBuf),
    #[error(
        "the kept copy of {version} is damaged: {}",
        text::list_some(problems, 3)
    )]
    DamagedCopy {
        version: String,
        problems: Vec<String>,
    },
    #[error("nothing is rolled back, because since the last change{}, {}", command.as_ref().map(|command| format!(" (`{command}`)")).unwrap_or_default(), text::list_some(surprises, 5))]
    ChangedSince {
        command: Option<String>,
        surprises: Vec<String>,
    },
    #[error("{} is empty or has no `plugins` list, and going on would drop the plugins that it had", .0.display())]
    EmptySet(PathBuf),
    #[error(
        "acting for {platform} with no root would take {} from this machine",
        text::list_some(lost, 5)
    )]
    OtherPlatform {
        platform: Platform,
        lost: Vec<String>,
    },
    #[error("{} is reached through a link and is not a plugin, so it is not replaced", .0.display())]
    BehindLink(PathBuf),
    #[error("{} is a link that came with the checkout, and it leads outside it", .0.display())]
    CommittedLink(PathBuf),
    #[error("{} is a link, and a set's root keeps its state inside itself", link.display())]
    LinkedState { link: PathBuf, root: PathBuf },
    #[error("{origin} asks for the root {root}, which is outside the current directory")]
    BundleRoot { origin: String, root: String },
    #[error(
        "it needs a Helm downloader, which this command does not start, so it is left unchecked"
    )]
    NotStarted,
    #[error("it is built into {0}, and cannot be installed")]
    BuiltIn(&'static str),
    #[error("{0} has no index to search")]
    NoListing(Host),
    #[error("{} does not exist", .0.display())]
    NoPath(PathBuf),
    #[error("{0} names no local file")]
    NoLocalFile(String),
    #[error("{} is neither a file nor a directory", .0.display())]
    NotAFile(PathBuf),
    #[error("no host's plugins can download {0}")]
    UnknownScheme(String),
    #[error("{0} has no release tag and no default branch")]
    EmptyRepository(String),
    #[error("the submodule `{0}` has an unusable URL")]
    BadSubmodule(String),
    #[error("the submodule `{0}` lies below too many others")]
    DeepSubmodule(String),
    #[error("its files in Git LFS cannot be fetched: {0}")]
    LargeFiles(Box<plugset_store::Error>),
    #[error("its download has no manifest, and its repository cannot give one: {0}")]
    NoRepository(Box<Error>),
    #[error("there is no index `{0}`")]
    UnknownIndex(String),
    #[error("the lock has no digest for what its install hook gives on {0}")]
    HookUnpinned(Platform),
    #[error("{0} has no release")]
    NoRelease(String),
    #[error(
        "release {tag} of {repository} has no file for this plugin among [{}]",
        text::list_some(names, 8)
    )]
    NoReleaseFile {
        repository: String,
        tag: String,
        names: Vec<String>,
    },
    #[error(
        "release {tag} has files for several plugins: {}",
        text::list_some(names, 8)
    )]
    SeveralInRelease { tag: String, names: Vec<String> },
    #[error("the release lists {0}, and it cannot be downloaded")]
    ChecksumsGone(String),
    #[error("{0} is not a Helm plugin; it may be a chart or an image")]
    NotAPlugin(String),
    #[error("`sha256` pins a file, and this source is a directory or repository")]
    ChecksumOfTree,
    #[error("`{0}` is not a usable plugin name")]
    BadName(String),
    #[error("it has no plugin.yaml")]
    NoPluginYaml,
    #[error("it holds several plugins, in {}", text::list_some(.0, 5))]
    SeveralPlugins(Vec<String>),
    /// The verdict on a plugin, where only one without objections will do.
    #[error("{0}")]
    WillNotRun(String),
    #[error("its install hook has to run at the plugin's final path")]
    HookNeedsFinalPath,
    #[error("{} is laid out in a way that cannot be edited safely", .0.display())]
    CannotEdit(PathBuf),
    #[error("the records in {} are damaged", .0.display())]
    DamagedRecords(PathBuf),
    #[error("{origin} was made for {made_for}, not {platform}")]
    BundlePlatform {
        origin: String,
        made_for: String,
        platform: Platform,
    },
    #[error("a bundle cannot be written to {0}")]
    BundlePlace(String),
    #[error("the change could not be undone: {0}")]
    Undo(Box<Error>),
}

fn show_faults(faults: &[NameFault]) -> String {
    const SHOWN: usize = 3;
    let mut said: Vec<_> = faults.iter().take(SHOWN).map(ToString::to_string).collect();
    if faults.len() > SHOWN {
        said.push(format!(
            "{} more names cannot be used",
            faults.len() - SHOWN
        ));
    }
    said.join("; ")
}

impl Error {
    /// Says which plugin the error is about.
    #[must_use]
    pub fn about(self, label: impl Into<String>) -> Self {
        match self {
            Self::Plugin { .. }
            | Self::Several(_)
            | Self::Store(plugset_store::Error::Interrupted) => self,
            cause => Self::Plugin {
                label: label.into(),
                spec: None,
                cause: Box::new(cause),
            },
        }
    }

    /// Like [`Self::about`], and a hint may then name the entry as it would be typed.
    #[must_use]
    pub(crate) fn about_entry(self, entry: &Entry) -> Self {
        match self {
            Self::NoVersion { .. } => {
                let spec = format!("{}:{}", entry.host, entry.target());
                Self::Plugin {
                    label: entry.label(),
                    spec: Some(spec),
                    cause: Box::new(self),
                }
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
        if errors.is_empty() {
            Ok(values)
        } else {
            Err(Self::Several(errors))
        }
    }

    /// Whether the source is down, or has nothing usable now. A doubt about what it serves is no such trouble.
    pub(crate) fn is_trouble_at_source(&self) -> bool {
        use plugset_store::Error::{Archive, Git, Http, Io, Oci, Offline};
        match self {
            Self::Plugin { cause, .. } => cause.is_trouble_at_source(),
            Self::NoRepository(cause) => cause.is_trouble_at_source(),
            Self::Store(Io(error)) => error.kind() == std::io::ErrorKind::NotFound,
            Self::Store(error) => matches!(
                error,
                Archive { .. } | Git(_) | Http(_) | Oci(_) | Offline(_)
            ),
            Self::Run(error) => !matches!(error, plugset_run::Error::Interrupted),
            Self::NotFound { .. }
            | Self::Delisted { .. }
            | Self::NoVersion { .. }
            | Self::NoBuild { .. }
            | Self::TooYoung { .. }
            | Self::BuiltIn(_)
            | Self::BadReply { .. }
            | Self::Document(_)
            | Self::NotStarted
            | Self::NoPath(_)
            | Self::NoLocalFile(_)
            | Self::NotAFile(_)
            | Self::EmptyRepository(_)
            | Self::BadSubmodule(_)
            | Self::DeepSubmodule(_)
            | Self::LargeFiles(_)
            | Self::NoRelease(_)
            | Self::NoReleaseFile { .. }
            | Self::SeveralInRelease { .. }
            | Self::ChecksumsGone(_)
            | Self::NotAPlugin(_)
            | Self::BadName(_)
            | Self::NoPluginYaml
            | Self::SeveralPlugins(_) => true,
            Self::Host(error) => error.is_trouble_at_source(),
            _ => false,
        }
    }

    /// Whether the source answered, and said that it has nothing that will do.
    pub(crate) fn is_delisting(&self) -> bool {
        match self {
            Self::Plugin { cause, .. } => cause.is_delisting(),
            _ => matches!(
                self,
                Self::NotFound { .. }
                    | Self::Delisted { .. }
                    | Self::BuiltIn(_)
                    | Self::TooYoung { .. }
                    | Self::NoBuild { .. }
            ),
        }
    }

    pub(crate) fn lists_only_some_versions(&self) -> bool {
        matches!(self, Self::NoVersion { known, .. } if known.len() > VERSIONS_SHOWN)
    }

    /// The status of the HTTP reply that this error is about.
    pub fn http_status(&self) -> Option<u16> {
        match self {
            Self::Store(plugset_store::Error::Http(plugset_store::http::HttpError::Status {
                status,
                ..
            })) => Some(*status),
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
