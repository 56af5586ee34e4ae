//! No stored path leads outside the directories that it belongs to.

use std::path::{Path, PathBuf};

use plugset_testkit::os::symlink;
use plugset_testkit::{Files, Outcome, Repo, snapshot_dir};
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::world::{World, helm_plugin};

const STATE_FILES: [&str; 3] = ["journal.json", "state.json", "previous/change.json"];

/// The user's files beside the checkout, under names that a root's own paths also have.
fn outside(world: &World) -> PathBuf {
    let dir = world.base().join("outside");
    let names = [
        "todo.txt",
        "notes/todo.txt",
        "p/todo.txt",
        "a/v1.0.0/todo.txt",
        "a/v2.0.0/todo.txt",
        "a.yaml",
    ];
    names
        .iter()
        .fold(Files::new(), |files, name| files.file(name, "mine"))
        .write_to(&dir);
    std::fs::create_dir_all(dir.join("empty")).unwrap();
    dir
}

fn shell(world: &World, script: &str) {
    Outcome::of(world.program("sh").args(["-ec", script])).ok();
}

fn publish(world: &World, version: &str) {
    world.publish_krew("a", &format!("v{version}"));
    helm_plugin("p", version, "").write_to(&world.path("p"));
}

/// A root with records, a change to roll back, and the journal of a switch that was killed at `point`.
fn interrupted(point: &str) -> World {
    let world = World::new();
    world.write_set(&["kubectl:a", "helm:./p"]);
    for version in ["1.0.0", "2.0.0"] {
        publish(&world, version);
        world.run("upgrade").ok();
    }
    publish(&world, "3.0.0");
    Outcome::of(world.command(&["upgrade"]).env("PLUGSET_FAIL_AT", point)).exits(99);
    world
}

/// Every text in `value` that is a path or a name, as a JSON Pointer.
fn texts(value: &Value, pointer: &str, found: &mut Vec<String>) {
    match value {
        Value::String(text) if text.len() < 200 && !text.contains("://") => {
            found.push(pointer.to_owned())
        }
        Value::Array(items) => {
            items
                .iter()
                .enumerate()
                .for_each(|(at, item)| texts(item, &format!("{pointer}/{at}"), found));
        }
        Value::Object(map) => {
            let holds_paths = |key: &&String| {
                !["plugin", "owner", "owners", "recipe", "blake3"].contains(&key.as_str())
            };
            for key in map.keys().filter(holds_paths) {
                texts(
                    &map[key],
                    &format!("{pointer}/{}", key.replace('/', "~1")),
                    found,
                );
            }
        }
        _ => {}
    }
}

/// Points one path of a state file outside: only there, or wherever the file has it, which keeps the file consistent.
fn misdirect(world: &World, outside: &Path, random: &mut StdRng) -> String {
    let file = world
        .path("root/state")
        .join(STATE_FILES.choose(random).unwrap());
    let Ok(text) = std::fs::read_to_string(&file) else {
        return String::new();
    };
    let (mut value, mut pointers) = (serde_json::from_str::<Value>(&text).unwrap(), Vec::new());
    texts(&value, "", &mut pointers);
    let slot = value.pointer_mut(pointers.choose(random).unwrap()).unwrap();
    let way = [
        "../../outside",
        "../../../outside",
        outside.to_str().unwrap(),
        "helm/out",
        "out",
        "krew/store/out",
    ];
    let end = ["", "/notes", "/todo.txt", "/empty", "/new", "/p"];
    let (old, new) = (
        slot.as_str().unwrap().to_owned(),
        [*way.choose(random).unwrap(), end.choose(random).unwrap()].concat(),
    );
    *slot = json!(new);
    let everywhere = text
        .replace(&format!("\"{old}\""), &format!("\"{new}\""))
        .replace(&format!("\"{old}/"), &format!("\"{new}/"));
    let mutated = if random.gen_bool(0.5) {
        everywhere
    } else {
        value.to_string()
    };
    // Two keys may have become one, which is still JSON.
    std::fs::write(&file, mutated).unwrap();
    format!("{}: {old} -> {new}", file.display())
}

