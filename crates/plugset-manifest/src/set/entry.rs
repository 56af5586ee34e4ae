//! One item of the `plugins` list.

use serde::Deserialize;

use super::source::ARCHIVE_ENDINGS;
use super::spec::refuse_login_without_scheme;
use super::{
    DEFAULT_INDEX, ENTRY_KEYS, Source, Spec, SpecError, UrlKind, is_valid_index_name, key_faults,
    login_of, split_github_server, strip_credentials, team, urls,
};
use crate::doc::{self, Document, Node, Value, yaml_scalar};
use crate::glob::Glob;
use crate::{Error, Host, Listing, Platform, PlatformFilter, Position, relpath, text, version};

/// The `hooks` key: whether and how a Helm plugin's hooks run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Hooks {
    /// Not written: as `true`, unless the plugin is a download that has its program already.
    #[default]
    IfNeeded,
    /// `true`: run before the switch, and the result must match the lock.
    Pinned,
    /// `unpinned`: run, and any result is accepted.
    Unpinned,
    /// `in-place`: pinned, but run at the plugin's final path.
    InPlace,
    /// `false`
    Off,
}

impl Hooks {
    /// Whether the entry asks for them to be run, needed or not.
    pub fn is_demanded(self) -> bool {
        !matches!(self, Self::IfNeeded | Self::Off)
    }

