//! What is installed for Windows, whichever system installs it.

use plugset_testkit::{Files, snapshot_dir};

use super::{lua_plugin, write_krew_manifest, write_runtimes};
use crate::world::{World, helm_plugin};

const FOR_WINDOWS: &str = "--platform windows/amd64 --runtime plugset-windows";

fn world() -> World {
    let world = World::new();
    write_runtimes(&world);
    world
}

#[test]
fn a_root_for_windows_has_no_link() {
    let world = world();
    let alone = Files::new()
        .executable("t.exe", "MZ alone")
        .file("LICENSE", "");
    write_krew_manifest(&world, "alone", "t.exe", "os: windows", &alone);
    let with_data = alone
        .file("data/x", "x")
        .link("more", "data")
        .link("y", "data/x");
    write_krew_manifest(&world, "data", "t.exe", "os: windows", &with_data);
    lua_plugin("a", "1.0.0", "").write_to(&world.path("a"));
    let entries = "kubectl:./alone.yaml kubectl:./data.yaml kubectl:./a restish:./a";
    world.write_set(&entries.split(' ').collect::<Vec<_>>());
    world.run(&format!("sync {FOR_WINDOWS}")).ok();

    let root = snapshot_dir(&world.path("root"));
    assert!(
        root.values().all(|what| !what.starts_with("->")),
        "{root:#?}"
    );
    assert_eq!(world.read("root/krew/bin/kubectl-alone.exe"), "MZ alone");
    assert_eq!(
        world.read("root/krew/bin/.kubectl-data.exe.link"),
        "../store/data/v1.0.0/t.exe"
    );
    assert_eq!(world.read("root/krew/store/data/v1.0.0/more/x"), "x");
    world.run(&format!("verify {FOR_WINDOWS}")).ok();
    let examined = world.run(&format!("doctor {FOR_WINDOWS}")).stdout;
    assert!(!examined.contains("receipt"), "{examined}");
    world
        .run("lint --platform windows/amd64 root/krew/bin/kubectl-data.exe")
        .ok();

    world.write_set(&["kubectl:./alone.yaml"]);
    world.run(&format!("sync {FOR_WINDOWS}")).ok();
    let left = snapshot_dir(&world.path("root/krew/bin"));
    assert_eq!(Vec::from_iter(left.keys()), ["kubectl-alone.exe"]);
}

#[test]
fn a_hook_is_never_written_in_a_form_that_disables_older_helms() {
    let world = world();
    lua_plugin("a", "1.0.0", "hooks: {delete: 'lua:main'}").write_to(&world.path("a"));
    let own = "name: b\ncommand: cmd\nplatformHooks: {delete: [{command: cmd, args: [/c, echo]}]}";
    world.write("b/plugin.yaml", own);
    world.write_set(&["helm:./a", "helm:./b"]);
    let said = world.run(&format!("sync {FOR_WINDOWS}")).ok();
    assert!(!said.stderr.contains("3.18"), "{}", said.stderr);
    for name in ["a", "b"] {
        let manifest = world.read(&format!("root/helm/{name}/plugin.yaml"));
        assert!(!manifest.contains("platformHooks"), "{manifest}");
    }
}

#[test]
fn a_helm_command_that_is_a_shell_script_gets_a_warning() {
    let world = world();
    helm_plugin("p", "1.0.0", "").write_to(&world.path("p"));
    world.write_set(&["helm:./p"]);
    let refusal = world.refuses(&format!("sync --strict {FOR_WINDOWS}"));
    refusal.says("which Windows does not read");
}

#[test]
fn new_writes_lua_for_windows() {
    let world = world();
    for host in ["kubectl", "helm", "restish"] {
        let line = format!("new {host} hello --dir {host} --platform windows/amd64");
        world.run(&line).ok().prints("main.lua");
    }
    let line = "new grafana acme-a-panel --platform windows/amd64";
    world.run(line).ok().prints("module.js");
}

#[test]
fn a_set_and_lock_with_backslashes_work_on_every_system() {
    let world = world();
    lua_plugin("a", "1.0.0", "").write_to(&world.path("tools/a"));
    world.write_set(&[r"helm:.\tools\a"]);
    world.run("sync").ok();
    world.run("sync --locked --root other").ok().says("1 added");
}

#[test]
fn env_writes_a_batch_file_for_cmd() {
    let world = world();
    let printed = world.run("env --shell cmd --root a&b%c").ok().stdout;
    let line = printed
        .lines()
        .find(|line| line.starts_with("@set KREW_ROOT="));
    assert!(line.unwrap().contains("a^&b%%c"), "{printed}");
}
