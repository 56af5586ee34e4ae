//! plugset on Windows itself. These tests need no git and no shell, so they also run under Wine.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};

use plugset_testkit::{Files, Outcome, snapshot_dir};

use super::{lua_plugin, write_krew_manifest};
use crate::world::World;

/// It prints its version, and then waits for its input to end.
fn waiting_plugin(version: &str) -> Files {
    let main = format!("function main() print('{version}') io.flush() io.read('a') end");
    lua_plugin("a", version, "").file("main.lua", main)
}

/// Starts a program, and waits for its first line.
fn start(command: &mut Command) -> Child {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    let mut output = BufReader::new(child.stdout.as_mut().unwrap());
    assert!(output.read_line(&mut String::new()).unwrap() > 0);
    child
}

fn finish(mut child: Child) {
    drop(child.stdin.take());
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_running_plugin_can_be_upgraded_twice_rolled_back_and_removed() {
    let world = World::new();
    let sync = |version| {
        waiting_plugin(version).write_to(&world.path("a"));
        let said = world.run("sync").ok().stderr;
        assert!(!said.contains("warning"), "{said}");
    };
    let programs = ["krew/bin/kubectl-a.exe", "helm/a/.plugset/launch-helm.exe"];
    world.write_set(&["kubectl:./a", "helm:./a"]);
    sync("1.0.0");
    let running =
        programs.map(|path| start(world.program(world.path("root").join(path)).arg("run")));
    sync("2.0.0");
    sync("3.0.0");
    world.run("rollback").ok();
    assert_eq!(world.output_of("root/krew/bin/kubectl-a.exe"), "2.0.0");
    world.run("remove kubectl:a helm:a").ok();
    world.run("cache clean").ok();
    running.into_iter().for_each(finish);
    assert!(
        world
            .hosts("root")
            .keys()
            .all(|path| !path.ends_with(".exe"))
    );
    world.run("sync").ok();
    assert!(!world.base().join("tmp/.plugset-removed").exists());
}

#[test]
fn a_file_that_is_open_for_a_moment_does_not_fail_a_change() {
    use std::os::windows::fs::OpenOptionsExt;
    const SHARE_ONLY_READING: u32 = 1;

    let world = World::new();
    lua_plugin("a", "1.0.0", "").write_to(&world.path("a"));
    world.write_set(&["helm:./a"]);
    world.run("sync").ok();
    lua_plugin("a", "2.0.0", "").write_to(&world.path("a"));
    let mut options = fs::File::options();
    let scanner = options.read(true).share_mode(SHARE_ONLY_READING);
    let held = scanner.open(world.path("root/state/state.json")).unwrap();
    let sync = world.command(&["sync"]).stderr(Stdio::null()).spawn();
    let journal = || fs::read_to_string(world.path("root/state/journal.json")).unwrap_or_default();
    crate::guarantees::wait_until(|| journal().contains("\"committed\":true"));
    std::thread::sleep(std::time::Duration::from_millis(200));
    drop(held);
    assert!(sync.unwrap().wait().unwrap().success());
    assert_eq!(world.listed(""), ["helm:a 2.0.0"]);
}

/// The hook of this plugin starts a second process, which holds `held` open until it is killed.
fn write_plugin_with_endless_hook(world: &World) {
    let sleeper = "function main(args) local file = io.open(args[1], 'w') file:write('up') file:flush() \
                   while true do end end";
    let helper = lua_plugin("sleeper", "1.0.0", "").file("main.lua", sleeper);
    helper.write_to(&world.path("sleeper"));
    let words = [world.binary(), &world.path("sleeper"), &world.path("held")];
    let [program, dir, held] = words.map(|word| format!("[[{}]]", word.display()));
    let main = format!(
        "function main() end function setup() require('plugset.process').run({{{program}, 'run', {dir}, {held}}}) end"
    );
    let plugin = lua_plugin("a", "1.0.0", "hooks: {install: 'lua:setup'}");
    plugin.file("main.lua", main).write_to(&world.path("a"));
    world.write_set(&["helm:./a"]);
}

#[test]
fn two_processes_cannot_hold_one_lock_and_a_hooks_children_end_with_plugset() {
    let mut world = World::new();
    write_plugin_with_endless_hook(&world);
    let mut first = world
        .command(&["sync"])
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let held = world.path("held");
    crate::guarantees::wait_until(|| held.metadata().is_ok_and(|file| file.len() > 0));

    world.set("PLUGSET_LOCK_TIMEOUT", "1");
    let second = world.run("sync --no-hooks");
    let cleaning = world.run("cache clean");
    assert!(fs::remove_file(&held).is_err());
    first.kill().unwrap();
    first.wait().unwrap();
    second.exits(1).says("still holds the lock");
    cleaning.exits(1).says("still holds the lock");

    crate::guarantees::wait_until(|| fs::remove_file(&held).is_ok());
    world.run("sync --no-hooks").ok().says("1 added");
    let root = snapshot_dir(&world.path("root"));
    assert!(root.keys().all(|path| !path.ends_with(".plugset.lock")));
}

#[test]
fn paths_are_plain_and_may_be_in_any_language() {
    let world = World::new();
    let main = "local host = require('plugset.host')
        function setup() local file = io.open(host.dir .. '/größe', 'w') file:write(os.getenv('HELM_PLUGIN_DIR')) file:close() end
        function main() print(host.dir, package.path, io.open(host.dir .. '/größe'):read('a')) end";
    let plugin = lua_plugin("a", "1.0.0", "hooks: {install: 'lua:setup'}");
    plugin
        .file("main.lua", main)
        .write_to(&world.path("日本語/a"));
    world.write("plugins.yaml", "root: 根\nplugins: []\n");
    let absolute = format!("helm:{}", world.path("日本語/a").display());
    let added = world
        .run_args(&["add", &absolute, r"kubectl:.\日本語\a"])
        .ok();
    let ran = world.run("run helm:a").ok().prints("根");
    assert!(world.path("根/helm/a/größe").is_file());
    assert!(
        !(added.stderr + &ran.stdout).contains(r"\\?\"),
        "{}",
        ran.stdout
    );
    for file in ["plugins.yaml", "plugins.lock"] {
        let text = world.read(file);
        assert_eq!(text.matches("./日本語/a").count(), 2, "{text}");
        assert!(!text.contains('\\'), "{text}");
    }
}

#[test]
fn a_bundle_made_here_has_the_execute_bit_of_each_program() {
    let world = World::new();
    crate::world::helm_plugin("p", "1.0.0", "")
        .file("lib/tool", b"\x7fELF")
        .write_to(&world.path("p"));
    world.write_set(&["helm:./p"]);
    world.run("bundle -o b.tar --platform linux/amd64").ok();
    let mut modes = Vec::new();
    let mut bundle = tar::Archive::new(fs::File::open(world.path("b.tar")).unwrap());
    for blob in bundle.entries().unwrap().map(Result::unwrap) {
        if blob.path().unwrap().starts_with("blobs") {
            let mut tree = tar::Archive::new(flate2::read::GzDecoder::new(blob));
            let files = tree.entries().unwrap().map(Result::unwrap);
            let files = files.filter(|each| each.header().entry_type().is_file());
            modes.extend(files.map(|each| each.header().mode().unwrap()));
        }
    }
    assert_eq!(modes, [0o755, 0o644, 0o755]);
}

#[test]
fn batch_files_are_found_installed_and_started() {
    let world = World::new();
    let batch = Files::new().file("t.cmd", "@echo batch %*\r\n@exit /b 3\r\n");
    write_krew_manifest(&world, "t", "t.cmd", "os: windows", &batch);
    world.write_set(&["kubectl:./t.yaml"]);
    world.run("sync --strict").ok();
    batch.write_to(&world.path("root/krew/bin"));
    for line in [
        "exec -- t one",
        "exec -- kubectl-t one",
        "run kubectl:t one",
    ] {
        world.run(line).exits(3).prints("batch one");
    }
}

#[test]
fn scripts_and_hooks_get_the_shell_that_comes_with_git() {
    let mut world = World::new();
    world.unset("PATH");
    let script = Files::new().script("t.sh", "echo hello");
    write_krew_manifest(&world, "t", "t.sh", "os: windows", &script);
    world.write_set(&["kubectl:./t.yaml"]);
    world.run("sync").ok().says("needs sh");
    world.run("run kubectl:t").exits(1).says("Git for Windows");
    world.write(
        "p/plugin.yaml",
        "name: p\ncommand: cmd\nhooks: {install: make}",
    );
    world.refuses("add helm:./p").says("Git for Windows");

    let git = Files::new().file("cmd/git.exe", "");
    git.file("bin/sh.cmd", "@echo sh was given %*\r\n")
        .write_to(&world.path("Git"));
    let path = world.path("Git/cmd");
    world.set("PATH", path);
    world
        .run("run kubectl:t one")
        .ok()
        .prints("/store/t/v1.0.0/t.sh one");
    world
        .run("add -v helm:./p")
        .ok()
        .says("sh was given -c make");
}

#[test]
fn env_speaks_the_language_of_the_shell() {
    let mut world = World::new();
    world.run("env --root r").ok().prints("$env:KREW_ROOT = '");
    let batch = world.run("env --root a&b --shell cmd").ok().stdout;
    world.write("set.cmd", batch + "@set KREW_ROOT\r\n");
    Outcome::of(&mut world.program(world.path("set.cmd")))
        .ok()
        .prints(r"a&b\krew");
    let posix = world.set("SHELL", "/usr/bin/bash").run("env --root r").ok();
    posix.prints("export PATH='/").prints("/cwd/r/krew/bin:/");
}

#[test]
fn each_scaffold_installs_and_runs() {
    let world = World::new();
    world.write("plugins.yaml", "root: root\nplugins: []\n");
    for host in ["kubectl", "helm", "restish"] {
        world.run(&format!("new {host} hello --dir {host}")).ok();
        world.run(&format!("add --strict {host}:./{host}")).ok();
        world.run(&format!("run {host}:hello")).ok().prints("ello");
    }
}

#[test]
fn a_program_that_is_started_through_exec_ends_with_plugset() {
    let world = World::new();
    waiting_plugin("1.0.0").write_to(&world.path("a"));
    let mut command = world.command(&["exec", "--"]);
    let mut exec = start(command.arg(world.binary()).args(["run", "./a"]));
    let (_input, mut output) = (exec.stdin.take(), exec.stdout.take().unwrap());
    exec.kill().unwrap();
    exec.wait().unwrap();
    // The pipe ends only when the second process has gone too.
    assert_eq!(output.read(&mut [0]).unwrap(), 0);
}
