//! Collects the findings of one file, and works out where each of them is.
//!
//! Rules name nodes. Pointers, lines and columns are found afterwards, each in one pass, so a clean
//! file costs nothing and a file full of faults stays linear.

use std::collections::{BTreeMap, HashMap, HashSet};

use plugset_manifest::doc::{Document, Entry, Node, Span, pointer_join};
use plugset_manifest::set::hide_logins;
use plugset_manifest::{Position, text};

use crate::report::{Excerpt, inert};
use crate::verdict::Objection;
use crate::{Diagnostic, Rule, RuleFilter, Severity};

/// The most findings of one rule that are listed for one file. The rest are counted.
const MOST_PER_RULE: usize = 500;
/// The most bytes of a source line that are shown on either side of a fault's start.
const CONTEXT_BYTES: usize = 100;
const LONGEST_CREDENTIAL: usize = 4096;
const MOST_MESSAGE_BYTES: usize = 600;
/// Opens a YAML comment that switches rules off for its file.
const ALLOW_COMMENT: &str = "# plugset-allow:";

/// A node, by its address in the document.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(usize);

impl NodeId {
    pub fn of(node: &Node) -> Self {
        Self(std::ptr::from_ref(node).addr())
    }
}

pub enum Place {
    /// The file as a whole.
    File,
    Node(NodeId),
    /// A node's pointer, with the position of a key.
    Key(NodeId, Span),
    Exact(String, Span),
}

impl Place {
    /// A key's position with the pointer of its mapping, which is where a JSON Schema validator reports it.
    pub fn key_of(holder: &Node, entry: &Entry) -> Self {
        Self::Key(NodeId::of(holder), entry.key_span)
    }
}

impl From<&Node> for Place {
    fn from(node: &Node) -> Self {
        Self::Node(NodeId::of(node))
    }
}

impl From<&Entry> for Place {
    fn from(entry: &Entry) -> Self {
        Self::Key(NodeId::of(&entry.value), entry.key_span)
    }
}

/// Turns the lines and columns of other crates' errors back into places.
pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub fn of(text: &'a str) -> Self {
        Self {
            text,
            starts: std::iter::once(0)
                .chain(text.match_indices('\n').map(|(at, _)| at + 1))
                .collect(),
        }
    }

    /// The word that starts at `position`.
    pub fn place(&self, pointer: String, position: Position) -> Place {
        let line = self
            .starts
            .get(position.line.saturating_sub(1))
            .copied()
            .unwrap_or(self.text.len());
        let before = self.text[line..]
            .chars()
            .take(position.column.saturating_sub(1));
        let start = line + before.map(char::len_utf8).sum::<usize>();
        let word = self.text[start..]
            .split(char::is_whitespace)
            .next()
            .unwrap_or_default();
        Place::Exact(
            pointer,
            Span {
                start,
                end: start + word.trim_end_matches([':', ',']).len(),
            },
        )
    }
}

struct Finding {
    rule: Rule,
    severity: Severity,
    place: Place,
    message: String,
    help: Option<String>,
    /// How it is put to someone who has the plugin installed, if it stops the plugin.
    objections: Vec<Objection>,
}

/// A finding that can still be added to, unless it is one too many.
pub struct Reported<'a>(Option<&'a mut Finding>);

impl Reported<'_> {
    fn with(mut self, change: impl FnOnce(&mut Finding)) -> Self {
        self.0.as_deref_mut().map(change);
        self
    }

    /// Says how to fix it, unless something already does.
    pub fn help(self, help: impl Into<String>) -> Self {
        self.maybe_help(Some(help.into()))
    }

    pub fn maybe_help(self, help: Option<String>) -> Self {
        self.with(|finding| finding.help = finding.help.take().or(help))
    }

    /// Suggests the candidate nearest to `word`, if one is near.
    pub fn suggest<'c>(self, word: &str, candidates: impl IntoIterator<Item = &'c str>) -> Self {
        let help = self
            .0
            .is_some()
            .then(|| text::did_you_mean(word, candidates))
            .flatten();
        self.maybe_help(help)
    }

    /// Suggests the nearest choice, or else lists them all.
    pub fn choices(self, word: &str, choices: &[&str]) -> Self {
        self.suggest(word, choices.iter().copied())
            .help(format!("use one of {}", choices.join(", ")))
    }

    /// Says that the finding stops the plugin, whatever its severity, and how `sync` and `doctor` put that.
    pub fn objects(self, objection: Objection) -> Self {
        self.with(|finding| finding.objections.push(objection))
    }

    pub fn severity(self, severity: Severity) -> Self {
        self.with(|finding| finding.severity = severity)
    }
}

#[derive(Default)]
pub struct Check {
    findings: Vec<Finding>,
    counts: HashMap<Rule, usize>,
}

