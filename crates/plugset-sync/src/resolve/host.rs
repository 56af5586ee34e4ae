//! A host's say in what an entry stands for.

use std::path::{Path, PathBuf};

use plugset_manifest::Platform;
use plugset_manifest::set::{Entry, Set};
use plugset_store::archive::Unpacked;

use super::Query;
use crate::fetch::{Downloads, Fetcher};
use crate::lock::{Artifact, Locked, Origin};
use crate::{Engine, Error, Result};

/// What is known of a plugin's name besides its files.
pub struct Naming<'a> {
    /// The entry's `name`.
    pub label: Option<&'a str>,
    /// The last part of its URL or path.
    pub file_name: &'a str,
    /// Whether the files may be for this machine.
    pub is_runnable: bool,
}

#[derive(Debug, Default)]
pub struct Identity {
    pub name: String,
    pub version: String,
    pub dependencies: Vec<String>,
}

/// Which files of a release can be a plugin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReleaseFiles {
    Archives,
    /// Archives, and programs whose name has a platform.
    ArchivesAndBuilds,
    ArchivesAndPrograms,
    /// Archives and programs, but only those whose name starts with the host's.
    Prefixed,
}

pub trait Lookup: Downloads {
    /// Reads a plugin's name, version and dependencies from its files.
    fn identify(
        &self,
        engine: &Engine<'_>,
        files: &Unpacked,
        naming: &Naming<'_>,
    ) -> Result<Identity>;

    /// Looks up an entry that has no source, or a `manifest`. `origin` has the set's settings for it.
    fn look_up(&self, _: &Fetcher<'_>, query: &Query<'_>, _origin: Origin) -> Result<Locked> {
        Err(Error::NoListing(query.entry.host))
    }

    fn release_files(&self) -> ReleaseFiles {
        ReleaseFiles::Archives
    }

    /// Whether a release's download is no plugin without the files of its repository.
    fn needs_repository(&self, _download: &Unpacked) -> bool {
        false
    }

    /// The file names of the programs that the plugin wants on a platform and does not have. A release may have
    /// them in further downloads.
    fn lacking_programs(&self, _: &Unpacked, _: &Artifact, _: &Platform) -> Vec<String> {
        Vec::new()
    }

    /// Whether a URL that could be either is more likely a git repository than a file.
    fn is_usually_a_repository(&self) -> bool {
        false
    }

    /// Whether a plugin has to be started to learn its name and version.
    fn is_named_by_its_program(&self) -> bool {
        false
    }

    /// What a build leaves in the project directory `dir` that is no part of the plugin.
    fn build_leftovers(&self, _dir: &Path) -> Vec<PathBuf> {
        Vec::new()
    }

    /// A page that says what is new in a plugin whose repository is not known.
    fn changes_page(&self, _: &Locked) -> Option<String> {
        None
    }

    /// Whether a plugin can bring commands that are run when it is installed.
    fn has_hooks(&self) -> bool {
        false
    }

    /// Those commands and the scripts that they name, in any form that changes when they do. `None` if there is none.
    fn hooks_in(&self, _files: &Unpacked) -> Option<String> {
        None
    }

    fn can_be_signed(&self) -> bool {
        false
    }

    /// Whether the lock has to say who signed the entry's plugin.
    fn wants_signer(&self, _: &Set, _: &Entry) -> bool {
        false
    }

    /// Holds a plugin that stays as it was locked to the set's present rules for signatures.
    fn check_kept(&self, _: &Fetcher<'_>, _: &Entry, _: &Locked) -> Result<()> {
        Ok(())
    }

    /// What the lock should say of who signed `locked`. `before` is the version that it replaces.
    fn signer(
        &self,
        _: &Fetcher<'_>,
        _: &Entry,
        _locked: &Locked,
        _before: Option<&Locked>,
    ) -> Result<Option<String>> {
        Ok(None)
    }
}
