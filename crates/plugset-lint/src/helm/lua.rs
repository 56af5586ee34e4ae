//! Lua plugins: the syntax of every file, and the functions that the manifests call for.

use std::path::Path;

use plugset_manifest::doc::{Document, MAX_BYTES, Node, Source};
use plugset_manifest::helm::Manifest;
use plugset_manifest::{Host, Position, relpath};
use plugset_run::lua::{self, DOWNLOAD_FUNCTION, MAIN_FILE, ProblemKind};
use plugset_run::restish::{Declaration, declaration};

use crate::check::{Check, Lines, Place};
use crate::input::{Input, Package};
use crate::{Options, Report, Rule};

/// Checks the manifest as plugset reads it, and gives a report for each Lua file of the package.
pub(super) fn check(document: &Document, input: &Input<'_>, options: &Options<'_>, check: &mut Check) -> Vec<Report> {
    let manifest = Manifest::parse(document).unwrap_or_else(|error| {
        let place = error.position.map_or(Place::File, |at| Lines::of(&document.source.text).place(String::new(), at));
        check.report(Rule::LuaManifest, place, error.message).maybe_help(error.hint);
        Manifest::default()
    });
    let Some(package) = &input.package else { return Vec::new() };
    let read = |relative: &str| package.files.read(&package.path(relative)?, MAX_BYTES).ok();
    let scripts: Vec<(String, Vec<u8>)> =
        scripts(package, "").into_iter().filter_map(|path| read(&path).map(|source| (path, source))).collect();
    let declaration = read(declaration::FILE_NAME).map(|bytes| {
        Document::yaml("", &bytes)
            .ok()
            .and_then(|document| Declaration::from_document(&document).ok())
            .unwrap_or_default()
    });
    let mut functions = declaration.as_ref().map(Declaration::functions).unwrap_or_default();
    functions.extend(manifest.shell_hooks.values().filter_map(|hook| lua::hook_function(hook)).map(str::to_owned));
    functions
        .extend(manifest.getters.iter().any(|each| each.commands.is_empty()).then(|| DOWNLOAD_FUNCTION.to_owned()));
    let is_defined = |name: &str| scripts.iter().any(|(_, source)| lua::defines(source, name));
    let needs_main =
        (declaration.is_none() && manifest.getters.is_empty()) || functions.iter().any(|name| name == "main");
    let lacks_main = needs_main && !is_defined("main");
    functions.retain(|name| name != "main" && !is_defined(name));
    let report = |(path, source): &(String, Vec<u8>)| {
        let label = Path::new(input.label).with_file_name(path).display().to_string();
        let missing = if path == MAIN_FILE { (lacks_main, &functions[..]) } else { (false, &[][..]) };
        judge_script(label, source, missing, options)
    };
    scripts.iter().map(report).collect()
}

/// The Lua files in and below `dir`.
fn scripts(package: &Package<'_>, dir: &str) -> Vec<String> {
    let below = |(name, is_dir): (String, bool)| match relpath::join(dir, &name) {
        _ if name.starts_with('.') => Vec::new(),
        path if is_dir => scripts(package, &path),
        path => (name.ends_with(".lua") && package.has(&path)).then_some(path).into_iter().collect(),
    };
    package.children(dir).into_iter().flat_map(below).collect()
}

fn judge_script(
    label: String,
    bytes: &[u8],
    (lacks_main, missing): (bool, &[String]),
    options: &Options<'_>,
) -> Report {
    let mut check = Check::default();
    let document =
        Source::decode("", bytes, MAX_BYTES).ok().map(|source| Document { source, root: Node::NULL, trailing: None });
    let text = document.as_ref().map_or("", |document| &document.source.text);
    let lines = Lines::of(text);
    let problems = if bytes.len() > MAX_BYTES { Vec::new() } else { lua::check(MAIN_FILE, bytes) };
    for problem in problems.iter().filter(|problem| problem.kind == ProblemKind::Syntax || lacks_main) {
        let (rule, help) = match problem.kind {
            ProblemKind::Syntax => (Rule::LuaSyntax, None),
            ProblemKind::MissingMain => (Rule::LuaFunction, Some("define `function main(args)`".to_owned())),
        };
        let indent =
            text.lines().nth(problem.line.saturating_sub(1)).map_or(0, |line| line.len() - line.trim_start().len());
        let place = lines.place(String::new(), Position { line: problem.line, column: indent + 1 });
        check.report(rule, place, &problem.message).maybe_help(help);
    }
    for name in missing {
        check.report(
            Rule::LuaFunction,
            Place::File,
            format!("there is no global function `{name}`, which a manifest calls for"),
        );
    }
    Report { path: label, host: Some(Host::Helm.as_str()), diagnostics: check.finish(document.as_ref(), options.allow) }
}
