//! The verdict: whether the stock tool will load and start a plugin, on a platform and in a version of that tool.
//!
//! Each host has one function for it, which reports into a [`Check`]. `lint` shows those findings among its advice.
//! `sync` and `doctor` take only the ones that stop the plugin, as [`Objection`]s.

use plugset_manifest::doc::{Document, MAX_BYTES, Source};
use plugset_manifest::relpath;

use crate::check::{Check, Place};
use crate::input::{self, Files, Input, Package};
use crate::program::Program;

/// A reason why the stock tool will not load or start a plugin.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Objection {
    /// The file or directory at fault, from the top of the files that were judged.
    pub path: String,
    pub problem: String,
    /// What someone who has the plugin can do, if that is not to install it again.
    pub fix: Option<String>,
    /// Whether `plugset run` starts the plugin all the same, and no other plugin is harmed.
    pub has_way_round: bool,
}

impl Objection {
    pub fn new(path: &str, problem: impl Into<String>) -> Self {
        Self {
            path: path.to_owned(),
            problem: problem.into(),
            fix: None,
            has_way_round: false,
        }
    }

    #[must_use]
    pub fn with_fix(self, fix: impl Into<String>) -> Self {
        Self {
            fix: Some(fix.into()),
            ..self
        }
    }
}

/// What a host's `verdict` has against the manifest at `path` and the files beside it. An error is why the
/// manifest cannot be read at all.
pub fn on_manifest(
    files: Files<'_>,
    path: &str,
    is_json: bool,
    verdict: impl FnOnce(&Document, &Input<'_>, &mut Check),
) -> Result<Vec<Objection>, String> {
    let bytes = files
        .read(path, MAX_BYTES)
        .map_err(|error| error.to_string())?;
    let document =
        Source::decode(path, &bytes, MAX_BYTES).and_then(|source| input::parse(source, is_json));
    let document = document.map_err(|error| error.message)?;
    let package = Some(Package {
        files,
        dir: relpath::parent(path),
        archive: None,
    });
    let mut check = Check::default();
    verdict(
        &document,
        &Input {
            label: path,
            name: relpath::file_name(path),
            on_disk: None,
            package,
            is_json,
        },
        &mut check,
    );
    Ok(check.objections(path))
}

/// The objection to `path`, if it is a link that leads nowhere.
pub fn on_dangling_link(files: Files<'_>, path: &str) -> Vec<Objection> {
    let is_dangling = files.kind(path).is_none() && files.link_target(path).is_some();
    if is_dangling {
        on_program(files, path)
    } else {
        Vec::new()
    }
}

/// Why the file at `path` would not start.
fn on_program(files: Files<'_>, path: &str) -> Vec<Objection> {
    let mut check = Check::default();
    Program {
        files,
        path,
        name: path,
    }
    .check(None, Place::File, &mut check);
    check.objections(path)
}
