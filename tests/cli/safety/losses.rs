//! No working plugin is removed or replaced unasked.

use plugset_testkit::{Files, snapshot_dir};

use crate::world::{World, helm_plugin};

fn with_a() -> World {
    let world = World::new();
    world.publish_krew("a", "v1.0.0");
    world.write_set(&["kubectl:a"]);
    world.run("sync").ok();
    world
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_set_with_no_list_costs_no_plugin_and_no_lock() {
    let world = with_a();
    for text in ["", " \n", "# plugins\n", "root: root\n", "---\n"] {
        world.write("plugins.yaml", text);
        for line in [
            "sync",
            "lock",
            "upgrade",
            "add kubectl:b",
            "bundle -o b",
            "import",
            "outdated",
        ] {
            world
                .refuses(&format!("{line} --root root"))
                .says("is empty or has no `plugins` list");
        }
    }
    std::fs::remove_file(world.path("plugins.lock")).unwrap();
    world.refuses("sync --root root").says("is empty");
    world.write("plugins.yaml", "plugins: []");
    world.run("sync --root root").ok().says("1 removed");
    world.write("plugins.yaml", "");
    world.run("add a --root root").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn another_platform_spares_the_hosts_own_directories() {
    let world = with_a();
    world.write("plugins.yaml", "plugins: [kubectl:a]");
    world.run("sync").ok();
    let before = snapshot_dir(&world.home(".krew"));
    for line in ["sync", "upgrade", "add kubectl:a"] {
        world
            .run(&format!("{line} --platform darwin/s390x"))
            .exits(1)
            .says("would take kubectl:a from this machine");
    }
    assert_eq!(snapshot_dir(&world.home(".krew")), before);
    world
        .run("sync --root root --platform darwin/s390x")
        .ok()
        .says("cannot run them");
    world
        .run("doctor --root root")
        .exits(1)
        .prints("it was installed for darwin/s390x");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn rollback_says_what_it_undoes_and_a_dry_run_changes_nothing() {
    let world = with_a();
    world.publish_krew("b", "v1.0.0");
    world.run("add b").ok();
    let before = snapshot_dir(&world.path(""));
    let said = world
        .run("rollback --dry-run --format json")
        .ok()
        .says("which `add` made")
        .says("- kubectl:b");
    assert_eq!(
        said.says("Would restore plugins.yaml").json()["undoes"],
        "add"
    );
    assert_eq!(snapshot_dir(&world.path("")), before);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn rollback_stops_at_a_lock_that_has_changed_and_never_overwrites_it() {
    let world = with_a();
    world.publish_krew("a", "v2.0.0");
    world.run("lock --upgrade").ok();
    let lock = world.read("plugins.lock");
    world.refuses("rollback").says("plugins.lock has changed");
    world.run("rollback --force").ok().says("left as it is");
    assert_eq!(
        (world.listed(""), world.read("plugins.lock")),
        (vec![], lock)
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn rollback_after_an_idle_upgrade_removes_nothing_and_still_undoes_a_real_one() {
    let world = with_a();
    world.run("upgrade").ok();
    world
        .refuses("rollback")
        .says("`upgrade` found nothing to do, and going back would remove kubectl:a");
    world.publish_krew("a", "v2.0.0");
    world.run("upgrade").ok();
    world.run("upgrade").ok();
    world.run("rollback").ok().says("v2.0.0 -> v1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn rollback_spares_a_plugin_that_was_edited_or_put_there_since() {
    let world = with_a();
    helm_plugin("p", "1.0.0", "").write_to(&world.path("p"));
    world.run("add helm:./p --link-mode copy").ok();
    world.write("root/helm/p/run.sh", "my fix");
    world.refuses("rollback").says("p/run.sh was modified");
    world.run("remove p").ok();
    Files::new()
        .file("root/helm/p/notes", "mine")
        .write_to(&world.path(""));
    Files::new()
        .executable("root/state/previous/0/run.sh", world.read("p/run.sh"))
        .write_to(&world.path(""));
    world.refuses("rollback").says("root/helm/p was put there");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_root_that_has_done_without_the_default_index_does_not_get_it_back() {
    let world = World::new();
    world.publish_krew("deploy", "v1.0.0");
    world.publish_krew("other", "v1.0.0");
    let corp = world.repo("corp");
    corp.commit(&Files::new().file(
        "plugins/deploy.yaml",
        world.krew_release("deploy", "v7.0.0"),
    ));
    world
        .run(&format!("krew index add corp {} --root root", corp.url()))
        .ok();
    world
        .refuses("krew install deploy --root root")
        .says("needs the index `default`");
    world.write_set(&[""; 0]);
    world.refuses("add deploy").says("only in the index `corp`");
    world.write("loose.yaml", world.krew_release("loose", "v1.0.0"));
    world
        .run("add other kubectl:./loose.yaml")
        .ok()
        .says("which this Krew root does not have");
    assert!(!world.path("root/krew/index/default").exists());
}
