//! The directories that a command works on, and where plugset keeps its own files.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::variables::{
    APPDATA, HELM_CONFIG_HOME, HOME, LOCALAPPDATA, PATH, PLUGSET_CACHE_DIR, USERPROFILE, Variable,
    XDG_CACHE_HOME, XDG_CONFIG_HOME, XDG_STATE_HOME,
};
use crate::{Environment, Explain, Host, text};

/// A directory that only the home directory could have told.
#[derive(Debug, thiserror::Error)]
#[error("cannot tell where {what} is, because HOME is not set")]
pub struct NoHome {
    what: &'static str,
    remedy: &'static str,
}

impl Explain for NoHome {
    fn code(&self) -> &'static str {
        "no-home"
    }

    fn hint(&self) -> Option<String> {
        Some(format!("set HOME, or {}", self.remedy))
    }
}

/// Why no variables can point the hosts at the directories.
#[derive(Debug, thiserror::Error)]
pub enum DirsError {
    #[error(transparent)]
    NoHome(#[from] NoHome),
    #[error("{} cannot be put on PATH: {cause}", dir.display())]
    BadPath {
        dir: PathBuf,
        cause: env::JoinPathsError,
    },
}

impl Explain for DirsError {
    fn code(&self) -> &'static str {
        match self {
            Self::NoHome(error) => error.code(),
            Self::BadPath { .. } => "bad-path",
        }
    }

    fn hint(&self) -> Option<String> {
        match self {
            Self::NoHome(error) => error.hint(),
            Self::BadPath { .. } => None,
        }
    }
}

/// Makes `path` absolute without resolving links.
pub fn absolute(path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    let path = if path.as_os_str().is_empty() {
        Path::new(".")
    } else {
        path
    };
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

/// Replaces a leading `~` with the home directory.
pub fn expand_home(path: &str) -> PathBuf {
    match (
        path.strip_prefix('~')
            .and_then(|rest| rest.strip_prefix(std::path::is_separator)),
        env::home_dir().filter(|home| !home.as_os_str().is_empty()),
    ) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(path),
    }
}

/// Where a kind of directory is when its XDG variable is not set: below HOME, or in a variable of Windows.
pub struct Base {
    pub xdg: Variable,
    pub linux: &'static str,
    pub macos: &'static str,
    pub windows: Variable,
}

impl Base {
    pub const CONFIG: Self = Self {
        xdg: XDG_CONFIG_HOME,
        linux: ".config",
        macos: ".config",
        windows: APPDATA,
    };
    pub const CACHE: Self = Self {
        xdg: XDG_CACHE_HOME,
        linux: ".cache",
        macos: "Library/Caches",
        windows: LOCALAPPDATA,
    };
    const STATE: Self = Self {
        xdg: XDG_STATE_HOME,
        linux: ".local/state",
        macos: ".local/state",
        windows: LOCALAPPDATA,
    };
}

impl Environment {
    pub fn home(&self) -> Option<PathBuf> {
        self.path(if cfg!(windows) { &USERPROFILE } else { &HOME })
    }

    pub fn base(&self, base: &Base) -> Option<PathBuf> {
        let chosen = self
            .get(&base.xdg)
            .map(PathBuf::from)
            .filter(|path| path.is_absolute());
        chosen.or_else(|| match env::consts::OS {
            "windows" => self.path(&base.windows),
            "macos" => Some(self.home()?.join(base.macos)),
            _ => Some(self.home()?.join(base.linux)),
        })
    }

    /// The directory of the user's own set and of `config.yaml`.
    pub fn config_dir(&self) -> Option<PathBuf> {
        Some(self.base(&Base::CONFIG)?.join("plugset"))
    }

    /// The cache directory, unless a flag names one.
    pub fn cache_dir(&self) -> Result<PathBuf, NoHome> {
        self.path(&PLUGSET_CACHE_DIR)
            .or_else(|| Some(self.base(&Base::CACHE)?.join("plugset")))
            .ok_or(NoHome {
                what: "the cache",
                remedy: "pass --cache-dir",
            })
    }

    /// The user's own state directory, whatever the root.
    pub fn user_state_dir(&self) -> Result<PathBuf, NoHome> {
        self.base(&Base::STATE)
            .map(|dir| {
                dir.join(if cfg!(windows) {
                    "plugset-state"
                } else {
                    "plugset"
                })
            })
            .ok_or(NoHome {
                what: "the state directory",
                remedy: "pass --root",
            })
    }

    /// Where `helm registry login` keeps the logins that serve any `oci://` source.
    pub fn helm_config_home(&self) -> Option<PathBuf> {
        let base = Base {
            macos: "Library/Preferences",
            ..Base::CONFIG
        };
        self.path(&HELM_CONFIG_HOME)
            .or_else(|| Some(self.base(&base)?.join("helm")))
    }
}

/// Who chose the directories, which says how far their contents can be believed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ChosenBy {
    /// They are the hosts' own, or a flag named them.
    #[default]
    User,
    /// The `root:` of a set on which this user has run a changing command.
    TrustedSet,
    /// The `root:` of any other set. All that is in it may have come with a checkout.
    UntrustedSet,
}

