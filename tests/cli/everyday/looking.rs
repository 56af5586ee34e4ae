//! `search`, `info` and `list`.

use std::time::{Duration, SystemTime};

use plugset_testkit::Files;
use serde_json::Value;

use crate::world::{World, restish_script};

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn search_and_info_cover_the_indexes_and_the_catalog() {
    let world = World::with_all_hosts();
    world.publish_all("1.1.0");
    world.publish_krew("clock-skew", "v0.1.0");
    let lines = [
        "search clock",
        "search kubectl:cx --format json",
        "search zzz",
        "search helm:x",
        "info ctx --versions",
        "info grafana:acme-clock-panel@1.0.0",
        "info restish:github:acme/tools/csv --versions",
        "info kubectl:ctx --platform windows/amd64",
        "info kubectl:nope",
    ];
    insta::assert_snapshot!(
        world
            .session(&lines)
            .replace(&crate::world::platform("-"), "[PLATFORM]")
    );
    let unserved = world
        .run("info kubectl:ctx --platform windows/amd64 --format json")
        .ok()
        .json();
    assert_eq!(
        [&unserved["version"], &unserved["url"], &unserved["sha256"]],
        [&"v1.1.0".into(), &Value::Null, &Value::Null]
    );
    world.run("lock").ok();
    assert_eq!(
        world
            .run("info helm:diff --versions --format json")
            .ok()
            .json()["versions"],
        serde_json::json!(["v1.1.0", "v1.0.0"])
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_cached_index_is_used_until_it_is_old_and_then_while_it_cannot_be_reached() {
    let world = World::new();
    let age_the_cache = || {
        for note in plugset_store::files::children(
            &std::path::Path::new(world.run("cache dir").stdout.trim()).join("notes-v1"),
        )
        .unwrap()
        {
            std::fs::File::open(note)
                .unwrap()
                .set_modified(SystemTime::now() - Duration::from_secs(86_400))
                .unwrap();
        }
    };
    world.publish_krew("one", "v1.0.0");
    world.run("search kubectl:").ok().prints("one");
    world.publish_krew("two", "v1.0.0");
    assert!(!world.run("search kubectl:").ok().stdout.contains("two"));
    age_the_cache();
    world.run("search kubectl:").ok().prints("two");
    age_the_cache();
    std::fs::remove_dir_all(&world.index.dir).unwrap();
    world.server.stop();
    world
        .run("search two")
        .ok()
        .prints("kubectl:two")
        .says("using an old copy of the index")
        .says("left out of the search");
    world.run("search two").ok().says("less than a minute ago");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn the_bill_of_materials_has_hashes_sources_and_dependencies() {
    let world = World::with_all_hosts();
    world.publish_grafana("acme-app", "1.0.0", &["acme-clock-panel"]);
    world.run("add acme-app").ok();
    let bom = world.run("list --format cyclonedx").ok().json();
    assert_eq!(
        [
            &bom["bomFormat"],
            &bom["components"][0]["purl"],
            &bom["dependencies"][0]["dependsOn"][0]
        ],
        [
            "CycloneDX",
            "pkg:generic/grafana/acme-app@1.0.0",
            "grafana:acme-clock-panel"
        ]
    );
    let components = bom["components"].as_array().unwrap();
    assert_eq!(components.len(), 5);
    for component in components {
        let facts = [
            &component["hashes"][0]["content"],
            &component["externalReferences"][0]["url"],
        ];
        assert!(
            facts
                .iter()
                .all(|fact| world.read("plugins.lock").contains(fact.as_str().unwrap())),
            "{component}"
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_restish_plugin_that_was_overwritten_at_the_same_size_and_date_is_asked_again() {
    let world = World::new();
    world.write_set(&[] as &[&str]);
    let dir = world.path("root/restish/plugins");
    Files::new().executable("restish-own", "").write_to(&dir);
    for version in ["1.0.0", "2.0.0"] {
        std::fs::write(dir.join("restish-own"), restish_script("own", version)).unwrap();
        let program = std::fs::File::open(dir.join("restish-own")).unwrap();
        program.set_modified(SystemTime::UNIX_EPOCH).unwrap();
        assert_eq!(
            world.listed("--all --root root"),
            [format!("restish:own {version}")]
        );
    }
}
