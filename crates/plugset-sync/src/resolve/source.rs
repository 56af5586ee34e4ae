//! Looks one entry up at its source.

use plugset_manifest::set::{Entry, Set, Source, UrlKind, login_of, strip_credentials};
use plugset_manifest::{relpath, version};
use plugset_store::archive::Unpacked;
use plugset_store::lfs;

use super::listed;
use super::pieces::{self, Tagged};
use crate::fetch::{Access, Fetcher, local_path, names};
use crate::lock::{Artifact, Locked, Origin};
use crate::resolve::{Lookup, Naming, git, github, local, oci};
use crate::{Error, Result};

/// What to look up.
#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub host: &'static dyn Lookup,
    pub entry: &'a Entry,
    /// A version to stay at if it is still allowed.
    pub preferred: Option<&'a str>,
    /// The version that the lock has, which `min-age` does not pass over.
    pub locked: Option<&'a str>,
    /// Whether to download what it takes to learn every checksum, the real name and the dependencies.
    pub inspect: bool,
    /// Whether a plugin that has left its index is taken from the index's history.
    pub takes_delisted: bool,
    /// Whether a copy of an index will do that is some hours old.
    pub takes_old_news: bool,
}

impl<'a> Query<'a> {
    /// Asks for the newest that `entry` allows, and downloads nothing to learn more of it.
    pub fn new(host: &'static dyn Lookup, entry: &'a Entry) -> Self {
        Self {
            host,
            entry,
            preferred: None,
            locked: None,
            inspect: false,
            takes_delisted: false,
            takes_old_news: false,
        }
    }

    /// Whether the answer goes into a lock that has no version of the plugin yet.
    pub fn is_first_lock(&self) -> bool {
        self.inspect && self.takes_delisted && self.preferred.is_none()
    }
}

/// What a lock calls the catalog of a set that names none. Each machine may have its own mirror of it.
pub const DEFAULT_CATALOG: &str = "default";

/// The settings of the set that an entry's resolution depends on.
pub(super) fn settings(set: &Set, entry: &Entry) -> Origin {
    match &entry.source {
        Source::Index { index } => Origin {
            index: Some(index.clone()),
            index_url: set.indexes.get(index).map(|url| strip_credentials(url)),
            ..Origin::default()
        },
        Source::Listed { index: Some(index) } => Origin {
            index_url: set.indexes.get(index).map(|url| strip_credentials(url)),
            ..Origin::default()
        },
        Source::Catalog => {
            let catalog = set
                .catalog
                .as_ref()
                .map_or(DEFAULT_CATALOG.to_owned(), |url| {
                    strip_credentials(url.trim_end_matches('/'))
                });
            Origin {
                catalog: Some(catalog),
                grafana: set.grafana.clone(),
                ..Origin::default()
            }
        }
        _ => Origin::default(),
    }
}

/// Whether the entry's `sha256`, if it has one, is that of a download or of the Krew manifest.
pub(super) fn has_checksum(entry: &Entry, locked: &Locked) -> bool {
    entry.sha256.as_ref().is_none_or(|sha256| {
        locked
            .artifacts
            .iter()
            .any(|artifact| artifact.sha256 == *sha256)
            || locked.source.digest == Some(format!("sha256:{sha256}"))
    })
}

/// Whether a plugin that was locked for another request also answers this one.
pub(super) fn still_fits(set: &Set, entry: &Entry, old: &Locked) -> bool {
    let now = settings(set, entry);
    let is_release = old.source.git.is_none() || old.source.tag.is_some();
    (now.index_url, now.catalog, now.grafana)
        == (
            old.source.index_url.clone(),
            old.source.catalog.clone(),
            old.source.grafana.clone(),
        )
        && entry.asset == old.source.pattern
        && has_checksum(entry, old)
        && is_release
        && entry
            .version
            .as_ref()
            .is_none_or(|wanted| version::satisfies(wanted, &old.version))
}

