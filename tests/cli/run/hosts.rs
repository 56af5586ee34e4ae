//! Lua and Wasm plugins that `sync` has installed, under the stock hosts.

use std::fs;
use std::path::PathBuf;

use plugset_testkit::{Files, Outcome, Sandbox, in_checkout, stock};

use super::wasm::pdk_plugin;
use crate::sandbox;

const MANIFESTS: &str = "\
# Source: web/templates/deployment.yaml
kind: Deployment
metadata: { name: web }
spec:
  template:
    spec:
      initContainers: [{ image: example.com/migrate:2 }]
      containers: [{ image: example.com/web:1.0 }, { image: 'example.com/proxy:3' }]
---
---
kind: List
items:
  - kind: CronJob
    metadata: { name: backup, annotations: { image: not-a-container } }
    spec: { jobTemplate: { spec: { template: { spec: { containers: [{ image: example.com/web:1.0 }] } } } } }
";
const IMAGES: &str = "example.com/migrate:2\nexample.com/proxy:3\nexample.com/web:1.0\n";

/// Installs `entries` with a copy of plugset. Then that copy and the cache are deleted and the root is moved,
/// and the sandbox's variables point at its new place.
fn sync_and_move(sandbox: &mut Sandbox, entries: &[(&str, PathBuf)]) {
    let lines = entries
        .iter()
        .map(|(host, path)| format!("  - {{ host: {host}, path: '{}' }}\n", path.display()));
    sandbox.write(
        "plugins.yaml",
        format!("plugins:\n{}", lines.collect::<String>()),
    );
    let installer = sandbox.path("installer");
    fs::copy(sandbox.binary(), &installer).unwrap();
    Outcome::of(sandbox.program(&installer).args([
        "sync",
        "--root",
        "first",
        "--cache-dir",
        "cache",
    ]))
    .ok();
    fs::remove_file(installer).unwrap();
    fs::remove_dir_all(sandbox.path("cache")).unwrap();
    let root = sandbox.path("moved root");
    fs::rename(sandbox.path("first"), &root).unwrap();
    sandbox
        .set("HELM_PLUGINS", root.join("helm"))
        .set("KREW_ROOT", root.join("krew"))
        .set("PATH", root.join("krew/bin"));
}

fn with_the_example() -> Sandbox {
    let mut sandbox = sandbox();
    sync_and_move(
        &mut sandbox,
        &[
            ("helm", in_checkout("examples/images")),
            ("kubectl", in_checkout("examples/images")),
        ],
    );
    sandbox
}

#[test]
fn the_example_lists_images_from_files_directories_and_stdin() {
    let sandbox = sandbox();
    let run = |args: &[&str]| {
        let mut command = sandbox.command(&["run"]);
        Outcome::with_input(
            command.arg(in_checkout("examples/images")).args(args),
            MANIFESTS.as_bytes(),
        )
    };
    sandbox.write("rendered/web/all.yaml", MANIFESTS);
    sandbox.write("rendered/NOTES.txt", "not: [yaml");
    assert_eq!(
        (&*run(&[]).ok().stdout, &*run(&["rendered"]).ok().stdout),
        (IMAGES, IMAGES)
    );
    assert_eq!(
        run(&["--json"]).ok().json()[2]["used_by"],
        serde_json::json!(["Deployment/web", "CronJob/backup"])
    );
    run(&["rendered/NOTES.txt"])
        .exits(1)
        .says("rendered/NOTES.txt: invalid YAML");
    run(&["--jsno"]).exits(2);
}

#[test]
fn an_installed_lua_plugin_needs_neither_its_installer_nor_its_first_place() {
    let sandbox = with_the_example();
    let launcher = sandbox.program(sandbox.path("moved root/krew/bin/kubectl-images"));
    let restricted = sandbox.command(&["run", "--restricted", "helm:images"]);
    for mut command in [
        launcher,
        restricted,
        sandbox.command(&["run", "kubectl:images"]),
    ] {
        assert_eq!(
            Outcome::with_input(&mut command, MANIFESTS.as_bytes())
                .ok()
                .stdout,
            IMAGES
        );
    }
}

#[test]
#[ignore = "needs stock Helm and kubectl"]
fn the_example_gives_the_same_output_under_every_host() {
    let sandbox = with_the_example();
    for args in [&[][..], &["--json", "-n", "prod", "-"], &["--help"]] {
        let mut direct = sandbox.command(&["run"]);
        let expected = Outcome::with_input(
            direct.arg(in_checkout("examples/images")).args(args),
            MANIFESTS.as_bytes(),
        )
        .ok();
        assert!(!args.is_empty() || expected.stdout == IMAGES);
        for host in [stock::helm3(), stock::helm4(), stock::kubectl()] {
            let outcome = Outcome::with_input(
                sandbox.program(&host).arg("images").args(args),
                MANIFESTS.as_bytes(),
            )
            .ok();
            assert_eq!(
                (&outcome.stdout, &outcome.stderr),
                (&expected.stdout, &expected.stderr),
                "{host:?} {args:?}"
            );
        }
    }
}

