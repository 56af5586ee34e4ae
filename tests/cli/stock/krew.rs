//! `plugset krew` in the place of Krew: the root's own clones, Krew's forms and its notices.

use std::fs;

use plugset_testkit::{Files, Outcome, Repo};

use crate::sources::serve_private;
use crate::world::World;

/// A world with `aa` in its index, and the Krew root `k` with a clone of that.
fn world() -> World {
    let mut world = World::new();
    world.publish_krew("aa", "v1.0.0");
    let root = world.path("k");
    world.set("KREW_ROOT", root);
    world.run("krew update").ok();
    world
}

fn index_with(world: &World, name: &str) -> Repo {
    let repo = world.repo(name);
    repo.commit(&Files::new().file(
        &format!("plugins/{name}.yaml"),
        world.krew_release(name, "v1.0.0"),
    ));
    repo
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_roots_clone_answers_with_no_remote_and_no_cache() {
    let world = world();
    world.write(
        "k/index/default/plugins/local.yaml",
        world.krew_release("local", "v1.0.0"),
    );
    fs::remove_dir_all(&world.index.dir).unwrap();
    world.delete_cache();
    world.run("krew search").ok().prints("local").prints("aa");
    world.run("krew info aa").ok().prints("VERSION: v1.0.0");
    world.run("krew install --no-update-index local").ok();

    world.write(
        "k/index/default/plugins/local.yaml",
        world.krew_release("local", "v2.0.0"),
    );
    assert_eq!(world.run("krew outdated").ok().stdout, "local\n");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_clone_keeps_its_branch_and_its_login() {
    let world = world();
    world.index.git(&["branch", "stable"]);
    world.publish_krew("aa", "v2.0.0");
    fs::remove_dir_all(world.path("k/index/default")).unwrap();
    world.index.git(&[
        "clone",
        "--quiet",
        "--branch=stable",
        ".",
        world.path("k/index/default").to_str().unwrap(),
    ]);
    let url = serve_private(&world, &index_with(&world, "corp")).replace("://", "://ann:secret@");
    world.run(&format!("krew index add corp {url}")).ok();
    world.run("krew install aa corp/corp").ok();
    assert_eq!(world.output_of("k/bin/kubectl-aa"), "aa v1.0.0");
    assert!(!world.run("krew index list").ok().stdout.contains("secret"));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_dead_index_stops_only_what_needs_it() {
    let world = world();
    let corp = index_with(&world, "corp");
    world
        .run(&format!("krew index add corp {}", corp.url()))
        .ok();
    fs::remove_dir_all(&corp.dir).unwrap();
    world.publish_krew("bb", "v1.0.0");
    world
        .run("krew update")
        .exits(1)
        .says("following indexes: corp")
        .says("New plugins available:\n  * bb");
    world.run("krew install bb").ok().says("warning");
    world.run("krew install corp/corp").exits(1);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn upgrades_are_announced_and_so_is_having_none() {
    let world = world();
    world.run("krew install aa").ok();
    world
        .run("krew upgrade")
        .ok()
        .says("No plugin has a newer version");
    world.publish_krew("aa", "v2.0.0");
    world
        .run("krew update")
        .ok()
        .says("for installed plugins:\n  * aa v1.0.0 -> v2.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn nothing_puts_krew_back_over_a_link_to_plugset() {
    let world = world();
    world.publish_krew("krew", "v1.0.0");
    world.run("krew install krew aa").ok();
    let link = world.path("k/bin/kubectl-krew");
    fs::remove_file(&link).unwrap();
    plugset_testkit::os::symlink(world.binary(), &link);
    world.publish_krew("krew", "v2.0.0");
    world
        .run("krew upgrade")
        .ok()
        .says("Skipping upgrade of krew");
    world
        .run("import -f plugins.yaml")
        .says("plugset stands in for it");
    assert!(!world.read("plugins.yaml").contains("kubectl:krew"));
    for line in ["add kubectl:krew", "sync", "remove kubectl:krew"] {
        world.run(line).ok();
        assert_eq!(fs::read_link(&link).unwrap(), world.binary(), "{line}");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn krews_forms_are_taken_through_a_link() {
    let world = world();
    Files::new()
        .link("kubectl-krew", world.binary().to_str().unwrap())
        .write_to(&world.path(""));
    let krew = |line: &str| {
        Outcome::of(
            world
                .program(world.path("kubectl-krew"))
                .args(line.split_whitespace()),
        )
    };
    krew("").ok().prints("Usage: kubectl krew");
    world.publish_krew("bb", "v1.0.0");
    krew("install --no-update-index=true bb").exits(1);
    for line in [
        "install --no-update-index=false bb",
        "index",
        "list aa",
        "update aa",
    ] {
        krew(line).ok();
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_root_needs_no_home_and_may_be_old_or_have_a_linked_bin() {
    let mut world = world();
    fs::rename(world.path("k/index/default"), world.path("old")).unwrap();
    fs::rename(world.path("old"), world.path("k/index")).unwrap();
    fs::create_dir_all(world.path("else/where")).unwrap();
    Files::new()
        .link("k/bin", "../else/where")
        .write_to(&world.path(""));
    world.unset("HOME");
    world.run("krew install --no-update-index aa").ok();
    assert_eq!(world.output_of("else/where/kubectl-aa"), "aa v1.0.0");
    world.run("krew uninstall aa").ok();
    assert!(!world.path("else/where/kubectl-aa").is_symlink());
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_set_fetches_an_indexs_history_only_for_a_past_version() {
    let world = World::new();
    for version in ["v1.2.0", "v1.2.90", "v1.2.0", "v1.2.1", "v2.0.0"] {
        world.publish_krew("aa", version);
    }
    let chosen = |wanted: &str| {
        world
            .run(&format!("info kubectl:aa{wanted} --format json"))
            .ok()
            .json()["version"]
            .clone()
    };
    world.write_set(&["kubectl:aa"]);
    world.run("sync").ok();
    let is_shallow = || {
        plugset_testkit::snapshot_dir(&world.home(".cache"))
            .keys()
            .any(|path| path.ends_with("/shallow"))
    };
    assert!(is_shallow());
    assert_eq!([chosen("@~1.2"), chosen("@1.2.90")], ["v1.2.1", "v1.2.90"]);
    assert!(!is_shallow());
}
