//! Where kubectl's plugins come from: an index, one Krew manifest, or files that have no manifest.

use std::time::Duration;

use plugset_manifest::doc::{self, Document};
use plugset_manifest::selector::Selector;
use plugset_manifest::set::{DEFAULT_INDEX, Entry, Set, Source, UrlKind, strip_credentials};
use plugset_manifest::{Environment, relpath};
use plugset_store::archive::Unpacked;
use plugset_store::digest;
use plugset_store::tree::{File, Tree};
use plugset_sync::fetch::names::FileName;
use plugset_sync::fetch::{Access, Downloads, Fetcher};
use plugset_sync::lock::{About, Artifact, Locked, Origin};
use plugset_sync::resolve::api::FRESH_FOR;
use plugset_sync::resolve::{Identity, Lookup, Naming, Query, ReleaseFiles, age, source};
use plugset_sync::stage::portable;
use plugset_sync::{Engine, Error, Result};

use crate::age::Versions;
use crate::error::KrewError;
use crate::index::{Index, index_url};
use crate::{HOST, Krew, clones, manifest};

impl Downloads for Krew {
    fn listing_url(&self, environment: &Environment, set: &Set, entry: &Entry) -> String {
        match &entry.source {
            Source::Index { index } => index_url(environment, set, index),
            _ => String::new(),
        }
    }
}

impl Lookup for Krew {
    fn identify(&self, _: &Engine<'_>, files: &Unpacked, naming: &Naming<'_>) -> Result<Identity> {
        if let Some(tree) = portable::lua_plugin(files) {
            return portable::identity(&tree);
        }
        let file_name = if files.bare_executable().is_some() {
            naming.file_name
        } else {
            relpath::file_name(program(&files.tree, naming.label, naming.file_name)?)
        };
        let name = naming
            .label
            .filter(|_| !file_name.starts_with("kubectl-"))
            .map_or_else(|| plugin_name(file_name), str::to_owned);
        if !manifest::is_valid_name(&name) {
            return Err(KrewError::BadName(name).into());
        }
        Ok(Identity {
            name,
            ..Identity::default()
        })
    }

    fn look_up(&self, fetcher: &Fetcher<'_>, query: &Query<'_>, origin: Origin) -> Result<Locked> {
        match &query.entry.source {
            Source::Index { index } => from_index(fetcher, query, index, origin),
            Source::Manifest(place) => from_manifest(fetcher, query.entry, place),
            _ => Err(Error::NoListing(HOST)),
        }
    }

    fn release_files(&self) -> ReleaseFiles {
        ReleaseFiles::ArchivesAndPrograms
    }
}

fn from_index(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    index: &str,
    origin: Origin,
) -> Result<Locked> {
    let entry = query.entry;
    let name = entry.name.as_deref().unwrap_or_default();
    if query.is_first_lock()
        && index == DEFAULT_INDEX
        && let Ok(root) = fetcher.engine.dirs.host(HOST)
    {
        clones::refuse_lookalike(&root, fetcher.set, name)?;
    }
    let max_age = if query.takes_old_news {
        FRESH_FOR
    } else {
        Duration::ZERO
    };
    let opened = Index::of_set(fetcher.engine, fetcher.set, index, max_age)?;
    let versions = Versions {
        engine: fetcher.engine,
        index: &opened,
        index_name: index,
        entry,
    };
    let (commit, manifest) = age::choose(fetcher, query, &versions)?;
    let path = format!("plugins/{name}.yaml");
    let tip = opened.tip(fetcher.engine)?;
    if !tip.contains_key(name) {
        let last = opened
            .find(fetcher.engine, index, name, None, &[])?
            .1
            .spec
            .version;
        let delisted = Error::Delisted {
            index: index.to_owned(),
            last,
        };
        if !query.takes_delisted {
            return Err(delisted);
        }
        fetcher.engine.warn(format!(
            "{}: {delisted}; it is taken from the index's history",
            entry.label()
        ));
    }
    if let Some(guess) = tip
        .get(name)
        .and_then(|bytes| Document::yaml(&path, bytes).ok()?.source.guess())
    {
        fetcher.engine.warn(guess);
    }
    // Krew installs under the name inside the manifest, and the lock is matched to the set by the name asked for.
    let asset = (manifest.metadata.name != name).then(|| name.to_owned());
    locked(
        fetcher,
        manifest,
        Origin {
            commit,
            asset,
            ..origin
        },
    )
}

