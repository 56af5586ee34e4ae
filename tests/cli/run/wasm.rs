//! Wasm plugins, on the module that `.ci/tools/wasm` builds from `pdk`.

use plugset_testkit::{Files, Outcome, Reply, Sandbox, Server, snapshot_dir, stock};

use super::install;
use crate::sandbox;

fn manifest(name: &str, kind: &str, runtime_config: &str) -> String {
    let config = if kind == "getter" {
        "{protocols: [demo]}"
    } else {
        "{}"
    };
    format!(
        "apiVersion: v1\nname: {name}\nversion: 0.1.0\ntype: {kind}/v1\nruntime: extism/v1\n\
         config: {config}\nruntimeConfig: {{{runtime_config}}}\n"
    )
}

pub(super) fn pdk_plugin(name: &str, kind: &str, runtime_config: &str) -> Files {
    let module = std::fs::read(stock::tool("wasm/plugin.wasm")).unwrap();
    Files::new()
        .file("plugin.yaml", manifest(name, kind, runtime_config))
        .file("plugin.wasm", module)
}

pub(super) fn with_command(runtime_config: &str) -> Sandbox {
    let sandbox = sandbox();
    install(&sandbox, "w", &pdk_plugin("w", "cli", runtime_config));
    sandbox
}

#[test]
#[ignore = "needs stock Helm and the PDK module"]
fn a_pdk_command_gives_the_same_output_as_under_helm_4() {
    let mut sandbox = with_command(
        "config: {greeting: hello}, allowedHosts: [127.0.0.1], fileSystem: {createTempDir: true}, \
         memory: {maxVarBytes: 4096, maxHttpResponseBytes: 4096}",
    );
    sandbox.set("FROM_CALLER", "a b");
    let server = Server::start();
    let url = server.route("/", |request| {
        Reply::ok([request.header("x-from").unwrap().as_bytes(), &request.body].concat())
    });
    let private = sandbox.write("private", "text");
    for (args, expected) in [
        (
            &["echo", "é", "-n", "ns", "--flag"][..],
            "HELM_NAMESPACE Some(\"ns\")",
        ),
        (&["files"], "second 12 [\"b\", \"two\"]"),
        (&["fetch", &url], "200 pluginping"),
        (
            &["read", &format!("/tmp/../..{}", private.display())],
            "None",
        ),
    ] {
        let theirs = Outcome::with_input(
            sandbox.program(stock::helm4()).arg("w").args(args),
            b"in\xff\0put",
        )
        .ok();
        let ours = Outcome::with_input(
            sandbox.command(&["run", "helm:w"]).args(args),
            b"in\xff\0put",
        )
        .ok()
        .prints(expected);
        assert_eq!(
            (ours.stdout_bytes, ours.stderr),
            (theirs.stdout_bytes, theirs.stderr),
            "{args:?}"
        );
    }
}

#[test]
#[ignore = "needs stock Helm and the PDK module"]
fn a_pdk_getter_gives_the_same_content_as_under_helm_4() {
    let sandbox = sandbox();
    install(
        &sandbox,
        "g",
        &pdk_plugin("g", "getter", "entryFuncName: get"),
    );
    let ours = sandbox
        .run("get demo://bucket/values.yaml")
        .ok()
        .prints("demo://bucket/values.yaml");
    sandbox.write(
        "chart/Chart.yaml",
        "apiVersion: v2\nname: chart\nversion: 0.1.0\n",
    );
    sandbox.write(
        "chart/templates/a.yaml",
        "href: {{ quote .Values.href }}\nprotocol: {{ quote .Values.protocol }}\n",
    );
    let line = ["template", "./chart", "-f", "demo://bucket/values.yaml"];
    Outcome::of(sandbox.program(stock::helm4()).args(line))
        .ok()
        .prints(&ours.stdout);
}

#[test]
#[ignore = "needs the PDK module"]
fn a_post_renderer_filters_stdin() {
    let sandbox = sandbox();
    pdk_plugin("p", "postrenderer", "entryFuncName: render").write_to(&sandbox.path("p"));
    let outcome =
        Outcome::with_input(&mut sandbox.command(&["run", "./p", "-n"]), b"kind: A\n").ok();
    assert_eq!(outcome.stdout, "# [\"-n\"]\nkind: A\n");
}

