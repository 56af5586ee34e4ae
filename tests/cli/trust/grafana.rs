//! Grafana's signatures, on plugins that Grafana Labs really signed.

use std::path::Path;

use plugset_store::files;
use plugset_testkit::{Files, stock};

use crate::world::{World, grafana_plugin};

fn copy_signed(world: &World, name: &str) {
    files::remove(&world.path("p")).unwrap();
    let tree =
        plugset_store::scan::dir(&stock::shared("corpus/grafana-signed").join(name), &|_| {
            false
        })
        .unwrap();
    tree.files()
        .fold(Files::new(), |all, (path, file)| {
            all.file(path, file.read(1 << 20).unwrap())
        })
        .write_to(&world.path("p"));
}

fn world_for(root_url: &str) -> World {
    let world = World::new();
    world.write_set_with(
        &format!("signatures: {{require: true, grafana-root-url: '{root_url}'}}\n"),
        &["grafana:./p"],
    );
    world
}

#[test]
#[ignore = "needs the corpus"]
fn every_signed_plugin_gets_its_expected_state() {
    let (home, subpath) = ("http://localhost:3000/", "http://localhost:3000/grafana");
    let cases = [
        ("grafana-signed-datasource", home, "valid (grafana"),
        ("nested", home, "valid (grafana"),
        ("app-with-child", home, "valid (grafana"),
        ("private-root-url", home, "valid (private"),
        ("private-root-url", subpath, "invalid"),
        ("private-root-url-subpath", subpath, "valid (private"),
        ("private-root-url-subpath", home, "invalid"),
        ("manifest-only/grafana-clock-panel", home, "modified"),
        ("manifest-only/community", home, "modified"),
    ];
    for (name, root_url, state) in cases {
        let world = world_for(root_url);
        copy_signed(&world, name);
        if state.starts_with("valid") {
            world.run("sync").ok();
            let verdict = world.run("verify --format json").ok().json();
            assert!(
                verdict["plugins"][0]["signature"]
                    .as_str()
                    .unwrap()
                    .starts_with(state),
                "{name}: {verdict}"
            );
        } else {
            world
                .refuses("sync")
                .says(&format!("its signature is {state}"));
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn changing_adding_or_removing_a_file_is_caught_before_and_after_the_switch() {
    let append = |path: &Path, text: &str| {
        std::fs::write(
            path,
            std::fs::read_to_string(path).unwrap_or_default() + text,
        )
        .unwrap()
    };
    let replace = |path: &Path| {
        std::fs::write(
            path,
            std::fs::read_to_string(path)
                .unwrap()
                .replace("\"grafana\"", "\"community\""),
        )
        .unwrap()
    };
    type Edit<'a> = &'a dyn Fn(&Path);
    let edits: [(Edit<'_>, &str); 4] = [
        (
            &|dir| append(&dir.join("nested/plugin.json"), " "),
            "modified: `nested/plugin.json` was changed",
        ),
        (
            &|dir| append(&dir.join("nested/extra.js"), "x"),
            "modified: `nested/extra.js` was added",
        ),
        (
            &|dir| files::remove(&dir.join("nested")).unwrap(),
            "modified: `nested/plugin.json` is missing",
        ),
        (&|dir| replace(&dir.join("MANIFEST.txt")), "invalid"),
    ];
    for (edit, state) in edits {
        let world = world_for("http://localhost:3000/");
        copy_signed(&world, "nested");
        world.run("sync").ok();
        let installed = world.run("list --format json").ok().json()["plugins"][0]["path"]
            .as_str()
            .unwrap()
            .to_owned();
        edit(Path::new(&installed));
        world.run("verify").exits(1).prints(state);
        world.run("sync").ok().says("repaired");
        world.run("verify").ok();
        edit(&world.path("p"));
        world.refuses("sync").says(state);
    }
}

#[test]
fn an_unsigned_plugin_installs_unless_the_set_requires_signatures_and_a_forged_one_never_does() {
    let world = World::new();
    grafana_plugin("a-panel", "1.0.0", &[]).write_to(&world.path("p"));
    world.write_set(&["grafana:./p"]);
    world.run("sync").ok().says("unsigned");
    world.write_set_with("signatures: {require: true}\n", &["grafana:./p"]);
    world.refuses("sync").says("a signature is required");
    world.write_set_with(
        "signatures: {require: true}\n",
        &["{host: grafana, path: p, signed: false}"],
    );
    world.run("sync").ok();
    world.write(
        "p/MANIFEST.txt",
        r#"{"manifestVersion": "2.0.0", "files": {}}"#,
    );
    world.refuses("sync").says("its signature is invalid");
}
