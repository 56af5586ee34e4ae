//! The last of a host's traits, and so all of them: what it says when plugset only looks.

use std::path::{Path, PathBuf};

use plugset_lint::Options;
use plugset_lint::input::Files;
use plugset_lint::verdict::Objection;
use plugset_manifest::dirs::Dirs;
use plugset_manifest::set::{Entry, Set, Signatures};
use plugset_manifest::{Host, paths};
use plugset_store::archive::Unpacked;
use plugset_store::files;
use serde::Serialize;

use crate::fetch::Fetcher;
use crate::plan::Found;
use crate::set::edit::Editor;
use crate::stage::Installer;
use crate::{Engine, Result};

/// How a host that reads only one directory is shown the plugins of several.
pub struct Merging {
    /// The variable that names that directory.
    pub variable: &'static str,
    /// The directories that it would load plugins from, in its order.
    pub dirs: fn(&Dirs) -> Vec<PathBuf>,
    /// The name of the plugin at a path in one of them, if there is one.
    pub name_at: fn(&Path) -> Option<String>,
}

pub trait Inspector: Installer {
    /// How an activated shell gets a project's plugins beside the user's own, if `PATH` does not do that.
    fn merging(&self) -> Option<Merging> {
        None
    }

    /// Why the stock tool would not see or load something in `dir`. By default that is the verdict on each entry.
    fn examine(&self, _: &Engine<'_>, dir: &Path, options: &Options<'_>) -> Result<Vec<Finding>> {
        let parts = files::children(dir)?
            .into_iter()
            .map(|path| files::name_of(&path));
        Ok(parts
            .flat_map(|part| Finding::all(dir, self.verdict(Files::Disk(dir), &part, options)))
            .collect())
    }

    /// What else `doctor` finds, once it knows the set and has been asked for more than the verdict.
    fn inquire(&self, _: &Engine<'_>, _dir: &Path, _: &Inquiry<'_>) -> Result<Vec<Finding>> {
        Ok(Vec::new())
    }

    /// Whether it is a server, which has [`Self::server_variables`].
    fn is_server(&self) -> bool {
        false
    }

    /// The variables that it needs in order to load the set's `plugins` and leave them be.
    fn server_variables(
        &self,
        _: &Engine<'_>,
        _: &Set,
        _dir: &Path,
        _plugins: &[Found],
    ) -> Vec<(&'static str, String)> {
        Vec::new()
    }

    /// What the stock tool makes of the installed plugin's signature, if it looks at one. An error if it would refuse it.
    fn signature(&self, _home: &Path, _: &Signatures) -> Result<Option<String>> {
        Ok(None)
    }

    /// The entry that would install what another tool did, or why there is none.
    fn trace(&self, _dir: &Path, _: &Found) -> Result<Entry, String> {
        Err("nothing says where it came from".to_owned())
    }

    /// The entry that `import` writes, given what tracing the plugin gave. It may be one that lasts longer.
    fn entry_to_import(
        &self,
        _: &Importing<'_>,
        traced: Result<Entry, String>,
    ) -> Result<Entry, String> {
        traced
    }

    /// Gives the set what a traced entry of the plugin `name` needs, such as its index.
    fn provide_for(
        &self,
        _: &Engine<'_>,
        _: &mut Editor,
        _name: &str,
        entry: Entry,
    ) -> Result<Entry> {
        Ok(entry)
    }

    /// The plugins that the stock tool's settings, or the files that were named, ask for.
    fn declared(&self, _: &Fetcher<'_>, _: &ImportRequest) -> Result<Declared> {
        Ok(Declared::default())
    }

    /// The names of the set's indexes or catalog, if the host has any.
    fn listings(&self, _: &Set) -> Vec<String> {
        Vec::new()
    }

    /// What one of its [`Self::listings`] offers.
    fn offers(&self, _: &Engine<'_>, _: &Set, _listing: &str) -> Result<Vec<Offer>> {
        Ok(Vec::new())
    }

