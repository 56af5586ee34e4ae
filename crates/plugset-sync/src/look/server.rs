//! What a host that is a server has to be told of a set.

use plugset_manifest::Host;
use plugset_manifest::set::Set;

use crate::lock::{Lock, LockedEntries};
use crate::{Manager, Result};

impl Manager<'_> {
    /// The variables that make each server load the installed plugins of `set`, and leave them as they are.
    pub fn server_variables(&self, set: &Set) -> Result<Vec<(&'static str, String)>> {
        let mut variables = Vec::new();
        for host in Host::all() {
            let inspector = self.inspectors.get(*host);
            if !inspector.is_server() {
                continue;
            }
            let (names, dir) = (self.names_in(set, *host), self.dirs.host(*host)?);
            let mut plugins = inspector.discover(self, &dir, &|_| false)?;
            plugins.retain(|plugin| names.contains(&plugin.name));
            let is_absent = |name: &&String| plugins.iter().all(|plugin| plugin.name != **name);
            for name in names.iter().filter(is_absent) {
                self.warn(format!(
                    "{host}:{name} is not installed, so what it needs is not known; run `plugset sync` first"
                ));
            }
            variables.extend(inspector.server_variables(self, set, &dir, &plugins));
        }
        Ok(variables)
    }

    /// The names of the set's plugins for a host on this platform, as far as the set and its lock tell.
    pub(super) fn names_in(&self, set: &Set, host: Host) -> Vec<String> {
        let lock = Lock::read(&set.lock_path()).ok().flatten();
        let lock = lock.unwrap_or_default();
        let locked_entries = LockedEntries::new(&lock);
        let entries = set.entries.iter();
        let listed = entries
            .filter(|entry| entry.host == host && entry.applies_to(&self.platform))
            .filter_map(|entry| match locked_entries.find(entry) {
                Some(locked) => Some(locked.name.clone()),
                None => entry.name.clone(),
            });
        let needed = lock
            .plugins
            .iter()
            .filter(|locked| locked.host == host && locked.indirect);
        listed
            .chain(needed.map(|locked| locked.name.clone()))
            .collect()
    }
}
