//! Credentials reach the API and the plugins that ask for them, and nothing else.

use plugset_testkit::{Reply, Server, sha256};
use serde_json::json;

use super::Setup;

const HOOKS: [&str; 3] = ["auth", "request-middleware", "response-middleware"];
const HEADERS: [&str; 10] = [
    "authorization",
    "PROXY-AUTHORIZATION",
    "Cookie",
    "Set-Cookie",
    "Api-Key",
    "X-API-Key",
    "X-Api-Token",
    "X-Auth-Token",
    "X-Secret",
    "Ocp-Apim-Subscription-Key",
];
const QUERY: [&str; 12] = [
    "access_token",
    "refresh_token",
    "id_token",
    "TOKEN",
    "api_key",
    "apikey",
    "client_secret",
    "password",
    "secret",
    "subscription-key",
    "auth",
    "key",
];

/// A call with a value that starts `hush` in every place where a credential can be, and an API key in `place`.
fn loaded(setup: &Setup, place: &str) -> String {
    let params = json!({"in": place, "name": "Shop-Pass", "value": "hush-value", "password": "hush-p", "token": "hush-t",
        "client_secret": "hush-c", "redirect_key": "hush-r", "scope": "read"});
    setup.profile(json!({"headers": ["X-Secret: hush-profile"], "query": ["secret=hush-query"], "auth": {"type": "api-key", "params": params}}));
    setup.server.route("/echo", |request| {
        Reply::ok("ok")
            .header("set-cookie", "id=hush-cookie")
            .header("link", &format!("<{}>; rel=next", request.target))
    });
    let query = QUERY.map(|name| format!("{name}=hush-1-{name}")).join("&");
    let headers = HEADERS
        .map(|name| format!("-H {name}:hush-{name}"))
        .join(" ");
    format!(
        "call http://ann:hush-login@{}/echo?{query}&page=2#hush-fragment {headers} -d hush-body",
        setup.server.address()
    )
}

#[test]
fn only_a_plugin_that_asks_is_shown_secrets() {
    for place in ["header", "query", "cookie"] {
        let setup = Setup::new();
        setup.probe("plain", json!({"hooks": HOOKS}));
        setup.probe(
            "trusted",
            json!({"hooks": HOOKS, "needs_auth_secrets": true}),
        );
        setup.run(&loaded(&setup, place)).ok();
        let (plain, trusted, sent) = (
            setup.seen("plain"),
            setup.seen("trusted"),
            setup.only_request(),
        );
        assert_eq!((plain.len(), trusted.len()), (3, 3));
        assert!(!json!(plain).to_string().contains("hush"), "{plain:#?}");
        assert_eq!(
            plain[0]["params"],
            json!({"in": place, "name": "Shop-Pass", "scope": "read"})
        );
        for (plain, trusted) in plain
            .iter()
            .zip(&trusted)
            .map(|(a, b)| (&a["request"], &b["request"]))
        {
            assert_eq!(
                (&plain["body"], &plain["body_sha256"]),
                (&json!(null), &json!(sha256("hush-body")))
            );
            assert_eq!(plain["headers"]["X-Api-Key"], json!(["<redacted>"]));
            assert!(
                plain["uri"]
                    .as_str()
                    .unwrap()
                    .contains("&page=2&password=%3Credacted%3E&")
            );
            assert_eq!(
                (&trusted["uri"], &trusted["body"]),
                (&json!(setup.server.url(&sent.target)), &json!(b"hush-body"))
            );
            assert_eq!(trusted["headers"]["X-Api-Key"][0], "hush-X-API-Key");
        }
        assert_eq!(
            [
                &trusted[0]["params"]["value"],
                &trusted[2]["response"]["headers"]["Set-Cookie"][0]
            ],
            ["hush-value", "id=hush-cookie"]
        );
        assert!(format!("{sent:?}").contains("hush-value"));
    }
}

#[test]
fn the_final_body_feature_shows_the_body_and_nothing_more() {
    let setup = Setup::new();
    setup.probe(
        "a",
        json!({"hooks": ["request-middleware"], "required_features": ["request.final_body"]}),
    );
    setup.run(&loaded(&setup, "header")).ok();
    let seen = &setup.seen("a")[0];
    assert_eq!(seen["request"]["body"], json!(b"hush-body"));
    assert!(!seen.to_string().contains("hush"));
}

