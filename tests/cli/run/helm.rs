//! Subprocess plugins of Helm and kubectl.

use std::collections::BTreeMap;

use plugset_testkit::{Files, Outcome, Sandbox, stock};
use serde_json::{Value, json};

use super::install;
use crate::sandbox;

/// Prints each argument with a NUL after it.
const ARGV: &str = r#"for word in "$@"; do printf '%s\0' "$word"; done"#;

fn script_plugin(name: &str, body: &str) -> Files {
    Files::new()
        .file(
            "plugin.yaml",
            format!("name: {name}\ncommand: $HELM_PLUGIN_DIR/run.sh\n"),
        )
        .script("run.sh", body)
}

fn words(outcome: &Outcome) -> Vec<&str> {
    outcome.stdout.split_terminator('\0').collect()
}

/// What plugset gives where it differs from both Helms. docs/running.md lists each.
fn documented_difference(case: &str) -> Option<Value> {
    Some(match case {
        "both-forms-no-fallback-to-command" => json!(["top"]),
        "boolean-tls-flag-swallows-next" => json!(["true", "lost", "kept"]),
        "empty-user-argument-swallows-next" => json!(["a", "", "lost", "kept"]),
        "repeated-as-group-is-joined" => json!(["g1,g2", "u"]),
        _ => return None,
    })
}

#[test]
#[ignore = "needs the reference material"]
fn the_recorded_runs_of_helm_are_matched() {
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(stock::shared("corpus/helm-run.json")).unwrap())
            .unwrap();
    assert!(!cases.is_empty());
    for case in cases {
        let sandbox = sandbox();
        let files = Files::new()
            .file("plugin.yaml", case["manifest"].as_str().unwrap())
            .script("argv.sh", ARGV);
        let dir = install(&sandbox, "t", &files);
        let args = case["args"]
            .as_array()
            .unwrap()
            .iter()
            .map(|arg| arg.as_str().unwrap());
        let outcome = Outcome::of(sandbox.command(&["run", "helm:t"]).args(args));
        let argv: Vec<_> = words(&outcome)
            .iter()
            .map(|word| word.replace(dir.to_str().unwrap(), "$HELM_PLUGIN_DIR"))
            .collect();
        // A plugin that either Helm runs is run.
        let recorded = if case["helm3"]["exit"] == 0 {
            &case["helm3"]
        } else {
            &case["helm4"]
        };
        let differing = documented_difference(case["name"].as_str().unwrap())
            .map(|argv| json!({ "argv": argv, "exit": 0 }));
        assert_eq!(
            &json!({ "argv": argv, "exit": outcome.code }),
            differing.as_ref().unwrap_or(recorded),
            "{}",
            case["name"]
        );
    }
}

const KUBECONFIG: &str = "\
current-context: one
contexts:
  - { name: one, context: { namespace: first } }
  - { name: two, context: { namespace: second } }
";

fn helm_variables(outcome: &Outcome) -> BTreeMap<&str, &str> {
    let all = outcome
        .stdout
        .lines()
        .filter_map(|line| line.split_once('='));
    all.filter(|(name, _)| {
        (name.starts_with("HELM_") || *name == "KUBECONFIG") && *name != "HELM_BIN"
    })
    .collect()
}

