//! The plugins that the server installs and updates by itself.

use serde_json::json;

use super::plugin;
use crate::world::{World, grafana_plugin};

const OF_12: [&str; 4] = [
    "grafana-exploretraces-app",
    "grafana-lokiexplore-app",
    "grafana-metricsdrilldown-app",
    "grafana-pyroscope-app",
];

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn import_leaves_to_the_server_what_its_version_preinstalls() {
    for (grafana, ini, is_pinned) in [
        ("12.0.0", "", false),
        ("11.6.0", "", true),
        ("12.0.0", "preinstall_disabled = true", true),
        (
            "12.0.0",
            "preinstall = grafana-exploretraces-app@1.0.0",
            true,
        ),
    ] {
        let mut world = World::new();
        for id in [OF_12[0], "a-panel"] {
            world.publish_grafana(id, "1.0.0", &[]);
            grafana_plugin(id, "1.0.0", &[]).write_to(&world.home("grafana").join(id));
        }
        world.install_grafana(grafana);
        world.configure(&format!("[plugins]\n{ini}\n"));
        let said = world.run("import").ok().stderr;
        let set = world.read("plugins.yaml");
        assert!(set.contains(&format!("grafana: {grafana}\n")), "{set}");
        assert_eq!(set.contains(OF_12[0]), is_pinned, "{grafana} {ini}");
        assert_eq!(said.contains("`plugset import --preinstalled`"), !is_pinned);
    }
}

#[test]
fn one_step_pins_them_for_a_bundle_and_env_pins_them_for_the_server() {
    let mut world = World::new();
    for id in OF_12 {
        world.publish_grafana(id, "1.0.0", &[]);
    }
    world
        .run("import --preinstalled")
        .exits(1)
        .says("`grafana: 12.3.0`");
    world.write_set_with("grafana: 12.3.0\n", &[""; 0]);
    world.run("import --preinstalled").ok();
    world.run("bundle -o b").ok();
    world.cut_off();
    world
        .run("sync --bundle b")
        .ok()
        .says("updates it by itself");
    assert_eq!(
        world.listed(""),
        OF_12.map(|id| format!("grafana:{id} 1.0.0"))
    );
    world.run("doctor").prints("`plugset env --server`");

    world.set("GF_PLUGINS_PREINSTALL", "theirs-panel");
    world.set("GF_PLUGINS_PREINSTALL_SYNC", format!("{}@0.9.0", OF_12[0]));
    world
        .run("doctor")
        .prints("preinstalls version 0.9.0 over it");
    let needed = world.run("env --server --format json").ok().json();
    let pinned = OF_12.map(|id| format!("{id}@1.0.0"));
    assert_eq!(needed["GF_PLUGINS_PREINSTALL_SYNC"], pinned[0]);
    assert_eq!(
        needed["GF_PLUGINS_PREINSTALL"],
        format!("theirs-panel,{}", pinned[1..].join(","))
    );
    for (name, value) in needed.as_object().unwrap() {
        world.set(name, value.as_str().unwrap());
    }
    assert_eq!(world.findings(""), [""; 0]);
}

#[test]
fn grafana_13_also_preinstalls_the_data_sources_that_left_its_core() {
    for (grafana, count) in [("11.2.0", 0), ("12.3.0", 4), ("13.0.1", 6), ("13.2.0", 18)] {
        let world = World::new();
        world.publish("elasticsearch", plugin("elasticsearch", json!({})));
        world.write_set_with(&format!("grafana: {grafana}\n"), &[""; 0]);
        let report = world.run("import --preinstalled --format json").ok().json();
        let length = |key: &str| report[key].as_array().unwrap().len();
        assert_eq!(length("added") + length("untraced"), count, "{grafana}");
        assert_eq!(length("added"), usize::from(count > 4));
    }
}
