//! The catalog's own verdicts.

use plugset_testkit::Reply;
use serde_json::{Value, json};

use super::plugin;
use crate::world::{World, grafana_plugin, platform};

/// A catalog with these versions of `a-panel`, oldest first.
fn world_with(versions: &[(&str, Value)]) -> World {
    let world = World::new();
    for (version, more) in versions {
        let package = [("any", grafana_plugin("a-panel", version, &[]))];
        world.publish_packages("a-panel", version, &package, more);
    }
    world
}

#[track_caller]
fn assert_picks(world: &World, grafana: &str, expected: &str) {
    let _ = std::fs::remove_file(world.path("plugins.lock"));
    world.write_set_with(&format!("grafana: {grafana}\n"), &["grafana:a-panel"]);
    world.run("sync").ok();
    assert_eq!(world.listed(""), [format!("grafana:a-panel {expected}")]);
}

#[test]
fn the_catalogs_yes_outranks_the_range() {
    let world = world_with(&[(
        "1.0.0",
        json!({"isCompatible": true, "grafanaDependency": "7.x.x"}),
    )]);
    assert_picks(&world, "12.0.0", "1.0.0");
}

#[test]
fn an_image_tag_stands_for_its_release() {
    let world = world_with(&[
        ("1.0.0", json!({})),
        ("2.0.0", json!({"grafanaDependency": ">=12.3.0"})),
    ]);
    assert_picks(&world, "12.3.0-ubuntu", "2.0.0");
    let requests = world.server.take_requests();
    assert!(
        requests
            .iter()
            .any(|each| each.header("grafana-version") == Some("12.3.0"))
    );
    assert_picks(&world, "12.3.0-85000", "1.0.0");
}

#[test]
fn angular_and_deprecated_releases_are_passed_over_or_else_warned_of() {
    let world = world_with(&[
        ("1.0.0", json!({})),
        ("2.0.0", json!({"angularDetected": true})),
        ("3.0.0", json!({"status": "deprecated"})),
    ]);
    assert_picks(&world, "10.4.0", "2.0.0");
    assert_picks(&world, "12.0.0", "1.0.0");
    for (version, warning) in [
        ("2.0.0", "has found Angular in 2.0.0"),
        ("3.0.0", "has deprecated 3.0.0"),
    ] {
        world.write_set_with("grafana: 12.0.0\n", &[format!("grafana:a-panel@{version}")]);
        world.run("lock").ok().says(warning);
    }
}

#[test]
fn a_plugin_that_is_deprecated_as_a_whole_is_warned_of() {
    let world = world_with(&[("1.0.0", json!({"status": "active"}))]);
    let status = json!({"items": [{"slug": "a-panel", "status": "deprecated"}]});
    world.server.reply(
        "/api/plugins?slugIn=a-panel&includeDeprecated=true",
        Reply::json(&status),
    );
    world.write_set(&["grafana:a-panel"]);
    world.run("lock").ok().says("the catalog has deprecated it");
}

#[test]
fn a_decoupled_plugin_installs_where_the_core_has_lost_it() {
    let world = World::new();
    let source = json!({"url": "https://github.com/grafana/grafana/tree/main/public/app/plugins/datasource/loki"});
    let package = [(&*platform("-"), plugin("loki", json!({})))];
    world.publish_packages("loki", "1.0.0", &package, &source);
    world.publish_grafana("a-panel", "1.0.0", &["loki", "graphite"]);
    for (grafana, count) in [("12.3.0", 1), ("13.2.0", 2)] {
        let _ = std::fs::remove_file(world.path("plugins.lock"));
        world.write_set_with(&format!("grafana: {grafana}\n"), &["grafana:a-panel"]);
        world.run("sync --strict").ok();
        assert_eq!(world.listed("").len(), count, "{grafana}");
    }
}

#[test]
fn a_dependency_that_the_catalog_lacks_can_be_skipped() {
    let world = World::new();
    world.publish_grafana("a-panel", "1.0.0", &["gone-panel"]);
    world.write_set(&["grafana:a-panel"]);
    world.refuses("sync").says("`skip-dependencies`");
    world.write_set_with("skip-dependencies: [gone-panel]\n", &["grafana:a-panel"]);
    for line in ["sync", "sync --locked --root other", "lint plugins.yaml"] {
        world.run(line).ok();
    }
    assert_eq!(world.listed(""), ["grafana:a-panel 1.0.0"]);
    assert!(!world.run("doctor").stdout.contains("gone-panel"));
    world.write_set(&["grafana:a-panel"]);
    world.refuses("sync --locked").says("gone-panel");
}
