use plugset_testkit::{Files, Outcome, Repo};

use super::{serve_private, sync_anew};
use crate::world::{World, helm_plugin};

/// Has git use a script for ssh, which does `first` and then runs the command on this machine.
fn fake_ssh(world: &mut World, first: &str) {
    let body = format!("{first}\nfor last; do :; done; exec sh -c \"$last\"");
    Files::new().script("ssh", &body).write_to(&world.path(""));
    let path = world.path("ssh");
    world.set("GIT_SSH", path).set("GIT_SSH_VARIANT", "ssh");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_dropped_connection_is_tried_again_and_a_refusal_shows_its_reason() {
    let mut world = World::new();
    let entry = format!(
        "url: {}",
        world
            .publish_helm("p", "1.0.0", "")
            .replace("file://", "ssh://git@127.0.0.1")
    );
    let busy = world.write("busy", "");
    fake_ssh(
        &mut world,
        &format!(
            "if rm {} 2>/dev/null; then echo 'Connection reset by peer' >&2; exit 255; fi",
            busy.display()
        ),
    );
    sync_anew(&world, &[&entry]).ok();
    assert!(!busy.exists());
    fake_ssh(
        &mut world,
        "echo 'Host key verification failed.' >&2; exit 255",
    );
    sync_anew(&world, &[&entry])
        .exits(1)
        .says("Host key verification failed");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_user_name_in_the_url_gets_its_password_from_the_users_helper() {
    let world = World::new();
    world.publish_helm("p", "1.0.0", "");
    let url = serve_private(&world, &world.repo("helm-p")).replace("://", "://ann@");
    sync_anew(&world, &[format!("url: {url}")]).exits(1);
    world.write(
        "../home/.gitconfig",
        "[credential]\nhelper = \"!f() { echo password=secret; }; f\"\n",
    );
    sync_anew(&world, &[format!("url: {url}")]).ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_users_configuration_changes_no_digest() {
    let mut world = World::new();
    let repo = world.repo("p");
    repo.release(
        "v1.0.0",
        &helm_plugin("p", "1.0.0", "").file("a.ps1", "one\ntwo\n"),
    );
    sync_anew(&world, &[format!("url: {}", repo.url())]).ok();
    world.delete_cache();
    world.write("../home/.config/git/attributes", "*.ps1 text eol=crlf\n");
    world.write("../home/.gitconfig", "[core]\nautocrlf = true\n");
    world.set("GIT_DEFAULT_HASH", "sha256");
    world.run("sync --locked --root second").ok();
    assert_eq!(world.read("second/helm/p/a.ps1"), "one\ntwo\n");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_repository_may_use_sha_256_or_be_shallow() {
    let world = World::new();
    Outcome::of(
        world
            .program("git")
            .args(["init", "--quiet", "--object-format=sha256", "new"]),
    )
    .ok();
    let repo = Repo {
        dir: world.path("new"),
    };
    for version in ["1.0.0", "1.1.0"] {
        repo.commit(&helm_plugin("p", version, "hooks: {install: 'true'}\n"));
    }
    repo.git(&["clone", "--quiet", "--depth=1", &repo.url(), "../shallow"]);
    for dir in ["new", "shallow"] {
        sync_anew(
            &world,
            &[format!("url: file://{}", world.path(dir).display())],
        )
        .ok();
        assert_eq!(
            world.output_of(&format!("root/helm/{dir}/run.sh")),
            "p 1.1.0"
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_branch_may_become_a_folder_of_branches() {
    let world = World::new();
    let repo = world.repo("p");
    let release = |version| repo.commit(&helm_plugin("p", version, "hooks: {install: 'true'}\n"));
    release("1.0.0");
    repo.git(&["branch", "fix"]);
    sync_anew(&world, &[format!("helm:{}@main", repo.url())]).ok();
    repo.git(&["branch", "--move", "fix", "fix/typo"]);
    release("1.1.0");
    world.run("upgrade").ok();
    assert_eq!(world.output_of("root/helm/p/run.sh"), "p 1.1.0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_date_is_not_the_newest_tag() {
    let world = World::new();
    world
        .repo("helm-p")
        .release("20190101", &helm_plugin("p", "0.1.0", ""));
    sync_anew(
        &world,
        &[format!("helm:{}", world.publish_helm("p", "2.0.0", ""))],
    )
    .ok();
    assert_eq!(world.listed(""), ["helm:p 2.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn submodules_come_along_at_any_depth_and_are_locked() {
    let world = World::new();
    let (inner, middle, outer) = (world.repo("inner"), world.repo("middle"), world.repo("p"));
    let add = |parent: &Repo, name: &str| {
        let url = format!("../{name}");
        parent.git(&[
            "-c",
            "protocol.file.allow=always",
            "submodule",
            "--quiet",
            "add",
            &url,
            "lib",
        ]);
    };
    inner.commit(&Files::new().file("deep", "one"));
    add(&middle, "inner");
    middle.commit(&Files::new());
    add(&outer, "middle");
    outer.release("v1.0.0", &helm_plugin("p", "1.0.0", ""));
    sync_anew(&world, &[format!("url: {}", outer.url())]).ok();
    inner.commit(&Files::new().file("deep", "two"));
    world.delete_cache();
    world.run("sync --locked --root second").ok();
    assert_eq!(world.read("second/helm/p/lib/lib/deep"), "one");
}
