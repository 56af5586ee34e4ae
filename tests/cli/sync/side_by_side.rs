//! Plugins are staged at the same time, and not in the order of the set.

use std::sync::{Condvar, Mutex};
use std::time::Duration;

use plugset_testkit::{Files, Reply, sha256};

use crate::world::{World, krew_manifest};

fn archive(name: &str, padding: usize) -> Vec<u8> {
    Files::new()
        .script(name, "true")
        .file("LICENSE", "x".repeat(padding))
        .tar()
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn downloads_wait_neither_for_each_other_nor_for_a_core() {
    const NEW: [&str; 6] = ["a", "c", "d", "f", "g", "h"];
    let world = World::new();
    let mut entries = vec!["kubectl:b".to_owned(), "kubectl:e".to_owned()];
    world.publish_krew("b", "v1.0.0");
    world.publish_krew("e", "v1.0.0");
    world.write_set(&entries);
    world.run("sync --root first").ok();

    let (asked, has_changed) = (Mutex::new(0), Condvar::new());
    world.server.route("/together/*", move |request| {
        let mut count = asked.lock().unwrap();
        *count += 1;
        has_changed.notify_all();
        let all_have_asked =
            has_changed
                .wait_timeout_while(count, Duration::from_secs(20), |count| *count < NEW.len());
        if all_have_asked.unwrap().1.timed_out() {
            return Reply::status(404);
        }
        Reply::ok(archive(request.path().trim_start_matches("/together/"), 0))
    });
    for name in NEW {
        let url = world.server.url(&format!("/together/{name}"));
        let manifest = krew_manifest(name, "v1.0.0", &url, &sha256(archive(name, 0)));
        world.publish_manifest(name, &manifest);
        entries.push(format!("kubectl:{name}"));
    }
    world.write_set(&entries);
    world.run("sync").ok().says("8 added");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn failures_are_told_in_the_same_order_whatever_is_in_the_cache() {
    let world = World::new();
    for (name, padding) in [("a", 10_000), ("b", 30_000), ("c", 20_000)] {
        let lacks_its_program = archive("other", padding);
        let url = world.server.put(&format!("/{name}"), &lacks_its_program);
        let manifest = krew_manifest(name, "v1.0.0", &url, &sha256(lacks_its_program));
        world.publish_manifest(name, &manifest);
    }
    world.write_set(&["kubectl:a", "kubectl:b", "kubectl:c"]);
    for cache in ["empty", "filled"] {
        let report = world.run("sync --format json").exits(1).json();
        let errors = report["errors"].as_array().unwrap();
        let plugins: Vec<_> = errors.iter().map(|error| &error["plugin"]).collect();
        assert_eq!(plugins, ["kubectl:a", "kubectl:b", "kubectl:c"], "{cache}");
    }
    let requests = world.server.take_requests();
    assert_eq!(requests.len(), 3);
}
