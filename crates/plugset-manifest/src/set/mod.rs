//! `plugins.yaml`: the plugins that a user wants.

mod entry;
mod login;
mod repository;
mod source;
mod spec;
mod team;
mod urls;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::doc::{Document, Node, Value};
use crate::{Error, Listing, Platform, dirs, plugin_yaml, text, version};

pub use entry::{Entry, Hooks};
pub use login::{BadLogin, hide_logins, login_of, strip_credentials};
pub use repository::Repository;
pub use source::{Source, UrlKind, split_github_server};
pub use spec::{Spec, SpecError};
pub use team::{MinAge, Scope, Selection, UnknownGroup};
pub use urls::without_logins;

/// The newest format of the set that this release reads.
pub const FORMAT: u64 = 1;
/// Reading stops at about this many faults.
const MAX_FAULTS: usize = 200;
pub const FILE_NAME: &str = "plugins.yaml";
/// The index that a bare plugin name is looked up in.
pub const DEFAULT_INDEX: &str = "default";
/// Every top-level key.
pub const KEYS: [&str; 12] = [
    "version",
    "indexes",
    "catalog",
    "helm",
    "grafana",
    "root",
    "scope",
    "platforms",
    "min-age",
    "signatures",
    "skip-dependencies",
    "plugins",
];
/// Every key of an entry.
pub const ENTRY_KEYS: [&str; 14] = [
    "host",
    "name",
    "version",
    "url",
    "path",
    "github",
    "manifest",
    "asset",
    "sha256",
    "hooks",
    "platforms",
    "signed",
    "groups",
    "completion",
];

/// The `signatures` section.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Signatures {
    /// Whether Helm and Grafana plugins must be signed, unless their entry says otherwise.
    pub require: bool,
    /// OpenPGP keys that may sign Helm plugins: a file, relative to the set.
    pub keyring: Option<String>,
    /// The Grafana server's `root_url`, which private signatures are tied to.
    pub grafana_root_url: Option<String>,
    /// More OpenPGP keys that may sign Grafana plugins: each an armoured key, or a file by its absolute path.
    pub grafana_keys: Vec<String>,
}