#[test]
#[ignore = "needs stock Helm"]
fn the_environment_is_that_of_helm_4() {
    let mut sandbox = sandbox();
    install(&sandbox, "env", &script_plugin("vars", "env"));
    sandbox.write("config", KUBECONFIG);
    let compare = |sandbox: &Sandbox, line: &str| {
        let theirs = Outcome::of(
            sandbox
                .program(stock::helm4())
                .arg("vars")
                .args(line.split_whitespace()),
        )
        .ok();
        assert_eq!(
            helm_variables(&sandbox.run(&format!("run helm:vars {line}")).ok()),
            helm_variables(&theirs),
            "{line}"
        );
    };
    compare(&sandbox, "");
    compare(
        &sandbox,
        "--kubeconfig config --kube-context two --qps 1.5 --kube-token=t --repository-cache cache",
    );
    sandbox
        .set("KUBECONFIG", "absent:config")
        .set("HELM_DEBUG", "1")
        .set("HELM_MAX_HISTORY", "many");
    sandbox
        .set("XDG_CACHE_HOME", "/var/empty")
        .set("HELM_KUBEASUSER", "u")
        .set("HELM_KUBEASGROUPS", "a,b");
    compare(&sandbox, "");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn global_flags_become_variables_and_nothing_else_is_lost() {
    let sandbox = sandbox();
    let manifest =
        "name: t\ncommand: $HELM_PLUGIN_DIR/argv.sh $HELM_NAMESPACE $HELM_KUBEASGROUPS\n";
    install(
        &sandbox,
        "any-name",
        &Files::new()
            .file("plugin.yaml", manifest)
            .script("argv.sh", ARGV),
    );
    sandbox.write("config", KUBECONFIG);
    let line = [
        "--kubeconfig=config",
        "",
        "a",
        "--kube-insecure-skip-tls-verify",
        "b",
        "--kube-as-group",
        "g",
    ];
    let outcome = Outcome::of(
        sandbox
            .command(&["run", "helm:t"])
            .args(line)
            .args(["--", "--root", "-h"]),
    )
    .ok();
    assert_eq!(
        words(&outcome),
        ["first", "g", "", "a", "b", "--", "--root", "-h"]
    );
    for first in ["--", "--help", "-q", "--offline"] {
        assert_eq!(
            words(&sandbox.run_args(&["run", "helm:t", first, "x"]).ok()),
            ["default", "", first, "x"]
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn the_plugin_takes_over_the_process() {
    let sandbox = sandbox();
    script_plugin(
        "t",
        r#"echo $PPID; cat; [ "$1" = die ] && kill -s TERM $$; exit 7"#,
    )
    .write_to(&sandbox.path("t"));
    let outcome = Outcome::with_input(&mut sandbox.command(&["run", "./t"]), b"input").exits(7);
    assert_eq!(
        (outcome.stdout, outcome.stderr),
        (format!("{}\ninput", std::process::id()), String::new())
    );
    sandbox.run("run t/plugin.yaml die").exits(128 + 15);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_broken_neighbour_does_not_stop_a_plugin_and_the_first_root_wins() {
    let mut sandbox = sandbox();
    sandbox.write("one/broken/plugin.yaml", "name: [");
    script_plugin("t", "echo one").write_to(&sandbox.path("one/z"));
    script_plugin("t", "echo two").write_to(&sandbox.path("two/t"));
    sandbox.set("HELM_PLUGINS", "one:two");
    assert_eq!(sandbox.run("run helm:t").ok().stdout, "one\n");
    assert_eq!(sandbox.run("run helm:z").ok().stdout, "one\n");
    sandbox
        .run("run helm:broken")
        .exits(1)
        .says("broken/plugin.yaml:1:");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_post_renderer_is_a_filter_with_its_own_arguments() {
    let sandbox = sandbox();
    let manifest = "apiVersion: v1\nname: up\nversion: 1.0.0\ntype: postrenderer/v1\nruntime: subprocess\n\
                    runtimeConfig: {platformCommand: [{command: $HELM_PLUGIN_DIR/up.sh}]}\n";
    install(
        &sandbox,
        "up",
        &Files::new()
            .file("plugin.yaml", manifest)
            .script("up.sh", r#"echo "($*)"; tr a-z A-Z"#),
    );
    let outcome = Outcome::with_input(
        &mut sandbox.command(&["run", "helm:up", "-n", "x"]),
        b"kind: a\n",
    )
    .ok();
    assert_eq!(outcome.stdout, "(-n x)\nKIND: A\n");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn kubectl_plugins_are_found_in_krews_bin_and_then_on_the_path() {
    let mut sandbox = sandbox();
    Files::new()
        .script("kubectl-view_secret", ARGV)
        .write_to(&sandbox.home(".krew/bin"));
    Files::new()
        .script("kubectl-loose", "echo loose")
        .write_to(&sandbox.path("bin"));
    sandbox.set("PATH", sandbox.path("bin"));
    assert_eq!(
        words(&sandbox.run("run kubectl:view-secret -n x --debug").ok()),
        ["-n", "x", "--debug"]
    );
    Files::new()
        .script("kubectl-view_secret-all", "echo all: $1")
        .write_to(&sandbox.home(".krew/bin"));
    sandbox
        .run("run kubectl:view-secret all x")
        .ok()
        .prints("all: x");
    sandbox.run("run kubectl:loose").ok().prints("loose");
    sandbox.run("run bin/kubectl-loose").ok().prints("loose");
    sandbox.run("run --root elsewhere kubectl:loose").exits(1);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn common_mistakes_are_explained() {
    let sandbox = sandbox();
    install(&sandbox, "diff", &script_plugin("diff", "echo ran"));
    install(
        &sandbox,
        "gone",
        &Files::new().file("plugin.yaml", "name: gone\ncommand: $HELM_PLUGIN_DIR/x\n"),
    );
    install(
        &sandbox,
        "s3",
        &Files::new().file(
            "plugin.yaml",
            "name: s3\ndownloaders: [{command: x, protocols: [s3]}]\n",
        ),
    );
    let lines = [
        "helm:dif",
        "kubectl:ctx",
        "hlem:diff",
        "diff",
        ".",
        "grafana:clock",
        "helm:gone",
        "helm:s3",
        "helm:diff --namespace",
        "--restricted helm:diff",
    ];
    let all = lines.map(|line| {
        format!(
            "$ {line}\n{}",
            sandbox.transcript(&sandbox.run(&format!("run {line}")))
        )
    });
    insta::assert_snapshot!(all.concat(), @"
    $ helm:dif
    exit 1
    --- stderr
    error: no helm plugin called `dif` is in [SANDBOX]/home/.local/share/helm/plugins
    hint: did you mean `diff`?
    $ kubectl:ctx
    exit 1
    --- stderr
    error: no kubectl plugin called `ctx` is in [SANDBOX]/home/.krew/bin
    hint: install it with `plugset add kubectl:ctx`
    $ hlem:diff
    exit 2
    --- stderr
    error: unknown host `hlem`; did you mean `helm`?
    $ diff
    exit 1
    --- stderr
    error: diff does not exist
    hint: name an installed plugin as HOST:NAME, such as helm:diff
    $ .
    exit 1
    --- stderr
    error: [SANDBOX]/cwd has no plugin.yaml
    hint: name a Helm or Lua plugin's directory, or an executable; `plugset new --help` shows how to start one
    $ grafana:clock
    exit 2
    --- stderr
    error: Grafana plugins run only inside Grafana
    $ helm:gone
    exit 1
    --- stderr
    error: cannot start `[SANDBOX]/home/.local/share/helm/plugins/gone/x`: No such file or directory (os error 2)
    hint: check that the file exists, and the interpreter on its `#!` line too
    $ helm:s3
    exit 1
    --- stderr
    error: s3 is a downloader, and has no command
    hint: `plugset get --help` shows how to fetch through it
    $ helm:diff --namespace
    exit 1
    --- stderr
    error: `--namespace` needs a value
    $ --restricted helm:diff
    exit 2
    --- stderr
    error: --restricted, --max-memory and --max-time are for Lua and Wasm plugins of Helm and kubectl
    hint: this plugin was not started, because the limits could not be kept
    ");
}
