//! Every reason why Helm 3 or Helm 4 would not load a manifest.

use std::collections::{HashMap, HashSet};

use Shape::{Any, Flag, Integer, List, Map, Struct, Text};
use plugset_lint::encoding::{TextFault, yaml_fault};
use plugset_manifest::doc::{Document, Node, Source, Span, Value, pointer_join};
use plugset_manifest::plugin_yaml::{Major, has_api_version, is_valid_name};
use plugset_manifest::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefusalKind {
    Encoding,
    /// A v1 manifest, in Helm 3.
    V1,
    UnknownKey,
    RepeatedKey,
    WrongType,
    Missing,
    Name,
    Version,
    /// A value outside a closed list.
    Unsupported,
    /// `command` with `platformCommand`, or `hooks` with `platformHooks`.
    BothForms,
}

#[derive(Clone, Debug)]
pub struct Refusal {
    pub kind: RefusalKind,
    pub pointer: String,
    pub span: Span,
    pub message: String,
    pub hint: Option<String>,
}

/// Looking for the nearest key is slow, so a flood of unknown keys goes without.
const MOST_HINTS: usize = 500;

/// The Go type that a value is decoded into.
#[derive(Clone, Copy)]
enum Shape {
    Any,
    Text,
    Flag,
    /// The least and the greatest value.
    Integer(i128, i128),
    List(&'static Shape),
    Map(&'static Shape),
    Struct(&'static [(&'static str, Shape)]),
}

const BYTES: Shape = Integer(i64::MIN as i128, i64::MAX as i128);
const PAGES: Shape = Integer(0, u32::MAX as i128);
const TEXTS: Shape = List(&Text);
const COMMANDS: Shape = List(&Struct(&[
    ("os", Text),
    ("arch", Text),
    ("command", Text),
    ("args", TEXTS),
]));
const LEGACY: Shape = Struct(&[
    ("name", Text),
    ("version", Text),
    ("usage", Text),
    ("description", Text),
    ("command", Text),
    ("platformCommand", COMMANDS),
    ("ignoreFlags", Flag),
    ("hooks", Map(&Text)),
    ("platformHooks", Map(&COMMANDS)),
    (
        "downloaders",
        List(&Struct(&[("command", Text), ("protocols", TEXTS)])),
    ),
    ("useTunnel", Flag),
]);
const V1: Shape = Struct(&[
    ("apiVersion", Text),
    ("name", Text),
    ("version", Text),
    ("type", Text),
    ("runtime", Text),
    ("sourceURL", Text),
    ("config", Map(&Any)),
    ("runtimeConfig", Map(&Any)),
]);
const TYPES: [(&str, Shape); 3] = [
    (
        "cli/v1",
        Struct(&[
            ("usage", Text),
            ("shortHelp", Text),
            ("longHelp", Text),
            ("ignoreFlags", Flag),
        ]),
    ),
    ("getter/v1", Struct(&[("protocols", TEXTS)])),
    ("postrenderer/v1", Struct(&[])),
];
const RUNTIMES: [(&str, Shape); 2] = [
    (
        "subprocess",
        Struct(&[
            ("platformCommand", COMMANDS),
            ("platformHooks", Map(&COMMANDS)),
            (
                "protocolCommands",
                List(&Struct(&[
                    ("protocols", TEXTS),
                    ("platformCommand", COMMANDS),
                ])),
            ),
        ]),
    ),
    (
        "extism/v1",
        Struct(&[
            (
                "memory",
                Struct(&[
                    ("maxPages", PAGES),
                    ("maxHttpResponseBytes", BYTES),
                    ("maxVarBytes", BYTES),
                ]),
            ),
            ("config", Map(&Text)),
            ("allowedHosts", TEXTS),
            ("fileSystem", Struct(&[("createTempDir", Flag)])),
            ("timeout", Integer(0, u64::MAX as i128)),
            ("hostFunctions", TEXTS),
            ("entryFuncName", Text),
        ]),
    ),
];

fn refusal_of_text(source: &Source) -> Option<Refusal> {
    let TextFault {
        span,
        message,
        help,
    } = yaml_fault(source)?;
    Some(Refusal {
        kind: RefusalKind::Encoding,
        pointer: String::new(),
        span,
        message: message.to_owned(),
        hint: Some(help.to_owned()),
    })
}

