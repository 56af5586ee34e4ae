//! A Grafana plugin with its files, and the archive that they came in.

use std::io;

use plugset_lint::check::{Check, Lookup, Place};
use plugset_lint::input::{Archive, Files, Input, Kind, Package};
use plugset_lint::verdict::Objection;
use plugset_lint::{Options, Rule, Severity};
use plugset_manifest::doc::{Document, MAX_BYTES, Node};
use plugset_manifest::relpath;
use plugset_store::archive::Format;
use plugset_store::tree::{self, Tree};

use super::info::{DATE_PLACEHOLDER, VERSION_PLACEHOLDER};
use super::{angular, backend, images, loader, publishing, rules};
use crate::manifest::MANIFEST_FILE;
use crate::signature::{State, state};

pub(super) const BUNDLE: &str = "module.js";
const MAX_BUNDLE_BYTES: usize = 64 << 20;
const SOURCE_MODULES: [&str; 3] = ["module.ts", "module.tsx", "module.jsx"];
/// The catalog holds only the top manifest of a package to these.
const TOP_LEVEL_RULES: [Rule; 6] = [
    rules::SCHEMA,
    rules::SCHEMA_GAP,
    rules::UNKNOWN_KEY,
    rules::ID,
    rules::RANGE,
    rules::CATALOG,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// A build is still to come, which fills in placeholders and makes the bundle and the backend.
    Source,
    Built,
}

impl Stage {
    /// A manifest that is judged alone has the benefit of the doubt.
    pub(super) fn of(input: &Input<'_>, options: &Options<'_>) -> Self {
        match &input.package {
            Some(package) if options.is_installed || package.archive.is_some() => Self::Built,
            Some(package) if !is_source(package, input) => Self::Built,
            _ => Self::Source,
        }
    }
}

fn is_source(package: &Package<'_>, input: &Input<'_>) -> bool {
    let names: Vec<&str> = package.dir.split('/').collect();
    let is_below_src = names.iter().rfind(|name| matches!(**name, "src" | "dist")) == Some(&"src");
    let is_in_src = input
        .on_disk
        .and_then(|path| path.parent())
        .is_some_and(|dir| dir.ends_with("src"));
    let has_source = SOURCE_MODULES.iter().any(|name| package.has(name));
    let is_signed = package.has(crate::signature::SIGNATURE_FILE);
    let has_bundle = package.has(BUNDLE);
    package.has("dist/plugin.json")
        || is_in_src
        || (has_source && !has_bundle)
        || (is_below_src && !is_signed && (!has_bundle || parent(package).is_some()))
}

