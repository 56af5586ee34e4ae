//! Makes one lock of the two sides of a merge conflict.

use plugset_manifest::set::{Entry, Set};
use plugset_manifest::version;

use super::source;
use crate::Engine;
use crate::lock::{Lock, Locked, LockedEntries, asks_the_same};

/// For each entry and dependency, the newer side that the set allows. Resolving then puts right whatever is left.
pub(crate) fn merged(engine: &Engine<'_>, set: &Set, ours: &Lock, theirs: &Lock) -> Lock {
    let sides = [LockedEntries::new(ours), LockedEntries::new(theirs)];
    let all = ours.plugins.iter().chain(&theirs.plugins);
    let dependencies: Vec<Entry> = all
        .filter(|each| each.indirect)
        .map(Locked::entry)
        .collect();
    let unlisted = dependencies.iter().filter(|dependency| {
        !set.entries
            .iter()
            .any(|entry| entry.is_same_plugin(dependency))
    });
    let mut plugins = Vec::new();
    for entry in set.entries.iter().chain(unlisted) {
        let chosen = match sides.each_ref().map(|side| side.find(entry)) {
            [Some(ours), Some(theirs)] => Some(better(engine, set, entry, ours, theirs)),
            [ours, theirs] => ours.or(theirs).cloned(),
        };
        plugins.extend(chosen.filter(|chosen| !plugins.contains(chosen)));
    }
    Lock::new(plugins, [&*ours.built_in, &theirs.built_in].concat())
}

fn better(engine: &Engine<'_>, set: &Set, entry: &Entry, ours: &Locked, theirs: &Locked) -> Locked {
    if ours.has_same_files(theirs) {
        let mut both = theirs.clone();
        both.hooks.extend(ours.hooks.clone());
        return Locked {
            hooks: both.hooks,
            ..ours.clone()
        };
    }
    let rank = |side: &Locked| {
        let fits = source::still_fits(set, entry, side);
        (
            fits,
            fits || asks_the_same(entry, side),
            version::parse(&side.version),
        )
    };
    if rank(ours) == rank(theirs) {
        engine.warn(format!(
            "{}: the two sides have other files, and neither has a newer version; this branch's are kept",
            ours.label()
        ));
    }
    if rank(theirs) > rank(ours) {
        theirs
    } else {
        ours
    }
    .clone()
}
