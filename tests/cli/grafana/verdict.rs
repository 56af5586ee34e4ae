//! Each reason for which Grafana refuses a plugin is given by `lint`, `sync` and `doctor` alike.

use plugset_testkit::Files;
use serde_json::json;

use super::{app_with_child, plugin};
use crate::world::{World, platform};

/// Asserts that all three object with `cause` for the Grafana `refuses`, and none for `loads`.
#[track_caller]
fn assert_verdicts(files: &Files, cause: &str, refuses: &str, loads: Option<&str>) {
    let lint = |grafana| format!("lint p --grafana {grafana} --platform {}", platform("/"));
    let world = World::with_plugin(&format!("grafana: {refuses}\n"), files);
    world.run(&lint(refuses)).exits(1).prints(cause);
    world.refuses("sync --strict").says(cause);
    world.run("sync").ok().says(cause);
    world.run("doctor").exits(1).prints(cause);
    if let Some(grafana) = loads {
        world.write_set_with(&format!("grafana: {grafana}\n"), &["grafana:./p"]);
        for line in [&lint(grafana), "sync --strict", "doctor"] {
            world.run(line).ok();
        }
        // Moving the set to the other Grafana changes no file, and still brings the warning.
        world.run("sync --root kept").ok();
        world.write_set_with(&format!("grafana: {refuses}\n"), &["grafana:./p"]);
        world
            .run("sync --root kept")
            .ok()
            .says("Nothing to do")
            .says(cause);
    }
}

#[test]
fn every_sign_of_angular_counts_from_grafana_12_in_a_nested_plugin_too() {
    for sign in [
        "PanelCtrl",
        "angular.isNumber(",
        "editor.html",
        "ctrl.annotation",
        "getLegacyAngularInjector",
        "'QueryCtrl'",
    ] {
        let files = app_with_child().file("inner/module.js", sign);
        assert_verdicts(&files, "Angular", "12.0.0-ubuntu", Some("10.4.0"));
    }
}

#[test]
fn a_renderer_loads_only_before_grafana_13() {
    let backend = format!(
        "plugin_start_{}{}",
        platform("_"),
        std::env::consts::EXE_SUFFIX
    );
    let program = if cfg!(windows) { "MZ" } else { "#!/bin/sh\n" };
    let files = plugin("acme-image-renderer", json!({})).executable(&backend, program);
    assert_verdicts(&files, "load no renderer", "13.0.1", Some("12.4.0"));
}

#[test]
fn a_core_plugin_hides_one_with_its_id_until_it_leaves_the_core() {
    assert_verdicts(
        &plugin("loki", json!({})),
        "in its core",
        "13.1.0",
        Some("13.2.0"),
    );
    let mut world = World::with_plugin("grafana: 12.0.0\n", &plugin("loki", json!({})));
    world.set("GF_PLUGIN_LOKI_AS_EXTERNAL", "true");
    world.run("sync --strict").ok();
}

#[test]
fn a_panel_with_no_bundle_cannot_be_shown() {
    let files = Files::new().file("plugin.json", r#"{"id": "a-panel", "type": "panel"}"#);
    assert_verdicts(&files, "cannot show it", "12.0.0", None);
}

#[test]
fn each_unsigned_id_is_named_until_it_is_allowed() {
    let mut world = World::with_plugin("", &app_with_child());
    let variable = "GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS";
    world.set(variable, "other acme-shop-app");
    let advice = format!("{variable}=other,acme-shop-app,acme-shop-datasource");
    world.run("sync --strict").ok().says(&advice);
    assert_eq!(
        world.findings(""),
        ["warning: `acme-shop-datasource` is unsigned, and Grafana loads it only when told to"]
    );
    world
        .run("env --server --shell dotenv")
        .ok()
        .prints(&advice);
    world.set(variable, r#"["acme-shop-app", "acme-shop-datasource"]"#);
    assert_eq!(world.findings(""), [""; 0]);
}

#[test]
fn what_known_settings_lack_is_part_of_the_verdict_and_env_supplies_it() {
    let files = plugin("a-panel", json!({"state": "alpha"})).file("module.js", "PanelCtrl");
    let mut world = World::with_plugin("grafana: 11.6.0\n", &files);
    world.configure("[plugins]\n;enable_alpha = true\n");
    let causes = ["is unsigned", "is an alpha panel", "uses Angular"];
    causes
        .iter()
        .fold(world.refuses("sync --strict"), |outcome, cause| {
            outcome.says(cause)
        });
    world.run("sync").ok();
    causes
        .iter()
        .fold(world.run("doctor").exits(1), |outcome, cause| {
            outcome.prints(cause)
        });

    let needed = world.run("env --server --format json").ok().json();
    for (name, value) in needed.as_object().unwrap() {
        world.set(name, value.as_str().unwrap());
    }
    assert_eq!(world.findings(""), [""; 0]);
    assert_eq!(world.run("env --server --format json").json(), needed);
    world.configure("[plugins]\ndisable_plugins = a-panel\n");
    world.refuses("sync --strict").says("`disable_plugins`");
}

#[test]
fn development_mode_loads_any_unsigned_plugin() {
    let mut world = World::with_plugin("", &app_with_child());
    world.configure("app_mode = development\n");
    world.run("sync --strict").ok();
    assert_eq!(world.findings(""), [""; 0]);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn doctor_warns_of_a_range_and_a_dependency_that_the_loader_does_not_check() {
    let mut world = World::new();
    let needs = json!({"grafanaDependency": ">=12.3.0", "plugins": [{"id": "b-panel"}, {"id": "prometheus"}]});
    plugin("a-panel", json!({"dependencies": needs})).write_to(&world.home("grafana/a"));
    world.set("GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS", "a-panel");
    world.install_grafana("12.2.1");
    assert_eq!(
        world.findings(""),
        [
            "warning: it asks for Grafana >=12.3.0, and this is 12.2.1",
            "warning: it depends on `b-panel`, which is not installed"
        ]
    );
}
