//! `new` and `pack`.

use plugset_testkit::{Files, Outcome, Sandbox, Server, sha256, snapshot_dir};

use super::{HELM, KREW, array, found, text};
use crate::sandbox;

const KINDS: [&str; 7] = [
    "helm a-b",
    "kubectl a-b",
    "restish a-b",
    "grafana a-b",
    "grafana a-b-app",
    "grafana b-datasource",
    "kubectl a-b --lua",
];

fn entries(sandbox: &Sandbox, archive: &str) -> String {
    let file = std::fs::File::open(sandbox.path(archive)).unwrap();
    let mut archive = tar::Archive::new(flate2::read::GzDecoder::new(file));
    let entries = archive.entries().unwrap().map(Result::unwrap);
    let names = entries.map(|entry| String::from_utf8_lossy(&entry.path_bytes()).into_owned());
    names.collect::<Vec<_>>().join(" ")
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn every_new_plugin_lints_clean_and_packs_to_the_same_bytes_anywhere() {
    for kind in KINDS {
        let (here, there) = (sandbox(), sandbox());
        here.run(&format!("new {kind} --dir plugin")).ok();
        here.run("lint --strict --exec plugin").ok();
        here.run("pack --strict plugin").ok();
        // Another place, time, umask and mode, with a repository and an earlier release inside.
        let script = format!(
            "set -e; umask 077; \"$0\" new {kind} --dir other; cd other; chmod -R go-rwx .; touch -t 200101010000 *
             mkdir .git; echo secret >.env; \"$0\" pack -o first; \"$0\" pack -o second"
        );
        Outcome::of(
            there
                .program("sh")
                .args(["-c", &script])
                .arg(there.binary()),
        )
        .ok();
        assert_eq!(
            here.read("release/checksums.txt"),
            there.read("other/second/checksums.txt"),
            "{kind}"
        );
        for (sum, name) in here
            .read("release/checksums.txt")
            .lines()
            .map(|line| line.split_once("  ").unwrap())
        {
            assert_eq!(
                sha256(std::fs::read(here.path("release").join(name)).unwrap()),
                sum
            );
            let helm = if name.contains("helm3") { "3" } else { "4" };
            here.run(&format!(
                "lint --strict --exec --helm {helm} release/{name}"
            ))
            .ok();
        }
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn what_new_and_pack_print() {
    let sandbox = sandbox();
    let run = |line: &str| format!("$ {line}\n{}", sandbox.transcript(&sandbox.run(line)));
    let lines = [
        "new helm hello",
        "pack hello",
        "new helm hello",
        "new helm Hello",
        "new restish get",
        "new grafana clock --lua",
        "new grafana clock --format json",
        "new restish restish-hi -q",
        "pack restish-hi -q",
        "pack .",
        "pack hello -o hello",
        "pack clock --push oci://127.0.0.1/clock",
    ];
    insta::assert_snapshot!(lines.map(run).concat(), @r#"
    $ new helm hello
    exit 0
    --- stdout
    hello/hello.sh
    hello/plugin.yaml
    --- stderr
    hint: install hello with `plugset add helm:./hello`
    $ pack hello
    exit 0
    --- stdout
    WROTE                          FOR
    release/hello-0.1.0-helm3.tgz  Helm 3
    release/hello-0.1.0.tgz        Helm 4
    release/checksums.txt          sha256sum --check
    $ new helm hello
    exit 1
    --- stderr
    error: hello already exists and is not empty
    hint: choose another directory with --dir
    $ new helm Hello
    exit 2
    --- stderr
    error: `Hello` cannot be the name of a plugin
    hint: use up to 64 lower-case letters, digits and `-`, starting with a letter
    $ new restish get
    exit 2
    --- stderr
    error: restish reserves the name `get`
    hint: choose another name
    $ new grafana clock --lua
    exit 2
    --- stderr
    error: Grafana has no Lua plugins
    hint: leave out --lua, or choose helm, kubectl or restish
    $ new grafana clock --format json
    exit 0
    --- stdout
    {
      "host": "grafana",
      "name": "myorg-clock-panel",
      "path": "clock",
      "files": [
        "clock/CHANGELOG.md",
        "clock/LICENSE",
        "clock/README.md",
        "clock/img/logo.svg",
        "clock/module.js",
        "clock/plugin.json"
      ]
    }
    $ new restish restish-hi -q
    exit 0
    --- stdout
    restish-hi/restish-hi
    $ pack restish-hi -q
    exit 0
    --- stdout
    WROTE                                   FOR
    release/restish-hi-linux-amd64.tar.gz   Restish on linux/amd64
    release/restish-hi-linux-arm64.tar.gz   Restish on linux/arm64
    release/restish-hi-darwin-amd64.tar.gz  Restish on darwin/amd64
    release/restish-hi-darwin-arm64.tar.gz  Restish on darwin/arm64
    release/checksums.txt                   sha256sum --check
    $ pack .
    exit 1
    --- stderr
    error: . holds no plugin
    hint: pack takes a directory with plugin.yaml, plugin.json, a Krew manifest or a program called restish-NAME
    $ pack hello -o hello
    exit 1
    --- stderr
    error: the release files cannot go into the plugin's own directory
    hint: choose another place with --output
    $ pack clock --push oci://127.0.0.1/clock
    exit 2
    --- stderr
    error: --sign and --push are for the Helm 4 archives of a Helm plugin
    "#);
}

#[test]
fn new_leaves_existing_files_alone() {
    let sandbox = sandbox();
    sandbox.write("hello/plugin.yaml", "mine");
    let before = snapshot_dir(&sandbox.path(""));
    sandbox.run("new helm hello").exits(1);
    sandbox.run("new helm ../hello").exits(2);
    assert_eq!(snapshot_dir(&sandbox.path("")), before);
    sandbox.write("cloned/.git/HEAD", "");
    sandbox.run("new helm hello --dir cloned").ok();
}

#[test]
#[cfg_attr(windows, ignore = "needs links")]
fn pack_writes_nothing_for_a_plugin_that_would_not_install() {
    let sandbox = sandbox();
    Files::new()
        .file("plugin.yaml", HELM)
        .script("run.sh", "")
        .write_to(&sandbox.path("helm"));
    Files::new()
        .file("demo.yaml", KREW)
        .script("pkg/other", "")
        .write_to(&sandbox.path("krew"));
    Files::new()
        .file("demo.yaml", KREW)
        .script("pkg/demo", "")
        .write_to(&sandbox.path("unlicensed"));
    Files::new()
        .file("plugin.yaml", HELM)
        .link("a/up", "..")
        .write_to(&sandbox.path("circle"));
    Files::new()
        .file(
            "plugin.json",
            r#"{"id": "../x", "type": "panel", "info": {"version": "1"}}"#,
        )
        .write_to(&sandbox.path("id"));
    for (line, cause) in [
        ("helm --exclude *.sh", "helm/missing-file"),
        ("gone", "there is no directory gone"),
        ("krew", "krew/bin"),
        ("unlicensed --strict", "krew/license"),
        ("circle", "in a circle"),
        ("id", "cannot be the name of a release file"),
    ] {
        sandbox
            .run(&format!("pack -o out/deep {line}"))
            .exits(1)
            .says(cause);
        assert!(!sandbox.path("out").exists(), "{line}");
    }
}

#[test]
fn each_platform_gets_its_own_files_and_krew_a_manifest_that_fits_them() {
    let (sandbox, server) = (sandbox(), Server::start());
    let manifest = KREW.replace(
        "{ matchLabels: { os: linux } }",
        "{ matchExpressions: [{ key: os, operator: Exists }] }",
    );
    Files::new()
        .file(
            "demo.yaml",
            manifest.replace("      files: [{ from: \"pkg/*\", to: . }]\n", ""),
        )
        .file("LICENSE", "")
        .script("platforms/linux-amd64/demo", "echo amd64")
        .script("platforms/macos_aarch64/demo", "echo arm64")
        .file("platforms/windows-amd64/demo.exe", "MZ")
        .write_to(&sandbox.path("demo"));
    let release = sandbox
        .run(&format!(
            "pack demo --format json --url {}",
            server.url("/v1/")
        ))
        .ok()
        .json();
    let names: Vec<&str> = array(&release["files"])
        .iter()
        .map(|file| &text(&file["path"])["release/".len()..])
        .collect();
    let archives = [
        "demo-1.0.0-linux-amd64.tar.gz",
        "demo-1.0.0-darwin-arm64.tar.gz",
        "demo-1.0.0-windows-amd64.zip",
    ];
    assert_eq!(
        names,
        [&archives[..], &["demo.yaml", "checksums.txt"]].concat()
    );
    assert_eq!(
        entries(&sandbox, &format!("release/{}", archives[0])),
        "LICENSE demo"
    );
    for name in archives {
        server.put(
            &format!("/v1/{name}"),
            std::fs::read(sandbox.path("release").join(name)).unwrap(),
        );
    }
    assert_eq!(found(&sandbox, "--download release/demo.yaml"), "");
    assert_eq!(server.take_requests().len(), 3);
}

#[test]
fn a_restish_asset_holds_one_program_named_for_its_platform() {
    let sandbox = sandbox();
    let files = Files::new()
        .file("LICENSE", "")
        .file("restish-notes.md", "")
        .file("src/main.rs", "");
    let files = files
        .executable("platforms/linux-arm64/restish-csv", "\x7fELF")
        .file("platforms/windows-amd64/restish-csv.exe", "MZ");
    files.write_to(&sandbox.path("csv"));
    sandbox
        .run("pack csv")
        .ok()
        .prints("restish-csv-windows-amd64.zip");
    assert_eq!(
        entries(&sandbox, "release/restish-csv-linux-arm64.tar.gz"),
        "LICENSE restish-csv"
    );
}

#[test]
fn a_post_renderer_is_packed_for_helm_4_alone() {
    let sandbox = sandbox();
    let manifest = "apiVersion: v1\nname: demo\nversion: 1.0.0\ntype: postrenderer/v1\nruntime: subprocess\n\
                    runtimeConfig: {platformCommand: [{command: cat}]}\n";
    sandbox.write("demo/plugin.yaml", manifest);
    let packed = sandbox
        .run("pack demo")
        .ok()
        .says("there is no archive for Helm 3");
    assert!(!packed.stdout.contains("helm3"));
    assert_eq!(
        entries(&sandbox, "release/demo-1.0.0.tgz"),
        "demo/ demo/plugin.yaml"
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn what_new_and_pack_make_installs_for_every_host() {
    let (sandbox, server) = (sandbox(), Server::start());
    for kind in [
        "helm one",
        "kubectl two-words",
        "restish three",
        "grafana four",
        "helm five --lua",
    ] {
        sandbox.run(&format!("new {kind}")).ok();
        sandbox
            .run(&format!(
                "pack {} --url {}",
                kind.split(' ').nth(1).unwrap(),
                server.url("")
            ))
            .ok();
    }
    for name in ["linux", "darwin"].map(|os| format!("two-words-0.1.0-{os}.tar.gz")) {
        server.put(
            &format!("/{name}"),
            std::fs::read(sandbox.path("release").join(&name)).unwrap(),
        );
    }
    let sources = [
        "helm:./one",
        "kubectl:./two-words",
        "restish:./three",
        "grafana:./four",
        "helm:./five",
    ];
    let releases = [
        "helm:./release/one-0.1.0.tgz",
        "kubectl:./release/two-words.yaml",
        "restish:./release/restish-three-linux-amd64.tar.gz",
        "grafana:./release/myorg-four-panel-0.1.0.zip",
        "helm:./release/five-0.1.0.tgz",
    ];
    for (root, entries) in [("from-sources", sources), ("from-releases", releases)] {
        sandbox.write(
            "plugins.yaml",
            format!("root: {root}\nplugins: {entries:?}\n"),
        );
        sandbox.run("sync").ok();
        for plugin in [
            "helm:one",
            "kubectl:two-words",
            "restish:three",
            "helm:five",
        ] {
            sandbox
                .run(&format!("run {plugin} you"))
                .ok()
                .prints("Hello, you, from ");
        }
        assert!(
            sandbox
                .path(root)
                .join("grafana/myorg-four-panel/module.js")
                .is_file()
        );
    }
}
