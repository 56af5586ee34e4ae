//! One plugin's trouble is its own.

use plugset_testkit::{Files, Reply, stock};

use crate::world::World;

/// Each way for one plugin to be in trouble, after 2.0.0 of every plugin is out.
type Trouble = (&'static str, fn(&World));

const TROUBLES: [Trouble; 7] = [
    ("kubectl:ctx", |world| {
        world.index.git(&["rm", "-q", "plugins/ctx.yaml"]);
        world
            .index
            .commit(&Files::new().file("README", "Without ctx"));
    }),
    ("kubectl:ctx", |world| {
        world.publish_manifest("ctx", "not: [a manifest")
    }),
    ("kubectl:ctx", |world| {
        std::fs::remove_dir_all(world.base().join("index")).unwrap()
    }),
    ("helm:diff", |world| {
        std::fs::remove_dir_all(world.base().join("git")).unwrap()
    }),
    ("grafana:acme-clock-panel", |world| {
        drop(
            world
                .server
                .reply("/api/plugins/acme-clock-panel/versions", Reply::status(404)),
        )
    }),
    ("grafana:acme-clock-panel", |world| {
        drop(
            world
                .server
                .reply("/api/plugins/acme-clock-panel/versions", Reply::status(500)),
        )
    }),
    ("restish:csv", |world| {
        drop(
            world
                .server
                .reply("/github/repos/acme/tools/releases", Reply::status(403)),
        )
    }),
];

fn behind(pin: &str) -> World {
    let world = World::new();
    world.write_set(
        &world
            .publish_all("1.0.0")
            .iter()
            .map(|entry| format!("{entry}{pin}"))
            .collect::<Vec<_>>(),
    );
    world.run("sync").ok();
    world.publish_all("2.0.0");
    world
}

#[track_caller]
fn assert_only_one_stays(world: &World, label: &str) {
    let listed = world.listed("");
    let stayed: Vec<_> = listed
        .iter()
        .filter(|line| line.ends_with("1.0.0"))
        .collect();
    assert!(
        listed.len() == 4 && stayed.len() == 1 && stayed[0].starts_with(label),
        "{label}: {listed:?}"
    );
    world.run("sync --locked").ok().says("Nothing to do");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn outdated_and_upgrade_serve_the_rest() {
    for (label, trouble) in TROUBLES {
        for (pin, upgrade) in [("", "upgrade"), ("@1.0.0", "upgrade --latest")] {
            let world = behind(pin);
            trouble(&world);
            let news = world
                .run("outdated --format json")
                .ok()
                .says(&format!("{label} could not be checked"))
                .json();
            assert_eq!(
                (
                    news["plugins"].as_array().unwrap().len(),
                    news["unchecked"].as_array().unwrap().len()
                ),
                (3, 1)
            );
            world
                .run(upgrade)
                .ok()
                .says(&format!("{label} could not be checked, and stays at"));
            assert_only_one_stays(&world, label);
        }
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_new_version_whose_download_is_gone_keeps_the_old_pin() {
    for (pin, upgrade) in [("", "upgrade"), ("@1.0.0", "upgrade --latest")] {
        let world = behind(pin);
        world.server.remove("/krew/ctx-v2.0.0.tar.gz");
        world.run(upgrade).ok().says("HTTP 404");
        assert_only_one_stays(&world, "kubectl:ctx");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn it_is_a_failure_if_the_plugin_was_named_or_no_source_answers_or_a_file_is_not_the_publishers() {
    let world = behind("");
    world.server.put(
        "/krew/ctx-v2.0.0.tar.gz",
        Files::new().file("ctx", "other").tar_gz(),
    );
    world.refuses("upgrade").says("checksum mismatch");
    std::fs::remove_dir_all(world.base().join("git")).unwrap();
    world.refuses("upgrade diff csv").says("git cannot");
    world.cut_off();
    world.refuses("outdated");
    world.refuses("upgrade");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_delisted_name_is_locked_from_the_history_and_krews_command_line_refuses_it() {
    let world = behind("");
    TROUBLES[0].1(&world);
    world.write("new.yaml", "plugins: [kubectl:ctx]");
    world
        .run("lock -f new.yaml")
        .ok()
        .says("it has left the index `default`, where its last version was v2.0.0");
    world
        .run("krew install ctx --root other")
        .exits(1)
        .says("has no plugin of this name");
}

#[test]
#[ignore = "needs the reference corpus"]
fn one_delisted_name_does_not_stop_twenty_real_ones() {
    let world = World::new();
    let mut files = Files::new();
    for path in std::fs::read_dir(stock::shared("corpus/krew-index/plugins"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        files = files.file(
            &format!("plugins/{}", path.file_name().unwrap().display()),
            std::fs::read(&path).unwrap(),
        );
    }
    world.index.commit(&files);
    world.index.git(&["rm", "-q", "plugins/cert-manager.yaml"]);
    world
        .index
        .commit(&Files::new().file("README", "One has left"));
    let names = "ctx ns tree neat stern oidc-login view-secret who-can access-matrix images df-pv node-shell \
        resource-capacity get-all ktop popeye kyverno rolesum sniff whoami cert-manager";
    world.write_set(
        &names
            .split_whitespace()
            .map(|name| format!("kubectl:{name}"))
            .collect::<Vec<_>>(),
    );
    world.run("lock").ok().says("21 plugins");
    let news = world.run("outdated --format json").ok().json();
    assert_eq!(
        (&news["plugins"], &news["unchecked"][0]["name"]),
        (&serde_json::json!([]), &"cert-manager".into())
    );
}
