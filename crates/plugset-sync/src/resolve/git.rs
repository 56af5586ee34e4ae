//! A git repository, at a tag, branch, commit or range of tags.

use std::time::SystemTime;

use plugset_manifest::version;
use plugset_store::git::Refs;

use crate::fetch::{Access, Fetcher};
use crate::lock::{Locked, Origin};
use crate::resolve::age::{self, Chooser};
use crate::resolve::{Query, source};
use crate::{Error, Result};

/// The tags that are versions, newest first.
pub(crate) fn versions(refs: &Refs) -> Vec<String> {
    source::newest_first(
        refs.tags
            .iter()
            .map(|(tag, _)| tag.clone())
            .filter(|tag| version::parse(tag).is_some()),
    )
}

/// The tag or branch, and the commit, that `wanted` names.
fn choose(fetcher: &Fetcher<'_>, url: &str, refs: &Refs, wanted: Option<&str>) -> Result<Origin> {
    let tagged = |(tag, commit): &(String, String)| Origin {
        tag: Some(tag.clone()),
        commit: Some(commit.clone()),
        ..Origin::default()
    };
    let at = |commit: Option<String>| {
        commit.map(|commit| Origin {
            commit: Some(commit),
            ..Origin::default()
        })
    };
    let newest = || {
        version::pick(Some("*"), &refs.tags, |(tag, _)| tag)
            .map(tagged)
            .or_else(|| at(refs.head.clone()))
    };
    let Some(wanted) = wanted else {
        return newest().ok_or_else(|| Error::EmptyRepository(url.to_owned()));
    };
    let tag = refs
        .tags
        .iter()
        .find(|(tag, _)| tag == wanted.trim_start_matches("refs/tags/"))
        .map(tagged);
    let branch = || {
        let (name, commit) = refs
            .branches
            .iter()
            .find(|(name, _)| name == wanted.trim_start_matches("refs/heads/"))?;
        Some(Origin {
            branch: Some(name.clone()),
            commit: Some(commit.clone()),
            ..Origin::default()
        })
    };
    let found = tag
        .or_else(branch)
        .or_else(|| version::pick(Some(wanted), &refs.tags, |(tag, _)| tag).map(tagged));
    let found = match wanted {
        _ if found.is_some() => found,
        "HEAD" => at(refs.head.clone()),
        "latest" => newest(),
        _ if wanted.len() >= 7 && wanted.bytes().all(|b| b.is_ascii_hexdigit()) => {
            at(Some(fetcher.engine.mirror(url).fetch_commit(wanted)?))
        }
        _ => None,
    };
    found.ok_or_else(|| {
        let known = Some(versions(refs)).filter(|known| !known.is_empty());
        Error::NoVersion {
            wanted: wanted.to_owned(),
            known: known
                .unwrap_or_else(|| refs.branches.iter().map(|(name, _)| name.clone()).collect()),
        }
    })
}

struct Tags<'a> {
    fetcher: &'a Fetcher<'a>,
    query: &'a Query<'a>,
    url: &'a str,
    refs: &'a Refs,
}

impl Chooser for Tags<'_> {
    type Choice = Origin;

    fn choose(&self, young: &[String]) -> Result<Origin> {
        let mut refs = self.refs.clone();
        refs.tags.retain(|(tag, _)| !young.contains(tag));
        let chosen = choose(
            self.fetcher,
            self.url,
            &refs,
            self.query.entry.version.as_deref(),
        )?;
        // The default branch is no older than the tags on it.
        if chosen.tag.is_none() && !young.is_empty() {
            return Err(Error::NoRelease(self.url.to_owned()));
        }
        Ok(chosen)
    }

    fn version(&self, chosen: &Origin) -> Option<String> {
        let wanted = self.query.entry.version.as_deref();
        let named = wanted.map(|wanted| wanted.trim_start_matches("refs/tags/"));
        chosen.tag.clone().filter(|tag| named != Some(tag))
    }

    fn published(&self, chosen: &Origin) -> Result<Option<SystemTime>> {
        let url = Access::of_entry(self.fetcher, self.query.entry).repository(self.url);
        let tag = chosen.tag.as_deref().unwrap_or_default();
        Ok(self.fetcher.engine.mirror(&url).date_of_tag(tag)?)
    }
}

pub(super) fn resolve(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    url: &str,
    refs: &Refs,
) -> Result<Locked> {
    let entry = query.entry;
    let origin = Origin {
        git: Some(url.to_owned()),
        ..age::choose(
            fetcher,
            query,
            &Tags {
                fetcher,
                query,
                url,
                refs,
            },
        )?
    };
    if origin.tag.is_none() && entry.version.is_none() {
        age::warn_of_unknown_age(fetcher, query, "a branch's tip");
    }
    let commit = origin.commit.clone().unwrap_or_default();
    let mut locked = Locked::new(entry.host, "", origin);
    locked.version = locked
        .source
        .tag
        .clone()
        .filter(|tag| version::parse(tag).is_some())
        .unwrap_or_default();
    if !query.inspect && !locked.version.is_empty() {
        return Ok(locked);
    }
    let (sha256, files) = fetcher.files_to_lock(&Access::of_entry(fetcher, entry), url, &commit)?;
    locked.source.tree = Some(sha256);
    source::identify(
        fetcher,
        query,
        &mut locked,
        &files,
        url.trim_end_matches('/').trim_end_matches(".git"),
    )?;
    if locked.version.is_empty() {
        locked.version = commit.chars().take(12).collect();
    }
    Ok(locked)
}
