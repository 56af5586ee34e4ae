//! Finds the entries that a name on the command line means.

use plugset_manifest::listed::Listed;
use plugset_manifest::set::{Entry, Repository, Set, Source};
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

/// The repository that an entry's plugin is published in, as far as is known without asking.
fn repository_of(entry: &Entry, previous: &LockedEntries<'_>) -> Option<Repository> {
    match (&entry.source, previous.find(entry)) {
        (Source::Listed { .. }, Some(locked)) => Repository::of(&locked.source_entry().source),
        (Source::Listed { index: None }, None) => {
            Listed::find_built_in(entry.host, entry.name.as_deref()?)?.repository()
        }
        (source, _) => Repository::of(source),
    }
}

/// The index of the entry that has the plugin of `new` from the same repository in another way: from git, from its
/// releases, or by name.
pub fn other_way_to(set: &Set, lock: &Lock, new: &Entry) -> Option<usize> {
    let previous = LockedEntries::new(lock);
    let repository = repository_of(new, &previous)?;
    // A name picks one plugin of a release that has several. Beside a git URL it is only a label.
    let choice = |entry: &Entry| {
        entry
            .name
            .clone()
            .filter(|_| !matches!(entry.source, Source::Url(_)))
    };
    let is_it = |old: &Entry| {
        old.host == new.host
            && std::mem::discriminant(&old.source) != std::mem::discriminant(&new.source)
            && old.shares_a_platform_with(new)
            && repository_of(old, &previous).is_some_and(|other| other.is(&repository))
            && choice(old).zip(choice(new)).is_none_or(|(a, b)| a == b)
    };
    set.entries.iter().position(is_it)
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
    let mut found: Vec<_> = of_host()
        .filter(|(_, entry)| names_of(entry, &previous).iter().any(|each| each == name))
        .collect();
    if found.is_empty() {
        let is_called = |entry: &Entry| {
            repository_of(entry, &previous)
                .is_some_and(|repository| repository.is_called(entry.host, name))
        };
        found = of_host().filter(|(_, entry)| is_called(entry)).collect();
        // One repository may publish several plugins.
        if found
            .iter()
            .any(|(_, entry)| !entry.is_same_plugin(found[0].1))
        {
            let options = found.iter().map(|(_, entry)| entry.label()).collect();
            return Err(Error::Ambiguous {
                name: given.to_owned(),
                options,
            });
        }
    }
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