    /// Whether the lock holds the result.
    pub fn is_pinned(self) -> bool {
        !matches!(self, Self::Unpinned | Self::Off)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::IfNeeded | Self::Pinned => "true",
            Self::Unpinned => "unpinned",
            Self::InPlace => "in-place",
            Self::Off => "false",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub host: Host,
    /// The name to look up; with a URL, path or manifest, only a label.
    pub name: Option<String>,
    pub source: Source,
    pub version: Option<String>,
    /// A pattern for the names of the release files that hold the plugin.
    pub asset: Option<String>,
    pub sha256: Option<String>,
    pub hooks: Hooks,
    /// Empty means every platform.
    pub platforms: Vec<PlatformFilter>,
    /// Overrides `signatures.require`.
    pub signed: Option<bool>,
    pub groups: Vec<String>,
    /// Whether the host's own completion may start the plugin.
    pub completion: bool,
    /// The entry's index in the `plugins` list.
    pub item: usize,
    pub position: Option<Position>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Fields {
    host: Option<Host>,
    name: Option<String>,
    version: Option<String>,
    url: Option<String>,
    path: Option<String>,
    github: Option<String>,
    manifest: Option<String>,
    asset: Option<String>,
    sha256: Option<String>,
    hooks: Option<String>,
    completion: Option<bool>,
    signed: Option<bool>,
}

/// Finds the positions of offsets that mostly rise, without counting lines from the top each time.
#[derive(Default)]
pub(super) struct Lines {
    offset: usize,
    line: usize,
}

impl Lines {
    pub(super) fn at(&mut self, source: &doc::Source, offset: usize) -> Position {
        let Some(between) = source.text.get(self.offset..offset) else {
            return source.position(offset);
        };
        self.line += between.bytes().filter(|b| *b == b'\n').count();
        self.offset = offset;
        Position {
            line: self.line + 1,
            column: source.text[..offset]
                .chars()
                .rev()
                .take_while(|c| *c != '\n')
                .count()
                + 1,
        }
    }
}

fn is_path(target: &str) -> bool {
    target.starts_with(['.', '/', '~', '\\'])
        || target
            .get(1..3)
            .is_some_and(|drive| drive == ":\\" || drive == ":/")
        || ARCHIVE_ENDINGS
            .iter()
            .chain(&[".yaml", ".yml"])
            .any(|ending| target.ends_with(ending))
}

impl Fields {
    fn from_spec(spec: Spec) -> Self {
        let Spec {
            host,
            target,
            version,
        } = spec;
        let mut fields = Self {
            host,
            version,
            ..Self::default()
        };
        let has_indexes = host.is_some_and(|host| host.facts().listing() == Listing::Indexes);
        let is_manifest = has_indexes && (target.ends_with(".yaml") || target.ends_with(".yml"));
        let (slot, value) = match target.strip_prefix("github:") {
            Some(repository) => (&mut fields.github, repository),
            None if is_manifest => (&mut fields.manifest, target.as_str()),
            None if UrlKind::of(&target).is_some() => (&mut fields.url, target.as_str()),
            None if is_path(&target) || (!has_indexes && target.contains('/')) => {
                (&mut fields.path, target.as_str())
            }
            None => (&mut fields.name, target.as_str()),
        };
        *slot = Some(value.to_owned());
        // `github:owner/repository/NAME` picks one plugin of several in a release.
        if let Some((repository, name)) = fields
            .github
            .clone()
            .as_deref()
            .and_then(|all| all.rsplit_once('/'))
            .filter(|(repository, _)| split_github_server(repository).1.contains('/'))
        {
            (fields.github, fields.name) = (Some(repository.to_owned()), Some(name.to_owned()));
        }
        fields
    }

    fn source(&mut self, host: Host) -> Result<Source, SpecError> {
        let given = [
            self.url.take().map(Source::Url),
            self.path.take().map(Source::Path),
            self.github.take().map(Source::Github),
            self.manifest.take().map(Source::Manifest),
        ];
        let mut given = given.into_iter().flatten();
        match (
            given.next(),
            given.next().as_ref().and_then(Source::key_and_value),
        ) {
            (Some(_), Some((key, _))) => Err(SpecError::new(
                key,
                "an entry has at most one of `url`, `path`, `github` and `manifest`",
            )),
            (Some(source), None) => checked(source, host),
            (None, _) => self.lookup(host),
        }
    }

    /// The source of an entry that has only a name.
    fn lookup(&mut self, host: Host) -> Result<Source, SpecError> {
        let written = self
            .name
            .clone()
            .ok_or_else(|| SpecError::new("name", "an entry needs a `name` or a source"))?;
        let written = strip_credentials(&written);
        let invalid = || {
            SpecError::new(
                "name",
                format!("`{written}` is not a valid {host} plugin name"),
            )
        };
        match host.facts().listing() {
            Listing::Indexes => {
                let (index, name) = written.split_once('/').unwrap_or((DEFAULT_INDEX, &written));
                self.name = Some(name.to_owned());
                (host.facts().is_valid_name(name) && is_valid_index_name(index))
                    .then(|| Source::Index { index: index.to_owned() })
                    .ok_or_else(invalid)
            }
            Listing::Catalog => host.facts().is_valid_name(&written).then_some(Source::Catalog).ok_or_else(invalid),
            Listing::Names => {
                let (index, name) = written.split_once('/').map_or((None, &*written), |(index, name)| (Some(index), name));
                self.name = Some(name.to_owned());
                (host.facts().is_valid_name(name) && index.is_none_or(is_valid_index_name))
                    .then(|| Source::Listed { index: index.map(str::to_owned) })
                    .ok_or_else(invalid)
            }
Listing::None => Err(SpecError::new("name", format!("{host} has no index to look `{written}` up in"))
                .with_hint(format!(
                    "give a source (`url`, `github` or `path`), or name the host, as in `kubectl:{written}`"
                ))),
        }
    }
}

fn checked(source: Source, host: Host) -> Result<Source, SpecError> {
    let (key, place) = source.key_and_value().unwrap_or_default();
    refuse_login_without_scheme(place)?;
    let has_login = login_of(place)?.is_some();
    if has_login && (key == "path" || UrlKind::of(place).is_none()) {
        return Err(SpecError::new(
            key,
            format!("`{}` is not a usable `{key}`", strip_credentials(place)),
        )
        .with_hint("a URL goes in `url`, and starts with its scheme"));
    }
    match source {
        Source::Url(url) if UrlKind::of(&url).is_none() && is_path(&url) => Ok(Source::Path(url)),
        Source::Url(url) if UrlKind::of(&url).is_none() || url.contains(char::is_control) => Err(
            SpecError::new("url", format!("`{}` is not a URL", strip_credentials(&url)))
                .with_hint("for a local file or directory, use `path`"),
        ),
        Source::Github(_) if has_login => Err(SpecError::new("github", "`github` takes no login")
            .with_hint("name the server's token under `tokens` in config.yaml")),
        Source::Github(given) => {
            let repository = given
                .trim_start_matches("https://github.com/")
                .trim_end_matches('/')
                .trim_end_matches(".git");
            match split_github_server(repository).1.split_once('/') {
                Some((owner, name))
                    if relpath::is_safe_name(owner) && relpath::is_safe_name(name) =>
                {
                    Ok(Source::Github(repository.to_owned()))
                }
                _ => Err(SpecError::new(
                    "github",
                    format!(
                        "`{}` is not of the form OWNER/REPOSITORY",
                        strip_credentials(&given)
                    ),
                )),
            }
        }
        Source::Manifest(_) if host.facts().listing() != Listing::Indexes => Err(SpecError::new(
            "manifest",
            "`manifest` names a Krew manifest",
        )
        .with_hint("add `host: kubectl` to the entry")),
        source => Ok(source),
    }
}

fn checked_asset(pattern: String, source: &Source) -> Result<String, SpecError> {
    if !matches!(source, Source::Github(_)) {
        return Err(SpecError::new(
            "asset",
            "`asset` chooses among the files of a `github` release",
        ));
    }
    Glob::extended(&pattern).map_err(|error| SpecError::new("asset", error.to_string()))?;
    Ok(pattern)
}

impl Entry {
    /// The entry that a spec stands for. With no host it is a Helm plugin.
    pub fn from_spec(spec: Spec) -> Result<Self, SpecError> {
        Self::from_fields(Fields::from_spec(spec))
    }

    /// The entry that a plugin's file in a list stands for.
    pub(crate) fn published(
        host: Host,
        name: &str,
        github: Option<String>,
        url: Option<String>,
        asset: Option<String>,
    ) -> Result<Self, SpecError> {
        let (host, name) = (Some(host), Some(name.to_owned()));
        Self::from_fields(Fields {
            host,
            name,
            url,
            github,
            asset,
            ..Fields::default()
        })
    }

    /// An entry with nothing but a host, a source and perhaps a name.
    pub fn new(host: Host, name: Option<&str>, source: Source) -> Self {
        Self {
            host,
            name: name.map(str::to_owned),
            source,
            version: None,
            asset: None,
            sha256: None,
            hooks: Hooks::default(),
            platforms: Vec::new(),
            signed: None,
            groups: Vec::new(),
            completion: false,
            item: 0,
            position: None,
        }
    }

    fn from_fields(mut fields: Fields) -> Result<Self, SpecError> {
        let Fields {
            name,
            version,
            url,
            path,
            github,
            manifest,
            asset,
            sha256,
            ..
        } = &mut fields;
        for field in [name, version, url, path, github, manifest, asset, sha256] {
            *field = field
                .take()
                .map(|text| text.trim().to_owned())
                .filter(|text| !text.is_empty());
        }
        let implied = if fields.manifest.is_some() {
            Host::with_listing(Listing::Indexes)
        } else {
            Host::by_default()
        };
        let host = fields
            .host
            .or(implied)
            .ok_or_else(|| SpecError::new("host", "an entry needs a `host`"))?;
        let source = fields.source(host)?;
        let mut entry = Self::new(host, fields.name.as_deref(), source);
        entry.signed = fields.signed;
        entry.completion = fields.completion.unwrap_or_default();
        if entry.completion && !host.facts().takes_completers() {
            let message = format!("a {host} plugin takes no `completion`");
            return Err(SpecError::new("completion", message).with_hint("remove the key"));
        }
        entry.version = fields
            .version
            .filter(|version| version != "latest" || matches!(entry.source, Source::Url(_)));
        if let Some(wanted) = &entry.version {
            let is_ref = !wanted.starts_with(['-', '+'])
                && !wanted.contains(|c: char| c.is_control() || " ~^*?[\\<>".contains(c));
            if let (Err(error), false) = (version::Range::parse(wanted), is_ref) {
                return Err(SpecError::new("version", error.to_string()));
            }
        }
        entry.asset = fields
            .asset
            .map(|pattern| checked_asset(pattern, &entry.source))
            .transpose()?;
        if let Some(given) = fields.sha256 {
            entry.sha256 = Some(
                text::parse_sha256(&given)
                    .ok_or_else(|| SpecError::new("sha256", "`sha256` must be 64 hex digits"))?,
            );
        }
        entry.hooks = match fields
            .hooks
            .map(|word| word.to_ascii_lowercase())
            .as_deref()
        {
            None => Hooks::IfNeeded,
            Some("true" | "yes" | "on") => Hooks::Pinned,
            Some("false" | "no" | "off") => Hooks::Off,
            Some("unpinned") => Hooks::Unpinned,
            Some("in-place") => Hooks::InPlace,
            Some(_) => {
                return Err(SpecError::new(
                    "hooks",
                    "`hooks` is one of true, false, unpinned and in-place",
                ));
            }
        };
        Ok(entry)
    }

    pub(super) fn read(
        document: &Document,
        node: &Node,
        item: usize,
    ) -> Result<Self, Vec<(String, Error)>> {
        let pointer = format!("/plugins/{item}");
        let here = |error| vec![(pointer.clone(), error)];
        let locate = |error: SpecError| match node.get(error.key) {
            Some(value) => {
                vec![(
                    format!("{pointer}/{}", error.key),
                    document.error(value, error.message).with_hint(error.hint),
                )]
            }
            None => here(document.error(node, error.message).with_hint(error.hint)),
        };
        urls::check_logins(document, node).map_err(here)?;
        let spec = match (&node.value, node.entries()) {
            (Value::Scalar(scalar), _) => Some(scalar.text.clone()),
            // `- kubectl: ctx`, with a space, is a mapping to YAML.
            (_, [only]) if only.key.parse::<Host>().is_ok() => Some(format!(
                "{}:{}",
                only.key,
                document.decode_node::<String>(&only.value).map_err(here)?
            )),
            (Value::Map(_), _) => None,
            _ => {
                return Err(here(document.error(
                    node,
                    format!(
                        "an entry is HOST:NAME or a mapping, not {}",
                        node.describe()
                    ),
                )));
            }
        };
        if let Some(spec) = spec {
            return Ok(Self {
                item,
                ..spec.parse().and_then(Self::from_spec).map_err(locate)?
            });
        }
        let faults = key_faults(document, node, &pointer, &ENTRY_KEYS);
        if !faults.is_empty() {
            return Err(faults);
        }
        let mut entry = Self {
            item,
            ..Self::from_fields(document.decode_node(node).map_err(here)?).map_err(locate)?
        };
        let at = |key: &'static str| {
            let pointer = format!("{pointer}/{key}");
            move |error| vec![(pointer, error)]
        };
        if let Some(list) = node.get("platforms") {
            entry.platforms = team::words(document, list, str::parse).map_err(at("platforms"))?;
        }
        if let Some(list) = node.get("groups") {
            entry.groups = team::words(document, list, team::group_name).map_err(at("groups"))?;
        }
        Ok(entry)
    }

    /// What is looked up or fetched, without a version: `ctx`, `corp/deploy`, a URL or a path.
    pub fn target(&self) -> String {
        let name = self.name.as_deref().unwrap_or_default();
        match &self.source {
            Source::Index { index } if index != DEFAULT_INDEX => format!("{index}/{name}"),
            Source::Listed { index: Some(index) } => format!("{index}/{name}"),
            Source::Index { .. } | Source::Catalog | Source::Listed { .. } => name.to_owned(),
            Source::Github(repository) if name.is_empty() => format!("github:{repository}"),
            Source::Github(repository) => format!("github:{repository}/{name}"),
            Source::Url(place) | Source::Path(place) | Source::Manifest(place) => {
                strip_credentials(place)
            }
        }
    }

    /// What messages call the entry.
    pub fn label(&self) -> String {
        match (&self.name, &self.source) {
            (Some(name), source) if source.key_and_value().is_some() => {
                format!("{}:{}", self.host, strip_credentials(name))
            }
            _ => format!("{}:{}", self.host, self.target()),
        }
    }

    pub fn applies_to(&self, platform: &Platform) -> bool {
        self.platforms.is_empty() || self.platforms.iter().any(|filter| filter.matches(platform))
    }

    pub fn shares_a_platform_with(&self, other: &Self) -> bool {
        let all = Platform::SYSTEMS
            .iter()
            .flat_map(|os| Platform::ARCHITECTURES.map(|arch| Platform::new(os, arch)));
        all.into_iter()
            .any(|platform| self.applies_to(&platform) && other.applies_to(&platform))
    }

    /// Whether the two name one plugin, as far as can be told without fetching anything.
    pub fn is_same_plugin(&self, other: &Self) -> bool {
        self.host == other.host
            && match (&self.source, &other.source) {
                (Source::Index { .. }, Source::Index { .. })
                | (Source::Listed { .. }, Source::Listed { .. })
                | (Source::Catalog, Source::Catalog) => self.name == other.name,
                (Source::Github(_), _) => {
                    self.source == other.source
                        && self.name == other.name
                        && (self.asset.is_none()
                            || other.asset.is_none()
                            || self.asset == other.asset)
                }
                _ => self.source == other.source,
            }
    }

    /// The entry as one line of YAML: a spec if that says it all, else a flow mapping.
    pub fn to_yaml(&self) -> String {
        let version = self
            .version
            .as_ref()
            .map(|version| format!("@{version}"))
            .unwrap_or_default();
        let spec = format!("{}:{}{version}", self.host, self.target());
        let reread = spec.parse().and_then(Self::from_spec);
        if reread.is_ok_and(|mut reread| {
            // Only the set can tell `INDEX/NAME` from a path.
            if matches!(self.source, Source::Listed { index: Some(_) }) {
                (reread.name, reread.source) = (self.name.clone(), self.source.clone());
            }
            Self {
                item: self.item,
                position: self.position,
                ..reread
            } == *self
        }) {
            return yaml_scalar(&spec);
        }
        let name = if self.source.key_and_value().is_some() {
            self.name.clone()
        } else {
            Some(self.target())
        };
        let fields = [
            Some(("host", self.host.to_string())),
            name.map(|name| ("name", name)),
            self.source
                .key_and_value()
                .map(|(key, value)| (key, value.to_owned())),
            self.version.clone().map(|version| ("version", version)),
            self.asset.clone().map(|asset| ("asset", asset)),
            self.sha256.clone().map(|sha256| ("sha256", sha256)),
        ];
        // Inside braces, some readers end a plain scalar at `?` or `:`.
        let quote = |value: &str| match yaml_scalar(value) {
            plain if plain == value && value.contains(['?', ':']) => format!("\"{value}\""),
            written => written,
        };
        let mut parts: Vec<String> = fields
            .into_iter()
            .flatten()
            .map(|(key, value)| format!("{key}: {}", quote(&value)))
            .collect();
        parts.extend(
            (self.hooks != Hooks::default()).then(|| format!("hooks: {}", self.hooks.as_str())),
        );
        parts.extend(self.signed.map(|signed| format!("signed: {signed}")));
        let platforms: Vec<_> = self.platforms.iter().map(ToString::to_string).collect();
        parts.extend(
            (!platforms.is_empty()).then(|| format!("platforms: [{}]", platforms.join(", "))),
        );
        let groups: Vec<_> = self.groups.iter().map(|group| yaml_scalar(group)).collect();
        parts.extend((!groups.is_empty()).then(|| format!("groups: [{}]", groups.join(", "))));
        parts.extend(self.completion.then(|| "completion: true".to_owned()));
        format!("{{ {} }}", parts.join(", "))
    }
}
