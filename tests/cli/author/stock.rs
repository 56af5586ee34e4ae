//! Real Helm 3 and Helm 4 as the judges of lint's verdicts, and of what `new` and `pack` make.

use std::path::Path;

use plugset_testkit::{Files, Outcome, Reply, Sandbox, Server, stock};

use super::{has_error, lint};
use crate::sandbox;

fn helm(sandbox: &Sandbox, program: &Path, line: &str) -> Outcome {
    Outcome::of(sandbox.program(program).args(line.split_whitespace()))
}

/// Helm 3 knows an archive only by its content type.
fn serve(server: &Server, sandbox: &Sandbox, name: &str) -> String {
    let bytes = std::fs::read(sandbox.path("release").join(name)).unwrap();
    server.reply(
        &format!("/{name}"),
        Reply::ok(bytes).header("content-type", "application/gzip"),
    )
}

#[test]
#[ignore = "needs Helm 3 and Helm 4"]
fn lint_has_an_error_exactly_when_helm_does_not_load_the_manifest() {
    let legacy = [
        "Name: u",
        "x: 1",
        "x: 1\nx: 2",
        "x: {a: 1, a: 2}",
        "apiVersion: ''",
        "version: 1.10",
        "version: 1.0.0-01",
        "usage: true",
        "usage: a\x7fb",
        "ignoreFlags: yes",
        "ignoreFlags: 'yes'",
        "ignoreFlags: 'true'",
        "useTunnel: x",
        "hooks: []",
        "hooks: {install: a}\nplatformHooks: {update: []}",
        "platformCommand: [null, {arch: 386, args: [1]}]",
        "platformCommand: [&a {os: linux, command: x}, {<<: *a, os: darwin}]",
        "platformCommand: [&a {command: x}, {<<: *a, os: darwin}]",
        "downloaders: [null]",
        "downloaders: [{command: x, protocols: [null]}]",
        "downloaders: [{protocols: [a]}]",
    ];
    let v1 = [
        "cli/v1\nruntime: subprocess",
        "cli/v1\nruntime: subprocess\nconfig: {x: 1}",
        "cli/v1\nruntime: subprocess\nruntimeConfig: {x: 1}",
        "cli/v1\nruntime: subprocess\nruntimeConfig: {x: {a: 1, a: 2}}",
        "getter/v1\nruntime: subprocess\nconfig: {protocols: ['']}",
        "cli/v1\nruntime: extism/v1\nruntimeConfig: {timeout: -1}",
        "cli/v1\nruntime: extism/v1\nruntimeConfig: {timeout: 0x10}",
        "cli/v1\nruntime: extism/v1\nruntimeConfig: {memory: {maxPages: 5000000000}}",
    ];
    let mut sandbox = sandbox();
    sandbox
        .set("HELM_PLUGINS", "plugins")
        .write("plugins/t/plugin.wasm", "");
    let v1 = v1.map(|rest| format!("apiVersion: v1\nversion: 1.0.0\ntype: {rest}"));
    for rest in legacy.into_iter().chain(v1.iter().map(String::as_str)) {
        sandbox.write("plugins/t/plugin.yaml", format!("name: t\n{rest}\n"));
        for (major, program) in [("3", stock::helm3()), ("4", stock::helm4())] {
            let listed = helm(&sandbox, &program, "plugin list");
            let loads = listed.code == 0
                && listed
                    .stdout
                    .lines()
                    .filter(|line| line.contains('\t'))
                    .count()
                    == 2;
            let report = &lint(&sandbox, &["--helm", major, "plugins/t/plugin.yaml"])[0];
            assert_eq!(
                has_error(report),
                !loads,
                "Helm {major} on {rest:?}: {}{report}",
                listed.stderr
            );
        }
    }
}

#[test]
#[ignore = "needs Helm 3 and Helm 4"]
fn both_helms_install_and_run_a_new_plugin_and_its_archives() {
    let (sandbox, server) = (sandbox(), Server::start());
    sandbox.run("new helm hello").ok();
    sandbox.run("pack hello").ok();
    let (three, four) = (stock::helm3(), stock::helm4());
    for (program, source) in [
        (&three, "./hello".to_owned()),
        (&four, "./hello".to_owned()),
        (&three, serve(&server, &sandbox, "hello-0.1.0-helm3.tgz")),
        (
            &four,
            serve(&server, &sandbox, "hello-0.1.0.tgz") + " --verify=false",
        ),
        (&four, "release/hello-0.1.0.tgz --verify=false".to_owned()),
    ] {
        helm(&sandbox, program, &format!("plugin install {source}")).ok();
        assert_eq!(
            helm(&sandbox, program, "hello you -n prod").ok().stdout,
            "Hello, you, from hello in namespace prod\n"
        );
        helm(&sandbox, program, "plugin uninstall hello").ok();
    }
}

