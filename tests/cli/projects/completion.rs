//! Completing plugset's own arguments, and a kubectl plugin's.

use plugset_testkit::{Files, Outcome, stock};

use crate::world::World;

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn plugins_hosts_groups_and_platforms_are_completed_wherever_they_are_typed() {
    let world = World::with_tools();
    world.write_set(&["{ host: kubectl, name: tool, groups: [debug] }"]);
    world.run("sync").ok();
    for (line, expected) in [
        ("lock --upgrade to", "tool"),
        ("search kubectl:m", "kubectl:mine"),
        ("add graf", "grafana:"),
        ("new ku", "kubectl"),
        ("run --host he", "helm"),
        ("sync --only de", "debug"),
        ("upgrade --except helm,de", "helm,debug"),
        ("bundle --platform darwin/ar", "darwin/arm64"),
        ("info --platform linux/s", "linux/s390x"),
        ("krew install mi", "mine"),
        ("--root root krew uninstall t", "tool"),
        ("helm plugin install dif", "diff"),
    ] {
        let words: Vec<_> = ["--", "plugset"]
            .into_iter()
            .chain(line.split(' '))
            .collect();
        let answer = Outcome::of(world.command(&words).env("PLUGSET_COMPLETE", "fish"))
            .ok()
            .stdout;
        assert_eq!(answer.trim_end(), expected, "{line}");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn bash_completes_across_the_colon_at_which_it_splits_a_word() {
    let world = World::with_tools();
    world.run("add kubectl:tool").ok();
    for (line, words, last, expected) in [
        ("run kubectl:to", "run kubectl : to", "to", "tool"),
        ("run kubectl:", "run kubectl :", "", "tool"),
        ("run ku", "run ku", "ku", "kubectl:tool"),
        ("remove ", "remove ''", "", "kubectl:tool"),
        ("sync --only=he", "sync --only = he", "he", "helm"),
    ] {
        let script = format!(
            r#"source <(plugset completions bash); COMP_WORDS=(plugset {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            COMP_LINE="plugset {line}"; COMP_POINT=${{#COMP_LINE}}; _plugset_complete plugset '{last}'; echo "${{COMPREPLY[0]}}""#
        );
        assert_eq!(
            world.bash(&script).ok().stdout.trim_end(),
            expected,
            "{line}"
        );
    }
}

/// A plugin that notes each start, and one that ships its own completer.
fn with_completing_plugins() -> World {
    let world = World::new();
    Files::new()
        .script(
            "kubectl-my_tool",
            r#"echo >>"$HOME/started"; test "$1" = __complete && echo "$2-one" && echo :4"#,
        )
        .script("own/kubectl-own", "true")
        .script("own/kubectl_complete-own", "echo shipped")
        .write_to(&world.path(""));
    world.write_set(&[
        "{ host: kubectl, path: ./kubectl-my_tool, completion: true }",
        "{ host: kubectl, path: ./own, completion: true }",
    ]);
    world.run("sync").ok();
    world
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_completer_comes_and_goes_with_the_key_and_no_plugin_is_started_for_it() {
    let world = with_completing_plugins();
    world.run("verify").ok();
    world
        .bash("plugset exec -- plugset doctor")
        .ok()
        .says("No problem found");
    assert!(!world.home("started").exists());
    assert_eq!(
        world.run("exec -- kubectl_complete-my_tool a").ok().stdout,
        "a-one\n:4\n"
    );
    world.write_set(&["kubectl:./kubectl-my_tool"]);
    world.run("sync").ok();
    assert_eq!(world.path("root/krew/bin").read_dir().unwrap().count(), 1);
}

#[test]
#[ignore = "needs kubectl"]
fn real_kubectl_completes_through_it() {
    let world = with_completing_plugins();
    let kubectl = stock::kubectl().display().to_string();
    world
        .run(&format!("exec -- {kubectl} __complete my-tool a"))
        .ok()
        .prints("a-one\n:4\n");
    world
        .run(&format!("exec -- {kubectl} __complete own s"))
        .ok()
        .prints("shipped\n");
}
