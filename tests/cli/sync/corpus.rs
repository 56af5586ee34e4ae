//! The public Krew index, and recorded outcomes of real Krew.

use std::collections::HashMap;

use plugset_manifest::Platform;
use plugset_manifest::doc::Document;
use plugset_store::files;
use plugset_sync::lock::Lock;
use plugset_testkit::{Files, sha256, stock};
use serde_json::Value;

use crate::world::{World, krew_manifest};

#[test]
#[ignore = "needs the corpus"]
fn every_manifest_of_the_index_locks_and_platforms_are_chosen_as_by_krew() {
    let (world, corpus) = (World::new(), stock::shared("corpus/krew-index"));
    let paths = files::children(&corpus.join("plugins")).unwrap();
    world
        .index
        .commit(&paths.iter().fold(Files::new(), |all, path| {
            all.file(
                &format!("plugins/{}", files::name_of(path)),
                std::fs::read(path).unwrap(),
            )
        }));
    let manifests: Vec<_> = paths
        .iter()
        .map(|path| {
            plugset_krew::manifest::Manifest::parse(&Document::read_yaml(path).unwrap()).unwrap()
        })
        .collect();
    world.write_set(
        &manifests
            .iter()
            .map(|each| format!("kubectl:{}", each.metadata.name))
            .collect::<Vec<_>>(),
    );
    world.run("lock").ok().says("402 plugins");
    world.run("lock --check").ok();

    crate::register_hosts();
    let lock = Lock::read(&world.path("plugins.lock")).unwrap().unwrap();
    let by_name: HashMap<_, _> = manifests
        .iter()
        .map(|each| (each.metadata.name.as_str(), each))
        .collect();
    let table = std::fs::read_to_string(corpus.join("selection.tsv")).unwrap();
    for row in table.lines().skip(1) {
        let [name, os, arch, index] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let locked = lock.plugins.iter().find(|each| each.name == name).unwrap();
        let chosen = locked
            .artifact(&Platform::new(os, arch))
            .ok()
            .flatten()
            .map(|each| {
                (
                    &each.url,
                    &each.sha256,
                    each.bin.as_ref().unwrap(),
                    &each.files,
                )
            });
        // Where Krew finds nothing for Apple silicon, plugset takes what Krew chooses for an Intel Mac.
        let index = if (os, arch, index) == ("darwin", "arm64", "-") {
            let intel = format!("{name}\tdarwin\tamd64\t");
            table
                .lines()
                .find_map(|row| row.strip_prefix(&intel))
                .unwrap()
        } else {
            index
        };
        let expected = index
            .parse::<usize>()
            .ok()
            .map(|at| &by_name[name].spec.platforms[at])
            .map(|each| (&each.uri, &each.sha256, &each.bin, &each.files));
        assert_eq!(chosen, expected, "{row}");
    }
    assert_eq!(table.lines().count() - 1, 402 * 8);
}

#[test]
#[ignore = "needs the corpus"]
fn file_moves_match_krew_except_where_the_specification_allows_more() {
    let world = World::new();
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(stock::shared("corpus/krew-moves.json")).unwrap())
            .unwrap();
    let accepted_beyond_krew = HashMap::from([
        ("braces-are-not-alternatives", ["LICENSE", "tool"]),
        ("to-with-trailing-slash", ["lib/x", "tool"]),
    ]);
    assert_eq!(cases.len(), 41);
    for (case, is_zip) in cases.iter().flat_map(|case| [(case, false), (case, true)]) {
        let name = case["name"].as_str().unwrap();
        let files = case["archive"]
            .as_array()
            .unwrap()
            .iter()
            .fold(Files::new(), |all, path| {
                all.script(path.as_str().unwrap(), "")
            });
        let archive = if is_zip { files.zip() } else { files.tar_gz() };
        let manifest = krew_manifest(
            "t",
            "v1.0.0",
            &world.server.put("/t", &archive),
            &sha256(&archive),
        );
        world.write(
            "t.yaml",
            manifest.replace(
                "bin: t\n",
                &format!("bin: {}\n    files: {}\n", case["bin"], case["files"]),
            ),
        );
        world.write_set(&["kubectl:./t.yaml"]);
        let outcome = world.run("sync");
        let installed = world
            .hosts("root/krew/store/t/v1.0.0")
            .into_iter()
            .filter(|(_, what)| what != "directory")
            .map(|(path, _)| path);
        let result = if outcome.code == 0 {
            installed.collect()
        } else {
            Value::from("error")
        };
        assert_eq!(
            result,
            accepted_beyond_krew
                .get(name)
                .map_or(case["result"].clone(), |paths| paths[..].into()),
            "{name}: {}",
            outcome.stderr
        );
    }
}

#[test]
#[ignore = "needs the specifications"]
fn the_set_file_of_helms_proposal_works_unchanged() {
    let mut world = World::new();
    let proposal =
        std::fs::read_to_string(stock::shared("seeds/001_ea638289d665d29d.txt")).unwrap();
    let file = proposal
        .split("```")
        .find(|block| block.trim_start().starts_with("plugins:"))
        .unwrap();
    for url in file
        .lines()
        .filter_map(|line| line.trim().strip_prefix("url: https://github.com/"))
    {
        let name = url.rsplit("helm-").next().unwrap();
        world
            .repo(url)
            .release("v1.0.0", &crate::world::helm_plugin(name, "1.0.0", ""));
    }
    let config = world.write(
        "config.yaml",
        format!(
            "mirrors:\n  https://github.com/: file://{}/git/\n",
            world.base().display()
        ),
    );
    world.set("PLUGSET_CONFIG", config).write("file.yaml", file);
    world.run("init --plugins file.yaml").ok();
    assert_eq!(
        world.listed(""),
        [
            "helm:diff 1.0.0",
            "helm:template 1.0.0",
            "helm:value-store 1.0.0"
        ]
    );
}
