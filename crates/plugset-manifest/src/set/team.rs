//! The keys of a set that serve projects and teams, and the choice of groups on a command line.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use serde::Deserialize;

use super::{Set, is_valid_index_name};
use crate::doc::{Document, Node, Value};
use crate::{Error, Explain, Host, text};

/// Where a set counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    /// In its own directory, and wherever it is named.
    #[default]
    Directory,
    /// In the whole tree below its directory, with a root of its own.
    Project,
}

/// How old a version must be before it is chosen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MinAge {
    pub duration: Duration,
    written: String,
}

impl MinAge {
    pub(super) fn read(document: &Document, node: &Node) -> Result<Option<Self>, Error> {
        let Some(written) = document.decode_node::<Option<String>>(node)? else {
            return Ok(None);
        };
        let written = written.trim().to_owned();
        let refuse = |message| document.error(node, message);
        if written
            .trim_start_matches(|c: char| c.is_ascii_digit() || c == ' ')
            .eq_ignore_ascii_case("m")
        {
            return Err(refuse(
                "in `min-age`, `m` could be minutes or months; write the word out",
            ));
        }
        let duration = humantime::parse_duration(&written.to_lowercase())
            .map_err(|_| refuse("`min-age` is a number with a unit, such as 7d, 2w or 36h"))?;
        Ok((!duration.is_zero()).then_some(Self { duration, written }))
    }
}

impl fmt::Display for MinAge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.written)
    }
}

/// Reads a list of words, or one word that stands for a list.
pub(super) fn words<T, E: fmt::Display>(
    document: &Document,
    node: &Node,
    parse: impl Fn(&str) -> Result<T, E>,
) -> Result<Vec<T>, Error> {
    let items = match &node.value {
        Value::List(items) => items.as_slice(),
        _ if node.is_null() => &[],
        _ => std::slice::from_ref(node),
    };
    let read = |item| {
        let word = document.decode_node::<String>(item)?;
        parse(word.trim()).map_err(|error| document.error(item, error.to_string()))
    };
    items.iter().map(read).collect()
}

pub(super) fn group_name(word: &str) -> Result<String, String> {
    if word.parse::<Host>().is_ok() {
        Err(format!("`{word}` is a host, so it cannot be a group too"))
    } else if !is_valid_index_name(word) || word.starts_with('-') {
        Err("a group needs a name of letters, digits, `-` and `_`".to_owned())
    } else {
        Ok(word.to_owned())
    }
}

impl Set {
    pub fn groups(&self) -> BTreeSet<&str> {
        let all = self.entries.iter().flat_map(|entry| &entry.groups);
        all.map(String::as_str).collect()
    }
}

/// The groups and hosts that a command acts on. By default it is all of them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    pub only: Vec<String>,
    pub except: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("`{word}` is neither a host nor a group of the set")]
pub struct UnknownGroup {
    word: String,
    hint: String,
}

impl Explain for UnknownGroup {
    fn code(&self) -> &'static str {
        "unknown-group"
    }

    fn hint(&self) -> Option<String> {
        Some(self.hint.clone())
    }
}

impl Selection {
    pub fn includes(&self, host: Host, groups: &[String]) -> bool {
        let fits = |word: &String| {
            groups.contains(word) || word.parse().is_ok_and(|named: Host| named == host)
        };
        (self.only.is_empty() || self.only.iter().any(fits)) && !self.except.iter().any(fits)
    }

    /// Fails for a word that would silently choose nothing.
    pub fn check(&self, set: &Set) -> Result<(), UnknownGroup> {
        let hosts = Host::all().iter().map(|host| host.as_str());
        let known: Vec<&str> = set.groups().into_iter().chain(hosts).collect();
        let is_unknown =
            |word: &&String| !known.contains(&word.as_str()) && word.parse::<Host>().is_err();
        let Some(word) = self.only.iter().chain(&self.except).find(is_unknown) else {
            return Ok(());
        };
        Err(UnknownGroup {
            word: word.clone(),
            hint: text::did_you_mean(word, known.iter().copied())
                .unwrap_or_else(|| format!("choose from {}", known.join(", "))),
        })
    }
}