pub(crate) fn resolve(fetcher: &Fetcher<'_>, query: &Query<'_>) -> Result<Locked> {
    let entry = query.entry;
    if let Some((_, place)) = entry.source.key_and_value() {
        check_login(place)?;
        // The entry may be one from the command line, which is in no set.
        fetcher.engine.client.credentials().remember(place);
    }
    let origin = settings(fetcher.set, entry);
    let locked = match &entry.source {
        Source::Index { .. } | Source::Catalog | Source::Manifest(_) => {
            query.host.look_up(fetcher, query, origin)
        }
        Source::Listed { .. } => listed::resolve(fetcher, query, origin),
        Source::Github(repository) => github::resolve(fetcher, query, repository),

        Source::Path(path) => local::path(fetcher, query, path, &fetcher.set.resolve(path)),
        Source::Url(url) => from_url(fetcher, query, &strip_credentials(url)),
    }?;
    match &entry.sha256 {
        Some(_) if locked.source.tree.is_some() => Err(Error::ChecksumOfTree),
        Some(expected) if query.inspect && !has_checksum(entry, &locked) => {
            let artifact = locked
                .artifact(&fetcher.engine.platform)?
                .cloned()
                .unwrap_or_default();
            Err(plugset_store::Error::Checksum {
                origin: artifact.url,
                expected: expected.clone(),
                actual: artifact.sha256,
                note: None,
            }
            .into())
        }
        _ => Ok(locked),
    }
}

pub fn check_login(url: &str) -> Result<()> {
    login_of(url).map_err(|error| plugset_store::Error::Http(error.into()))?;
    Ok(())
}

fn from_url(fetcher: &Fetcher<'_>, query: &Query<'_>, url: &str) -> Result<Locked> {
    let entry = query.entry;
    let as_file = || download(fetcher, query, url);
    let as_git = |refs| git::resolve(fetcher, query, url, &refs);
    let refs = || {
        fetcher
            .engine
            .mirror(&Access::of_entry(fetcher, entry).repository(url))
            .refs()
    };
    match UrlKind::of(url) {
        Some(UrlKind::Oci) => oci::resolve(fetcher, query, url),
        Some(UrlKind::Git) => as_git(refs()?),
        Some(UrlKind::Local) => match local_path(url) {
            Some(path) if path.is_file() => as_file(),
            Some(path) if local::is_plain_dir(&path) => local::path(fetcher, query, url, &path),
            _ => as_git(refs()?),
        },
        // The likelier of the two is tried first.
        Some(UrlKind::GitOrFile)
            if query.host.is_usually_a_repository() && entry.sha256.is_none() =>
        {
            match refs() {
                Ok(refs) if refs.head.is_some() || !refs.tags.is_empty() => as_git(refs),
                no_repository => {
                    as_file().map_err(|error| match (no_repository, is_no_file(&error)) {
                        (Err(git_error), true) => git_error.into(),
                        _ => error,
                    })
                }
            }
        }
        Some(UrlKind::GitOrFile) => {
            as_file().or_else(|error| match is_no_file(&error).then(refs) {
                Some(Ok(refs)) if refs.head.is_some() => as_git(refs),
                _ => Err(error),
            })
        }
        _ => as_file(),
    }
}

/// Whether the URL gave nothing that could be a plugin's file, as a repository's page would not.
fn is_no_file(error: &Error) -> bool {
    use plugset_store::Error::{Archive, Offline};
    use plugset_store::archive::ArchiveError::{Empty, Unknown, WebPage};
    error.http_status().is_some_and(|status| status < 500)
        || matches!(
            error,
            Error::Store(
                Offline(_)
                    | Archive {
                        cause: WebPage | Unknown | Empty,
                        ..
                    }
            )
        )
}

fn download(fetcher: &Fetcher<'_>, query: &Query<'_>, url: &str) -> Result<Locked> {
    let entry = query.entry;
    let (cache, note) = (&fetcher.engine.cache, format!("sha256 of {url}"));
    let last_seen = || {
        cache
            .note(&note)
            .filter(|_| fetcher.engine.client.is_offline())
    };
    let expected = entry.sha256.clone().or_else(last_seen).unwrap_or_default();
    let (sha256, files) = fetcher.download_once(
        &Access::of_entry(fetcher, entry),
        &Artifact::new(url, &expected),
    )?;
    cache.keep_note(&note, &sha256);
    let mut locked = Locked::new(
        entry.host,
        "",
        Origin {
            url: Some(url.to_owned()),
            ..Origin::default()
        },
    );
    let artifact = Artifact::new(url, &sha256);
    locked.artifacts = vec![artifact.clone()];
    let files = pieces::complete(
        fetcher,
        query,
        &mut locked,
        (&artifact, files),
        Tagged::of_download(url),
    )?;
    identify(fetcher, query, &mut locked, &files, url)?;
    check_version(entry, &mut locked)?;
    Ok(locked)
}

