use crate::world::{World, helm_plugin, platform};

fn bundled() -> World {
    let world = World::with_all_hosts();
    helm_plugin(
        "local",
        "1.0.0",
        "hooks: {install: 'echo $$ >> $HELM_PLUGIN_DIR/pid; echo ran >> ~/hooks'}\n",
    )
    .write_to(&world.path("local"));
    world.run("add ./local").ok();
    world.run("bundle -o ../b").ok().says("5 plugins");
    world
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_bundle_of_all_four_hosts_needs_no_set_network_cache_git_or_hook() {
    let mut world = bundled();
    let expected = world.hosts("root");
    world.cut_off();
    std::fs::remove_dir_all(world.path("")).unwrap();
    std::fs::create_dir(world.path("")).unwrap();
    world.set("PATH", "/no-git-here");
    world
        .run("sync --bundle ../b --root new")
        .ok()
        .says("5 added");
    assert_eq!(world.hosts("new"), expected);
    assert_eq!(
        std::fs::read_to_string(world.home("hooks")).unwrap(),
        "ran\n"
    );
    world.run("verify --root new").ok();
    world.delete_cache();
    world
        .run("sync --bundle ../b --root new")
        .ok()
        .says("Nothing to do");
    assert_eq!(
        plugset_store::files::children(&world.path("")).unwrap(),
        [world.path("new")]
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_changed_byte_anywhere_is_refused_with_nothing_installed() {
    let world = bundled();
    let whole = std::fs::read(world.path("../b")).unwrap();
    let near_the_end = (1..8).map(|step| whole.len() - step * 300);
    for at in (0..whole.len())
        .step_by(whole.len() / 40)
        .chain(near_the_end)
        .chain([whole.len() - 1])
    {
        let mut changed = whole.clone();
        changed[at] ^= 1;
        world.write("../changed", changed);
        world
            .refuses("sync --bundle ../changed --root new")
            .says("../changed");
    }
    for other in [
        &whole[..whole.len() - 512],
        &[&whole[..], b"x"].concat(),
        b"",
    ] {
        world.write("../changed", other);
        world
            .refuses("sync --bundle ../changed --root new")
            .says("cannot be used as a bundle");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_bundle_has_the_same_bytes_wherever_it_is_made() {
    let world = World::with_all_hosts();
    world.run("bundle -o ../one").ok();
    world.write("elsewhere/plugins.yaml", world.read("plugins.yaml"));
    world
        .run("bundle -o ../two -f elsewhere/plugins.yaml --cache-dir ../other-cache")
        .ok();
    assert_eq!(
        std::fs::read(world.path("../one")).unwrap(),
        std::fs::read(world.path("../two")).unwrap()
    );
    world.run("lock --check").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn other_platforms_can_be_bundled_unless_a_hook_would_have_to_run_there() {
    let world = World::new();
    let entries = world.publish_all("1.0.0");
    world.write_set(&entries[1..]);
    let both = format!(
        "bundle -o ../b --platform freebsd/arm64 --platform {}",
        platform("/")
    );
    world
        .refuses(&both)
        .says("helm:diff: its install hook has to run on freebsd/arm64");
    assert!(!world.path("../b").exists());
    world.write_set(&entries[2..]);
    world.run(&both).ok();
    world.cut_off();
    world
        .run("sync --bundle ../b --platform freebsd/arm64")
        .ok()
        .says("2 added");
    world
        .refuses("sync --bundle ../b --platform windows/amd64")
        .says("not windows/amd64");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_next_bundle_of_a_set_removes_what_it_dropped() {
    let world = bundled();
    world.run("sync --bundle ../b --root node").ok();
    world.run("remove local ctx").ok();
    insta::assert_snapshot!(world.session(&[
        "bundle -o ../next -q",
        "sync --bundle ../next --root node",
        "rollback --root node",
        "sync --bundle plugins.yaml"
    ]));
}
