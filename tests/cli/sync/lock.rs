//! What the lock pins, and when it is stale.

use plugset_testkit::snapshot_dir;

use crate::world::{World, helm_plugin};

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_lock_gives_the_same_files_with_no_index_or_api_after_newer_versions_are_out() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    world.publish_all("2.0.0");
    world.delete_cache();
    std::fs::remove_dir_all(&world.index.dir).unwrap();
    world.server.take_requests();
    let lock = world.read("plugins.lock");

    world.run("sync --locked --root other").ok();
    assert_eq!(world.hosts("other"), world.hosts("root"));
    assert_eq!(world.read("plugins.lock"), lock);
    let asked = world.server.take_requests();
    assert!(
        asked
            .iter()
            .all(|request| !request.path().starts_with("/github")
                && !request.path().ends_with("/versions")),
        "{asked:?}"
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_second_sync_makes_no_request_and_changes_nothing() {
    let mut world = World::with_all_hosts();
    world.run("sync").ok();
    let before = snapshot_dir(&world.path(""));
    let written = |world: &World| {
        ["root/state/state.json", "plugins.lock", "root/krew"]
            .map(|path| world.path(path).metadata().unwrap().modified().unwrap())
    };
    let times = written(&world);
    world.server.take_requests();
    world.set("PATH", "/no-git-here");
    world.run("sync").ok().says("Nothing to do");
    assert!(world.server.take_requests().is_empty());
    assert_eq!(
        (snapshot_dir(&world.path("")), written(&world)),
        (before, times)
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_lock_has_the_same_bytes_from_any_platform_directory_and_order() {
    let world = World::with_all_hosts();
    world.run("lock").ok();
    let set = world.read("plugins.yaml");
    let reversed: Vec<_> = set
        .lines()
        .skip(2)
        .collect::<Vec<_>>()
        .into_iter()
        .rev()
        .collect();
    world.write(
        "elsewhere/x.yaml",
        format!("plugins:\n{}\n", reversed.join("\n")),
    );
    world
        .run("lock -f elsewhere/x.yaml --platform freebsd/arm64 --cache-dir other")
        .ok();
    assert_eq!(world.read("elsewhere/x.lock"), world.read("plugins.lock"));
    assert!(world.read("plugins.lock").starts_with("version: 1\n"));
    assert!(!world.path("root").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn locked_fails_when_the_lock_is_missing_or_stale() {
    let world = World::new();
    world.publish_krew("a", "v1.0.0");
    world.publish_krew("b", "v1.0.0");
    world.write_set(&["kubectl:a@1.0.0"]);
    world
        .refuses("sync --locked")
        .says("plugins.lock does not exist");
    world.run("lock").ok();
    world.run("lock --check").ok();
    let cases = [
        (
            vec!["kubectl:a@1.0.0", "kubectl:b"],
            "kubectl:b is not in it",
        ),
        (vec!["kubectl:a@^2"], "locked for another version"),
        (vec![], "kubectl:a is not in the set"),
    ];
    for (entries, reason) in cases {
        world.write_set(&entries);
        world.refuses("sync --locked").says("is stale").says(reason);
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn changing_one_entry_moves_no_other_pin() {
    let world = World::new();
    world.publish_krew("a", "v1.0.0");
    world.write_set(&["kubectl:a"]);
    world.run("sync").ok();
    world.publish_krew("a", "v1.1.0");
    world.publish_krew("b", "v1.0.0");
    world.write_set(&["kubectl:a@^1", "kubectl:b"]);
    world.run("sync").ok();
    assert_eq!(world.listed(""), ["kubectl:a v1.0.0", "kubectl:b v1.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_path_is_followed_even_under_locked() {
    let world = World::new();
    helm_plugin("dev", "1.0.0", "").write_to(&world.path("dev"));
    world.write_set(&["helm:./dev"]);
    world.run("sync").ok();
    assert_eq!(
        world.read("plugins.lock"),
        "version: 1\nplugins:\n  - host: helm\n    name: dev\n    source:\n      path: ./dev\n"
    );
    helm_plugin("dev", "2.0.0", "").write_to(&world.path("dev"));
    assert_eq!(world.output_of("root/helm/dev/run.sh"), "dev 1.0.0");
    world.run("sync --locked").ok().says("1.0.0 -> 2.0.0");
    assert_eq!(world.output_of("root/helm/dev/run.sh"), "dev 2.0.0");
}

#[test]
fn a_plugin_that_holds_its_own_set_and_root_does_not_swallow_them() {
    let world = World::new();
    helm_plugin("dev", "1.0.0", "").write_to(&world.path(""));
    world.write_set(&["helm:."]);
    world.run("sync").ok();
    world.run("sync").ok().says("Nothing to do");
    assert!(!world.path("root/helm/dev/root").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn platforms_limits_where_an_entry_is_installed_but_not_the_lock() {
    let world = World::new();
    world.publish_krew("a", "v1.0.0");
    world.publish_krew("b", "v1.0.0");
    world.write_set(&[
        "kubectl:a",
        "{host: kubectl, name: b, platforms: [windows, freebsd/arm64]}",
    ]);
    world.run("sync").ok();
    assert_eq!(world.listed(""), ["kubectl:a v1.0.0"]);
    assert!(world.read("plugins.lock").contains("name: b"));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn offline_uses_the_cache_and_says_what_it_lacks() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    world.server.take_requests();
    std::fs::remove_file(world.path("plugins.lock")).unwrap();
    world.write(
        "plugins.yaml",
        world
            .read("plugins.yaml")
            .replace("  - restish:github:acme/tools/csv\n", ""),
    );
    world
        .run("sync --offline --root other")
        .ok()
        .says("3 added");
    world
        .refuses("sync --offline --root third --cache-dir ../empty")
        .says("kubectl:ctx")
        .says("not in the cache");
    assert!(world.server.take_requests().is_empty());
}
