//! Which set a command means, and what was passed over on the way to it.

use std::path::{Path, PathBuf};

use plugset_manifest::doc::{self, Document, Value};
use plugset_manifest::set::{FILE_NAME, KEYS};
use plugset_manifest::{Environment, dirs, text, variables};
use plugset_store::os;

use crate::cli::Global;

/// What a file called `plugins.yaml` is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Project,
    Set,
    /// Another tool's, such as k9s's.
    Foreign,
}

impl Kind {
    pub fn of(path: &Path) -> Self {
        let bytes = doc::read_limited(path, doc::MAX_BYTES).unwrap_or_default();
        let Ok(Document { root, .. }) = Document::yaml("", &bytes) else {
            // A project's set with a fault must be reported, and not passed over.
            let is_scope = |line: &str| line.starts_with("scope:") && line.contains("project");
            let is_project = String::from_utf8_lossy(&bytes).lines().any(is_scope);
            return if is_project { Self::Project } else { Self::Set };
        };
        if root.get("scope").and_then(doc::Node::as_text) == Some("project") {
            return Self::Project;
        }
        let is_map_of_maps = |entry: &doc::Entry| {
            let inner = entry.value.entries();
            let is_ours = entry.key != "plugins" && KEYS.contains(&entry.key.as_str());
            let names_plugins = entry.key.starts_with("plugin") && !inner.is_empty();
            !is_ours
                && names_plugins
                && inner
                    .iter()
                    .all(|each| matches!(each.value.value, Value::Map(_)))
        };
        match root.entries() {
            [only] if is_map_of_maps(only) => Self::Foreign,
            _ => Self::Set,
        }
    }
}

/// Each file called `plugins.yaml` from the current directory upwards. One that another user has left in a
/// directory which anyone may write to, such as /tmp, governs nothing below it.
pub fn upwards(here: &Path) -> impl Iterator<Item = PathBuf> {
    here.ancestors().filter_map(move |dir| {
        let path = dir.join(FILE_NAME);
        let found = path.metadata().ok().filter(std::fs::Metadata::is_file)?;
        let is_shared = || dir.metadata().is_ok_and(|dir| os::mode(&dir) & 0o002 != 0);
        (dir == here || os::is_own(&found) || !is_shared()).then_some(path)
    })
}

pub fn own_set(environment: &Environment) -> Option<PathBuf> {
    Some(environment.config_dir()?.join(FILE_NAME))
}

pub struct Choice {
    /// Where the set is, or would be.
    pub path: PathBuf,
    /// Whether a flag or a variable names it, so that it must exist.
    pub is_named: bool,
    /// Whether the user could take another set to be meant.
    pub has_rival: bool,
    /// Why each file that looks like a set is not used.
    pub passed_over: Vec<String>,
    /// Whether `./plugins.yaml` is another tool's, and there is no project to go by instead.
    pub is_beside_foreign: bool,
}

impl Choice {
    /// The named set, else `./plugins.yaml`, else the nearest project's above, else the user's own.
    pub fn new(environment: &Environment, global: &Global) -> Self {
        let (local, own) = (PathBuf::from(FILE_NAME), own_set(environment));
        let of = |path: PathBuf| Self {
            path,
            is_named: false,
            has_rival: false,
            passed_over: Vec::new(),
            is_beside_foreign: false,
        };
        if let Some(own) = own.clone().filter(|_| global.user) {
            return of(own);
        }
        if let Some(file) = global.file.clone() {
            return Self {
                is_named: true,
                ..of(file)
            };
        }
        if let Some(file) = environment.get(&variables::PLUGSET_FILE).map(PathBuf::from) {
            let has_rival = local.exists() && dirs::absolute(&local) != dirs::absolute(&file);
            return Self {
                is_named: true,
                has_rival,
                ..of(file)
            };
        }
        if local.exists() && !(local.is_file() && Kind::of(&local) == Kind::Foreign) {
            let has_rival = own.is_some_and(|own| own.exists() && own != dirs::absolute(&local));
            return Self {
                has_rival,
                ..of(local)
            };
        }
        let is_beside_foreign = local.exists();
        let mut choice = Self {
            is_beside_foreign,
            ..of(own.unwrap_or(local))
        };
        choice.look_above();
        choice
    }

    fn look_above(&mut self) {
        if self.is_beside_foreign {
            self.pass_over(format!(
                "./{FILE_NAME} is another tool's file, so it is passed over"
            ));
        } else if Path::new("plugins.yml").exists() {
            self.pass_over(format!(
                "plugins.yml is not read; rename it to {FILE_NAME}, or name it with -f"
            ));
        }
        let mut nearest_set = None;
        for path in upwards(&dirs::absolute(".")) {
            match Kind::of(&path) {
                Kind::Project => {
                    (self.path, self.has_rival, self.is_beside_foreign) = (path, true, false);
                    return;
                }
                Kind::Set if path != self.path => nearest_set = nearest_set.or(Some(path)),
                _ => {}
            }
        }
        if let Some(path) = nearest_set {
            let path = text::shell_word(&path.to_string_lossy());
            self.pass_over(format!(
                "{path} counts only in its own directory, because it has no `scope: project`"
            ));
        }
    }

    fn pass_over(&mut self, reason: String) {
        self.has_rival = true;
        self.passed_over.push(reason);
    }
}