/// The directories that one command works on: those below a root, else each host's own.
#[derive(Clone, Debug, Default)]
pub struct Dirs {
    environment: Environment,
    root: Option<PathBuf>,
    chosen: Option<(Host, PathBuf)>,
    state: Option<PathBuf>,
    pub chosen_by: ChosenBy,
}

impl Dirs {
    pub fn new(environment: &Environment, root: Option<&Path>) -> Self {
        Self {
            environment: environment.clone(),
            root: root.map(absolute),
            ..Self::default()
        }
    }

    /// Uses `dir` for one host, whatever the root and the environment say.
    #[must_use]
    pub fn with_host_dir(mut self, host: Host, dir: &Path) -> Self {
        self.chosen = Some((host, absolute(dir)));
        self
    }

    /// Keeps the records and the journal in `dir`.
    #[must_use]
    pub fn with_state_dir(self, dir: PathBuf) -> Self {
        Self {
            state: Some(dir),
            ..self
        }
    }

    pub fn environment(&self) -> &Environment {
        &self.environment
    }

    pub fn root(&self) -> Option<&Path> {
        self.root.as_deref()
    }

    /// Whether the programs and the journal in these directories are this user's own.
    pub fn is_trusted(&self) -> bool {
        self.chosen_by != ChosenBy::UntrustedSet
    }

    /// The directory that plugset installs to for `host`.
    pub fn host(&self, host: Host) -> Result<PathBuf, NoHome> {
        match &self.chosen {
            Some((chosen, dir)) if *chosen == host => Ok(dir.clone()),
            _ => host.facts().directory(self).ok_or(NoHome {
                what: "the plugin directory",
                remedy: "pass --root",
            }),
        }
    }

    /// The directory of `host`'s plugins that has to be on `PATH`, if it has one.
    pub fn programs(&self, host: Host) -> Result<Option<PathBuf>, NoHome> {
        host.facts()
            .programs_dir()
            .map(|below| Ok(self.host(host)?.join(below)))
            .transpose()
    }

    /// plugset's records and journal.
    pub fn state(&self) -> Result<PathBuf, NoHome> {
        let below_root = || Some(self.root.as_ref()?.join("state"));
        self.state
            .clone()
            .or_else(below_root)
            .map_or_else(|| self.environment.user_state_dir(), Ok)
    }

    /// The variables that point each host at these directories, `PATH` aside. One with no value must not be set.
    pub fn pointers(&self) -> Result<Vec<(&'static str, Option<OsString>)>, NoHome> {
        let mut pointers = Vec::new();
        for host in Host::all() {
            pointers.extend(host.facts().pointers(self, &self.host(*host)?));
        }
        Ok(pointers)
    }

    /// Whether `dir` may have come with a checkout, and so must not hide the system's programs.
    pub fn is_doubtful(&self, dir: &Path) -> bool {
        !self.is_trusted()
            && dir
                .read_dir()
                .is_ok_and(|mut entries| entries.next().is_some())
    }

    /// `PATH` with the hosts' program directories on it: first, unless they are doubtful.
    fn search_path(&self) -> Result<OsString, DirsError> {
        let mut path = self.environment.paths(&PATH);
        let mut joined = self.environment.get(&PATH).unwrap_or_default().to_owned();
        for host in Host::all() {
            let Some(dir) = self.programs(*host)? else {
                continue;
            };
            path.retain(|each| *each != dir);
            path.insert(
                if self.is_doubtful(&dir) {
                    path.len()
                } else {
                    0
                },
                dir.clone(),
            );
            joined = env::join_paths(&path).map_err(|cause| DirsError::BadPath { dir, cause })?;
        }
        Ok(joined)
    }

    /// The [`Self::pointers`] that have a value, and `PATH`.
    pub fn variables(&self) -> Result<Vec<(&'static str, OsString)>, DirsError> {
        let set = self
            .pointers()?
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)));
        Ok(set.chain([(PATH.name, self.search_path()?)]).collect())
    }

    /// How to put `dir` on `PATH`. A profile gets a fixed line, because `env` follows the current directory.
    pub fn path_advice(&self, dir: &Path) -> String {
        let is_a_projects = |root: &Path| {
            self.environment
                .user_state_dir()
                .is_ok_and(|state| root.starts_with(state))
        };
        if self.root().is_some_and(is_a_projects) {
            return "an activated shell puts it there, as `plugset activate --help` shows"
                .to_owned();
        }
        if self.environment.is_in_powershell() {
            return if self.root.is_some() {
                "for this shell, run `plugset env | Out-String | Invoke-Expression`".to_owned()
            } else {
                let quoted = dir.to_string_lossy().replace('\'', "''");
                format!("put `$env:PATH = '{quoted};' + $env:PATH` in your PowerShell profile")
            };
        }
        if self.root.is_some() {
            return "for this shell, run `eval \"$(plugset env)\"`".to_owned();
        }
        format!(
            "put `export PATH={}:\"$PATH\"` in your shell's profile",
            text::shell_word(&crate::paths::for_posix_shell(dir))
        )
    }
}