#[test]
fn a_credential_from_one_plugin_is_hidden_from_the_next_and_survives_its_echo() {
    let setup = Setup::new();
    setup.replying(
        "a",
        "auth",
        json!({"request": {"headers": {"Authorization": "hush"}}}),
    );
    setup.replying(
        "b",
        "request-middleware",
        json!({"request": {"headers": {"Authorization": ["<redacted>"]}}}),
    );
    setup.run("call shop/books").ok();
    assert_eq!(
        setup.seen("b")[0]["request"]["headers"]["Authorization"][0],
        "<redacted>"
    );
    assert_eq!(setup.only_request().header("authorization"), Some("hush"));
}

#[test]
fn another_host_gets_no_secret_on_follow_even_from_a_plugin_that_copies_them() {
    for place in ["header", "query"] {
        let (setup, other) = (Setup::new(), Server::start());
        other.put("/next", "elsewhere");
        let uri = format!(
            "http://ann:hush-login@{}/next?TOKEN=hush-1-TOKEN&copy=hush-value&page=3",
            other.address()
        );
        let headers = json!({"Authorization": "hush", "Shop-Pass": "hush", "X-Copy": "hush-value", "X-Hop": "1"});
        setup.replying(
            "follow",
            "response-middleware",
            json!({"follow": {"uri": uri, "headers": headers}}),
        );
        let sign = json!({"request": {"headers": {"X-Signature": "hush-signed"}}});
        setup.probe(
            "sign",
            json!({"hooks": HOOKS[..2], "replies": {"auth": sign, "request-middleware": sign}}),
        );
        setup
            .run(&loaded(&setup, place))
            .ok()
            .prints("elsewhere")
            .says("without credentials");
        let [request] = &other.take_requests()[..] else {
            panic!("not one request")
        };
        assert_eq!(
            (
                request.target.as_str(),
                request.header("x-hop"),
                request.header("authorization")
            ),
            ("/next?page=3", Some("1"), None)
        );
        assert!(
            !format!("{request:?}").contains("hush") && request.body.is_empty(),
            "{request:?}"
        );
        assert_eq!(setup.seen("sign").len(), 2);
    }
}

#[test]
fn a_redirect_keeps_headers_only_on_its_own_origin() {
    let (setup, other) = (Setup::new(), Server::start());
    setup.server.reply("/first", Reply::redirect("/second"));
    setup
        .server
        .reply("/second", Reply::redirect(&other.put("/third", "there")));
    setup
        .run("call shop/first -H Authorization:hush -H X-Signature:hush -d hush")
        .ok()
        .prints("there");
    assert_eq!(
        setup.server.take_requests()[1].header("x-signature"),
        Some("hush")
    );
    let request = other.take_requests().remove(0);
    assert!(
        request.method == "GET"
            && request.body.is_empty()
            && !format!("{request:?}").contains("hush"),
        "{request:?}"
    );
}

#[test]
fn the_trace_is_json_lines_with_no_secret_even_for_a_trusted_plugin() {
    let mut setup = Setup::new();
    let replies = json!({"auth": {"request": {"headers": {"X-Signature": "hush-signed"}}}});
    let hooks = [&HOOKS[..], &["command"]].concat();
    setup.probe(
        "p",
        json!({"hooks": hooks, "needs_auth_secrets": true, "replies": replies}),
    );
    let trace = setup
        .run(&format!("{} --trace", loaded(&setup, "query")))
        .ok()
        .stderr;
    let lines: Vec<serde_json::Value> = trace
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(lines.len(), 6);
    assert_eq!(
        [
            &lines[2]["to"],
            &lines[2]["hook"],
            &lines[2]["message"]["request"]["method"]
        ],
        ["p", "request-middleware", "POST"]
    );
    assert_eq!(
        lines[1],
        json!({"from": "p", "hook": "auth", "message": {"request": {"headers": {"X-Signature": "<redacted>"}}}})
    );
    assert!(!trace.contains("hush"), "{trace}");

    setup.sandbox.set("PLUGSET_TRACE", "1");
    let read = r#"{"type":"config-read","request_id":"1","api":"shop","profile":"default"}"#;
    let outcome = setup
        .run(&format!("run restish:send {read}"))
        .ok()
        .prints("hush-profile")
        .says("X-Secret: <redacted>");
    assert!(!outcome.stderr.contains("hush"), "{}", outcome.stderr);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_failing_plugin_cannot_put_a_secret_in_the_error() {
    let setup = Setup::new();
    setup.script(
        "a",
        json!({"hooks": ["auth"]}),
        "echo 'refused hush-value with password=hush' >&2; exit 1",
    );
    setup
        .run(&loaded(&setup, "header"))
        .exits(1)
        .says("refused <redacted> with password=***");
}
