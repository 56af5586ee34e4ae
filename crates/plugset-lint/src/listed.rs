//! The files that give plugins their names: `helm/NAME.yaml` and `restish/NAME.yaml` of an index.

use std::path::Path;

use plugset_manifest::doc::{Document, Node};
use plugset_manifest::listed::{KEYS, Listed};
use plugset_manifest::{Host, Listing, text};

use crate::check::{Check, Lines, Place};
use crate::host::{Checked, Fit, Format};
use crate::input::Input;
use crate::rules::Rule;

/// A longer file that a search finds is taken for something else.
const MAX_BYTES: usize = 4096;

pub(crate) const FORMAT: Format = Format {
    is_hinted: |text| text.len() < MAX_BYTES && text.contains("description"),
    fit,
    ..Format::new("plugset", |document, input, _, check| {
        self::check(document, input, check);
        Checked::default()
    })
};

/// Such a file has a source, even if that is misspelt, and at most one key that it may not have.
fn fit(root: &Node, _is_json: bool) -> Option<Fit> {
    let keys = || root.entries().iter().map(|entry| entry.key.as_str());
    let strangers = keys().filter(|key| !KEYS.contains(key)).take(2).count();
    let has_source =
        strangers < 2 && keys().any(|key| key == "url" || text::nearest(key, ["github"]).is_some());
    match (has_source, strangers) {
        (true, 0) => Some(Fit::Certain),
        (true, 1) if keys().any(|key| text::nearest(key, ["description"]).is_some()) => {
            Some(Fit::Certain)
        }
        (false, 0) if root.has_any(&["description"]) && !root.has_any(&["name"]) => {
            Some(Fit::Certain)
        }
        _ => None,
    }
}

/// The host that the file's folder is called after.
fn host_of_folder(input: &Input<'_>) -> Option<Host> {
    let path = input
        .on_disk
        .and_then(|path| std::path::absolute(path).ok())
        .unwrap_or_else(|| input.label.into());
    path.parent()
        .and_then(Path::file_name)?
        .to_str()?
        .parse()
        .ok()
}

/// Whether the file lies where an index has such files, and has only their keys. It need not parse.
pub(crate) fn is_in_place(input: &Input<'_>, text: &str) -> bool {
    let has_only_own_keys = || {
        let top_lines = text
            .lines()
            .filter(|line| line.starts_with(char::is_alphabetic));
        let mut keys = top_lines
            .filter_map(|line| line.split([':', ' ']).next())
            .peekable();
        keys.peek().is_some()
            && keys.all(|key| text::nearest(key, KEYS).is_some() || KEYS.contains(&key))
    };
    text.len() < MAX_BYTES
        && input.name.ends_with(".yaml")
        && host_of_folder(input).is_some_and(|host| host.facts().listing() == Listing::Names)
        && has_only_own_keys()
}

fn check(document: &Document, input: &Input<'_>, check: &mut Check) {
    let Some(host) = host_of_folder(input).or(Host::with_listing(Listing::Names)) else {
        return;
    };
    let name = input
        .name
        .strip_suffix(".yaml")
        .filter(|name| host.facts().is_valid_name(name));
    if name.is_none() && !input.name.is_empty() {
        check.report(
            Rule::LIST_INVALID,
            Place::File,
            "an index finds this file only as NAME.yaml, with a plain name",
        );
    }
    if let Err(error) = Listed::parse(host, name.unwrap_or("plugin"), document) {
        let lines = Lines::of(&document.source.text);
        let place = error
            .position
            .map_or(Place::File, |position| lines.place(String::new(), position));
        check
            .report(Rule::LIST_INVALID, place, error.message)
            .maybe_help(error.hint);
    }
}
