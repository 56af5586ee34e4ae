//! The hooks that remain: those of plugins from git.

use plugset_testkit::{Files, Outcome};

use super::{manifest, prints, says};
use crate::world::World;

/// Copies the program from HOME, as a real hook downloads it.
const FETCH: &str = "mkdir -p $HELM_PLUGIN_DIR/bin; cp ~/program $HELM_PLUGIN_DIR/bin/p";

fn release(world: &World, tag: &str, hooks: &str) {
    let repo = world.repo("helm-p");
    repo.release(
        tag,
        &manifest("p", &format!("hooks: {{{hooks}}}\n")).file("tag", tag),
    );
    Files::new()
        .executable("program", says(tag))
        .write_to(&world.home(""));
    world.write_set(&[format!("helm:{}", repo.url())]);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_pinned_result_in_the_cache_needs_neither_the_hook_nor_the_repository() {
    let world = World::new();
    release(&world, "v1.0.0", &format!("install: '{FETCH}'"));
    world.run("sync").ok();
    std::fs::remove_file(world.home("program")).unwrap();
    std::fs::remove_dir_all(world.base().join("git")).unwrap();
    world.run("sync --locked --strict --root second").ok();
    prints(&world, "run --root second helm:p", "v1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_result_that_holds_its_own_path_is_not_reused_at_another() {
    let world = World::new();
    release(
        &world,
        "v1.0.0",
        &format!(r#"install: '{FETCH}; printf "\0$HELM_PLUGIN_DIR" > $HELM_PLUGIN_DIR/data'"#),
    );
    world.run("sync").ok();
    world
        .run("sync --locked --root second")
        .exits(1)
        .says("data changed");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn processes_take_turns_at_a_hook_whatever_cache_they_have() {
    let world = World::new();
    release(
        &world,
        "v1.0.0",
        &format!("install: 'set -e; mkdir ~/fixed; sleep 0.5; {FETCH}; rmdir ~/fixed'"),
    );
    world.run("lock").ok();
    std::thread::scope(|scope| {
        for name in ["a", "b", "c"] {
            let mut command = world.command(&[
                "sync",
                "--locked",
                "--root",
                name,
                "--cache-dir",
                &format!("{name}-cache"),
            ]);
            scope.spawn(move || Outcome::of(&mut command).ok());
        }
    });
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_failing_update_hook_does_not_cost_the_install_hooks_result() {
    let world = World::new();
    let hooks = format!(
        "install: '{FETCH}', update: 'echo spoilt > $HELM_PLUGIN_DIR/bin/p; echo gone; exit 1'"
    );
    release(&world, "v1.0.0", &hooks);
    for root in ["root", "warm", "cold"] {
        world.run(&format!("sync --root {root}")).ok();
    }
    release(&world, "v1.1.0", &hooks);
    world
        .run("upgrade")
        .ok()
        .says("the update hook")
        .says("gone");
    world.run("sync --locked --root warm").ok();
    world
        .run("sync --locked --root cold --cache-dir other")
        .ok();
    for root in ["root", "warm", "cold"] {
        prints(&world, &format!("run --root {root} helm:p"), "v1.1.0");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_lost_pin_is_said_and_fails_the_strict_checks_until_a_sync_has_pinned_it() {
    let world = World::new();
    release(
        &world,
        "v1.0.0",
        &format!("install: '{FETCH}; touch ~/hook-ran'"),
    );
    world.run("sync").ok();
    world.run("lock --check --strict").ok();
    release(
        &world,
        "v1.1.0",
        &format!("install: '{FETCH}; touch ~/new-hook-ran'"),
    );
    world
        .run("lock --upgrade")
        .ok()
        .says("is not pinned any more");
    world.run("lock --check").ok();
    world
        .refuses("lock --check --strict")
        .says("helm:p")
        .says("`plugset sync`");
    world.refuses("sync --locked --strict").says("no digest");
    assert!(!world.home("new-hook-ran").exists());
    assert!(!world.run("sync").ok().stderr.contains("not pinned"));
    world.run("lock --check --strict").ok();
    world.run("sync --locked --strict --root second").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_hook_that_brings_no_program_fails_and_is_not_pinned() {
    let world = World::new();
    let error_page =
        "install: 'cd $HELM_PLUGIN_DIR; mkdir bin; echo Not Found > bin/p; chmod +x bin/p'";
    release(&world, "v0.9.0", error_page);
    world.refuses("sync").says("without its program `bin/p`");
    release(&world, "v1.0.0", "install: 'true'");
    world.refuses("sync").says("without its program `bin/p`");
    world
        .refuses("bundle -o b")
        .says("without its program `bin/p`");
    assert!(!world.path("plugins.lock").exists());
    world.run("sync --no-hooks").ok().says("program is missing");
}
