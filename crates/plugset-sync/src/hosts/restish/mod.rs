//! Restish, where a plugin is one executable that says what it is when it is asked.

mod inspect;

use std::path::Path;

use plugset_manifest::set::Entry;
use plugset_manifest::{helm, relpath, text};
use plugset_store::archive::Unpacked;
use plugset_store::place::Placer;
use plugset_store::tree::{File, Node};

use super::{Clues, Found, Identity, Installer, Job, Layout, lua_identity, lua_plugin};
use crate::doctor::Finding;
use crate::names::FileName;
use crate::state::{Record, State, Stored};
use crate::{Engine, Error, Result};

const PREFIX: &str = "restish-";

pub(super) struct Restish;

impl Installer for Restish {
    fn identify(&self, engine: &Engine<'_>, files: &Unpacked, clues: &Clues<'_>) -> Result<Identity> {
        if let Some(tree) = lua_plugin(files) {
            return lua_identity(&tree);
        }
        let (path, file) = program(files, clues.label)?;
        let file_name = if files.bare_executable().is_some() { clues.file_name } else { relpath::file_name(path) };
        let is_runnable = clues.is_runnable && is_for_this_system(file)?;
        if is_runnable && !engine.runs_sources {
            if let Some((name, version)) = known_answer(engine, file) {
                return Ok(Identity { name, version, ..Identity::default() });
            }
            engine.note(format!("{file_name} was not started, so its name and version are unchecked"));
        } else if is_runnable {
            match ask(engine, file) {
                Err(Error::Restish(_)) if !engine.is_native() => {}
                answer => return answer.map(|(name, version)| Identity { name, version, ..Identity::default() }),
            }
        }

        let stem = FileName::parse(file_name).stem;
        Ok(Identity {
            name: stem.strip_prefix(PREFIX).or(clues.label).unwrap_or(&stem).to_owned(),
            ..Identity::default()
        })
    }

    fn homes(&self, job: &Job<'_>, _: Option<&str>) -> Vec<String> {
        vec![format!("{PREFIX}{}{}", job.locked.name, job.engine().platform.exe_suffix())]
    }

    fn layout(&self, job: &Job<'_>, files: Unpacked) -> Result<Layout> {
        let mut layout = Layout::named(&job.locked.name);
        if let Some(mut tree) = lua_plugin(&files) {
            job.contain_links(&mut tree, files.format)?;
            if let Some(adapted) = job.with_launcher(&tree)? {
                // Restish keeps a manifest for as long as the file has the same size and time, so the launcher is a fresh copy.
                let dir = format!(".plugset/{}", job.locked.name);
                layout.add_dir(&dir, adapted.tree.unshared())?;
                layout.add_link(&job.home, &relpath::join(&dir, &adapted.entry))?;
                return Ok(layout);
            }
        }
        let (_, file) = program(&files, job.entry.name.as_deref().or(Some(&job.locked.name)))?;
        if job.engine().is_native() {
            layout.names = vec![ask(job.engine(), file)?.0];
        }
        layout.add(&job.home, Node::File(file.clone().made_executable().unshared()))?;
        Ok(layout)
    }

    fn discover(&self, engine: &Engine<'_>, dir: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
        inspect::discover(engine, dir, skip)
    }

    fn is_named_by_its_program(&self) -> bool {
        true
    }

    fn is_part(&self, path: &str) -> bool {
        match path.split('/').collect::<Vec<_>>()[..] {
            [program] => program.starts_with(PREFIX),
            [".plugset", _] => true,
            _ => false,
        }
    }

    fn trace(&self, dir: &Path, found: &Found) -> Result<Entry, String> {
        inspect::trace(dir, found)
    }

    fn examine(&self, engine: &Engine<'_>, dir: &Path, _: helm::Target) -> Result<Vec<Finding>> {
        inspect::examine(engine, dir)
    }
}

/// The one file that is the plugin, and its path.
fn program<'a>(files: &'a Unpacked, label: Option<&str>) -> Result<(&'a str, &'a File)> {
    let all: Vec<_> = files.tree.files().collect();
    let named: Vec<_> = all.iter().copied().filter(|(path, _)| relpath::file_name(path).starts_with(PREFIX)).collect();
    let is_labelled = |path: &str| {
        Some(relpath::file_name(path).trim_end_matches(".exe").trim_start_matches(PREFIX))
            == label.map(|label| label.trim_start_matches(PREFIX))
    };
    let labelled: Vec<_> = named.iter().copied().filter(|(path, _)| is_labelled(path)).collect();
    let executable: Vec<_> = named.iter().copied().filter(|(_, file)| file.executable).collect();
    let alone: Vec<_> = all.iter().copied().filter(|(_, file)| all.len() == 1 && file.executable).collect();
    [labelled, named.clone(), executable, alone]
        .iter()
        .find_map(|each| each.first().copied().filter(|_| each.len() == 1))
        .ok_or_else(|| match named.as_slice() {
            [] => Error::unusable("it has no file called restish-NAME"),
            several => {
                let paths: Vec<_> = several.iter().map(|(path, _)| path).collect();
                Error::unusable_but(
                    format!("it holds several plugins: {}", text::list_some(&paths, 8)),
                    "choose one with the entry's `name`",
                )
            }
        })
}

/// Whether the file's first bytes are not those of another operating system's programs.
fn is_for_this_system(file: &File) -> Result<bool> {
    Ok(match file.read(4)?.as_slice() {
        [b'M', b'Z', ..] => cfg!(windows),
        [0x7F, b'E', b'L', b'F', ..] => !cfg!(any(windows, target_os = "macos")),
        [0xCF | 0xCE, 0xFA, 0xED, 0xFE, ..] | [0xCA, 0xFE, 0xBA, 0xBE, ..] => cfg!(target_os = "macos"),
        _ => true,
    })
}

/// The name as Restish's installer takes it.
fn short_name(manifest_name: &str) -> String {
    manifest_name.strip_prefix(PREFIX).unwrap_or(manifest_name).to_owned()
}

fn answer_note(file: &File) -> String {
    format!("restish manifest of {}", file.digest)
}

/// The name and version that this very program gave when it was last started or installed.
fn known_answer(engine: &Engine<'_>, file: &File) -> Option<(String, String)> {
    let from_records = || {
        let Ok(Stored::Whole(state)) = State::read(&engine.dirs.state().ok()?) else { return None };
        let holds_it = |record: &Record| record.files.file(&record.home).is_some_and(|own| own.digest == file.digest);
        state.plugins.into_iter().find(holds_it).map(|record| (record.plugin.name, record.plugin.version))
    };
    engine.cache.note(&answer_note(file)).or_else(from_records)
}

/// Runs a copy of the program for its manifest, which is validated, and gives its name and version.
fn ask(engine: &Engine<'_>, file: &File) -> Result<(String, String)> {
    let note = answer_note(file);
    if let Some(known) = engine.cache.note(&note) {
        return Ok(known);
    }
    let scratch = engine.cache.scratch()?;
    let path = scratch.path().join(format!("{PREFIX}plugin{}", std::env::consts::EXE_SUFFIX));
    Placer::new(engine.link_mode).node(&Node::File(file.clone().made_executable().unshared()), &path)?;
    let manifest = plugset_run::restish::read_manifest(&path)?;
    let answer = (short_name(&manifest.name), manifest.version);
    engine.cache.keep_note(&note, &answer);
    Ok(answer)
}