pub(super) fn read_bundle(files: Files<'_>, dir: &str) -> io::Result<String> {
    let bytes = files.read(&relpath::join(dir, BUNDLE), MAX_BUNDLE_BYTES)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Checks the files beside a manifest, and says whether Grafana would take them for a plugin as they are.
pub(super) fn check(
    root: &Node,
    package: &Package<'_>,
    stage: Stage,
    options: &Options<'_>,
    check: &mut Check,
) -> bool {
    let parent = parent(package);
    if let Some((dir, parent)) = &parent {
        check.withdraw(&TOP_LEVEL_RULES);
        let path = relpath::below(package.dir, dir).unwrap_or_default();
        nested(root, path, &parent.root, check);
    }
    images::named(root, package, check);
    if package.children("").contains(&("dist".to_owned(), true)) {
        hidden_by_dist(package, stage, check);
        return false;
    }
    // The catalog's wishes are no part of a verdict, and cost much reading.
    if parent.is_none() && !options.is_installed {
        publishing::check(root, package, stage, check);
        images::screenshots(root, package, check);
        images::vectors(package, check);
    }
    if stage == Stage::Source {
        return false;
    }
    contents(root, package, check);
    front_end(root, package, options, check);
    backend::check(root, package, options.platform, check);
    loader::check(root, package.dir, options, check);
    if parent.is_none() {
        whole(root, package, options, check);
    }
    true
}

/// A manifest may well be the source of the one in `dist`, but has no business in a release beside it.
fn hidden_by_dist(package: &Package<'_>, stage: Stage, check: &mut Check) {
    let severity = match (package.has("dist/plugin.json"), stage) {
        (true, Stage::Source) => return,
        (true, Stage::Built) => Severity::Warning,
        (false, _) => Severity::Error,
    };
    let message = "Grafana looks only into `dist`, and never sees this file";
    check
        .report(rules::LAYOUT, Place::File, message)
        .severity(severity);
}

/// The nearest plugin that this one is inside of.
fn parent<'a>(package: &Package<'a>) -> Option<(&'a str, Document)> {
    let up = |dir: &&'a str| (!dir.is_empty()).then(|| relpath::parent(dir));
    let is_seen_from = |dir: &&str| {
        let has_dist = || package.files.kind(&relpath::join(dir, "dist")) == Some(Kind::Dir);
        package.files.is_file(&relpath::join(dir, MANIFEST_FILE)) && !has_dist()
    };
    let dir = std::iter::successors(up(&package.dir), up).find(is_seen_from)?;
    let bytes = package
        .files
        .read(&relpath::join(dir, MANIFEST_FILE), MAX_BYTES)
        .ok()?;
    Some((dir, Document::json("", &bytes).ok()?))
}

fn contents(root: &Node, package: &Package<'_>, check: &mut Check) {
    let info = root.field("info");
    for (key, placeholder) in [
        ("version", VERSION_PLACEHOLDER),
        ("updated", DATE_PLACEHOLDER),
    ] {
        if let Some((node, _)) = info.text(key).filter(|(_, text)| *text == placeholder) {
            check
                .report(
                    rules::PLACEHOLDER,
                    node,
                    format!("`{placeholder}` was left in, and Grafana shows nothing for it"),
                )
                .help("package the build's output, in which it is filled in");
        }
    }
    let has_file =
        |include: &&Node| matches!(include.word("type"), "dashboard" | "panel" | "datasource");
    let included = root
        .list("includes")
        .iter()
        .filter(has_file)
        .filter_map(|include| include.text("path"));
    for (node, path) in included.filter(|(_, path)| !path.is_empty() && !package.has(path)) {
        check.report(
            rules::MISSING_FILE,
            node,
            format!("the plugin has no file `{path}`"),
        );
    }
}

fn front_end(root: &Node, package: &Package<'_>, options: &Options<'_>, check: &mut Check) {
    if !package.has(BUNDLE) {
        return no_front_end(root, options, check);
    }
    match read_bundle(package.files, package.dir) {
        Ok(bundle) => {
            angular::check(&bundle, package.dir, options, check);
            if !options.is_installed {
                publishing::trackers(&bundle, check);
            }
        }
        Err(error) => {
            let message = format!("cannot read {BUNDLE}: {error}");
            check.report(Rule::UNREADABLE, Place::File, message);
        }
    }
}

/// An app with no page of its own may be only a backend, or a holder of other plugins.
fn no_front_end(root: &Node, options: &Options<'_>, check: &mut Check) {
    let has_pages = root
        .list("includes")
        .iter()
        .any(|each| each.word("type") == "page");
    let (severity, effect) = match root.word("type") {
        "renderer" => return,
        "app" if !has_pages => (Severity::Warning, "it has no front end"),
        _ => (options.severity_of_objection(), "Grafana cannot show it"),
    };
    let message = format!("the plugin has no {BUNDLE}, so {effect}");
    check
        .report(rules::MISSING_FILE, Place::File, message)
        .severity(severity);
}

