//! What each version of a format holds must open whole in every later release. Never edit these fixtures.

use std::path::{Path, PathBuf};

use super::shell;
use crate::world::World;

/// The fixtures were made for this platform. Nothing in them is run.
const PLATFORM: &str = "--platform freebsd/arm64";
const PLUGINS: [&str; 5] = [
    "grafana:acme-app 1.0.0",
    "grafana:acme-clock-panel 1.0.0",
    "helm:diff 1.0.0",
    "kubectl:ctx v2.0.0",
    "restish:csv v1.0.0",
];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(name)
}

/// A world with the set, lock and root of one version.
fn stored(version: &str) -> World {
    let world = World::new();
    shell(
        &world,
        &format!(
            "cp '{0}'/plugins.yaml '{0}'/plugins.lock . && tar -xf '{0}'/root.tar",
            fixture(version).display()
        ),
    )
    .ok();
    world
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_version_1_set_lock_and_state_directory_open_whole() {
    let world = stored("v1");
    assert_eq!(world.listed(""), PLUGINS);
    world.run(&format!("verify {PLATFORM}")).ok();
    world
        .run(&format!("sync --locked --offline {PLATFORM}"))
        .ok()
        .says("5 plugins up to date");
    let lock = world.read("plugins.lock");
    crate::register_hosts();
    assert_eq!(
        plugset_sync::lock::Lock::parse("lock", lock.as_bytes())
            .unwrap()
            .to_yaml(),
        lock
    );
    world
        .run("rollback")
        .ok()
        .says("kubectl:ctx v2.0.0 -> v1.0.0");
    world.run(&format!("verify {PLATFORM}")).ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_version_1_journal_is_undone() {
    let world = stored("v1");
    let whole = world.hosts("root");
    shell(
        &world,
        &format!(
            "rm -r root; tar -xf '{}'",
            fixture("v1/interrupted.tar").display()
        ),
    )
    .ok();
    assert_ne!(world.hosts("root"), whole);
    world.run("list").ok().says("undoing a change");
    assert_eq!(world.hosts("root"), whole);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_version_1_bundle_installs() {
    let world = stored("v1");
    std::fs::copy(fixture("v1/plugins.bundle"), world.path("b")).unwrap();
    world
        .run(&format!("sync --bundle b --root new {PLATFORM}"))
        .ok();
    assert_eq!(world.listed("--root new"), PLUGINS);
    assert_eq!(world.hosts("new/helm"), world.hosts("root/helm"));
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_version_2_lock_state_directory_and_bundle_open_whole() {
    let world = stored("v2");
    assert_eq!(world.listed(""), ["helm:box 1.0.0", "kubectl:tool v2.0.0"]);
    world
        .run(&format!("sync --locked --offline {PLATFORM}"))
        .ok()
        .says("2 plugins up to date");
    let lock = world.read("plugins.lock");
    crate::register_hosts();
    assert_eq!(
        plugset_sync::lock::Lock::parse("lock", lock.as_bytes())
            .unwrap()
            .to_yaml(),
        lock
    );
    world
        .run("rollback")
        .ok()
        .says("kubectl:tool v2.0.0 -> v1.0.0");
    world.run(&format!("verify {PLATFORM}")).ok();

    std::fs::copy(fixture("v2/plugins.bundle"), world.path("b")).unwrap();
    world
        .run(&format!("sync --bundle b --root new {PLATFORM}"))
        .ok();
    assert_eq!(
        world.output_of("new/helm/box-downloader/bin/box-getter"),
        "box-getter v1.0.0"
    );
    assert_eq!(
        world.output_of("new/krew/bin/kubectl-tool"),
        "kubectl-tool v1.0.0"
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_newer_version_of_any_format_is_refused_and_left_alone() {
    let cases = [
        ("plugins.yaml", "version: 1", "version: 9", "sync"),
        ("plugins.lock", "version: 1", "version: 9", "sync"),
        (
            "root/state/state.json",
            "\"version\":1",
            "\"version\":9",
            "sync",
        ),
        (
            "root/state/previous/change.json",
            "\"version\":1",
            "\"version\":9",
            "rollback",
        ),
        ("root/state/journal.json", "", "{\"version\":9}", "sync"),
        (
            "../home/.config/plugset/config.yaml",
            "",
            "version: 9",
            "sync",
        ),
        ("b", "\"version\":1", "\"version\":9", "sync --bundle b"),
    ];
    for (path, from, to, line) in cases {
        let world = stored("v1");
        std::fs::copy(fixture("v1/plugins.bundle"), world.path("b")).unwrap();
        let mut bytes = std::fs::read(world.path(path)).unwrap_or_default();
        let at = (0..=bytes.len())
            .find(|at| bytes[*at..].starts_with(from.as_bytes()))
            .unwrap();
        bytes.splice(at..at + from.len(), to.bytes());
        world.write(path, bytes);
        world
            .refuses(&format!("{line} --offline {PLATFORM}"))
            .says("this plugset reads up to")
            .says("upgrade plugset");
    }
}
