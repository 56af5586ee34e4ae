//! A host's say in where its plugins are, and where a new one goes.

use std::path::Path;

use plugset_manifest::HostFacts;
use plugset_manifest::set::Set;

use super::Job;
use crate::records::State;
use crate::records::bounds::Place;
use crate::{Engine, Hosts, Result};

/// A plugin in a host's directory, whoever put it there.
#[derive(Clone, Debug, Default)]
pub struct Found {
    pub name: String,
    pub version: String,
    pub home: String,
    pub parts: Vec<String>,
}

impl Found {
    /// A plugin that is one file or directory.
    pub fn at(home: String, name: &str, version: &str) -> Self {
        Self {
            name: name.to_owned(),
            version: version.to_owned(),
            parts: vec![home.clone()],
            home,
        }
    }
}

pub trait Placement: HostFacts {
    /// The plugins that the host would find in `dir`, but for the parts that `skip` names.
    fn discover(
        &self,
        engine: &Engine<'_>,
        dir: &Path,
        skip: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<Found>>;

    /// Paths in the host's directory that the plugin could live at, best first. `present` is where it is now.
    fn homes(&self, job: &Job<'_>, _present: Option<&str>) -> Vec<String> {
        vec![job.locked.name.clone()]
    }

    /// Called when `part` has changed, for a stock tool that remembers what it once found there.
    fn note_change(&self, _dir: &Path, _part: &str) {}

    /// Whether the user has put plugset itself in the place of this plugin, which then is left alone.
    fn is_plugset(&self, _dir: &Path, _name: &str) -> bool {
        false
    }

    /// The set's settings that its plugins are installed anew for. The records hold a digest of the two in this order.
    fn settings<'a>(&self, _: &'a Set) -> [Option<&'a str>; 2] {
        [None, None]
    }
}

impl Hosts<dyn Placement> {
    /// Whether what is at `place` now is plugset's to replace or remove.
    pub(crate) fn may_displace(
        &self,
        engine: &Engine<'_>,
        state: &State,
        place: Place<'_>,
    ) -> bool {
        place.may_be_displaced(&engine.dirs, state, |host| {
            let found = self
                .get(host)
                .discover(engine, place.dir, &|_| false)
                .unwrap_or_default();
            found
                .iter()
                .flat_map(|plugin| &plugin.parts)
                .any(|part| part == place.part)
        })
    }
}
