//! What `lock` and `upgrade` say of what they moved.

use plugset_testkit::{Files, sha256};
use serde_json::json;

use crate::world::{World, krew_manifest};

fn release(world: &World, owner: &str, version: &str) {
    let archive = Files::new()
        .script("ctx", &format!("echo {version}"))
        .tar_gz();
    let url = world.server.put(
        &format!("/{owner}/ctx/releases/download/{version}/ctx.tar.gz"),
        &archive,
    );
    world.publish_manifest(
        "ctx",
        &krew_manifest("ctx", version, &url, &sha256(archive)),
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn an_upgrade_names_versions_a_link_and_a_change_of_source_or_hook() {
    let world = World::new();
    release(&world, "acme", "v1.0.0");
    let diff = world.publish_helm("diff", "1.0.0", "");
    world.write_set(&["kubectl:ctx", &format!("helm:{diff}")]);
    world.run("sync").ok();
    release(&world, "acme", "v1.1.0");
    world.publish_helm("diff", "1.1.0", "hooks:\n  install: echo one\n");

    let link = world.server.url("/acme/ctx/compare/v1.0.0...v1.1.0");
    let locked = world
        .run("lock --upgrade ctx --format json")
        .ok()
        .says(&format!(" ~ kubectl:ctx v1.0.0 -> v1.1.0\n     {link}\n"));
    assert_eq!(
        locked.json()["moved"],
        json!([{"host": "kubectl", "name": "ctx", "from": "v1.0.0", "to": "v1.1.0", "compare": link, "review": []}])
    );
    world
        .run("upgrade")
        .ok()
        .says("helm:diff 1.0.0 -> 1.1.0\n     it brings a hook\n");

    release(&world, "stranger", "v1.2.0");
    world.publish_helm("diff", "1.2.0", "hooks:\n  install: echo two\n");
    let body = world.run("lock --upgrade --format markdown").ok().stdout;
    assert_eq!(
        body.replace(&world.server.url(""), ""),
        "| Plugin | From | To | Changes |\n|---|---|---|---|\n\
         | `helm:diff` | `1.1.0` | `1.2.0` |  |\n\
         | `kubectl:ctx` | `v1.1.0` | `v1.2.0` |  |\n\n### To review\n\n\
         - `helm:diff`, hook: `its hooks, or a script that they name, changed`\n\
         - `kubectl:ctx`, source: `its downloads came from /acme/ctx, and now come from /stranger/ctx`\n"
    );

    world.publish_helm("diff", "1.3.0", "hooks:\n  install: echo two\n");
    assert!(
        !world
            .run("upgrade --format markdown")
            .ok()
            .prints("`1.3.0`")
            .stdout
            .contains("hook")
    );
    world
        .run("upgrade --format markdown")
        .ok()
        .prints("No plugin has moved.");
    world.run("sync --format markdown").exits(2);
    world.run("lock ctx").exits(2);
    world
        .refuses("lock --upgrade cxt")
        .says("did you mean `ctx`?");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn outdated_spells_the_versions_of_one_plugin_alike() {
    let world = World::new();
    world.write_set(&[format!(
        "helm:{}@^1",
        world.publish_helm("diff", "1.0.0", "")
    )]);
    world.run("lock").ok();
    world.publish_helm("diff", "2.0.0", "");
    let row = &world.run("outdated --format json").ok().json()["plugins"][0];
    assert_eq!(
        [&row["version"], &row["wanted"], &row["latest"]],
        ["1.0.0", "1.0.0", "2.0.0"]
    );
}
