//! Keeps one copy of the runtime in a root, and keeps it current.
//!
//! Each Lua or Wasm plugin has the runtime among its own files, so that it works wherever it is copied. Those files are
//! hard links to each other.

use std::path::PathBuf;

use plugset_run::launcher;
use plugset_store::files;
use plugset_store::place::{Placer, Twins};
use plugset_store::stamps::Stamps;
use plugset_store::tree::{File, Node};

use crate::fetch::Fetcher;
use crate::records::bounds::{self, Place, Reach};
use crate::records::{self, Record, State, real};
use crate::stage::Staged;
use crate::{Engine, Result, Session};

/// One of a plugin's files that is the runtime.
struct Installed<'a> {
    /// The index of the plugin's record.
    record: usize,
    /// The path in the host's directory.
    path: String,
    file: &'a File,
}

impl Installed<'_> {
    /// Where it is, if it is as it was recorded and no link leads there.
    fn place_if_whole(
        &self,
        engine: &Engine<'_>,
        state: &State,
        stamps: &Stamps,
    ) -> Option<PathBuf> {
        let (dir, part) = (
            &real(&engine.dirs, &state.plugins[self.record].dir),
            &self.path,
        );
        let place = dir.join(part);
        let is_direct = Place { dir, part }.reach(&engine.dirs) == Reach::Direct
            && bounds::links_between(dir, &place).is_empty();
        (is_direct && stamps.check(&place, self.file).is_ok()).then_some(place)
    }
}

fn installed<'a>(engine: &Engine<'_>, state: &'a State) -> Vec<Installed<'a>> {
    let of_record = |(record, each): (usize, &'a Record)| {
        let all = launcher::runtimes_in(&each.files, &each.parts).into_iter();
        all.map(move |(path, file)| Installed { record, path, file })
    };
    let records = state.plugins.iter().enumerate();
    records
        .filter(|(_, record)| record.platform == engine.platform)
        .flat_map(of_record)
        .collect()
}

fn twins_of(runtime: &File, engine: &Engine<'_>, state: &State, stamps: &Stamps) -> Twins {
    let all = installed(engine, state);
    let same = all.iter().filter(|each| each.file.digest == runtime.digest);
    Twins {
        digest: runtime.digest,
        paths: same
            .filter_map(|each| each.place_if_whole(engine, state, stamps))
            .collect(),
    }
}

/// The installed files that the runtime of the `staged` plugins can be linked to, if they have one.
pub(super) fn twins(
    staged: &[Staged<'_>],
    engine: &Engine<'_>,
    state: &State,
    stamps: &Stamps,
) -> Option<Twins> {
    let (_, runtime) = staged
        .iter()
        .find_map(|each| launcher::runtimes_in(&each.layout.files, &each.layout.parts).pop())?;
    Some(twins_of(runtime, engine, state, stamps))
}

/// Replaces every other runtime in the root by the current one. `before` is what the sync started from.
///
/// This needs no plugin's source. It needs no journal either: each file is replaced in one step, and one that is ahead
/// of its record after a kill works, and is repaired by the next sync.
pub(super) fn renew(
    session: &Session<'_>,
    fetcher: Fetcher<'_>,
    before: &State,
    stamps: &Stamps,
) -> Result<()> {
    let engine = session.engine;
    let known = installed(engine, before);
    if known.is_empty() {
        return Ok(());
    }
    let is_wanted = |current: &File| known.iter().any(|each| each.file.digest != current.digest);
    if !fetcher.find_runtime()?.as_ref().is_some_and(is_wanted) {
        return Ok(());
    }
    let Some(runtime) = fetcher.runtime()? else {
        return Ok(());
    };
    let state = session.state()?;
    let placer =
        Placer::new(engine.link_mode).with_twins([twins_of(&runtime, engine, &state, stamps)]);
    let (mut renewed, mut labels) = (state.clone(), Vec::new());
    let stale = installed(engine, &state).into_iter();
    let replaced = stale
        .filter(|each| each.file.digest != runtime.digest)
        .try_for_each(|each| {
            let Some(place) = each.place_if_whole(engine, &state, stamps) else {
                return Ok(());
            };
            placer.replace_program(&runtime, &place)?;
            let record = &mut renewed.plugins[each.record];
            labels.push(record.plugin.label());
            Result::Ok(
                record
                    .files
                    .insert(&each.path, Node::File(runtime.clone()))?,
            )
        });
    labels.dedup();
    if !labels.is_empty() {
        let records = records::to_json(&renewed)?;
        files::replace(&session.dir.join(records::FILE_NAME), records)?;
        engine.note(format!(
            "renewed the copy of plugset that runs {}",
            plugset_manifest::text::list_some(&labels, 5)
        ));
    }
    replaced
}
