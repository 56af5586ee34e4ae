//! Sources that are files: a path, which is read anew each time, and a detached Krew manifest.

use std::path::Path;

use plugset_manifest::doc::{self, Document};
use plugset_manifest::set::{Entry, Set, Source, UrlKind, strip_credentials};
use plugset_manifest::{Host, krew};
use plugset_store::archive::{ArchiveError, Format, Unpacked};
use plugset_store::tree::{Node, Tree};
use plugset_store::{digest, os, scan};

use super::source;
use crate::fetch::{Access, Fetcher, local_path};
use crate::lock::{Artifact, Locked, Origin};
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
        && !(is_locked && matches!(&entry.source, Source::Manifest(place) if !set.resolve(place).exists()))
}

pub(super) fn krew_manifest(fetcher: &Fetcher<'_>, entry: &Entry, place: &str) -> Result<Locked> {
    let place = strip_credentials(place);
    let is_remote = UrlKind::of(&place).is_some();
    let bytes =
        match is_remote {
            true => fetcher.small_file(&Access::of_entry(fetcher.set, entry), &Artifact::new(&place, ""))?.ok_or_else(
                || Error::unusable_but(format!("there is no manifest at {place} (HTTP 404)"), "check the URL"),
            )?,
            false => doc::read_limited(&fetcher.set.resolve(&place), doc::MAX_BYTES)?,
        };
    let document = Document::yaml(&place, &bytes)?;
    let manifest = krew::Manifest::parse(&document)?;
    document.source.guess().into_iter().for_each(|guess| fetcher.engine.warn(guess));
    // A local file's bytes depend on how git checked it out, so its digest is kept only if the set gives it.
    let sha256 = Some(digest::sha256(&bytes)).filter(|sha256| is_remote || entry.sha256.as_ref() == Some(sha256));
    let origin =
        Origin { manifest: Some(place), digest: sha256.map(|sha256| format!("sha256:{sha256}")), ..Origin::default() };
    let mut locked = source::from_krew(fetcher, manifest, origin)?;
    source::check_version(entry, &mut locked)?;
    Ok(locked)
}

/// Copies what is at `path` into the cache, and pins it for this run.
pub(super) fn path(fetcher: &Fetcher<'_>, entry: &Entry, written: &str, path: &Path) -> Result<Locked> {
    let mut locked = Locked::new(entry.host, "", Origin { path: Some(written.to_owned()), ..Origin::default() });
    let missing =
        |_| Error::unusable_but(format!("{} does not exist", path.display()), "a path is relative to the set file");
    let real = plugset_store::files::if_found(fs_err::canonicalize(path))?.ok_or(()).map_err(missing)?;
    let files = if real.is_dir() {
        let (sha256, files) = fetcher.keep_tree(directory(fetcher, entry.host, &real)?)?;
        locked.source.tree = Some(sha256);
        files
    } else {
        file(fetcher, entry, &mut locked, written, &real)?
    };
    let location = if real.is_dir() { &real } else { path };
    source::identify(fetcher, entry, &mut locked, &files, &location.to_string_lossy())?;
    source::check_version(entry, &mut locked)?;
    Ok(locked)
}

/// A plugin's directory may also hold the set, the root and the cache, which are no part of it.
fn directory(fetcher: &Fetcher<'_>, host: Host, dir: &Path) -> Result<Tree> {
    let engine = fetcher.engine;
    let hosts = Host::ALL.map(|host| engine.dirs.host(host).ok());
    let others = [
        engine.dirs.root().map(Path::to_owned),
        engine.dirs.state().ok(),
        Some(engine.cache.dir().to_owned()),
        Some(fetcher.set.lock_path()),
    ];
    let mut skipped: Vec<_> =
        hosts.into_iter().chain(others).flatten().filter_map(|path| path.canonicalize().ok()).collect();
    if host == Host::Grafana && dir.join("dist").is_dir() {
        skipped.push(dir.join("node_modules"));
    }
    Ok(scan::source_dir(dir, &|path| skipped.iter().any(|each| each == path))?)
}

fn file(fetcher: &Fetcher<'_>, entry: &Entry, locked: &mut Locked, written: &str, path: &Path) -> Result<Unpacked> {
    let cache = &fetcher.engine.cache;
    if !path.is_file() {
        return Err(Error::unusable(format!("{} is neither a file nor a directory", path.display())));
    }
    let sha256 = digest::sha256_of(fs_err::File::open(path)?)?;
    let added =
        match cache.unpacked(&sha256)?.filter(|_| entry.sha256.as_ref().is_none_or(|expected| *expected == sha256)) {
            Some(found) => Ok(found),
            None => cache
                .add_archive(written, &mut fs_err::File::open(path)?, Some(entry.sha256.as_ref().unwrap_or(&sha256)))
                .map(|(_, found)| found),
        };
    match added {
        // The execute bit says what the first bytes did not.
        Err(plugset_store::Error::Archive { cause: ArchiveError::Unknown, .. })
            if os::is_executable(&fs_err::metadata(path)?) =>
        {
            let mut tree = Tree::default();
            tree.insert(&plugset_store::files::name_of(path), Node::File(scan::file(path)?))?;
            let (digest, files) = fetcher.keep_tree(tree)?;
            locked.source.tree = Some(digest);
            Ok(Unpacked { format: Format::Directory, ..files })
        }
        added => {
            locked.artifacts = vec![Artifact::new(written, &sha256)];
            Ok(added?)
        }
    }
}
