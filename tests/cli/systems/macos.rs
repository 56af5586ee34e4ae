//! Apple silicon, and what the Finder leaves behind.

use plugset_testkit::Files;
use plugset_testkit::headers::mach_o;
use serde_json::json;

use super::{APPLE_SILICON, INTEL_MAC, lua_plugin, write_krew_manifest};
use crate::world::{World, grafana_plugin};

fn sync_on_apple_silicon(labels: &str, processor: u32) -> String {
    let world = World::new();
    let archive = Files::new().executable("tool", mach_o(processor));
    write_krew_manifest(&world, "tool", "tool", labels, &archive);
    world.write_set_with("platforms: [darwin/arm64]\n", &["kubectl:./tool.yaml"]);
    let said = world.run("sync --strict --platform darwin/arm64").ok();
    assert!(world.path("root/krew/bin/kubectl-tool").is_file());
    said.stderr
}

#[test]
#[cfg_attr(windows, ignore = "needs links")]
fn a_plugin_with_only_an_intel_build_installs_with_a_notice() {
    for labels in ["os: darwin, arch: amd64", "os: darwin"] {
        assert!(sync_on_apple_silicon(labels, INTEL_MAC).contains("needs Rosetta"));
    }
    assert!(!sync_on_apple_silicon("os: darwin", APPLE_SILICON).contains("Rosetta"));
}

#[test]
fn no_other_platform_falls_back_and_neither_does_grafana() {
    let world = World::new();
    let archive = Files::new().script("tool", "");
    write_krew_manifest(&world, "tool", "tool", "arch: amd64", &archive);
    world.write_set(&["kubectl:./tool.yaml"]);
    world
        .refuses("sync --platform linux/arm64")
        .says("linux/amd64");

    let package = ("darwin-amd64", grafana_plugin("a-panel", "1.0.0", &[]));
    world.publish_packages("a-panel", "1.0.0", &[package], &json!({}));
    world.write_set(&["grafana:a-panel"]);
    world
        .refuses("sync --platform darwin/arm64")
        .says("darwin/amd64");
}

#[test]
fn what_a_file_manager_leaves_is_no_fault() {
    let mut world = World::new();
    lua_plugin("a", "1.0.0", "").write_to(&world.path("a"));
    world.write_set(&["kubectl:./a", "helm:./a", "restish:./a"]);
    world.run("sync").ok();
    let dirs = "krew krew/bin krew/receipts krew/store krew/store/a krew/index helm helm/a restish/plugins";
    for dir in dirs.split(' ') {
        for name in [
            ".DS_Store",
            "._kubectl-a",
            "._a.yaml",
            "Thumbs.db",
            "desktop.ini",
        ] {
            world.write(&format!("root/{dir}/{name}"), "\0\0\0\x01Bud1");
        }
    }
    let bin = world.path("root/krew/bin");
    let findings = world.set("PATH", bin).run("doctor --format json").ok();
    assert_eq!(findings.json()["findings"], json!([]));
    world.run("sync").ok().says("3 plugins up to date");
}
