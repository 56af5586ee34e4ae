//! Plugins that hang, crash, flood or send garbage.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

use plugset_testkit::{Files, Outcome};
use serde_json::json;

use super::Setup;

/// Starts a script: leaves a process in the background, which holds the pipe `alive` open.
const LINGER: &str = "exec 9>alive; sleep 600 &\n";

/// Runs `start`, and checks that no process that opened `alive` outlives it.
#[track_caller]
fn leaving_nothing<T>(setup: &Setup, start: impl FnOnce() -> T) -> T {
    Outcome::of(
        setup
            .sandbox
            .program("sh")
            .args(["-c", "rm -f alive; mkfifo alive"]),
    )
    .ok();
    let (path, (sender, closed)) = (setup.sandbox.path("alive"), mpsc::channel());
    std::thread::spawn(move || sender.send(std::fs::read(path).is_ok()));
    let result = start();
    assert_eq!(
        closed.recv_timeout(Duration::from_secs(60)),
        Ok(true),
        "a process was left behind"
    );
    result
}

#[track_caller]
fn fails(setup: &Setup, hook: &str, body: &str, fault: &str) {
    let signed_call = format!("call https://{} --tls-signer bad", setup.server.address());
    let (mut manifest, line) = match hook {
        "command" => (json!({}), "run restish:bad"),
        "formatter" => (
            json!({"formatter_names": ["bad"]}),
            "call shop/books -o bad",
        ),
        "loader" => (
            json!({"loader_content_types": ["application/json"]}),
            "call --spec shop",
        ),
        "tls-signer" => (json!({}), signed_call.as_str()),
        _ if body.contains("sleep") => (
            json!({"hook_timeouts": {hook: 2_000_000_000}}),
            "call shop/books",
        ),
        _ => (json!({}), "call shop/books"),
    };
    manifest["hooks"] = json!([hook]);
    setup.api(json!({"spec_url": setup.server.url("/books")}));
    setup.script("bad", manifest, &format!("{LINGER}{body}"));
    // With no terminal, whatever started the tests, a signer gets a process group like any other plugin.
    let mut command = setup.sandbox.program("perl");
    command
        .args(["-MPOSIX", "-e", "setsid; exec @ARGV"])
        .arg(setup.sandbox.binary())
        .args(line.split(' '));
    let outcome = leaving_nothing(setup, || {
        Outcome::from(command.stdout(Stdio::null()).output().unwrap())
    });
    outcome
        .exits(1)
        .says(&format!("error: Restish plugin bad ({hook}) {fault}"));
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_crash_is_named_in_every_hook() {
    let setup = Setup::new();
    for hook in plugset_restish::hook::ALL {
        fails(&setup, hook, "kill -s KILL $$", "was killed by signal 9");
    }
    fails(
        &setup,
        "auth",
        "echo no token >&2; exit 3",
        "exited with status 3\n  | no token",
    );
    fails(
        &setup,
        "command",
        "exit 0",
        "exited with status 0 before it sent `done`",
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn garbage_is_named_in_every_hook_that_answers() {
    let setup = Setup::new();
    for hook in plugset_restish::hook::ALL
        .iter()
        .filter(|hook| **hook != "formatter")
    {
        fails(
            &setup,
            hook,
            r"printf '\377'",
            "sent something that cannot be used",
        );
    }
    fails(&setup, "auth", "", "sent no reply");
    fails(
        &setup,
        "auth",
        "echo {}",
        "sent something that cannot be used: it is JSON, and must be CBOR",
    );
    let wrong = setup.cbor(
        "wrong",
        &[json!({"type": "stdout-data", "data": "text", "drop": 1})],
    );
    fails(
        &setup,
        "command",
        &wrong,
        "sent something that cannot be used: `data` must be bytes, not text",
    );
    fails(
        &setup,
        "response-middleware",
        &wrong,
        "sent something that cannot be used: `drop` must be true or false",
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_flood_is_refused_at_each_limit() {
    let setup = Setup::new();
    let endless_bytes = r"printf '\133\177\177\177\177\177\177\177\177'; cat /dev/zero";
    for (hook, mib) in [
        ("auth", 16),
        ("loader", 16),
        ("formatter", 256),
        ("tls-signer", 1),
        ("command", 64),
    ] {
        fails(
            &setup,
            hook,
            endless_bytes,
            &format!("sent more than {mib} MiB"),
        );
    }
    let data = r"printf '\242\144type\153stdout-data\144data\132\000\020\000\001'; head -c 1048577 /dev/zero";
    fails(&setup, "command", data, "sent more than 1 MiB");
    let requests = setup.cbor("requests", &vec![json!({"type": "list-apis"}); 1000]);
    fails(
        &setup,
        "command",
        &format!("while {requests}; do :; done"),
        "keeps sending requests without reading the replies",
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_hook_that_hangs_is_stopped_at_its_own_deadline() {
    fails(
        &Setup::new(),
        "request-middleware",
        "sleep 600",
        "did not finish within 2s",
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_formatter_that_hangs_is_stopped() {
    fails(
        &Setup::new(),
        "formatter",
        "sleep 600",
        "did not finish within 10s",
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_signer_that_hangs_is_stopped() {
    fails(
        &Setup::new(),
        "tls-signer",
        "sleep 600",
        "did not finish within 10s",
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_manifest_that_hangs_or_floods_is_refused() {
    let setup = Setup::new();
    for (body, fault) in [
        ("yes", "sent more than 1 MiB"),
        ("yes >&2", "did not finish within 5s"),
    ] {
        Files::new()
            .script("restish-bad", &format!("{LINGER}{body}"))
            .write_to(&setup.sandbox.path(""));
        let outcome = leaving_nothing(&setup, || setup.run("call shop/books --plugin restish-bad"));
        assert!(
            outcome
                .exits(1)
                .says(&format!("Restish plugin restish-bad (manifest) {fault}"))
                .stderr
                .len()
                < 5000
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_command_that_stays_after_done_is_stopped_and_keeps_its_exit_code() {
    let mut setup = Setup::new();
    setup
        .sandbox
        .set("RSH_COMMAND_PLUGIN_SHUTDOWN_GRACE", "100ms");
    let done = setup.cbor("done", &[json!({"type": "done", "exit_code": 3})]);
    setup.script(
        "a",
        json!({"hooks": ["command"]}),
        &format!("{LINGER}{done}; sleep 600"),
    );
    leaving_nothing(&setup, || setup.run("run restish:a"))
        .exits(3)
        .says("did not finish within 100ms after it sent `done`");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn killing_the_host_ends_the_plugin() {
    let setup = Setup::new();
    setup.script(
        "a",
        json!({"hooks": ["command"]}),
        &format!("{LINGER}echo started >&2; sleep 600"),
    );
    leaving_nothing(&setup, || {
        let mut host = setup
            .sandbox
            .command(&["run", "restish:a"])
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        assert_eq!(
            BufReader::new(host.stderr.take().unwrap())
                .lines()
                .next()
                .unwrap()
                .unwrap(),
            "started"
        );
        host.kill().unwrap();
        host.wait().unwrap();
    });
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_list_of_commands_that_floods_hangs_or_is_json_is_refused() {
    let mut setup = Setup::new();
    setup.script("a", json!({"hooks": ["command"]}), "");
    setup.sandbox.write("a-commands", vec![0; (1 << 20) + 1]);
    setup
        .run("run restish:a")
        .exits(1)
        .says("restish-a (command list) sent more than 1 MiB");
    setup.sandbox.write("a-commands", r#"{"commands": []}"#);
    setup
        .run("run restish:a")
        .exits(1)
        .says("it is JSON, which only the manifest may be");
    Outcome::of(
        setup
            .sandbox
            .program("sh")
            .args(["-c", "rm a-commands; mkfifo a-commands"]),
    )
    .ok();
    setup
        .sandbox
        .set("RSH_COMMAND_PLUGIN_DISCOVERY_TIMEOUT", "100ms");
    setup
        .run("run restish:a")
        .exits(1)
        .says("(command list) did not finish within 100ms");
}
