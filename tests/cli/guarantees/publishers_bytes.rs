//! What is installed is what the publisher made, or the user is told that it is not.

use plugset_store::digest::Digest;
use plugset_testkit::Files;

use crate::world::{World, grafana_plugin, helm_plugin};

fn pointer() -> String {
    format!(
        "version https://git-lfs.github.com/spec/v1\noid sha256:{}\nsize 12345\n",
        "1".repeat(64)
    )
}

/// The options are GNU tar's.
#[cfg(target_os = "linux")]
#[test]
fn every_sparse_format_gives_the_real_file() {
    use std::os::unix::fs::FileExt;

    let world = World::new();
    helm_plugin("p", "1.0.0", "").write_to(&world.path("p"));
    let name = format!("p/{}", "long".repeat(30));
    let file = std::fs::File::create(world.path(&name)).unwrap();
    // So many parts that no map fits one block, with a hole at each end.
    (1..=60).for_each(|part| {
        file.write_all_at(format!("part {part}").as_bytes(), part << 14)
            .unwrap()
    });
    file.set_len(1 << 20).unwrap();
    for (number, format) in [
        "--format=gnu",
        "--sparse-version=0.0",
        "--sparse-version=0.1",
        "--sparse-version=1.0",
    ]
    .iter()
    .enumerate()
    {
        let archive = format!("p{number}.tar");
        let options = [
            "--format=pax",
            format,
            "--sparse",
            "--hole-detection=raw",
            "-cf",
            &archive,
            "p",
        ];
        let options = if *format == "--format=gnu" {
            &options[1..]
        } else {
            &options[..]
        };
        plugset_testkit::Outcome::of(world.program("tar").args(options)).ok();
        assert!(
            world.path(&archive).metadata().unwrap().len() < 1 << 19,
            "{format} is not sparse"
        );
        world.write_set(&[format!("helm:./{archive}")]);
        world.run(&format!("sync --root r{number}")).ok();
        assert!(
            world.read(&format!("r{number}/helm/{name}")) == world.read(&name),
            "{format}"
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_program_that_is_an_lfs_pointer_is_refused_from_every_source() {
    let world = World::new();
    let helm = helm_plugin("p", "1.0.0", "").file("run.sh", pointer());
    world.repo("p").release("v1.0.0", &helm);
    helm.write_to(&world.path("dir"));
    let inner = world.repo("inner");
    let commit = inner.commit(&Files::new().executable("tool", pointer()));
    let outer = world.repo("outer");
    let modules = format!("[submodule \"lib\"]\npath = lib\nurl = {}\n", inner.url());
    outer.commit(&helm_plugin("p", "1.0.0", "").file(".gitmodules", modules));
    outer.git(&[
        "update-index",
        "--add",
        "--cacheinfo",
        &format!("160000,{commit},lib"),
    ]);
    outer.git(&["commit", "--message", "submodule"]);
    let interpreted = "name: p\nversion: 1.0.0\ncommand: python3 $HELM_PLUGIN_DIR/main.py\n";
    Files::new()
        .file("plugin.yaml", interpreted)
        .file("main.py", pointer())
        .write_to(&world.path("python"));
    grafana_plugin("g-panel", "1.0.0", &[])
        .file("module.js", pointer())
        .write_to(&world.path("panel"));
    world.write("k.zip", Files::new().file("kubectl-k", pointer()).zip());
    let cases = [
        (format!("helm:{}", world.repo("p").url()), "run.sh"),
        (format!("helm:{}", outer.url()), "lib/tool"),
        (
            format!(
                "helm:{}",
                world
                    .server
                    .put("/source.tar.gz", helm.under("p-1.0.0").tar_gz())
            ),
            "run.sh",
        ),
        ("helm:./dir".to_owned(), "run.sh"),
        ("helm:./python".to_owned(), "main.py"),
        ("grafana:./panel".to_owned(), "module.js"),
        ("kubectl:./k.zip".to_owned(), "kubectl-k"),
    ];
    for (entry, file) in cases {
        world.write_set(&[entry]);
        let pointer = format!("a Git LFS pointer stands in place of {file}");
        world.run("lock").ok();
        let said = world.refuses("sync --locked").stderr;
        assert!(
            said.lines()
                .any(|line| line.starts_with("error: ") && line.contains(&pointer)),
            "{said}"
        );
    }
    Files::new()
        .executable("kubectl-bare", pointer())
        .write_to(&world.path(""));
    helm_plugin("p", "", "")
        .file("plugin.yaml", pointer())
        .write_to(&world.path("dir"));
    for entry in ["kubectl:./kubectl-bare", "helm:./dir"] {
        world.write_set(&[entry]);
        world.refuses("sync").says("is a Git LFS pointer");
    }
    Files::new()
        .executable("restish-r", pointer())
        .write_to(&world.path("r"));
    world.write_set(&["restish:./r"]);
    world
        .refuses("sync")
        .says("a Git LFS pointer stands in place of restish-r");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn an_lfs_pointer_that_the_plugin_starts_without_gets_a_warning() {
    let world = World::new();
    let hook = "hooks: {install: 'echo real > $HELM_PLUGIN_DIR/bin/fetched'}\n";
    let mut files =
        helm_plugin("p", "1.0.0", hook).file("README.md", format!("A pointer:\n{}", pointer()));
    for name in [
        "bin/fetched",
        "bin/tool.exe",
        "screenshot.png",
        "tests/tool",
    ] {
        files = files.executable(name, pointer());
    }
    world.repo("p").release("v1.0.0", &files);
    world.write_set(&[format!("helm:{}", world.repo("p").url())]);
    let warning = "warning: helm:p: a Git LFS pointer stands in place of bin/tool.exe, screenshot.png, tests/tool";
    world.run("sync").ok().says(warning);
    world.run("sync --locked --root second").ok().says(warning);
}

#[test]
fn an_lfs_pointer_that_is_installed_already_is_not_up_to_date_in_silence() {
    let world = World::new();
    let placeholder = "x".repeat(pointer().len());
    helm_plugin("p", "1.0.0", "")
        .executable("run.sh", &placeholder)
        .write_to(&world.path("p"));
    world.write_set(&["helm:./p"]);
    world.run("sync --link-mode copy").ok();
    // The files and records that an installer which knew no pointers would have left.
    let [before, after] = [placeholder, pointer()].map(|text| String::from(Digest::of(text)));
    world.write(
        "root/state/state.json",
        world.read("root/state/state.json").replace(&before, &after),
    );
    Files::new()
        .executable("run.sh", pointer())
        .write_to(&world.path("root/helm/p"));
    world
        .run("sync")
        .ok()
        .says("warning: helm:p: a Git LFS pointer stands in place of run.sh");
}

#[test]
fn a_file_name_that_is_not_utf_8_is_not_changed_in_silence() {
    let world = World::new();
    let mut zip = helm_plugin("p", "1.0.0", "").file("caf#.txt", "").zip();
    for at in 0..zip.len() {
        if zip[at..].starts_with(b"caf#") {
            zip[at + 3] = 0x82;
        }
    }
    world.write("p.zip", zip);
    world.write_set(&["helm:./p.zip"]);
    world
        .run("sync")
        .ok()
        .says("some file names are not UTF-8, and are changed to: café.txt");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn text_in_a_code_page_is_installed_as_utf_8_with_a_warning() {
    let world = World::new();
    let words = "Показывает разницу между выпусками";
    let in_cp1251 = |text: String| -> Vec<u8> {
        text.chars()
            .map(|c| u8::try_from(c).unwrap_or_else(|_| (u32::from(c) - 0x350) as u8))
            .collect()
    };
    let yaml = format!("name: h\nversion: 1.0.0\ndescription: {words}\n");
    let json = format!(r#"{{"id": "g-panel", "type": "panel", "name": "{words}"}}"#);
    helm_plugin("h", "", "")
        .file("plugin.yaml", in_cp1251(format!("{yaml}command: x\n")))
        .write_to(&world.path("h"));
    grafana_plugin("g-panel", "", &[])
        .file("plugin.json", in_cp1251(json))
        .write_to(&world.path("g"));
    world.write_set(&["helm:./h", "grafana:./g"]);
    let guess = "the file is not UTF-8, and was read as Windows-1251";
    world
        .run("sync")
        .ok()
        .says(&format!("plugin.yaml:3: {guess}"))
        .says(&format!("plugin.json:1: {guess}"));
    assert!(world.read("root/helm/h/plugin.yaml").contains(words));
    let manifest = world
        .krew_release("t", "v1.0.0")
        .replace("The t tool", words);
    world
        .index
        .commit(&Files::new().file("plugins/t.yaml", in_cp1251(manifest)));
    world
        .run("add kubectl:t")
        .ok()
        .says("plugins/t.yaml")
        .says(guess);
    assert!(
        world
            .read("root/grafana/g-panel/plugin.json")
            .contains(words)
    );
}
