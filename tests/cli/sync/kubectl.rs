use plugset_testkit::{Files, Outcome, sha256};

use crate::world::{World, krew_manifest};

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn any_past_version_can_be_pinned_and_the_tip_is_the_newest() {
    let world = World::new();
    for version in ["v1.0.0", "v1.1.0", "v10.10.10", "v1.2.0"] {
        world.publish_krew("a", version);
    }
    for (wanted, expected) in [
        ("@1.0.0", "v1.0.0"),
        ("@~1.1", "v1.1.0"),
        ("@>=1.2", "v1.2.0"),
        ("@v10.10.10", "v10.10.10"),
    ] {
        world.write_set(&[format!("kubectl:a{wanted}")]);
        world.run("sync").ok();
        assert_eq!(
            world.output_of("root/krew/bin/kubectl-a"),
            format!("a {expected}")
        );
        assert_eq!(
            std::fs::read_dir(world.path("root/krew/store/a"))
                .unwrap()
                .count(),
            1
        );
    }
    world.write_set(&["kubectl:a@3.0.0"]);
    world
        .refuses("sync")
        .says("no version matches `3.0.0`; there are v10.10.10, v1.2.0, v1.1.0, v1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_root_has_krews_layout() {
    let world = World::new();
    let corp = world.repo("corp");
    corp.commit(&Files::new().file(
        "plugins/view-all.yaml",
        world.krew_release("view-all", "v1.0.0"),
    ));
    world.write_set_with(
        &format!("indexes:\n  corp: {}\n", corp.url()),
        &["kubectl:corp/view-all"],
    );
    world.run("sync").ok();
    let link = std::fs::read_link(world.path("root/krew/bin/kubectl-view_all")).unwrap();
    assert_eq!(link.to_str(), Some("../store/view-all/v1.0.0/view-all"));
    let receipt = world.read("root/krew/receipts/view-all.yaml");
    assert!(
        receipt.contains("creationTimestamp: \"2026-01-01T00:00:00Z\"")
            && receipt.ends_with("status:\n  source:\n    name: corp\n"),
        "{receipt}"
    );

    // What `krew update` runs.
    corp.commit(&Files::new().file("plugins/new.yaml", "new"));
    let update = "cd root/krew/index/corp && git fetch -v && git reset --hard '@{upstream}' && git clean -xfd && git config --get remote.origin.url";
    Outcome::of(world.program("sh").args(["-c", update]))
        .ok()
        .prints(&corp.url());
    assert_eq!(world.read("root/krew/index/corp/plugins/new.yaml"), "new");

    world.write_set(&[""; 0]);
    world.run("sync").ok();
    assert!(
        !world.path("root/krew/store/view-all").exists()
            && !world.path("root/krew/receipts/view-all.yaml").exists()
    );
}

#[test]
fn a_detached_manifest_comes_by_path_or_url() {
    let world = World::new();
    world.write("a.yaml", world.krew_release("a", "v1.0.0"));
    let url = world
        .server
        .put("/b.yaml", world.krew_release("b", "v1.0.0"));
    world.write_set(&[
        "{host: kubectl, manifest: ./a.yaml}".to_owned(),
        format!("kubectl:{url}"),
    ]);
    world.run("sync").ok();
    assert!(
        world
            .read("root/krew/receipts/b.yaml")
            .ends_with("name: detached\n")
    );
    world.server.remove("/b.yaml");
    world.write("a.yaml", world.krew_release("a", "v2.0.0"));
    world.refuses("sync --locked").says("kubectl:a has changed");
    world.run("sync").ok();
    assert_eq!(world.listed(""), ["kubectl:a v2.0.0", "kubectl:b v1.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn what_only_the_specification_allows_is_installed_in_a_form_krew_reads() {
    let world = World::new();
    let archive = Files::new()
        .file("pkg/a/b/tool", "#!/bin/sh\necho tool\n")
        .link("pkg/a/b/alias", "tool")
        .tar();
    world.server.put(
        &format!("/{}.tar", plugset_manifest::Platform::current().arch),
        &archive,
    );
    let manifest = krew_manifest(
        "tool",
        "\"\"",
        &world.server.url("/{arch}.tar"),
        &sha256(&archive).to_uppercase(),
    );
    world.write(
        "tool.yaml",
        manifest.replace(
            "bin: tool",
            "bin: bin/alias\n    files:\n    - {from: '**/{tool,alias}', to: bin/}",
        ),
    );
    world.write_set(&["kubectl:./tool.yaml"]);
    world.run("sync").ok();
    assert_eq!(world.output_of("root/krew/bin/kubectl-tool"), "tool");
    let receipt = world.read("root/krew/receipts/tool.yaml");
    assert!(
        receipt.contains("version: v0.0.0") && receipt.contains(&sha256(&archive)),
        "{receipt}"
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_program_needs_no_manifest() {
    let world = World::new();
    let bare = world
        .server
        .put("/kubectl-one-linux-amd64", "#!/bin/sh\necho one\n");
    let packed = world.server.put(
        "/x.zip",
        Files::new()
            .script("x/kubectl-two_b", "echo two")
            .file("x/LICENSE", "")
            .zip(),
    );
    Files::new()
        .script("three", "echo three")
        .write_to(&world.path(""));
    world.write_set(&[
        format!("kubectl:{bare}"),
        format!("kubectl:{packed}"),
        "kubectl:./three".to_owned(),
    ]);
    world.run("sync").ok();
    assert_eq!(
        ["one", "two_b", "three"]
            .map(|name| world.output_of(&format!("root/krew/bin/kubectl-{name}"))),
        ["one", "two", "three"]
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn another_platform_can_be_filled_from_here() {
    let world = World::new();
    world.publish_manifest(
        "a",
        &world
            .krew_release("a", "v1.0.0")
            .replace("[linux, darwin]", "[windows]"),
    );
    world.write_set(&["kubectl:a"]);
    world.run("sync --platform windows/amd64").ok();
    assert!(world.path("root/krew/bin/kubectl-a.exe").is_file());
}
