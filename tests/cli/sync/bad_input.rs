//! Each fault names the plugin and the cause, and leaves the hosts and the lock as they were.

use plugset_testkit::{Files, Reply, sha256};

use crate::world::{World, helm_plugin, krew_manifest};

/// Syncs a root, then asks for an upgrade of all four plugins together with `bad` entries.
#[track_caller]
fn refuses(bad: impl FnOnce(&World) -> Vec<String>, says: &[&str]) {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    let good = world
        .publish_all("2.0.0")
        .into_iter()
        .map(|entry| format!("{entry}@2.0.0"));
    world.write_set(&good.chain(bad(&world)).collect::<Vec<_>>());
    says.iter()
        .fold(world.refuses("sync"), |outcome, text| outcome.says(text));
}

/// An index entry for a download that the server answers with `reply`.
fn served(world: &World, reply: Reply, sha256: &str) -> Vec<String> {
    world.publish_manifest(
        "bad",
        &krew_manifest("bad", "v1.0.0", &world.server.reply("/bad", reply), sha256),
    );
    vec!["kubectl:bad".to_owned()]
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_wrong_checksum() {
    refuses(
        |world| {
            served(
                world,
                Reply::ok(Files::new().script("bad", "").tar_gz()),
                &sha256(""),
            )
        },
        &["kubectl:bad: checksum mismatch"],
    );
    let wrong = |world: &World| {
        vec![format!(
            "{{url: '{}', sha256: {}}}",
            world
                .server
                .put("/p.tgz", helm_plugin("p", "1.0.0", "").tar_gz()),
            sha256("")
        )]
    };
    refuses(wrong, &["p.tgz: checksum mismatch"]);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_missing_download() {
    refuses(
        |world| served(world, Reply::status(404), &sha256("")),
        &["kubectl:bad", "HTTP 404"],
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_cut_connection() {
    let archive = Files::new().script("bad", "").tar_gz();
    refuses(
        |world| {
            served(
                world,
                Reply {
                    cut_after: Some(30),
                    ..Reply::ok(&archive)
                },
                &sha256(&archive),
            )
        },
        &["kubectl:bad", "cut short"],
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn an_archive_that_escapes() {
    let tool = || Files::new().script("bad", "");
    let archives = [
        tool().file("../../x", "").tar_gz(),
        tool().file("/tmp/x", "").zip(),
        tool().link("up", "../..").tar_gz(),
    ];
    for archive in archives {
        refuses(
            |world| served(world, Reply::ok(&archive), &sha256(&archive)),
            &["kubectl:bad", "outside the plugin"],
        );
    }
    let through = tool().link("up", "/tmp").file("up/x", "").tar();
    refuses(
        |world| served(world, Reply::ok(&through), &sha256(&through)),
        &["kubectl:bad", "written through `up`"],
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_failing_hook() {
    let hook = "hooks:\n  install: echo no compiler; exit 4\n";
    refuses(
        |world| vec![format!("helm:{}", world.publish_helm("bad", "1.0.0", hook))],
        &["helm:bad", "install hook", "no compiler"],
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn no_build_for_this_platform() {
    let only_windows = |world: &World| {
        world.publish_manifest(
            "bad",
            &world
                .krew_release("bad", "v1.0.0")
                .replace("linux, darwin", "windows"),
        );
        vec!["kubectl:bad".to_owned()]
    };
    refuses(
        only_windows,
        &[
            "kubectl:bad: there is no build for",
            "windows/amd64",
            "`platforms:`",
        ],
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn two_entries_with_one_name() {
    let second_diff = |world: &World| {
        vec![format!(
            "helm:{}",
            world
                .server
                .put("/p.tgz", helm_plugin("diff", "9.0.0", "").tar_gz())
        )]
    };
    refuses(second_diff, &["both install a plugin called `diff`"]);
    let one_link = |world: &World| {
        ["a-b", "a_b"]
            .iter()
            .for_each(|name| world.publish_krew(name, "v1.0.0"));
        vec!["kubectl:a-b".to_owned(), "kubectl:a_b".to_owned()]
    };
    refuses(
        one_link,
        &["kubectl:a-b and kubectl:a_b", "bin/kubectl-a_b"],
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn every_fault_is_reported_in_one_run() {
    let world = World::with_all_hosts();
    world.write_set(&[
        "kubectl:ctz",
        "grafana:acme-clok-panel",
        "helm:./absent",
        "restish:github:acme/none/x",
        "kubectl:ctx@9",
    ]);
    let mut shown = world.show("sync");
    world.write("plugins.yaml", "plugins:\n  - host: helm\n    pth: ./x\n");
    shown += &world.session(&["sync", "sync -f absent.yaml", "sync --format sarif"]);
    std::fs::remove_file(world.path("plugins.yaml")).unwrap();
    insta::assert_snapshot!(shown + &world.show("sync"));
}