/// Fills in the name, the dependencies and, unless a tag gave one, the version. `location` is the file's URL or path.
pub(super) fn identify(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    locked: &mut Locked,
    files: &Unpacked,
    location: &str,
) -> Result<()> {
    let entry = query.entry;
    let is_runnable = locked.artifacts.iter().all(|each| each.platform.is_none())
        || locked
            .artifact(&plugset_manifest::Platform::current())
            .is_ok();
    let naming = Naming {
        label: entry.name.as_deref(),
        file_name: names::last_segment(location),
        is_runnable,
    };
    let identity = query
        .host
        .identify(fetcher.engine, files, &naming)
        .inspect_err(|_| {
            // A plugin may be run for its name, which a Git LFS pointer cannot be.
            if let Ok(pointers @ [_, ..]) = lfs::pointers(&files.tree).as_deref() {
                let paths = pointers.iter().map(|path| (*path).to_owned()).collect();
                fetcher.engine.warn(format!(
                    "{}: {}",
                    naming.file_name,
                    plugset_store::Error::LfsPointers(paths)
                ));
            }
        })?;
    if !relpath::is_safe_name(identity.name.trim_start_matches(['-', '_'])) {
        return Err(Error::BadName(identity.name));
    }
    if locked.version.is_empty() || version::same(&locked.version, &identity.version) {
        locked.version = identity.version;
    }
    (locked.name, locked.dependencies) = (identity.name, identity.dependencies);
    Ok(())
}

/// Checks the entry's version against a source that has only one.
pub fn check_version(entry: &Entry, locked: &mut Locked) -> Result<()> {
    match entry.version.as_ref().filter(|wanted| *wanted != "latest") {
        Some(wanted) if locked.version.is_empty() && version::parse(wanted).is_some() => {
            locked.version.clone_from(wanted)
        }
        Some(wanted) if !version::satisfies(wanted, &locked.version) => {
            return Err(Error::NoVersion {
                wanted: wanted.clone(),
                known: Some(locked.version.clone())
                    .filter(|own| !own.is_empty())
                    .into_iter()
                    .collect(),
            });
        }
        _ => {}
    }
    Ok(())
}

/// Downloads each of `artifacts` whose checksum its source did not give.
pub(super) fn learn_checksums(
    fetcher: &Fetcher<'_>,
    entry: &Entry,
    artifacts: &mut [Artifact],
) -> Result<()> {
    let access = Access::of_entry(fetcher, entry);
    let sums =
        plugset_store::parallel::map(artifacts, 8, |artifact| match artifact.sha256.as_str() {
            "" => fetcher
                .download(&access, artifact)
                .map(|(sha256, _)| sha256),
            known => Ok(known.to_owned()),
        });
    for (artifact, sha256) in artifacts.iter_mut().zip(sums) {
        artifact.sha256 = sha256?;
    }
    Ok(())
}

/// The download that a plugin is identified from, and its files: the one for this machine, else the first.
pub(super) fn sample(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    locked: &Locked,
) -> Result<(Artifact, Unpacked)> {
    let platform = &fetcher.engine.platform;
    let runs_it = if query.host.is_named_by_its_program() {
        &plugset_manifest::Platform::current()
    } else {
        platform
    };
    let of_this_version = || {
        locked
            .artifacts
            .iter()
            .filter(|artifact| artifact.version.is_none())
    };
    let chosen = of_this_version()
        .find(|artifact| artifact.serves(runs_it))
        .or_else(|| {
            let emulated = runs_it.emulated()?;
            of_this_version().find(|artifact| artifact.serves(&emulated))
        })
        .or_else(|| of_this_version().next());
    let sample = chosen.cloned().ok_or_else(|| Error::NoBuild {
        platform: platform.clone(),
        offered: Vec::new(),
    })?;
    let (_, files) = fetcher.download_once(&Access::of_entry(fetcher, query.entry), &sample)?;
    Ok((sample, files))
}

/// Learns every checksum, and then identifies the plugin from one of its downloads.
pub fn inspect_artifacts(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    locked: &mut Locked,
) -> Result<()> {
    learn_checksums(fetcher, query.entry, &mut locked.artifacts)?;
    if locked
        .artifacts
        .iter()
        .all(|artifact| artifact.version.is_some())
    {
        return locked.artifact(&fetcher.engine.platform).map(drop);
    }
    let (sample, files) = sample(fetcher, query, locked)?;
    identify(fetcher, query, locked, &files, &sample.url)
}

/// Versions from the highest down, for a message or a listing.
pub fn newest_first(versions: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut versions: Vec<String> = versions.into_iter().collect();
    versions.sort_by_cached_key(|text| std::cmp::Reverse((version::parse(text), text.clone())));
    versions.dedup();
    versions
}
