//! Finds the entries that a name on the command line means.

use plugset_manifest::set::{Entry, Set};
use plugset_manifest::text;

use crate::lock::{Lock, Locked, LockedEntries};
use crate::{Error, Result};

/// Every name that an entry answers to: its label, its target, and the plugin's real name if it is locked.
fn names_of(entry: &Entry, previous: &LockedEntries<'_>) -> Vec<String> {
    entry
        .name
        .clone()
        .into_iter()
        .chain(previous.find(entry).map(|locked| locked.name.clone()))
        .chain([entry.target()])
        .collect()
}

/// The indexes of the entries that `NAME` or `HOST:NAME` means. Several are one plugin on different platforms.
pub fn find_entries(set: &Set, lock: &Lock, given: &str) -> Result<Vec<usize>> {
    let previous = LockedEntries::new(lock);
    let spec = given.parse::<plugset_manifest::set::Spec>().ok();
    let (host, name) = spec
        .as_ref()
        .map_or((None, given), |spec| (spec.host, spec.target.as_str()));
    let name = &plugset_manifest::set::strip_credentials(name);
    let of_host = || {
        set.entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| host.is_none_or(|host| host == entry.host))
    };
    let found: Vec<_> = of_host()
        .filter(|(_, entry)| names_of(entry, &previous).iter().any(|each| each == name))
        .collect();
    let mut options: Vec<_> = found
        .iter()
        .map(|(_, entry)| format!("{}:{name}", entry.host))
        .collect();
    options.sort();
    options.dedup();
    match options.len() {
        0 => {
            let known: Vec<_> = of_host()
                .flat_map(|(_, entry)| names_of(entry, &previous))
                .collect();
            Err(Error::NotInSet {
                name: given.to_owned(),
                suggestion: text::did_you_mean(name, known.iter().map(String::as_str)),
            })
        }
        1 => Ok(found.into_iter().map(|(at, _)| at).collect()),
        _ => Err(Error::Ambiguous {
            name: given.to_owned(),
            options,
        }),
    }
}

/// The `HOST:NAME` labels of the locked plugins that `given` means, dependencies included.
pub fn find_locked(set: &Set, lock: &Lock, given: &str) -> Result<Vec<String>> {
    let indirect = lock
        .plugins
        .iter()
        .find(|locked| locked.indirect && (locked.name == given || locked.label() == given));
    let previous = LockedEntries::new(lock);
    match (find_entries(set, lock, given), indirect) {
        (Err(Error::NotInSet { .. }), Some(locked)) => Ok(vec![locked.label()]),
        (found, _) => Ok(found?
            .iter()
            .filter_map(|at| previous.find(&set.entries[*at]))
            .map(|locked| locked.label())
            .collect()),
    }
}

/// What `lock` has for `entry`, or for the same source at another version.
pub fn locked_for<'a>(lock: &'a Lock, entry: &Entry) -> Option<&'a Locked> {
    LockedEntries::new(lock).find(entry)
}

/// The version in `NAME@VERSION`.
pub fn version_in(given: &str) -> Option<String> {
    given.parse::<plugset_manifest::set::Spec>().ok()?.version
}
