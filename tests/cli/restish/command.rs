//! `run restish:NAME`.

use std::sync::{Condvar, Mutex};
use std::time::Duration;

use insta::assert_snapshot;
use plugset_testkit::{Outcome, Reply};
use serde_json::{Value, json};

use super::Setup;

fn with_probe() -> Setup {
    let setup = Setup::new();
    setup.probe("p", json!({"hooks": ["command"]}));
    setup
}

/// Has the probe send `messages`, with `input` as the user's.
fn send(setup: &Setup, messages: &[Value], input: &str) -> Outcome {
    let mut command = setup.sandbox.command(&["run", "restish:p", "send"]);
    Outcome::with_input(
        command.args(messages.iter().map(Value::to_string)),
        input.as_bytes(),
    )
}

#[test]
fn every_request_is_answered() {
    let setup = with_probe();
    setup.profile(json!({"headers": ["X-A: 1"], "query": ["v=1"]}));
    let mut requests = [
        json!({"type": "list-apis"}),
        json!({"type": "list-profiles", "api": "shop"}),
        json!({"type": "list-profiles", "api": "nope"}),
        json!({"type": "config-read", "api": "shop", "profile": "default", "plugin": "p"}),
        json!({"type": "config-read", "api": "nope"}),
        json!({"type": "api-spec", "name": "nope"}),
        json!({"type": "http-request", "uri": "shop/books", "filter": "body.title"}),
        json!({"type": "http-request", "uri": "shop/missing"}),
        json!({"type": "http-request", "uri": "/books"}),
        json!({"type": "prompt", "message": "Name: ", "hidden": true}),
        json!({"type": "confirm", "message": "Sure?"}),
        json!({"type": "confirm", "message": "Still?"}),
        json!({"type": "prompt", "message": "More:"}),
    ];
    requests
        .iter_mut()
        .for_each(|request| request["request_id"] = "1".into());
    assert_snapshot!(setup.transcript(&send(&setup, &requests, "Ann\r\nY\n")), @r#"
    exit 0
    --- stdout
    {"apis":["shop"],"type":"list-apis-response"}
    {"api":"shop","profiles":["default"],"type":"list-profiles-response"}
    {"api":"nope","profiles":null,"type":"list-profiles-response"}
    {"base_url":"http://[SERVER]","headers":["X-A: 1"],"plugin_config":{"level":2},"query":["v=1"],"type":"config-read-response"}
    {"error":"unknown API \"nope\"","type":"config-read-response"}
    {"error":"unknown API \"nope\"","name":"nope","profile":"default","type":"api-spec-response"}
    {"body":["A","B"],"headers":{"Content-Length":["43"],"Content-Type":["application/json"]},"status":200,"type":"http-response","url":"http://[SERVER]/books?v=1"}
    {"body":null,"headers":{"Content-Length":["0"]},"status":404,"type":"http-response","url":"http://[SERVER]/missing?v=1"}
    {"body":null,"error":"`/books` is not an http or https URL, nor a registered API","status":0,"type":"http-response"}
    {"type":"prompt-response","value":"Ann"}
    {"type":"confirm-response","value":true}
    {"type":"confirm-response","value":false}
    {"error":"the input ended before an answer","type":"prompt-response"}
    --- stderr
    Name: 
    Sure? 
    Still? 
    More:
    "#);
}

#[test]
fn every_notice_is_shown() {
    let setup = with_probe();
    let messages = [
        json!({"type": "response", "body": {"a": 1}}),
        json!({"type": "stdout-data", "data": b"out\n"}),
        json!({"type": "stderr-data", "data": b"err\n"}),
        json!({"type": "warn", "text": "careful"}),
        json!({"type": "progress", "text": "one"}),
        json!({"type": "spinner", "text": "two"}),
        json!({"type": "log", "text": "three\u{1b}[2J"}),
        json!({"type": "done", "exit_code": 256}),
    ];
    assert_snapshot!(setup.transcript(&send(&setup, &messages, "")), @r#"
    exit 255
    --- stdout
    {
      "a": 1
    }
    out
    --- stderr
    err
    warning: careful
    one
    two
    three\u{1b}[2J
    "#);
}

#[test]
fn a_delegated_request_goes_through_the_request_hooks_of_the_chosen_profile() {
    let setup = with_probe();
    setup.api(json!({"profiles": {"prod": {"headers": ["X-Stage: prod"]}}}));
    setup.replying(
        "auth",
        "auth",
        json!({"request": {"headers": {"Authorization": "Signed"}}}),
    );
    setup.replying("drop", "response-middleware", json!({"drop": true}));
    let request = json!({"type": "http-request", "request_id": "1", "method": "put", "uri": "shop/books", "cache_ttl": 5,
        "headers": {"If-Match": "v1"}, "body": {"n": 1.0}, "content_type": "json"});
    assert_eq!(
        setup
            .run(&format!("run restish:send --rsh-profile prod {request}"))
            .ok()
            .json()["status"],
        200
    );
    let sent = setup.only_request();
    let headers = [
        "authorization",
        "x-stage",
        "if-match",
        "cache-control",
        "content-type",
    ]
    .map(|name| sent.header(name).unwrap());
    assert_eq!(
        headers,
        ["Signed", "prod", "v1", "max-age=5", "application/json"]
    );
    assert_eq!(
        (sent.method.as_str(), &sent.body[..]),
        ("PUT", &br#"{"n":1}"#[..])
    );
}

#[test]
fn requests_run_together_up_to_64() {
    let setup = with_probe();
    // No request is answered until 64 have arrived.
    let (counts, changed) = (Mutex::new((0, 0)), Condvar::new());
    setup.server.route("/*", move |request| {
        let mut guard = counts.lock().unwrap();
        guard.0 += 1;
        let open = guard.0 - guard.1;
        changed.notify_all();
        let (mut guard, wait) = changed
            .wait_timeout_while(guard, Duration::from_secs(60), |(arrived, _)| *arrived < 64)
            .unwrap();
        guard.1 += 1;
        Reply::ok(if wait.timed_out() || open > 64 {
            "wrong"
        } else {
            &request.target
        })
    });
    let uris: Vec<_> = (0..100).map(|n| format!("shop/{n}")).collect();
    let expected: String = (0..100).map(|n| format!("\"/{n}\"\n")).collect();
    assert_eq!(
        setup
            .run(&format!("run restish:fan-out {}", uris.join(" ")))
            .ok()
            .stdout,
        expected
    );
}

#[test]
fn stdin_and_stdout_pass_through_unchanged() {
    let setup = with_probe();
    let input: Vec<u8> = (0..=255).cycle().take(6 << 20).collect();
    let outcome = Outcome::with_input(&mut setup.sandbox.command(&["run", "restish:cat"]), &input);
    assert_eq!((outcome.code, outcome.stderr.as_str()), (7, ""));
    assert!(outcome.stdout_bytes == input);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_plugin_gets_the_terminal_flags_and_then_its_arguments() {
    let setup = Setup::new();
    let messages = setup.cbor(
        "messages",
        &[json!({"type": "novel"}), json!({}), json!({"type": "done"})],
    );
    setup.script(
        "a",
        json!({"hooks": ["command"]}),
        &format!("echo \"$@\" >&2; {messages}; exit 4"),
    );
    assert_snapshot!(setup.transcript(&setup.run("run restish/plugins/restish-a -q --help -- --rsh-profile")), @r"
    exit 0
    --- stderr
    --rsh-stdout-tty=false --rsh-stderr-tty=false --rsh-color=false --rsh-theme=null -q --help -- --rsh-profile
    warning: a sent a message of the unknown type `novel`
    warning: Restish plugin a (command) exited with status 4 after it sent `done`
    ");
}

#[test]
fn choosing_a_command_that_is_not_there() {
    let setup = with_probe();
    setup.probe("sign", json!({"hooks": ["auth"]}));
    let transcripts = ["p", "sign", "fanout"]
        .map(|name| setup.transcript(&setup.run(&format!("run restish:{name}"))));
    assert_snapshot!(transcripts.concat(), @r"
    exit 1
    --- stderr
    error: the Restish plugin p has several commands
    hint: put one of these after it: send, fan-out, cat
    exit 1
    --- stderr
    error: the Restish plugin sign has no commands
    hint: its hooks (auth) run in a request, as `plugset call --help` shows
    exit 1
    --- stderr
    error: there is no Restish plugin or command `fanout` in [SANDBOX]/cwd/restish/plugins
    hint: did you mean `fan-out`?
    ");
}
