//! Krew indexes. plugset keeps its own copy of each, with the history that past versions are found in.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use plugset_manifest::doc::{self, Document};
use plugset_manifest::set::{DEFAULT_INDEX, Set, UrlKind, strip_credentials};
use plugset_manifest::{Environment, text, version};
use plugset_store::digest::Digest;
use plugset_store::git::GitError;
use plugset_store::{files, parallel};
use plugset_sync::resolve::{index, source};
use plugset_sync::{Engine, Error, Result};
use serde::{Deserialize, Serialize};

use crate::variables::KREW_DEFAULT_INDEX_URI;
use crate::{HOST, clones, manifest};

/// What `search` needs of one manifest.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Summary {
    pub name: String,
    pub version: String,
    pub description: String,
    /// Whether it has a build for the platform that the summary was made for.
    pub available: bool,
}

/// Without the names of its fields, a large index is quicker to read.
impl Serialize for Summary {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.name, &self.version, &self.description, self.available).serialize(serializer)
    }
}

/// The commit and blob of each revision of each plugin's manifest, newest first.
type History = HashMap<String, Vec<(String, String)>>;

/// A value that the first thread to need it works out, while the others wait.
struct Shared<T>(Mutex<Option<Arc<T>>>);

impl<T> Default for Shared<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T> Shared<T> {
    fn get(&self, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let value = slot.take().map_or_else(|| make().map(Arc::new), Ok)?;
        Ok(slot.insert(value).clone())
    }
}

/// An index, or what git was doing and said when it failed.
type Opened = Result<Arc<Index>, (String, String)>;

/// The indexes that this process has opened, by URL.
static OPENED: Mutex<BTreeMap<String, Opened>> = Mutex::new(BTreeMap::new());

static CLONES: Mutex<BTreeMap<PathBuf, Arc<Index>>> = Mutex::new(BTreeMap::new());

/// An index at one commit, or the files in one of Krew's clones.
pub(crate) struct Index {
    /// For a clone, its directory.
    url: String,
    /// `None` for a clone, whose files may be of no commit.
    commit: Option<String>,
    tip: Shared<BTreeMap<String, Vec<u8>>>,
    history: Shared<History>,
}

/// The public index, or this machine's mirror of it.
pub(crate) fn default_url(environment: &Environment) -> &str {
    environment
        .text(&KREW_DEFAULT_INDEX_URI)
        .unwrap_or(manifest::PUBLIC_INDEX_URL)
}

/// An index as the set or the environment writes it.
pub fn index_url(environment: &Environment, set: &Set, index: &str) -> String {
    set.indexes
        .get(index)
        .map_or(default_url(environment), String::as_str)
        .to_owned()
}

/// The URL of an index of the set, or its absolute path.
pub(crate) fn location(environment: &Environment, set: &Set, name: &str) -> String {
    index::location(set, name).unwrap_or_else(|| match default_url(environment) {
        url if UrlKind::of(url).is_some() => url.to_owned(),
        path => plugset_manifest::dirs::absolute(path)
            .to_string_lossy()
            .into_owned(),
    })
}

fn plugin_name(path: &str) -> Option<&str> {
    path.strip_prefix("plugins/")?
        .strip_suffix(".yaml")
        .filter(|name| manifest::is_valid_name(name))
}

/// The manifests in a clone. One that cannot be read is left out, as it is by Krew.
fn manifests_in(engine: &Engine<'_>, clone: &Path) -> Result<BTreeMap<String, Vec<u8>>> {
    let read = |path: &PathBuf| {
        let name = plugin_name(&format!("plugins/{}", files::name_of(path)))?.to_owned();
        let bytes = doc::read_limited(path, doc::MAX_BYTES)
            .inspect_err(|error| engine.detail(format!("skipping {error}")));
        Some((name, bytes.ok()?))
    };
    Ok(files::children(&clone.join("plugins"))?
        .iter()
        .filter(|path| path.is_file())
        .filter_map(read)
        .collect())
}

