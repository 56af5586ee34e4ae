//! Tests of the built binary. Those that need the reference material or a stock tool are `#[ignore]`d.

mod author;
mod docs;
mod env;
mod everyday;
mod grafana;
mod guarantees;
mod helm;
mod layout;
#[cfg(unix)]
mod manual;
mod projects;
mod restish;
mod run;
mod safety;
mod sources;
mod stock;
mod sync;
mod systems;
mod trust;
mod verdict;
mod world;

use plugset_testkit::Sandbox;

fn sandbox() -> Sandbox {
    Sandbox::new(env!("CARGO_BIN_EXE_plugset"))
}

/// Lets a test read a set or a lock in its own process.
fn register_hosts() {
    plugset_manifest::Host::register([
        plugset_krew::HOST,
        plugset_helm::HOST,
        plugset_grafana::HOST,
        plugset_restish_host::HOST,
    ]);
}
