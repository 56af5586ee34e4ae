use plugset_testkit::{Files, sha256};

use crate::world::{World, platform, restish_script};

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn releases_are_found_by_range_across_pages_and_by_each_plugins_own_tags() {
    let world = World::new();
    for tag in ["v1.0.0", "v1.1.0", "v2.0.0", "v3.0.0-rc.1"] {
        world.publish_restish("csv", tag);
    }
    for tag in ["pretty/v1.2.0", "pretty/v1.3.0"] {
        world.publish_restish("pretty", tag);
    }
    let cases = [
        ("csv", "", "v2.0.0"),
        ("csv", "^1", "v1.1.0"),
        ("csv", "1.0.0", "v1.0.0"),
        ("pretty", "", "v1.3.0"),
        ("pretty", "pretty/v1.2.0", "v1.2.0"),
        ("pretty", "~1.3", "v1.3.0"),
    ];
    for (name, wanted, expected) in cases {
        world.write_set(&[format!(
            "{{host: restish, name: {name}, github: acme/tools, version: '{wanted}'}}"
        )]);
        world.run("sync").ok();
        assert_eq!(
            world.listed(""),
            [format!("restish:{name} {expected}")],
            "{wanted}"
        );
        assert_eq!(
            world
                .hosts("root/restish/plugins")
                .into_keys()
                .collect::<Vec<_>>(),
            [format!("restish-{name}")]
        );
    }
    assert!(
        world
            .server
            .take_requests()
            .iter()
            .all(|request| !request.path().contains("freebsd")),
        "the checksum file was not used"
    );
}

#[test]
fn a_published_checksum_is_checked_before_the_plugin_runs() {
    let world = World::new();
    let name = format!("restish-csv-{}", platform("-"));
    let script = format!("{}touch ~/ran\n", restish_script("csv", "1"));
    world.publish_release(
        "acme/tools",
        "v1.0.0",
        &[
            (name.clone(), script.into()),
            (
                "checksums.txt".to_owned(),
                format!("{} *{name}\n", sha256("other")).into(),
            ),
        ],
    );
    world.write_set(&["restish:github:acme/tools/csv"]);
    world
        .refuses("sync")
        .says("restish:csv")
        .says("checksum mismatch");
    assert!(!world.home("ran").exists());
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn the_name_comes_from_the_manifest_in_cbor_or_json() {
    let world = World::new();
    let cbor = r"printf '\243\144name\141b\163restish_api_version\002\145hooks\201\144auth'";
    Files::new()
        .script("restish-file", cbor)
        .write_to(&world.path(""));
    let url = world.server.put("/download", restish_script("a", "0.3.0"));
    world.write_set(&[
        format!("restish:{url}"),
        "restish:./restish-file".to_owned(),
    ]);
    world.run("sync").ok();
    assert_eq!(world.listed(""), ["restish:a 0.3.0", "restish:b"]);
    assert!(world.path("root/restish/plugins/restish-b").is_file());
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_manifest_that_restish_would_reject_is_refused() {
    let world = World::new();
    for (from, to, cause) in [
        ("auth", "formatter", "formatter_names"),
        (":2", ":3", "3"),
        ("\"a\"", "\"../a\"", "../a"),
    ] {
        Files::new()
            .executable("restish-a", restish_script("a", "1").replace(from, to))
            .write_to(&world.path(""));
        world.write_set(&["restish:./restish-a"]);
        world
            .refuses("sync")
            .says("restish:./restish-a")
            .says(cause);
    }
}