/// The unknown keys that `major` passes over in silence.
pub(crate) fn ignored_keys(document: &Document, major: Major) -> Vec<Refusal> {
    judge(document, major).ignored
}

/// Why `major` would refuse the manifest; empty when it loads. The plugin's files are not judged.
pub fn refusals(document: &Document, major: Major) -> Vec<Refusal> {
    judge(document, major).found
}

fn judge(document: &Document, major: Major) -> Check {
    let mut check = Check {
        major,
        found: refusal_of_text(&document.source).into_iter().collect(),
        ignored: Vec::new(),
    };
    let root = &document.root;
    match (
        major,
        root.get("apiVersion").filter(|_| has_api_version(document)),
    ) {
        (Major::Three, Some(node)) => {
            check.refuse(
                RefusalKind::V1,
                "/apiVersion",
                node.span,
                "a manifest with `apiVersion` needs Helm 4",
            );
        }
        (Major::Three, None) => {
            check.shape(root, "", LEGACY, true);
            check.name(root.get_any_case("name"), root);
            if document.source.text.contains("<<") {
                check.overridden_merges(root, "", &mut HashMap::new());
            }
        }
        (Major::Four, Some(node)) => check.v1(root, node),
        (Major::Four, None) => check.legacy_in_helm_4(root),
    }
    check
}

fn is_filled(node: Option<&Node>) -> bool {
    node.is_some_and(|node| {
        node.as_text().is_some_and(|text| !text.is_empty())
            || listed(node).next().is_some()
            || !node.entries().is_empty()
    })
}

/// The items of a list with their indexes, but for nulls, which Helm 4 drops.
fn listed(node: &Node) -> impl Iterator<Item = (usize, &Node)> {
    node.items()
        .iter()
        .enumerate()
        .filter(|(_, item)| !item.is_null())
}

/// A number as Go's YAML reader has them, less its fraction.
fn whole_number(node: &Node) -> Option<i128> {
    let Value::Scalar(scalar) = &node.value else {
        return None;
    };
    let text = Some(scalar.text.replace('_', "")).filter(|_| !scalar.quoted)?;
    let radixes = [("0x", 16), ("0o", 8), ("0b", 2), ("", 10)];
    let exact = radixes
        .iter()
        .find_map(|(prefix, radix)| i128::from_str_radix(text.strip_prefix(prefix)?, *radix).ok());
    exact.or_else(|| Some(node.as_number()?.as_f64()? as i128))
}

/// Helm 4 takes these for booleans even in quotes, though not `true` and `false`.
fn is_old_boolean(word: &str) -> bool {
    "y Y yes Yes YES on On ON n N no No NO off Off OFF"
        .split(' ')
        .any(|each| each == word)
}

struct Check {
    major: Major,
    found: Vec<Refusal>,
    ignored: Vec<Refusal>,
}

impl Check {
    fn refuse(
        &mut self,
        kind: RefusalKind,
        pointer: &str,
        span: Span,
        message: impl Into<String>,
    ) -> &mut Refusal {
        self.found.push_mut(Refusal {
            kind,
            pointer: pointer.to_owned(),
            span,
            message: message.into(),
            hint: None,
        })
    }

    /// `closed` says whether an unknown key is refused.
    fn shape(&mut self, node: &Node, pointer: &str, shape: Shape, closed: bool) {
        for entry in node.repeated_entries() {
            let message = format!("the key `{}` is repeated", entry.key);
            self.refuse(
                RefusalKind::RepeatedKey,
                &pointer_join(pointer, &entry.key),
                entry.key_span,
                message,
            );
        }
        let expected = match (shape, &node.value) {
            (_, Value::Null) | (Any | Text, Value::Scalar(_)) => return,
            (Any, Value::List(_)) => return self.items(node, pointer, Any, closed),
            (Any, Value::Map(_)) => return self.values(node, pointer, Any, closed),
            (Flag, _) if node.as_loose_bool().is_some() => return,
            (Flag, Value::Scalar(word))
                if self.major == Major::Four && is_old_boolean(&word.text) =>
            {
                return;
            }
            (Integer(least, most), _)
                if whole_number(node).is_some_and(|n| (least..=most).contains(&n)) =>
            {
                return;
            }
            (List(item), Value::List(_)) => return self.items(node, pointer, *item, closed),
            (Map(value), Value::Map(_)) => return self.values(node, pointer, *value, closed),
            (Struct(fields), Value::Map(_)) => return self.fields(node, pointer, fields, closed),
            (Text, _) => "text",
            (Flag, _) => "true or false",
            (Integer(..), _) => "a number that is in range",
            (List(_), _) => "a list",
            (Map(_) | Struct(_), _) => "a mapping",
        };
        let subject = match pointer.rsplit('/').next().unwrap_or_default() {
            "" => "the manifest".to_owned(),
            index if index.parse::<usize>().is_ok() => "this item".to_owned(),
            key => format!("`{key}`"),
        };
        let message = format!("{subject} should be {expected}, not {}", node.describe());
        let needs_brackets = matches!((shape, &node.value), (List(Text), Value::Scalar(_)));
        self.refuse(RefusalKind::WrongType, pointer, node.span, message)
            .hint = needs_brackets.then(|| "put it in square brackets".to_owned());
    }