/// What `helm template` makes of the values at a `demo://` URL.
fn values_through_getter(sandbox: &Sandbox, helm: PathBuf) -> Outcome {
    sandbox.write(
        "chart/Chart.yaml",
        "apiVersion: v2\nname: chart\nversion: 0.1.0\n",
    );
    sandbox.write("chart/templates/a.yaml", "{{ toYaml .Values }}\n");
    Outcome::of(sandbox.program(helm).args([
        "template",
        "./chart",
        "-f",
        "demo://bucket/values.yaml",
    ]))
    .ok()
}

#[test]
#[ignore = "needs stock Helm"]
fn lua_serves_as_a_command_a_downloader_and_a_hook_at_once() {
    let mut sandbox = sandbox();
    let manifest = "name: all\ndownloaders: [{protocols: [demo]}]\nhooks: {install: 'lua:setup'}\n";
    let main = "local fs, host = require('plugset.fs'), require('plugset.host')
        local note = fs.join(host.dir, 'note')
        function setup(event) fs.write(note, event) end
        function download(url) return ('url: %s\\nwritten: %s\\n'):format(url, fs.read(note)) end
        function main(args) print(host.name, host.namespace, fs.read(note), args[1], os.getenv('HOME') ~= nil) return 3 end";
    Files::new()
        .file("plugin.yaml", manifest)
        .file("main.lua", main)
        .write_to(&sandbox.path("all"));
    sync_and_move(&mut sandbox, &[("helm", "./all".into())]);
    for helm in [stock::helm3(), stock::helm4()] {
        let mut command = sandbox.program(&helm);
        Outcome::of(command.args(["all", "-n", "ns", "x"]))
            .exits(3)
            .prints("helm\tns\tinstall\tx\ttrue\n");
        Outcome::of(command.env("PLUGSET_RESTRICTED", "1"))
            .exits(3)
            .prints("\tfalse\n");
        values_through_getter(&sandbox, helm)
            .prints("url: demo://bucket/values.yaml\nwritten: install\n");
    }
    sandbox.run("get demo://x").ok().prints("url: demo://x\n");
}

#[test]
#[ignore = "needs stock Helm and the PDK module"]
fn wasm_plugins_run_under_helm_3_as_well() {
    let mut sandbox = sandbox();
    pdk_plugin("w", "cli", "config: {greeting: hello}").write_to(&sandbox.path("w"));
    pdk_plugin("g", "getter", "entryFuncName: get").write_to(&sandbox.path("g"));
    let expected = sandbox
        .run("run ./w echo -n ns")
        .ok()
        .prints("config Some(\"hello\")")
        .stdout;
    sync_and_move(
        &mut sandbox,
        &[("helm", "./w".into()), ("helm", "./g".into())],
    );
    for helm in [stock::helm3(), stock::helm4()] {
        assert_eq!(
            Outcome::of(sandbox.program(&helm).args(["w", "echo", "-n", "ns"]))
                .ok()
                .stdout,
            expected
        );
        values_through_getter(&sandbox, helm)
            .prints("href: demo://bucket/values.yaml\nprotocol: demo\n");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn lua_and_shell_hooks_run_side_by_side() {
    let sandbox = sandbox();
    sandbox.write(
        "both/plugin.yaml",
        "name: both\nhooks: {install: 'own=shell; echo $own > installed', delete: 'lua:bye'}\n",
    );
    sandbox.write(
        "both/main.lua",
        "function main() end function bye(event) require('plugset.fs').write('left', event) end",
    );
    sandbox.write("plugins.yaml", "plugins: [{path: ./both}]\n");
    Outcome::of(sandbox.command(&["sync"]).env("PLUGSET_RESTRICTED", "1"))
        .exits(1)
        .says("a shell hook is not allowed");
    sandbox.run("sync").ok();
    sandbox.write("plugins.yaml", "plugins: []\n");
    sandbox.run("sync").ok();
    assert_eq!(
        [sandbox.read("installed"), sandbox.read("left")],
        ["shell\n", "delete"]
    );
}

#[test]
#[ignore = "needs stock Helm"]
fn lua_serves_as_a_post_renderer_for_helm_4() {
    let mut sandbox = sandbox();
    let manifest =
        "apiVersion: v1\nname: mark\nversion: 1.0.0\ntype: postrenderer/v1\nruntime: subprocess\n";
    sandbox.write("mark/plugin.yaml", manifest);
    sandbox.write(
        "mark/main.lua",
        "function main(args) io.write((io.read('a'):gsub('before', args[1]))) end",
    );
    sandbox.write("plugins.yaml", "helm: 4\nplugins: [{path: ./mark}]\n");
    sandbox.run("sync").ok();
    sandbox.write(
        "chart/Chart.yaml",
        "apiVersion: v2\nname: chart\nversion: 0.1.0\n",
    );
    sandbox.write(
        "chart/templates/a.yaml",
        "kind: ConfigMap\nmetadata: {name: before}\n",
    );
    let line = "template ./chart --post-renderer mark --post-renderer-args after";
    Outcome::of(
        sandbox
            .unset("PATH")
            .program(stock::helm4())
            .args(line.split(' ')),
    )
    .ok()
    .prints("name: after");
}