/// Whether an item of `grafana-keys` is the key itself, and not its file.
pub fn is_inline_key(item: &str) -> bool {
    item.trim_start().starts_with("-----BEGIN")
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Set {
    /// The file, or where it would be. Relative paths in the set start at its directory.
    pub path: PathBuf,
    pub indexes: BTreeMap<String, String>,
    pub catalog: Option<String>,
    pub helm: plugin_yaml::Target,
    pub grafana: Option<String>,
    pub root: Option<String>,
    pub scope: Scope,
    /// The platforms that the lock must serve.
    pub platforms: Vec<Platform>,
    pub min_age: Option<MinAge>,
    pub signatures: Signatures,
    /// Plugins that are not installed merely because another depends on them.
    pub skip_dependencies: Vec<String>,
    pub entries: Vec<Entry>,
    /// Whether the file has no `plugins` key, as when it is empty or was cut short.
    pub lacks_list: bool,
}

impl Set {
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(path, &Document::read_yaml(path)?)
    }

    /// Reads a set, stopping at its first fault.
    pub fn parse(path: &Path, document: &Document) -> Result<Self, Error> {
        let (set, faults) = Self::parse_all(path, document);
        faults
            .into_iter()
            .next()
            .map_or(Ok(set), |(_, error)| Err(error))
    }

    /// Reads as much of a set as is valid, and lists every fault with its JSON Pointer.
    pub fn parse_all(path: &Path, document: &Document) -> (Self, Vec<(String, Error)>) {
        let mut set = Self {
            path: path.to_owned(),
            ..Self::default()
        };
        let root = &document.root;
        if let Err(error) = document.check_format("set", FORMAT) {
            return (set, vec![("/version".to_owned(), error)]);
        }
        if !matches!(root.value, Value::Map(_) | Value::Null) {
            let error = document.error(
                root,
                format!(
                    "a set is a mapping with a `plugins` list, not {}",
                    root.describe()
                ),
            );
            return (set, vec![(String::new(), error)]);
        }
        set.lacks_list = root.get("plugins").is_none();
        let mut faults = key_faults(document, root, "", &KEYS);
        if let Some(offset) = document.trailing {
            faults.push((
                String::new(),
                document.source.error(
                    offset,
                    "a set is one YAML document, and a second starts here",
                ),
            ));
        }
        for each in root.entries() {
            if let Err(error) = set.read_key(document, &each.key, &each.value, &mut faults) {
                faults.push((format!("/{}", each.key), error));
            }
        }
        let items = root.get("plugins").map_or(&[][..], Node::items);
        set.entries = std::mem::take(&mut set.entries)
            .into_iter()
            .map(|entry| match items.get(entry.item) {
                Some(item) if item.get("path").or(item.get("url")).is_some() => entry,
                _ => set.with_index(entry),
            })
            .collect();
        let mut alike: HashMap<_, Vec<&Entry>> = HashMap::new();
        for entry in &set.entries {
            let identity = entry
                .source
                .key_and_value()
                .map(|(_, place)| place)
                .or(entry.name.as_deref());
            let earlier = alike.entry((entry.host, identity)).or_default();
            let fault = set.entry_fault(earlier, entry);
            earlier.extend(fault.is_none().then_some(entry));
            if let Some(error) = fault {
                let at = Error {
                    position: entry.position,
                    file: document.source.name.clone(),
                    ..error
                };
                faults.push((format!("/plugins/{}", entry.item), at));
            }
        }
        (set, faults)
    }

    fn read_key(
        &mut self,
        document: &Document,
        key: &str,
        node: &Node,
        faults: &mut Vec<(String, Error)>,
    ) -> Result<(), Error> {
        let text = || {
            Ok(document
                .decode_node::<Option<String>>(node)?
                .map(|text| text.trim().to_owned()))
        };
        match key {
            "indexes" => {
                urls::check_logins(document, node)?;
                self.indexes = document.decode_node(node)?;
                if let Some(bad) = node
                    .entries()
                    .iter()
                    .find(|each| !is_valid_index_name(&each.key) || each.value.is_null())
                {
                    let message =
                        "an index needs a name of letters, digits, `-` and `_`, and a git URL";
                    return Err(document.source.error(bad.key_span.start, message));
                }
            }
            "catalog" => {
                urls::check_logins(document, node)?;
                self.catalog = text()?;
            }
            "helm" => self.helm = document.decode_node::<Option<_>>(node)?.unwrap_or_default(),
            "grafana" => {
                self.grafana = text()?;
                if self
                    .grafana
                    .as_deref()
                    .is_some_and(|given| version::parse(given).is_none())
                {
                    return Err(document.error(
                        node,
                        "`grafana` is the version of your Grafana, such as 12.1.0",
                    ));
                }
            }
            "root" => self.root = text()?,
            "scope" => self.scope = document.decode_node::<Option<_>>(node)?.unwrap_or_default(),
            "platforms" => self.platforms = team::words(document, node, str::parse)?,
            "min-age" => self.min_age = MinAge::read(document, node)?,
            "signatures" => {
                let mut signatures: Signatures = document.decode_node(node)?;
                let keys = signatures.grafana_keys.iter_mut();
                for file in keys.filter(|key| !is_inline_key(key)) {
                    *file = self.resolve(file).to_string_lossy().into_owned();
                }
                self.signatures = signatures;
            }
            "skip-dependencies" => self.skip_dependencies = document.decode_node(node)?,
            "plugins" if matches!(node.value, Value::List(_) | Value::Null) => {
                let mut lines = entry::Lines::default();
                for (index, item) in node
                    .items()
                    .iter()
                    .enumerate()
                    .filter(|(_, item)| !item.is_null())
                {
                    match Entry::read(document, item, index) {
                        Ok(entry) => self.entries.push(Entry {
                            position: Some(lines.at(&document.source, item.span.start)),
                            ..entry
                        }),
                        Err(found) => faults.extend(found),
                    }
                    // The items after a URL that was cut short are pieces of its password.
                    if faults.len() >= MAX_FAULTS || urls::is_cut_short(document, item) {
                        break;
                    }
                }
            }
            "plugins" => {
                return Err(document.error(
                    node,
                    format!("`plugins` is a list, not {}", node.describe()),
                ));
            }
            _ => {}
        }
        Ok(())
    }

    fn entry_fault(&self, earlier: &[&Entry], entry: &Entry) -> Option<Error> {
        if let Source::Index { index } | Source::Listed { index: Some(index) } = &entry.source
            && (index != DEFAULT_INDEX || matches!(entry.source, Source::Listed { .. }))
            && !self.indexes.contains_key(index)
        {
            let hint = text::did_you_mean(index, self.indexes.keys().map(String::as_str))
                .unwrap_or_else(|| format!("add `{index}: <git URL>` under `indexes`"));
            return Some(
                Error::in_file(
                    "",
                    format!("{}: the set names no index `{index}`", entry.label()),
                )
                .with_hint(hint),
            );
        }
        let first = earlier
            .iter()
            .find(|other| other.is_same_plugin(entry) && other.shares_a_platform_with(entry))?;
        let line = first.position.map_or(0, |at| at.line);
        Some(
            Error::in_file(
                "",
                format!(
                    "{} is listed twice; the first is on line {line}",
                    entry.label()
                ),
            )
            .with_hint("keep one of the two entries".to_owned()),
        )
    }

    /// `helm:corp/deploy` reads as a path. It is a name if the set has that index, and there is no such path.
    pub fn with_index(&self, entry: Entry) -> Entry {
        if let (Source::Path(path), Listing::Names) = (&entry.source, entry.host.facts().listing())
            && let Some((index, name)) = path.split_once('/')
            && self.indexes.contains_key(index)
            && entry.host.facts().is_valid_name(name)
            && !self.resolve(path).exists()
        {
            let (name, index) = (Some(name.to_owned()), Some(index.to_owned()));
            return Entry {
                name,
                source: Source::Listed { index },
                ..entry
            };
        }
        entry
    }

    /// The directory that relative paths start at.
    pub fn dir(&self) -> PathBuf {
        dirs::absolute(self.path.parent().unwrap_or(Path::new(".")))
    }

    /// A path as the set wrote it, made absolute. One that was written on Windows may have backslashes.
    pub fn resolve(&self, written: &str) -> PathBuf {
        let resolve = |path: &str| dirs::absolute(self.dir().join(dirs::expand_home(path)));
        let literal = resolve(written);
        if written.contains('\\') && !literal.exists() {
            resolve(&written.replace('\\', "/"))
        } else {
            literal
        }
    }

    /// `x.yaml` gives `x.lock`.
    pub fn lock_path(&self) -> PathBuf {
        match self.path.extension() {
            Some(extension) if extension == "lock" => self.path.with_added_extension("lock"),
            _ => self.path.with_extension("lock"),
        }
    }
}

/// The unknown and repeated keys of a mapping.
pub(crate) fn key_faults(
    document: &Document,
    node: &Node,
    pointer: &str,
    known: &[&str],
) -> Vec<(String, Error)> {
    let unknown = node
        .entries()
        .iter()
        .filter(|each| !known.contains(&each.key.as_str()))
        .map(|each| {
            let hint = text::did_you_mean(&each.key, known.iter().copied())
                .unwrap_or_else(|| format!("the keys here are {}", known.join(", ")));
            (each, format!("unknown key `{}`", each.key), Some(hint))
        });
    let repeated = node
        .repeated_entries()
        .map(|each| (each, format!("the key `{}` is repeated", each.key), None));
    (unknown.chain(repeated).take(MAX_FAULTS))
        .map(|(each, message, hint)| {
            (
                crate::doc::pointer_join(pointer, &each.key),
                document
                    .source
                    .error(each.key_span.start, message)
                    .with_hint(hint),
            )
        })
        .collect()
}

pub fn is_valid_index_name(name: &str) -> bool {
    !name.is_empty()
        && name
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b == b'_' || b == b'-')
}

#[cfg(test)]
mod tests;
