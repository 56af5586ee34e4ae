//! plugset's own `plugins.yaml`.

mod schema;

use std::path::Path;

use plugset_manifest::doc::{Document, Node};
use plugset_manifest::listed::Listed;
use plugset_manifest::set::{Entry, Set, Source, UrlKind, strip_credentials};
use url::Url;

use crate::check::{Check, Lines, Lookup, Place};
use crate::input::Input;
use crate::{Checked, Fit, Format, Rule};

pub use schema::schema;

pub(crate) const FORMAT: Format = Format {
    file_name: Some(plugset_manifest::set::FILE_NAME),
    fit: |root, _| root.has_any(&["plugins", "indexes"]).then_some(Fit::Set),
    ..Format::new("plugset", |document, input, _, check| {
        self::check(document, input, check);
        Checked::default()
    })
};

fn check(document: &Document, input: &Input<'_>, check: &mut Check) {
    let (set, faults) = Set::parse_all(input.on_disk.unwrap_or(Path::new(input.name)), document);
    let lines = Lines::of(&document.source.text);
    for (pointer, error) in faults {
        let place = error
            .position
            .map_or(Place::File, |position| lines.place(pointer, position));
        check
            .report(Rule::SET_INVALID, place, error.message)
            .maybe_help(error.hint);
    }
    let root = &document.root;
    let indexes = root
        .field("indexes")
        .map_or(&[][..], Node::entries)
        .iter()
        .map(|entry| &entry.value);
    for node in indexes.chain(root.field("catalog")) {
        credentials(node, node.as_text().unwrap_or_default(), check);
    }
    // Only a set that was found in a directory is judged with its files.
    let sees_files = input.package.is_some() && input.on_disk.is_some();
    for entry in &set.entries {
        if let Some(item) = root.list("plugins").get(entry.item) {
            source(entry, item, sees_files.then_some(&set), check);
        }
    }
}

fn credentials(node: &Node, url: &str, check: &mut Check) {
    if strip_credentials(url) != url {
        check
            .report(
                Rule::SET_CREDENTIALS,
                node,
                "this URL holds a credential, which everyone who reads the set can see",
            )
            .help("keep it in netrc, or in a variable that `tokens` in config.yaml names");
    }
}

fn source(entry: &Entry, item: &Node, on_disk: Option<&Set>, check: &mut Check) {
    if let (Source::Listed { index: None }, Some(name)) = (&entry.source, &entry.name)
        && Listed::find_built_in(entry.host, name).is_none()
    {
        let message = format!(
            "the built-in list for {} has no plugin `{name}`",
            entry.host
        );
        check
            .report(
                Rule::SET_INVALID,
                item.field("name").unwrap_or(item),
                message,
            )
            .help(Listed::advice(entry.host, name));
    }
    let Some((key, place)) = entry.source.key_and_value() else {
        return;
    };
    let node = item.field(key).unwrap_or(item);
    credentials(node, place, check);
    let is_local = matches!(entry.source, Source::Path(_) | Source::Manifest(_))
        && UrlKind::of(place).is_none();
    if is_local && on_disk.is_some_and(|set| !set.resolve(place).exists()) {
        check
            .report(
                Rule::SET_MISSING_PATH,
                node,
                format!("there is no `{place}`"),
            )
            .help("paths start at the set's directory");
    }
    if entry.sha256.is_none() && url::Url::parse(place).is_ok_and(|url| is_insecure(&url)) {
        check
            .report(
                Rule::SET_INSECURE,
                node,
                "the first download of this is neither encrypted nor checked",
            )
            .help("use https://, or add `sha256`");
    }
}

/// Whether `url` is plain HTTP to another machine.
/// Whether a URL is fetched without TLS from another machine.
pub fn is_insecure(url: &Url) -> bool {
    url.scheme() == "http"
        && match url.host() {
            Some(url::Host::Ipv4(address)) => !address.is_loopback(),
            Some(url::Host::Ipv6(address)) => !address.is_loopback(),
            host => host != Some(url::Host::Domain("localhost")),
        }
}
