use plugset_testkit::Files;

use crate::world::{World, grafana_plugin, helm_plugin, platform, restish_script};

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_root_that_plugset_filled_has_no_error() {
    let mut world = World::with_all_hosts();
    world.run("sync").ok();
    world.set(
        "GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS",
        "acme-clock-panel",
    );
    world.run("doctor").exits(1).prints("not on PATH");
    world
        .run_args(&["exec", "--", world.binary().to_str().unwrap(), "doctor"])
        .ok()
        .says("No problem found");
}

#[test]
#[cfg_attr(windows, ignore = "needs links")]
fn each_fault_is_explained_with_its_fix_whoever_installed_the_plugin() {
    let mut world = World::new();
    let receipt = |name| world.krew_release(name, "v1.0.0");
    let krew = Files::new()
        .script("bin/kubectl-hidden", "")
        .link("bin/kubectl-gone", "../store/gone/x")
        .file("bin/kubectl-plain", "");
    let krew = ["hidden", "gone", "plain"]
        .iter()
        .fold(krew, |files, name| {
            files.file(&format!("receipts/{name}.yaml"), receipt(name))
        });
    let backend = grafana_plugin("b-panel", "1.0.0", &[]).file(
        "plugin.json",
        r#"{"id": "b-panel", "type": "panel", "backend": true, "executable": "gpx"}"#,
    );
    let restish = Files::new()
        .executable("restish-a", restish_script("a", "1"))
        .executable("restish-a.bak", restish_script("a", "0"))
        .file("restish-b", "");
    let all = [
        krew.under("krew"),
        Files::new().script("early/kubectl-hidden", ""),
        helm_plugin("a", "1.0.0", "homepage: x\n").under("helm/a"),
        helm_plugin("a", "1.0.0", "")
            .file("run.sh", "")
            .under("helm/a-copy"),
        grafana_plugin("b-panel", "0.9.0", &[]).under("grafana/.backup"),
        backend
            .file(&format!("gpx_{}", platform("_")), "")
            .under("grafana/b-panel"),
        restish.under("restish/plugins"),
    ];
    all.iter()
        .for_each(|files| files.write_to(&world.path("root")));
    let path = format!(
        "{0}/early:{0}/krew/bin:/usr/bin:/bin",
        world.path("root").display()
    );
    world
        .set("PATH", path)
        .set("GF_PLUGIN_DIR", "/elsewhere")
        .set("GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS", "b-panel");
    insta::assert_snapshot!(
        world
            .show("doctor --root root")
            .replace(&platform("_"), "[PLATFORM]")
    );
    assert_eq!(
        world
            .run("doctor --root root --helm 4 --format json")
            .exits(1)
            .json()["findings"]
            .as_array()
            .unwrap()
            .len(),
        10
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_restish_plugin_of_another_platform_is_left_unchecked_for_that_reason() {
    let world = World::new();
    world.publish_restish("csv", "v1.0.0");
    world.write_set(&["restish:github:acme/tools/csv"]);
    world.run("sync --platform freebsd/arm64").ok();
    world
        .run("doctor --platform freebsd/arm64")
        .prints("it was not started, because it is for another platform");
}
