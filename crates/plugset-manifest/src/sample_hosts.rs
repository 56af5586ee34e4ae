//! Hosts that have a name and a listing and nothing else, for the unit tests of crates that know no real one.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::dirs::Dirs;
use crate::{Host, HostFacts, Listing};

struct Sample(&'static str, Listing);

impl HostFacts for Sample {
    fn name(&self) -> &'static str {
        self.0
    }

    fn aliases(&self) -> &'static [&'static str] {
        if self.1 == Listing::Indexes {
            &["krew"]
        } else {
            &[]
        }
    }

    fn is_default(&self) -> bool {
        self.0 == "helm"
    }

    fn listing(&self) -> Listing {
        self.1
    }

    fn directory(&self, _: &Dirs) -> Option<PathBuf> {
        None
    }

    fn pointers(&self, _: &Dirs, _: &Path) -> Vec<(&'static str, Option<OsString>)> {
        Vec::new()
    }
}

pub fn register() {
    Host::register([
        Host::new(&Sample("kubectl", Listing::Indexes)),
        Host::new(&Sample("helm", Listing::None)),
        Host::new(&Sample("restish", Listing::None)),
        Host::new(&Sample("grafana", Listing::Catalog)),
    ]);
}
