//! Writes a small plugin that works as it stands.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use plugset_manifest::Explain;
use plugset_store::files;
use plugset_store::place::{LinkMode, Placer};
use plugset_store::tree::Tree;

use crate::Linter;

const LONGEST_NAME: usize = 64;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("`{0}` cannot be the name of a plugin")]
    BadName(String),
    #[error("{host} reserves the name `{name}`")]
    Reserved { host: &'static str, name: String },
    #[error("{0} has no Lua plugins")]
    NoLua(&'static str),
    #[error("plugset has no sample plugin for {0}")]
    NoScaffold(&'static str),
    #[error("{} already exists and is not empty", .0.display())]
    Exists(PathBuf),
    #[error(transparent)]
    Store(#[from] plugset_store::Error),
}

impl Explain for Error {
    fn code(&self) -> &'static str {
        match self {
            Self::BadName(..) => "bad-name",
            Self::Reserved { .. } => "reserved-name",
            Self::NoLua(..) => "no-lua",
            Self::NoScaffold(..) => "no-scaffold",
            Self::Exists(..) => "exists",
            Self::Store(error) => error.code(),
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::BadName(_) => {
                "use up to 64 lower-case letters, digits and `-`, starting with a letter"
            }
            Self::Reserved { .. } => "choose another name",
            Self::NoScaffold(_) => return None,
            Self::NoLua(_) => "leave out --lua, or choose helm, kubectl or restish",
            Self::Exists(_) => "choose another directory with --dir",
            Self::Store(error) => return error.hint(),
        };
        Some(hint.to_owned())
    }
}

pub const LICENSE: &str = include_str!("../templates/LICENSE");

/// What the user asked for.
pub struct Wish<'a> {
    pub name: &'a str,
    pub lua: bool,
    pub now: SystemTime,
}

impl Wish<'_> {
    /// The name without a prefix such as `kubectl-`.
    pub fn bare_name(&self, host: &dyn Linter) -> &str {
        self.name
            .strip_prefix(&format!("{}-", host.name()))
            .unwrap_or(self.name)
    }
}

/// A lower-case letter, and then those, digits and `-`. Every host takes such a name.
pub fn is_plain_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_lowercase())
        && name
            .bytes()
            .all(|b| b.is_ascii_lowercase() || b.is_ascii_digit() || b == b'-')
}

/// A new plugin's files.
#[derive(Debug)]
pub struct Scaffold {
    /// The name that its host knows it by.
    pub name: String,
    tree: Tree,
}

impl Scaffold {
    /// A new plugin for `host`, which is among `hosts`.
    pub fn new(host: &dyn Linter, wish: &Wish<'_>, hosts: &[&dyn Linter]) -> Result<Self, Error> {
        if !is_plain_name(wish.bare_name(host)) || wish.bare_name(host).len() > LONGEST_NAME {
            return Err(Error::BadName(wish.name.to_owned()));
        }
        let scaffold = host.scaffold(wish)?;
        // A Lua plugin is described by the default host's manifest, so that host must take its name too.
        let also = hosts
            .iter()
            .copied()
            .filter(|other| wish.lua && other.is_default());
        match std::iter::once(host)
            .chain(also)
            .find(|each| each.reserves(&scaffold.name))
        {
            Some(host) => Err(Error::Reserved {
                host: host.name(),
                name: scaffold.name,
            }),
            None => Ok(scaffold),
        }
    }

    /// A Lua plugin, which is the same for every host.
    pub fn lua(name: &str) -> Result<Self, Error> {
        let files = [
            ("plugin.yaml", include_str!("../templates/lua.yaml")),
            ("main.lua", include_str!("../templates/main.lua")),
        ];
        Self::of(name, &[], &files)
    }

    /// Fills `@NAME@` and the other `values` into each path and text. Scripts are made executable.
    pub fn of(name: &str, values: &[(&str, &str)], files: &[(&str, &str)]) -> Result<Self, Error> {
        let fill = |text: &str| {
            // A checkout on Windows may have given the templates CRLF.
            let text = text.replace('\r', "").replace("@NAME@", name);
            values.iter().fold(text, |text, (placeholder, value)| {
                text.replace(placeholder, value)
            })
        };
        let mut tree = Tree::default();
        for (path, text) in files {
            tree.write(&fill(path), fill(text), text.starts_with("#!"))
                .map_err(plugset_store::Error::from)?;
        }
        Ok(Self {
            name: name.to_owned(),
            tree,
        })
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.tree.files().map(|(path, _)| path)
    }

    /// Writes the files into `dir`, which may hold nothing yet but hidden entries such as `.git`.
    pub fn write(&self, dir: &Path) -> Result<(), Error> {
        let is_visible = |path: &PathBuf| !files::name_of(path).starts_with('.');
        if dir.is_file()
            || files::children(dir)
                .map_err(plugset_store::Error::from)?
                .iter()
                .any(is_visible)
        {
            return Err(Error::Exists(dir.to_owned()));
        }
        files::create_dirs(dir).map_err(plugset_store::Error::from)?;
        let placer = Placer::new(LinkMode::Copy);
        Ok(self
            .tree
            .iter()
            .try_for_each(|(path, node)| placer.node(node, &dir.join(path)))?)
    }
}
