//! The set's `min-age`: a version that is too young is passed over, and the next best is tried.

use std::time::{Duration, SystemTime};

use plugset_manifest::set::MinAge;
use plugset_manifest::{text, version};

use super::Query;
use crate::fetch::Fetcher;
use crate::{Error, Result};

/// A source's choice among its versions.
pub trait Chooser {
    type Choice;

    /// The best that the entry allows, but for the versions in `young`.
    fn choose(&self, young: &[String]) -> Result<Self::Choice>;

    /// `None` if the entry names this very choice, as it does a branch.
    fn version(&self, choice: &Self::Choice) -> Option<String>;

    /// `None` if the source does not say.
    fn published(&self, choice: &Self::Choice) -> Result<Option<SystemTime>>;
}

/// A time as the APIs write it.
pub fn parse_time(text: &str) -> Option<SystemTime> {
    humantime::parse_rfc3339(text).ok()
}

/// The set's rule, unless the entry asks for one exact version or file.
fn rule<'a>(fetcher: &Fetcher<'a>, query: &Query<'_>) -> Option<&'a MinAge> {
    let entry = query.entry;
    let is_exact =
        entry.version.as_deref().is_some_and(version::is_exact) || entry.sha256.is_some();
    fetcher.set.min_age.as_ref().filter(|_| !is_exact)
}

/// The best choice that is old enough. The version that is locked always is, so that no upgrade goes back.
pub fn choose<C: Chooser>(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    chooser: &C,
) -> Result<C::Choice> {
    let Some(min_age) = rule(fetcher, query) else {
        return chooser.choose(&[]);
    };
    let mut young: Vec<String> = Vec::new();
    loop {
        let too_young = || Error::TooYoung {
            min_age: min_age.to_string(),
            newest: young.first().cloned().unwrap_or_default(),
        };
        let choice = match chooser.choose(&young) {
            Err(Error::NoVersion { .. } | Error::NoRelease(_)) if !young.is_empty() => {
                return Err(too_young());
            }
            choice => choice?,
        };
        let is_locked = |found: &String| {
            query
                .locked
                .is_some_and(|locked| version::same(locked, found))
        };
        let Some(version) = chooser.version(&choice).filter(|found| !is_locked(found)) else {
            return Ok(choice);
        };
        if young.contains(&version) {
            return Err(too_young());
        }
        let Some(published) = chooser.published(&choice)? else {
            warn_of_unknown_age(fetcher, query, &version);
            return Ok(choice);
        };
        // SOURCE_DATE_EPOCH has no say here: it is often decades back.
        let age = published.elapsed().unwrap_or_default();
        if age >= min_age.duration {
            return Ok(choice);
        }
        let (label, age) = (query.entry.label(), roughly(age));
        let note = format!(
            "{label}: passing over {version}, which is {age} old, because `min-age` is {min_age}"
        );
        if fetcher.engine.is_news(&note) {
            fetcher.engine.note(note);
        }
        young.push(version);
    }
}

pub(super) fn warn_of_unknown_age(fetcher: &Fetcher<'_>, query: &Query<'_>, version: &str) {
    let label = query.entry.label();
    let warning = format!(
        "{label}: its source gives no date for {version}, so `min-age` cannot hold it back"
    );
    if rule(fetcher, query).is_some()
        && query.locked != Some(version)
        && fetcher.engine.is_news(&warning)
    {
        fetcher.engine.warn(warning);
    }
}

fn roughly(age: Duration) -> String {
    match usize::try_from(age.as_secs() / 3600).unwrap_or(usize::MAX) {
        0 => "under an hour".to_owned(),
        hours @ ..48 => text::count(hours, "hour"),
        hours => text::count(hours / 24, "day"),
    }
}
