//! Internal to plugset, with no stable API: all that it knows of kubectl, in a root that stock Krew can go on using.

mod age;
pub mod clones;
mod completer;
mod error;
mod import;
mod index;
mod inspect;
mod install;
mod lint;
mod lookup;
pub mod manifest;
pub mod moves;
mod pack;
mod run;
pub mod variables;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use plugset_manifest::dirs::Dirs;
use plugset_manifest::variables::Variable;
use plugset_manifest::{Host, HostFacts, Listing};
use plugset_run::launcher::shim;

pub use index::index_url;
pub use inspect::{is_plugset, receipts, unreadable_receipts};
pub use lint::BUILT_IN_COMMANDS;

pub struct Krew;

pub const HOST: Host = Host::new(&Krew);

/// Whether kubectl looks for files of this name.
fn is_for_kubectl(name: &str) -> bool {
    name.starts_with("kubectl-") || name.starts_with(completer::PREFIX)
}

impl HostFacts for Krew {
    fn name(&self) -> &'static str {
        "kubectl"
    }

    fn aliases(&self) -> &'static [&'static str] {
        &["krew"]
    }

    fn listing(&self) -> Listing {
        Listing::Indexes
    }

    fn is_valid_name(&self, name: &str) -> bool {
        manifest::is_valid_name(name)
    }

    fn variables(&self) -> &'static [Variable] {
        variables::ALL
    }

    fn directory(&self, dirs: &Dirs) -> Option<PathBuf> {
        let environment = dirs.environment();
        let own = || {
            environment
                .path(&variables::KREW_ROOT)
                .or_else(|| Some(environment.home()?.join(".krew")))
        };
        dirs.root().map(|root| root.join("krew")).or_else(own)
    }

    fn pointers(&self, _: &Dirs, dir: &Path) -> Vec<(&'static str, Option<OsString>)> {
        vec![(variables::KREW_ROOT.name, Some(dir.into()))]
    }

    fn programs_dir(&self) -> Option<&'static str> {
        Some("bin")
    }

    fn takes_completers(&self) -> bool {
        true
    }

    fn is_part(&self, path: &str) -> bool {
        match path.split('/').collect::<Vec<_>>()[..] {
            ["store", _, _] | ["index", _] => true,
            ["receipts", file] => file.ends_with(".yaml"),
            ["bin", link] => is_for_kubectl(shim::name_of_shim(link).unwrap_or(link)),
            _ => false,
        }
    }
}
