//! `grafana cli` as Grafana's image, its packages and Ansible call it.

use plugset_testkit::Outcome;
use plugset_testkit::os::symlink;
use serde_json::json;

use super::settings::run_unprivileged;
use crate::world::{World, grafana_plugin};

fn world() -> World {
    let world = World::new();
    for (version, range) in [("1.0.0", ">=9.0.0"), ("2.0.0", ">=12.3.0")] {
        let package = [("any", grafana_plugin("a-panel", version, &[]))];
        world.publish_packages(
            "a-panel",
            version,
            &package,
            &json!({"grafanaDependency": range}),
        );
    }
    world
}

fn zip_url(world: &World, version: &str) -> String {
    let zip = grafana_plugin("z-panel", version, &[]).under("z").zip();
    world.server.put(&format!("/z-{version}.zip"), zip)
}

/// Runs a link to plugset that is called `grafana-cli`, and is on `PATH`.
fn link(world: &mut World) -> impl Fn(&str) -> Outcome {
    std::fs::create_dir(world.path("bin")).unwrap();
    symlink(world.binary(), world.path("bin/grafana-cli"));
    let bin = world.path("bin");
    world.set("PATH", bin);
    |line| Outcome::of(world.program("grafana-cli").args(line.split(' ')))
}

#[test]
#[cfg_attr(windows, ignore = "needs links")]
fn the_lines_of_ansibles_module() {
    let mut world = world();
    let (repo, urls) = (
        world.server.url("/api/plugins"),
        ["1.0.0", "1.1.0"].map(|each| zip_url(&world, each)),
    );
    world.set("GF_PLUGIN_REPO", "unset://catalog");
    let cli = link(&mut world);
    let flags = format!("--pluginsDir g --repo {repo} --insecure plugins");
    cli(&format!("{flags} install a-panel 1.0.0")).ok();
    cli(&format!("{flags} ls"))
        .ok()
        .prints("\na-panel @ 1.0.0\n");
    let versions = cli(&format!("{flags} list-versions a-panel")).ok().stdout;
    assert_eq!(versions.lines().next(), Some("2.0.0"));
    cli(&format!("{flags} update a-panel")).ok();
    cli(&format!("--pluginUrl {} {flags} install z-panel", urls[0])).ok();
    cli(&format!("--pluginUrl {} {flags} update z-panel", urls[1])).ok();
    cli(&format!("{flags} ls"))
        .ok()
        .prints("a-panel @ 2.0.0\nz-panel @ 1.1.0\n");
    for _ in 0..2 {
        cli(&format!("{flags} uninstall a-panel")).ok();
    }
    assert!(!cli(&format!("{flags} ls")).ok().stdout.contains("a-panel"));
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn the_lines_of_the_images_entry_script_need_no_writable_home() {
    let mut world = world();
    let (home, url) = (world.path("share"), zip_url(&world, "1.0.0"));
    std::fs::create_dir(&home).unwrap();
    plugset_store::os::set_mode(&home, 0o555).unwrap();
    world.set("HOME", home);
    for line in [
        "--pluginsDir g plugins install a-panel 1.0.0",
        "--pluginsDir g plugins install a-panel latest",
        &format!("--pluginUrl {url} --pluginsDir g plugins install any-folder"),
    ] {
        run_unprivileged(&world, &format!("grafana cli {line}")).ok();
    }
    let listed = run_unprivileged(&world, "grafana cli --pluginsDir g plugins ls").ok();
    assert_eq!(
        listed.stdout,
        "installed plugins:\na-panel @ 2.0.0\nz-panel @ 1.0.0\n"
    );
    // The copy that is kept of 1.0.0 must not hide 2.0.0 from Grafana.
    let dir = world.path("g");
    world.set("GF_PATHS_PLUGINS", dir).set(
        "GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS",
        "a-panel,z-panel",
    );
    assert_eq!(world.findings(""), [""; 0]);
}

#[test]
fn flags_are_read_as_go_reads_them_and_the_last_one_counts() {
    let world = world();
    let flags = "-pluginsDir=first -insecure=false -debug -pluginsDir g";
    world
        .run(&format!("grafana cli {flags} plugins install a-panel"))
        .ok();
    assert!(world.path("g/a-panel").exists() && !world.path("first").exists());
}

#[test]
fn config_gives_the_directory_and_the_catalog_under_the_overrides() {
    let mut world = world();
    let api = world.server.url("/api");
    world.write(
        "g.ini",
        format!("[paths]\nplugins = of-file\n[grafana_com]\napi_url = {api}\n"),
    );
    world.unset("GF_PATHS_PLUGINS").unset("GF_PLUGIN_REPO");
    for (overrides, dir) in [
        ("cfg:default.paths.plugins=weak", "of-file"),
        ("cfg:paths.plugins=strong", "strong"),
    ] {
        let flags = format!("--config g.ini --homepath . --configOverrides {overrides}");
        world
            .run(&format!("grafana cli {flags} plugins install a-panel"))
            .ok();
        assert!(world.path(dir).join("a-panel").exists(), "{dir}");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn it_picks_for_the_installed_grafana() {
    let mut world = world();
    world.install_grafana("11.2.0");
    world
        .run("grafana cli plugins install a-panel")
        .ok()
        .prints("v1.0.0");
    world
        .run("grafana cli plugins update-all")
        .ok()
        .prints("up to date");
    let refusal = world
        .run("grafana cli plugins install a-panel 2.0.0")
        .exits(1);
    assert!(
        !refusal
            .says("supports Grafana 11.2.0")
            .stderr
            .contains("the set")
    );
    world.install_grafana("8.0.0");
    world
        .run("grafana cli plugins update-all")
        .ok()
        .says("left as it is");
}
