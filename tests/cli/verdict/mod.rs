//! `lint`, `sync` and `doctor` share one verdict on whether the stock tool will run a plugin.

mod agreement;

use plugset_testkit::{Files, Outcome, stock};

use crate::world::{World, grafana_plugin, helm_plugin, platform};

/// A plugin with one fault, its entry, and words of the verdict.
fn faulty() -> Vec<(Files, &'static str, &'static str)> {
    let helm = |manifest: &str| {
        Files::new().file(
            "plugin.yaml",
            format!("name: demo\nversion: 1.0.0\n{manifest}"),
        )
    };
    let starts = "command: $HELM_PLUGIN_DIR/run\n";
    let backend = r#"{"id": "acme-demo-datasource", "type": "datasource", "backend": true, "executable": "gpx"}"#;
    let angular = grafana_plugin("acme-demo-panel", "1.0.0", &[])
        .file("module.js", "class X extends PanelCtrl {}");
    vec![
        (
            helm(starts),
            "helm:./demo",
            "demo/run: the plugin's program is missing",
        ),
        (
            helm(starts).file("run", "#!/bin/sh\r\n"),
            "helm:./demo",
            "CRLF",
        ),
        (
            helm(starts).file("run", "echo hello\n"),
            "helm:./demo",
            "`#!`",
        ),
        (
            helm(starts).file("run", "MZ\0\0"),
            "helm:./demo",
            "is a program for Windows",
        ),
        (
            helm("platformCommand: [{os: plan9, command: x}]\n"),
            "helm:./demo",
            "it has no command for",
        ),
        (helm(""), "helm:./demo", "it has no command"),
        (
            helm_plugin("list", "1.0.0", ""),
            "helm:./demo",
            "Helm's own `list` command",
        ),
        (
            helm("").file("main.lua", "function main( end"),
            "helm:./demo",
            "main.lua",
        ),
        (
            helm("").file("main.lua", "print(1)"),
            "kubectl:./demo",
            "main.lua",
        ),
        (
            helm("").file("main.lua", "print(1)"),
            "restish:./demo",
            "main.lua",
        ),
        (
            Files::new().script("kubectl-get", "true"),
            "kubectl:./demo",
            "kubectl's own `get` command",
        ),
        (
            Files::new().executable("kubectl-demo", "\u{feff}#!/bin/sh\n"),
            "kubectl:./demo",
            "byte-order mark",
        ),
        (
            Files::new()
                .file("plugin.json", backend)
                .file("module.js", ""),
            "grafana:./demo",
            "program is missing",
        ),
        (angular, "grafana:./demo", "Angular"),
    ]
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn sync_warns_each_time_and_strict_changes_nothing() {
    for (files, entry, cause) in faulty() {
        let world = World::new();
        files.write_to(&world.path("demo"));
        world.write_set(&[entry]);
        let refused = world
            .refuses("sync --strict --root root --format json")
            .says(cause)
            .json();
        assert_eq!(refused["errors"][0]["code"], "will-not-run");

        world
            .run("sync --root root")
            .ok()
            .says("warning:")
            .says(cause);
        world
            .run("sync --root root")
            .ok()
            .says("Nothing to do")
            .says(cause);
        world.refuses("sync --strict --root root").says(cause);
        world
            .run("doctor --root root")
            .prints(cause.trim_start_matches("demo/run: "));
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn strict_passes_plugins_that_run() {
    let world = World::with_all_hosts();
    for _ in 0..2 {
        let outcome = world.run("sync --strict").ok();
        assert!(
            !outcome.stderr.contains("will not run"),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn the_verdict_goes_by_the_hosts_version() {
    let world = World::new();
    grafana_plugin("acme-demo-panel", "1.0.0", &[])
        .file("module.js", "PanelCtrl")
        .write_to(&world.path("demo"));
    for (version, code) in [("12.0.0", 1), ("11.6.0", 0)] {
        world.write_set_with(&format!("grafana: {version}\n"), &["grafana:./demo"]);
        world.run("sync --strict --root root").exits(code);
        world
            .run(&format!(
                "lint --grafana {version} --platform {} demo",
                platform("/")
            ))
            .exits(code);
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_program_that_a_hook_brings_counts_only_if_the_hook_runs() {
    let world = World::new();
    let manifest = "name: demo\ncommand: $HELM_PLUGIN_DIR/run\nhooks: {install: cp $HELM_PLUGIN_DIR/later $HELM_PLUGIN_DIR/run}\n";
    Files::new()
        .file("plugin.yaml", manifest)
        .script("later", "true")
        .write_to(&world.path("demo"));
    world.write_set(&["helm:./demo"]);
    world
        .refuses("sync --strict --no-hooks --root root")
        .says("program is missing");
    world.run("sync --strict --root root").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_failure_has_its_code_and_plugin_in_json() {
    let world = World::with_all_hosts();
    let failed = world
        .run("add kubectl:absent --format json")
        .exits(1)
        .says("error: kubectl:absent")
        .json();
    let error = &failed["errors"][0];
    assert_eq!(
        (&error["code"], &error["plugin"]),
        (&"not-found".into(), &"kubectl:absent".into())
    );
    assert!(error["message"].is_string() && error["hint"].is_string());
    let misused = world.run("run --format json grafana:x").exits(2).json();
    assert_eq!(
        (
            &misused["errors"][0]["code"],
            &misused["errors"][0]["plugin"]
        ),
        (&"usage".into(), &().into())
    );
}

#[test]
#[ignore = "needs kubectl"]
fn real_kubectl_starts_a_plugin_exactly_when_the_verdict_says_so() {
    let world = World::new();
    let help = Outcome::of(world.program(stock::kubectl()).arg("--help"))
        .ok()
        .stdout;
    let listed = help
        .lines()
        .filter_map(|line| line.strip_prefix("  ")?.split_once("  "))
        .map(|(name, _)| name);
    // These two come and go between releases, so the verdict leaves them alone.
    let own = listed
        .filter(|name| !["alpha", "kuberc"].contains(name))
        .chain(plugset_krew::BUILT_IN_COMMANDS.iter().copied());
    let names = own
        .map(|name| name.replace('-', "_"))
        .chain(["create-x", "get-x", "get_x", "x-get"].map(str::to_owned));
    for name in names.collect::<std::collections::BTreeSet<_>>() {
        Files::new()
            .script(&format!("kubectl-{name}"), "echo the plugin ran")
            .write_to(&world.path("bin"));
        let mut kubectl = world.program(stock::kubectl());
        kubectl
            .env("PATH", world.path("bin"))
            .args(name.split('-').map(|word| word.replace('_', "-")))
            .arg("--help");
        let ran = Outcome::of(&mut kubectl).stdout.contains("the plugin ran");
        world
            .run(&format!(
                "lint --platform {} bin/kubectl-{name}",
                platform("/")
            ))
            .exits(i32::from(!ran));
    }
}
