//! An index of the set: a git repository, of which the cache has a copy.

use std::time::Duration;

use plugset_manifest::set::{Set, UrlKind, strip_credentials};
use plugset_store::git::{Mirror, is_commit_id};
use plugset_store::{Error, Result};

use crate::Engine;

/// The URL of the index that the set calls `name`, or its absolute path.
pub fn location(set: &Set, name: &str) -> Option<String> {
    Some(match set.indexes.get(name)? {
        url if UrlKind::of(url).is_some() => url.clone(),
        path => set.resolve(path).to_string_lossy().into_owned(),
    })
}

/// The commit at the tip of the index at `url`. It is fetched once in a run, unless our copy is younger than
/// `max_age`. With some age allowed, an older copy serves when the index cannot be reached.
pub fn head(engine: &Engine<'_>, url: &str, max_age: Duration) -> Result<String> {
    let shown = strip_credentials(url);
    let note = format!("head of index {shown}");
    let _turn = engine.cache.lock(&note)?;
    let needs_no_news = engine.keep_indexes || engine.has_asked(&note);
    let is_usable = |(commit, _): &(String, Duration)| {
        is_commit_id(commit) && engine.cache.git_dir(&shown).is_dir()
    };
    let known = engine.cache.dated_note::<String>(&note).filter(is_usable);
    if let Some((commit, _)) = known
        .as_ref()
        .filter(|(_, age)| needs_no_news || *age < max_age)
    {
        return Ok(commit.clone());
    }
    if !engine.client.is_offline() {
        engine.step(format!("Updating the index {shown}"));
    }
    match (engine.mirror(url).fetch_head(), known) {
        (Ok(commit), _) => {
            engine.cache.keep_note(&note, &commit);
            engine.note_asked(note);
            Ok(commit)
        }
        (Err(Error::Offline(_)), Some((commit, _))) => Ok(commit),
        (Err(error @ Error::Git(_)), Some((commit, _))) if !max_age.is_zero() => {
            engine.warn(format!("using an old copy of the index: {error}"));
            Ok(commit)
        }
        (Err(error), _) => Err(error),
    }
}

/// Runs a read of our copy, fetching the copy anew if it turns out to be damaged.
pub fn reading<T>(
    engine: &Engine<'_>,
    url: &str,
    read: impl Fn(&Mirror<'_>) -> Result<T>,
) -> Result<T> {
    let mirror = engine.mirror(url);
    read(&mirror).or_else(|_| mirror.repairing(|| mirror.fetch_head().and_then(|_| read(&mirror))))
}
