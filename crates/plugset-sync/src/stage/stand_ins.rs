//! What a plugin holds in place of its publisher's files: Git LFS pointers, and text that had to be guessed.

use std::path::Path;

use plugset_manifest::{Platform, relpath, text};
use plugset_store::archive::Unpacked;

use plugset_store::lfs;
use plugset_store::tree::{Content, File, Tree};

use super::Layout;
use crate::fetch::names::FileName;
use crate::plan::Job;
use crate::records::Record;
use crate::{Engine, Result};

/// Files that a host or the launcher loads, though they have no execute bit.
const ENTRY_FILES: [&str; 3] = ["main.lua", "module.js", "plugin.wasm"];
/// Directories that a plugin starts without.
const SIDE_DIRS: [&str; 8] = [
    "doc", "docs", "example", "examples", "fixtures", "test", "testdata", "tests",
];
/// Endings of files that are no programs, even with the execute bit that some checkouts give to all.
const MEDIA: [&str; 18] = [
    "bmp", "gif", "ico", "jpeg", "jpg", "md", "mov", "mp3", "mp4", "otf", "pdf", "png", "psd",
    "svg", "ttf", "webm", "webp", "woff2",
];

/// Refuses a layout in which a program is a pointer, and warns of every other pointer.
pub(super) fn judge_pointers(job: &Job<'_>, layout: &Layout) -> Result<()> {
    let (mut needed, mut others) = (Vec::new(), Vec::new());
    for path in lfs::pointers(&layout.files)? {
        let inner = within(&job.home, path);
        let is_started = layout
            .parts
            .iter()
            .any(|part| layout.files.resolve(part).as_deref() == Some(path));
        let is_executable = layout.files.file(path).is_some_and(|file| file.executable);
        if is_started || is_program(inner, is_executable, &job.fetcher.engine.platform) {
            needed.push(inner.to_owned());
        } else {
            others.push(inner);
        }
    }
    if !needed.is_empty() {
        return Err(plugset_store::Error::LfsPointers(needed).into());
    }
    warn_of_pointers(job, &others);
    Ok(())
}

/// Warns of the programs that are pointers in a plugin that is in the host's directory `dir` already.
pub(super) fn warn_of_installed(engine: &Engine<'_>, record: &Record, dir: &Path) {
    let mut pointers = Vec::new();
    for (path, recorded) in record.files.files() {
        let inner = within(&record.home, path);
        if lfs::has_size_of_pointer(recorded)
            && is_program(inner, recorded.executable, &engine.platform)
        {
            let file = File {
                content: Content::Local(dir.join(path)),
                ..recorded.clone()
            };
            if lfs::is_pointer(&file).unwrap_or(false) {
                pointers.push(inner.to_owned());
            }
        }
    }
    if !pointers.is_empty() {
        engine.warn(format!(
            "{}: {}",
            record.plugin.label(),
            plugset_store::Error::LfsPointers(pointers)
        ));
    }
}

/// What a path in the host's directory is called in the plugin at `home`.
fn within<'a>(home: &str, path: &'a str) -> &'a str {
    relpath::below(path, home)
        .filter(|inner| !inner.is_empty())
        .unwrap_or(path)
}

/// Names the pointers among files that could not be laid out, as they may be the cause.
pub(super) fn explain_failure(job: &Job<'_>, tree: &Tree) {
    warn_of_pointers(job, &lfs::pointers(tree).unwrap_or_default());
}

fn warn_of_pointers(job: &Job<'_>, paths: &[&str]) {
    if !paths.is_empty() {
        let pointers = plugset_store::Error::LfsPointers(
            paths.iter().map(|path| (*path).to_owned()).collect(),
        );
        job.fetcher
            .engine
            .warn(format!("{}: {pointers}", job.locked.label()));
    }
}

/// Whether the file at `path` in a plugin is code that the plugin may start on `platform`.
fn is_program(path: &str, is_executable: bool, platform: &Platform) -> bool {
    let (dir, name) = (relpath::parent(path), relpath::file_name(path));
    let is_among =
        |word: &str, words: &[&str]| words.iter().any(|each| each.eq_ignore_ascii_case(word));
    let is_below = |dirs: &[&str]| dir.split('/').any(|part| is_among(part, dirs));
    if !(is_executable || is_below(&["bin"]) || is_among(name, &ENTRY_FILES)) {
        return false;
    }
    let ending = name.rsplit_once('.').map_or("", |(_, ending)| ending);
    let system = if is_among(ending, &["exe", "dll"]) {
        Some("windows")
    } else {
        FileName::parse(&path.to_ascii_lowercase().replace('/', "-")).os
    };
    !is_below(&SIDE_DIRS)
        && !is_among(ending, &MEDIA)
        && system.is_none_or(|system| system == platform.os)
}

/// Warns of the files that will not have the names that their archive or repository gives them.
pub(super) fn warn_of_names(job: &Job<'_>, files: &Unpacked) {
    let mut names: Vec<&str> = files.guessed_names.iter().map(String::as_str).collect();
    if names.is_empty() {
        // A tree from git keeps no list.
        names = files
            .tree
            .iter()
            .map(|(path, _)| path)
            .filter(|path| path.contains('\u{fffd}'))
            .collect();
    }
    if !names.is_empty() {
        let (label, names) = (job.locked.label(), text::list_some(&names, 5));
        job.fetcher.engine.warn(format!(
            "{label}: some file names are not UTF-8, and are changed to: {names}"
        ));
    }
}
