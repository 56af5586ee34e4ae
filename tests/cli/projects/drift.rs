//! Plugins that are not what the lock has, and those that belong to no set.

use serde_json::json;

use crate::world::World;

fn assert_told(world: &World, flags: &str, problem: &str) {
    for line in ["exec -- true", "run kubectl:tool", "list"] {
        world
            .run_in("one", &format!("{flags} {line}"))
            .says(problem)
            .says("`plugset sync");
    }
    world
        .run_in("one", &format!("{flags} doctor"))
        .prints(problem);
    world.run_in("one", &format!("{flags} sync")).ok();
    assert_eq!(
        world
            .run_in("one", &format!("{flags} exec -- true"))
            .ok()
            .stderr,
        ""
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn drift_is_told_whoever_caused_it() {
    let world = World::with_tools();
    world.write_in("one", "", &["kubectl:tool@1.0.0"]);
    world.write_in("two", "", &["kubectl:tool@2.0.0"]);
    world.run_in("one", "lock").ok();
    assert_told(
        &world,
        "",
        "kubectl:tool: it is in the lock, and plugset has not installed it",
    );
    world.run_in("two", "sync").ok();
    let drift = &world.run_in("one", "list --format json").json()["drift"][0];
    assert_eq!(
        [&drift["installed"], &drift["locked"]],
        ["v2.0.0", "v1.0.0"]
    );
    assert_told(&world, "", "v2.0.0 is installed, and the lock has v1.0.0");
    world
        .bash("sed -i s/v1.0.0/v1.1.0/ ~/.krew/receipts/tool.yaml")
        .ok();
    assert_told(&world, "", "changed or removed since plugset installed it");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_named_root_is_compared_only_with_a_set_that_was_synced_into_it() {
    let world = World::with_tools();
    world.write_in("one", "", &["kubectl:tool@1.0.0", "kubectl:mine"]);
    world.run_in("one", "sync --root r").ok();
    world.write_in("one", "", &["kubectl:tool@2.0.0"]);
    world.run_in("one", "lock").ok();
    assert_eq!(
        world.run_in("one", "exec --root other -- true").ok().stderr,
        ""
    );
    world
        .run_in("one", "list --root r")
        .says("kubectl:mine: it is installed, and is no longer in the lock");
    assert_told(&world, "--root r", "the lock has v2.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn list_names_each_owner_and_orphans_can_be_removed() {
    let world = World::with_tools();
    world.publish_krew("other", "v1.0.0");
    world.write_in("one", "", &["kubectl:tool", "kubectl:other"]);
    world.run_in("one", "sync").ok();
    let set = world.path("one/plugins.yaml").display().to_string();
    assert_eq!(
        world.run("list --format json").json()["plugins"][0]["sets"],
        json!([set])
    );
    world
        .run("remove tool")
        .exits(1)
        .says(&format!("`plugset remove kubectl:tool -f {set}`"));
    std::fs::remove_dir_all(world.path("one")).unwrap();
    world
        .run("list")
        .ok()
        .prints(&format!("{set} (gone)"))
        .says("`plugset remove --orphans`");
    world.run("remove tool").ok();
    world.run("add kubectl:mine").ok();
    world.run("krew install tool").ok();
    world.run("remove --orphans").ok().says("1 removed");
    assert_eq!(
        world.listed(""),
        ["kubectl:mine v1.0.0", "kubectl:tool v2.0.0"]
    );
}
