//! Rules: each has an id, its usual severity and what it is about. The ids never change.

use plugset_manifest::text;

use crate::{Linter, Severity};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    id: &'static str,
    severity: Severity,
    summary: &'static str,
}

/// Declares a constant for each rule, and `ALL`. Each line is a name, an id, a severity and a summary.
#[macro_export]
macro_rules! declare_rules {
    ($($name:ident $id:literal $severity:ident $summary:literal)*) => {
        $(#[doc = $summary]
        pub const $name: $crate::Rule = $crate::Rule::new($id, $crate::Severity::$severity, $summary);)*

        pub const ALL: &[$crate::Rule] = &[$($name),*];
    };
}

macro_rules! general_rules {
    ($($name:ident $id:literal $severity:ident $summary:literal)*) => {
        impl Rule {
            $(#[doc = $summary]
            pub const $name: Self = Self::new($id, Severity::$severity, $summary);)*

            const GENERAL: &[Self] = &[$(Self::$name),*];
        }
    };
}

general_rules! {
    UNREADABLE "file/unreadable" Error "The file or archive is absent, damaged or over a limit."
    UNKNOWN_FORMAT "file/unknown-format" Error "The input holds nothing that lint knows."
    SYNTAX "file/syntax" Error "The text is not valid YAML, JSON or CBOR."
    ENCODING "file/encoding" Error "The host does not read this encoding or character. A warning where it only garbles the text."
    TRAILING "file/trailing-text" Warning "The host never reads what follows the first document. An error in a Restish reply."
    REPEATED_KEY "file/repeated-key" Warning "A key is given twice, and the host keeps one value."
    KEY_CASE "file/key-case" Warning "A key is in another case than the published one."
    NOT_RUNNABLE "file/not-runnable" Error "A program lacks its execute bit or is a Git LFS pointer, is built for another platform, needs an interpreter that is not there, or its `#!` line is spoilt by CRLF or a byte-order mark."
    DUPLICATE_NAME "file/duplicate-name" Warning "Two plugins side by side have one name. Helm then loads no plugin at all, and Grafana only the first."
    UNPORTABLE_NAME "file/unportable-name" Warning "Two file names differ only in case, or Windows forbids a name, so the plugin cannot be installed on every system."
    LUA_MANIFEST "lua/manifest" Error "plugset cannot read the `plugin.yaml` of a Lua plugin."
    LUA_SYNTAX "lua/syntax" Error "A Lua file has a syntax error."
    LUA_FUNCTION "lua/missing-function" Error "No global `main` is defined, or no function for a declared hook or downloader."
    LUA_MODULE "lua/unknown-module" Error "A Lua file requires a `plugset.*` module that does not exist."
    LIST_INVALID "list/invalid" Error "plugset refuses the file that gives a Helm or Restish plugin its name."
    SET_INVALID "set/invalid" Error "plugset refuses the set."
    SET_MISSING_PATH "set/missing-path" Error "A path that the set names does not exist."
    SET_CREDENTIALS "set/credentials" Warning "A URL holds a password or token."
    SET_INSECURE "set/insecure" Warning "A source is fetched over plain HTTP with no `sha256`."
}

impl Rule {
    pub const fn new(id: &'static str, severity: Severity, summary: &'static str) -> Self {
        Self {
            id,
            severity,
            summary,
        }
    }

    /// The rules for any host, and then those of each of `hosts`.
    pub fn all(hosts: &[&dyn Linter]) -> Vec<Self> {
        Self::GENERAL
            .iter()
            .chain(hosts.iter().flat_map(|host| host.rules()))
            .copied()
            .collect()
    }

    pub fn id(self) -> &'static str {
        self.id
    }

    pub fn severity(self) -> Severity {
        self.severity
    }

    pub fn summary(self) -> &'static str {
        self.summary
    }

    /// The part of the id before its slash.
    pub fn group(self) -> &'static str {
        self.id.split_once('/').map_or("", |(group, _)| group)
    }
}

impl serde::Serialize for Rule {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.id)
    }
}

/// A rule's id, or a group of them such as `krew`.
#[derive(Clone, Copy, Debug)]
pub struct RuleFilter(&'static str);

#[derive(Debug, thiserror::Error)]
#[error("there is no such rule; {}", suggestion.as_deref().unwrap_or("`plugset lint --rules` lists them"))]
pub struct UnknownRule {
    suggestion: Option<String>,
}

impl RuleFilter {
    pub fn parse(word: &str, hosts: &[&dyn Linter]) -> Result<Self, UnknownRule> {
        let rules = Rule::all(hosts);
        let mut names = rules.iter().flat_map(|rule| [rule.id(), rule.group()]);
        let unknown = || UnknownRule {
            suggestion: text::did_you_mean(word, rules.iter().map(|rule| rule.id())),
        };
        names
            .find(|name| *name == word.trim())
            .map(Self)
            .ok_or_else(unknown)
    }

    pub(crate) fn covers(self, rule: Rule) -> bool {
        self.0 == rule.id() || self.0 == rule.group()
    }
}
