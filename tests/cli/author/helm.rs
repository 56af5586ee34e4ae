//! Helm manifests, directories and archives, and Lua plugins.

use plugset_testkit::Files;

use super::{HELM, assert_edits, found};
use crate::sandbox;

const COMMAND: &str = "command: $HELM_PLUGIN_DIR/run.sh";
const V1: &str = "apiVersion: v1\nname: demo\nversion: 1.0.0\ntype: cli/v1\nruntime: subprocess\n\
                  runtimeConfig: {platformCommand: [{command: run}]}\n";

#[test]
fn what_only_one_helm_refuses_is_a_warning_unless_that_one_is_asked_for() {
    let sandbox = sandbox();
    sandbox.write("key.yaml", format!("{HELM}homepage: h\n"));
    sandbox.write("version.yaml", HELM.replace("1.0.0", "v1.0.0"));
    sandbox.write(
        "both.yaml",
        HELM.replace("1.0.0", "v1.0.0") + "homepage: h\n",
    );
    for (line, expected) in [
        ("key.yaml", "warning helm/unknown-key /homepage"),
        ("key.yaml --helm 3", "error helm/unknown-key /homepage"),
        ("key.yaml --helm 4", "warning helm/ignored-key /homepage"),
        ("version.yaml", "warning helm/version /version"),
        ("version.yaml --helm 3", "warning helm/schema /version"),
        ("version.yaml --helm 4", "error helm/version /version"),
        (
            "both.yaml",
            "error helm/version /version, error helm/unknown-key /homepage",
        ),
    ] {
        assert_eq!(found(&sandbox, line), expected, "{line}");
    }
}

#[test]
fn legacy_manifests() {
    let entries = |list: &str| format!("platformCommand: [{list}, {{command: x}}]");
    let gap = "note helm/schema-gap";
    assert_edits(
        "plugin.yaml",
        HELM,
        &[],
        &[
            ("demo", "demo", ""),
            ("demo", "a b", "error helm/name /name"),
            ("demo", "2to3", "warning helm/schema /name"),
            ("demo", "env", "warning helm/subcommand /name"),
            ("name: demo\n", "", "error helm/missing"),
            (
                "usage: u",
                "usage: u\nusage: v",
                "error helm/repeated-key /usage",
            ),
            ("usage: u", "usage: [u]", "error helm/type /usage"),
            ("usage: u", "usage: 1", "warning helm/schema /usage"),
            (
                "usage: u",
                "usage: u\nuseTunnel: true",
                "note helm/deprecated /useTunnel",
            ),
            (
                "usage: u",
                "usage: u\nhooks: {upgrade: x}",
                "warning helm/ignored-key /hooks/upgrade",
            ),
            (
                "usage: u",
                "usage: u\nhooks: {delete: $HELM_PLUGIN_DIR/x}",
                "warning helm/command /hooks/delete",
            ),
            (COMMAND, "", "warning helm/no-command"),
            (
                COMMAND,
                "command: ./run.sh",
                "warning helm/command /command",
            ),
            (COMMAND, "command: a | b", "warning helm/command /command"),
            (
                COMMAND,
                &entries("{os: linux, arch: i386, command: x}"),
                &format!("{gap}, warning helm/dead-platform /platformCommand/0/arch"),
            ),
            (
                COMMAND,
                &entries("{arch: arm64, command: x}"),
                &format!("{gap}, warning helm/dead-platform /platformCommand/0"),
            ),
            (
                COMMAND,
                &entries("{command: y}"),
                &format!("{gap}, warning helm/dead-platform /platformCommand/1"),
            ),
            (
                COMMAND,
                "platformCommand: [{os: linux, command: x}]",
                &format!("{gap}, warning helm/no-command /platformCommand"),
            ),
            (
                COMMAND,
                "command: x\nplatformCommand: [{command: x}]",
                "warning helm/both-forms /command",
            ),
            (
                COMMAND,
                "downloaders: [{command: x, protocols: ['s3://']}]",
                &format!("{gap}, warning helm/protocol /downloaders/0/protocols/0"),
            ),
            (
                COMMAND,
                "command: x\ndownloaders: [{command: x, protocols: [s3]}]",
                "warning helm/lost-command /downloaders",
            ),
        ],
    );
}

