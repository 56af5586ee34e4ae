//! The copy of plugset that Lua and Wasm plugins run on.

use std::fs;
use std::io::Write;

use plugset_testkit::Outcome;

use super::{exe, lua_plugin, write_runtimes};
use crate::world::World;

const HOSTS: [&str; 3] = ["kubectl", "helm", "restish"];

fn launchers(name: &str) -> [String; 3] {
    [
        format!("root/krew/store/{name}/v1.0.0/.plugset/launch-kubectl"),
        format!("root/helm/{name}/.plugset/launch-helm"),
        format!("root/restish/plugins/.plugset/{name}/.plugset/launch-restish"),
    ]
    .map(|path| exe(&path))
}

fn write_plugins(world: &World, names: &[&str]) {
    let mut entries = Vec::new();
    for name in names {
        lua_plugin(name, "1.0.0", "").write_to(&world.path(name));
        entries.extend(HOSTS.map(|host| format!("{host}:./{name}")));
    }
    world.write_set(&entries);
}

fn assert_one_file(world: &World, names: &[&str]) {
    let all: Vec<_> = names.iter().flat_map(|name| launchers(name)).collect();
    for path in &all {
        let is_same = same_file::is_same_file(world.path(path), world.path(&all[0]));
        assert!(is_same.unwrap(), "{path} is a copy of its own");
    }
}

#[test]
fn a_root_has_one_copy_whatever_the_link_mode_and_whenever_a_plugin_came() {
    let world = World::new();
    write_plugins(&world, &["a"]);
    world.run("sync --link-mode copy").ok();
    world.delete_cache();
    write_plugins(&world, &["a", "b"]);
    world.run("sync --link-mode copy").ok();
    assert_one_file(&world, &["a", "b"]);
    world.run("verify").ok();
}

#[test]
fn sync_renews_it_without_the_plugins_sources_and_rollback_keeps_it() {
    let world = World::new();
    let archive = lua_plugin("a", "1.0.0", "").tar_gz();
    let url = world.server.put("/a.tgz", &archive);
    let mut entries = HOSTS.map(|host| format!("{host}:{url}")).to_vec();
    world.write_set(&entries);
    world.run("sync").ok();
    lua_plugin("b", "1.0.0", "").write_to(&world.path("b"));
    entries.push("helm:./b".to_owned());
    world.write_set(&entries);
    world.run("sync").ok();
    world.cut_off();

    let newer = world.path(&exe("newer"));
    fs::copy(world.binary(), &newer).unwrap();
    let mut file = fs::File::options().append(true).open(&newer).unwrap();
    file.write_all(b"a later release").unwrap();
    drop(file);
    let run_newer = |line: &str| Outcome::of(world.program(&newer).args(line.split(' '))).ok();
    run_newer("sync --offline").says("renewed");
    assert_one_file(&world, &["a"]);
    let size = |path| fs::metadata(path).unwrap().len();
    assert_eq!(size(world.path(&launchers("a")[0])), size(newer.clone()));
    assert_eq!(world.output_of(&exe("root/krew/bin/kubectl-a")), "a 1.0.0");
    assert!(!run_newer("sync --offline").stderr.contains("renewed"));

    run_newer("rollback");
    let verified = Outcome::of(world.program(&newer).arg("verify"));
    assert!(!verified.stdout.contains("launch-"), "{}", verified.stdout);
    assert!(!verified.stderr.contains("launch-"), "{}", verified.stderr);
}

#[test]
fn restish_sees_a_new_time_whenever_a_lua_plugin_changes() {
    let world = World::new();
    let program = world.path(&exe("root/restish/plugins/restish-a"));
    let mut times = Vec::new();
    world.write_set(&["restish:./a"]);
    for (version, line) in [("1.0.0", "sync"), ("2.0.0", "sync"), ("2.0.0", "rollback")] {
        lua_plugin("a", version, "").write_to(&world.path("a"));
        world.run(line).ok();
        times.push(program.metadata().unwrap().modified().unwrap());
    }
    assert!(times[0] < times[1] && times[1] < times[2], "{times:?}");
}

#[test]
fn another_platform_takes_the_build_that_is_named_for_it() {
    let mut world = World::new();
    write_runtimes(&world);
    lua_plugin("a", "1.0.0", "").write_to(&world.path("a"));
    world.write_set(&["helm:./a"]);
    let platform = if cfg!(target_os = "macos") {
        ["windows/amd64", "plugset-windows", "plugset-mac"]
    } else {
        ["darwin/arm64", "plugset-mac", "plugset-windows"]
    };
    let [platform, right, wrong] = platform;
    let sync = format!("sync --platform {platform}");
    let installed = |world: &World, root: &str| {
        let dir = world.path(root).join("helm/a/.plugset");
        let read = |name| fs::read(dir.join(name));
        read("launch-helm")
            .or_else(|_| read("launch-helm.exe"))
            .unwrap()
    };
    let expected = fs::read(world.path(right)).unwrap();

    world.refuses(&sync).says("--runtime");
    world
        .refuses(&format!("{sync} --runtime {wrong}"))
        .says(platform);
    world.write("other", &expected[..expected.len() - 1]);
    for other in ["other", "plugins.yaml"] {
        let refusal = world.refuses(&format!("{sync} --runtime {other}"));
        refusal.says("is not a build of plugset");
    }
    world
        .run(&format!("{sync} --runtime {wrong} --runtime {right}"))
        .ok();
    assert_eq!(installed(&world, "root"), expected);
    world.run(&sync).ok().says("up to date");

    let bundle = format!("bundle -o b.tar --platform {platform}");
    world.set("PLUGSET_RUNTIME", right).run(&bundle).ok();
    world.unset("PLUGSET_RUNTIME");
    world.delete_cache();
    world.run(&format!("{sync} --bundle b.tar --root far")).ok();
    assert_eq!(installed(&world, "far"), expected);
}

/// The mount is made in a namespace of its own, and hides `/proc` from this one process.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the right to make a mount namespace"]
fn a_launcher_finds_its_plugin_without_proc() {
    let world = World::new();
    write_plugins(&world, &["a"]);
    world.run("sync").ok();
    let script = "mount -t tmpfs none /proc && test ! -e /proc/self && root/krew/bin/kubectl-a by-path \
                  && PATH=root/krew/bin kubectl-a by-name && $0 sync --root second && $0 run restish:a hosted";
    let mut hidden = world.program("unshare");
    hidden.args(["--mount", "sh", "-c", script]);
    let printed = Outcome::of(hidden.arg(world.binary())).ok().stdout;
    assert_eq!(
        printed,
        "a 1.0.0\tby-path\na 1.0.0\tby-name\na 1.0.0\thosted\n"
    );
}
