//! The files that give plugins their names: `helm/NAME.yaml` and `restish/NAME.yaml` of an index.

use std::path::Path;

use plugset_manifest::doc::{Document, Node};
use plugset_manifest::listed::{KEYS, Listed};
use plugset_manifest::{Host, Listing, text};

use crate::check::{Check, Lines, Place};
use crate::host::{Checked, Fit, Format};
use crate::input::Input;
use crate::rules::Rule;

pub(crate) const FORMAT: Format = Format {
    is_hinted: |text| text.len() < 4096 && text.contains("description"),
    fit,
    ..Format::new("plugset", |document, input, _, check| {
        self::check(document, input, check);
        Checked::default()
    })
};

/// Such a file has a source, even if that is misspelt, and at most one key that it may not have.
fn fit(root: &Node, _is_json: bool) -> Option<Fit> {
    let keys = || root.entries().iter().map(|entry| entry.key.as_str());
    let has_source = keys().any(|key| key == "url" || text::nearest(key, ["github"]).is_some());
    match (has_source, keys().filter(|key| !KEYS.contains(key)).count()) {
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

fn check(document: &Document, input: &Input<'_>, check: &mut Check) {
    let path = input
        .on_disk
        .and_then(|path| std::path::absolute(path).ok())
        .unwrap_or_else(|| input.label.into());
    let folder = path
        .parent()
        .and_then(Path::file_name)
        .and_then(|name| name.to_str()?.parse::<Host>().ok());
    let Some(host) = folder.or(Host::with_listing(Listing::Names)) else {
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
