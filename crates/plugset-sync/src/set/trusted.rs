//! The sets on which this user has run a changing command. Any other set is someone else's text.
//!
//! The marks are kept in the user's own state directory, where no checkout can bring one.

use std::path::PathBuf;

use plugset_manifest::Environment;
use plugset_manifest::paths::Real;
use plugset_manifest::set::Set;
use plugset_store::digest::Digest;
use plugset_store::{files, os};

/// The name ends in the format, so a release with another format finds no mark and trusts nothing.
const DIR: &str = "trusted-v1";

/// A set's mark: where it is kept, and what it must hold.
struct Mark {
    path: PathBuf,
    text: String,
}

impl Mark {
    /// The text names the very directory, so that another clone at the same path starts untrusted.
    fn of(environment: &Environment, set: &Set) -> Option<Self> {
        let dir = set.dir().real().ok()?;
        let (number, born) = os::identity(&dir).ok()?;
        let file = dir.join(set.path.file_name()?);
        let born = born.and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
        let name = Digest::of(file.as_os_str().as_encoded_bytes()).short();
        Some(Self {
            path: environment.user_state_dir().ok()?.join(DIR).join(name),
            text: format!(
                "{}\n{number} {}\n",
                file.display(),
                born.unwrap_or_default().as_nanos()
            ),
        })
    }

    fn is_there(&self) -> bool {
        std::fs::read_to_string(&self.path).is_ok_and(|text| text == self.text)
    }
}

fn is_users_own(environment: &Environment, set: &Set) -> bool {
    environment.config_dir().is_some_and(|dir| dir == set.dir())
}

/// Whether a command that only looks may start the programs of `set` and of its `root:`.
pub fn contains(environment: &Environment, set: &Set) -> bool {
    is_users_own(environment, set) || Mark::of(environment, set).is_some_and(|mark| mark.is_there())
}

/// Trusts `set` from now on. With no place to keep the mark, it stays untrusted, which is the safe side.
pub fn add(environment: &Environment, set: &Set) {
    let Some(mark) = Mark::of(environment, set)
        .filter(|mark| !mark.is_there() && !is_users_own(environment, set))
    else {
        return;
    };
    if mark
        .path
        .parent()
        .is_some_and(|dir| files::create_dirs(dir).is_ok())
    {
        let _ = files::replace(&mark.path, &mark.text);
    }
}
