//! The hosts, for the targets that read their names.

use plugset_manifest::Host;
use plugset_sync::Inspector;

/// Registers the hosts, and gives them.
pub fn register() -> [&'static dyn Inspector; 4] {
    let hosts: [&dyn Inspector; 4] = [
        &plugset_krew::Krew,
        &plugset_helm::Helm,
        &plugset_grafana::Grafana,
        &plugset_restish_host::Restish,
    ];
    Host::register(hosts.map(|host| Host::new(host)));
    hosts
}
