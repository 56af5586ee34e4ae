//! `sync` removes only what its own set installed.

use plugset_testkit::Files;

use crate::world::{World, grafana_plugin, helm_plugin, restish_script};

/// Installs the world's four plugins at 0.5.0 as their stock installers would, with `suffix` on each name.
pub fn install_as_another_tool(world: &World, suffix: &str) {
    let (ctx, root) = (format!("ctx{suffix}"), world.path("root"));
    let program = root.join(format!("krew/store/{ctx}/v0.5.0/{ctx}"));
    let krew = Files::new()
        .script(&format!("store/{ctx}/v0.5.0/{ctx}"), "echo theirs")
        .link(&format!("bin/kubectl-{ctx}"), program.to_str().unwrap());
    krew.file(
        &format!("receipts/{ctx}.yaml"),
        world.krew_release(&ctx, "v0.5.0"),
    )
    .write_to(&root.join("krew"));
    helm_plugin(&format!("diff{suffix}"), "0.5.0", "")
        .write_to(&root.join(format!("helm/their-diff{suffix}")));
    grafana_plugin(&format!("acme-clock-panel{suffix}"), "0.5.0", &[])
        .write_to(&root.join(format!("grafana/their-clock{suffix}/dist")));
    Files::new()
        .executable(
            &format!("restish-theirs{suffix}"),
            restish_script(&format!("csv{suffix}"), "0.5.0"),
        )
        .write_to(&root.join("restish/plugins"));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn plugins_of_other_tools_are_left_alone() {
    let world = World::with_all_hosts();
    install_as_another_tool(&world, "2");
    let theirs = world.hosts("root");
    world.run("sync").ok();
    assert_eq!(
        (world.listed("").len(), world.listed("--all").len()),
        (4, 8)
    );
    world.write_set(&[""; 0]);
    world.run("sync").ok().says("4 removed");
    let left: std::collections::BTreeMap<_, _> = world
        .hosts("root")
        .into_iter()
        .filter(|(path, _)| !path.starts_with("krew/index"))
        .collect();
    assert_eq!(left, theirs);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_listed_plugin_is_taken_over_with_a_notice_and_no_duplicate_and_rollback_gives_it_back() {
    let world = World::with_all_hosts();
    install_as_another_tool(&world, "");
    let before = world.listed("--all --root root");
    assert_eq!(
        world.run("sync").ok().stderr.matches("taking over").count(),
        4
    );
    assert_eq!(
        world.listed("--all"),
        [
            "grafana:acme-clock-panel 1.0.0",
            "helm:diff 1.0.0",
            "kubectl:ctx v1.0.0",
            "restish:csv v1.0.0"
        ]
    );
    assert!(!world.path("root/krew/store/ctx/v0.5.0").exists());
    world.run("rollback").ok();
    assert_eq!(world.listed("--all"), before);
    assert_eq!(world.output_of("root/krew/bin/kubectl-ctx"), "theirs");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_file_in_the_way_is_named_and_kept() {
    let world = World::with_all_hosts();
    Files::new()
        .script("root/krew/bin/kubectl-ctx", "echo mine")
        .write_to(&world.path(""));
    world.run("sync").ok().says("kubectl-ctx was in the way");
    world.run("rollback").ok();
    assert_eq!(world.output_of("root/krew/bin/kubectl-ctx"), "mine");
}

#[test]
#[cfg_attr(windows, ignore = "needs links")]
fn taking_over_a_linked_directory_does_not_touch_what_it_points_to() {
    let world = World::new();
    helm_plugin("diff", "0.5.0", "").write_to(&world.path("checkout"));
    Files::new()
        .link("root/helm/dev", world.path("checkout").to_str().unwrap())
        .write_to(&world.path(""));
    world.write_set(&[format!("helm:{}", world.publish_helm("diff", "1.0.0", ""))]);
    world.run("sync").ok().says("taking over");
    assert_eq!(
        [
            world.output_of("checkout/run.sh"),
            world.output_of("root/helm/dev/run.sh")
        ],
        ["diff 0.5.0", "diff 1.0.0"]
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_directory_that_holds_another_plugin_is_never_replaced() {
    let world = World::with_all_hosts();
    helm_plugin("other", "0.5.0", "").write_to(&world.path("root/helm/helm-diff"));
    grafana_plugin("other-panel", "0.5.0", &[])
        .write_to(&world.path("root/grafana/acme-clock-panel"));
    world.refuses("sync").says("holds the plugin `other-panel`");
    world.run("remove acme-clock-panel").ok();
    assert_eq!(
        [
            world.output_of("root/helm/helm-diff/run.sh"),
            world.output_of("root/helm/diff/run.sh")
        ],
        ["other 0.5.0", "diff 1.0.0"]
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn two_sets_share_a_root_and_a_plugin_goes_with_the_last_that_wants_it() {
    let world = World::new();
    ["a", "b", "shared"]
        .iter()
        .for_each(|name| world.publish_krew(name, "v1.0.0"));
    world.write(
        "one.yaml",
        "root: root\nplugins: [kubectl:a, kubectl:shared]",
    );
    world.write(
        "two.yaml",
        "root: root\nplugins: [kubectl:b, kubectl:shared]",
    );
    world.run("sync -f one.yaml").ok();
    world.run("sync -f two.yaml").ok();
    world
        .run("remove a shared -f one.yaml")
        .ok()
        .says("kubectl:shared stays installed for");
    assert_eq!(
        world.listed("--root root"),
        ["kubectl:b v1.0.0", "kubectl:shared v1.0.0"]
    );
    world.refuses("rollback -f two.yaml").says("one.yaml");
    world.run("remove shared -f two.yaml").ok();
    assert_eq!(world.listed("--root root"), ["kubectl:b v1.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_plugin_that_another_tool_has_since_replaced_is_not_removed() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    helm_plugin("diff", "7.0.0", "").write_to(&world.path("root/helm/helm-diff"));
    Files::new()
        .file("module.js", "damaged")
        .write_to(&world.path("root/grafana/acme-clock-panel"));
    world.write_set(&[""; 0]);
    world
        .run("sync")
        .ok()
        .says("helm:diff was replaced by another tool");
    assert_eq!(world.listed("--all"), ["helm:diff 7.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn records_of_another_host_directory_are_not_acted_on() {
    let mut world = World::new();
    world.publish_krew("a", "v1.0.0");
    world.write("plugins.yaml", "plugins: [kubectl:a]");
    world.run("sync").ok();
    world.set("KREW_ROOT", "elsewhere");
    world.run("sync").ok().says("1 added");
    world.run("remove a").ok();
    assert!(
        world.home(".krew/bin/kubectl-a").exists()
            && !world.path("elsewhere/bin/kubectl-a").exists()
    );
}