impl Check {
    pub fn report(
        &mut self,
        rule: Rule,
        place: impl Into<Place>,
        message: impl Into<String>,
    ) -> Reported<'_> {
        let count = self.counts.entry(rule).or_default();
        *count += 1;
        let (severity, place, message) = (rule.severity(), place.into(), message.into());
        let finding = Finding {
            rule,
            severity,
            place,
            message,
            help: None,
            objections: Vec::new(),
        };
        Reported((*count <= MOST_PER_RULE).then(|| self.findings.push_mut(finding)))
    }

    /// Takes back the findings of `rules`, but for those that stop the plugin.
    pub fn withdraw(&mut self, rules: &[Rule]) {
        self.findings.retain(|finding| {
            finding.severity == Severity::Error || !rules.contains(&finding.rule)
        });
    }

    /// How many findings there have been.
    pub fn count(&self) -> usize {
        self.counts.values().sum()
    }

    pub fn has_errors(&self) -> bool {
        self.findings
            .iter()
            .any(|finding| finding.severity == Severity::Error)
    }

    /// The findings that stop the plugin. Those that name no file of their own are about `path`.
    pub fn objections(self, path: &str) -> Vec<Objection> {
        let mut all = Vec::new();
        for Finding {
            severity,
            message,
            mut objections,
            ..
        } in self.findings
        {
            if objections.is_empty() && severity == Severity::Error {
                objections.push(Objection::new(path, message));
            }
            objections.retain(|objection| !all.contains(objection));
            all.extend(objections);
        }
        all
    }

    /// The findings that are not switched off, in the order of the text.
    pub fn finish(mut self, document: Option<&Document>, allow: &[RuleFilter]) -> Vec<Diagnostic> {
        if self.findings.is_empty() {
            return Vec::new();
        }
        let text = document.map_or("", |document| &document.source.text);
        let named = allowed_by_comments(text);
        let is_allowed = |rule: Rule| {
            allow.iter().any(|filter| filter.covers(rule))
                || named.contains(rule.id())
                || named.contains(rule.group())
        };
        self.findings.retain(|finding| !is_allowed(finding.rule));
        for (rule, count) in self
            .counts
            .iter()
            .filter(|(_, count)| **count > MOST_PER_RULE)
        {
            if let Some(last) = self
                .findings
                .iter_mut()
                .rfind(|finding| finding.rule == *rule)
            {
                last.message += &format!(" (and {} more like it)", count - MOST_PER_RULE);
            }
        }
        let wanted = self
            .findings
            .iter()
            .filter_map(|finding| match finding.place {
                Place::Node(id) | Place::Key(id, _) => Some((id, Default::default())),
                _ => None,
            });
        let mut nodes: BTreeMap<NodeId, (String, Span)> = wanted.collect();
        if let Some(Document { root, .. }) = document {
            find_nodes(root, root.span, &mut Vec::new(), &mut nodes);
        }
        let mut placed: Vec<_> = (self.findings.into_iter())
            .map(|finding| match &finding.place {
                Place::File => (String::new(), None, finding),
                Place::Node(id) => (nodes[id].0.clone(), Some(nodes[id].1), finding),
                Place::Key(id, span) => (nodes[id].0.clone(), Some(*span), finding),
                Place::Exact(pointer, span) => (pointer.clone(), Some(*span), finding),
            })
            .collect();
        placed.sort_by_key(|(_, span, _)| span.map(|span| span.start));
        let mut cursor = Cursor {
            text,
            offset: 0,
            line: 1,
            column: 1,
        };
        placed
            .into_iter()
            .map(|(pointer, span, finding)| cursor.diagnostic(finding, pointer, span))
            .collect()
    }
}

fn allowed_by_comments(text: &str) -> HashSet<&str> {
    let lists = text
        .lines()
        .filter_map(|line| line.trim_start().strip_prefix(ALLOW_COMMENT));
    lists
        .flat_map(|list| list.split([',', ' ']))
        .map(str::trim)
        .collect()
}

enum Step<'a> {
    Key(&'a str),
    Index(usize),
}

/// Fills in the pointer and span of each wanted node. A list or mapping is shown by its key.
fn find_nodes<'a>(
    node: &'a Node,
    span: Span,
    path: &mut Vec<Step<'a>>,
    wanted: &mut BTreeMap<NodeId, (String, Span)>,
) {
    if let Some(slot) = wanted.get_mut(&NodeId::of(node)) {
        let pointer = path.iter().fold(String::new(), |pointer, step| match step {
            Step::Key(key) => pointer_join(&pointer, key),
            Step::Index(index) => pointer_join(&pointer, index),
        });
        *slot = (pointer, span);
    }
    let items = node
        .items()
        .iter()
        .enumerate()
        .map(|(index, item)| (Step::Index(index), item, item.span));
    let values = node.entries().iter().map(
        |Entry {
             key,
             key_span,
             value,
         }| {
            (
                Step::Key(key),
                value,
                if value.as_text().is_some() {
                    value.span
                } else {
                    *key_span
                },
            )
        },
    );
    for (step, child, span) in items.chain(values) {
        path.push(step);
        find_nodes(child, span, path, wanted);
        path.pop();
    }
}

