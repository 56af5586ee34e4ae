//! Sets, locks and manifests as people really save them.

use plugset_testkit::Files;

use crate::world::{World, grafana_plugin, helm_plugin};

/// The text as each kind of editor would save it. It must be within Latin-1.
fn saved_forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        ("byte-order mark and CRLF", windows.clone().into()),
        (
            "UTF-16LE",
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        (
            "UTF-16BE",
            windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ),
        (
            "Windows-1252",
            text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
        ),
        (
            "trailing spaces",
            text.replace('\n', "  \n").trim_end().into(),
        ),
    ]
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_set_a_lock_and_a_krew_manifest_give_the_clean_files_result() {
    let world = World::with_all_hosts();
    world.write(
        "t.yaml",
        world
            .krew_release("t", "v1.0.0")
            .replace("The t tool", "Café"),
    );
    world.run("add kubectl:./t.yaml").ok();
    let clean = ["plugins.yaml", "plugins.lock", "t.yaml"]
        .map(|name| (name, format!("# Café\n{}", world.read(name))));
    for form in 0..5 {
        for (name, text) in &clean {
            world.write(name, &saved_forms(text)[form].1);
        }
        let lock = std::fs::read(world.path("plugins.lock")).unwrap();
        let said = world
            .run(&format!("sync --locked --root r{form}"))
            .ok()
            .stderr;
        assert_eq!(
            said.contains("t.yaml:1: the file is not UTF-8"),
            saved_forms("")[form].0 == "Windows-1252"
        );
        world.run(&format!("sync --root r{form}")).ok();
        assert_eq!(
            world.hosts(&format!("r{form}")),
            world.hosts("root"),
            "{}",
            saved_forms("")[form].0
        );
        assert_eq!(std::fs::read(world.path("plugins.lock")).unwrap(), lock);
    }
}

#[test]
fn a_manifest_that_the_host_could_not_read_is_installed_as_one_that_it_can() {
    let world = World::new();
    world.write_set(&["helm:./h", "grafana:./g"]);
    let helm = "name: h\nversion: 1.10\ndescription: Café\ncommand: x\n";
    for ((form, yaml), (_, json)) in saved_forms(helm)
        .into_iter()
        .zip(saved_forms("{\"id\": \"g-panel\",\n\"type\": \"panel\"}\n"))
    {
        helm_plugin("h", "", "")
            .file("plugin.yaml", yaml)
            .write_to(&world.path("h"));
        grafana_plugin("g-panel", "", &[])
            .file("plugin.json", json)
            .write_to(&world.path("g"));
        let said = world.run("sync").ok().stderr;
        assert_eq!(
            said.contains("plugin.yaml:3: the file is not UTF-8"),
            form == "Windows-1252",
            "{said}"
        );
        assert_eq!(
            world.listed(""),
            ["grafana:g-panel", "helm:h 1.10"],
            "{form}"
        );
        assert_eq!(
            world.read("root/helm/h/plugin.yaml"),
            "name: h\nversion: \"1.10.0\"\ndescription: \"Café\"\ncommand: x\n",
            "{form}"
        );
        assert!(
            serde_json::from_str::<serde_json::Value>(
                &world.read("root/grafana/g-panel/plugin.json")
            )
            .is_ok(),
            "{form}"
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn loose_spellings_give_the_same_lock() {
    let world = World::new();
    ["v1.1.0", "v1.10.0", "v2.0.0"]
        .iter()
        .for_each(|version| world.publish_krew("ctx", version));
    let lock_of = |entry: &str| {
        world.write_set(&[entry]);
        let _ = std::fs::remove_file(world.path("plugins.lock"));
        world.run("lock").ok();
        world.read("plugins.lock")
    };
    let clean = lock_of("kubectl:ctx@1.10");
    assert!(clean.contains("version: v1.10.0"));
    for entry in [
        "Kubectl:ctx@1.10",
        "krew:ctx@1.10",
        "kubectl: ctx@1.10",
        "{host: Krew, name: ctx, version: 1.10}",
    ] {
        assert_eq!(lock_of(entry), clean, "{entry}");
    }
    for empty in ["plugins:\n", "", "plugins: []\n"] {
        world.write("plugins.yaml", empty);
        world
            .run("sync --root root")
            .ok()
            .says("0 plugins up to date");
    }
}

#[test]
fn what_is_ambiguous_is_refused_with_its_cause() {
    let world = World::new();
    let conflict = "<<<<<<< HEAD\n  - a\n=======\n  - b\n>>>>>>> theirs\n";
    world.write("plugins.yaml", "plugins:\n\t- kubectl:ctx\n");
    world
        .refuses("sync")
        .says("plugins.yaml:2:1: this line is indented with a tab");
    world.write("plugins.yaml", "helm:\u{a0}both\nplugins: []\n");
    world.refuses("sync").says("line 1 has a no-break space");
    world.write("plugins.yaml", "```yaml\nplugins: []\n```\n");
    world
        .refuses("sync")
        .says("line 1 is a Markdown code fence");
    world.write("plugins.yaml", format!("plugins:\n{conflict}"));
    world
        .refuses("sync")
        .says("plugins.yaml:2:1: the file has merge-conflict markers");
    Files::new()
        .file("plugins.yaml", "")
        .file("plugins.lock", format!("version: 1\nplugins:\n{conflict}"))
        .write_to(&world.path(""));
    world
        .refuses("sync")
        .says("plugins.lock:3:1: the file has merge-conflict markers");
}
