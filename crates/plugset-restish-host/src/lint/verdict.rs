//! Whether Restish will load a plugin and offer its commands. `lint`, `sync` and `doctor` all go by [`judge`].

use std::path::Path;

use plugset_lint::check::{Check, Place};
use plugset_lint::input::Files;
use plugset_lint::program::Program;
use plugset_lint::verdict::Objection;
use plugset_lint::{Options, lua};
use plugset_manifest::doc::{Document, MAX_BYTES};
use plugset_manifest::{Environment, relpath};
use plugset_restish::{Commands, Manifest, hook};
use plugset_store::place::{LinkMode, Placer};
use plugset_store::tree;

use super::rules;
use crate::client::{self, declaration};

/// What a program answered when it was started.
#[derive(Default)]
pub(super) struct Replies {
    file_name: String,
    pub manifest: Option<Vec<u8>>,
    pub commands: Option<Vec<u8>>,
}

impl Replies {
    fn manifest(&self) -> Option<Result<Manifest, client::Error>> {
        Some(client::accept_manifest(
            &self.file_name,
            self.manifest.as_ref()?,
        ))
    }

    /// Reports why Restish would skip the plugin, or one of its commands.
    pub(super) fn report_refusals(&self, check: &mut Check) {
        if let Some(Err(error)) = self.manifest() {
            check.report(
                rules::EXEC,
                Place::File,
                format!("Restish skips it: {error}"),
            );
            return;
        }
        let Some(bytes) = self.commands.as_ref().filter(|bytes| !bytes.is_empty()) else {
            return;
        };
        let problems = match Commands::decode(bytes) {
            Ok(commands) => commands
                .problems()
                .iter()
                .map(ToString::to_string)
                .collect(),
            Err(error) => vec![error.to_string()],
        };
        for problem in problems {
            check.report(
                rules::COMMAND,
                Place::File,
                format!("Restish skips a command: {problem}"),
            );
        }
    }

    fn ask(&mut self, environment: &Environment, program: &Path) -> Result<(), client::Error> {
        self.manifest = Some(client::manifest_bytes(program)?);
        if self
            .manifest
            .iter()
            .flat_map(|bytes| Manifest::decode(bytes))
            .any(|manifest| manifest.has_hook(hook::COMMAND))
        {
            self.commands = Some(client::commands_bytes(environment, program)?);
        }
        Ok(())
    }
}

/// The verdict on a file of the plugins directory, and the name that Restish knows it by if it loads.
pub(crate) fn on_program(
    files: Files<'_>,
    path: &str,
    options: &Options<'_>,
) -> (Vec<Objection>, Option<String>) {
    let (mut check, lua_dir) = (Check::default(), lua::launched_dir(files, path));
    // A launcher answers only among its plugin's files, and those tell as much as it would.
    let is_lone_launcher =
        matches!(files, Files::Tree(_)) && (lua_dir.is_some() || files.shim_target(path).is_some());
    let replies = judge(
        files,
        path,
        &Options {
            exec: options.exec.filter(|_| !is_lone_launcher),
            ..*options
        },
        &mut check,
    );
    replies.report_refusals(&mut check);
    if let Some(document) = lua_dir
        .as_ref()
        .filter(|_| is_lone_launcher)
        .and_then(|dir| declaration_in(files, dir))
    {
        super::check_lua(&document, &mut check);
    }
    let mut objections = check.objections(path);
    objections.extend(
        lua_dir
            .iter()
            .flat_map(|dir| lua::objections(files, dir, options)),
    );
    (
        objections,
        replies
            .manifest()
            .and_then(Result::ok)
            .map(|manifest| manifest.name),
    )
}

fn declaration_in(files: Files<'_>, dir: &str) -> Option<Document> {
    Document::yaml(
        "",
        &files
            .read(&relpath::join(dir, declaration::FILE_NAME), MAX_BYTES)
            .ok()?,
    )
    .ok()
}

/// Reports what keeps the program at `path` from answering, and starts it if that is allowed.
pub(super) fn judge(
    files: Files<'_>,
    path: &str,
    options: &Options<'_>,
    check: &mut Check,
) -> Replies {
    let name = relpath::file_name(path);
    let mut replies = Replies {
        file_name: name.to_owned(),
        ..Replies::default()
    };
    Program { files, path, name }.check_through_shim(options, check);
    let Some(environment) = options.exec else {
        check
            .report(
                rules::NOT_STARTED,
                Place::File,
                "the manifest was not checked, as that takes starting the program",
            )
            .help("pass --exec if you trust it");
        return replies;
    };
    if check.has_errors() {
        return replies;
    }
    let asked = match files {
        Files::Disk(top) => replies.ask(environment, &top.join(path)),
        Files::Tree(tree) => extract(tree, path, name)
            .map_err(Into::into)
            .and_then(|dir| replies.ask(environment, &dir.path().join(name))),
    };
    if let Err(error) = asked {
        check
            .report(rules::EXEC, Place::File, error.to_string())
            .objects(Objection::new(path, format!("Restish skips it: {error}")));
    }
    replies
}

/// A temporary directory that holds one file of an archive under `name`.
fn extract(
    archive: &tree::Tree,
    path: &str,
    name: &str,
) -> plugset_store::Result<tempfile::TempDir> {
    let dir = tempfile::tempdir()?;
    let file = archive
        .file(path)
        .cloned()
        .ok_or(std::io::Error::from(std::io::ErrorKind::NotFound))?;
    Placer::new(LinkMode::Copy).node(&tree::Node::File(file), &dir.path().join(name))?;
    Ok(dir)
}
