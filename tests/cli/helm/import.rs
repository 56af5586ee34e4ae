//! `import` of what Helm installed.

use plugset_testkit::{Files, Repo};

use super::{HOOK, manifest, prints, publish_diff, repository, says};
use crate::world::{World, helm_plugin};

fn clone(world: &World, repo: &Repo, name: &str, origin: &str) {
    let dir = world.path(&format!("root/helm/{name}"));
    repo.git(&["clone", "--quiet", ".", dir.to_str().unwrap()]);
    Repo { dir }.git(&["remote", "set-url", "origin", origin]);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_release_is_preferred_to_a_commit_and_upgrade_moves_either() {
    let world = World::new();
    for (name, next) in [("after", "1.0.0"), ("ahead", "1.1.0-dev")] {
        let repo = world.repo(name);
        repo.release("v1.0.0", &helm_plugin(name, "1.0.0", HOOK));
        repo.commit(&helm_plugin(name, next, HOOK).file("notes", ""));
        clone(&world, &repo, name, &repo.url());
    }
    world
        .run("import --root root")
        .ok()
        .says("/after@v1.0.0")
        .says("helm:ahead: its install hook may download the latest");
    for name in ["after", "ahead"] {
        world
            .repo(name)
            .release("v1.1.0", &helm_plugin(name, "1.1.0", ""));
    }
    world.run("upgrade --latest --root root").ok();
    assert_eq!(
        world.listed("--root root"),
        ["helm:after 1.1.0", "helm:ahead 1.1.0"]
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_checkout_of_a_known_repository_gets_its_name_and_a_fork_does_not() {
    for (owner, entry) in [
        ("databus23", "helm:diff@v1.0.0"),
        ("fork", "fork/helm-diff@v1.0.0"),
    ] {
        let world = World::new();
        publish_diff(&world, &["v1.0.0"]);
        let repo = repository(&world, &format!("{owner}/helm-diff"));
        repo.release(
            "v1.0.0",
            &manifest("diff", "").executable("bin/diff", says("git")),
        );
        clone(
            &world,
            &repo,
            "helm-diff",
            &format!("https://github.com/{owner}/helm-diff"),
        );
        world.run("import --root root").ok().says(entry);
        world.run("sync --locked --root root").ok();
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn an_archive_is_traced_by_its_manifest_and_never_by_its_name_alone() {
    let world = World::new();
    publish_diff(&world, &["v1.1.0", "v1.0.0"]);
    let install = |files: Files| {
        files
            .executable("bin/diff", says("old"))
            .write_to(&world.path("root/helm/diff"))
    };
    install(manifest("diff", "usage: our own\n"));
    world
        .run("import --root root")
        .says("`plugset add helm:diff");
    assert!(!world.read("plugins.yaml").contains("diff"));

    install(manifest("diff", HOOK));
    world.run("import --root root").ok().says("helm:diff@1.0.0");
    world.run("upgrade --latest --root root").ok();
    prints(&world, "run --root root helm:diff", "v1.1.0");
}
