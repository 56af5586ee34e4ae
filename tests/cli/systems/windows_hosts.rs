//! Real kubectl.exe and helm.exe run what was installed on Windows.

use plugset_testkit::{Files, Outcome, stock};

use super::{lua_plugin, write_krew_manifest};
use crate::world::World;

fn through(world: &World, host: &str, line: &str) -> Outcome {
    let mut command = world.command(&["exec", "--"]);
    let host = stock::tool(&format!("windows/{host}.exe"));
    Outcome::of(command.arg(host).args(line.split(' ')))
}

#[test]
#[ignore = "needs the stock tools"]
fn kubectl_runs_a_native_plugin_by_copy_and_by_shim_and_a_lua_plugin() {
    let world = World::new();
    let program = std::fs::read(stock::tool("windows/helm.exe")).unwrap();
    let native = Files::new().executable("kubectl-alone.exe", &program);
    native.write_to(&world.path("alone"));
    let with_library = Files::new().file("t.exe", &program).file("t.dll", "");
    write_krew_manifest(&world, "beside", "t.exe", "os: windows", &with_library);
    lua_plugin("a", "1.0.0", "").write_to(&world.path("a"));
    world.write_set(&["kubectl:./alone", "kubectl:./beside.yaml", "kubectl:./a"]);
    world.run("sync --strict").ok();
    for name in ["alone", "beside"] {
        let ran = through(&world, "kubectl", &format!("{name} version --short"));
        ran.ok().prints("v3.7.1");
    }
    through(&world, "kubectl", "a one é")
        .ok()
        .prints("a 1.0.0\tone\té");
    let listed = through(&world, "kubectl", "plugin list").ok();
    assert_eq!(
        listed.stdout.matches(".exe").count(),
        3,
        "{}",
        listed.stdout
    );
}

#[test]
#[ignore = "needs the stock tools"]
fn helm_runs_a_lua_plugin_that_has_hooks() {
    let world = World::new();
    let main = format!(
        "function note(event) io.open([[{}]], 'a'):write(event, ' '):close() end function main(args) print(args[1]) end",
        world.path("events").display()
    );
    let hooks = "hooks: {install: 'lua:note', delete: 'lua:note'}";
    let plugin = lua_plugin("a", "1.0.0", hooks).file("main.lua", main);
    plugin.write_to(&world.path("a"));
    world.write_set(&["helm:./a"]);
    world.run("sync --strict").ok();
    through(&world, "helm", "a one").ok().prints("one");
    world.run("remove a").ok();
    assert_eq!(world.read("events"), "install delete ");
}
