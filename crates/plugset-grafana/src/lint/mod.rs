//! Grafana's `plugin.json`. Errors are what its loader refuses, which is far less than its schema does.

mod access;
pub(crate) mod angular;
mod backend;
mod extensions;
mod images;
mod info;
mod keys;
mod loader;
mod package;
mod publishing;
mod routes;
mod rules;
mod values;
mod verdict;
mod versions;

use std::path::{Path, PathBuf};

use plugset_lint::check::{Check, Lookup, Place};
use plugset_lint::input::{Files, Input};
use plugset_lint::pack::{self, Source, Stage};
use plugset_lint::scaffold::{self, Scaffold, Wish};
use plugset_lint::shape::{self, Fault, Syntax};
use plugset_lint::verdict::Objection;
use plugset_lint::{Checked, Fit, Format, Linter, Options, Rule, encoding};
use plugset_manifest::doc::{Document, Entry, Node, Value};
use plugset_manifest::text;
use plugset_store::tree::Tree;

use crate::Grafana;
use crate::manifest::{MANIFEST_FILE, TYPES};
use crate::signature::SIGNATURE_FILE;

pub(crate) use values::is_catalog_id;

const PROVISIONING_KEYS: [&str; 6] = [
    "apiVersion",
    "apps",
    "datasources",
    "deleteDatasources",
    "providers",
    "prune",
];

const FORMAT: Format = Format {
    file_name: Some(MANIFEST_FILE),
    is_json: true,
    fit: |root, is_json| {
        (is_json && (root.has_any(&["id", "info"]) || TYPES.contains(&root.word("type"))))
            .then_some(Fit::Possible)
    },
    ..Format::new("grafana", |document, input, options, check| {
        let is_package = judge(document, input, options, check);
        encoding::check_trailing(document, check);
        // Grafana looks at any depth.
        Checked {
            identity: is_package.then(|| (document.root.word("id").to_owned(), None)),
            ..Checked::default()
        }
    })
};

impl Linter for Grafana {
    fn verdict(&self, files: Files<'_>, part: &str, options: &Options<'_>) -> Vec<Objection> {
        verdict::on_directory(files, part, options)
    }

    fn rules(&self) -> &'static [Rule] {
        rules::ALL
    }

    fn formats(&self) -> &'static [Format] {
        &[FORMAT]
    }

    fn rules_out(&self, root: &Node, input: &Input<'_>) -> bool {
        is_provisioning_file(root) || is_foreign_plugin_json(root, input)
    }

    fn scaffold(&self, wish: &Wish<'_>) -> Result<Scaffold, scaffold::Error> {
        crate::scaffold::scaffold(wish)
    }

    fn build_output(&self, dir: &Path) -> Option<PathBuf> {
        Some(dir.join("dist")).filter(|dist| dist.join(MANIFEST_FILE).is_file())
    }

    fn is_signed_whole(&self, dir: &Path) -> bool {
        dir.join(SIGNATURE_FILE).is_file()
    }

    fn can_pack(&self, tree: &Tree, _: &Options<'_>) -> bool {
        tree.file(MANIFEST_FILE).is_some()
    }

    fn pack(
        &self,
        source: &Source,
        _: &pack::Options<'_>,
        stage: &mut Stage,
    ) -> Result<String, pack::Error> {
        crate::pack::pack(source, stage)
    }
}

/// Such files are often called `plugins.yaml` or `plugin.yaml`.
fn is_provisioning_file(root: &Node) -> bool {
    let is_its_key = |entry: &Entry| PROVISIONING_KEYS.contains(&entry.key.as_str());
    !root.entries().is_empty() && root.entries().iter().all(is_its_key)
}

/// Many other tools have a `plugin.json` too.
fn is_foreign_plugin_json(root: &Node, input: &Input<'_>) -> bool {
    let has_bundle = input
        .package
        .is_some_and(|package| package.has(package::BUNDLE));
    let is_grafanas = root.has_any(&["info"])
        || TYPES.contains(&root.word("type"))
        || is_catalog_id(root.word("id"))
        || has_bundle;
    input.name == MANIFEST_FILE && !root.entries().is_empty() && !is_grafanas
}

/// `text` as the build will leave it.
fn filled_in(text: &str, root: &Node, stage: package::Stage) -> String {
    match stage {
        package::Stage::Source => text.replace("%PLUGIN_ID%", root.word("id")),
        package::Stage::Built => text.to_owned(),
    }
}

/// Checks a manifest, and says whether it is that of a built package and not of a source tree.
/// The errors are the verdict, for `sync` and `doctor` too.
fn judge(document: &Document, input: &Input<'_>, options: &Options<'_>, check: &mut Check) -> bool {
    let root = &document.root;
    encoding::check_json(&document.source, "Grafana", check);
    shape::faults(root, keys::MANIFEST, Syntax::Typed)
        .into_iter()
        .for_each(|fault| report_fault(fault, check));
    if !matches!(root.value, Value::Map(_) | Value::Null) {
        return false;
    }
    let stage = package::Stage::of(input, options);
    values::identity(root, check);
    values::words(root, check);
    values::switches(root, check);
    info::check(root, check);
    values::dependencies(root, check);
    access::check(root, stage, check);
    routes::check(root, check);
    extensions::check(root, stage, check);
    input
        .package
        .is_some_and(|package| package::check(root, &package, stage, options, check))
}

fn report_fault(fault: Fault<'_>, check: &mut Check) {
    match fault {
        Fault::WrongType { node, message } => {
            check.report(
                rules::TYPE,
                node,
                format!("{message}; Grafana skips the plugin"),
            );
        }
        Fault::LooseType { node, message } => {
            check.report(rules::SCHEMA, node, message);
        }
        Fault::Missing { holder, key } => {
            check.report(
                rules::SCHEMA,
                holder,
                format!("`{key}` is missing, and the published schema requires it"),
            );
        }
        Fault::Unknown {
            holder,
            entry,
            known,
            closed,
        } => {
            let is_typo =
                || check.count() < 1000 && text::nearest(&entry.key, shape::names(known)).is_some();
            if closed || is_typo() {
                let message = format!("Grafana ignores the unknown key `{}`", entry.key);
                check
                    .report(rules::UNKNOWN_KEY, Place::key_of(holder, entry), message)
                    .suggest(&entry.key, shape::names(known));
            }
        }
        Fault::Unlisted { holder, entry } => {
            let message = format!(
                "`{}` is valid, though not every edition of the schema has it",
                entry.key
            );
            check.report(rules::SCHEMA_GAP, Place::key_of(holder, entry), message);
        }
        other => other.report_spelling(check),
    }
}
