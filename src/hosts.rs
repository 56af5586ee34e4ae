//! The one list of hosts.

use plugset_lint::Linter;
use plugset_manifest::Host;
use plugset_run::Runner;
use plugset_sync::Inspector;

/// In the order in which they are shown.
const ALL: &[&dyn Whole] = &[
    &plugset_krew::Krew,
    &plugset_helm::Helm,
    &plugset_grafana::Grafana,
    &plugset_restish_host::Restish,
    #[cfg(test)]
    &crate::tiny_host::Tiny,
];

/// A type that has every trait of a host.
pub trait Whole: Inspector + Runner {}

impl<T: Inspector + Runner> Whole for T {}

/// Makes the hosts' names known to whatever reads a set, a lock or a command line.
pub fn register() {
    Host::register(ALL.iter().map(|host| Host::new(*host)));
}

pub fn get(host: Host) -> &'static dyn Whole {
    let found = ALL.iter().find(|each| each.name() == host.as_str());
    *found.expect("every host was registered from this list")
}

pub fn inspectors() -> Vec<&'static dyn Inspector> {
    ALL.iter().map(|host| *host as _).collect()
}

pub fn linters() -> Vec<&'static dyn Linter> {
    ALL.iter().map(|host| *host as _).collect()
}

pub fn runners() -> Vec<&'static dyn Runner> {
    ALL.iter().map(|host| *host as _).collect()
}
