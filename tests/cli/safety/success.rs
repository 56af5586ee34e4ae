//! What was typed is done or refused.

use crate::world::{World, grafana_plugin, helm_plugin};

/// `a` is installed at 1.0.0, and has 1.1.0 and 2.0.0 too.
fn behind(entry: &str) -> World {
    let world = World::new();
    world.publish_krew("a", "v1.0.0");
    world.write_set(&[entry]);
    world.run("sync").ok();
    world.publish_krew("a", "v1.1.0");
    world.publish_krew("a", "v2.0.0");
    world
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_typed_version_is_the_one_that_is_installed() {
    for (entry, line, version) in [
        ("kubectl:a", "upgrade a@1.1.0", "v1.1.0"),
        ("kubectl:a@1.0.0", "upgrade kubectl:a@latest", "v2.0.0"),
        ("kubectl:a@1.0.0", "add a@latest", "v2.0.0"),
        ("kubectl:a", "add kubectl:a@latest", "v2.0.0"),
        (
            "{host: kubectl, name: a, version: ^1}",
            "add a@latest",
            "v2.0.0",
        ),
    ] {
        let world = behind(entry);
        world.run(line).ok();
        assert_eq!(world.listed(""), [format!("kubectl:a {version}")], "{line}");
        world.run("sync --locked").ok().says("Nothing to do");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn what_cannot_be_done_as_typed_is_refused() {
    let world = behind("kubectl:a");
    world.write("other.yaml", "plugins: []");
    world.run("bundle -o b").ok();
    for line in [
        "add a@1.1.0 a@2.0.0",
        "upgrade a@1.1.0 a@2.0.0",
        "upgrade --latest a@1.1.0",
        "init --user -f new.yaml",
        "sync --bundle b -f other.yaml",
        "krew list -f plugins.yaml",
        "krew list --format json",
        "run --platform plan9/arm kubectl:a",
        "exec --platform plan9/arm -- true",
    ] {
        world.run(line).exits(2);
    }
    world.refuses("remove a@2.0.0").says("another version");
    world
        .refuses("list --root root -f absent.yaml")
        .says("absent.yaml");
    world.write("p.zip", grafana_plugin("acme-p-panel", "1.0.0", &[]).zip());
    world
        .refuses("grafana cli --pluginUrl p.zip plugins install acme-p-panel 2.0.0")
        .says("no version matches");
    world.run("remove a@1.0.0").ok();
    world.write_set(&["{host: kubectl, name: a, signed: true}"]);
    world
        .refuses("sync")
        .says("only Helm and Grafana plugins can have one");
}

#[test]
fn init_carries_every_key_over_or_refuses() {
    let world = World::new();
    helm_plugin("p", "1.0.0", "hooks: {install: exit 1}\n").write_to(&world.path("p"));
    world.write_set_with(
        "indexes: {corp: https://one.invalid/index.git}\n",
        &["helm:./p"],
    );
    world.write(
        "team.yaml",
        "indexes: {corp: https://two.invalid/index.git}\nplugins: []",
    );
    world
        .refuses("init --plugins team.yaml")
        .says("the set's index `corp` is another");
    world.write("team.yaml", "plugins: [{path: ./p, hooks: false}]");
    world.run("init --plugins team.yaml").ok();
    assert!(world.read("plugins.yaml").contains("hooks: false"));
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn upgrade_says_what_it_held_back() {
    let world = behind("kubectl:a@^1");
    let said = world
        .run("upgrade --format json")
        .ok()
        .says("kubectl:a is held at v1.1.0 by its entry, and v2.0.0 is out");
    assert_eq!(said.json()["held_back"][0]["latest"], "v2.0.0");
    for line in ["upgrade", "lock --upgrade"] {
        assert!(
            !world
                .run(line)
                .ok()
                .says("is held at")
                .stderr
                .contains("up to date"),
            "{line}"
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn what_was_not_read_is_not_called_up_to_date() {
    let world = behind("kubectl:a");
    let not_fine = |line: &str, reason: &str| {
        assert!(
            !world
                .run(line)
                .ok()
                .says(reason)
                .stderr
                .contains("up to date"),
            "{line}"
        );
    };
    not_fine("outdated --offline", "no source is asked");
    world.run("upgrade").ok();
    world.write_set(&["kubectl:a", "kubectl:b"]);
    not_fine("outdated", "it is not in the lock");
    not_fine("verify", "kubectl:b is unchecked");
    world.publish_manifest("a", "not: [a manifest");
    world.run("krew update --root root").ok();
    not_fine("krew outdated --root root", "plugins/a.yaml");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_typed_password_is_not_echoed() {
    let world = behind("kubectl:a");
    let url = world
        .server
        .url("/none.tgz")
        .replace("://", "://ann:HIDDEN@");
    for line in [
        "remove",
        "upgrade",
        "run",
        "krew install",
        "sync -f",
        "sync --bundle",
        "init --plugins",
        "list",
        "lint",
    ] {
        let said = world.run(&format!("{line} {url}"));
        assert!(
            said.code != 0 && !(said.stdout + &said.stderr).contains("HIDDEN"),
            "{line}"
        );
    }
}