    /// What the listing has under exactly this name, as of now.
    fn offer(&self, _: &Engine<'_>, _: &Set, _listing: &str, _name: &str) -> Result<Option<Offer>> {
        Ok(None)
    }

    /// Every version that the listing has of an entry with no source, newest first.
    fn versions(&self, _: &Engine<'_>, _: &Set, _: &Entry) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}

/// An installed plugin that is to get an entry.
pub struct Importing<'a> {
    pub engine: &'a Engine<'a>,
    /// The host's directory.
    pub dir: &'a Path,
    pub found: &'a Found,
    /// Fetches the files that an entry stands for, so that a guess can be checked.
    pub published: &'a dyn Fn(&Entry) -> Result<Unpacked>,
}

/// What `doctor` is asked.
#[derive(Clone, Copy)]
pub struct Inquiry<'a> {
    pub set: &'a Set,
    /// The names of the set's plugins for this host, with their dependencies.
    pub names: &'a [String],
    /// Whether each plugin's own server is started, to see that it answers.
    pub starts_backends: bool,
    /// Files or directories of dashboards, whose plugins the set should have.
    pub dashboards: &'a [PathBuf],
}

/// Where `import` looks. With nothing asked, that is at what is installed.
#[derive(Clone, Debug, Default)]
pub struct ImportRequest {
    /// Another tool's files, or directories of them.
    pub from: Vec<PathBuf>,
    /// Whether to take the plugins that a host installs by itself.
    pub preinstalled: bool,
}

impl ImportRequest {
    pub fn is_of_installed(&self) -> bool {
        self.from.is_empty() && !self.preinstalled
    }
}

/// What a host has found for `import`.
#[derive(Debug, Default)]
pub struct Declared {
    pub entries: Vec<Entry>,
    /// The label of each plugin that has no entry, and why.
    pub left_out: Vec<(String, String)>,
    /// The names of plugins that get no entry merely for being installed, and why.
    pub not_ours: Vec<(String, String)>,
    /// Top-level keys and values for the set, if it gets a plugin of this host.
    pub settings: Vec<(&'static str, String)>,
    /// Those of [`ImportRequest::from`] that held anything which the host reads.
    pub understood: Vec<PathBuf>,
}

/// A plugin that an index or the catalog offers.
#[derive(Clone, Debug, Serialize)]
pub struct Offer {
    pub host: Host,
    /// As an entry would have it: `ctx`, or `corp/deploy`.
    pub name: String,
    pub version: String,
    pub description: String,
    /// False if it is known to have no build for this platform.
    pub available: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The host does not load or run the plugin.
    Error,
    Warning,
}

#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub severity: Severity,
    pub path: PathBuf,
    pub problem: String,
    pub fix: String,
    /// What a program that was started has said.
    pub output: Option<String>,
}

impl Finding {
    pub const REINSTALL: &str =
        "install the plugin again; `plugset sync` does that if it is in the set";

    pub fn error(path: &Path, problem: impl Into<String>, fix: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            path: paths::native(path.to_owned()),
            problem: problem.into(),
            fix: fix.into(),
            output: None,
        }
    }

    pub fn warning(path: &Path, problem: impl Into<String>, fix: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(path, problem, fix)
        }
    }

    /// A verdict on something in the host's directory `dir`.
    pub fn all(dir: &Path, objections: Vec<Objection>) -> Vec<Self> {
        let finding = |Objection {
                           path,
                           problem,
                           fix,
                           has_way_round,
                       }| {
            let severity = if has_way_round {
                Severity::Warning
            } else {
                Severity::Error
            };
            Self {
                severity,
                path: paths::native(dir.join(path)),
                problem,
                fix: fix.unwrap_or_else(|| Self::REINSTALL.to_owned()),
                output: None,
            }
        };
        objections.into_iter().map(finding).collect()
    }
}
