//! `env` and `exec`.

use plugset_testkit::{Files, Outcome};

use crate::sandbox;

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_root_with_shell_syntax_in_its_name_stays_text() {
    let sandbox = sandbox();
    let root = "it's $(touch hit) `touch hit`\n;";
    let script =
        sandbox.run_args(&["env", "--root", root]).ok().stdout + "printf %s \"$HELM_PLUGINS\"";
    let shell = Outcome::of(sandbox.program("sh").args(["-c", &script])).ok();
    assert_eq!(
        shell.stdout,
        sandbox.path(root).join("helm").to_str().unwrap()
    );
    assert!(!sandbox.path("hit").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn exec_points_the_hosts_at_the_root_and_passes_on_the_exit_code() {
    let sandbox = sandbox();
    Files::new()
        .script(
            "r/krew/bin/kubectl-x",
            "echo \"$KREW_ROOT $HELM_PLUGINS $GF_PATHS_PLUGINS $RSH_CONFIG_DIR $1\"; exit 7",
        )
        .write_to(&sandbox.path(""));
    let shown = sandbox.transcript(&sandbox.run("exec --root r -- kubectl-x --root"));
    assert_eq!(
        shown.replace("[SANDBOX]/cwd/", ""),
        "exit 7\n--- stdout\nr/krew r/helm r/grafana r/restish --root\n"
    );
    sandbox
        .run("exec --root r -- no-such-program")
        .exits(1)
        .says("cannot start `no-such-program`");
}

#[test]
#[cfg_attr(windows, ignore = "needs the paths of Unix")]
fn without_a_root_each_host_has_its_own_directory() {
    let mut sandbox = sandbox();
    sandbox
        .set("XDG_DATA_HOME", "/data")
        .set("KREW_ROOT", "/krew")
        .set("GF_PATHS_PLUGINS", "/grafana");
    let variables = sandbox.run("env --format json").ok().json();
    assert_eq!(
        [
            &variables["KREW_ROOT"],
            &variables["HELM_PLUGINS"],
            &variables["GF_PLUGIN_DIR"]
        ],
        ["/krew", "/data/helm/plugins", "/grafana"]
    );
    assert_eq!(
        variables["RSH_CONFIG_DIR"],
        sandbox.home(".config/restish").to_str().unwrap()
    );
    sandbox
        .run("env --shell fish")
        .ok()
        .prints("set -gx KREW_ROOT '/krew'\n");
    sandbox
        .run("env --shell powershell")
        .ok()
        .prints("$env:KREW_ROOT = '/krew'\n");
    sandbox
        .run("env --shell github")
        .ok()
        .prints("KREW_ROOT=/krew\n");
}
