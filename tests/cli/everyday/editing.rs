//! `init`, `add` and `remove`.

use plugset_testkit::Files;

use crate::world::{World, helm_plugin};

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_first_five_minutes() {
    let world = World::new();
    world.publish_manifest(
        "ctx",
        &(world.krew_release("ctx", "v1.0.0") + "  caveats: |\n    Install fzf\n    for a menu.\n"),
    );
    world.publish_grafana("acme-clock-panel", "1.0.0", &[]);
    world.publish_krew("twin", "v1.0.0");
    world.publish_grafana("twin", "1.0.0", &[]);
    let lines = [
        "init",
        "init",
        "add ctx",
        "install acme-clock-panel@^1",
        "add ctz",
        "add twin",
        "add helm:ctx",
        "add kubctl:ctx",
        "remove cxt",
        "uninstall ctx",
        "list --format json",
    ];
    insta::assert_snapshot!(world.session(&lines) + &world.read("plugins.yaml"));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn edits_keep_comments_order_and_line_endings_and_are_undone_if_the_sync_fails() {
    let world = World::new();
    ["a", "b", "c"]
        .iter()
        .for_each(|name| world.publish_krew(name, "v1.0.0"));
    world.write(
        "plugins.yaml",
        "# Ours\r\nplugins:\r\n  # first\r\n  - kubectl:b  # why\r\n  - kubectl:a\r\nroot: root # here\r\n",
    );
    world.run("add kubectl:c kubectl:b@1.0.0").ok();
    world.run("remove a").ok();
    assert_eq!(
        world.read("plugins.yaml"),
        "# Ours\r\nplugins:\r\n  # first\r\n  - kubectl:b@1.0.0  # why\r\n  - kubectl:c\r\nroot: root # here\r\n"
    );
    world.server.remove("/krew/a-v1.0.0.tar.gz");
    world.delete_cache();
    world.refuses("add kubectl:a").says("404");
    world.run("add kubectl:c").ok().says("Nothing to do");
}

#[test]
fn with_no_set_here_the_users_own_is_used_and_a_path_holds_from_there() {
    let world = World::new();
    helm_plugin("dev", "1.0.0", "").write_to(&world.path("dev"));
    world.run("add ./dev").ok();
    let set = std::fs::read_to_string(world.home(".config/plugset/plugins.yaml")).unwrap();
    assert!(
        set.ends_with(&format!(
            "  - helm:{}\n",
            plugset_manifest::paths::with_slashes(world.path("dev"))
        )),
        "{set}"
    );
    assert!(!world.path("plugins.yaml").exists());
    world.run("remove helm:dev").ok().says("1 removed");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_name_that_two_hosts_have_must_be_qualified() {
    let world = World::new();
    world.publish_krew("diff", "v1.0.0");
    world.write_set(&[
        "kubectl:diff".to_owned(),
        format!("helm:{}", world.publish_helm("diff", "1.0.0", "")),
    ]);
    world.run("sync").ok();
    world
        .refuses("remove diff")
        .says("could be helm:diff or kubectl:diff");
    world.run("remove helm:diff").ok();
    assert_eq!(world.listed(""), ["kubectl:diff v1.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn init_with_a_file_copies_it_or_adds_its_entries() {
    let world = World::new();
    let text = format!(
        "# Team\nplugins:\n- name: helm-diff\n  url: {}\n",
        world.publish_helm("diff", "1.0.0", "")
    );
    world.write("team/a.yaml", &text);
    world.run("init --plugins team/a.yaml").ok();
    assert_eq!(world.read("plugins.yaml"), text);
    helm_plugin("dev", "1.0.0", "").write_to(&world.path("team/dev"));
    Files::new()
        .file(
            "team/b.yaml",
            "plugins: [{path: dev, platforms: [linux, darwin]}]",
        )
        .file("team/c.yaml", "helm: 4\n")
        .write_to(&world.path(""));
    world.run("init --plugins team/b.yaml").ok();
    assert_eq!(
        world.read("plugins.yaml"),
        text + "- { host: helm, path: ./team/dev, platforms: [linux, darwin] }\n"
    );
    world
        .refuses("init --plugins team/c.yaml")
        .says("settings that cannot be carried over");
}
