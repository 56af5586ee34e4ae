//! Krew's plugin manifests: what Krew itself refuses, and what its index's validator adds.

mod archive;
mod moves;
mod rules;
mod selectors;
mod verdict;

use std::collections::HashMap;

use plugset_lint::check::{Check, Lookup, Place};
use plugset_lint::encoding::{self, TextFault};
use plugset_lint::input::{Files, Input};
use plugset_lint::pack::{self, Source, Stage};
use plugset_lint::scaffold::{self, Scaffold, Wish};
use plugset_lint::shape::Shape::{self, Any, Closed, List, Map, Text};
use plugset_lint::shape::{self, Fault, Syntax, TEXTS, key};
use plugset_lint::verdict::Objection;
use plugset_lint::{Checked, Diagnostic, Fit, Format, Linter, Options, Rule, is_insecure};
use plugset_manifest::doc::{Document, Node};
use plugset_manifest::{Platform, text, version};
use plugset_store::tree::Tree;
use url::Url;

use crate::Krew;
use crate::manifest::{API_VERSION, is_valid_name, link_name};

pub(crate) use archive::check_archive;
pub use verdict::BUILT_IN_COMMANDS;

const SELECTOR: Shape = Closed(&[
    key("matchLabels", Map(&Text)),
    key(
        "matchExpressions",
        List(&Closed(&[
            key("key", Text),
            key("operator", Text),
            key("values", TEXTS),
        ])),
    ),
]);
const PLATFORM: Shape = Closed(&[
    key("uri", Text),
    key("sha256", Text),
    key("bin", Text),
    key("selector", SELECTOR),
    key(
        "files",
        List(&Closed(&[key("from", Text), key("to", Text)])),
    ),
]);
const METADATA: Shape = Closed(&[
    key("name", Text),
    key("namespace", Text),
    key("labels", Map(&Text)),
    key("annotations", Map(&Text)),
    key("creationTimestamp", Text),
]);
const SPEC: Shape = Closed(&[
    key("version", Text),
    key("shortDescription", Text),
    key("description", Text),
    key("caveats", Text),
    key("homepage", Text),
    key("platforms", List(&PLATFORM)),
]);
const MANIFEST: Shape = Closed(&[
    key("apiVersion", Text),
    key("kind", Text),
    key("metadata", METADATA),
    key("spec", SPEC),
    key("status", Any),
]);

const FORMAT: Format = Format {
    is_marked,
    is_hinted: |text| text.contains("kind: Plugin"),
    fit,
    ..Format::new("kubectl", |document, input, options, findings| {
        check(document, input, options, findings);
        encoding::check_trailing(document, findings);
        Checked::default()
    })
};

impl Linter for Krew {
    fn verdict(&self, files: Files<'_>, part: &str, options: &Options<'_>) -> Vec<Objection> {
        verdict::on_part(files, part, options)
    }

    fn rules(&self) -> &'static [Rule] {
        rules::ALL
    }

    fn formats(&self) -> &'static [Format] {
        &[FORMAT]
    }

    fn has_programs(&self) -> bool {
        true
    }

    fn lint_program(
        &self,
        files: Files<'_>,
        path: &str,
        options: &Options<'_>,
        check: &mut Check,
    ) -> Vec<Diagnostic> {
        verdict::judge(files, path, options, check);
        Vec::new()
    }

    fn reserves(&self, name: &str) -> bool {
        !is_valid_name(name) || BUILT_IN_COMMANDS.contains(&name)
    }

    fn scaffold(&self, wish: &Wish<'_>) -> Result<Scaffold, scaffold::Error> {
        let name = wish.bare_name(self);
        if wish.lua {
            return Scaffold::lua(name);
        }
        let files = [
            ("@NAME@.yaml", include_str!("../../templates/krew.yaml")),
            ("@PROGRAM@", include_str!("../../templates/kubectl.sh")),
            ("LICENSE", scaffold::LICENSE),
        ];
        Scaffold::of(
            name,
            &[("@PROGRAM@", &link_name(name, &Platform::new("linux", "")))],
            &files,
        )
    }

    fn can_pack(&self, tree: &Tree, _: &Options<'_>) -> bool {
        !crate::pack::krew_manifests(tree).is_empty()
    }

    fn pack(
        &self,
        source: &Source,
        options: &pack::Options<'_>,
        stage: &mut Stage,
    ) -> Result<String, pack::Error> {
        crate::pack::pack(source, options, stage)
    }
}

