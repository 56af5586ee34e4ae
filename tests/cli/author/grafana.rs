//! Grafana manifests and packages.

use plugset_testkit::Files;

use super::{GRAFANA, assert_edits, found};
use crate::sandbox;

#[test]
fn errors_are_what_the_loader_refuses() {
    let permission = "/roles/0/role/permissions/0";
    assert_edits(
        "plugin.json",
        GRAFANA,
        &[],
        &[
            ("Demo", "Demo", ""),
            (
                r#""type": "datasource""#,
                r#""type": "secretsmanager""#,
                "warning grafana/id /id, error grafana/identity /type",
            ),
            (
                r#""name": "Example""#,
                r#""name": 1"#,
                "error grafana/type /info/author/name",
            ),
            (
                "1767225600",
                "1767225600.5",
                "error grafana/type /info/build/time",
            ),
            (
                r#""minInterval": true"#,
                r#""minInterval": "1m""#,
                "error grafana/type /queryOptions/minInterval",
            ),
            (
                r#""client_id": "i""#,
                r#""client_id": 1"#,
                "error grafana/type /routes/0/tokenAuth/params/client_id",
            ),
            ("Viewer", "Guest", "error grafana/role /includes/0/role"),
            ("Editor", "Owner", "error grafana/role /routes/0/reqRole"),
            (
                "Grafana Admin",
                "Everyone",
                "error grafana/role /roles/0/grants/0",
            ),
            (
                "plugins:write",
                "users:write",
                &format!("error grafana/role {permission}/action"),
            ),
            (
                "plugins:id:acme-demo-datasource",
                "plugins:*",
                &format!("error grafana/role {permission}/scope"),
            ),
            ("plugins:write", "acme-demo-datasource.things:read", ""),
            (r#""sql","#, "\"s\tql\",", "error file/syntax"),
            (r#""sql","#, r#""sql", // note"#, "error file/syntax"),
        ],
    );
}

#[test]
fn warnings_are_what_loads_and_should_not_be_published() {
    let range = "/dependencies/grafanaDependency";
    assert_edits(
        "plugin.json",
        GRAFANA,
        &[],
        &[
            (
                "Viewer",
                "viewer",
                "warning grafana/schema /includes/0/role",
            ),
            (
                r#""pr": 2"#,
                r#""pr": "2""#,
                "warning grafana/schema /info/build/pr",
            ),
            (
                r#""logs": true"#,
                r#""logs": null"#,
                "warning grafana/schema /logs",
            ),
            (
                r#""logs""#,
                r#""staticRoot""#,
                "warning grafana/unknown-key",
            ),
            (r#""logs""#, r#""Logs""#, "warning file/key-case"),
            ("1.0.0", "1.0.0junk", "warning grafana/schema /info/version"),
            (
                ">=10.4.0",
                ">=10 junk",
                &format!("warning grafana/range {range}"),
            ),
            (
                ">=10.4.0",
                "10.4.x",
                &format!("warning grafana/range {range}"),
            ),
            (
                r#""backend": true"#,
                r#""backend": false"#,
                "warning grafana/backend /executable, warning grafana/backend /alerting",
            ),
            (
                r#""path": "api" "#,
                r#""path": "api/v2/users", "method": "GET" "#,
                "warning grafana/route /routes/1/path",
            ),
            (
                r#""path": "api" "#,
                r#""path": "api/v2/users", "method": "PUT" "#,
                "",
            ),
            ("GET", "GET,POST", "warning grafana/route /routes/0/method"),
            (
                r#""action": "teams:read","#,
                "",
                "warning grafana/iam /iam/permissions/0",
            ),
            (
                "acme-demo-datasource/card",
                "acme-other-app/card",
                "warning grafana/extension-id /extensions/exposedComponents/0/id",
            ),
            (
                "menu/v1",
                "menu",
                "warning grafana/extension-id /extensions/extensionPoints/0/id",
            ),
            (
                "acme-clock-panel",
                "acme-demo-datasource",
                "warning grafana/catalog /dependencies/plugins/0/id",
            ),
        ],
    );
}

#[test]
fn notes_are_where_the_published_schema_is_wrong() {
    let range = "note grafana/schema-gap /dependencies/grafanaDependency";
    assert_edits(
        "plugin.json",
        GRAFANA,
        &[],
        &[
            (">=10.4.0", ">=10.4.0-0", range),
            (">=10.4.0", ">= 10.4.0 <11 || 12.1 - 13", range),
            (r#""logs""#, r#""mixed""#, "note grafana/schema-gap"),
            ("beta", "stable", "note grafana/schema-gap /state"),
            (
                "acme-demo-datasource/menu",
                "plugins/acme-demo-datasource/menu",
                "note grafana/schema-gap /extensions/extensionPoints/0/id",
            ),
            ("1.0.0", "%VERSION%", ""),
        ],
    );
}

fn package() -> Files {
    let files = Files::new()
        .file("plugin.json", GRAFANA)
        .file("module.js", "")
        .file("logo.svg", "<svg/>");
    files
        .file("README.md", "# Demo")
        .file("CHANGELOG.md", "# 1.0.0")
        .file("LICENSE", "MIT License")
        .script("gpx_linux_amd64", "")
}

#[test]
#[cfg_attr(windows, ignore = "needs file modes")]
fn a_package_is_judged_with_its_files() {
    let sandbox = sandbox();
    let edited = |old, new| package().file("plugin.json", GRAFANA.replacen(old, new, 1));
    let child = r#"{"id": "acme-child-panel", "type": "panel"}"#;
    for (name, files, expected) in [
        ("whole", package(), ""),
        (
            "logo",
            edited("logo.svg", "gone.svg"),
            "warning grafana/missing-file /info/logos/small",
        ),
        (
            "placeholder",
            edited("1.0.0", "%VERSION%"),
            "warning grafana/placeholder /info/version",
        ),
        (
            "backend",
            edited("gpx", "other"),
            "error grafana/backend /executable",
        ),
        (
            "mode",
            package().file("gpx_linux_arm64", ""),
            "error file/not-runnable /executable",
        ),
        (
            "angular",
            package().file("module.js", "class C extends PanelCtrl {}"),
            "error grafana/angular",
        ),
        (
            "dist",
            package().file("dist/module.js", ""),
            "error grafana/layout",
        ),
        (
            "link",
            package().link("gone", "nowhere"),
            "error grafana/layout",
        ),
        (
            "signature",
            package().file("MANIFEST.txt", "this is not signed"),
            "error grafana/signature",
        ),
        (
            "nested",
            package()
                .file("child/plugin.json", child)
                .file("child/module.js", ""),
            "warning grafana/nested",
        ),
        (
            "source",
            Files::new()
                .file("plugin.json", GRAFANA)
                .file("logo.svg", "<svg/>")
                .file("module.ts", ""),
            "",
        ),
    ] {
        files.write_to(&sandbox.path(name));
        let found = found(&sandbox, &format!("--allow grafana/schema {name}"));
        assert_eq!(
            found
                .replace("note grafana/signature", "")
                .trim_matches([',', ' ']),
            expected,
            "{name}"
        );
    }
}

#[test]
fn a_zip_needs_one_top_directory_named_as_the_id() {
    let sandbox = sandbox();
    for (archive, expected) in [
        (package().under("acme-demo-datasource").zip(), ""),
        (package().under("other").zip(), "warning grafana/layout"),
        (
            package().under("acme-demo-datasource/dist").zip(),
            "warning grafana/layout",
        ),
        (package().zip(), "error grafana/layout"),
        (
            package().under("acme-demo-datasource").tar_gz(),
            "error grafana/layout",
        ),
    ] {
        sandbox.write("archive", archive);
        assert_eq!(
            found(&sandbox, "--allow grafana/signature archive"),
            expected
        );
    }
}
