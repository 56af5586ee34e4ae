//! Refuses a change that would cost working plugins which nobody asked to lose.

use plugset_manifest::Platform;
use plugset_manifest::set::Set;

use crate::lock::Lock;
use crate::plan::{Plan, Planner, Present};
use crate::records::{Owner, State};
use crate::{ChangeKind, Engine, Error, Result};

impl Engine<'_> {
    /// Fails if the set has no list, as after a failed redirect, while its lock or the records have plugins.
    pub fn refuse_emptied_set(&self, set: &Set) -> Result<()> {
        if !set.lacks_list {
            return Ok(());
        }
        let owner = Owner::of_set(set, &self.dirs);
        let is_locked = Lock::read(&set.lock_path())?.is_some_and(|lock| !lock.plugins.is_empty());
        let is_installed = State::if_whole(&self.dirs).is_some_and(|state| {
            state
                .plugins
                .iter()
                .any(|record| record.is_owned_by(&owner))
        });
        if is_locked || is_installed {
            Err(Error::EmptySet(set.path.clone()))
        } else {
            Ok(())
        }
    }
}

impl Planner<'_> {
    /// With another platform, fails if the hosts' own directories would lose a plugin that works on this machine.
    pub(super) fn spare_this_machine(&self, plan: &Plan<'_>) -> Result<()> {
        let engine = self.fetcher.engine;
        if engine.is_native() {
            return Ok(());
        }
        let works_here = |present: &&Present<'_>| {
            present
                .record
                .is_none_or(|record| record.platform == Platform::current())
        };
        let unasked = plan
            .leaving()
            .filter(|present| !self.is_named(present.host, &present.name));
        let lost: Vec<String> = unasked.filter(works_here).map(Present::label).collect();
        let (platform, is_rooted) = (engine.platform.clone(), engine.dirs.root().is_some());
        if !lost.is_empty() && !is_rooted {
            return Err(Error::OtherPlatform { platform, lost });
        }
        let adds = plan
            .installs
            .iter()
            .any(|install| install.kind == ChangeKind::Added);
        if !lost.is_empty() || (adds && !is_rooted) {
            engine.warn(format!(
                "this puts builds for {platform} where this machine's hosts cannot run them"
            ));
        }
        Ok(())
    }
}