pub(crate) fn is_marked(text: &str) -> bool {
    text.lines()
        .any(|line| line.contains("krew.googlecontainertools") && line.contains("apiVersion"))
}

fn fit(root: &Node, _: bool) -> Option<Fit> {
    let (is_plugin, has_platforms) = (
        root.word("kind") == "Plugin",
        root.field("spec").field("platforms").is_some(),
    );
    if root.word("apiVersion").starts_with("krew.") || (is_plugin && has_platforms) {
        return Some(Fit::Certain);
    }
    (is_plugin || has_platforms).then_some(Fit::Named)
}

fn check(document: &Document, input: &Input<'_>, options: &Options<'_>, check: &mut Check) {
    let root = &document.root;
    if let Some(TextFault {
        span,
        message,
        help,
    }) = encoding::yaml_fault(&document.source)
    {
        check
            .report(
                Rule::ENCODING,
                Place::Exact(String::new(), span),
                format!("Krew refuses it: {message}"),
            )
            .help(help);
    }
    for fault in shape::faults(root, MANIFEST, Syntax::Yaml) {
        match fault {
            Fault::WrongType { node, message } => {
                check.report(rules::TYPE, node, message);
            }
            Fault::Unknown { entry, known, .. } => {
                let message = format!("Krew ignores the unknown key `{}`", entry.key);
                check
                    .report(rules::UNKNOWN_KEY, entry, message)
                    .suggest(&entry.key, shape::names(known));
            }
            other => other.report_spelling(check),
        }
    }
    for (key, expected) in [("apiVersion", API_VERSION), ("kind", "Plugin")] {
        if let Some((node, found)) =
            require_text(root, key, check).filter(|(_, found)| *found != expected)
        {
            check
                .report(
                    rules::KIND,
                    node,
                    format!("Krew does not read `{key}: {found}`"),
                )
                .help(format!("write `{expected}`"));
        }
    }
    if let Some(metadata) = require(root, "metadata", check) {
        identity(metadata, input.name, check);
        if let Some((node, name)) = metadata.text("name") {
            verdict::is_reachable(
                &link_name(name, &Platform::new("linux", "")),
                node,
                options,
                check,
            );
        }
    }
    let Some(spec) = require(root, "spec", check) else {
        return;
    };
    description(spec, check);
    let platforms = require(spec, "platforms", check).map_or(&[][..], Node::items);
    let mut checksums = HashMap::new();
    for platform in platforms
        .iter()
        .filter(|each| each.is_null() || each.as_text().is_none())
    {
        source(platform, &mut checksums, check);
        moves::check(platform, check);
    }
    selectors::check(platforms, check);
    if let Some(client) = options.download {
        archive::download(platforms, client, check);
    }
}

/// The value of `key`, or an error if it is absent or empty.
fn require<'a>(holder: &'a Node, key: &str, check: &mut Check) -> Option<&'a Node> {
    use plugset_manifest::doc::Value;
    let is_empty = |node: &&Node| {
        node.as_text() == Some("") || matches!(&node.value, Value::List(items) if items.is_empty())
    };
    let found = holder.field(key).filter(|node| !is_empty(node));
    // A holder of the wrong type has been reported as that.
    if found.is_none() && matches!(holder.value, Value::Map(_) | Value::Null) {
        let place = holder.get_any_case(key).unwrap_or(holder);
        let help = (key == "to").then(|| "`to: .` is the top of the plugin's directory".to_owned());
        check
            .report(
                rules::MISSING,
                place,
                format!("`{key}` is missing or empty, and Krew requires it"),
            )
            .maybe_help(help);
    }
    found
}

fn require_text<'a>(holder: &'a Node, key: &str, check: &mut Check) -> Option<(&'a Node, &'a str)> {
    require(holder, key, check).and_then(|node| Some((node, node.as_text()?)))
}