/// The versions that an index took back, given each that it had, oldest first. Going back to an earlier version
/// takes back all above it. Going down to a new one takes back only the last, because the new one may be the slip.
fn withdrawn<'a>(versions: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let (mut standing, mut gone) = (Vec::new(), Vec::new());
    for next in versions {
        let is_return = standing.contains(&next);
        while let Some(last) = standing.pop_if(|last| version::is_newer(last, next)) {
            gone.push(last);
            if !is_return {
                break;
            }
        }
        gone.retain(|each| *each != next);
        standing.retain(|each| *each != next);
        standing.push(next);
    }
    gone
}

fn parse(name: &str, bytes: &[u8]) -> Result<manifest::Manifest> {
    Ok(manifest::Manifest::parse(&Document::yaml(
        &format!("plugins/{name}.yaml"),
        bytes,
    )?)?)
}

impl Index {
    /// Like [`Self::open`], for an index by its name in the set.
    pub(crate) fn of_set(
        engine: &Engine<'_>,
        set: &Set,
        name: &str,
        max_age: Duration,
    ) -> Result<Arc<Self>> {
        if name != DEFAULT_INDEX && !set.indexes.contains_key(name) {
            return Err(Error::UnknownIndex(name.to_owned()));
        }
        if engine.reads_clones
            && let Some(dir) = clones::filled(&engine.dirs.host(HOST)?, name)
        {
            return Ok(Self::of_clone(&dir));
        }
        Self::open(engine, &location(engine.environment(), set, name), max_age)
    }

    fn of_clone(dir: &Path) -> Arc<Self> {
        let new = || {
            Arc::new(Self {
                url: dir.to_string_lossy().into_owned(),
                commit: None,
                tip: Shared::default(),
                history: Shared::default(),
            })
        };
        CLONES
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(dir.to_owned())
            .or_insert_with(new)
            .clone()
    }

    /// Has the clone in `dir` read anew.
    pub(crate) fn forget_clone(dir: &Path) {
        CLONES
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .remove(dir);
    }

    /// Opens the index at `url`, fetching it unless our copy is younger than `max_age`.
    /// With some age allowed, an older copy serves when the index cannot be reached.
    pub(crate) fn open(engine: &Engine<'_>, url: &str, max_age: Duration) -> Result<Arc<Self>> {
        let mut opened = OPENED.lock().unwrap_or_else(PoisonError::into_inner);
        let result = match opened.get(url) {
            Some(known) => known.clone(),
            None => match index::head(engine, url, max_age) {
                Ok(commit) => Ok(Arc::new(Self {
                    url: url.to_owned(),
                    commit: Some(commit),
                    tip: Shared::default(),
                    history: Shared::default(),
                })),
                Err(plugset_store::Error::Git(GitError::Failed { action, said })) => {
                    Err((action, said))
                }
                Err(error) => return Err(error.into()),
            },
        };
        opened.insert(url.to_owned(), result.clone());
        result.map_err(|(action, said)| {
            plugset_store::Error::Git(GitError::Failed { action, said }).into()
        })
    }

