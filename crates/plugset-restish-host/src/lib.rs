//! Internal to plugset, with no stable API: all that it knows of Restish, and a client that stands in for it.

pub mod client;
mod error;
mod inspect;
mod install;
mod lint;
mod pack;
mod run;
pub mod variables;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use plugset_manifest::dirs::{Base, Dirs};
use plugset_manifest::paths::Real;
use plugset_manifest::variables::Variable;
use plugset_manifest::{Host, HostFacts, Listing};
use plugset_run::launcher::shim;

pub use run::options;
use variables::{RSH_CONFIG, RSH_CONFIG_DIR};

/// What the file of a plugin starts with.
const PREFIX: &str = "restish-";

/// Where a plugin that is more than one file has the others.
const OWN_DIR: &str = ".plugset";

pub struct Restish;

pub const HOST: Host = Host::new(&Restish);

/// The directory that holds Restish's configuration and its `plugins` directory.
fn config_dir(dirs: &Dirs) -> Option<PathBuf> {
    if let Some(root) = dirs.root() {
        return Some(root.join("restish"));
    }
    let environment = dirs.environment();
    let config_file = environment
        .path(&RSH_CONFIG)
        .map(|file| file.real().unwrap_or(file));
    let named = config_file
        .and_then(|file| Some(file.parent()?.to_owned()))
        .or_else(|| environment.path(&RSH_CONFIG_DIR));
    named.or_else(|| Some(environment.base(&Base::CONFIG)?.join("restish")))
}

impl HostFacts for Restish {
    fn name(&self) -> &'static str {
        "restish"
    }

    fn listing(&self) -> Listing {
        Listing::Names
    }

    fn built_in_list(&self) -> &'static [(&'static str, &'static str)] {
        plugset_manifest::built_in_list![
            "bulk" "csv" "mcp" "pkcs11"
        ]
    }

    fn variables(&self) -> &'static [Variable] {
        variables::ALL
    }

    fn directory(&self, dirs: &Dirs) -> Option<PathBuf> {
        Some(config_dir(dirs)?.join("plugins"))
    }

    fn pointers(&self, dirs: &Dirs, dir: &Path) -> Vec<(&'static str, Option<OsString>)> {
        let mut pointers = vec![(
            RSH_CONFIG_DIR.name,
            Some(dir.parent().unwrap_or(dir).into()),
        )];
        // Restish would prefer this to the directory that it is given.
        pointers.extend(dirs.root().map(|_| (RSH_CONFIG.name, None)));
        pointers
    }

    fn is_part(&self, path: &str) -> bool {
        match path.split('/').collect::<Vec<_>>()[..] {
            [file] => shim::name_of_shim(file).unwrap_or(file).starts_with(PREFIX),
            [OWN_DIR, _] => true,
            _ => false,
        }
    }
}
