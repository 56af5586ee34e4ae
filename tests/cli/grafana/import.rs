//! `import --from` and `doctor --dashboards`.

use plugset_testkit::Files;
use serde_json::{Value, json};

use super::{app_with_child, plugin};
use crate::world::{World, grafana_plugin};

fn world() -> World {
    let world = World::new();
    for id in [
        "a-panel",
        "b-panel",
        "c-datasource",
        "d-datasource",
        "e-app",
    ] {
        world.publish_grafana(id, "1.0.0", &[]);
        world.publish_grafana(id, "2.0.0", &[]);
    }
    world
        .server
        .put("/z.zip", plugin("z-panel", json!({})).zip());
    world
}

/// The set that `import --from PATH` starts, on one line. Nothing may be left out.
#[track_caller]
fn imported(world: &World, path: &str) -> String {
    for name in ["plugins.yaml", "plugins.lock"] {
        let _ = std::fs::remove_file(world.path(name));
    }
    let report = world
        .run(&format!("import --from {path} --format json"))
        .ok()
        .json();
    assert_eq!(
        (&report["untraced"], &report["locked"]),
        (&json!([]), &json!(true))
    );
    let set = world
        .read("plugins.yaml")
        .replace(&world.server.url(""), "");
    let lines = set
        .lines()
        .filter(|line| !line.starts_with('#') && *line != "plugins:");
    let items = lines.map(|line| {
        line.trim_start_matches("  - ")
            .trim_start_matches("grafana:")
            .trim()
    });
    items.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_imports(cases: &[(&str, &str)]) {
    let world = world();
    for (text, expected) in cases {
        for text in [
            text.to_string(),
            format!("\u{feff}{}", text.replace('\n', "\r\n")),
        ] {
            world.write("file", text.replace("SERVER", &world.server.url("")));
            assert_eq!(imported(&world, "file"), *expected, "{text}");
        }
    }
}

const ZIP: &str = "{ host: grafana, name: z-panel, url: \"/z.zip\" }";

#[test]
fn a_charts_values_at_any_depth() {
    assert_imports(&[
        (
            "image: {tag: 12.3.0-ubuntu}\nplugins: [a-panel, b-panel 1.0.0, e-app@1.0.0]\n",
            "12.3.0 a-panel b-panel@1.0.0 e-app@1.0.0",
        ),
        ("plugins:\n- SERVER/z.zip;z-panel\n", ZIP),
        ("plugins:\n- z-panel@1.0.0@SERVER/z.zip\n", ZIP),
        (
            "stack:\n  grafana:\n    plugins: a-panel,b-panel\n    additionalDataSources: [{type: c-datasource}, {type: loki}]\n  traefik:\n    image: {tag: 3.1.0}\n    plugins: [other]\n",
            "a-panel b-panel c-datasource",
        ),
        (
            "grafana.ini:\n  plugins: {preinstall: e-app}\nenv: {GF_INSTALL_PLUGINS: a-panel latest}\ndatasources:\n  ds.yaml: {apiVersion: 1, datasources: [{type: d-datasource}]}\n\
             dashboards:\n  default:\n    one:\n      json: |\n        {\"title\": \"t\", \"panels\": [{\"type\": \"b-panel\"}]}\n",
            "e-app a-panel b-panel d-datasource",
        ),
        (
            "grafana: {enabled: false, plugins: [a-panel]}\nother-grafana: {plugins: [b-panel]}\n",
            "b-panel",
        ),
    ]);
}

#[test]
fn dockerfiles_compose_files_and_settings() {
    assert_imports(&[
        (
            "# syntax=docker/dockerfile:1\nARG TAG=12.1.0-ubuntu\nFROM --platform=$P grafana/grafana-oss:${TAG} AS g\nARG V=1.0.0\n\
             ENV OTHER=1 \\\n  # why\n  GF_INSTALL_PLUGINS=\"a-panel $V, b-panel\"\nenv GF_PLUGINS_PREINSTALL e-app c-datasource\n",
            "12.1.0 e-app c-datasource a-panel@1.0.0 b-panel",
        ),
        (
            "FROM grafana/grafana:latest\nRUN grafana-cli plugins install a-panel 1.0.0 && \\\n  grafana cli --pluginUrl SERVER/z.zip plugins install z-panel; helm plugins install x\n\
             RUN [\"grafana\", \"cli\", \"plugins\", \"install\", \"b-panel\"]\n",
            &format!("a-panel@1.0.0 {ZIP} b-panel"),
        ),
        (
            "services:\n  g:\n    image: grafana/grafana:${TAG:-11.6.1}\n    environment:\n      - GF_INSTALL_PLUGINS=a-panel,b-panel 1.0.0\n    command: [sh, -c, grafana cli plugins install e-app && /run.sh]\n",
            "11.6.1 a-panel b-panel@1.0.0 e-app",
        ),
        (
            "kind: Service\n---\nspec:\n  containers:\n  - env: [{name: GF_PLUGINS_PREINSTALL_SYNC, value: a-panel@1.0.0}]\n",
            "a-panel@1.0.0",
        ),
        (
            "export GF_PLUGINS_PREINSTALL='a-panel,b-panel' # why\n",
            "a-panel b-panel",
        ),
        (
            "app_mode = production\n[plugins]\npreinstall = a-panel@1.0.0\n",
            "a-panel@1.0.0",
        ),
        (
            "apiVersion: 1\napps: [{type: e-app}, {type: off-app, disabled: true}]\ndatasources: [{type: c-datasource}, {type: postgres}]\n",
            "c-datasource e-app",
        ),
    ]);
}

#[test]
fn compose_reads_the_env_files_beside_it() {
    let world = world();
    let compose = "services:\n  g:\n    image: grafana/grafana:$TAG\n    env_file: [g.list]\n";
    let files = Files::new()
        .file("compose.yaml", compose)
        .file(".env", "TAG=12.0.2");
    files
        .file("g.list", "GF_INSTALL_PLUGINS=a-panel")
        .write_to(&world.path("d"));
    assert_eq!(imported(&world, "d/compose.yaml"), "12.0.2 a-panel");
}

fn classic() -> Value {
    json!({
        "title": "Classic", "schemaVersion": 39,
        "__requires": [{"type": "grafana", "id": "grafana"}, {"type": "panel", "id": "graph"}],
        "annotations": {"list": [{"datasource": {"type": "datasource", "uid": "grafana"}, "type": "dashboard"}]},
        "templating": {"list": [{"type": "datasource", "query": "d-datasource"}, {"type": "custom", "query": "no-panel"}]},
        "rows": [{"panels": [{"type": "singlestat", "datasource": "A name"}]}],
        "panels": [{"type": "row", "panels": [{
            "type": "a-panel", "datasource": {"type": "${kind}"}, "options": {"panels": [{"type": "no-panel"}]},
            "targets": [{"datasource": {"type": "c-datasource"}, "type": "no-panel"}, {"datasource": {"type": "__expr__"}}],
        }]}],
        "__elements": {"u": {"model": {"type": "b-panel"}}},
    })
}

#[test]
fn dashboards_of_each_schema_give_their_plugins_less_the_built_in_ones() {
    let panel = |viz: Value, query: Value| json!({"kind": "Panel", "spec": {"vizConfig": viz, "data": {"spec": {"queries": [{"spec": {"query": query}}]}}}});
    let newer = json!({"kind": "Dashboard", "spec": {"title": "New", "layout": {}, "elements": {
        "beta": panel(json!({"kind": "VizConfig", "group": "a-panel", "spec": {}}), json!({"kind": "DataQuery", "group": "c-datasource", "spec": {}})),
        "alpha": panel(json!({"kind": "b-panel", "spec": {}}), json!({"kind": "prometheus", "spec": {}})),
    }, "variables": [{"kind": "DatasourceVariable", "spec": {"pluginId": "d-datasource"}}]}});
    let config_map = json!({"kind": "ConfigMap", "data": {"d.json": classic().to_string()}});
    let texts = [
        classic(),
        json!({"dashboard": classic()}),
        config_map,
        newer,
    ]
    .map(|each| format!("{each:#}"));
    assert_imports(
        &texts
            .each_ref()
            .map(|text| (text.as_str(), "a-panel b-panel c-datasource d-datasource")),
    );
}

fn dashboard(title: &str, panels: &[&str]) -> String {
    let panels: Vec<_> = panels.iter().map(|id| json!({"type": id})).collect();
    json!({"title": title, "panels": panels}).to_string()
}

#[test]
fn a_nested_plugin_brings_its_app_and_what_the_set_has_is_not_added_again() {
    let world = world();
    world.publish("acme-shop-app", app_with_child());
    world.publish("acme-app", plugin("acme-app", json!({})));
    grafana_plugin("a-panel", "0.1.0", &[]).write_to(&world.path("own"));
    world.write_set_with("grafana: 12.0.0\n", &["grafana:./own"]);
    world.run("lock").ok();
    let ids = [
        "a-panel",
        "acme-shop-datasource",
        "acme-private-panel",
        "grafana-piechart-panel",
    ];
    world.write("d/one.json", dashboard("One", &ids));
    let report = world.run("import --from d --format json").ok().json();
    assert_eq!(report["added"], json!(["grafana:acme-shop-app"]));
    let left_out = report["untraced"]
        .as_array()
        .unwrap()
        .iter()
        .map(|each| &each["plugin"]);
    assert_eq!(
        left_out.collect::<Vec<_>>(),
        [
            "grafana:grafana-piechart-panel",
            "grafana:acme-private-panel"
        ]
    );
}

#[test]
fn what_cannot_be_read_is_said() {
    let mut world = world();
    world.write("other.yaml", "name: x\n");
    world.write("d/cut.json", r#"{"title": "t", "panels": [{"#);
    world.write(
        "d/values.yaml",
        "plugins: [a-panel, 'b-panel ${V}']\ndashboards: {default: {x: {gnetId: 1860}}}\n",
    );
    world
        .refuses("import --from other.yaml")
        .says("nothing in it names a plugin");
    world.refuses("import --from gone").says("cannot read");
    world
        .refuses("import --from d/cut.json")
        .says("d/cut.json:1:");
    let outcome = world
        .run("import --from d")
        .ok()
        .says("cut.json: line 1 cannot be read");
    outcome
        .says("dashboard 1860")
        .says("`${V}` is not a version")
        .says("+ grafana:a-panel");
    world.write(
        "Dockerfile",
        "FROM x\nRUN grafana-cli plugins install 'b-panel\n",
    );
    world
        .run("import --from Dockerfile")
        .ok()
        .says("an open quote");
    world.set("GF_INSTALL_PLUGINS", "e-app latest");
    world.run("import").ok().says("+ grafana:e-app\n");
}

#[test]
fn doctor_names_each_dashboard_whose_plugin_the_set_lacks() {
    let world = world();
    world.publish("acme-shop-app", app_with_child());
    world.write_set(&["grafana:a-panel", "grafana:acme-shop-app"]);
    world.run("sync").ok();
    grafana_plugin("b-panel", "1.0.0", &[]).write_to(&world.path("root/grafana/not-of-the-set"));
    world.write(
        "d/fine.json",
        dashboard("Fine", &["a-panel", "stat", "acme-shop-datasource"]),
    );
    world.write(
        "d/sub/blank.json",
        dashboard("Blank", &["a-panel", "b-panel"]),
    );
    let about_dashboards = || {
        let all = world.findings("--dashboards d").into_iter();
        all.filter(|each| each.contains("dashboard"))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        about_dashboards(),
        ["error: the dashboard `Blank` needs b-panel, which the set lacks"]
    );
    let fix = "import --from d/sub/blank.json";
    world
        .run("doctor --dashboards d")
        .exits(1)
        .prints(&format!("`plugset {fix}`"));
    world.run(fix).ok();
    assert_eq!(about_dashboards(), [""; 0]);
    world
        .run("doctor --dashboards root")
        .exits(1)
        .prints("it holds no dashboard");
}
