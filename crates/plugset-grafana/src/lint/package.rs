//! A Grafana plugin with its files, and the archive that they came in.

use plugset_lint::check::{Check, Lookup, Place};
use plugset_lint::input::{Archive, Kind, Package};
use plugset_lint::program::Program;
use plugset_lint::verdict::Objection;
use plugset_lint::{Options, Rule, Severity};
use plugset_manifest::doc::{Document, MAX_BYTES, Node};
use plugset_manifest::{Platform, relpath, version};
use plugset_store::archive::Format;
use plugset_store::tree::{self, Tree};

use super::info::{self, DATE_PLACEHOLDER, VERSION_PLACEHOLDER};
use crate::lint::rules;
use crate::manifest::MANIFEST_FILE;
use crate::signature::{State, state};

const BUNDLE: &str = "module.js";
const MAX_BUNDLE_BYTES: usize = 64 << 20;
const ANGULAR_SIGNS: [&str; 5] = [
    "PanelCtrl",
    "ConfigCtrl",
    "app/plugins/sdk",
    "\"QueryCtrl\"",
    "'QueryCtrl'",
];

/// Checks the files beside a manifest, and says whether they are a built package. Of a source tree only
/// the images are asked for.
pub(super) fn check(
    root: &Node,
    package: &Package<'_>,
    options: &Options<'_>,
    check: &mut Check,
) -> bool {
    let images = root
        .field("info")
        .into_iter()
        .flat_map(info::images)
        .filter(|(_, path)| info::is_package_path(path));
    for (node, path) in images.filter(|(_, path)| !package.has(path)) {
        check.report(
            rules::MISSING_FILE,
            node,
            format!("the plugin has no file `{path}`"),
        );
    }
    if package.children("").contains(&("dist".to_owned(), true)) {
        let severity = if package.has("dist/plugin.json") {
            Severity::Warning
        } else {
            Severity::Error
        };
        check
            .report(
                rules::LAYOUT,
                Place::File,
                "Grafana looks only into `dist`, and never sees this file",
            )
            .severity(severity);
        return false;
    }
    if !options.is_installed && !package.has(BUNDLE) && is_source(package) {
        return false;
    }
    contents(root, package, options, check);
    backend(root, package, options.platform, check);
    match parent(package) {
        Some((dir, parent)) => nested(
            root,
            relpath::below(package.dir, dir).unwrap_or_default(),
            &parent.root,
            check,
        ),
        None => whole(root, package, options, check),
    }
    true
}