/// A position that only moves forward.
struct Cursor<'a> {
    text: &'a str,
    offset: usize,
    line: usize,
    column: usize,
}

impl Cursor<'_> {
    fn advance(&mut self, to: usize) {
        let passed = &self.text[self.offset..to];
        self.line += passed.bytes().filter(|byte| *byte == b'\n').count();
        self.column = match passed.rsplit_once('\n') {
            Some((_, last)) => last.chars().count() + 1,
            None => self.column + passed.chars().count(),
        };
        self.offset = to;
    }

    /// What stands before, in and after a span that starts here, within `reach` bytes and on this line.
    fn around(&self, end: usize, reach: usize) -> [&str; 3] {
        let before = &self.text[self
            .text
            .ceil_char_boundary(self.offset.saturating_sub(reach))
            ..self.offset];
        let rest = &self.text[self.offset..self.text.floor_char_boundary(self.offset + reach)];
        let rest = rest.split('\n').next().unwrap_or_default();
        let (marked, after) =
            rest.split_at(rest.floor_char_boundary(end.saturating_sub(self.offset)));
        [
            before.rsplit('\n').next().unwrap_or_default(),
            marked,
            after,
        ]
    }

    /// Such a line is not shown, as lint's output ends up in logs.
    fn is_near_a_credential(&self) -> bool {
        let [before, _, after] = self.around(self.offset, LONGEST_CREDENTIAL);
        let line = &self.text[self.offset - before.len()..self.offset + after.len()];
        hide_logins(line) != line
    }

    fn diagnostic(&mut self, finding: Finding, pointer: String, span: Option<Span>) -> Diagnostic {
        let span = span.filter(|_| !self.text.is_empty());
        if let Some(span) = span {
            self.advance(self.text.floor_char_boundary(span.start));
        }
        let parts = span.map(|span| self.around(span.end, CONTEXT_BYTES));
        let shown = |text: &str| match text.floor_char_boundary(MOST_MESSAGE_BYTES) {
            end if end < text.len() => inert(&text[..end]) + "...",
            _ => inert(text),
        };
        Diagnostic {
            rule: finding.rule,
            severity: finding.severity,
            message: shown(&finding.message),
            help: finding.help.as_deref().map(shown),
            pointer,
            line: self.line,
            column: self.column,
            end_column: self.column + parts.map_or(0, |[_, marked, _]| marked.chars().count()),
            excerpt: parts.filter(|_| !self.is_near_a_credential()).map(excerpt),
        }
    }
}

fn excerpt([before, marked, after]: [&str; 3]) -> Excerpt {
    let shown = |parts: &[&str]| inert(&parts.concat().replace('\t', "    "));
    let text = shown(&[before, marked, after]);
    let end_of = |parts: &[&str]| text.floor_char_boundary(shown(parts).len());
    Excerpt {
        marked: end_of(&[before])..end_of(&[before, marked]),
        text,
    }
}

/// Reads a mapping as Go does: keys in any case, and null as absent.
pub trait Lookup {
    fn field(&self, key: &str) -> Option<&Node>;

    /// A scalar and its text.
    fn text(&self, key: &str) -> Option<(&Node, &str)> {
        self.field(key)
            .and_then(|node| Some((node, node.as_text()?)))
    }

    /// A scalar's text, or nothing.
    fn word(&self, key: &str) -> &str {
        self.text(key).map_or("", |(_, text)| text)
    }

    fn is_set(&self, key: &str) -> bool {
        self.field(key).and_then(Node::as_bool) == Some(true)
    }

    fn list(&self, key: &str) -> &[Node] {
        self.field(key).map_or(&[], Node::items)
    }

    /// The scalars of a list.
    fn texts(&self, key: &str) -> impl Iterator<Item = (&Node, &str)> {
        self.list(key)
            .iter()
            .filter_map(|node| Some((node, node.as_text()?)))
    }
}

impl Lookup for Node {
    fn field(&self, key: &str) -> Option<&Node> {
        self.get_any_case(key).filter(|node| !node.is_null())
    }
}

impl Lookup for Option<&Node> {
    fn field(&self, key: &str) -> Option<&Node> {
        self.and_then(|node| node.field(key))
    }
}
