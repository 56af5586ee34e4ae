//! The choice of a version in an index, and when the index took it in.

use std::time::SystemTime;

use plugset_manifest::set::Entry;
use plugset_sync::resolve::age::Chooser;
use plugset_sync::{Engine, Result};

use crate::index::Index;
use crate::manifest::Manifest;

pub(crate) struct Versions<'a> {
    pub engine: &'a Engine<'a>,
    pub index: &'a Index,
    pub index_name: &'a str,
    pub entry: &'a Entry,
}

impl Versions<'_> {
    fn name(&self) -> &str {
        self.entry.name.as_deref().unwrap_or_default()
    }
}

/// Whether two revisions install the same files, whatever their texts say.
fn is_same_release(a: &Manifest, b: &Manifest) -> bool {
    let sums = |manifest: &Manifest| -> Vec<String> {
        let builds = manifest.spec.platforms.iter();
        builds.map(|build| build.sha256.clone()).collect()
    };
    a.spec.version == b.spec.version && sums(a) == sums(b)
}

impl Chooser for Versions<'_> {
    type Choice = (Option<String>, Manifest);

    fn choose(&self, young: &[String]) -> Result<Self::Choice> {
        let wanted = self.entry.version.as_deref();
        self.index
            .find(self.engine, self.index_name, self.name(), wanted, young)
    }

    fn version(&self, (_, manifest): &Self::Choice) -> Option<String> {
        Some(manifest.spec.version.clone())
    }

    fn published(&self, (_, chosen): &Self::Choice) -> Result<Option<SystemTime>> {
        let revisions = self.index.revisions(self.engine, self.name())?;
        let first = revisions
            .iter()
            .rfind(|(_, each)| is_same_release(each, chosen));
        first.map_or(Ok(None), |(commit, _)| {
            self.index
                .reading(self.engine, |mirror| mirror.date_of_commit(commit))
        })
    }
}