fn from_manifest(fetcher: &Fetcher<'_>, entry: &Entry, place: &str) -> Result<Locked> {
    let place = strip_credentials(place);
    let is_remote = UrlKind::of(&place).is_some();
    let bytes = if is_remote {
        let found = fetcher.small_file(
            &Access::of_entry(fetcher, entry),
            &Artifact::new(&place, ""),
        )?;
        found.ok_or_else(|| KrewError::NoManifest(place.clone()))?
    } else {
        doc::read_limited(&fetcher.set.resolve(&place), doc::MAX_BYTES)?
    };
    let document = Document::yaml(&place, &bytes)?;
    let manifest = manifest::Manifest::parse(&document)?;
    document
        .source
        .guess()
        .into_iter()
        .for_each(|guess| fetcher.engine.warn(guess));
    // A local file's bytes depend on how git checked it out, so its digest is kept only if the set gives it.
    let sha256 = Some(digest::sha256(&bytes))
        .filter(|sha256| is_remote || entry.sha256.as_ref() == Some(sha256));
    let origin = Origin {
        manifest: Some(place),
        digest: sha256.map(|sha256| format!("sha256:{sha256}")),
        ..Origin::default()
    };
    let mut locked = locked(fetcher, manifest, origin)?;
    source::check_version(entry, &mut locked)?;
    Ok(locked)
}

/// A manifest as it is locked. The logins in its `uri`s stay out of that, and serve this run's downloads.
fn locked(fetcher: &Fetcher<'_>, manifest: manifest::Manifest, origin: Origin) -> Result<Locked> {
    let (mut locked, spec) = (
        Locked::new(HOST, &manifest.metadata.name, origin),
        manifest.spec,
    );
    for build in spec.platforms {
        source::check_login(&build.uri)?;
        fetcher
            .engine
            .client
            .credentials()
            .remember_for(&locked.label(), &build.uri);
        let platform = build.selector.as_ref().and_then(Selector::as_platform);
        let selector = build.selector.filter(|_| platform.is_none());
        let download = Artifact::new(&strip_credentials(&build.uri), &build.sha256);
        locked.artifacts.push(Artifact {
            platform,
            selector,
            bin: Some(build.bin),
            files: build.files,
            ..download
        });
    }
    let about = About {
        summary: spec.short_description,
        homepage: spec.homepage,
        description: spec.description,
        caveats: spec.caveats,
    };
    Ok(Locked {
        version: spec.version,
        about: Some(about),
        ..locked
    })
}

/// `kubectl-view_secret-linux-amd64` gives `view-secret`.
fn plugin_name(file_name: &str) -> String {
    let stem = FileName::parse(file_name).stem;
    let stem = stem.strip_prefix("kubectl-").unwrap_or(&stem);
    stem.split('.').next().unwrap_or(stem).replace('_', "-")
}

/// The program among files that come with no Krew manifest.
pub(crate) fn program<'a>(tree: &'a Tree, label: Option<&str>, location: &str) -> Result<&'a str> {
    let is_program = |path: &str, file: &File| {
        file.executable || path.ends_with(".exe") || !relpath::file_name(path).contains('.')
    };
    let programs: Vec<&str> = tree
        .files()
        .filter(|(path, file)| is_program(path, file))
        .map(|(path, _)| path)
        .collect();
    let is_called =
        |path: &str, name: &str| plugin_name(relpath::file_name(path)) == plugin_name(name);
    let tests: [&dyn Fn(&str) -> bool; 4] = [
        &|path| label.is_some_and(|label| is_called(path, label)),
        &|path| relpath::file_name(path).starts_with("kubectl-"),
        &|path| is_called(path, location),
        &|path| path.ends_with(".exe") || tree.file(path).is_some_and(|file| file.executable),
    ];
    for test in tests {
        if let [only] = programs
            .iter()
            .filter(|path| test(path))
            .collect::<Vec<_>>()[..]
        {
            return Ok(only);
        }
    }
    Err(KrewError::UnclearProgram(programs.into_iter().map(str::to_owned).collect()).into())
}
