//! Helm's hooks.

use plugset_testkit::{Files, Repo};

use crate::world::{World, helm_plugin, platform};

/// Releases a plugin whose hooks are these scripts.
fn release(repo: &Repo, version: &str, scripts: &[(&str, &str)]) {
    let hooks: String = scripts
        .iter()
        .map(|(event, _)| format!("  {event}: $HELM_PLUGIN_DIR/{event}.sh\n"))
        .collect();
    let files = helm_plugin("p", version, &format!("hooks:\n{hooks}"));
    let files = scripts.iter().fold(files, |files, (event, body)| {
        files.script(
            &format!("{event}.sh"),
            &format!("set -e; cd \"$HELM_PLUGIN_DIR\"\n{body}"),
        )
    });
    repo.release(&format!("v{version}"), &files);
}

fn world_with(scripts: &[(&str, &str)], options: &str) -> (World, Repo) {
    let world = World::new();
    let repo = world.repo("helm-p");
    release(&repo, "1.0.0", scripts);
    world.write_set(&[format!("{{url: '{}'{options}}}", repo.url())]);
    (world, repo)
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn each_hook_gets_git_the_tag_and_helm_3s_environment() {
    let log = |event| {
        format!(
            "test -z \"$(git status --porcelain -uno)\"; echo {event} $(git describe --exact-match) $HELM_PLUGIN_NAME $HELM_NAMESPACE ${{HELM_BIN##*/}} ${{PWD##*/}} >> ~/log"
        )
    };
    let [install, update, delete] = ["install", "update", "delete"].map(log);
    let scripts = [
        ("install", install.as_str()),
        ("update", &update),
        ("delete", &delete),
    ];
    let (world, repo) = world_with(&scripts, "");
    world.run("sync").ok();
    world.run("sync").ok();
    release(&repo, "2.0.0", &scripts);
    world.run("upgrade").ok();
    world.run("remove p").ok();
    let expected = [
        "install v1.0.0",
        "install v2.0.0",
        "update v2.0.0",
        "delete v2.0.0",
    ]
    .map(|start| format!("{start} p default helm helm-p\n"));
    assert_eq!(
        std::fs::read_to_string(world.home("log")).unwrap(),
        expected.concat()
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_hook_that_gives_other_files_is_an_error_with_the_ways_out() {
    let (world, repo) = world_with(&[("install", "mkdir bin; cp ~/latest bin/tool")], "");
    std::fs::write(world.home("latest"), "one").unwrap();
    world.run("sync").ok();
    assert!(
        world
            .read("plugins.lock")
            .contains(&format!("hooks:\n      {}:", platform("/")))
    );
    std::fs::write(world.home("latest"), "two").unwrap();
    world.delete_cache();
    world
        .refuses("sync --root other")
        .says("helm:p")
        .says("bin/tool changed")
        .says("`github:`")
        .says("bundle")
        .says("`hooks: unpinned`");
    world.write_set(&[format!("{{url: '{}', hooks: unpinned}}", repo.url())]);
    world.run("sync --root other").ok();
    assert_eq!(world.read("other/helm/helm-p/bin/tool"), "two");
    assert!(!world.read("plugins.lock").contains("hooks:"));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_platform_with_no_digest_gets_a_warning_under_locked() {
    let (world, _) = world_with(&[("install", "touch made")], "");
    world.run("lock").ok();
    let lock = world.read("plugins.lock");
    world
        .run("sync --locked")
        .ok()
        .says("warning: the lock has no digest");
    assert_eq!(world.read("plugins.lock"), lock);
    world.run("sync").ok().says("Wrote plugins.lock");
    assert!(
        !world
            .run("sync --locked --root other")
            .ok()
            .stderr
            .contains("warning")
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn an_update_hook_cannot_change_the_pinned_files() {
    let scripts = [
        ("install", "git describe > tool"),
        ("update", "echo latest > tool; touch migrated"),
    ];
    let (world, repo) = world_with(&scripts, "");
    world.run("sync").ok();
    release(&repo, "2.0.0", &scripts);
    world.run("upgrade").ok();
    assert_eq!(world.read("root/helm/helm-p/tool"), "v2.0.0\n");
    assert!(world.path("root/helm/helm-p/migrated").exists());
    world
        .run("sync --locked --root other --cache-dir fresh")
        .ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn hooks_can_be_left_out_and_then_caught_up_on() {
    let (world, repo) = world_with(&[("install", "touch made")], "");
    world.run("sync --no-hooks").ok();
    assert!(!world.path("root/helm/helm-p/made").exists());
    world.run("sync").ok();
    world.run("sync --no-hooks").ok().says("Nothing to do");
    assert!(world.path("root/helm/helm-p/made").exists());
    world.write_set(&[format!("{{url: '{}', hooks: false}}", repo.url())]);
    world.run("sync").ok();
    assert!(!world.path("root/helm/helm-p/made").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_path_that_the_hook_writes_down_becomes_the_final_one_in_every_root() {
    let (world, _) = world_with(
        &[(
            "install",
            "echo $HELM_PLUGIN_DIR/x > where; ln -s $HELM_PLUGIN_DIR/run.sh alias",
        )],
        "",
    );
    for root in ["root", "other"] {
        world.run(&format!("sync --root {root}")).ok();
        assert_eq!(
            world.read(&format!("{root}/helm/helm-p/where")),
            format!("{}/helm/helm-p/x\n", world.path(root).display())
        );
        assert_eq!(
            world.output_of(&format!("{root}/helm/helm-p/alias")),
            "p 1.0.0"
        );
    }
    std::fs::rename(world.path("other"), world.path("moved")).unwrap();
    world.run("sync --locked --root moved").ok();
    assert!(world.read("moved/helm/helm-p/where").contains("/moved/"));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_hook_that_needs_its_final_path_runs_there_and_is_undone_if_it_fails() {
    let (world, repo) = world_with(
        &[("install", "printf '\\0%s' $HELM_PLUGIN_DIR > binary")],
        "",
    );
    world.run("sync").ok().says("runs again at the final path");
    assert_eq!(
        world.read("root/helm/helm-p/binary"),
        format!("\0{}", world.path("root/helm/helm-p").display())
    );
    world.run("verify").ok();
    release(
        &repo,
        "2.0.0",
        &[("install", "echo $PWD; rm run.sh; exit 3")],
    );
    world.write_set(&[format!(
        "{{url: '{}', version: 2.0.0, hooks: in-place}}",
        repo.url()
    )]);
    world.refuses("sync").says("root/helm/helm-p");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_failing_delete_hook_keeps_the_plugin() {
    let (world, _) = world_with(&[("delete", "rm run.sh; echo in use; exit 1")], "");
    world.run("sync").ok();
    world.refuses("remove p").says("helm:p").says("in use");
    world.run("remove p --no-hooks").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_manifest_that_the_hook_brings_is_made_loadable_too() {
    let (world, repo) = world_with(&[("install", "mv other.yaml plugin.yaml")], "");
    repo.release(
        "v1.0.0",
        &Files::new().file(
            "other.yaml",
            "name: p\nversion: v1.0.0\nhomepage: x\ncommand: y\n",
        ),
    );
    world.run("sync").ok();
    assert_eq!(
        world.read("root/helm/helm-p/plugin.yaml"),
        "name: p\nversion: \"1.0.0\"\ncommand: \"y\"\n"
    );
}
