//! `grafana.ini`, the variables over it, and the installed version.

use plugset_testkit::{Files, Outcome};
use serde_json::json;

use super::plugin;
use crate::world::World;

fn plugins_dir(world: &World) -> String {
    let variables = world.run("env --format json").ok().json();
    let dir = variables["GF_PATHS_PLUGINS"].as_str().unwrap();
    let below = dir.replace(world.path("").to_str().unwrap(), "");
    plugset_manifest::paths::with_slashes(below.trim_start_matches("C:"))
}

#[test]
fn the_plugins_directory_is_read_with_every_form_of_reference() {
    let mut world = World::new();
    let (home, named) = (world.path("home"), world.write("named", "from-file\n"));
    world
        .unset("GF_PATHS_PLUGINS")
        .set("GF_PATHS_HOME", home)
        .set("SITE", "eu");
    for (lines, expected) in [
        ("", "home/data/plugins"),
        ("plugins = /srv/p ; why", "/srv/p"),
        (
            "data = var\nplugins = %(data)s/${SITE}/$__env{SITE}",
            "home/var/eu/eu",
        ),
        (
            &format!("plugins = $__file{{{}}}", named.display()),
            "home/from-file",
        ),
    ] {
        world.configure(&format!("\u{feff}[paths]\r\n{lines}\r\n"));
        assert_eq!(plugins_dir(&world), expected);
    }
    world.configure("[paths]\ndata = var\nplugins = %(data)s/p\n");
    world.set("GF_PATHS_DATA", "/data");
    assert_eq!(plugins_dir(&world), "/data/p");
}

#[test]
#[cfg_attr(windows, ignore = "needs the paths of Unix")]
fn homebrews_grafana_is_found_and_counts_only_for_its_own_directory() {
    let mut world = World::new();
    let prefix = world.path("brew");
    world.write("brew/etc/grafana/grafana.ini", "[plugins]\n");
    world
        .unset("GF_PATHS_PLUGINS")
        .set("HOMEBREW_PREFIX", prefix);
    assert_eq!(plugins_dir(&world), "brew/var/lib/grafana/plugins");
    plugin("a-panel", json!({})).write_to(&world.path("p"));
    world.write("plugins.yaml", "plugins: [grafana:./p]");
    world.refuses("sync --strict").says("is unsigned");
    world.run("sync --strict --root for-an-image").ok();
}

#[test]
fn settings_that_cannot_be_read_are_not_reported_as_fine() {
    let mut world = World::with_plugin("", &plugin("a-panel", json!({})));
    world.run("sync").ok();
    world.configure("[plugins]\nallow_loading_unsigned_plugins = a-panel,${MORE}\n");
    world
        .run("doctor")
        .ok()
        .prints("uses ${MORE}, which has no value here");
    world.set("GF_PATHS_CONFIG", "/no/such.ini");
    world
        .run("doctor")
        .ok()
        .prints("not fully checked: cannot read the file");
}

#[test]
fn the_servers_catalog_gets_its_token_and_no_other_does() {
    let mut world = World::new();
    world.publish_grafana("a-panel", "1.0.0", &[]);
    let api = world.server.url("/api");
    world.configure(&format!(
        "[grafana_com]\napi_url = {api}\nsso_api_token = s3cret\n"
    ));
    world.unset("GF_PLUGIN_REPO");
    world.write_set(&["grafana:a-panel"]);
    let has_token = |world: &World, ending: &str| {
        let requests = world.server.take_requests();
        let request = requests.iter().find(|each| each.path().ends_with(ending));
        request.unwrap().header("authorization") == Some("Bearer s3cret")
    };
    world.run("lock").ok();
    assert!(has_token(&world, "/versions"));
    let lock = world.read("plugins.lock");
    assert!(
        lock.contains("https://grafana.com/") && !lock.contains(&api),
        "{lock}"
    );
    world.delete_cache();
    world.run("sync --locked").ok();
    assert!(has_token(&world, "/download"));

    let other = world.server.url("/api/plugins-of-a-checkout");
    world.write_set_with(&format!("catalog: {other}\n"), &["grafana:a-panel"]);
    world.run("lock").exits(1);
    assert!(!has_token(&world, "/versions"));
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn the_installed_version_serves_doctor_and_never_the_lock() {
    let mut world = World::new();
    let angular = plugin("a-panel", json!({})).file("module.js", "PanelCtrl");
    let more = json!({"grafanaDependency": ">=12.0.0"});
    world.publish_packages("a-panel", "1.0.0", &[("any", angular)], &more);
    world.write_set(&["grafana:a-panel"]);
    world.run("sync").ok();
    let lock = world.read("plugins.lock");
    world.run("doctor").exits(1).prints("Angular");

    world.install_grafana("10.4.2");
    world.run("doctor").ok();
    std::fs::remove_file(world.path("plugins.lock")).unwrap();
    world.run("lock").ok();
    assert_eq!(world.read("plugins.lock"), lock);

    let home = world.write("home/VERSION", "12.1.0\n").with_file_name("");
    world.set("GF_PATHS_HOME", home);
    world.run("doctor").exits(1).prints("Angular");
    world.write_set_with("grafana: 10.4.0\n", &["grafana:a-panel"]);
    world
        .run("doctor")
        .prints("the set is for Grafana 10.4.0, and 12.1.0 is installed");
}

#[test]
fn a_grafana_that_came_with_a_checkout_is_not_asked_for_its_version() {
    let mut world = World::with_plugin("", &plugin("a-panel", json!({})));
    plugin("a-panel", json!({})).write_to(&world.path("root/grafana/a"));
    let program = Files::new().script("grafana", "echo > ~/started");
    program.write_to(&world.path("root/krew/bin"));
    program.write_to(&world.path("bin"));
    for dir in [world.path("root/krew/bin"), "bin".into()] {
        world.set("PATH", dir).run("doctor").prints("unsigned");
        assert!(!world.home("started").exists());
    }
}

/// Runs plugset with no right to write where the permissions forbid it, even as root.
pub(super) fn run_unprivileged(world: &World, line: &str) -> Outcome {
    let is_root = plugset_testkit::os::is_root(&world.path(""));
    let mut command = world.program(if is_root { "setpriv" } else { "env" });
    if is_root {
        command.args(["--bounding-set=-dac_override", "--inh-caps=-dac_override"]);
    }
    Outcome::of(command.arg(world.binary()).args(line.split(' ')))
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn an_unwritable_directory_is_found_before_any_download_and_only_if_it_must_change() {
    let world = World::new();
    world.publish_krew("ctx", "v1.0.0");
    world.publish_grafana("a-panel", "1.0.0", &[]);
    world.write("plugins.yaml", "plugins: [kubectl:ctx, grafana:a-panel]");
    let dir = world.home("grafana");
    let set_mode = |mode| plugset_store::os::set_mode(&dir, mode).unwrap();
    std::fs::create_dir(&dir).unwrap();
    set_mode(0o555);
    run_unprivileged(&world, "sync")
        .exits(1)
        .says("error: grafana:a-panel: ")
        .says("with GF_PATHS_PLUGINS or with --root");
    assert!(world.server.take_requests().is_empty());
    run_unprivileged(&world, "sync --root r").ok();

    set_mode(0o755);
    world.run("sync").ok();
    set_mode(0o555);
    run_unprivileged(&world, "sync").ok();
    run_unprivileged(&world, "remove a-panel")
        .exits(1)
        .says("cannot be written");
    set_mode(0o755);
}
