//! One machine's mirror never enters the lock, and each machine downloads from its own.

use plugset_grafana::manifest::PUBLIC_CATALOG_URL;
use plugset_testkit::{Reply, Server, sha256};
use serde_json::json;

use crate::world::{World, helm_plugin};

/// A machine with its own mirror of the catalog. Any other host is behind a proxy that answers nothing.
fn machine(fence: &Server) -> World {
    let mut world = World::new();
    world
        .set("ALL_PROXY", fence.url(""))
        .set("NO_PROXY", "127.0.0.1");
    world.publish_grafana("acme-clock-panel", "1.0.0", &[]);
    world.publish_grafana("acme-app", "1.0.0", &["acme-clock-panel"]);
    world.write_set(&["grafana:acme-app"]);
    world
}

#[test]
fn two_mirrors_of_the_catalog_give_one_lock_and_each_serves_its_own_machine() {
    let fence = Server::start();
    let (one, two) = (machine(&fence), machine(&fence));
    one.run("lock").ok();
    two.run("lock").ok();
    assert_eq!(one.read("plugins.lock"), two.read("plugins.lock"));
    one.cut_off();
    two.delete_cache();
    two.run("sync --locked").ok();
    two.run("info grafana:acme-app")
        .ok()
        .prints(&two.server.address());
    two.cut_off();
    two.run("sync --locked --root other")
        .exits(1)
        .says(&two.server.address());
    assert!(fence.take_requests().is_empty());
}

#[test]
fn a_lock_that_names_a_mirror_still_installs_and_is_not_stale() {
    let fence = Server::start();
    let (writer, mut reader) = (machine(&fence), machine(&fence));
    writer.run("lock").ok();
    let lock = writer
        .read("plugins.lock")
        .replace(PUBLIC_CATALOG_URL, &writer.server.url("/api/plugins"));
    reader.write("plugins.lock", &lock);
    writer.server.take_requests();
    reader.run("sync --locked").ok();
    assert!(writer.server.take_requests().is_empty());

    reader.cut_off();
    reader.run("sync --locked --root own-mirror-is-down").ok();
    reader.delete_cache();
    reader
        .unset("GF_PLUGIN_REPO")
        .run("sync --root no-mirror")
        .ok();
    assert_eq!(reader.read("plugins.lock"), lock);
    assert!(fence.take_requests().is_empty());
}

#[test]
fn a_mirror_of_the_github_api_that_names_itself_stays_out_of_the_lock() {
    let (mut world, source) = (World::new(), Server::start());
    source.stop();
    world.publish_release(
        "acme/p",
        "v1.0.0",
        &[("p.tgz".to_owned(), helm_plugin("p", "1.0.0", "").tar_gz())],
    );
    let mirrors = json!({"mirrors": {source.url("/"): world.server.url("/")}});
    world.write("../home/.config/plugset/config.yaml", mirrors.to_string());
    world.write_set(&["{github: acme/p}"]);
    world
        .set("GITHUB_API_URL", source.url("/github"))
        .run("sync")
        .ok();
    let lock = world.read("plugins.lock");
    assert!(
        lock.contains(&source.url("/download/")) && !lock.contains(&world.server.address()),
        "{lock}"
    );
}

#[test]
fn github_api_url_stays_out_of_the_lock_where_it_stands_in_for_the_public_api() {
    let world = World::new();
    let archive = helm_plugin("p", "1.0.0", "").tar_gz();
    let asset = json!({
        "name": "p.tgz",
        "browser_download_url": "https://github.com/acme/p/p.tgz",
        "url": world.server.put("/github/assets/1", &archive),
        "digest": format!("sha256:{}", sha256(&archive)),
    });
    world.server.reply(
        "/github/repos/acme/p/releases",
        Reply::json(&json!([{"tag_name": "v1.0.0", "assets": [asset]}])),
    );
    let absent = world.server.url("/absent/");
    let mirrors =
        json!({"mirrors": {"https://github.com/": absent, "https://api.github.com/": absent}});
    world.write("../home/.config/plugset/config.yaml", mirrors.to_string());
    world.write_set(&["{github: acme/p}"]);
    world.run("sync").ok();
    assert!(!world.read("plugins.lock").contains(&world.server.address()));
}
