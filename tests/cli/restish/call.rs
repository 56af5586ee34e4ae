//! `call` without plugins.

use insta::assert_snapshot;
use plugset_testkit::{Outcome, Reply};
use serde_json::json;

use super::Setup;

#[test]
fn a_response_is_printed_in_each_built_in_format() {
    let setup = Setup::new();
    setup.server.reply(
        "/one",
        Reply::ok(r#"{"n":9007199254740993,"a":[1.5,2,"\u009b"]}"#)
            .header("content-type", "application/json"),
    );
    assert_snapshot!(setup.transcript(&setup.run("call shop/one")), @r#"
    exit 0
    --- stdout
    {
      "a": [
        1.5,
        2,
        "\u009b"
      ],
      "n": 9007199254740993
    }
    "#);
    assert_eq!(
        setup.run("call shop/one -o raw").stdout,
        r#"{"n":9007199254740993,"a":[1.5,2,"\u009b"]}"#
    );
    assert_eq!(
        setup.run("call shop/books -o yaml --filter body[0]").stdout,
        "id: 1\ntitle: A\n"
    );
    assert_eq!(
        setup.run("call shop/books --filter .body[1].title").stdout,
        "B\n"
    );
    let whole = setup.run("call shop/books --format json").ok().json();
    assert_eq!(
        (
            &whole["status"],
            &whole["headers"]["Content-Type"][0],
            &whole["body"][1]["id"]
        ),
        (&json!(200), &json!("application/json"), &json!(2))
    );
    setup.server.put("/blob", b"\xff\x00");
    assert_eq!(setup.run("call shop/blob").stdout_bytes, b"\xff\x00");
}

#[test]
fn a_body_comes_from_the_argument_a_file_or_stdin() {
    let setup = Setup::new();
    setup.run(r#"call shop/books -d {"a":1}"#).ok();
    let request = setup.only_request();
    assert_eq!(
        (request.method.as_str(), request.header("content-type")),
        ("POST", Some("application/json"))
    );
    setup.sandbox.write("body", b"\xff");
    setup
        .run("call put -d @body shop/books -H content-type:image/png -H X-A:1 -H x-a:2")
        .ok();
    let request = setup.only_request();
    assert_eq!(
        (
            request.method.as_str(),
            request.header("content-type"),
            &request.body[..]
        ),
        ("PUT", Some("image/png"), &b"\xff"[..])
    );
    assert_eq!(
        request
            .headers
            .iter()
            .filter(|(name, _)| name == "x-a")
            .count(),
        2
    );
    Outcome::with_input(
        &mut setup
            .sandbox
            .command(&["call", "DELETE", "shop/books", "-d", "@-"]),
        b"piped",
    )
    .ok();
    assert_eq!(setup.only_request().body, b"piped");
}

#[test]
fn a_profile_gives_its_headers_query_and_auth_to_its_own_urls() {
    let mut setup = Setup::new();
    setup.sandbox.set("SHOP_TOKEN", "from-env");
    setup.api(json!({"profiles": {
        "default": {"headers": ["X-A: profile", "X-B: profile"], "query": ["v=1"], "auth": {"type": "bearer", "params": {"token": "env:SHOP_TOKEN"}}},
        "basic": {"auth": {"type": "http-basic", "params": {"username": "u", "password": "command:echo p"}}},
        "cookie": {"auth": {"type": "api-key", "params": {"in": "cookie", "name": "k", "value": "v"}}},
    }}));
    setup
        .run(&format!(
            "call {} -H x-b:öwn",
            setup.server.url("/books?z=a%20b")
        ))
        .ok();
    let request = setup.only_request();
    assert_eq!(request.target, "/books?z=a%20b&v=1");
    assert_eq!(
        ["x-a", "x-b", "authorization"].map(|name| request.header(name).unwrap()),
        ["profile", "öwn", "Bearer from-env"]
    );
    setup.run("call shop/books -p basic").ok();
    assert_eq!(
        setup.only_request().header("authorization"),
        Some("Basic dTpw")
    );
    setup.sandbox.set("RSH_PROFILE", "cookie");
    setup.run("call shop/books -H Cookie:a=b").ok();
    assert_eq!(setup.only_request().header("cookie"), Some("a=b; k=v"));
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn gzip_is_undone_up_to_the_limit_of_100_mib() {
    let setup = Setup::new();
    let gzip = |script| {
        Outcome::of(setup.sandbox.program("sh").args(["-c", script]))
            .ok()
            .stdout_bytes
    };
    setup.server.reply(
        "/small",
        Reply::ok(gzip("echo hi | gzip")).header("content-encoding", "gzip"),
    );
    setup.server.reply(
        "/bomb",
        Reply::ok(gzip("head -c 1048576 /dev/zero | gzip").repeat(101))
            .header("content-encoding", "gzip"),
    );
    assert_eq!(setup.run("call shop/small").ok().stdout, "hi\n");
    setup
        .run("call shop/bomb")
        .exits(1)
        .says("the response is larger than 100 MiB");
}

#[test]
fn common_errors() {
    let setup = Setup::new();
    setup.api(json!({"profiles": {"oauth": {"auth": {"type": "oauth-device-code"}}}}));
    setup
        .server
        .reply("/loop", Reply::redirect("/loop?token=s3cret"));
    setup.server.reply(
        "/stall",
        Reply {
            stall_after: Some(1),
            ..Reply::ok("ab")
        },
    );
    let lines = [
        "shop/missing",
        "shop/books -o jsno",
        "shop/books -p prod",
        "shop/books -p oauth",
        "ftp://u:p@example.com",
        "shop/loop",
        "shop/stall --timeout 0.2",
        "shop/books --offline",
        "shop/books -H nonsense",
        "GET",
    ];
    let transcripts = lines.map(|line| setup.transcript(&setup.run(&format!("call {line}"))));
    assert_snapshot!(transcripts.concat(), @r"
    exit 1
    --- stderr
    error: the server answered HTTP 404
    exit 1
    --- stderr
    error: there is no output format `jsno`
    hint: did you mean `json`?
    exit 1
    --- stderr
    error: the API `shop` has no profile `prod`
    hint: its profiles are: oauth
    exit 1
    --- stderr
    error: the `oauth-device-code` auth of the API `shop` is not supported
    hint: plugset has `http-basic`, `bearer`, `api-key` and auth plugins; or give an Authorization header
    exit 1
    --- stderr
    error: `ftp://example.com` is not an http or https URL, nor a registered API
    hint: the registered APIs are: shop
    exit 1
    --- stderr
    error: GET http://[SERVER]/loop?token=%3Credacted%3E: it redirects more than 10 times
    exit 1
    --- stderr
    error: GET http://[SERVER]/stall: it timed out
    exit 1
    --- stderr
    error: GET http://[SERVER]/books: no request is sent with --offline
    exit 2
    --- stderr
    error: -H takes `Name: value`
    exit 2
    --- stderr
    error: give a URL, or a method and then a URL
    ");
    assert!(
        setup
            .server
            .take_requests()
            .iter()
            .all(|request| request.path() != "/books")
    );
}

#[test]
fn a_closed_pipe_is_a_quiet_exit() {
    let setup = Setup::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let outcome = Outcome::from(
        setup
            .sandbox
            .command(&["call", "shop/books"])
            .stdout(writer)
            .output()
            .unwrap(),
    );
    assert_eq!(outcome.ok().stderr, "");
}

#[test]
fn an_api_that_only_a_project_file_has_is_refused_by_naming_that_file() {
    let setup = Setup::new();
    setup.sandbox.write(
        ".restish.json",
        r#"{"apis": {"demo": {"base_url": "http://127.0.0.1:1"}}}"#,
    );
    setup.run("call demo/items").exits(1).says(".restish.json");
}
