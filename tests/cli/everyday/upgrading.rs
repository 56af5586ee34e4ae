//! `outdated`, `upgrade`, `rollback` and `cache`.

use crate::world::World;

fn behind() -> World {
    let world = World::new();
    let entries = world.publish_all("1.0.0");
    world.write_set(
        &entries
            .iter()
            .zip(["", "@^1.0 # stay on 1", "@1.0.0", "@~1.0"])
            .map(|(entry, pin)| format!("{entry}{pin}"))
            .collect::<Vec<_>>(),
    );
    world.run("sync").ok();
    world.publish_all("1.1.0");
    world.publish_all("2.0.0");
    world
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn upgrades_stay_within_ranges_until_latest_moves_them() {
    let world = behind();
    let lines = [
        "outdated",
        "upgrade ctx",
        "upgrade nope",
        "upgrade -q",
        "outdated --format json",
        "upgrade --latest helm:diff csv",
        "rollback",
        "upgrade --latest -q",
        "outdated",
    ];
    insta::assert_snapshot!(
        world.session(&lines)
            + &world
                .read("plugins.yaml")
                .replace(world.base().to_str().unwrap(), "")
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn rollback_needs_no_network_or_cache_and_twice_comes_back() {
    let world = behind();
    let state = || {
        (
            world.hosts("root"),
            world.read("plugins.lock"),
            world.read("plugins.yaml"),
        )
    };
    let before = state();
    world.run("upgrade --latest").ok();
    let after = state();
    world.cut_off();
    world.run("rollback").ok();
    assert_eq!(state(), before);
    world.run("verify").ok();
    world.run("sync --locked").ok().says("Nothing to do");
    world.run("rollback").ok();
    assert_eq!(state(), after);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn rollback_undoes_an_add_and_a_remove_and_skips_a_repair() {
    let world = World::new();
    world.write_set(&[""; 0]);
    world
        .run("rollback")
        .exits(1)
        .says("no change to roll back");
    world.publish_krew("a", "v1.0.0");
    let empty = world.read("plugins.yaml");
    world.run("add a").ok();
    std::fs::remove_file(world.path("root/krew/bin/kubectl-a")).unwrap();
    world.run("sync").ok().says("repaired");
    world.run("rollback").ok();
    assert_eq!(
        (world.listed("--all"), world.read("plugins.yaml")),
        (vec![], empty)
    );
    world.run("add a").ok();
    world.run("remove a").ok();
    world.run("rollback").ok();
    assert_eq!(world.output_of("root/krew/bin/kubectl-a"), "a v1.0.0");
    world.run("sync --locked").ok().says("Nothing to do");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn rollback_returns_to_the_lock_that_was_synced_when_a_new_one_came_from_elsewhere() {
    let world = behind();
    let lock = world.read("plugins.lock");
    world.run("lock --upgrade").ok();
    world.run("sync --locked").ok();
    world.run("rollback").ok();
    assert_eq!(world.read("plugins.lock"), lock);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn prune_keeps_the_present_and_the_previous_state_and_clean_only_what_is_not_ours() {
    let world = World::new();
    for version in ["v1.0.0", "v2.0.0", "v3.0.0"] {
        world.publish_krew("a", version);
        world.write_set(&["kubectl:a"]);
        world.run("upgrade --cache-dir ../cache").ok();
    }
    world.write("../cache/notes.txt", "the user's");
    assert_eq!(
        world
            .run("cache prune --cache-dir ../cache --format json")
            .ok()
            .json()["entries"],
        2
    );
    for (version, code) in [("1.0.0", 1), ("2.0.0", 0), ("3.0.0", 0)] {
        world.write("probe.yaml", format!("plugins: [kubectl:a@{version}]"));
        world
            .run("sync -f probe.yaml --root probe --offline --cache-dir ../cache")
            .exits(code);
    }
    world.run("cache clean --cache-dir ../cache").ok();
    let left: Vec<_> = plugset_testkit::snapshot_dir(&world.path("../cache"))
        .into_iter()
        .filter(|(_, what)| what != "directory")
        .map(|(path, _)| path)
        .collect();
    assert_eq!(left, ["CACHEDIR.TAG", "notes.txt"]);
    insta::assert_snapshot!(world.session(&[
        "cache dir",
        "cache clean",
        "cache prune --format json"
    ]));
}