    fn items(&mut self, node: &Node, pointer: &str, shape: Shape, closed: bool) {
        for (index, item) in listed(node) {
            self.shape(item, &pointer_join(pointer, index), shape, closed);
        }
    }

    fn values(&mut self, node: &Node, pointer: &str, shape: Shape, closed: bool) {
        for entry in node.entries() {
            self.shape(
                &entry.value,
                &pointer_join(pointer, &entry.key),
                shape,
                closed,
            );
        }
    }

    /// Helm 3 counts a key as repeated when `<<` brings it in too. A merged entry is known by being
    /// written before its mapping, and `owners` has the mapping that each key was written in.
    fn overridden_merges<'a>(
        &mut self,
        node: &'a Node,
        pointer: &str,
        owners: &mut HashMap<usize, &'a Node>,
    ) {
        let (merged, own): (Vec<_>, Vec<_>) = node
            .entries()
            .iter()
            .partition(|entry| entry.key_span.start < node.span.start);
        let origin = merged
            .first()
            .and_then(|entry| owners.get(&entry.key_span.start));
        let brought: HashSet<&str> = origin
            .iter()
            .flat_map(|origin| origin.entries())
            .map(|entry| entry.key.as_str())
            .collect();
        for entry in own {
            let pointer = pointer_join(pointer, &entry.key);
            if brought.contains(entry.key.as_str()) {
                let message = format!("the key `{}` is also merged in by `<<`", entry.key);
                self.refuse(RefusalKind::RepeatedKey, &pointer, entry.key_span, message);
            }
            owners.insert(entry.key_span.start, node);
            self.overridden_merges(&entry.value, &pointer, owners);
        }
        for (index, item) in listed(node) {
            self.overridden_merges(item, &pointer_join(pointer, index), owners);
        }
    }

    fn fields(&mut self, node: &Node, pointer: &str, fields: &[(&str, Shape)], closed: bool) {
        for entry in node.entries() {
            let pointer = pointer_join(pointer, &entry.key);
            let field = fields.iter().find(|(name, _)| match self.major {
                Major::Three => name.eq_ignore_ascii_case(&entry.key),
                Major::Four => *name == entry.key,
            });
            match field {
                Some(("useTunnel", _)) if self.major == Major::Four => {}
                Some((_, shape)) => self.shape(&entry.value, &pointer, *shape, closed),
                None => {
                    let list = if closed {
                        &mut self.found
                    } else {
                        &mut self.ignored
                    };
                    let names = fields.iter().map(|(name, _)| *name);
                    let hint = (list.len() < MOST_HINTS)
                        .then(|| text::did_you_mean(&entry.key, names))
                        .flatten();
                    list.push(Refusal {
                        kind: RefusalKind::UnknownKey,
                        pointer,
                        span: entry.key_span,
                        message: format!("unknown key `{}`", entry.key),
                        hint,
                    });
                }
            }
        }
    }

    /// Reports `key` when it is absent or empty, and says whether it is there.
    fn require(&mut self, parent: &Node, pointer: &str, key: &str) -> bool {
        let filled = is_filled(parent.get(key));
        if !filled {
            self.refuse(
                RefusalKind::Missing,
                pointer,
                parent.span,
                format!("`{key}` is missing or empty"),
            );
        }
        filled
    }

    fn name(&mut self, name: Option<&Node>, root: &Node) {
        match name.filter(|node| !node.is_null()) {
            None => {
                self.refuse(
                    RefusalKind::Missing,
                    "",
                    root.span,
                    "`name` is missing or empty",
                );
            }
            Some(node) if node.as_text().is_some_and(|name| !is_valid_name(name)) => {
                self.refuse(
                    RefusalKind::Name,
                    "/name",
                    node.span,
                    "a name can hold only letters, digits, `-` and `_`",
                );
            }
            Some(_) => {}
        }
    }

    fn version(&mut self, root: &Node) {
        let Some((node, version)) = root
            .get("version")
            .and_then(|node| Some((node, node.as_text()?)))
        else {
            return;
        };
        if !version.is_empty() && semver::Version::parse(version).is_err() {
            let hint = plugset_manifest::version::parse(version)
                .map(|fixed| format!("did you mean `{fixed}`?"));
            self.refuse(
                RefusalKind::Version,
                "/version",
                node.span,
                format!("`{version}` is not a strict semantic version"),
            )
            .hint = hint;
        }
    }

    fn protocols(&mut self, parent: &Node, pointer: &str) {
        self.require(parent, pointer, "protocols");
        for (index, protocol) in parent
            .get("protocols")
            .map_or(&[][..], Node::items)
            .iter()
            .enumerate()
        {
            if protocol.as_text() == Some("") {
                self.refuse(
                    RefusalKind::Missing,
                    &format!("{pointer}/protocols/{index}"),
                    protocol.span,
                    "a protocol is empty",
                );
            }
        }
    }

    fn legacy_in_helm_4(&mut self, root: &Node) {
        self.shape(root, "", LEGACY, false);
        self.name(root.get("name"), root);
        self.version(root);
        for (plain, by_platform) in [("command", "platformCommand"), ("hooks", "platformHooks")] {
            if let Some(node) = root
                .get(plain)
                .filter(|node| is_filled(Some(node)) && is_filled(root.get(by_platform)))
            {
                self.refuse(
                    RefusalKind::BothForms,
                    &format!("/{plain}"),
                    node.span,
                    format!("`{plain}` and `{by_platform}` are both set"),
                )
                .hint = Some(format!(
                    "move it into `{by_platform}`, as an entry with no `os`"
                ));
            }
        }
        for (index, downloader) in root.get("downloaders").into_iter().flat_map(listed) {
            let pointer = format!("/downloaders/{index}");
            self.require(downloader, &pointer, "command");
            self.protocols(downloader, &pointer);
        }
    }

    fn v1(&mut self, root: &Node, api_version: &Node) {
        if api_version.as_text() != Some("v1") {
            self.refuse(
                RefusalKind::Unsupported,
                "/apiVersion",
                api_version.span,
                "`apiVersion` must be v1, or be left out",
            );
            return;
        }
        self.shape(root, "", V1, true);
        self.name(root.get("name"), root);
        self.require(root, "", "version");
        self.version(root);
        self.section(root, "type", &TYPES, "config");
        self.section(root, "runtime", &RUNTIMES, "runtimeConfig");
        if root.get("type").and_then(Node::as_text) == Some("getter/v1") {
            match root.get("config") {
                Some(config) => self.protocols(config, "/config"),
                None => drop(self.require(root, "", "config")),
            }
        }
    }

    /// Checks the value of `key`, and the section whose shape it decides.
    fn section(
        &mut self,
        root: &Node,
        key: &str,
        choices: &[(&'static str, Shape)],
        section: &str,
    ) {
        let Some(node) = root.get(key).filter(|_| is_filled(root.get(key))) else {
            self.require(root, "", key);
            return;
        };
        let Some(word) = node.as_text() else { return };
        let names = || choices.iter().map(|(name, _)| *name);
        match (
            choices.iter().find(|(name, _)| *name == word),
            root.get(section),
        ) {
            (Some((_, Struct(fields))), Some(inner)) => {
                self.fields(inner, &format!("/{section}"), fields, section == "config")
            }
            (Some(_), _) => {}
            (None, _) => {
                let message = format!(
                    "`{key}` must be one of {}",
                    names().collect::<Vec<_>>().join(", ")
                );
                self.refuse(
                    RefusalKind::Unsupported,
                    &format!("/{key}"),
                    node.span,
                    message,
                )
                .hint = text::did_you_mean(word, names());
            }
        }
    }
}
