//! What others wrote stays text.

use plugset_testkit::{Files, Reply};
use serde_json::json;

use crate::world::{World, grafana_plugin, helm_plugin};

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn no_command_lets_a_terminal_escape_through() {
    let world = World::new();
    let hostile = r#""\e]0;title\a\u009b2J\r\n::error::x""#;
    let manifest = world
        .krew_release("t", "v1.0.0")
        .replace("The t tool", hostile);
    world.publish_manifest(
        "t",
        &format!(
            "{manifest}  description: {hostile}\n  caveats: {hostile}\n  homepage: {hostile}\n"
        ),
    );
    helm_plugin("h", "", "")
        .file(
            "plugin.yaml",
            format!(
                "name: h\nversion: {hostile}\ndescription: {hostile}\nhooks: {{install: 'printf \"\\\\033[2J\"'}}\n"
            ),
        )
        .write_to(&world.path("h"));
    grafana_plugin("g-panel", "\x1b[2J", &[]).write_to(&world.path("g"));
    world.write_set(&["kubectl:t", "helm:./h", "grafana:./g"]);
    world.write("root/grafana/\x1b[2J/plugin.json", "{");
    world.server.reply(
        "/api/plugins/bad/versions",
        Reply {
            status: 400,
            ..Reply::json(&json!({"message": "\x1b[2J"}))
        },
    );
    world.write("bad.tgz", Files::new().file("../\x1b[2J", "").tar_gz());
    let lines = [
        "sync -v",
        "list",
        "list --format json",
        "search t",
        "info t",
        "info t --format json",
        "doctor",
        "krew search",
        "krew info t",
        "helm plugin list",
        "grafana cli plugins ls",
        "add grafana:bad",
        "add ./bad.tgz",
        "remove h",
    ];
    for line in lines {
        let outcome = world.run(&format!("--color always --root root {line}"));
        let shown = [
            "\x1b[0m", "\x1b[1m", "\x1b[31m", "\x1b[32m", "\x1b[33m", "\x1b[34m", "\x1b[36m",
        ]
        .iter()
        .fold(outcome.stdout + &outcome.stderr, |text, ours| {
            text.replace(ours, "")
        });
        assert!(
            !shown.is_empty()
                && !shown.contains(|c: char| c.is_control() && c != '\n' && c != '\t'),
            "{line}: {shown:?}"
        );
        assert!(
            !shown
                .lines()
                .any(|each| each.trim_start().starts_with("::")),
            "{line}: {shown}"
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn nothing_becomes_a_git_option() {
    let world = World::new();
    let touch = format!("--upload-pack=touch {}", world.path("hit").display());
    let url = world.publish_helm("p", "1.0.0", "hooks: {install: 'true'}\n");
    for entry in [
        format!("{{url: '{touch}'}}"),
        format!("{{url: '{url}', version: '{touch}'}}"),
        "{url: 'ext::sh -c touch% hit'}".to_owned(),
    ] {
        world.write_set(&[entry]);
        world.refuses("sync");
    }
    world.write_set_with(&format!("indexes: {{x: '{touch}'}}\n"), &["kubectl:x/a"]);
    world.refuses("sync");
    world.refuses(&format!(
        "helm plugin install {url} --version=--upload-pack=x"
    ));

    world.write_set(&[format!("helm:{url}")]);
    world.run("lock").ok();
    let (lock, commit) = (
        world.read("plugins.lock"),
        world.repo("helm-p").git(&["rev-parse", "HEAD"]),
    );
    for (from, to) in [
        (commit.as_str(), touch.as_str()),
        ("tag: v1.0.0", "tag: --file=/etc/passwd"),
    ] {
        world.write("plugins.lock", lock.replace(from, to));
        world.delete_cache();
        world.refuses("sync");
    }
}

#[test]
fn no_name_or_version_becomes_a_path() {
    let world = World::new();
    let manifest = world.krew_release("t", "v1.0.0");
    for (from, to) in [
        ("name: t", "name: ../t"),
        ("version: v1.0.0", "version: ../../x"),
        ("bin: t", "bin: ../../../../x"),
    ] {
        world.write("t.yaml", manifest.replace(from, to));
        world.write_set(&["kubectl:./t.yaml"]);
        world.refuses("sync").says("../");
    }
    helm_plugin("../h", "1.0.0", "").write_to(&world.path("h"));
    grafana_plugin("../g", "1.0.0", &[]).write_to(&world.path("g"));
    grafana_plugin("d", "1.0.0", &["../../x"]).write_to(&world.path("d"));
    world.write_set(&["helm:./h", "grafana:./g", "grafana:./d"]);
    world
        .refuses("sync")
        .says("`../h` is not")
        .says("`../g` is not")
        .says("`../../x`, which is not");
}
