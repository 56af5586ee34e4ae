//! Slips, JSON on every failure, and narrow terminals.

use plugset_testkit::Files;

use crate::world::World;

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn each_slip_gets_the_obvious_suggestion() {
    let world = World::with_tools();
    world.publish_grafana("grafana-clock-panel", "1.0.0", &[]);
    world.run("add kubectl:mine").ok();
    for (line, suggestion) in [
        ("install", "`plugset sync`"),
        ("--root r version", "`plugset --version`"),
        (
            "add helm:https://example.com/x --version 1.2",
            "`plugset add helm:https://example.com/x@1.2`",
        ),
        (
            "install --version=1.0.0 tool",
            "`plugset install tool@1.0.0`",
        ),
        ("add tool==1.0.0", "`tool@1.0.0`"),
        ("add kubectl:tool=1.0.0", "`kubectl:tool@1.0.0`"),
        ("add tool:1.0.0", "`tool@1.0.0`"),
        ("add kubectl-tool", "`kubectl:tool`"),
        ("add kubectl:kubectl-tool", "`tool`"),
        ("add helm:owner/repo@1.0", "`helm:github:owner/repo@1.0`"),
        ("add grafana:clock-panel", "`grafana-clock-panel`"),
        ("run mine", "`plugset run kubectl:mine`"),
        ("new kubectl get", "choose another name"),
    ] {
        let outcome = world.run(line);
        let hint = outcome
            .stderr
            .lines()
            .find(|line| line.starts_with("hint:"));
        assert!(
            outcome.code != 0 && hint.is_some_and(|hint| hint.contains(suggestion)),
            "{line}\n{}",
            outcome.stderr
        );
    }
}

#[test]
fn lint_knows_the_built_in_modules() {
    let world = World::new();
    let source = "local a = require('plugset.json')\nlocal b = require(\"plugset.jsno\")\npcall(require, 'plugset.later')\n\
                  -- require 'plugset.x'\nlocal c = require('plugset.' .. 'fs')\nfunction main() end\n";
    Files::new()
        .file("plugin.yaml", "name: p\nversion: 1.0.0\n")
        .file("main.lua", source)
        .write_to(&world.path("p"));
    let report = world
        .run("lint p")
        .exits(1)
        .prints("main.lua:2:")
        .prints("did you mean `plugset.json`?");
    assert_eq!(report.stdout.matches("error[").count(), 1);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn json_is_given_by_every_command_and_every_failure() {
    let world = World::with_tools();
    world.write_set(&["kubectl:tool"]);
    world.run("sync").ok();
    for (line, key) in [
        ("completions bash", "script"),
        ("activate zsh", "script"),
        ("man", "page"),
        ("man pages", "path"),
    ] {
        assert!(world.run(&format!("{line} --format json")).ok().json()[key].is_string());
    }
    std::fs::remove_file(world.path("root/krew/bin/kubectl-tool")).unwrap();
    world.write_set(&["kubectl:tool@9.9.9"]);
    for (line, code) in [
        ("sync", "no-version"),
        ("lock --check", "stale-lock"),
        ("verify", "not-whole"),
        ("run absent", "no-path"),
        ("krew list", "usage"),
        ("snyc", "usage"),
        ("sync --bogus", "usage"),
    ] {
        let error = &world.run(&format!("--format json {line}")).json()["errors"][0];
        let keys: Vec<_> = error.as_object().unwrap().keys().collect();
        assert_eq!(keys, ["code", "message", "hint", "plugin"], "{line}");
        assert_eq!(error["code"], code, "{line}");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn many_plugins_are_taken_over_with_one_note() {
    let world = World::with_tools();
    world.write_set(&["kubectl:tool", "kubectl:mine"]);
    world.run("sync").ok();
    std::fs::remove_dir_all(world.path("root/state")).unwrap();
    let said = world
        .run("sync")
        .ok()
        .says("taking over 2 kubectl plugins")
        .says("\n2 taken over\n")
        .stderr;
    assert_eq!(said.matches("note:").count(), 1);
}

#[test]
#[ignore = "needs util-linux's script"]
fn tables_fit_a_narrow_terminal() {
    let world = World::with_tools();
    world.run("add kubectl:tool").ok();
    let shown = world
        .bash("script -qec 'stty cols 40 rows 24; plugset list' /dev/null")
        .ok()
        .prints("kubectl  tool  v2.0.0")
        .stdout;
    assert!(
        shown.lines().count() > 2 && shown.lines().all(|line| line.len() <= 40),
        "{shown}"
    );
}