#[test]
#[ignore = "needs the PDK module"]
fn an_endless_loop_and_a_memory_hog_are_stopped_and_leave_no_files() {
    let timed = with_command("timeout: 200, fileSystem: {createTempDir: true}");
    timed
        .run("run --max-time 1h helm:w spin")
        .exits(1)
        .says("error: w ran for longer than its time limit of 200ms");
    assert!(snapshot_dir(&timed.base().join("tmp")).is_empty());
    let small = with_command("memory: {maxPages: 64}");
    small
        .run("run helm:w hog")
        .exits(1)
        .says("error: w needed more than its memory limit of 4 MiB");
    let unlimited = with_command("");
    unlimited
        .run("run --max-time 100ms helm:w spin")
        .exits(1)
        .says("time limit of 100ms");
    unlimited
        .run("run --max-memory 8MiB helm:w hog")
        .exits(1)
        .says("memory limit of 8 MiB");
    unlimited
        .run("run helm:w hog")
        .exits(1)
        .says("memory limit of 1 GiB");
}

#[test]
#[ignore = "needs the PDK module"]
fn hosts_files_and_sizes_are_limited_by_the_manifest() {
    let (server, other) = (Server::start(), Server::start());
    let (large, away) = (
        server.put("/large", [b'x'; 101]),
        server.reply("/away", Reply::redirect(&other.url("/"))),
    );
    let closed = with_command("");
    closed
        .run(&format!("run helm:w fetch {large}"))
        .exits(1)
        .says("are not allowed (`allowedHosts`)");
    assert!(server.take_requests().is_empty());
    closed.run("run helm:w files").exits(1);
    closed
        .run(&format!(
            "run helm:w read {}",
            closed.write("private", "text").display()
        ))
        .ok()
        .prints("None");

    let mut open = with_command(&format!(
        "allowedHosts: ['{}'], memory: {{maxHttpResponseBytes: 100, maxVarBytes: 100}}",
        server.address()
    ));
    open.run(&format!("run helm:w fetch {large}"))
        .exits(1)
        .says("larger than the limit of 100 bytes");
    open.run(&format!("run helm:w fetch {away}"))
        .exits(1)
        .says("are not allowed");
    open.run(&format!("run --restricted helm:w fetch {large}"))
        .exits(1)
        .says("--allow-net");
    open.run("run helm:w var 100")
        .exits(1)
        .says("`maxVarBytes`");
    assert!(other.take_requests().is_empty());
    open.set("FROM_CALLER", "secret");
    open.run("run --restricted --allow-env HELM_DEBUG helm:w echo")
        .ok()
        .prints("Some(\"false\")\nFROM_CALLER None");
}

#[test]
#[ignore = "needs the PDK module"]
fn a_modules_error_and_exit_code_are_passed_on() {
    let sandbox = with_command("");
    sandbox
        .run("run helm:w nonsense")
        .exits(1)
        .says("error: w: unknown request [\"nonsense\"]");
    sandbox.run("run helm:w exit 7").exits(7);
}

/// A module with no imports that exports one function, `helm_plugin_main`, with these instructions.
fn module(instructions: &[u8]) -> Vec<u8> {
    let head =
        b"\0asm\x01\0\0\0\x01\x04\x01\x60\0\0\x03\x02\x01\0\x07\x14\x01\x10helm_plugin_main\0\0";
    let size = instructions.len() as u8 + 2;
    [
        head.as_slice(),
        &[0x0a, size + 2, 1, size, 0],
        instructions,
        &[0x0b],
    ]
    .concat()
}

#[test]
fn faulty_modules_are_explained() {
    let sandbox = sandbox();
    let (unreachable, call_self, endless_loop) = (b"\0", b"\x10\0", b"\x03\x40\x0c\0\x0b");
    let cases = [
        ("", b"version 1".to_vec()),
        ("", module(b"")),
        ("", module(unreachable)),
        ("", module(call_self)),
        ("timeout: 50", module(endless_loop)),
        ("entryFuncName: other", module(b"")),
        ("hostFunctions: [kube]", module(b"")),
    ];
    let all = cases.map(|(runtime_config, code)| {
        sandbox.write("w/plugin.yaml", manifest("w", "cli", runtime_config));
        sandbox.write("w/plugin.wasm", code);
        sandbox.run("run ./w").exits(1).stderr
    });
    insta::assert_snapshot!(all.concat(), @"
    error: w: cannot load plugin.wasm: it is not Wasm
    error: w: its output must be JSON, such as {}
    error: w: it crashed: wasm `unreachable` instruction executed
    error: w: it crashed: call stack exhausted
    error: w ran for longer than its time limit of 50ms, and was stopped
    hint: --max-time or PLUGSET_MAX_TIME sets it; so does `timeout` in a Wasm manifest
    error: w: plugin.wasm exports no function `other`; `entryFuncName` names another
    error: w: it asks for the host function `kube`, and Helm offers none
    ");
}
