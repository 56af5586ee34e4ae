//! Which set a command uses, and where a project's plugins are.

use std::path::Path;

use plugset_testkit::{Files, Repo};

use super::PROJECT;
use crate::world::World;

fn path_of_tool(world: &World, dir: &str) -> String {
    let listed = world.run_in(dir, "list --format json").ok().json();
    listed["plugins"][0]["path"].as_str().unwrap().to_owned()
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn two_projects_keep_their_own_versions_outside_their_checkouts() {
    let world = World::with_tools();
    for (dir, version) in [("one", "1.0.0"), ("two", "2.0.0")] {
        world.write(&format!("{dir}/sub/file"), "");
        world.run_in(dir, "init --project").ok();
        world
            .run_in(
                &format!("{dir}/sub"),
                &format!("add kubectl:tool@{version}"),
            )
            .ok()
            .says(&format!(
                "Using {}",
                world.path(dir).join("plugins.yaml").display()
            ));
    }
    for (dir, printed) in [("one/sub", "tool v1.0.0\n"), ("two", "tool v2.0.0\n")] {
        let ran = world.run_in(dir, "exec -- kubectl-tool").ok();
        assert_eq!((&*ran.stdout, &*ran.stderr), (printed, ""));
        assert!(
            Path::new(&path_of_tool(&world, dir)).starts_with(world.home(".local/state/plugset"))
        );
    }
    assert_eq!(world.path("one").read_dir().unwrap().count(), 3);
    assert!(!world.home(".krew").exists() && !world.home(".config/plugset").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_command_that_could_mean_two_sets_says_which_and_user_chooses_your_own() {
    let world = World::with_tools();
    world.run("add kubectl:mine").ok();
    world.write_in("plain", "", &["kubectl:tool"]);
    world
        .run_in("plain/sub", "sync --locked")
        .ok()
        .says("plain/plugins.yaml counts only in its own directory")
        .says("Using your own set");
    world
        .run_in("plain", "lock")
        .ok()
        .says("Using plugins.yaml");
    for line in [
        "sync",
        "list",
        "lock",
        "outdated",
        "verify",
        "upgrade",
        "env",
        "search mine",
        "krew list",
        "run kubectl:mine",
    ] {
        let outcome = world.run_in("plain", &format!("--user {line}")).ok();
        assert!(
            !(outcome.stdout + &outcome.stderr).contains("kubectl:tool"),
            "{line}"
        );
    }
    world
        .run_in("plain", "remove --user absent")
        .exits(1)
        .says("`plugset list --user`");
    world
        .run_in("plain", "list --user -f plugins.yaml")
        .exits(2);
    world.run_in("plain", "remove mine --user").ok();
    assert!(!world.home(".krew/bin/kubectl-mine").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_broken_project_set_is_reported_from_below_and_not_passed_over() {
    let world = World::with_tools();
    world.run("add kubectl:mine").ok();
    world.write_in("one", PROJECT, &["[unclosed"]);
    world
        .run_in("one/sub", "sync")
        .exits(1)
        .says("one/plugins.yaml:");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn another_tools_file_and_a_misnamed_set_are_passed_over_with_a_word() {
    let world = World::with_tools();
    world.run("add kubectl:mine").ok();
    world.write(
        "k9s/plugins.yaml",
        "plugins:\n  logs:\n    shortCut: Ctrl-L\n",
    );
    for line in ["list", "env", "search kubectl:mine"] {
        world.run_in("k9s", line).ok().says("another tool's file");
    }
    for line in ["sync", "add kubectl:tool", "lock --check"] {
        world.run_in("k9s", line).exits(1).says("add --user");
    }
    world.write("yml/plugins.yml", "plugins: []\n");
    world
        .run_in("yml", "list")
        .ok()
        .says("plugins.yml is not read");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_shell_that_is_pointed_at_a_root_does_not_lend_it_to_another_set() {
    let mut world = World::with_tools();
    let own = world.home("elsewhere");
    world.set("KREW_ROOT", &own);
    world.write_in("one", "root: .plugins\n", &["kubectl:tool@1.0.0"]);
    world.write_in("two", "", &["kubectl:tool@2.0.0"]);
    let script = r#"set -e; cd one; plugset sync; eval "$(plugset env)"; eval "$(plugset env)"
        cd ..; plugset add kubectl:tool; cd two; plugset sync; kubectl-tool; cd ..; plugset run kubectl:tool"#;
    assert_eq!(world.bash(script).ok().stdout, "tool v1.0.0\ntool v1.0.0\n");
    assert!(own.join("store/tool/v2.0.0").is_dir());
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn prune_clears_the_roots_of_projects_that_are_gone() {
    let world = World::with_tools();
    let [gone, plain, merging, kept] = ["gone", "plain", "merging", "kept"].map(|dir| {
        world.write_in(dir, PROJECT, &["kubectl:tool"]);
        world.run_in(dir, "sync").ok();
        path_of_tool(&world, dir)
    });
    std::fs::remove_dir_all(world.path("gone")).unwrap();
    world.write_in("plain", "", &["kubectl:tool"]);
    world.write_in("merging", PROJECT, &["[unclosed"]);
    let pruned = world.run("cache prune --format json").ok().json();
    assert_eq!(pruned["projects"].as_array().unwrap().len(), 2);
    assert_eq!(
        [gone, plain, merging, kept].map(|path| Path::new(&path).exists()),
        [false, false, true, true]
    );
    world.write_in("next", PROJECT, &["kubectl:tool"]);
    world.run_in("next", "sync --offline").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn an_edit_in_a_pruned_root_never_reaches_the_next_project() {
    let world = World::with_tools();
    for dir in ["gone", "kept"] {
        world.write_in(dir, PROJECT, &["kubectl:tool"]);
        world.run_in(dir, "sync --link-mode hardlink").ok();
    }
    let file = format!("{}/tool", path_of_tool(&world, "gone"));
    world.bash(&format!("cp -p {file} copy; printf X | dd of={file} conv=notrunc; touch -r copy {file}; rm -r gone")).ok();
    world.run("cache prune").ok();
    world.write_in("next", PROJECT, &["kubectl:tool"]);
    world.run_in("next", "sync").ok();
    assert!(
        std::fs::read(format!("{}/tool", path_of_tool(&world, "next")))
            .unwrap()
            .starts_with(b"#!")
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_root_in_a_checkout_ignores_itself_and_nothing_else() {
    let world = World::with_tools();
    let repo = Repo::init(&world.path("one"));
    world.write_in("one", "root: tools\n", &["kubectl:tool"]);
    repo.commit(&Files::new());
    world.write("one/tools/script.sh", "");
    world.run_in("one", "sync").ok();
    assert_eq!(
        repo.git(&["status", "--porcelain", "-uall"]),
        "?? plugins.lock\n?? tools/script.sh"
    );
    world.write_in("one", "root: .\n", &["kubectl:tool"]);
    world.run_in("one", "sync").ok();
    assert!(!world.path("one/.gitignore").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_project_imports_your_plugins_and_installs_from_its_bundle() {
    let world = World::with_tools();
    world.run("krew install mine").ok();
    world.write_in("one", PROJECT, &[]);
    world
        .run_in("one/sub", "import")
        .ok()
        .says("+ kubectl:mine");
    world.run_in("one", "bundle -o ../b").ok();
    world.run_in("one", "sync --bundle ../b").ok();
    assert!(path_of_tool(&world, "one").contains("projects-v1"));
}
