use std::path::Path;

use plugset_testkit::{Files, sha256, snapshot_dir};

use super::shell;
use crate::sync::ownership::install_as_another_tool;
use crate::world::{World, krew_manifest};

const FILES: [&str; 4] = [
    "krew/store/ctx/v1.0.0/ctx",
    "helm/helm-diff/built",
    "grafana/acme-clock-panel/module.js",
    "restish/plugins/restish-csv",
];

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn verify_finds_each_kind_of_damage_and_sync_repairs_it_offline_though_the_cache_shares_the_file() {
    let world = World::with_all_hosts();
    world.run("sync --link-mode hardlink").ok();
    let whole = world.hosts("root");
    // The last leaves the size and the time as they were, as a power cut can.
    let damages = [
        "echo x >> $f",
        ": > $f",
        "rm $f",
        "if test -x $f; then chmod -x $f; else chmod +x $f; fi",
        "cp -p $f ../kept; printf X | dd of=$f conv=notrunc 2>&1; touch -r ../kept $f",
    ];
    for damage in damages {
        shell(
            &world,
            &format!(
                "cd root; for f in {}; do {}; done",
                FILES.join(" "),
                damage.replace("../kept", "../../kept")
            ),
        )
        .ok();
        let report = world.run("verify").exits(1).says("4 of 4 plugins failed");
        FILES.iter().fold(report, |report, path| {
            report.prints(Path::new(path).file_name().unwrap().to_str().unwrap())
        });
        world
            .run("sync --offline --link-mode hardlink")
            .ok()
            .says("4 repaired");
        assert_eq!(world.hosts("root"), whole, "{damage}");
        world.run("verify").ok();
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn an_edit_through_a_hard_link_never_reaches_another_root() {
    let world = World::with_all_hosts();
    world.run("sync --link-mode hardlink").ok();
    let whole = world.hosts("root");
    shell(
        &world,
        &format!(
            "f=root/{}; cp -p $f ../kept; printf X | dd of=$f conv=notrunc; touch -r ../kept $f; rm -r root",
            FILES[0]
        ),
    )
    .ok();
    world.run("sync --root other").ok();
    assert_eq!(world.hosts("other"), whole);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_hidden_edit_of_a_large_file_is_repaired_and_never_reaches_another_root() {
    let world = World::new();
    let program = format!("#!/bin/sh\n{}", "# padding\n".repeat(300_000));
    let archive = Files::new().executable("ctx", &program).tar_gz();
    let url = world.server.put("/large.tar.gz", &archive);
    world.publish_manifest(
        "ctx",
        &krew_manifest("ctx", "v1.0.0", &url, &sha256(&archive)),
    );
    world.write_set(&["kubectl:ctx"]);
    world.run("sync --link-mode hardlink").ok();
    let whole = world.hosts("root");
    let edit = format!(
        "f=root/{}; cp -p $f ../kept; printf X | dd of=$f bs=1 seek=2500000 conv=notrunc; touch -r ../kept $f",
        FILES[0]
    );

    shell(&world, &edit).ok();
    world
        .run("sync --offline --link-mode hardlink")
        .ok()
        .says("1 repaired");
    assert_eq!(world.hosts("root"), whole);

    shell(&world, &format!("{edit}; rm -r root")).ok();
    world.run("sync --offline --root other").ok();
    assert_eq!(world.hosts("other"), whole);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_file_that_is_edited_in_the_cache_while_it_is_installed_is_repaired_by_the_next_sync() {
    let world = World::new();
    world.publish_krew("ctx", "v1.0.0");
    // A hook that runs in place does so after the cache's files were checked, and before they are linked.
    let edit = world.write(
        "edit.sh",
        format!(
            "for f in $(grep -rl 'echo ctx' {}/trees-v1); do printf X | dd of=$f conv=notrunc; done",
            world.path("cache").display()
        ),
    );
    let hook = format!("hooks:\n  install: sh {}\n", edit.display());
    let helm = world.publish_helm("diff", "1.0.0", &hook);
    let in_place = format!("{{host: helm, url: '{helm}', hooks: in-place}}");
    world.write_set(&["kubectl:ctx", &in_place]);
    let sync = "sync --link-mode hardlink --cache-dir cache";
    world.run(sync).ok();
    assert!(world.read(&format!("root/{}", FILES[0])).starts_with('X'));
    world.run(sync).ok().says("1 repaired");
    world.run("verify").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn sync_alone_notices_missing_links_receipts_and_directories() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    let whole = world.hosts("root");
    for damage in [
        "rm root/krew/bin/*",
        "echo '[' > root/krew/receipts/ctx.yaml",
        "rm -r root/helm root/grafana/*",
        "echo '' > root/helm/*/plugin.yaml",
        "touch root/grafana/acme-clock-panel/stray",
    ] {
        shell(&world, &damage.replace("helm/*/", "helm/helm-diff/")).ok();
        world.run("sync").ok().says("repaired");
        assert_eq!(world.hosts("root"), whole, "{damage}");
    }
    world.write("root/helm/helm-diff/downloaded-at-first-use", "");
    world.run("verify").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn verify_says_when_the_root_is_not_what_the_lock_has() {
    let world = World::with_all_hosts();
    world.run("lock").ok();
    world
        .run("verify")
        .exits(1)
        .prints("plugset has not installed it here");
    world.run("sync").ok();
    world.publish_krew("ctx", "v2.0.0");
    world.run("lock --upgrade").ok();
    std::fs::write(world.path("root/grafana/acme-clock-panel/module.js"), "").unwrap();
    insta::assert_snapshot!(world.session(&["verify", "verify --format json"]));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn damaged_state_is_rebuilt_and_costs_no_plugin() {
    for damage in [
        "rm -r root/state",
        ": > root/state/state.json",
        "sed 's/\"helm-diff\"]/\"their-diff2\"]/' root/state/state.json > x; mv x root/state/state.json",
        "for f in root/state/*.json root/state/journal.json root/state/previous/*.json; do echo '{\"ver' > $f; done",
    ] {
        let world = World::with_all_hosts();
        install_as_another_tool(&world, "2");
        world.run("sync").ok();
        let whole = world.hosts("root");
        shell(&world, damage).ok();
        world.run("verify").exits(1);
        world.run("sync").ok();
        assert_eq!(world.hosts("root"), whole, "{damage}");
        assert_eq!(world.listed("").len(), 4);
        world.run("verify").ok();
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_cache_in_which_every_file_is_damaged_is_rebuilt() {
    let world = World::with_all_hosts();
    world.run("sync --link-mode copy").ok();
    let cache = Path::new(world.run("cache dir").stdout.trim()).to_owned();
    // First everything but what git needs to know a repository by, and then that too.
    for (round, spared) in [&["HEAD", "config", "attributes", "head"][..], &[]]
        .into_iter()
        .enumerate()
    {
        world.run("search kubectl:").ok();
        for path in snapshot_dir(&cache)
            .into_keys()
            .map(|path| cache.join(path))
            .filter(|path| path.is_file() && !spared.iter().any(|name| path.ends_with(name)))
        {
            std::fs::remove_file(&path)
                .and_then(|()| std::fs::write(&path, "garbage"))
                .unwrap();
        }
        std::fs::remove_file(world.path("plugins.lock")).unwrap();
        world.run(&format!("sync --root r{round}")).ok();
        assert_eq!(world.hosts(&format!("r{round}")), world.hosts("root"));
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn rollback_refuses_a_kept_copy_that_was_edited() {
    let world = World::new();
    world.publish_krew("a", "v1.0.0");
    world.write_set(&["kubectl:a"]);
    world.run("sync --link-mode hardlink").ok();
    world.run("sync --link-mode hardlink --root other").ok();
    world.run("remove a").ok();
    shell(&world, "echo edited >> other/krew/bin/kubectl-a").ok();
    world
        .refuses("rollback")
        .says("kubectl:a: the kept copy of v1.0.0 is damaged");
}