fn is_source(package: &Package<'_>) -> bool {
    let has_source = ["module.ts", "module.tsx", "module.jsx"]
        .iter()
        .any(|name| package.has(name));
    package.archive.is_none() && (has_source || package.dir.split('/').any(|name| name == "src"))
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

fn contents(root: &Node, package: &Package<'_>, options: &Options<'_>, check: &mut Check) {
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
    match package
        .path(BUNDLE)
        .filter(|_| package.has(BUNDLE))
        .map(|path| package.files.read(&path, MAX_BUNDLE_BYTES))
    {
        Some(Ok(bytes)) => {
            let bundle = String::from_utf8_lossy(&bytes);
            if let Some(sign) = ANGULAR_SIGNS.iter().find(|sign| bundle.contains(*sign)) {
                let message = format!(
                    "{BUNDLE} holds {sign}, so Grafana 12 takes it for an Angular plugin and refuses it"
                );
                let is_older = options
                    .grafana
                    .and_then(version::parse)
                    .is_some_and(|grafana| grafana.major < 12);
                check
                    .report(rules::ANGULAR, Place::File, message)
                    .severity(if is_older {
                        Severity::Warning
                    } else {
                        Severity::Error
                    });
            }
        }
        Some(Err(error)) => {
            check.report(
                Rule::UNREADABLE,
                Place::File,
                format!("cannot read {BUNDLE}: {error}"),
            );
        }
        None if root.word("type") == "renderer" => {}
        None => {
            check.report(
                rules::MISSING_FILE,
                Place::File,
                format!("the plugin has no {BUNDLE}, so it has no front end"),
            );
        }
    }
}

fn backend(root: &Node, package: &Package<'_>, platform: Option<&Platform>, check: &mut Check) {
    let stem = match root.word("executable") {
        _ if root.word("type") == "renderer" => "plugin_start",
        stem if root.is_set("backend") => stem,
        _ => return,
    };
    let node = root
        .field("executable")
        .or(root.field("backend"))
        .unwrap_or(root);
    // A binary above the files that were given cannot be looked for.
    let Some(dir) = package.path(relpath::parent(stem)) else {
        return;
    };
    let prefix = format!("{}_", relpath::file_name(stem));
    if let Some(platform) = platform.filter(|_| package.archive.is_none() && !stem.is_empty()) {
        let name = format!(
            "{prefix}{}_{}{}",
            platform.os,
            platform.arch,
            platform.exe_suffix()
        );
        return Program {
            files: package.files,
            path: &relpath::join(&dir, &name),
            name: &name,
        }
        .check(Some(platform), node, check);
    }
    let is_build = |name: &String| {
        let platform = name
            .strip_prefix(&prefix)
            .and_then(|rest| rest.split_once('_'));
        platform.is_some_and(|(os, _)| plugset_manifest::Platform::SYSTEMS.contains(&os))
    };
    let builds: Vec<String> = package
        .children(relpath::parent(stem))
        .into_iter()
        .map(|(name, _)| name)
        .filter(is_build)
        .collect();
    if builds.is_empty() {
        check.report(
            rules::BACKEND,
            node,
            format!("there is no backend binary such as `{stem}_linux_amd64`"),
        );
    } else if !builds.contains(&format!("{prefix}linux_amd64")) {
        let message = format!("there is no `{stem}_linux_amd64`, which the catalog requires");
        check
            .report(rules::BACKEND, node, message)
            .severity(Severity::Warning);
    }
    for name in builds.iter().filter(|name| !name.ends_with(".exe")) {
        let path = relpath::join(&dir, name);
        if package.archive.is_none() {
            Program {
                files: package.files,
                path: &path,
                name,
            }
            .check(None, node, check);
        } else if package.files.kind(&path) == Some(Kind::File { executable: false }) {
            check.report(
                rules::CATALOG,
                node,
                format!("`{name}` should have mode 0755 in the archive"),
            );
        }
    }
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
    for name in ["standalone.txt", "pid.txt"]
        .into_iter()
        .filter(|name| package.has(name))
    {
        check.report(
            rules::CATALOG,
            Place::File,
            format!("`{name}` is left over from debugging the backend"),
        );
    }
    let names = package.children("");
    for stem in ["README", "LICENSE"].into_iter().filter(|stem| {
        !names
            .iter()
            .any(|(name, _)| name.to_uppercase().starts_with(stem))
    }) {
        check
            .report(
                rules::CATALOG,
                Place::File,
                format!("the catalog asks for a {stem} file"),
            )
            .severity(Severity::Note);
    }
    if options.is_signature_checked {
        return;
    }
    let files = package.files.tree(package.dir);
    match files.and_then(|tree| Ok((state(&tree, options.grafana_root_url)?, tree))) {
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
    let (severity, help) = match state {
        State::Invalid(_) | State::Modified(_) => (
            Severity::Error,
            Some("sign it again as the last step of the build".to_owned()),
        ),
        State::Unsigned => (
            Severity::Note,
            Some(
                "Grafana loads it only if `allow_loading_unsigned_plugins` lists its id".to_owned(),
            ),
        ),
        State::Valid { root_urls, .. } => (
            Severity::Note,
            (!root_urls.is_empty()).then(|| format!("it loads only on {}", root_urls.join(", "))),
        ),
    };
    let finding = check
        .report(
            rules::SIGNATURE,
            Place::File,
            format!("the signature state is {state}"),
        )
        .severity(severity)
        .maybe_help(help);
    if severity == Severity::Error {
        finding.objects(Objection::new(dir, format!("its signature is {state}")));
    }
}
