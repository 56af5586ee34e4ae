//! Helm's `plugin.yaml`, legacy and v1, judged for each major version.

mod commands;
mod package;
mod rules;
mod schema;
mod verdict;

use plugset_lint::check::{Check, Lookup, Place};
use plugset_lint::input::{self, Files, Input, Package};
use plugset_lint::pack::{self, Pushed, Release, Source, Stage};
use plugset_lint::scaffold::{self, Scaffold, Wish};
use plugset_lint::verdict::Objection;
use plugset_lint::{Checked, Fit, Format, Linter, Options, Rule, encoding, lua};
use plugset_manifest::doc::{Document, MAX_BYTES, Node};
use plugset_manifest::plugin_yaml::{MANIFEST_FILE, Manifest, Target};
use plugset_store::http::Client;
use plugset_store::tree::Tree;

use crate::Helm;
use crate::manifest::{BUILT_IN_COMMANDS, Refusal, ignored_keys};

const FORMAT: Format = Format {
    file_name: Some(MANIFEST_FILE),
    fit,
    ..Format::new("helm", check)
};

impl Linter for Helm {
    fn verdict(&self, files: Files<'_>, part: &str, options: &Options<'_>) -> Vec<Objection> {
        verdict::on_directory(files, part, options)
    }

    fn rules(&self) -> &'static [Rule] {
        rules::ALL
    }

    fn formats(&self) -> &'static [Format] {
        &[FORMAT]
    }

    fn reserves(&self, name: &str) -> bool {
        BUILT_IN_COMMANDS.contains(&name)
    }

    fn scaffold(&self, wish: &Wish<'_>) -> Result<Scaffold, scaffold::Error> {
        let name = wish.bare_name(self);
        if wish.lua {
            return Scaffold::lua(name);
        }
        let files = [
            (MANIFEST_FILE, include_str!("../../templates/helm.yaml")),
            ("@NAME@.sh", include_str!("../../templates/helm.sh")),
        ];
        Scaffold::of(name, &[], &files)
    }

    fn can_pack(&self, tree: &Tree, options: &Options<'_>) -> bool {
        // Another host's manifest may happen to have this name.
        let is_foreign =
            |bytes: Vec<u8>| input::is_marked(&String::from_utf8_lossy(&bytes), options);
        tree.file(MANIFEST_FILE)
            .is_some_and(|file| !file.read(MAX_BYTES).is_ok_and(is_foreign))
    }

    fn pack(
        &self,
        source: &Source,
        options: &pack::Options<'_>,
        stage: &mut Stage,
    ) -> Result<String, pack::Error> {
        crate::pack::pack(source, options, stage)
    }

    fn has_images(&self, options: &Options<'_>) -> bool {
        options.helm != Target::Three
    }

    fn push(
        &self,
        release: &Release,
        url: &str,
        client: &Client,
    ) -> Result<Vec<Pushed>, pack::Error> {
        crate::pack::push(release, url, client)
    }
}

fn fit(root: &Node, is_json: bool) -> Option<Fit> {
    if root.has_any(&[
        "command",
        "platformCommand",
        "usage",
        "downloaders",
        "runtime",
        "runtimeConfig",
    ]) {
        return Some(Fit::Telling);
    }
    (!is_json && root.has_any(&["name"]) && !root.has_any(&["kind", "jobs"])).then_some(Fit::Vague)
}

/// The verdict on a manifest, and then the advice.
fn check(
    document: &Document,
    input: &Input<'_>,
    options: &Options<'_>,
    check: &mut Check,
) -> Checked {
    let plugin = commands::Plugin::read(&document.root, is_lua(document, input));
    let mut reported = verdict::judge(&plugin, document, input, options, check);
    for Refusal {
        pointer,
        span,
        message,
        hint,
        ..
    } in options
        .helm
        .majors()
        .iter()
        .flat_map(|major| ignored_keys(document, *major))
    {
        if reported.insert(span.start..span.end) {
            check
                .report(
                    rules::IGNORED_KEY,
                    Place::Exact(pointer, span),
                    format!("{message} is ignored"),
                )
                .maybe_help(hint);
        }
    }
    schema::check(&plugin, &reported, check);
    commands::check(&plugin, options.helm, check);
    let manifest = plugin.is_lua.then(|| lua::read_manifest(document, check));
    let scripts = input.package.map(|package| match &manifest {
        Some(manifest) => lua::check_scripts(manifest, &package, options),
        None => lua::check_installed(&package, options),
    });
    encoding::check_trailing(document, check);
    Checked {
        others: scripts
            .into_iter()
            .flatten()
            .map(|script| script.report(FORMAT.host, input.label, options))
            .collect(),
        // Helm looks one level down.
        identity: Some((document.root.word("name").to_owned(), Some(2))),
    }
}

/// Whether `main.lua` stands beside the manifest and is what runs. A manifest that is judged alone
/// is asked this too, or every Lua plugin would lack a command.
fn is_lua(document: &Document, input: &Input<'_>) -> bool {
    let beside = || {
        Some(Package {
            files: Files::Disk(input.on_disk?.parent()?),
            dir: "",
            archive: None,
        })
    };
    input
        .package
        .or_else(beside)
        .is_some_and(|package| package.has(plugset_run::lua::MAIN_FILE))
        && Manifest::parse(document)
            .map_or(true, |manifest| plugset_run::lua::leaves_room(&manifest))
}
