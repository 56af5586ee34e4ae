//! Groups, and the platforms that a lock must serve.

use crate::world::World;

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn only_and_except_choose_what_is_installed_and_everything_is_locked() {
    let world = World::with_tools();
    world.publish_grafana("acme-base-app", "1.0.0", &[]);
    world.publish_grafana("acme-clock-panel", "1.0.0", &["acme-base-app"]);
    world.write_set(&[
        "kubectl:mine",
        "{ host: kubectl, name: tool, groups: [debug] }",
        "{ host: grafana, name: acme-clock-panel, groups: web }",
    ]);
    world
        .run("sync --except grafana,debug")
        .ok()
        .says("1 added, 3 left out");
    assert_eq!(world.read("plugins.lock").matches("- host:").count(), 4);
    assert!(!world.path("root/grafana").exists());
    world.run("verify").ok();
    assert_eq!(world.run("list").ok().stderr, "");

    world
        .run("sync --locked --only web")
        .ok()
        .says("2 added, 2 left out");
    assert_eq!(
        world.listed(""),
        [
            "grafana:acme-base-app 1.0.0",
            "grafana:acme-clock-panel 1.0.0",
            "kubectl:mine v1.0.0"
        ]
    );
    world
        .refuses("sync --only debgu")
        .says("did you mean `debug`?");

    world.publish_krew("mine", "v1.1.0");
    world.publish_krew("tool", "v2.1.0");
    world.run("upgrade --only debug").ok();
    let lock = world.read("plugins.lock");
    assert!(lock.contains("v2.1.0") && !lock.contains("v1.1.0"));
    world.run("add kubectl:tool@2.0.0").ok();
    assert!(world.read("plugins.yaml").contains("groups: [debug]"));

    world.write_set(&["kubectl:tool"]);
    world.run("sync --only kubectl").ok().says("1 removed");
    assert!(world.path("root/grafana/acme-clock-panel").exists());
    world.run("sync").ok().says("2 removed");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_lock_must_serve_each_of_the_sets_platforms() {
    let world = World::with_tools();
    let both = "platforms: [linux/amd64, windows/amd64]\n";
    world.write_set_with(both, &["kubectl:tool"]);
    world
        .refuses("lock")
        .says("kubectl:tool: there is no build for windows/amd64");
    world.write_set(&["kubectl:tool"]);
    world.run("lock").ok();
    world
        .run("lock --check --platform windows/amd64")
        .says("no build for windows/amd64");
    world.write_set_with(both, &["kubectl:tool"]);
    world.refuses("lock --check");
    world.run("sync --locked").ok();
    world.write_set_with(
        both,
        &["{ host: kubectl, name: tool, platforms: [linux, darwin] }"],
    );
    world.run("lock --check").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn an_upgrade_keeps_a_plugin_whose_new_version_lacks_a_platform() {
    let world = World::with_tools();
    world.write_set_with("platforms: [darwin/arm64]\n", &["kubectl:tool"]);
    world.run("lock").ok();
    world.publish_manifest(
        "tool",
        &world
            .krew_release("tool", "v3.0.0")
            .replace("linux, darwin", "linux"),
    );
    world
        .run("lock --upgrade")
        .ok()
        .says("stays at v2.0.0: there is no build for darwin/arm64");
}

#[test]
fn a_fault_in_a_new_key_is_named() {
    let world = World::new();
    for (text, fault) in [
        ("scope: porject", "did you mean `project`"),
        ("platforms: [linux]", "not of the form OS/ARCH"),
        ("min-age: 7", "a number with a unit"),
        ("min-age: 3M", "minutes or months"),
        (
            "plugins: [{ name: diff, groups: [helm] }]",
            "cannot be a group",
        ),
        (
            "plugins: [{ name: diff, completion: true }]",
            "takes no `completion`",
        ),
    ] {
        world.write("plugins.yaml", text);
        world.refuses("lock").says("plugins.yaml:1:").says(fault);
    }
}