    pub(crate) fn reading<T>(
        &self,
        engine: &Engine<'_>,
        read: impl Fn(&plugset_store::git::Mirror<'_>) -> plugset_store::Result<T>,
    ) -> Result<T> {
        Ok(index::reading(engine, &self.url, read)?)
    }

    fn blobs(&self, engine: &Engine<'_>, ids: &[String]) -> Result<Vec<Vec<u8>>> {
        self.reading(engine, |mirror| {
            let mut blobs = Vec::new();
            mirror.read_blobs(ids, |blob| blobs.extend(blob))?;
            let damaged = GitError::Failed {
                action: format!("read its copy of {}", strip_credentials(&self.url)),
                said: "a file is missing".to_owned(),
            };
            if blobs.len() == ids.len() {
                Ok(blobs)
            } else {
                Err(damaged.into())
            }
        })
    }

    /// Every manifest at the tip, unparsed, read through one git process.
    pub(crate) fn tip(&self, engine: &Engine<'_>) -> Result<Arc<BTreeMap<String, Vec<u8>>>> {
        self.tip.get(|| {
            let Some(commit) = &self.commit else {
                return manifests_in(engine, Path::new(&self.url));
            };
            let listed = self.reading(engine, |mirror| mirror.list_dir(commit, "plugins"))?;
            let (ids, names): (Vec<_>, Vec<_>) = listed
                .iter()
                .filter_map(|(blob, path)| Some((blob.clone(), plugin_name(path)?.to_owned())))
                .unzip();
            Ok(names.into_iter().zip(self.blobs(engine, &ids)?).collect())
        })
    }

    /// The manifest of `name` at the tip.
    pub(crate) fn manifest(
        &self,
        engine: &Engine<'_>,
        name: &str,
    ) -> Result<Option<manifest::Manifest>> {
        self.tip(engine)?
            .get(name)
            .map(|bytes| parse(name, bytes))
            .transpose()
    }

    /// Every valid revision of `name`'s manifest with its commit, newest first. The history is walked once a commit.
    pub(crate) fn revisions(
        &self,
        engine: &Engine<'_>,
        name: &str,
    ) -> Result<Vec<(String, manifest::Manifest)>> {
        let Some(tip) = &self.commit else {
            return Ok(Vec::new());
        };
        let history = self.history.get(|| self.read_history(engine, tip))?;
        let Some(revisions) = history.get(name) else {
            return Ok(Vec::new());
        };
        let (commits, ids): (Vec<_>, Vec<_>) = revisions.iter().cloned().unzip();
        Ok(commits
            .into_iter()
            .zip(self.blobs(engine, &ids)?)
            .filter_map(|(commit, bytes)| Some((commit, parse(name, &bytes).ok()?)))
            .collect())
    }

    fn read_history(&self, engine: &Engine<'_>, tip: &str) -> Result<History> {
        let walk = || {
            let mut history = History::new();
            for (commit, blob, path) in
                self.reading(engine, |mirror| mirror.history(tip, "plugins"))?
            {
                if let Some(name) = plugin_name(&path) {
                    history
                        .entry(name.to_owned())
                        .or_default()
                        .push((commit, blob));
                }
            }
            Ok(history)
        };
        match engine.mirror(&self.url).fetch_history() {
            Ok(true) => self.noted(engine, "history", walk),
            // What there is of it is not kept, because more may come.
            Ok(false) | Err(plugset_store::Error::Offline(_)) => walk(),
            Err(error) => Err(error.into()),
        }
    }

    /// What changes whenever a manifest does.
    fn stamp(&self, engine: &Engine<'_>) -> Result<String> {
        if let Some(commit) = &self.commit {
            return Ok(commit.clone());
        }
        let tip = self.tip(engine)?;
        let pieces: Vec<&[u8]> = tip
            .iter()
            .flat_map(|(name, bytes)| [name.as_bytes(), bytes])
            .collect();
        Ok(Digest::of(pieces.join(&0)).to_string())
    }

    /// A summary of every valid manifest at the tip, by name.
    pub(crate) fn summaries(&self, engine: &Engine<'_>) -> Result<Vec<Summary>> {
        self.noted(
            engine,
            &format!("summaries for {}", engine.platform),
            || {
                let tip = self.tip(engine)?;
                let summaries = parallel::map(
                    &tip.iter().collect::<Vec<_>>(),
                    parallel::cores(),
                    |(name, bytes)| {
                        let manifest = parse(name, bytes)
                            .inspect_err(|error| engine.detail(format!("skipping {error}")))
                            .ok()?;
                        let mut runnable = std::iter::once(engine.platform.clone())
                            .chain(engine.platform.emulated());
                        let available = runnable.any(|each| manifest.build_for(&each).is_some());
                        Some(Summary {
                            name: (*name).clone(),
                            version: manifest.spec.version,
                            description: manifest.spec.short_description,
                            available,
                        })
                    },
                );
                Ok(summaries.into_iter().flatten().collect())
            },
        )
    }

    /// A value that depends only on the [`Self::stamp`], from the cache if it is there.
    fn noted<T: Serialize + serde::de::DeserializeOwned>(
        &self,
        engine: &Engine<'_>,
        what: &str,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let note = format!("{what} of index {}", strip_credentials(&self.url));
        let stamp = self.stamp(engine)?;
        if let Some((_, value)) = engine
            .cache
            .note::<(String, T)>(&note)
            .filter(|(kept, _)| *kept == stamp)
        {
            return Ok(value);
        }
        make().inspect(|value| engine.cache.keep_note(&note, &(&stamp, value)))
    }

    /// The manifest for `wanted` and the commit that it is from. The tip is the newest, whatever
    /// numbers the history has: versions have gone backwards in real indexes. The versions in `young` are left out.
    pub(crate) fn find(
        &self,
        engine: &Engine<'_>,
        index: &str,
        name: &str,
        wanted: Option<&str>,
        young: &[String],
    ) -> Result<(Option<String>, manifest::Manifest)> {
        let tip = self.manifest(engine, name);
        let mut past = match (tip, wanted) {
            (Ok(Some(tip)), _)
                if young.is_empty()
                    && wanted
                        .is_none_or(|wanted| version::satisfies(wanted, &tip.spec.version)) =>
            {
                return Ok((self.commit.clone(), tip));
            }
            (Err(error), None) => return Err(error),
            _ => self.revisions(engine, name)?,
        };
        if past.is_empty() {
            let suggestion =
                text::did_you_mean_name(name, self.tip(engine)?.keys().map(String::as_str));
            return Err(Error::NotFound {
                place: format!("the index `{index}`"),
                suggestion,
            });
        }
        if !young.is_empty() || wanted.is_some_and(|wanted| !version::is_exact(wanted)) {
            let versions: Vec<String> = past
                .iter()
                .rev()
                .map(|(_, manifest)| manifest.spec.version.clone())
                .collect();
            let gone = withdrawn(versions.iter().map(String::as_str));
            past.retain(|(_, manifest)| !gone.contains(&manifest.spec.version.as_str()));
        }
        past.retain(|(_, manifest)| !young.contains(&manifest.spec.version));
        let chosen = if wanted.is_some() {
            version::pick(wanted, &past, |(_, manifest)| &manifest.spec.version)
        } else {
            past.first()
        };
        chosen
            .cloned()
            .map(|(commit, manifest)| (Some(commit), manifest))
            .ok_or_else(|| Error::NoVersion {
                wanted: wanted.unwrap_or_default().to_owned(),
                known: source::newest_first(
                    past.iter()
                        .map(|(_, manifest)| manifest.spec.version.clone()),
                ),
            })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_version_is_withdrawn_when_the_index_goes_back_from_it() {
        for (history, gone) in [
            ("1.0.0 1.1.0 1.1.0 2.0.0", ""),
            ("1.2.0 1.2.90 1.2.0 1.2.1", "1.2.90"),
            ("1.6.0 1.6.10 1.6.1 1.6.2", "1.6.10"),
            ("1.0.0 3.0.0 3.0.1 1.0.0", "3.0.1 3.0.0"),
            ("1.0.0 2.0.0 1.0.0 2.0.0", ""),
            ("1.0.0 1.1.0 1.2.0 0.1.3 1.3.0", "1.2.0"),
        ] {
            assert_eq!(
                super::withdrawn(history.split(' ')).join(" "),
                gone,
                "{history}"
            );
        }
    }
}
