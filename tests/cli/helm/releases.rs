//! A release's program is put where the manifest looks for it, and no hook runs.

use plugset_testkit::Files;

use super::{HOOK, OTHER, builds, hook_ran, manifest, prints, publish, repository, says};
use crate::world::{World, platform};

const ENTRY: &str = "helm:github:acme/helm-p";

fn world_with(assets: Vec<(String, Vec<u8>)>) -> World {
    let world = World::new();
    let sources = manifest("p", HOOK).file("config/rules.yaml", "of the tag");
    let repo = repository(&world, "acme/helm-p");
    sources
        .file(
            ".gitmodules",
            "[submodule \"examples\"]\npath = examples\nurl = ../gone\n",
        )
        .write_to(&repo.dir);
    std::fs::create_dir(repo.dir.join("examples")).unwrap();
    repo.git(&[
        "update-index",
        "--add",
        "--cacheinfo",
        &format!("160000,{},examples", "1".repeat(40)),
    ]);
    repo.release("v1.0.0", &Files::new());
    repo.commit(&Files::new().file("config/rules.yaml", "of the branch"));
    publish(&world, "acme/helm-p", &[("v1.0.0", assets)]);
    world.write_set(&[ENTRY]);
    world
}

/// The plugin installs here, and for another platform from a bundle, each with its own program.
#[track_caller]
fn installs_everywhere(world: &World) {
    world.run("sync --strict").ok();
    prints(world, "run helm:p x", &format!("{} x", platform("_")));
    assert!(!world.read("plugins.lock").contains("hooks:"));
    world.delete_cache();
    world
        .run(&format!("bundle --locked -o b --platform {OTHER}"))
        .ok();
    world.cut_off();
    world
        .run(&format!(
            "sync --bundle b --strict --root far --platform {OTHER}"
        ))
        .ok();
    assert_eq!(world.output_of("far/helm/p/bin/p"), "freebsd_arm64");
    world.run("sync --locked --strict").ok().says("up to date");
    world.run("remove p").ok();
    assert!(!hook_ran(world));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_program_is_found_wherever_its_archive_has_it() {
    for (path, wrapper) in [
        ("bin/p", ""),
        ("p", ""),
        ("helm-p", "p-1.0.0"),
        ("dist/tool", "p"),
        ("p_1.0.0", ""),
    ] {
        let archive = |each: &str| {
            let files = manifest("p", HOOK)
                .script("install.sh", "exit 1")
                .file("README", "")
                .executable(path, says(each));
            if wrapper.is_empty() {
                files.tar_gz()
            } else {
                files.under(wrapper).tar_gz()
            }
        };
        installs_everywhere(&world_with(builds("helm-p_1.0.0_{}.tar.gz", archive)));
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_download_with_no_manifest_gets_the_rest_from_the_tag_and_that_is_pinned() {
    let archive = |each: &str| {
        Files::new()
            .executable("helm-p", says(each))
            .file("data/extra", "shipped")
            .zip()
    };
    for assets in [builds("helm-p_{}.zip", archive), builds("helm-p-{}", says)] {
        let is_archive = assets[0].0.ends_with(".zip");
        let world = world_with(assets);
        world.run("lock").ok();
        assert!(world.read("plugins.lock").starts_with("version: 2"));
        world
            .repo("acme/helm-p")
            .release("v1.0.0", &Files::new().file("config/rules.yaml", "moved"));
        world.delete_cache();
        installs_everywhere(&world);
        assert_eq!(world.read("far/helm/p/config/rules.yaml"), "of the tag");
        assert_eq!(world.path("far/helm/p/data/extra").exists(), is_archive);
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_url_of_a_release_file_is_enough_and_a_repository_that_is_gone_is_named() {
    let world = world_with(builds("helm-p-{}", says));
    let url = world.server.url(&format!(
        "/acme/helm-p/releases/download/v1.0.0/helm-p-{}",
        platform("_")
    ));
    world.write_set(&[format!("helm:{url}")]);
    world.run("sync").ok();
    prints(&world, "run helm:p", &platform("_"));

    world
        .repo("acme/helm-p")
        .git(&["tag", "--delete", "v1.0.0"]);
    world.write_set(&[ENTRY]);
    world.refuses("sync").says("has no manifest").says("v1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_program_in_a_download_of_its_own_joins_an_archive_that_is_for_all() {
    let mut assets = builds("tool_{}.tar.gz", |each| {
        Files::new().executable("tool", says(each)).tar_gz()
    });
    let wrapper = "exec \"$(dirname \"$0\")/tool\" \"$@\"";
    assets.push((
        "helm-p.tgz".to_owned(),
        manifest("p", HOOK).script("bin/p", wrapper).tar_gz(),
    ));
    installs_everywhere(&world_with(assets));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn windows_gets_its_program_with_the_ending() {
    let archive = manifest("p", HOOK).executable("p.exe", b"MZ\0").zip();
    let world = world_with(vec![("helm-p_windows_amd64.zip".to_owned(), archive)]);
    world
        .run("sync --strict --root far --platform windows/amd64")
        .ok();
    assert_eq!(world.read("far/helm/p/bin/p.exe"), "MZ\0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_hook_runs_where_the_download_lacks_the_program_or_leaves_doubt() {
    let hook = "hooks: {install: 'cd $HELM_PLUGIN_DIR; mkdir -p bin; cp made.txt bin/p; cp made.txt real; chmod +x bin/p'}\n";
    let sources = || manifest("p", hook).file("made.txt", says("by the hook"));
    for (name, files) in [
        ("helm-p.tgz".to_owned(), sources().script("fetch", "exit 1")),
        (
            "helm-p.tgz".to_owned(),
            sources().script("bin/p", "exec $HELM_PLUGIN_DIR/real"),
        ),
        (
            format!("helm-p_{}.tgz", platform("_")),
            sources().script("one", "").script("two", ""),
        ),
    ] {
        let world = world_with(vec![(name, files.tar_gz())]);
        world.run("sync").ok();
        prints(&world, "run helm:p", "by the hook");
        assert!(world.read("plugins.lock").contains("hooks:"));
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn an_entry_that_demands_hooks_and_a_lock_that_pins_one_keep_their_meaning() {
    let world = world_with(builds("helm-p_{}.tgz", |each| {
        manifest("p", HOOK).executable("bin/p", says(each)).tar_gz()
    }));
    world.run("sync").ok();
    assert!(!hook_ran(&world));
    assert!(world.read("plugins.lock").starts_with("version: 1"));

    world.write_set(&["{github: acme/helm-p, hooks: true}"]);
    world.run("sync").ok().says("1 changed");
    assert!(hook_ran(&world));

    std::fs::remove_file(world.home("hook-ran")).unwrap();
    world.write_set(&[ENTRY]);
    world.delete_cache();
    world.run("sync --locked --root second").ok();
    assert!(hook_ran(&world));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_hook_that_is_no_longer_demanded_is_dropped_and_not_pinned() {
    let world = world_with(builds("helm-p_{}.tgz", |each| {
        manifest("p", HOOK).executable("bin/p", says(each)).tar_gz()
    }));
    world.write_set(&["{github: acme/helm-p, hooks: unpinned}"]);
    world.run("sync").ok();
    assert!(hook_ran(&world));
    world.write_set(&[ENTRY]);
    world.run("sync").ok().says("1 changed");
    assert!(!world.read("plugins.lock").contains("hooks:"));
    world.run("sync").ok().says("Nothing to do");
}

#[test]
fn leaving_out_the_hook_of_a_mere_script_is_said() {
    let world = World::new();
    world.write(
        "p.tgz",
        manifest("p", HOOK).executable("bin/p", says("ok")).tar_gz(),
    );
    world.write_set(&["helm:./p.tgz"]);
    world.run("sync").ok().says("`hooks: true`");
    assert!(!hook_ran(&world));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_guess_is_said_and_nothing_blank_passes_for_the_program() {
    for (files, said) in [
        (
            manifest("p", HOOK).executable("tools/yq", says("real")),
            "`yq` is the only program",
        ),
        (
            manifest("p", HOOK)
                .file("bin/p", "")
                .executable("p", says("real")),
            "1 added",
        ),
        (
            manifest("p", "").executable("bin/p/p", says("real")),
            "1 added",
        ),
    ] {
        let world = world_with(builds("helm-p_{}.tgz", |_| files.tar_gz()));
        world.run("sync --strict").ok().says(said);
        prints(&world, "run helm:p", "real");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn what_a_script_starts_gets_the_execute_bit_that_a_zip_lacks() {
    let files = manifest("p", HOOK)
        .file("bin/p", "#!/bin/sh\nexec $HELM_PLUGIN_DIR/lib/real\n")
        .file("lib/real", says("real"))
        .file("plugin.complete", says("word"));
    let world = world_with(builds("helm-p_{}.zip", |_| files.zip()));
    world.run("sync --strict").ok();
    prints(&world, "run helm:p", "real");
    assert_eq!(world.output_of("root/helm/p/plugin.complete"), "word");
}
