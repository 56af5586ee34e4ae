//! A lock that git could not merge.

use plugset_testkit::{Files, Repo};

use crate::world::World;

/// Runs `theirs` and `ours` on two branches, and merges them.
fn merge(world: &World, style: &str, theirs: &dyn Fn(), ours: &dyn Fn()) {
    let repo = Repo::init(&world.path(""));
    world.run("lock").ok();
    repo.commit(&Files::new().file(".gitignore", "root\n"));
    repo.git(&["switch", "--quiet", "--create", "theirs"]);
    theirs();
    repo.commit(&Files::new());
    repo.git(&["switch", "--quiet", "main"]);
    ours();
    repo.commit(&Files::new());
    world.bash(&format!("git -c user.name=t -c user.email=t@example.com -c merge.conflictStyle={style} merge theirs")).exits(1);
    assert!(world.read("plugins.lock").contains("\n<<<<<<<"));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn both_sides_upgrades_are_kept_and_nothing_else_moves() {
    for style in ["merge", "diff3"] {
        let world = World::new();
        let publish = |name, version| world.publish_krew(name, version);
        ["a", "b", "c", "d"]
            .into_iter()
            .for_each(|name| publish(name, "v1.0.0"));
        world.write_set(&["kubectl:a", "kubectl:b", "kubectl:c", "kubectl:d"]);
        let theirs = || {
            publish("a", "v1.1.0");
            publish("b", "v1.1.0");
            world.run("lock --upgrade a b").ok();
        };
        let ours = || {
            publish("b", "v1.2.0");
            publish("c", "v1.1.0");
            world.run("lock --upgrade b c").ok();
        };
        merge(&world, style, &theirs, &ours);
        ["a", "b", "c", "d"]
            .into_iter()
            .for_each(|name| publish(name, "v9.0.0"));
        world
            .refuses("sync --locked")
            .says("`plugset lock` settles");
        world
            .run("lock --offline")
            .ok()
            .says("has a merge conflict");
        world.run("sync --locked").ok();
        assert_eq!(
            world.listed(""),
            [
                "kubectl:a v1.1.0",
                "kubectl:b v1.2.0",
                "kubectl:c v1.1.0",
                "kubectl:d v1.0.0"
            ]
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_newer_side_wins_only_where_the_set_allows_it() {
    for (range, expected) in [("", "kubectl:a v2.0.0"), ("@^1", "kubectl:a v1.1.0")] {
        let world = World::new();
        world.publish_krew("a", "v1.0.0");
        world.write_set(&["kubectl:a"]);
        let upgrade = |version| {
            world.publish_krew("a", version);
            world.run("lock --upgrade").ok();
        };
        merge(&world, "merge", &|| upgrade("v2.0.0"), &|| {
            upgrade("v1.1.0")
        });
        world.write_set(&[format!("kubectl:a{range}")]);
        world.write(
            "plugins.lock",
            world.read("plugins.lock").replace('\n', "\r\n"),
        );
        world.run("sync").ok();
        assert_eq!(world.listed(""), [expected]);
    }
}
