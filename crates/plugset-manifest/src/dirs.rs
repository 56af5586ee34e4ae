//! Where each host keeps its plugins, and where plugset keeps its own files.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::{Explain, Host};

/// A directory that only the home directory could have told.
#[derive(Debug, thiserror::Error)]
#[error("cannot tell where {what} is, because HOME is not set")]
pub struct NoHome {
    what: &'static str,
    remedy: &'static str,
}

impl Explain for NoHome {
    fn hint(&self) -> Option<String> {
        Some(format!("set HOME, or {}", self.remedy))
    }
}

/// Makes `path` absolute without resolving links.
pub fn absolute(path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

/// The value of a variable that names a path, unless it is unset or empty.
pub fn from_env(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(absolute)
}

pub fn home() -> Option<PathBuf> {
    from_env(if cfg!(windows) { "USERPROFILE" } else { "HOME" })
}

/// Replaces a leading `~` with the home directory.
pub fn expand_home(path: &str) -> PathBuf {
    match (path.strip_prefix("~/"), home()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => PathBuf::from(path),
    }
}

/// An XDG variable, else the platform's own place: below HOME on Linux and macOS, or a Windows variable.
fn base(xdg: &str, linux: &str, macos: &str, windows: &str) -> Option<PathBuf> {
    let chosen = env::var_os(xdg).map(PathBuf::from).filter(|path| path.is_absolute());
    chosen.or_else(|| match env::consts::OS {
        "windows" => from_env(windows),
        "macos" => Some(home()?.join(macos)),
        _ => Some(home()?.join(linux)),
    })
}

/// `HELM_DATA_HOME`, as Helm works it out.
pub fn helm_data_home() -> Option<PathBuf> {
    from_env("HELM_DATA_HOME")
        .or_else(|| Some(base("XDG_DATA_HOME", ".local/share", "Library", "APPDATA")?.join("helm")))
}

/// `HELM_CONFIG_HOME`, as Helm works it out.
pub fn helm_config_home() -> Option<PathBuf> {
    from_env("HELM_CONFIG_HOME")
        .or_else(|| Some(base("XDG_CONFIG_HOME", ".config", "Library/Preferences", "APPDATA")?.join("helm")))
}

/// `HELM_CACHE_HOME`, as Helm works it out.
pub fn helm_cache_home() -> Option<PathBuf> {
    from_env("HELM_CACHE_HOME")
        .or_else(|| Some(base("XDG_CACHE_HOME", ".cache", "Library/Caches", "TEMP")?.join("helm")))
}

/// The directory of the user's own set and of `config.yaml`.
pub fn config_dir() -> Option<PathBuf> {
    Some(base("XDG_CONFIG_HOME", ".config", ".config", "APPDATA")?.join("plugset"))
}

/// The cache directory, unless a flag names one.
pub fn cache_dir() -> Result<PathBuf, NoHome> {
    from_env("PLUGSET_CACHE_DIR")
        .or_else(|| Some(base("XDG_CACHE_HOME", ".cache", "Library/Caches", "LOCALAPPDATA")?.join("plugset")))
        .ok_or(NoHome { what: "the cache", remedy: "pass --cache-dir" })
}

/// The user's own state directory, whatever the root.
pub fn user_state_dir() -> Result<PathBuf, NoHome> {
    base("XDG_STATE_HOME", ".local/state", ".local/state", "LOCALAPPDATA")
        .map(|dir| dir.join(if cfg!(windows) { "plugset-state" } else { "plugset" }))
        .ok_or(NoHome { what: "the state directory", remedy: "pass --root" })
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
    root: Option<PathBuf>,
    chosen: Option<(Host, PathBuf)>,
    pub chosen_by: ChosenBy,
}

impl Dirs {
    pub fn new(root: Option<&Path>) -> Self {
        Self { root: root.map(absolute), ..Self::default() }
    }

    /// Uses `dir` for one host, whatever the root and the environment say.
    #[must_use]
    pub fn with_host_dir(mut self, host: Host, dir: &Path) -> Self {
        self.chosen = Some((host, absolute(dir)));
        self
    }

    pub fn root(&self) -> Option<&Path> {
        self.root.as_deref()
    }

    /// Whether the programs and the journal in these directories are this user's own.
    pub fn is_trusted(&self) -> bool {
        self.chosen_by != ChosenBy::UntrustedSet
    }

    /// The directory that plugset writes to for `host`: the Krew root, or the plugins directory.
    pub fn host(&self, host: Host) -> Result<PathBuf, NoHome> {
        if let Some((_, dir)) = self.chosen.as_ref().filter(|(chosen, _)| *chosen == host) {
            return Ok(dir.clone());
        }
        let rooted = |name| self.root.as_ref().map(|root| root.join(name));
        let found = match host {
            Host::Kubectl => rooted("krew").or_else(|| from_env("KREW_ROOT")).or_else(|| Some(home()?.join(".krew"))),
            Host::Helm => self.helm_plugin_dirs().into_iter().next(),
            Host::Restish => self.restish_config_dir().map(|dir| dir.join("plugins")),
            Host::Grafana => rooted("grafana")
                .or_else(|| from_env("GF_PATHS_PLUGINS"))
                .or_else(|| from_env("GF_PLUGIN_DIR"))
                .or_else(|| Some(grafana_default_dir())),
        };
        found.ok_or(NoHome { what: "the plugin directory", remedy: "pass --root" })
    }

    /// Every directory that Helm loads plugins from, in its order.
    pub fn helm_plugin_dirs(&self) -> Vec<PathBuf> {
        if let Some(root) = &self.root {
            return vec![root.join("helm")];
        }
        let listed = env::var_os("HELM_PLUGINS").unwrap_or_default();
        let dirs: Vec<_> = env::split_paths(&listed).filter(|dir| !dir.as_os_str().is_empty()).map(absolute).collect();
        if dirs.is_empty() { helm_data_home().map(|dir| dir.join("plugins")).into_iter().collect() } else { dirs }
    }

    /// The directory that holds Restish's configuration and its `plugins` directory.
    pub fn restish_config_dir(&self) -> Option<PathBuf> {
        if let Some(root) = &self.root {
            return Some(root.join("restish"));
        }
        from_env("RSH_CONFIG")
            .and_then(|file| Some(file.canonicalize().unwrap_or(file).parent()?.to_owned()))
            .or_else(|| from_env("RSH_CONFIG_DIR"))
            .or_else(|| Some(base("XDG_CONFIG_HOME", ".config", ".config", "APPDATA")?.join("restish")))
    }

    /// plugset's records and journal.
    pub fn state(&self) -> Result<PathBuf, NoHome> {
        match &self.root {
            Some(root) => Ok(root.join("state")),
            None => user_state_dir(),
        }
    }

    /// The variables that point each host at these directories, `PATH` aside.
    pub fn variables(&self) -> Result<Vec<(&'static str, OsString)>, NoHome> {
        let restish = self.host(Host::Restish)?;
        let helm = self.host(Host::Helm)?.into_os_string();
        let grafana = self.host(Host::Grafana)?.into_os_string();
        Ok(vec![
            ("KREW_ROOT", self.host(Host::Kubectl)?.into()),
            ("HELM_PLUGINS", env::join_paths(self.helm_plugin_dirs()).unwrap_or(helm)),
            ("GF_PATHS_PLUGINS", grafana.clone()),
            ("GF_PLUGIN_DIR", grafana),
            ("RSH_CONFIG_DIR", restish.parent().unwrap_or(&restish).into()),
        ])
    }
}

/// Where `grafana cli` installs when no flag or variable says otherwise.
pub fn grafana_default_dir() -> PathBuf {
    absolute(match env::consts::OS {
        "macos" => "/usr/local/var/lib/grafana/plugins",
        "freebsd" => "/var/db/grafana/plugins",
        "openbsd" => "/var/grafana/plugins",
        "windows" => "../data/plugins",
        _ => "/var/lib/grafana/plugins",
    })
}