#[test]
#[ignore = "needs Helm 3 and Helm 4"]
fn a_manifest_that_suits_one_helm_is_packed_in_a_form_for_the_other() {
    let v1 = "apiVersion: v1\nname: demo\nversion: 1.0.0\ntype: cli/v1\nruntime: subprocess\n\
              runtimeConfig: {platformCommand: [{command: $HELM_PLUGIN_DIR/alias}]}\n";
    let legacy = "name: demo\nversion: v1.0.0\ncommand: $HELM_PLUGIN_DIR/alias\ndownloaders: [{command: run, protocols: [demo]}]\n";
    for manifest in [v1, legacy] {
        let (sandbox, server) = (sandbox(), Server::start());
        Files::new()
            .file("plugin.yaml", manifest)
            .script("run", "echo ran")
            .link("alias", "run")
            .write_to(&sandbox.path("demo"));
        sandbox.run("pack demo").ok();
        for (program, archive, flag) in [
            (stock::helm3(), "demo-1.0.0-helm3.tgz", ""),
            (stock::helm4(), "demo-1.0.0.tgz", "--verify=false"),
        ] {
            helm(
                &sandbox,
                &program,
                &format!(
                    "plugin install {} {flag}",
                    serve(&server, &sandbox, archive)
                ),
            )
            .ok();
            assert_eq!(helm(&sandbox, &program, "demo").ok().stdout, "ran\n");
            helm(&sandbox, &program, "plugin uninstall demo").ok();
        }
        if manifest == legacy {
            helm(
                &sandbox,
                &stock::helm4(),
                "plugin install --verify=false release/demo-downloader-1.0.0.tgz",
            )
            .ok();
            helm(&sandbox, &stock::helm4(), "plugin list")
                .ok()
                .prints("getter/v1");
        }
    }
}

#[test]
#[ignore = "needs Helm 3 and Helm 4"]
fn lint_has_an_error_exactly_when_helm_does_not_install_the_archive() {
    let (sandbox, server) = (sandbox(), Server::start());
    sandbox.run("new helm hello").ok();
    sandbox.write("release/.keep", "");
    for members in ["-C hello plugin.yaml hello.sh", "-C hello .", "hello"] {
        Outcome::of(
            sandbox
                .program("tar")
                .args(["-czf", "release/hello-0.1.0.tgz"])
                .args(members.split(' ')),
        )
        .ok();
        let url = serve(&server, &sandbox, "hello-0.1.0.tgz");
        for (major, program, flag) in [
            ("3", stock::helm3(), ""),
            ("4", stock::helm4(), "--verify=false"),
        ] {
            let installed = helm(
                &crate::sandbox(),
                &program,
                &format!("plugin install {url} {flag}"),
            );
            let report = &lint(&sandbox, &["--helm", major, "release/hello-0.1.0.tgz"])[0];
            assert_eq!(
                has_error(report),
                installed.code != 0,
                "Helm {major} on `tar {members}`: {}{report}",
                installed.stderr
            );
        }
    }
}

#[test]
#[ignore = "needs Helm 4 and gpg"]
fn helm_4_verifies_what_pack_signs() {
    let (sandbox, four) = (sandbox(), stock::helm4());
    let keys =
        "trap 'gpgconf --kill gpg-agent' EXIT; set -e; gpg='gpg --batch --pinentry-mode loopback --passphrase secret'
                $gpg --quick-gen-key release@example.com ed25519 sign never
                $gpg --export-secret-keys >secret.gpg; $gpg --export >public.gpg";
    Outcome::of(sandbox.program("sh").args(["-c", keys])).ok();
    sandbox.write("passphrase", "secret\r\n");
    sandbox.run("new helm hello").ok();
    let sign = "pack hello --sign --key release@example.com --keyring secret.gpg";
    sandbox.run(sign).exits(1).says("passphrase");
    assert!(!sandbox.path("release").exists());
    sandbox
        .run(&format!("{sign} --passphrase-file passphrase"))
        .ok();
    sandbox.write("hello/platforms/linux-amd64/data", "");
    sandbox
        .run(&format!("{sign} --passphrase-file passphrase"))
        .ok();
    for archive in ["hello-0.1.0.tgz", "hello-0.1.0-linux-amd64.tgz"] {
        helm(
            &sandbox,
            &four,
            &format!("plugin install --keyring public.gpg release/{archive}"),
        )
        .ok()
        .prints("release@example.com");
        helm(&sandbox, &four, "plugin list").ok().prints("\tsigned");
        helm(&sandbox, &four, "plugin uninstall hello").ok();
    }
    std::fs::copy(
        sandbox.path("release/hello-0.1.0-linux-amd64.tgz"),
        sandbox.path("release/hello-0.1.0.tgz"),
    )
    .unwrap();
    helm(
        &sandbox,
        &four,
        "plugin verify --keyring public.gpg release/hello-0.1.0.tgz",
    )
    .exits(1);
    sandbox.run("pack hello").ok();
    assert!(
        !sandbox
            .path("release/hello-0.1.0-linux-amd64.tgz.prov")
            .exists(),
        "a stale signature was left"
    );
}
