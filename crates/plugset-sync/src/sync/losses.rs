//! Refuses a change that would cost working plugins which nobody asked to lose.

use plugset_manifest::Platform;
use plugset_manifest::set::Set;

use super::Request;
use super::plan::Plan;
use crate::lock::Lock;
use crate::state::{Owner, State, Stored};
use crate::{ChangeKind, Engine, Error, Result};

impl Engine<'_> {
    /// Fails if the set has no list, as after a failed redirect, while its lock or the records have plugins.
    pub fn refuse_emptied_set(&self, set: &Set) -> Result<()> {
        if !set.lacks_list {
            return Ok(());
        }
        let owner = Owner::of_set(set, &self.dirs);
        let is_locked = Lock::read(&set.lock_path())?.is_some_and(|lock| !lock.plugins.is_empty());
        let is_installed = match self.dirs.state().map(|dir| State::read(&dir)) {
            Ok(Ok(Stored::Whole(state))) => state.plugins.iter().any(|record| record.is_owned_by(&owner)),
            _ => false,
        };
        if is_locked || is_installed { Err(Error::EmptySet(set.path.clone())) } else { Ok(()) }
    }
}

/// With another platform, fails if the hosts' own directories would lose a plugin that works on this machine.
pub(super) fn spare_this_machine(engine: &Engine<'_>, plan: &Plan<'_>, state: &State, request: &Request) -> Result<()> {
    if engine.is_native() {
        return Ok(());
    }
    let replaced = plan.installs.iter().flat_map(|install| &install.replaces);
    let lost: Vec<String> = (replaced.chain(&plan.removals).map(|at| &plan.occupants[*at]))
        .filter(|each| each.record.is_none_or(|index| state.plugins[index].platform == Platform::current()))
        .filter(|each| !request.uninstall.contains(&(each.host, each.name.clone())))
        .map(|each| format!("{}:{}", each.host, each.name))
        .collect();
    let (platform, is_rooted) = (engine.platform.clone(), engine.dirs.root().is_some());
    if !lost.is_empty() && !is_rooted {
        return Err(Error::OtherPlatform { platform, lost });
    }
    let adds = plan.installs.iter().any(|install| install.kind == ChangeKind::Added);
    if !lost.is_empty() || (adds && !is_rooted) {
        engine.warn(format!("this puts builds for {platform} where this machine's hosts cannot run them"));
    }
    Ok(())
}