#[test]
fn v1_manifests() {
    let hook =
        "{platformHooks: {install: [{command: sh, args: [$HELM_PLUGIN_DIR/x]}]}, platformCommand";
    assert_edits(
        "plugin.yaml",
        V1,
        &["--helm", "4"],
        &[
            ("demo", "demo", ""),
            ("cli/v1", "cli", "error helm/unsupported /type"),
            ("cli/v1", "getter/v1", "error helm/missing"),
            (
                "name:",
                "description: d\nname:",
                "error helm/unknown-key /description",
            ),
            (
                "name:",
                "config: {usage: 'run it'}\nname:",
                "warning helm/subcommand /config/usage",
            ),
            (
                "{platformCommand",
                "{hooks: {}, platformCommand",
                "warning helm/ignored-key /runtimeConfig/hooks",
            ),
            (
                "{platformCommand",
                hook,
                "warning helm/command /runtimeConfig/platformHooks/install/0/args/0",
            ),
        ],
    );
    assert_edits(
        "plugin.yaml",
        V1,
        &[],
        &[("demo", "demo", "warning helm/v1 /apiVersion")],
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs file modes")]
fn a_directory_is_judged_with_its_files_and_a_manifest_alone() {
    let sandbox = sandbox();
    let plugin = |manifest: &str| Files::new().file("plugin.yaml", manifest);
    let wasm = "apiVersion: v1\nname: demo\nversion: 1.0.0\ntype: cli/v1\nruntime: extism/v1\n";
    for (name, files, expected) in [
        ("whole", plugin(HELM).script("run.sh", ""), ""),
        ("missing", plugin(HELM), "error helm/missing-file /command"),
        (
            "hooked",
            plugin(&format!("{HELM}hooks: {{install: make}}")),
            "",
        ),
        (
            "mode",
            plugin(HELM).file("run.sh", "#!/bin/sh\n"),
            "error file/not-runnable /command",
        ),
        (
            "crlf",
            plugin(HELM).executable("run.sh", "#!/bin/sh\r\n"),
            "error file/not-runnable /command",
        ),
        ("wasm", plugin(wasm), "error helm/missing-file /runtime"),
    ] {
        files.write_to(&sandbox.path(name));
        assert_eq!(
            found(&sandbox, &format!("--helm 4 {name}")),
            expected,
            "{name}"
        );
        assert_eq!(
            found(&sandbox, &format!("--helm 4 {name}/plugin.yaml")),
            "",
            "{name}"
        );
    }
}

#[test]
fn two_plugins_of_one_name_side_by_side_are_reported() {
    let sandbox = sandbox();
    for dir in ["a", "b", "deeper/c"] {
        Files::new()
            .file("plugin.yaml", HELM)
            .script("run.sh", "")
            .write_to(&sandbox.path(dir));
    }
    assert_eq!(found(&sandbox, "."), "warning file/duplicate-name");
}

#[test]
fn archives_are_held_to_each_installer() {
    let sandbox = sandbox();
    let files = || Files::new().file("plugin.yaml", HELM).script("run.sh", "");
    sandbox.write("flat.tgz", files().tar_gz());
    sandbox.write("demo-1.0.0.tgz", files().under("demo").tar_gz());
    sandbox.write("other-1.0.0.tgz", files().under("demo").tar_gz());
    sandbox.write("link.tgz", files().link("alias", "run.sh").tar_gz());
    sandbox.write("demo.zip", files().zip());
    for (line, expected) in [
        ("flat.tgz", ""),
        ("demo-1.0.0.tgz --helm 4", ""),
        ("demo-1.0.0.tgz --helm 3", "error helm/archive"),
        ("other-1.0.0.tgz --helm 4", "warning helm/archive"),
        ("link.tgz", "error helm/archive"),
        ("demo.zip", "error helm/archive"),
    ] {
        assert_eq!(found(&sandbox, line), expected, "{line}");
    }
}

#[test]
fn lua_plugins_need_valid_scripts_and_the_functions_that_are_called() {
    let sandbox = sandbox();
    let manifest = HELM.replace(COMMAND, "");
    let plugin = |extra: &str, main: &str| {
        Files::new()
            .file("plugin.yaml", format!("{manifest}{extra}"))
            .file("main.lua", main)
    };
    let (main, downloader) = ("function main() end", "downloaders: [{protocols: [demo]}]");
    let formatter = "hooks: [formatter]\nformatter_names: [demo]\n";
    for (name, files, expected) in [
        ("clean", plugin("", main), ""),
        (
            "no-main",
            plugin("", "local function main() end"),
            "error lua/missing-function",
        ),
        (
            "required",
            plugin("", "require 'cli'").file("cli.lua", main),
            "",
        ),
        (
            "downloader",
            plugin(downloader, "function download() end"),
            "",
        ),
        (
            "no-download",
            plugin(downloader, main),
            "error lua/missing-function",
        ),
        (
            "no-hook",
            plugin("hooks: {install: 'lua:setup'}", main),
            "error lua/missing-function",
        ),
        (
            "formatter",
            plugin("", "function formatter() end").file("restish.yaml", formatter),
            "",
        ),
        (
            "bad-hook",
            plugin("", main).file("restish.yaml", "hooks: [formater]"),
            "error restish/lua",
        ),
    ] {
        files.write_to(&sandbox.path(name));
        assert_eq!(found(&sandbox, name), expected, "{name}");
    }
    assert_eq!(found(&sandbox, "clean/plugin.yaml"), "");
    plugin("", main)
        .file("lib/util.lua", "return {\n  x = = 1 }\n")
        .write_to(&sandbox.path("syntax"));
    insta::assert_snapshot!(sandbox.transcript(&sandbox.run("lint syntax")), @r"
    exit 1
    --- stdout
    error[lua/syntax]: unexpected symbol near '='
     --> syntax/lib/util.lua:2:3
    2 |   x = = 1 }
      |   ^

    --- stderr
    Checked 3 files: 1 error
    ");
}
