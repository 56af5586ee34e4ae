//! Plugins by name: the built-in lists, and the same files in a company's index.

use std::path::Path;

use plugset_manifest::listed::Listed;
use plugset_testkit::Files;

use super::{HOOK, builds, hook_ran, manifest, prints, publish, publish_diff, repository, says};
use crate::world::World;

#[test]
fn every_file_of_the_built_in_lists_is_in_the_program_and_lints_clean() {
    crate::register_hosts();
    for (host, name, least) in [
        (plugset_helm::HOST, "helm", 30),
        (plugset_restish_host::HOST, "restish-host", 4),
    ] {
        let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("crates/plugset-{name}/list"));
        let mut files: Vec<_> = dir
            .read_dir()
            .unwrap()
            .map(|file| file.unwrap().file_name().into_string().unwrap())
            .collect();
        let mut built_in: Vec<_> = Listed::built_in(host)
            .map(|each| format!("{}.yaml", each.name))
            .collect();
        files.sort();
        built_in.sort();
        assert_eq!(files, built_in, "name each file in `built_in_list`");
        assert!(files.len() >= least);
        let linted = crate::sandbox()
            .run_args(&[
                "lint",
                "--strict",
                "--format",
                "json",
                dir.to_str().unwrap(),
            ])
            .ok()
            .json();
        assert_eq!(linted["files"].as_array().unwrap().len(), files.len());
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_name_is_added_shown_upgraded_and_installed_from_its_lock_alone() {
    let world = World::new();
    publish_diff(&world, &["v1.0.0"]);
    world.write_set(&[""; 0]);
    world.run("add helm:diff").ok();
    prints(&world, "run helm:diff", "v1.0.0");
    assert!(world.read("plugins.yaml").contains("helm:diff"));
    assert!(world.path("root/helm/helm-diff").is_dir());

    publish_diff(&world, &["v1.1.0", "v1.0.0"]);
    let info = world
        .run("info helm:diff --versions --format json")
        .ok()
        .json();
    assert_eq!(info["versions"], serde_json::json!(["v1.1.0", "v1.0.0"]));
    assert_eq!(info["sha256"].as_str().unwrap().len(), 64);
    world.run("outdated").prints("1.0.0    1.1.0");
    world.run("upgrade helm-diff").ok();

    world
        .server
        .remove("/github/repos/databus23/helm-diff/releases");
    world.delete_cache();
    world.run("sync --locked --strict --root second").ok();
    prints(&world, "run --root second helm:diff", "v1.1.0");
    assert!(!hook_ran(&world));
}

#[test]
fn the_lists_are_searched_with_no_network_and_a_slip_gets_a_suggestion() {
    let world = World::new();
    if world.index.dir.exists() {
        std::fs::remove_dir_all(&world.index.dir).unwrap();
    }
    world
        .run("search rollback --offline")
        .ok()
        .prints("helm:diff");
    world
        .run("search restish: --offline")
        .ok()
        .prints("restish:pkcs11");
    world.run("search zzzzzz --offline").exits(1);
    world
        .refuses("add helm:unitest")
        .says("did you mean `unittest`");
    world.refuses("add helm:ctx").says("kubectl:ctx");
    world.write_set(&["helm:diff", "helm:unitest"]);
    world
        .run("lint plugins.yaml")
        .exits(1)
        .prints("did you mean `unittest`");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_bare_name_means_helms_only_where_no_index_has_it() {
    let world = World::new();
    publish_diff(&world, &["v1.0.0"]);
    world.publish_krew("images", "v1.0.0");
    world.write_set(&[""; 0]);
    world.run("add images diff").ok();
    assert_eq!(
        world.listed(""),
        ["helm:diff 1.0.0", "kubectl:images v1.0.0"]
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn restish_and_the_stock_command_line_take_names() {
    let world = World::new();
    let program = |name: &str| {
        let archive = Files::new()
            .executable(
                &format!("restish-{name}"),
                crate::world::restish_script(name, "1.0.0"),
            )
            .tar_gz();
        builds(&format!("restish-{name}-2.3.0-{{}}.tar.gz"), |_| {
            archive.clone()
        })
    };
    publish(
        &world,
        "rest-sh/restish",
        &[("v2.3.0", [program("csv"), program("mcp")].concat())],
    );
    world.write_set(&["restish:csv", "restish:mcp"]);
    world.run("sync").ok();
    assert_eq!(
        world.listed(""),
        ["restish:csv v2.3.0", "restish:mcp v2.3.0"]
    );
    world
        .refuses("remove restish")
        .says("restish:csv or restish:mcp");

    publish_diff(&world, &["v1.1.0", "v1.0.0"]);
    world
        .run("helm plugin install diff --version 1.0.0 --root own")
        .ok()
        .prints("Installed plugin: diff");
    prints(&world, "run --root own helm:diff", "v1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn an_index_gives_names_as_the_built_in_list_does() {
    let world = World::new();
    publish(
        &world,
        "acme/tools",
        &[(
            "v1.0.0",
            builds("deploy_{}.tgz", |_| {
                manifest("deploy", HOOK)
                    .executable("deploy", says("released"))
                    .tar_gz()
            }),
        )],
    );
    let from_git = world.publish_helm("notes", "2.0.0", "");
    let index = world.repo("corp");
    index.commit(
        &Files::new()
            .file(
                "helm/deploy.yaml",
                "description: Ships it.\ngithub: acme/tools\n",
            )
            .file(
                "helm/notes.yaml",
                format!("description: Writes notes.\nurl: {from_git}\n"),
            )
            .file(
                "helm/broken.yaml",
                "description: Has a slip.\ngithb: acme/tools\n",
            ),
    );
    world.write_set_with(
        &format!("indexes: {{corp: '{}'}}\n", index.url()),
        &["helm:corp/notes"],
    );

    world
        .run("search helm:ships")
        .ok()
        .prints("helm:corp/deploy")
        .says("broken.yaml");
    world.run("add helm:corp/deploy").ok();
    assert!(world.read("plugins.yaml").contains("helm:corp/deploy"));
    assert_eq!(world.listed(""), ["helm:deploy 1.0.0", "helm:notes 2.0.0"]);
    world
        .run("info helm:corp/notes --versions")
        .ok()
        .prints("Writes notes.")
        .prints("v2.0.0");
    world
        .refuses("add helm:corp/broken")
        .says("did you mean `github`");
    world
        .refuses("add helm:corp/deplo")
        .says("did you mean `deploy`");
    world
        .run_args(&["lint", index.dir.to_str().unwrap()])
        .exits(1)
        .prints("list/invalid");

    std::fs::remove_dir_all(&index.dir).unwrap();
    world.delete_cache();
    world.run("sync --locked --root second").ok();
    prints(&world, "run --root second helm:deploy", "released");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_directory_that_looks_like_a_name_in_an_index_stays_a_path() {
    let world = World::new();
    manifest("p", "")
        .executable("bin/p", says("local"))
        .write_to(&world.path("corp/p"));
    world.write_set_with(
        &format!("indexes: {{corp: '{}'}}\n", world.index.url()),
        &["helm:corp/p"],
    );
    world.run("sync").ok();
    prints(&world, "run helm:p", "local");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_git_entry_is_told_once_of_its_name_and_gives_way_to_it() {
    let world = World::new();
    publish_diff(&world, &["v1.0.0"]);
    repository(&world, "databus23/helm-diff").release(
        "v1.0.0",
        &manifest("diff", HOOK).executable("bin/diff", says("git")),
    );
    for new in ["helm:diff", "helm:github:databus23/helm-diff"] {
        let _ = std::fs::remove_file(world.path("plugins.lock"));
        world.write_set(&["helm:https://github.com/databus23/helm-diff"]);
        world.run("sync").ok().says("`helm:diff` would install");
        assert!(
            !world
                .run("sync --root second")
                .ok()
                .stderr
                .contains("would install")
        );
        world
            .run(&format!("add {new}"))
            .ok()
            .says("takes the place of");
        assert!(!world.read("plugins.yaml").contains("https:"));
        prints(&world, "run helm:diff", "v1.0.0");
    }
    world.run("remove helm-diff").ok();
    assert!(world.listed("").is_empty());
}

#[test]
fn lint_finds_every_broken_file_of_an_index_and_no_other_file() {
    let world = World::new();
    Files::new()
        .file("helm/bare.yaml", "github: acme/tools\n")
        .file(
            "helm/unclosed.yaml",
            "description: [x\ngithub: acme/tools\n",
        )
        .file("helm/values.yaml", "url: x\nreplicas: [\n")
        .file("other/FUNDING.yaml", "github: acme\n")
        .write_to(&world.path("index"));
    let report = world.run("lint index --format json").exits(1).json();
    let files = report["files"].as_array().unwrap().iter();
    let faulty: Vec<_> = files.map(|file| file["path"].as_str().unwrap()).collect();
    assert_eq!(faulty, ["index/helm/bare.yaml", "index/helm/unclosed.yaml"]);
}

#[test]
fn the_stock_command_line_removes_a_plugin_by_the_name_that_installed_it() {
    let world = World::new();
    let archive = manifest("schema", HOOK)
        .executable("bin/schema", says("ok"))
        .tar_gz();
    let mut assets = builds("helm-schema_1.0.0_{}.tar.gz", |_| archive.clone());
    let line =
        |(name, bytes): &(String, Vec<u8>)| format!("{}  {name}\n", plugset_testkit::sha256(bytes));
    assets.push((
        "checksums.txt".to_owned(),
        assets.iter().map(line).collect::<String>().into(),
    ));
    publish(&world, "dadav/helm-schema", &[("1.0.0", assets)]);
    world.run("helm plugin install dadav-schema").ok();
    world.run("info helm:dadav-schema --offline").ok();
    world.run("helm plugin update dadav-schema").ok();
    world
        .run("helm plugin uninstall dadav-schema")
        .ok()
        .prints("Uninstalled plugin: schema");
}