/// `path` leads from the parent's directory to this plugin's.
fn nested(root: &Node, path: &str, parent: &Node, check: &mut Check) {
    let path = relpath::join(path, MANIFEST_FILE);
    let listed = parent
        .list("includes")
        .iter()
        .find(|each| relpath::clean(each.word("path")).as_ref() == Some(&path));
    let message = match listed {
        _ if parent.word("type") != "app" => "only an app may have plugins inside it".to_owned(),
        None => format!("the app's `includes` has no entry with the path `{path}`"),
        Some(entry) if entry.word("type") != root.word("type") => {
            format!(
                "the app's `includes` lists this plugin with the type `{}`",
                entry.word("type")
            )
        }
        Some(_) => return,
    };
    check.report(rules::NESTED, Place::File, message);
}

/// The checks of a top-level plugin, which cover those inside it.
fn whole(root: &Node, package: &Package<'_>, options: &Options<'_>, check: &mut Check) {
    if let Some(archive) = &package.archive {
        layout(archive, package.dir, root.word("id"), check);
    }
    if options.is_signature_checked {
        return;
    }
    let files = package.files.tree(package.dir);
    match files.and_then(|tree| Ok((state(&tree, options.into())?, tree))) {
        Ok((state, tree)) => {
            links(&tree, check);
            signature(&state, package.dir, check);
        }
        Err(error) => {
            check.report(
                Rule::UNREADABLE,
                Place::File,
                format!("cannot read the plugin's files: {error}"),
            );
        }
    }
}

fn layout(archive: &Archive<'_>, dir: &str, id: &str, check: &mut Check) {
    let (severity, message) = match dir.split_once('/') {
        _ if archive.format != Format::Zip => {
            (Severity::Error, "Grafana installs only zip archives")
        }
        None if dir.is_empty() => (
            Severity::Error,
            "the zip has no top directory, so its files spill into the plugins directory",
        ),
        Some((_, below)) if below != "dist" => (
            Severity::Error,
            "Grafana's installer does not look this deep for plugin.json",
        ),
        Some(_) => (
            Severity::Warning,
            "the catalog refuses a zip with a `dist` directory",
        ),
        None if archive.tree.children("").count() > 1 => (
            Severity::Warning,
            "the catalog wants nothing beside the top directory",
        ),
        None if dir != id => (
            Severity::Warning,
            "the catalog wants the top directory to be named as the id",
        ),
        None => return,
    };
    check
        .report(rules::LAYOUT, Place::File, message)
        .severity(severity)
        .help("`plugset pack` makes the zip that Grafana expects");
}

fn links(plugin: &Tree, check: &mut Check) {
    let is_broken = |(path, node): &(&str, &tree::Node)| {
        matches!(node, tree::Node::Link(_)) && plugin.resolve(path).is_none()
    };
    for (path, _) in plugin.iter().filter(is_broken) {
        let message =
            format!("the link `{path}` dangles or leaves the plugin, so Grafana loads none of it");
        check.report(rules::LAYOUT, Place::File, message);
    }
}

fn signature(state: &State, dir: &str, check: &mut Check) {
    let help = match state {
        State::Unsigned => Some(
            "Grafana loads it only if `allow_loading_unsigned_plugins` lists its id".to_owned(),
        ),
        State::Valid { root_urls, .. } => (!root_urls.is_empty()).then(|| {
            let servers = root_urls.join(", ");
            format!("it loads only on {servers}, and the catalog takes no private signature")
        }),
        State::UnknownKey(_) => {
            Some("if Grafana has a new key, name it with --grafana-key".to_owned())
        }
        _ => Some("sign it again as the last step of the build".to_owned()),
    };
    let message = format!("the signature state is {state}");
    let finding = check
        .report(rules::SIGNATURE, Place::File, message)
        .maybe_help(help);
    if state.is_refused() {
        finding.objects(objection_to(state, dir));
    } else {
        finding.severity(Severity::Note);
    }
}

pub(super) fn objection_to(refused: &State, dir: &str) -> Objection {
    Objection {
        fix: refused.remedy().map(str::to_owned),
        ..Objection::new(dir, format!("its signature is {refused}"))
    }
}
