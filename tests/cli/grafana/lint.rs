//! `lint` in a plugin's repository, and the catalog's checks of a package.

use plugset_testkit::Files;
use serde_json::{Value, json};

fn manifest(more: Value) -> String {
    let mut manifest = json!({
        "id": "acme-demo-app", "type": "app", "name": "Demo", "dependencies": {"grafanaDependency": ">=10.0.0"},
        "info": {
            "description": "Shows things.", "keywords": ["demo"], "version": "1.0.0", "updated": "2026-01-01",
            "logos": {"small": "logo.svg", "large": "logo.svg"}, "screenshots": [{"name": "Home", "path": "home.png"}],
        },
    });
    manifest
        .as_object_mut()
        .unwrap()
        .extend(more.as_object().cloned().unwrap());
    manifest.to_string()
}

fn source(more: Value) -> Files {
    Files::new()
        .file("plugin.json", manifest(more))
        .file(
            "logo.svg",
            "<svg><!-- <script> --><text>onload=</text></svg>",
        )
        .file("home.png", b"\x89PNG\r\n")
        .file("module.ts", "")
}

fn package() -> Files {
    source(json!({}))
        .file(
            "module.js",
            "fetch('https://example.com/google-analytics.com')",
        )
        .file("README.md", "# Demo")
        .file("CHANGELOG.md", "# 1.0.0")
        .file("LICENSE", "Apache License\n   Version 2.0, January 2004")
}

/// What `lint .` finds among the files, as `severity: message`, but for the note on the signature.
fn found(all: &[Files]) -> Vec<String> {
    let sandbox = crate::sandbox();
    all.iter()
        .for_each(|files| files.write_to(&sandbox.path("")));
    let report = sandbox
        .run("lint . --allow grafana/signature --format json")
        .json();
    let files = report["files"].as_array().unwrap().iter();
    let diagnostics = files.flat_map(|file| file["diagnostics"].as_array().unwrap());
    let word = |each: &Value, key: &str| each[key].as_str().unwrap().to_owned();
    diagnostics
        .map(|each| format!("{}: {}", word(each, "severity"), word(each, "message")))
        .collect()
}

#[test]
fn a_package_gets_the_validators_offline_checks() {
    assert_eq!(found(&[package()]), [""; 0]);
    for (name, content, expected) in [
        (
            "img/a.svg",
            "<svg><script>0</script></svg>",
            "warning: `img/a.svg` has the element `script`",
        ),
        (
            "logo.svg",
            "<svg onload='0'/>",
            "warning: `logo.svg` has the event handler `onload`",
        ),
        (
            "module.js",
            "s.src='https://www.google-analytics.com/a.js'",
            "warning: module.js refers to www.google-analytics.com",
        ),
        ("home.png", "some text", "warning: `home.png` is no PNG"),
        ("README.md", " \n", "warning: README.md is empty"),
        (
            "README.md",
            "# Grafana Panel Plugin Template",
            "warning: README.md is still that of",
        ),
        (
            "README.md",
            "# Demo <!-- fill in -->",
            "note: README.md has comments",
        ),
        (
            "README.md",
            "Run yarn dev",
            "note: README.md speaks of yarn",
        ),
        ("CHANGELOG.md", "", "note: CHANGELOG.md is empty"),
        (
            "LICENSE",
            "All rights reserved",
            "note: LICENSE does not read as one",
        ),
    ] {
        let found = found(&[package().file(name, content)]);
        assert!(
            found.len() == 1 && found[0].starts_with(expected),
            "{expected}: {found:?}"
        );
    }
    let bare = found(&[source(json!({})).file("module.js", "")]);
    let missing = [
        ("warning", "README.md"),
        ("warning", "LICENSE"),
        ("note", "CHANGELOG.md"),
    ];
    assert_eq!(
        bare,
        missing.map(|(severity, name)| format!("{severity}: the catalog asks for a {name} file"))
    );
}

#[test]
fn a_checkout_is_not_held_to_what_its_build_fills_in_or_to_its_own_dist() {
    let unbuilt = json!({
        "roles": [{"role": {"name": "R", "permissions": [
            {"action": "%PLUGIN_ID%.notes:read"}, {"action": "plugins.app:access", "scope": "plugins:id:%PLUGIN_ID%"},
        ]}, "grants": ["Viewer"]}],
        "extensions": {"extensionPoints": [{"id": "%PLUGIN_ID%/menu/v1"}]},
    });
    assert_eq!(found(&[source(unbuilt.clone()).under("src")]), [""; 0]);
    let left_in = found(&[package().file("plugin.json", manifest(unbuilt))]);
    assert_eq!(left_in.len(), 3, "{left_in:?}");

    let script = source(json!({})).file("module.js", "");
    assert_eq!(
        found(&[script.clone().under("src"), script.clone().under("dist")]),
        [""; 0]
    );
    assert_eq!(found(&[script, package().under("dist")]), [""; 0]);
}

#[test]
fn a_nested_manifest_is_held_to_the_loader_and_to_its_apps_includes() {
    let includes =
        json!({"includes": [{"type": "panel", "name": "Inner", "path": "inner/plugin.json"}]});
    let with_child = |more: &Value, child: Value| {
        let files = source(more.clone()).file("inner/plugin.json", child.to_string());
        found(&[files.under("src")])
    };
    let child = json!({"id": "acme-demo-inner-panel", "type": "panel", "staticRoot": "."});
    assert_eq!(with_child(&includes, child.clone()), [""; 0]);
    assert!(
        with_child(&json!({}), child)[0].starts_with("warning: the app's `includes` has no entry")
    );
    let refused = json!({"id": "x", "type": "panel", "info": {"author": "me"}});
    assert!(with_child(&includes, refused)[0].starts_with("error: "));
}

#[test]
fn files_are_judged_by_their_content_and_not_by_their_names() {
    let provisioning = "apiVersion: 1\napps:\n  - type: acme-demo-app\n";
    let others = Files::new()
        .file("provisioning/plugins/plugins.yaml", provisioning)
        .file("provisioning/plugins/plugin.yaml", provisioning)
        .file(
            "tools/plugin.json",
            r#"{"name": "of an editor", "main": "index.js"}"#,
        );
    assert_eq!(found(&[source(json!({})).under("src"), others]), [""; 0]);
    let broken = Files::new()
        .file("plugin.json", r#"{"name": "x"}"#)
        .file("module.js", "");
    assert!(
        found(&[broken])
            .iter()
            .any(|each| each.starts_with("error: `id` is missing"))
    );
}
