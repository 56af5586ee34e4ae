//! `activate`, in real shells.

use std::path::PathBuf;

use plugset_testkit::{Outcome, stock};

use super::PROJECT;
use crate::world::{World, helm_plugin};

/// A name that no shell may read as code.
const TWO: &str = "tw o's $(touch hit)";

/// Two projects with their own `tool` and `diff`, and a user who has both, and `mine` for each host.
fn two_projects() -> World {
    let world = World::with_tools();
    world.publish_krew("tool", "v3.0.0");
    let diff = ["1.0.0", "2.0.0"]
        .map(|version| format!("helm:{}@{version}", world.publish_helm("diff", version, "")));
    // The user's `diff` has another directory than the projects', and the user's `mine` has theirs.
    helm_plugin("diff", "3.0.0", "").write_to(&world.home(".local/share/helm/plugins/other"));
    helm_plugin("mine", "1.0.0", "").write_to(&world.home(".local/share/helm/plugins/helm-diff"));
    world.run("add kubectl:tool kubectl:mine").ok();
    world.write_in("one", PROJECT, &["kubectl:tool@1.0.0", &diff[0]]);
    world.write_in(TWO, PROJECT, &["kubectl:tool@2.0.0", &diff[1]]);
    world.write_in("stranger", PROJECT, &["kubectl:tool@1.0.0"]);
    world.run_in("one", "sync").ok();
    world.run_in(TWO, "sync").ok();
    world
}

/// Types a walk through the projects into an interactive shell.
fn walk(program: PathBuf, arguments: &str, activation: &str, two: &str) {
    for helm in [stock::helm3(), stock::helm4()] {
        let world = two_projects();
        let show = "kubectl tool >>~/log; helm diff >>~/log";
        let variables = "env | grep -E '^(PATH|HELM|KREW|RSH|GF|PLUGSET)' | sort";
        let lines = [
            activation,
            &format!("{variables} >~/before"),
            &format!("cd one/sub; {show}"),
            "kubectl mine >>~/log; helm mine >>~/log",
            "cd ../..",
            &format!("cd {two}; {show}"),
            &format!("cd ../stranger; {show}"),
            "cd ../one",
            "sed -i s/@1.0.0/@2.0.0/ plugins.yaml; plugset lock -q",
            "cd sub; cd ..",
            show,
            "plugset sync -q",
            show,
            &format!("cd ..; {show}"),
            &format!("{variables} >~/after"),
            "exit\n",
        ];
        let mut shell = world.shell_with(&program, &[helm, stock::kubectl()]);
        // `script` gives the shell a terminal, without which fish shows no prompt.
        let typed = format!("{} {arguments}", program.display());
        let path = shell
            .get_envs()
            .find(|(name, _)| *name == "PATH")
            .unwrap()
            .1
            .unwrap()
            .to_owned();
        if program.ends_with("fish") {
            shell = world.program("script");
            shell
                .args(["-qec", &typed, "/dev/null"])
                .env("PATH", path)
                .env("TERM", "dumb");
        } else {
            shell.args(arguments.split(' '));
        }
        let outcome = Outcome::with_input(shell.env("TWO", TWO), lines.join("\n").as_bytes());
        let said = outcome.stdout + &outcome.stderr;
        let read =
            |name| std::fs::read_to_string(world.home(name)).unwrap_or_else(|_| panic!("{said}"));
        let both = |major| format!("tool v{major}.0.0\ndiff {major}.0.0\n");
        let expected = [
            both(1),
            "mine v1.0.0\nmine 1.0.0\n".to_owned(),
            both(2),
            both(3),
            both(1),
            both(2),
            both(3),
        ];
        assert_eq!(read("log"), expected.concat(), "{said}");
        assert_eq!(read("before"), read("after"));
        assert_eq!(
            said.matches("has moved on, for kubectl:tool, helm:diff")
                .count(),
            1,
            "{said}"
        );
        assert_eq!(
            said.matches("are not used before you run").count(),
            1,
            "{said}"
        );
        assert!(!said.to_lowercase().contains("error"), "{said}");
        assert!(!world.path("hit").exists() && !world.path(TWO).join("hit").exists());
    }
}

