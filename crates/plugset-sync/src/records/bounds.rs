//! Keeps a stored path from reaching, through a link, what is not plugset's to change.
//!
//! A user may link a directory of a root to another place, and a checkout may bring such a link with records
//! that name the user's files there. The two look alike. So behind a link, plugset displaces only what is
//! plainly a plugin.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use plugset_manifest::dirs::{ChosenBy, Dirs};
use plugset_manifest::paths::Real;
use plugset_manifest::{Host, relpath};
use plugset_store::tree::Node;
use plugset_store::{files, git, scan};

use crate::records::{State, real};
use crate::{Error, Result};

/// The directories between `top` and `path` that are links, outermost first. Neither end counts.
pub(crate) fn links_between(top: &Path, path: &Path) -> Vec<PathBuf> {
    let between = path
        .ancestors()
        .skip(1)
        .take_while(|dir| dir.starts_with(top) && *dir != top);
    let mut links: Vec<_> = between
        .filter(|dir| dir.is_symlink())
        .map(Path::to_owned)
        .collect();
    links.reverse();
    links
}

/// The host whose directory is `dir` now.
pub(crate) fn host_of(dirs: &Dirs, dir: &Path) -> Option<Host> {
    Host::all()
        .iter()
        .copied()
        .find(|host| dirs.host(*host).is_ok_and(|own| own == dir))
}

/// Whether a plugin could have `part` in `dir`. Of a directory that is no host's now, any host may have been the owner.
pub(crate) fn is_part(dirs: &Dirs, dir: &Path, part: &str) -> bool {
    let owns =
        |host: &Host| host_of(dirs, dir).is_none() || dirs.host(*host).is_ok_and(|own| own == dir);
    relpath::is_plain(part)
        && Host::all()
            .iter()
            .copied()
            .filter(owns)
            .any(|host| host.facts().is_part(part))
}

/// Whether a stored path may name `dir` as a host's directory. With no root, the user's own state may also
/// name one that another `KREW_ROOT`, say, gave.
pub(crate) fn is_host_dir(dirs: &Dirs, dir: &Path) -> bool {
    host_of(dirs, dir).is_some() || (dirs.root().is_none() && dir.is_absolute())
}

/// How a part of a plugin is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Through no link that a checkout could have brought.
    Direct,
    /// The host's whole directory is a link.
    LinkedHost(Host),
    /// Through a link inside the host's directory, or in a directory that is no host's now.
    Elsewhere,
}

/// A part of a plugin in a host's directory.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    pub dir: &'a Path,
    pub part: &'a str,
}

impl Place<'_> {
    pub(crate) fn path(&self) -> PathBuf {
        self.dir.join(self.part)
    }

    fn links(&self, dirs: &Dirs) -> Vec<PathBuf> {
        dirs.root()
            .map(|root| links_between(root, &self.path()))
            .unwrap_or_default()
    }

    pub(crate) fn reach(&self, dirs: &Dirs) -> Reach {
        let Some(host) = host_of(dirs, self.dir) else {
            return Reach::Elsewhere;
        };
        match self.links(dirs).last() {
            None => Reach::Direct,
            Some(innermost) if self.dir.starts_with(innermost) => Reach::LinkedHost(host),
            Some(_) => Reach::Elsewhere,
        }
    }

    /// Whether what is there now may be replaced or removed. `is_plugin_of` says whether a host finds a plugin there.
    pub(crate) fn may_be_displaced(
        &self,
        dirs: &Dirs,
        state: &State,
        is_plugin_of: impl Fn(Host) -> bool,
    ) -> bool {
        match self.reach(dirs) {
            Reach::Direct => true,
            _ if !files::exists(&self.path()) => true,
            Reach::LinkedHost(host) if is_plugin_of(host) => true,
            _ => self.is_link_into_host() || self.is_exactly_as_recorded(dirs, state),
        }
    }

    fn is_link_into_host(&self) -> bool {
        let path = self.path();
        let real = path.real().ok().zip(self.dir.real().ok());
        path.is_symlink() && real.is_some_and(|(target, dir)| target.starts_with(dir))
    }

    /// Whoever wrote such a record knew every byte of what is there, so nothing of the user's is lost with it.
    fn is_exactly_as_recorded(&self, dirs: &Dirs, state: &State) -> bool {
        let path = self.path();
        let mut records = state
            .plugins
            .iter()
            .filter(|record| real(dirs, &record.dir) == self.dir);
        let Some(record) = records.find(|record| record.parts.iter().any(|part| part == self.part))
        else {
            return false;
        };
        match record.files.get(self.part) {
            Some(Node::Link(target)) => path
                .read_link()
                .is_ok_and(|found| found == Path::new(target)),
            _ if path.is_symlink() => false,
            Some(Node::File(file)) => {
                path.is_file() && scan::file(&path).is_ok_and(|found| found == *file)
            }
            Some(Node::Dir) => {
                let recorded = record.files.subtree(self.part);
                recorded.files().next().is_some()
                    && !files::exists(&path.join(".git"))
                    && scan::dir(&path, &|_| false).is_ok_and(|found| found == recorded)
            }
            None => false,
        }
    }

    /// Fails if the way here leads out of a git checkout, through a link that is committed in it.
    pub(crate) fn refuse_committed_links(&self, dirs: &Dirs) -> Result<()> {
        if dirs.chosen_by == ChosenBy::User {
            return Ok(());
        }
        self.links(dirs)
            .iter()
            .try_for_each(|link| refuse_committed_link(link))
    }
}

/// Tells which places are reached directly. It looks once at each directory, which many plugins share.
#[derive(Default)]
pub(crate) struct DirectPlaces<'a>(HashMap<(&'a OsStr, &'a str), bool>);

impl<'a> DirectPlaces<'a> {
    pub(crate) fn has(&mut self, dirs: &Dirs, place: Place<'a>) -> bool {
        let parent = relpath::parent(place.part);
        let key = (place.dir.as_os_str(), parent);
        if let Some(known) = self.0.get(&key) {
            return *known;
        }
        let is_direct = if parent.is_empty() {
            place.reach(dirs) == Reach::Direct
        } else {
            let above = Place {
                part: parent,
                ..place
            };
            self.has(dirs, above) && (dirs.root().is_none() || !above.path().is_symlink())
        };
        self.0.insert(key, is_direct);
        is_direct
    }
}

/// Fails if `path` is a link that is committed in a git checkout, and leads out of it.
pub(crate) fn refuse_committed_link(path: &Path) -> Result<()> {
    let Some(top) = path
        .is_symlink()
        .then(|| git::checkout_that_tracks(path))
        .flatten()
    else {
        return Ok(());
    };
    let stays_inside = path.real().ok().zip(top.real().ok());
    if stays_inside.is_some_and(|(target, top)| target.starts_with(top)) {
        return Ok(());
    }
    Err(Error::CommittedLink(path.to_owned()))
}
