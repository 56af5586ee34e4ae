//! A plugin by name: the built-in list or an index says where it is published, and that source says the rest.

use std::time::Duration;

use plugset_manifest::doc::Document;
use plugset_manifest::listed::Listed;
use plugset_manifest::set::{Entry, Set, Source};
use plugset_manifest::{Host, relpath, text};

use super::api::FRESH_FOR;
use super::{Query, index, source};
use crate::fetch::Fetcher;
use crate::lock::{Locked, Origin};
use crate::{Engine, Error, Result};

/// The name and the bytes of each of the host's files in an index of the set.
fn files_in(
    engine: &Engine<'_>,
    set: &Set,
    host: Host,
    index: &str,
    max_age: Duration,
) -> Result<Vec<(String, Vec<u8>)>> {
    let url = index::location(set, index).ok_or_else(|| Error::UnknownIndex(index.to_owned()))?;
    let commit = index::head(engine, &url, max_age)?;
    let name_of = |path: &str| {
        let name = relpath::file_name(path).strip_suffix(".yaml")?;
        host.facts().is_valid_name(name).then(|| name.to_owned())
    };
    Ok(index::reading(engine, &url, |mirror| {
        let listing = mirror.list_dir(&commit, host.as_str())?.into_iter();
        let (ids, names): (Vec<_>, Vec<_>) = listing
            .filter_map(|(id, path)| Some((id, name_of(&path)?)))
            .unzip();
        let mut blobs = Vec::new();
        mirror.read_blobs(&ids, |blob| blobs.push(blob.unwrap_or_default()))?;
        Ok(names.into_iter().zip(blobs).collect())
    })?)
}

fn parse(host: Host, index: &str, (name, bytes): &(String, Vec<u8>)) -> Result<Listed> {
    let document = Document::yaml(&format!("{index}/{host}/{name}.yaml"), bytes)?;
    Ok(Listed::parse(host, name, &document)?)
}

/// The host's plugins in an index. A file with a fault is left out, with a warning.
pub(crate) fn all_in(
    engine: &Engine<'_>,
    set: &Set,
    host: Host,
    index: &str,
) -> Result<Vec<Listed>> {
    let valid = |file| {
        parse(host, index, file)
            .map_err(|error| engine.warn(format!("leaving out {error}")))
            .ok()
    };
    Ok(files_in(engine, set, host, index, FRESH_FOR)?
        .iter()
        .filter_map(valid)
        .collect())
}

/// What the list says of an entry that has only a name.
pub(crate) fn find(
    engine: &Engine<'_>,
    set: &Set,
    entry: &Entry,
    max_age: Duration,
) -> Result<Listed> {
    let (host, name) = (entry.host, entry.name.as_deref().unwrap_or_default());
    let Source::Listed { index: Some(index) } = &entry.source else {
        return Listed::find_built_in(host, name).ok_or_else(|| Error::NotFound {
            place: format!("the built-in list for {host}"),
            suggestion: Some(Listed::advice(host, name)),
        });
    };
    let files = files_in(engine, set, host, index, max_age)?;
    let file = files
        .iter()
        .find(|(each, _)| each == name)
        .ok_or_else(|| Error::NotFound {
            place: format!("the index `{index}`"),
            suggestion: text::did_you_mean(name, files.iter().map(|(each, _)| each.as_str())),
        })?;
    parse(host, index, file)
}

/// `entry`, with the source that the list gives it.
pub(crate) fn with_source(entry: &Entry, listed: Listed) -> Entry {
    let Entry {
        name,
        source,
        asset,
        ..
    } = listed.entry;
    Entry {
        name,
        source,
        asset,
        ..entry.clone()
    }
}

pub(super) fn resolve(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    settings: Origin,
) -> Result<Locked> {
    let max_age = if query.takes_old_news {
        FRESH_FOR
    } else {
        Duration::ZERO
    };
    let listed = find(fetcher.engine, fetcher.set, query.entry, max_age)?;
    let directory = listed.directory.clone();
    let entry = &with_source(query.entry, listed);
    let mut locked = source::resolve(fetcher, &Query { entry, ..*query })?;
    if locked.source.path.is_some() {
        return Err(Error::NoLocalFile(entry.target()));
    }
    locked.source = Origin {
        listed: Some(query.entry.target()),
        index_url: settings.index_url,
        pattern: None,
        directory,
        ..locked.source
    };
    Ok(locked)
}