fn identity(metadata: &Node, file_name: &str, check: &mut Check) {
    let is_time = |text: &str| {
        text.get(..19)
            .is_some_and(|utc| humantime::parse_rfc3339(&format!("{utc}Z")).is_ok())
    };
    if let Some((node, _)) = metadata
        .text("creationTimestamp")
        .filter(|(_, text)| !is_time(text))
    {
        check
            .report(
                rules::TYPE,
                node,
                "`creationTimestamp` should be an RFC 3339 time",
            )
            .help("remove it");
    }
    let Some((node, name)) = require_text(metadata, "name", check) else {
        return;
    };
    if !is_valid_name(name) {
        check
            .report(rules::NAME, node, format!("Krew refuses the name `{name}`"))
            .help("use letters, digits, `-` and `_`, and no Windows device name such as `con`");
    } else if !file_name.is_empty() && file_name != format!("{name}.yaml") {
        check.report(
            rules::FILE_NAME,
            node,
            format!("in an index, this manifest must be called `{name}.yaml`"),
        );
    }
}

fn description(spec: &Node, check: &mut Check) {
    let is_strict = |text: &str| {
        text.trim_end()
            .strip_prefix('v')
            .is_some_and(|bare| semver::Version::parse(bare).is_ok())
    };
    if let Some((node, found)) =
        require_text(spec, "version", check).filter(|(_, found)| !is_strict(found))
    {
        let help = version::parse(found).map(|fixed| format!("did you mean `v{fixed}`?"));
        let message = format!("`{found}` is not `v` and a semantic version, as Krew requires");
        check.report(rules::VERSION, node, message).maybe_help(help);
    }
    match require_text(spec, "shortDescription", check) {
        Some((node, short)) if short.contains(['\n', '\r']) => {
            check
                .report(
                    rules::SHORT_DESCRIPTION,
                    node,
                    "Krew refuses a line break in `shortDescription`",
                )
                .help("write it on one line; a `|` or `>` block ends in a line break");
        }
        Some((node, short)) if short.len() > 50 => {
            check.report(
                rules::TRUNCATED,
                node,
                "`krew search` shows only the first 47 bytes of this",
            );
        }
        _ => {}
    }
    if let Some((node, homepage)) = spec
        .text("homepage")
        .filter(|(_, url)| !url.is_empty() && web_url(url).is_none())
    {
        check
            .report(rules::URL, node, format!("`{homepage}` is not a full URL"))
            .help("start it with https://");
    }
}

fn web_url(text: &str) -> Option<Url> {
    Url::parse(text).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https") && text.contains("://") && !text.starts_with(' ')
    })
}

/// Checks `uri` and `sha256`. `checksums` has those of the earlier entries.
fn source<'a>(platform: &'a Node, checksums: &mut HashMap<&'a str, &'a str>, check: &mut Check) {
    if let Some((node, text)) = require_text(platform, "uri", check) {
        uri(node, text, check);
    }
    let Some((node, sha256)) = require_text(platform, "sha256", check) else {
        return;
    };
    let (message, help) = match text::parse_sha256(sha256) {
        None => (
            "`sha256` must be 64 hex digits",
            "`sha256sum` or `plugset pack` gives it".to_owned(),
        ),
        Some(fixed) if fixed != sha256 => (
            "Krew takes only lower-case digits, with nothing around them",
            format!("write `{fixed}`"),
        ),
        Some(_) if node.as_number().is_some() => (
            "YAML reads this checksum as a number",
            "put it in quotes".to_owned(),
        ),
        Some(_) if *checksums.entry(platform.word("uri")).or_insert(sha256) != sha256 => (
            "an earlier entry has the same `uri` and another checksum",
            "correct one of the two".to_owned(),
        ),
        Some(_) => return,
    };
    check.report(rules::CHECKSUM, node, message).help(help);
}

fn uri(node: &Node, text: &str, check: &mut Check) {
    if text.contains('{') && text.contains('}') {
        check
            .report(
                rules::URI,
                node,
                "Krew fills in no placeholders, and would ask for this URL as it stands",
            )
            .help("write one entry for each platform");
        return;
    }
    let Some(url) = web_url(text) else {
        check.report(
            rules::URI,
            node,
            "Krew downloads only from http:// and https:// URLs",
        );
        return;
    };
    if is_insecure(&url) {
        check
            .report(rules::URL, node, "the archive is fetched without TLS")
            .help("use https://");
    }
    if let Some(ending) = [".tar", ".xz", ".bz2", ".zst", ".7z", ".exe"]
        .iter()
        .find(|ending| url.path().ends_with(*ending))
    {
        check
            .report(
                rules::URL,
                node,
                format!("the ending `{ending}` is that of a format that Krew cannot install"),
            )
            .help("it goes by the content, which must be a tar.gz or a zip");
    }
}
