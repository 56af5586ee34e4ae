//! What is installed loads in every Helm from 3.5 to 4, and goes when Helm uninstalls it.

use std::path::Path;

use plugset_testkit::{Files, Outcome, stock};

use super::{builds, manifest, prints, publish, repository, says};
use crate::world::{World, platform};

const ARGUMENTS: &str = r#"for each; do printf '[%s]' "$each"; done"#;

fn helm(world: &World, program: &Path, line: &str) -> Outcome {
    Outcome::of(
        world
            .program(program)
            .args(line.split(' '))
            .env("HELM_PLUGINS", world.path("root/helm")),
    )
}

/// Plugins that an older Helm would refuse or misread, and what each prints when it is given `x`.
fn install_newer_forms(world: &World) -> Vec<(&'static str, &'static str)> {
    let (os, run) = (
        platform("/").split('/').next().unwrap().to_owned(),
        "$HELM_PLUGIN_DIR/run",
    );
    let forms = [
        (
            "hooks",
            format!("command: {run}\nplatformHooks: {{install: [{{command: 'true', args: [a]}}]}}"),
            "[x]",
        ),
        (
            "args",
            format!("platformCommand: [{{os: {os}, command: {run}, args: [a, b]}}]"),
            "[a][b][x]",
        ),
        (
            "spaces",
            format!(
                r#"platformCommand: [{{command: {run}, args: ["it's $HELM_PLUGIN_NAME", "", "`a` *$1"]}}]"#
            ),
            "[it's spaces][][`a` *][x]",
        ),
        (
            "fallback",
            format!("platformCommand: [{{os: plan9, command: never}}, {{command: {run}}}]"),
            "[x]",
        ),
        (
            "order",
            format!(
                "platformCommand: [{{os: {os}, command: {run}}}, {{os: {os}, arch: mips, command: never}}]"
            ),
            "[x]",
        ),
    ];
    for (name, text, _) in &forms {
        let manifest = format!("name: {name}\nversion: 1.0.0\n{text}\n");
        Files::new()
            .file("plugin.yaml", manifest)
            .script("run", ARGUMENTS)
            .write_to(&world.path(name));
    }
    Files::new()
        .file("plugin.yaml", "name: lua\n")
        .file("main.lua", "function main(a) print(a[1]) end")
        .write_to(&world.path("lua"));
    let all: Vec<_> = forms
        .iter()
        .map(|(name, _, output)| (*name, *output))
        .chain([("lua", "x")])
        .collect();
    world.write_set(
        &all.iter()
            .map(|(name, _)| format!("helm:./{name}"))
            .collect::<Vec<_>>(),
    );
    world.run("sync --strict").ok();
    all
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn no_installed_manifest_has_a_key_that_an_older_helm_refuses() {
    let world = World::new();
    for (name, output) in install_newer_forms(&world) {
        let text = world.read(&format!("root/helm/{name}/plugin.yaml"));
        assert!(
            !text.contains("platformHooks") && !text.contains("args:"),
            "{text}"
        );
        prints(&world, &format!("run helm:{name} x"), output);
    }
    world.write(
        "spaces/plugin.yaml",
        "name: spaces\nplatformCommand: [{command: cmd, args: [a b]}]\n",
    );
    world.write_set(&["helm:./spaces"]);
    world
        .run("sync --root far --platform windows/amd64")
        .ok()
        .says("Helm 3.18");
}

#[test]
#[ignore = "needs the stock tools"]
fn every_helm_runs_every_form_alike() {
    let world = World::new();
    for (name, output) in install_newer_forms(&world) {
        for program in stock::every_helm() {
            let printed = helm(&world, &program, &format!("{name} x")).ok().stdout;
            assert_eq!(printed.trim(), output, "{name} in {}", program.display());
        }
    }
}

/// Publishes `helm:secrets` as a command and a downloader, with a post-renderer for Helm 4 beside them.
fn publish_secrets(world: &World) {
    let renderer = "apiVersion: v1\ntype: postrenderer/v1\nname: secrets-post-renderer\nversion: 1.0.0\nruntime: subprocess\n\
        runtimeConfig: {platformCommand: [{command: $HELM_PLUGIN_DIR/scripts/render}]}\n";
    let files = manifest(
        "secrets",
        "downloaders: [{command: scripts/get, protocols: [secret]}]\n",
    )
    .executable("bin/secrets", says("command"))
    .script("scripts/get", "echo 'v: plain'")
    .script("scripts/render", "sed s/plain/rendered/")
    .file("plugins/post-renderer/plugin.yaml", renderer)
    .link("plugins/post-renderer/scripts", "../../scripts");
    let archive = (
        "helm-secrets.tar.gz".to_owned(),
        files.under("helm-secrets").tar_gz(),
    );
    publish(world, "jkroepke/helm-secrets", &[("v1.0.0", vec![archive])]);
    world.write("c/Chart.yaml", "apiVersion: v2\nname: c\nversion: 1.0.0\n");
    world.write(
        "c/templates/t.yaml",
        "apiVersion: v1\nkind: ConfigMap\nmetadata: {name: c}\ndata: {v: {{ .Values.v }} }\n",
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn one_entry_brings_its_parts_and_they_lie_inside_it() {
    let world = World::new();
    publish_secrets(&world);
    world.write_set(&["helm:github:jkroepke/helm-secrets"]);
    world.run("sync --strict").ok().says("only for `helm: 4`");
    assert!(!world.path("root/helm/secrets-post-renderer").exists());
    world.write_set_with("helm: 4\n", &["helm:secrets"]);
    world.run("sync --strict").ok();
    prints(&world, "get secret://a", "v: plain");
    world.run("verify").ok();
    assert_eq!(world.listed("--all"), ["helm:secrets 1.0.0"]);

    let parts = || {
        ["downloader", "post-renderer"].map(|part| {
            world
                .path(&format!("root/helm/secrets-{part}/plugin.yaml"))
                .exists()
        })
    };
    std::fs::remove_dir_all(world.path("root/helm/helm-secrets")).unwrap();
    assert_eq!(parts(), [false; 2]);
    world.run("sync").ok();
    assert_eq!(parts(), [true; 2]);
    world.run("remove secrets").ok();
    assert!(world.hosts("root/helm").is_empty());
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_getter_with_a_download_of_its_own_becomes_the_downloader() {
    let world = World::new();
    let getter = "apiVersion: v1\ntype: getter/v1\nname: p-getter\nversion: 1.0.0\nruntime: subprocess\nconfig: {protocols: [box]}\n\
        runtimeConfig: {platformCommand: [{command: $HELM_PLUGIN_DIR/bin/helm-p-getter}]}\n";
    let sources = manifest(
        "p",
        "downloaders: [{command: bin/p, args: [pull], protocols: [box]}]\n",
    )
    .file("plugins/getter/plugin.yaml", getter);
    repository(&world, "acme/helm-p").release("v1.0.0", &sources);
    let program = |name: &str| {
        builds(&format!("{name}_{{}}.tar.gz"), |_| {
            Files::new().executable(name, says(name)).tar_gz()
        })
    };
    publish(
        &world,
        "acme/helm-p",
        &[(
            "v1.0.0",
            [program("helm-p"), program("helm-p-getter")].concat(),
        )],
    );
    world.write_set(&["helm:github:acme/helm-p"]);
    world.run("sync --strict").ok();
    prints(&world, "run helm:p", "helm-p");
    world.run("get box://a").ok().prints("helm-p-getter");
}

#[test]
#[ignore = "needs the stock tools"]
fn every_helm_uses_the_parts_until_it_uninstalls_the_plugin() {
    let world = World::new();
    publish_secrets(&world);
    world.write_set(&["helm:secrets"]);
    for program in stock::every_helm() {
        world.run("sync").ok();
        helm(&world, &program, "secrets").ok().prints("command");
        helm(&world, &program, "template c -f secret://a")
            .ok()
            .prints("plain");
        helm(&world, &program, "plugin uninstall secrets").ok();
        helm(&world, &program, "template c -f secret://a").exits(1);
        assert!(
            !helm(&world, &program, "plugin list")
                .ok()
                .stdout
                .contains("secrets")
        );
    }
    world.write_set_with("helm: 4\n", &["helm:secrets"]);
    world.run("sync").ok();
    helm(
        &world,
        &stock::helm4(),
        "template c -f secret://a --post-renderer secrets-post-renderer",
    )
    .ok()
    .prints("rendered");
}
