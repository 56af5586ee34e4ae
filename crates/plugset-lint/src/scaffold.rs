//! Writes a small plugin that works as it stands.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use plugset_manifest::{Explain, Host, Platform, helm, krew};
use plugset_store::files;
use plugset_store::place::{LinkMode, Placer};
use plugset_store::tree::Tree;

use crate::grafana::is_catalog_id;
use crate::helm::is_plain_name;

macro_rules! template {
    ($name:literal) => {
        include_str!(concat!("../templates/", $name))
    };
}

const LONGEST_NAME: usize = 64;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("`{0}` cannot be the name of a plugin")]
    BadName(String),
    #[error("{host} reserves the name `{name}`")]
    Reserved { host: Host, name: String },
    #[error("Grafana has no Lua plugins")]
    NoLua,
    #[error("{} already exists and is not empty", .0.display())]
    Exists(PathBuf),
    #[error(transparent)]
    Store(#[from] plugset_store::Error),
}

impl Explain for Error {
    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::BadName(_) => "use up to 64 lower-case letters, digits and `-`, starting with a letter",
            Self::Reserved { .. } => "choose another name",
            Self::NoLua => "leave out --lua, or choose helm, kubectl or restish",
            Self::Exists(_) => "choose another directory with --dir",
            Self::Store(error) => return error.hint(),
        };
        Some(hint.to_owned())
    }
}

/// A new plugin's files.
#[derive(Debug)]
pub struct Scaffold {
    /// The name that its host knows it by.
    pub name: String,
    tree: Tree,
}

impl Scaffold {
    /// For Grafana, `name` is made into an id; for the others, a prefix such as `kubectl-` is dropped.
    pub fn new(host: Host, name: &str, lua: bool) -> Result<Self, Error> {
        let bare = name.strip_prefix(&format!("{host}-")).filter(|_| host != Host::Grafana).unwrap_or(name);
        if !is_plain_name(bare) || bare.len() > LONGEST_NAME {
            return Err(Error::BadName(name.to_owned()));
        }
        let is_helms = helm::BUILT_IN_COMMANDS.contains(&bare);
        let reserver = match host {
            Host::Kubectl if !krew::is_valid_name(bare) => Some(host),
            Host::Restish if plugset_restish::BUILTIN_COMMANDS.contains(&bare) => Some(host),
            _ => (is_helms && (lua || host == Host::Helm)).then_some(Host::Helm),
        };
        if let Some(host) = reserver {
            return Err(Error::Reserved { host, name: bare.to_owned() });
        }
        match host {
            Host::Grafana if lua => Err(Error::NoLua),
            Host::Grafana => Self::grafana(bare),
            _ if lua => {
                Self::of(bare, &[], &[("plugin.yaml", template!("lua.yaml")), ("main.lua", template!("main.lua"))])
            }
            Host::Helm => {
                Self::of(bare, &[], &[("plugin.yaml", template!("helm.yaml")), ("@NAME@.sh", template!("helm.sh"))])
            }
            Host::Restish => Self::of(bare, &[], &[("restish-@NAME@", template!("restish.sh"))]),
            Host::Kubectl => Self::of(
                bare,
                &[("@PROGRAM@", &krew::link_name(bare, &Platform::new("linux", "amd64")))],
                &[
                    ("@NAME@.yaml", template!("krew.yaml")),
                    ("@PROGRAM@", template!("kubectl.sh")),
                    ("LICENSE", template!("LICENSE")),
                ],
            ),
        }
    }

    fn grafana(name: &str) -> Result<Self, Error> {
        let mut words: Vec<&str> = name.split('-').filter(|word| !word.is_empty()).collect();
        let has_type = words.len() > 1 && matches!(words.last(), Some(&("app" | "panel" | "datasource")));
        let kind = words.pop_if(|_| has_type).unwrap_or("panel");
        let (organisation, own) = if words.len() > 1 { (words[0], &words[1..]) } else { ("myorg", &words[..]) };
        let id = if has_type && is_catalog_id(name) {
            name.to_owned()
        } else {
            format!("{organisation}-{}-{kind}", own.concat())
        };
        let mut title = own.join(" ");
        title[..1].make_ascii_uppercase();
        let (module, features) = match kind {
            "app" => (template!("app.js"), ""),
            "datasource" => (template!("datasource.js"), "\n  \"metrics\": true,"),
            _ => (template!("panel.js"), ""),
        };
        let values = [("@TYPE@", kind), ("@TITLE@", &title), ("@FEATURES@", features), ("@TODAY@", &today())];
        let files = [
            ("plugin.json", template!("grafana.json")),
            ("module.js", module),
            ("img/logo.svg", template!("logo.svg")),
            ("README.md", template!("grafana.md")),
            ("LICENSE", template!("LICENSE")),
        ];
        Self::of(&id, &values, &files)
    }

    /// Fills `@NAME@` and the other `values` into each path and text. Scripts are made executable.
    fn of(name: &str, values: &[(&str, &str)], files: &[(&str, &str)]) -> Result<Self, Error> {
        let fill = |text: &str| {
            // A checkout on Windows may have given the templates CRLF.
            let text = text.replace('\r', "").replace("@NAME@", name);
            values.iter().fold(text, |text, (placeholder, value)| text.replace(placeholder, value))
        };
        let mut tree = Tree::default();
        for (path, text) in files {
            tree.write(&fill(path), fill(text), text.starts_with("#!")).map_err(plugset_store::Error::from)?;
        }
        Ok(Self { name: name.to_owned(), tree })
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.tree.files().map(|(path, _)| path)
    }

    /// Writes the files into `dir`, which may hold nothing yet but hidden entries such as `.git`.
    pub fn write(&self, dir: &Path) -> Result<(), Error> {
        let is_visible = |path: &PathBuf| !files::name_of(path).starts_with('.');
        if dir.is_file() || files::children(dir).map_err(plugset_store::Error::from)?.iter().any(is_visible) {
            return Err(Error::Exists(dir.to_owned()));
        }
        files::create_dirs(dir).map_err(plugset_store::Error::from)?;
        let placer = Placer::new(LinkMode::Copy);
        Ok(self.tree.iter().try_for_each(|(path, node)| placer.node(node, &dir.join(path)))?)
    }
}

/// The date in UTC, or that of `SOURCE_DATE_EPOCH`.
fn today() -> String {
    let seconds = std::env::var("SOURCE_DATE_EPOCH").ok().and_then(|text| text.parse::<u32>().ok());
    let now =
        seconds.map_or_else(SystemTime::now, |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.into()));
    humantime::format_rfc3339_seconds(now).to_string()[..10].to_owned()
}
