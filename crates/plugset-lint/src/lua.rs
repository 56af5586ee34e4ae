//! Lua plugins: the syntax of every file, and the functions that the manifests call for.

use std::path::Path;

use plugset_manifest::doc::{Document, MAX_BYTES, Node, Source};
use plugset_manifest::paths::with_slashes;
use plugset_manifest::plugin_yaml::{MANIFEST_FILE, Manifest};
use plugset_manifest::{Position, relpath};
use plugset_run::launcher;
use plugset_run::lua::{self, DOWNLOAD_FUNCTION, MAIN_FILE, ProblemKind};

use crate::check::{Check, Lines, Place};
use crate::input::{Files, Package};
use crate::verdict::Objection;
use crate::{Options, Report, Rule};

/// The Lua files in and below `dir`.
fn scripts(package: &Package<'_>, dir: &str) -> Vec<String> {
    let below = |(name, is_dir): (String, bool)| match relpath::join(dir, &name) {
        _ if name.starts_with('.') => Vec::new(),
        path if is_dir => scripts(package, &path),
        path => (name.ends_with(".lua") && package.has(&path))
            .then_some(path)
            .into_iter()
            .collect(),
    };
    package.children(dir).into_iter().flat_map(below).collect()
}

/// A Lua file of a plugin, and what is wrong in it.
pub struct Script {
    /// From the plugin's directory.
    path: String,
    document: Option<Document>,
    check: Check,
}

impl Script {
    /// `manifest` is what reports call the plugin's manifest.
    pub fn report(self, host: &'static str, manifest: &str, options: &Options<'_>) -> Report {
        let path = with_slashes(Path::new(manifest).with_file_name(&self.path));
        Report {
            path,
            host: Some(host),
            diagnostics: self.check.finish(self.document.as_ref(), options.allow),
        }
    }
}

/// The manifest as plugset reads it. If it cannot, that is reported.
pub fn read_manifest(document: &Document, check: &mut Check) -> Manifest {
    Manifest::parse(document).unwrap_or_else(|error| {
        let place = error.position.map_or(Place::File, |at| {
            Lines::of(&document.source.text).place(String::new(), at)
        });
        check
            .report(Rule::LUA_MANIFEST, place, error.message)
            .maybe_help(error.hint);
        Manifest::default()
    })
}

/// Checks each Lua file of the plugin that `manifest` describes.
pub fn check_scripts(
    manifest: &Manifest,
    package: &Package<'_>,
    options: &Options<'_>,
) -> Vec<Script> {
    let read = |path: String| {
        package
            .files
            .read(&package.path(&path)?, MAX_BYTES)
            .ok()
            .map(|source| (path, source))
    };
    let sources: Vec<(String, Vec<u8>)> =
        scripts(package, "").into_iter().filter_map(read).collect();
    let declared = options
        .hosts
        .iter()
        .filter_map(|host| host.lua_functions(package))
        .reduce(|a, b| [a, b].concat());

    let mut functions = declared.clone().unwrap_or_default();
    functions.extend(
        manifest
            .shell_hooks
            .values()
            .filter_map(|hook| lua::hook_function(hook))
            .map(str::to_owned),
    );
    if manifest.getters.iter().any(|each| each.commands.is_empty()) {
        functions.push(DOWNLOAD_FUNCTION.to_owned());
    }
    if declared.is_none() && manifest.getters.is_empty() {
        functions.push("main".to_owned());
    }
    functions.retain(|name| !sources.iter().any(|(_, source)| lua::defines(source, name)));

    let check = |(path, source): (String, Vec<u8>)| {
        let missing = if path == MAIN_FILE {
            &functions[..]
        } else {
            &[]
        };
        check_script(package, path, &source, missing)
    };
    sources.into_iter().map(check).collect()
}

/// Like [`check_scripts`], for a plugin that was installed with a launcher. Any other has no scripts to check.
pub fn check_installed(package: &Package<'_>, options: &Options<'_>) -> Vec<Script> {
    let manifest = || {
        let path = package
            .path(&relpath::join(launcher::DIR, MANIFEST_FILE))
            .filter(|_| package.has(MAIN_FILE))?;
        Manifest::parse(&Document::yaml("", &package.files.read(&path, MAX_BYTES).ok()?).ok()?).ok()
    };
    manifest()
        .filter(lua::leaves_room)
        .map(|manifest| check_scripts(&manifest, package, options))
        .unwrap_or_default()
}

/// What would stop the installed Lua plugin in `dir`, if there is one.
pub fn objections(files: Files<'_>, dir: &str, options: &Options<'_>) -> Vec<Objection> {
    let scripts = check_installed(
        &Package {
            files,
            dir,
            archive: None,
        },
        options,
    );
    scripts
        .into_iter()
        .flat_map(|script| script.check.objections(&relpath::join(dir, &script.path)))
        .collect()
}

/// The directory of the Lua plugin that the link or shim at `path` leads to the launcher of, if it does.
pub fn launched_dir(files: Files<'_>, path: &str) -> Option<String> {
    let launcher = relpath::clean(&relpath::join(
        relpath::parent(path),
        &files
            .link_target(path)
            .or_else(|| files.shim_target(path))?,
    ))?;
    let holder = relpath::parent(&launcher);
    (relpath::file_name(holder) == launcher::DIR).then(|| relpath::parent(holder).to_owned())
}

/// `missing` are the functions that this file should have defined.
fn check_script(package: &Package<'_>, path: String, bytes: &[u8], missing: &[String]) -> Script {
    let mut check = Check::default();
    let document = Source::decode("", bytes, MAX_BYTES)
        .ok()
        .map(|source| Document {
            source,
            root: Node::NULL,
            trailing: None,
        });
    let text = document
        .as_ref()
        .map_or("", |document| &document.source.text);
    let lines = Lines::of(text);
    let lacks_main = missing.iter().any(|name| name == "main");
    let problems = if bytes.len() > MAX_BYTES {
        Vec::new()
    } else {
        let is_own = |module: &str| {
            let stem = module.replace('.', "/");
            package.has(&format!("{stem}.lua")) || package.has(&format!("{stem}/init.lua"))
        };
        [
            lua::check(MAIN_FILE, bytes),
            lua::unknown_modules(bytes, &is_own),
        ]
        .concat()
    };
    for problem in problems
        .iter()
        .filter(|problem| problem.kind != ProblemKind::MissingMain || lacks_main)
    {
        let (rule, help) = match problem.kind {
            ProblemKind::Syntax => (Rule::LUA_SYNTAX, None),
            ProblemKind::UnknownModule => (Rule::LUA_MODULE, None),
            ProblemKind::MissingMain => (
                Rule::LUA_FUNCTION,
                Some("define `function main(args)`".to_owned()),
            ),
        };
        let line = text
            .lines()
            .nth(problem.line.saturating_sub(1))
            .unwrap_or_default();
        let column = line.len() - line.trim_start().len() + 1;
        let place = lines.place(
            String::new(),
            Position {
                line: problem.line,
                column,
            },
        );
        check.report(rule, place, &problem.message).maybe_help(help);
    }
    for name in missing.iter().filter(|name| *name != "main") {
        let message = format!("there is no global function `{name}`, which a manifest calls for");
        check.report(Rule::LUA_FUNCTION, Place::File, message);
    }
    Script {
        path,
        document,
        check,
    }
}