#[test]
#[ignore = "needs kubectl and Helm"]
fn bash_follows_two_projects() {
    walk(
        "bash".into(),
        "--norc -i",
        r#"eval "$(plugset activate bash)""#,
        "\"$TWO\"",
    );
}

#[test]
#[ignore = "needs zsh, kubectl and Helm"]
fn zsh_follows_two_projects() {
    walk(
        "zsh".into(),
        "-f -i +Z",
        r#"eval "$(plugset activate zsh)""#,
        "\"$TWO\"",
    );
}

#[test]
#[ignore = "needs fish, kubectl and Helm"]
fn fish_follows_two_projects() {
    walk(
        "fish".into(),
        "--no-config -i",
        "plugset activate fish | source",
        "$TWO",
    );
}

#[test]
#[ignore = "needs PowerShell, kubectl and Helm"]
fn powershell_follows_two_projects() {
    let activation = "plugset activate powershell | Out-String | Invoke-Expression";
    walk(
        stock::tool("powershell/bin/pwsh"),
        "-NoProfile -NoLogo -Command -",
        activation,
        "$env:TWO",
    );
}

#[test]
#[ignore = "needs direnv, kubectl and Helm"]
fn direnv_enters_a_project() {
    let world = two_projects();
    world.write("one/.envrc", "eval \"$(plugset activate direnv)\"\n");
    let script = r#"direnv allow one; for dir in one/sub ../..; do cd $dir; eval "$(direnv export bash)"; kubectl tool; helm diff; helm mine; done"#;
    let outcome = Outcome::of(
        world
            .shell_with("bash", &[stock::helm4(), stock::kubectl()])
            .args(["-ec", script]),
    );
    assert_eq!(
        outcome.ok().stdout,
        "tool v1.0.0\ndiff 1.0.0\nmine 1.0.0\ntool v3.0.0\ndiff 3.0.0\nmine 1.0.0\n"
    );
}

const ACTIVATE: &str = r#"eval "$(plugset activate bash)""#;

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_prompt_starts_no_process_until_something_changes() {
    let world = two_projects();
    let script = r#"printf '#!/bin/sh\necho started >&2; exec plugset "$@"\n' >spy; chmod +x spy
        eval "$(plugset activate bash | sed "s|exec '[^']*'|exec $PWD/spy|")"; cd one
        for change in true true 'touch plugins.lock' true 'mkdir ~/.local/share/helm/plugins/new' true; do
          eval "$change"; eval "$PROMPT_COMMAND" 2>&1; echo -
        done
        false; eval "$PROMPT_COMMAND""#;
    assert_eq!(
        world.bash(script).exits(1).stdout,
        "-\n-\nstarted\n-\n-\nstarted\n-\n-\n"
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn only_a_checkout_that_this_user_has_synced_is_entered() {
    let world = two_projects();
    let script = format!(
        r#"{ACTIVATE}; cd stranger; plugset lock; eval "$PROMPT_COMMAND"; kubectl-tool
        plugset sync; eval "$PROMPT_COMMAND"; kubectl-tool
        echo 'root: brought' >>plugins.yaml; eval "$PROMPT_COMMAND"; kubectl-tool
        cd ..; mv one old; cp -r old one; cd one; kubectl-tool"#
    );
    assert_eq!(
        world.bash(&script).ok().stdout,
        "tool v3.0.0\ntool v1.0.0\ntool v3.0.0\ntool v3.0.0\n"
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn inside_a_project_your_own_plugins_and_variables_stay_yours() {
    let world = two_projects();
    let added = world.publish_helm("added", "1.0.0", "");
    let script = format!(
        r#"export HELM_PLUGINS=~/custom; {ACTIVATE}; cd one; PATH=/later:$PATH
        plugset add --user helm:{added}; ls $HELM_PLUGINS; ls ~/custom
        cp -rL $HELM_PLUGINS/helm-diff $HELM_PLUGINS/by-helm; cd sub; ls $HELM_PLUGINS
        cd ../..; echo ${{HELM_PLUGINS##*/}} ${{PATH%%:*}} ${{PLUGSET_ACTIVE-none}}"#
    );
    assert_eq!(
        world.bash(&script).ok().stdout,
        "helm-added\nhelm-diff\nhelm-added\nhelm-added\nhelm-diff\ncustom /later none\n"
    );
}
