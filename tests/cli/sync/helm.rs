use plugset_testkit::{Files, sha256};

use crate::world::{World, helm_plugin, platform};

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn git_takes_tags_ranges_branches_and_commits() {
    let world = World::new();
    let repo = world.repo("p");
    let first = repo.release("v1.0.0", &helm_plugin("p", "1.0.0", ""));
    for version in ["1.10.0", "1.9.0", "2.0.0", "3.0.0-rc.1"] {
        repo.release(&format!("v{version}"), &helm_plugin("p", version, ""));
    }
    repo.commit(&helm_plugin("p", "4.0.0-dev", ""));
    let cases = [
        ("", "2.0.0"),
        ("1.9.0", "1.9.0"),
        (">=1.2, <2", "1.10.0"),
        ("main", "4.0.0-dev"),
        (&first[..10], "1.0.0"),
        (&first, "1.0.0"),
    ];
    for (wanted, expected) in cases {
        world.write_set(&[format!(
            "{{name: label, url: '{}', version: '{wanted}'}}",
            repo.url()
        )]);
        world.run("upgrade").ok();
        assert_eq!(
            world.output_of("root/helm/p/run.sh"),
            format!("p {expected}"),
            "{wanted}"
        );
    }
    assert!(!world.path("root/helm/p/.git").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_repository_with_no_release_gives_its_default_branch_whole() {
    let mut world = World::new();
    let (library, repo) = (world.repo("library"), world.repo("p"));
    library.commit(&Files::new().file("lib.sh", "shared"));
    repo.git(&[
        "-c",
        "protocol.file.allow=always",
        "submodule",
        "add",
        "--quiet",
        "../library",
        "vendor",
    ]);
    repo.commit(
        &helm_plugin("p", "0.1.0", "")
            .file(".gitattributes", "run.sh export-ignore\n")
            .link("outside", "/etc/passwd"),
    );
    world.write_set(&[format!("helm:{}", repo.url())]);
    // As inside a git hook of some other repository.
    world.set("GIT_DIR", library.dir.join(".git"));
    world
        .run("sync")
        .ok()
        .says("leaving out the link `outside`");
    assert_eq!(
        (
            world.output_of("root/helm/p/run.sh"),
            world.read("root/helm/p/vendor/lib.sh")
        ),
        ("p 0.1.0".to_owned(), "shared".to_owned())
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_moved_tag_does_not_move_the_lock() {
    let world = World::new();
    let url = world.publish_helm("p", "1.0.0", "");
    world.write_set(&[format!("helm:{url}@1.0.0")]);
    world.run("lock").ok();
    world
        .repo("helm-p")
        .release("v1.0.0", &Files::new().script("run.sh", "echo tampered"));
    world.delete_cache();
    world.run("sync --locked").ok();
    assert_eq!(world.output_of("root/helm/helm-p/run.sh"), "p 1.0.0");
    world
        .run("upgrade")
        .ok()
        .says("was published again with other content");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn archives_come_in_either_layout_whatever_their_url_says() {
    let world = World::new();
    let flat = world.server.put(
        "/download",
        helm_plugin("a", "1.0.0", "").under(".").tar_gz(),
    );
    let nested = world.server.put(
        "/b.tgz",
        helm_plugin("b", "1.0.0", "")
            .file("run.sh", "#!/bin/sh\necho b\n")
            .under("b")
            .zip(),
    );
    world.write(
        "c.tgz",
        helm_plugin("c", "1.0.0", "")
            .link("alias", "run.sh")
            .under("c")
            .tar_gz(),
    );
    world.write_set(&[
        format!("helm:{flat}"),
        format!("helm:{nested}"),
        "helm:./c.tgz".to_owned(),
    ]);
    world.run("sync").ok();
    assert_eq!(
        ["a/run.sh", "b/run.sh", "c/alias"]
            .map(|path| world.output_of(&format!("root/helm/{path}"))),
        ["a 1.0.0", "b", "c 1.0.0"]
    );
}

#[test]
fn release_assets_are_locked_for_every_platform() {
    let world = World::new();
    let archive = |which| {
        helm_plugin("diff", "1.0.0", "")
            .file("which", which)
            .under("diff")
            .tar_gz()
    };
    let assets = [
        (format!("helm-diff-{}.tgz", platform("-")), archive("here")),
        ("helm-diff-freebsd-aarch64.tgz".to_owned(), archive("there")),
    ];
    world.publish_release("acme/helm-diff", "v1.0.0", &assets);
    world.write_set(&["{github: acme/helm-diff}"]);
    world.run("sync").ok();
    assert_eq!(world.read("root/helm/diff/which"), "here");
    assert!(
        world
            .read("plugins.lock")
            .contains(&sha256(archive("there")))
    );
    world
        .run("sync --locked --platform freebsd/arm64 --root other")
        .ok();
    assert_eq!(world.read("other/helm/diff/which"), "there");
}

#[test]
fn a_plugin_with_no_form_for_helm_3_is_refused_unless_the_set_says_4() {
    let world = World::new();
    let manifest = "apiVersion: v1\ntype: postrenderer/v1\nname: p\nversion: 1.0.0\nruntime: subprocess\nruntimeConfig:\n  platformCommand: [{command: cat}]\n";
    world.write("p/plugin.yaml", manifest);
    world.write_set(&["helm:./p"]);
    world
        .refuses("sync")
        .says("helm:p")
        .says("`helm: both`")
        .says("`helm: 4`");
    world.write_set_with("helm: 4\n", &["helm:./p"]);
    world.run("sync").ok();
    assert_eq!(world.read("root/helm/p/plugin.yaml"), manifest);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_downloader_in_the_set_serves_another_entry() {
    let world = World::new();
    world.write("bucket/b.tgz", helm_plugin("b", "1.0.0", "").tar_gz());
    let script = format!("cat \"{}/${{4#s3://}}\"", world.path("bucket").display());
    helm_plugin(
        "s3",
        "1.0.0",
        "downloaders:\n- {command: get.sh, protocols: ['s3://']}\nhooks: {install: 'echo ran >> ~/log'}\n",
    )
    .script("get.sh", &script)
    .write_to(&world.path("s3"));
    world.write_set(&["helm:s3://b.tgz", "helm:./s3"]);
    world.run("sync").ok();
    assert_eq!(world.listed(""), ["helm:b 1.0.0", "helm:s3 1.0.0"]);
    assert_eq!(std::fs::read_to_string(world.home("log")).unwrap(), "ran\n");
    world.delete_cache();
    world.run("sync --locked --root other").ok();
    assert_eq!(world.hosts("other"), world.hosts("root"));
    world.write_set(&["helm:gs://b.tgz"]);
    world
        .refuses("sync")
        .says("no Helm plugin downloads `gs://` URLs");
}
