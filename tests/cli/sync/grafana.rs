use plugset_testkit::{Files, Outcome};
use serde_json::{Value, json};

use crate::world::{World, grafana_plugin, platform};

#[test]
fn a_range_and_the_grafana_version_choose_the_release() {
    let world = World::new();
    let versions = [
        ("1.0.0", json!({})),
        ("1.5.0", json!({"grafanaDependency": ">=12.0.0"})),
        ("1.6.0", json!({"isCompatible": false})),
        ("2.0.0", json!({"grafanaDependency": ">=13"})),
    ];
    for (version, more) in versions {
        world.publish_packages(
            "a-panel",
            version,
            &[("any", grafana_plugin("a-panel", version, &[]))],
            &more,
        );
    }
    let cases = [
        ("", "", "2.0.0"),
        ("", "@^1.0", "1.5.0"),
        ("grafana: 12.1.0-85000\n", "", "1.5.0"),
        ("grafana: 11.6\n", "", "1.0.0"),
    ];
    for (settings, wanted, expected) in cases {
        world.write_set_with(settings, &[format!("grafana:a-panel{wanted}")]);
        world.run("sync").ok();
        assert_eq!(
            world.listed(""),
            [format!("grafana:a-panel {expected}")],
            "{settings}{wanted}"
        );
    }
    assert!(
        world
            .server
            .take_requests()
            .iter()
            .any(|request| request.header("grafana-version") == Some("11.6"))
    );
    world.write_set_with("grafana: 11.6\n", &["grafana:a-panel@2.0.0"]);
    world
        .refuses("sync")
        .says("no version that matches `2.0.0` supports Grafana 11.6");
}

#[test]
fn each_platform_gets_the_newest_package_that_serves_it() {
    let world = World::new();
    let package = |version, which| grafana_plugin("a-panel", version, &[]).file("which", which);
    world.publish_packages(
        "a-panel",
        "1.0.0",
        &[("freebsd-arm64", package("1.0.0", "old"))],
        &Value::Null,
    );
    world.publish_packages(
        "a-panel",
        "2.0.0",
        &[(&platform("-"), package("2.0.0", "here"))],
        &Value::Null,
    );
    world.write_set(&["grafana:a-panel"]);
    world.run("sync").ok();
    world
        .run("sync --locked --platform freebsd/arm64 --root other")
        .ok();
    assert_eq!(
        [
            world.read("root/grafana/a-panel/which"),
            world.read("other/grafana/a-panel/which")
        ],
        ["here", "old"]
    );
    assert_eq!(world.listed("--root other"), ["grafana:a-panel 1.0.0"]);
    world
        .refuses("sync --platform windows/arm64")
        .says("there is no build for windows/arm64");
}

#[test]
fn dependencies_are_followed_through_cycles_and_the_sets_pin_wins() {
    let world = World::new();
    world.publish_grafana("a-app", "1.0.0", &["b-panel", "c-panel", "graph"]);
    world.publish_grafana("b-panel", "1.0.0", &["a-app"]);
    world.publish_grafana("c-panel", "1.0.0", &[]);
    world.publish_grafana("c-panel", "2.0.0", &[]);
    world.publish_packages(
        "graph",
        "5.0.0",
        &[],
        &json!({"url": "https://github.com/grafana/grafana/tree/main/public/app/plugins/panel/graph"}),
    );
    world.write_set(&["grafana:a-app", "grafana:c-panel@1.0.0"]);
    world.run("sync").ok();
    assert_eq!(
        world.listed(""),
        [
            "grafana:a-app 1.0.0",
            "grafana:b-panel 1.0.0",
            "grafana:c-panel 1.0.0"
        ]
    );
    world.server.take_requests();
    world.run("sync --locked --root other").ok();
    assert!(world.server.take_requests().is_empty());
    world.run("remove a-app").ok();
    assert_eq!(world.listed(""), ["grafana:c-panel 1.0.0"]);
}

#[test]
fn the_dist_rule_names_the_plugin_and_nothing_of_ours_goes_inside() {
    let world = World::new();
    let built = grafana_plugin("real-app", "1.0.0", &["child-panel"]).file(
        "child/plugin.json",
        r#"{"id": "child-panel", "type": "panel"}"#,
    );
    let files = built
        .under("dist")
        .file("plugin.json", r#"{"id": "source-app", "type": "app"}"#)
        .link("escape", "../../x");
    world.write("p.zip", files.under("repo-main").zip());
    world.write_set(&["grafana:./p.zip"]);
    world
        .run("sync")
        .ok()
        .says("GF_PLUGINS_ALLOW_LOADING_UNSIGNED_PLUGINS=real-app")
        .says("leaving out the link `escape`");
    let paths: Vec<_> = world.hosts("root/grafana/real-app").into_keys().collect();
    assert_eq!(
        paths,
        [
            "dist",
            "dist/child",
            "dist/child/plugin.json",
            "dist/module.js",
            "dist/plugin.json",
            "plugin.json"
        ]
    );

    Files::new()
        .file("plugin.json", r#"{"id": "x-app", "type": "app"}"#)
        .file("dist/module.js", "")
        .write_to(&world.path("unbuilt"));
    world.write_set(&["grafana:./unbuilt"]);
    world
        .refuses("sync")
        .says("Grafana would find no plugin.json")
        .says("`dist`");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn backends_are_executable_and_everything_is_readable_whatever_the_umask() {
    let world = World::new();
    let files = grafana_plugin("a-datasource", "1.0.0", &[])
        .file("gpx_a_linux_amd64", "")
        .file("gpx_a_windows_amd64.exe", "")
        .file("notes_linux_amd64.txt", "");
    let url = world.server.put("/a.zip", files.under("a").zip());
    world.write_set(&[format!("grafana:{url}")]);
    Outcome::of(
        world
            .program("sh")
            .args(["-c", "umask 077; exec \"$0\" sync"])
            .arg(world.binary()),
    )
    .ok();
    let mode = |path: &str| plugset_store::os::mode(&world.path(path).metadata().unwrap());
    assert_eq!(
        ["root", "root/grafana", "root/grafana/a-datasource"].map(mode),
        [0o755; 3]
    );
    let names = [
        "gpx_a_linux_amd64",
        "gpx_a_windows_amd64.exe",
        "notes_linux_amd64.txt",
        "plugin.json",
    ];
    assert_eq!(
        names.map(|name| mode(&format!("root/grafana/a-datasource/{name}"))),
        [0o755, 0o755, 0o644, 0o644]
    );
}

#[test]
fn a_release_with_no_checksum_is_pinned_by_its_first_download() {
    let world = World::new();
    world.publish_packages(
        "a-panel",
        "1.0.0",
        &[("any", grafana_plugin("a-panel", "1.0.0", &[]))],
        &json!({"packages": null}),
    );
    world.write_set(&["grafana:a-panel"]);
    world.run("lock").ok();
    world.server.put(
        "/storage/a-panel/1.0.0/any",
        grafana_plugin("a-panel", "1.0.0", &[])
            .file("more", "")
            .under("a")
            .zip(),
    );
    world.delete_cache();
    world.refuses("sync").says("checksum mismatch");
}
