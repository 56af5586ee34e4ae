//! `sync` and `lock`.

mod bad_input;
mod corpus;
mod grafana;
mod helm;
mod hooks;
mod kubectl;
mod lock;
pub mod ownership;
mod real_hosts;
mod restish;
mod side_by_side;

use plugset_manifest::set::Set;
use plugset_testkit::Outcome;

use crate::world::World;

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn one_file_installs_for_all_four_hosts() {
    let world = World::with_all_hosts();
    // The heading's width follows the length of the scratch directory's path.
    insta::with_settings!({ filters => vec![("PATH +SET", "PATH  SET")] }, {
        insta::assert_snapshot!(world.session(&["sync --dry-run", "sync", "sync", "list", "verify"]));
    });
    assert_eq!(world.output_of("root/krew/bin/kubectl-ctx"), "ctx v1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_dry_run_changes_nothing() {
    let world = World::with_all_hosts();
    assert_eq!(
        world.run("sync --dry-run --format json").ok().json()["changes"]
            .as_array()
            .unwrap()
            .len(),
        4
    );
    assert!(!world.path("root").exists() && !world.path("plugins.lock").exists());
}

#[test]
fn the_example_set_installs_offline_and_runs() {
    let (world, examples) = (World::new(), plugset_testkit::in_checkout("examples"));
    world
        .run_args(&[
            "sync",
            "--locked",
            "--offline",
            "--root",
            "demo",
            "-f",
            examples.join("plugins.yaml").to_str().unwrap(),
        ])
        .ok();
    assert_eq!(world.listed("--root demo").len(), 4);
    let pod =
        b"kind: Pod\nmetadata: {name: p}\nspec: {containers: [{name: c, image: 'nginx:1'}]}\n";
    Outcome::with_input(
        &mut world.command(&["run", "--root", "demo", "helm:images"]),
        pod,
    )
    .ok()
    .prints("nginx:1");
    crate::register_hosts();
    assert_eq!(
        Set::read(&examples.join("popular.yaml"))
            .unwrap()
            .entries
            .len(),
        10
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn without_a_root_plugins_go_where_each_host_looks() {
    let world = World::with_all_hosts();
    world.write(
        "plugins.yaml",
        world.read("plugins.yaml").replace("root: root\n", ""),
    );
    world.run("sync").ok();
    let helm = if cfg!(target_os = "macos") {
        "Library/helm"
    } else {
        ".local/share/helm"
    };
    for path in [
        ".krew/bin/kubectl-ctx",
        &format!("{helm}/plugins/helm-diff/plugin.yaml"),
        "grafana/acme-clock-panel/plugin.json",
        ".config/restish/plugins/restish-csv",
    ] {
        assert!(world.home(path).is_file(), "{path}");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_root_works_after_it_is_moved_and_the_cache_is_deleted() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    world.cut_off();
    Outcome::of(
        world
            .program("sh")
            .args(["-c", "cp -R root copy && rm -r root"]),
    )
    .ok();
    assert_eq!(world.output_of("copy/krew/bin/kubectl-ctx"), "ctx v1.0.0");
    world.run("verify --root copy").ok();
    world
        .run("sync --locked --root copy")
        .ok()
        .says("4 plugins up to date");
    world.write_set(&["kubectl:ctx"]);
    world.run("sync --root copy").ok().says("3 removed");
}

#[cfg(unix)]
#[test]
fn files_are_linked_to_the_cache_unless_told_otherwise_or_a_hook_touches_them() {
    use std::os::unix::fs::MetadataExt;
    let world = World::new();
    world.publish_krew("ctx", "v1.0.0");
    let url = world.publish_helm(
        "h",
        "1.0.0",
        "hooks:\n  install: echo more >> $HELM_PLUGIN_DIR/run.sh\n",
    );
    world.write_set(&["kubectl:ctx", &format!("helm:{url}")]);
    let links = |root: &str| {
        world
            .path(root)
            .join("krew/bin/kubectl-ctx")
            .metadata()
            .unwrap()
            .nlink()
    };
    world.run("sync --root linked --link-mode hardlink").ok();
    world.run("sync --root copied --link-mode copy").ok();
    assert_eq!((links("linked"), links("copied")), (2, 1));
    assert_eq!(
        world
            .read("copied/helm/helm-h/run.sh")
            .matches("more")
            .count(),
        1
    );
}