/// Puts a link to the user's files in the place of something in the root.
fn link_out(world: &World, outside: &Path, random: &mut StdRng) -> String {
    let dirs = [
        "helm",
        "krew/store",
        "krew/receipts",
        "krew/store/a",
        "state/previous",
        "state/previous.next",
        "helm/p",
    ];
    let files = [
        "state/journal.partial",
        "state/previous/lock.before",
        "state/previous/idle",
        "state/previous/0",
    ];
    let (path, target) = match random.gen_bool(0.7) {
        true => (dirs.choose(random).unwrap(), outside.to_owned()),
        false => (files.choose(random).unwrap(), outside.join("todo.txt")),
    };
    shell(world, &format!("rm -rf root/{path}"));
    symlink(target, world.path("root").join(path));
    format!("{path} is a link")
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn no_mutated_state_file_or_link_costs_a_file_outside_the_root() {
    let mut random = StdRng::seed_from_u64(12);
    for point in ["switched", "finish-file"] {
        let world = interrupted(point);
        shell(&world, "cp -pR . ../saved");
        for _ in 0..60 {
            shell(
                &world,
                "rm -rf root plugins.* ../outside; cp -pR ../saved/. .",
            );
            let outside = outside(&world);
            let before = snapshot_dir(&outside);
            for link in ["out", "helm/out", "krew/out", "krew/store/out"] {
                symlink(&outside, world.path("root").join(link));
            }
            if random.gen_bool(0.4) {
                std::fs::remove_file(world.path("root/state/journal.json")).unwrap();
            }
            let mut done: Vec<_> = (0..random.gen_range(1..4))
                .map(|_| misdirect(&world, &outside, &mut random))
                .collect();
            let has_linked_dir = random.gen_bool(0.4);
            done.extend(has_linked_dir.then(|| link_out(&world, &outside, &mut random)));
            for line in [
                "list",
                ["rollback --force", "sync --offline", "remove a p"]
                    .choose(&mut random)
                    .unwrap(),
            ] {
                let outcome = world.run(line);
                assert!(
                    outcome.code <= 1,
                    "`{line}` after {done:?}\n{}",
                    outcome.stderr
                );
                let mut after = snapshot_dir(&outside);
                // A sync installs into a linked directory, as it does for a user who linked it.
                after.retain(|path, _| {
                    !has_linked_dir || line == "list" || before.contains_key(path)
                });
                assert_eq!(after, before, "`{line}` after {done:?}\n{}", outcome.stderr);
                assert!(
                    !std::fs::read_to_string(world.path("plugins.lock"))
                        .unwrap_or_default()
                        .contains("mine")
                );
            }
        }
    }
}

#[test]
fn a_forged_journal_is_left_by_a_look_and_dropped_by_a_change() {
    let world = World::new();
    world.write_set(&[""; 0]);
    let outside = outside(&world);
    let before = snapshot_dir(&outside);
    world.write("root/state/.plugset-1-0", "theirs");
    let forgeries = [
        ("stages", json!(["../../outside/notes"])),
        (
            "files",
            json!([{"target": outside.join("todo.txt"), "temporary": "state/.plugset-1-0", "was": null}]),
        ),
        (
            "files",
            json!([{"target": "../../outside/todo.txt", "temporary": null, "was": null}]),
        ),
    ];
    for (number, (key, value)) in forgeries.into_iter().enumerate() {
        let mut journal = json!({"version": 1, "committed": true, "stages": [], "created": [], "emptied": [],
            "steps": [], "files": [], "keeps-previous": false, "kept": []});
        journal[key] = value;
        world.write("root/state/journal.json", journal.to_string());
        if number == 0 {
            world
                .run("list")
                .ok()
                .says("may have come with the checkout");
            assert!(world.path("root/state/journal.json").exists());
        }
        world.run("sync").ok().says("is damaged and is dropped");
        assert_eq!(snapshot_dir(&outside), before);
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn host_directories_that_the_user_linked_keep_working() {
    let world = World::with_all_hosts();
    world.run("sync").ok();
    shell(
        &world,
        "mkdir ../disk; for host in helm krew grafana restish; do mv root/$host ../disk; ln -s \"$PWD/../disk/$host\" root; done",
    );
    world.write("root/helm/helm-diff/its-own-cache", "");
    world.publish_all("2.0.0");
    Outcome::of(
        world
            .command(&["upgrade"])
            .env("PLUGSET_FAIL_AT", "switched"),
    )
    .exits(99);
    world
        .run("upgrade")
        .ok()
        .says("undoing a change")
        .says("4 changed");
    world.run("rollback").ok().says("4 changed");
    world
        .run("remove ctx diff csv acme-clock-panel")
        .ok()
        .says("4 removed");
    assert_eq!(world.listed("--all"), [""; 0]);
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_switch_through_a_link_inside_a_host_directory_is_recovered() {
    let world = World::new();
    world.publish_krew("a", "v1.0.0");
    world.write_set(&["kubectl:a"]);
    shell(
        &world,
        "mkdir -p ../receipts root/krew; ln -s \"$PWD/../receipts\" root/krew",
    );
    world.run("sync").ok();
    let before = snapshot_dir(&world.base().join("receipts"));
    world.publish_krew("a", "v2.0.0");
    Outcome::of(
        world
            .command(&["upgrade"])
            .env("PLUGSET_FAIL_AT", "switched"),
    )
    .exits(99);
    world.run("list").ok().says("undoing a change");
    assert_eq!(snapshot_dir(&world.base().join("receipts")), before);
}

#[test]
#[cfg_attr(windows, ignore = "needs links")]
fn nothing_is_installed_through_a_committed_link_or_over_a_file_behind_any_link() {
    let world = World::new();
    let outside = outside(&world);
    let before = snapshot_dir(&outside);
    helm_plugin("notes", "1.0.0", "").write_to(&world.path("p"));
    world.write_set(&["helm:./p"]);
    Files::new()
        .link("root/helm", outside.to_str().unwrap())
        .write_to(&world.path(""));
    world
        .refuses("sync")
        .says("is reached through a link and is not a plugin");
    helm_plugin("new", "1.0.0", "").write_to(&world.path("p"));
    Repo::init(&world.path("")).commit(&Files::new().file("README", ""));
    world
        .refuses("sync")
        .says("a link that came with the checkout");
    assert_eq!(snapshot_dir(&outside), before);
}

#[test]
#[cfg_attr(windows, ignore = "needs links")]
fn a_linked_state_directory_needs_the_root_to_be_named() {
    let world = World::new();
    world.write_set(&[""; 0]);
    Files::new()
        .link("root/state", outside(&world).to_str().unwrap())
        .write_to(&world.path(""));
    world.refuses("sync").says("keeps its state inside itself");
    world.run("sync --root root").ok();
}

#[test]
fn a_bundle_does_not_choose_a_root_outside_the_current_directory() {
    let world = World::new();
    helm_plugin("p", "1.0.0", "").write_to(&world.path("p"));
    for root in [
        "../elsewhere",
        world.base().join("elsewhere").to_str().unwrap(),
        "~/elsewhere",
    ] {
        world.write("made.yaml", format!("root: {root}\nplugins: [helm:./p]"));
        world.run("bundle -f made.yaml -o b").ok();
        world
            .refuses("sync --bundle b")
            .says("outside the current directory");
    }
    assert!(!world.base().join("elsewhere").exists() && !world.home("elsewhere").exists());
    world.run("sync --bundle b --root here").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn no_link_in_the_cache_is_written_or_removed_through() {
    let world = World::with_all_hosts();
    world.run("sync --cache-dir cache").ok();
    let outside = outside(&world);
    let before = snapshot_dir(&outside);
    let entries = "for path in cache/*/*; do [ -d $path ] && to=outside || to=outside/todo.txt; rm -r $path; ln -s \"$PWD/../$to\" $path; done";
    let buckets = "for path in cache/*-v*; do rm -r $path; ln -s \"$PWD/../outside\" $path; done";
    for (script, line) in [
        (entries, "sync --root two"),
        (buckets, "cache clean"),
        (buckets, "sync --root three"),
    ] {
        shell(&world, script);
        world.run(&format!("{line} --cache-dir cache")).ok();
        assert_eq!(snapshot_dir(&outside), before, "{line}");
    }
}
