//! Names that differ only in case, and names that Windows forbids.

use plugset_testkit::Files;

use super::write_krew_manifest;
use crate::world::{World, helm_plugin};

fn world_with(archive: &Files) -> World {
    let world = World::new();
    world.write("p.tgz", archive.tar_gz());
    world.write_set(&["helm:./p.tgz"]);
    world
}

fn plugin_with(names: &[&str]) -> Files {
    let add = |files: Files, name: &&str| files.file(name, name);
    names.iter().fold(helm_plugin("p", "1.0.0", ""), add)
}

#[test]
fn names_that_differ_only_in_case_are_refused_where_they_would_be_one_file() {
    for pair in [
        ["README.md", "readme.md"],
        ["Lib/a", "lib/b"],
        ["É", "e\u{301}"],
    ] {
        let world = world_with(&plugin_with(&pair));
        for platform in ["darwin/arm64", "windows/amd64"] {
            let refusal = world.refuses(&format!("sync --format json --platform {platform}"));
            assert_eq!(refusal.json()["errors"][0]["code"], "unfit-name");
            refusal.prints("would be one file");
        }
        let on_linux = world.run("sync --platform linux/amd64");
        // The disk that this runs on counts too.
        on_linux.exits(i32::from(!cfg!(target_os = "linux")));
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs root, FUSE and the stock tools"]
fn a_disk_that_ignores_case_is_noticed_on_linux() {
    let world = world_with(&plugin_with(&["README.md", "readme.md"]));
    world.write("fit.yaml", "plugins: [helm:./fit.tgz]");
    world.write("fit.tgz", plugin_with(&["README.md"]).tar_gz());
    let script = "truncate -s 64M image; mkntfs -FQq image; mkdir disk
        lowntfs-3g -o ignore_case,permissions image disk; trap 'umount disk' EXIT
        \"$0\" sync -f fit.yaml --root disk/fit; \"$0\" verify -f fit.yaml --root disk/fit
        \"$0\" sync --root disk/unfit";
    let mut unshare = world.program("unshare");
    let with_disk = unshare.args(["--mount", "sh", "-ec", script]);
    plugset_testkit::Outcome::of(with_disk.arg(world.binary()))
        .exits(1)
        .says("Verified 1 plugin")
        .says("would be one file");
    world.run("sync").ok();
}

#[test]
fn a_name_that_windows_forbids_is_refused_there() {
    for name in ["aux.md", "docs/NUL", "a:b", "what?", "dot."] {
        let world = world_with(&plugin_with(&[name]));
        let refusal = world.refuses("sync --platform windows/amd64");
        refusal.says("Windows cannot have a file called").says(name);
        if cfg!(unix) {
            world.run("sync").ok();
        }
    }
}

#[test]
fn a_name_counts_only_if_its_file_is_installed() {
    let world = World::new();
    let archive = plugin_with(&["aux.md"]).executable("t.exe", "MZ");
    write_krew_manifest(&world, "t", "t.exe", "os: windows", &archive);
    let only_program = "    files: [{from: t.exe, to: .}]\n";
    world.write("t.yaml", world.read("t.yaml") + only_program);
    world.write_set(&["kubectl:./t.yaml"]);
    world.run("sync --platform windows/amd64").ok();
}

#[test]
fn two_plugins_whose_names_differ_only_in_case_do_not_replace_each_other() {
    let world = World::new();
    for (dir, name) in [("one", "Foo"), ("two", "foo")] {
        helm_plugin(name, "1.0.0", "").write_to(&world.path(dir));
    }
    let sync = "sync --platform darwin/arm64";
    world.write_set(&["helm:./one", "helm:./two"]);
    world.refuses(sync).says("beside helm:Foo");

    world.write_set(&["helm:./one"]);
    world.run(sync).ok();
    world.write_set(&["helm:./one", "helm:./two"]);
    world.refuses(sync).says("beside helm:Foo");

    world.write_set(&["helm:./two"]);
    world.run(sync).ok();
    assert_eq!(world.listed("--platform darwin/arm64"), ["helm:foo 1.0.0"]);
}

#[test]
fn a_link_that_escapes_only_where_case_does_not_count_is_refused() {
    let archive = plugin_with(&[]).link("d/up", "..").link("out", "D/UP/..");
    world_with(&archive).refuses("sync").says("points outside");
}

#[test]
fn lint_warns_of_such_names_on_any_system() {
    let archive = plugin_with(&["README.md", "readme.md", "aux.md", ".ci/end."]).under("p");
    let world = world_with(&archive);
    let warned = |path: &str| {
        let report = world.run(&format!("lint --format json {path}")).ok().json();
        let files = report["files"].as_array().unwrap().iter();
        let all = files.flat_map(|file| file["diagnostics"].as_array().unwrap());
        all.filter(|each| each["rule"] == "file/unportable-name" && each["severity"] == "warning")
            .count()
    };
    assert_eq!(warned("p.tgz"), 3);
    if cfg!(target_os = "linux") {
        plugin_with(&["README.md", "readme.md", "a:b"]).write_to(&world.path("dir"));
        assert_eq!(warned("dir"), 2);
    }
}
