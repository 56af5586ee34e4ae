//! A source that is a path, which is read anew each time.

use std::path::Path;

use plugset_manifest::Host;
use plugset_manifest::paths::Real;
use plugset_manifest::set::{Entry, Set, Source, UrlKind};
use plugset_run::program::is_windows_script;
use plugset_store::archive::{ArchiveError, Format, Unpacked};
use plugset_store::tree::{Node, Tree};
use plugset_store::{digest, files, os, scan};

use crate::fetch::{Fetcher, local_path};
use crate::lock::{Artifact, Locked, Origin};
use crate::resolve::{Lookup, Query, source};
use crate::{Error, Result};

/// A directory that is no git repository.
pub(super) fn is_plain_dir(path: &Path) -> bool {
    path.is_dir() && !path.join(".git").exists() && !path.join("HEAD").is_file()
}

/// Whether the entry names something on this machine that may have changed since it was locked.
pub(super) fn is_followed(entry: &Entry) -> bool {
    match &entry.source {
        Source::Path(_) => true,
        Source::Manifest(place) => UrlKind::of(place).is_none(),
        Source::Url(url) => local_path(url).is_some_and(|path| is_plain_dir(&path)),
        _ => false,
    }
}

/// A manifest that is in the lock need not exist any more.
pub(super) fn must_be_read(set: &Set, entry: &Entry, is_locked: bool) -> bool {
    is_followed(entry)
        && !(is_locked
            && matches!(&entry.source, Source::Manifest(place) if !set.resolve(place).exists()))
}

/// Copies what is at `path` into the cache, and pins it for this run.
pub(super) fn path(
    fetcher: &Fetcher<'_>,
    query: &Query<'_>,
    written: &str,
    path: &Path,
) -> Result<Locked> {
    let entry = query.entry;
    let mut locked = Locked::new(
        entry.host,
        "",
        Origin {
            path: Some(written.to_owned()),
            ..Origin::default()
        },
    );
    let real = files::if_found(path.real())?.ok_or_else(|| Error::NoPath(path.to_owned()))?;
    let files = if real.is_dir() {
        let (sha256, files) = fetcher.keep_tree(directory(fetcher, query.host, &real)?)?;
        locked.source.tree = Some(sha256);
        files
    } else {
        file(fetcher, entry, &mut locked, written, &real)?
    };
    let location = if real.is_dir() { &real } else { path };
    source::identify(
        fetcher,
        query,
        &mut locked,
        &files,
        &location.to_string_lossy(),
    )?;
    source::check_version(entry, &mut locked)?;
    Ok(locked)
}

/// A plugin's directory may also hold the set, the root and the cache, which are no part of it.
fn directory(fetcher: &Fetcher<'_>, host: &dyn Lookup, dir: &Path) -> Result<Tree> {
    let engine = fetcher.engine;
    let hosts = Host::all().iter().map(|host| engine.dirs.host(*host).ok());
    let others = [
        engine.dirs.root().map(Path::to_owned),
        engine.dirs.state().ok(),
        Some(engine.cache.dir().to_owned()),
        Some(fetcher.set.lock_path()),
    ];
    let mut skipped: Vec<_> = hosts
        .chain(others)
        .flatten()
        .filter_map(|path| path.real().ok())
        .collect();
    skipped.extend(host.build_leftovers(dir));
    Ok(scan::source_dir(dir, &|path| {
        skipped.iter().any(|each| each == path)
    })?)
}

fn file(
    fetcher: &Fetcher<'_>,
    entry: &Entry,
    locked: &mut Locked,
    written: &str,
    path: &Path,
) -> Result<Unpacked> {
    let cache = &fetcher.engine.cache;
    if !path.is_file() {
        return Err(Error::NotAFile(path.to_owned()));
    }
    let sha256 = digest::sha256_of(fs_err::File::open(path)?)?;
    let added = match cache.unpacked(&sha256)?.filter(|_| {
        entry
            .sha256
            .as_ref()
            .is_none_or(|expected| *expected == sha256)
    }) {
        Some(found) => Ok(found),
        None => cache
            .add_archive(
                written,
                &mut fs_err::File::open(path)?,
                Some(entry.sha256.as_ref().unwrap_or(&sha256)),
            )
            .map(|(_, found)| found),
    };
    match added {
        // The execute bit says what the first bytes did not.
        Err(plugset_store::Error::Archive {
            cause: ArchiveError::Unknown,
            ..
        }) if os::is_executable(&fs_err::metadata(path)?) || is_windows_script(path) => {
            let mut tree = Tree::default();
            tree.insert(
                &plugset_store::files::name_of(path),
                Node::File(scan::file(path)?.made_executable()),
            )?;
            let (digest, files) = fetcher.keep_tree(tree)?;
            locked.source.tree = Some(digest);
            Ok(Unpacked {
                format: Format::Directory,
                ..files
            })
        }
        added => {
            locked.artifacts = vec![Artifact::new(written, &sha256)];
            Ok(added?)
        }
    }
}
