//! The small file that gives a plugin a name. It says where the plugin is published, and nothing of its versions.

use serde::Deserialize;

use crate::doc::Document;
use crate::set::{self, Entry, Repository, Source};
use crate::{Error, Host, relpath};

/// The newest format that is read.
const FORMAT: u64 = 1;

pub const KEYS: [&str; 8] = [
    "version",
    "description",
    "github",
    "url",
    "asset",
    "name",
    "formerly",
    "directory",
];

/// The files `list/NAME.yaml` of the calling crate, as [`crate::host::HostFacts::built_in_list`] gives them.
#[macro_export]
macro_rules! built_in_list {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/list/", $name, ".yaml")))),*]
    };
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Fields {
    description: String,
    github: Option<String>,
    url: Option<String>,
    asset: Option<String>,
    name: Option<String>,
    formerly: Vec<String>,
    directory: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Listed {
    /// What an entry calls it: the file's name without `.yaml`.
    pub name: String,
    /// What its own manifest calls it.
    pub own_name: String,
    pub description: String,
    /// The entry that it stands for.
    pub entry: Entry,
    /// The directory that it has to be installed in, if its users rely on one.
    pub directory: Option<String>,
    formerly: Vec<Repository>,
}

impl Listed {
    /// Reads the file of the plugin `name`, stopping at its first fault.
    pub fn parse(host: Host, name: &str, document: &Document) -> Result<Self, Error> {
        document.check_format("plugin file", FORMAT)?;
        let root = &document.root;
        if let Some((_, error)) = set::key_faults(document, root, "", &KEYS)
            .into_iter()
            .next()
        {
            return Err(error);
        }
        let fields: Fields = document.decode()?;
        let fault = |key, message: &str| document.error(root.get(key).unwrap_or(root), message);
        if fields.description.trim().is_empty() {
            return Err(fault(
                "description",
                "a plugin's file needs a `description`",
            ));
        }
        let (key, place) = match (&fields.github, &fields.url) {
            (Some(repository), None) => ("github", repository),
            (None, Some(url)) => ("url", url),
            _ => return Err(fault("url", "a plugin's file has either `github` or `url`")),
        };
        if set::strip_credentials(place) != *place {
            return Err(fault(key, "a plugin's file takes no login"));
        }
        let entry = Entry::published(host, name, fields.github, fields.url, fields.asset)
            .map_err(|error| fault(error.key(), &error.to_string()))?;
        if matches!(entry.source, Source::Path(_)) {
            return Err(fault(key, "`url` must be a URL, not a path"));
        }
        if fields
            .directory
            .as_deref()
            .is_some_and(|name| !relpath::is_safe_name(name))
        {
            return Err(fault("directory", "`directory` must be a plain name"));
        }
        let formerly = fields
            .formerly
            .iter()
            .map(|each| Repository::of(&Source::Github(each.clone())));
        Ok(Self {
            name: name.to_owned(),
            own_name: fields.name.unwrap_or_else(|| name.to_owned()),
            description: fields.description.trim().to_owned(),
            entry,
            directory: fields.directory,
            formerly: formerly
                .collect::<Option<_>>()
                .ok_or_else(|| fault("formerly", "each of `formerly` is OWNER/REPOSITORY"))?,
        })
    }

    /// The host's plugins that are known with no index.
    pub fn built_in(host: Host) -> impl Iterator<Item = Self> {
        let files = host.facts().built_in_list().iter();
        files.filter_map(move |file| Self::of_built_in(host, file))
    }

    /// A test holds every one of these files to be valid.
    fn of_built_in(host: Host, (name, text): &(&str, &str)) -> Option<Self> {
        Self::parse(host, name, &Document::yaml(name, text.as_bytes()).ok()?).ok()
    }

    /// The built-in plugin with this name, or else the only one whose manifest or repository has it.
    pub fn find_built_in(host: Host, name: &str) -> Option<Self> {
        let mut files = host.facts().built_in_list().iter();
        if let Some(file) = files.find(|(own, _)| *own == name) {
            return Self::of_built_in(host, file);
        }
        let answers = |each: &Self| {
            each.own_name == name
                || each
                    .repository()
                    .is_some_and(|repository| repository.is_called(host, name))
        };
        let mut others: Vec<_> = Self::built_in(host).filter(answers).collect();
        others.pop().filter(|_| others.is_empty())
    }

    /// What to do about a name that the built-in list lacks.
    pub fn advice(host: Host, name: &str) -> String {
        let known = host.facts().built_in_list().iter().map(|(name, _)| *name);
        crate::text::did_you_mean(name, known).unwrap_or_else(|| {
            format!("give its source (`url`, `github` or `path`), or name another host, as in `kubectl:{name}`")
        })
    }

    pub fn repository(&self) -> Option<Repository> {
        Repository::of(&self.entry.source)
    }

    /// Whether it is published in `repository`, or was.
    pub fn is_from(&self, repository: &Repository) -> bool {
        self.repository()
            .iter()
            .chain(&self.formerly)
            .any(|own| own.is(repository))
    }
}
