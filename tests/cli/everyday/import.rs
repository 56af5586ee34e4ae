use plugset_testkit::{Files, Outcome, Reply, stock};

use crate::sync::ownership::install_as_another_tool;
use crate::world::{World, grafana_plugin};

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn what_is_installed_becomes_a_pinned_set_and_what_cannot_be_traced_is_named() {
    let mut world = World::new();
    world.publish_all("0.5.0");
    world.publish_all("1.0.0");
    install_as_another_tool(&world, "");
    grafana_plugin("private-panel", "1.0.0", &[]).write_to(&world.path("root/grafana/private"));
    let detached = world.krew_release("own", "v1.0.0") + "status: {source: {name: detached}}\n";
    Files::new()
        .file("root/krew/receipts/own.yaml", detached)
        .write_to(&world.path(""));
    ["a-panel", "b-panel", "c-panel"]
        .iter()
        .for_each(|id| world.publish_grafana(id, "1.0.0", &[]));
    let zip = |id: &str| {
        world.server.put(
            &format!("/{id}@1.zip"),
            grafana_plugin(id, "3.0.0", &[]).zip(),
        )
    };
    let (install, preinstall) = (
        format!("a-panel 1.0.0, {};d-panel", zip("d-panel")),
        format!("b-panel@1.0.0 c-panel,e-panel@@{}", zip("e-panel")),
    );
    world
        .set("GF_INSTALL_PLUGINS", install)
        .set("GF_PLUGINS_PREINSTALL", preinstall);

    let before = world.hosts("root");
    insta::assert_snapshot!(world.session(&["import --root root", "import --root root -q"]));
    assert_eq!(world.hosts("root"), before);
    world.run("sync --locked --root new").ok();
    let grafana = [
        "a-panel 1.0.0",
        "acme-clock-panel 0.5.0",
        "b-panel 1.0.0",
        "c-panel 1.0.0",
        "d-panel 3.0.0",
        "e-panel 3.0.0",
    ]
    .map(|each| format!("grafana:{each}"));
    assert_eq!(
        world.listed("--root new"),
        [
            &grafana[..],
            &[
                "kubectl:ctx v0.5.0".to_owned(),
                "kubectl:own v1.0.0".to_owned()
            ]
        ]
        .concat()
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn what_plugset_installed_is_traced_from_its_records() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    world.publish_all("2.0.0");
    world.run("import --root root -f copy.yaml").ok();
    world.run("sync --locked -f copy.yaml --root new").ok();
    assert_eq!(world.hosts("new"), world.hosts("root"));
}

#[test]
#[ignore = "needs the stock tools"]
fn what_real_helm_installed_is_reproduced_in_a_new_root() {
    for (helm, flags) in [
        (stock::helm3(), &[][..]),
        (stock::helm4(), &["--verify=false"][..]),
    ] {
        let world = World::new();
        let hook = "hooks:\n  install: cd $HELM_PLUGIN_DIR; git describe > built\n";
        for (name, version) in [("pinned", "1.0.0"), ("pinned", "2.0.0"), ("tip", "1.0.0")] {
            world.publish_helm(name, version, hook);
        }
        world
            .repo("helm-tip")
            .commit(&Files::new().file("unreleased", ""));
        crate::world::helm_plugin("local", "0.1.0", "").write_to(&world.path("local"));
        let git = world.base().join("git");
        ["helm-pinned", "helm-tip"]
            .iter()
            .for_each(|name| drop(world.repo(name).git(&["update-server-info"])));
        world.server.route("/git/*", move |request| {
            let file = request.path()["/git/".len()..].replacen(".git/", "/.git/", 1);
            std::fs::read(git.join(file)).map_or(Reply::status(404), Reply::ok)
        });
        let [pinned, tip] =
            ["pinned", "tip"].map(|name| world.server.url(&format!("/git/helm-{name}.git")));
        for source in [
            vec![pinned.as_str(), "--version", "v1.0.0"],
            vec![&tip],
            vec!["./local"],
        ] {
            Outcome::of(
                world
                    .program(&helm)
                    .args(["plugin", "install"])
                    .args(source)
                    .args(flags),
            )
            .ok();
        }

        world.run("import").ok().says("Imported 3 plugins");
        world.publish_helm("tip", "2.0.0", hook);
        world.run("sync --locked --root new").ok();
        assert_eq!(world.listed("--root new"), world.listed("--all"));
        for name in ["pinned", "tip", "local"] {
            let theirs = Outcome::of(world.program(&helm).arg(name)).ok().stdout;
            assert_eq!(
                world
                    .run_args(&["exec", "--root", "new", "--", helm.to_str().unwrap(), name])
                    .ok()
                    .stdout,
                theirs
            );
        }
        assert_eq!(world.read("new/helm/helm-pinned.git/built"), "v1.0.0\n");
        assert_eq!(world.read("new/helm/helm-tip.git/built"), "v1.0.0\n");
    }
}
