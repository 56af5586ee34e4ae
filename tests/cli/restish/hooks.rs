//! Discovery, and the hooks that `call` runs.

use insta::assert_snapshot;
use plugset_testkit::Reply;
use serde_json::json;

use super::Setup;

fn setting(headers: serde_json::Value) -> serde_json::Value {
    json!({"request": {"headers": headers}})
}

#[test]
fn auth_runs_for_registered_apis_with_the_general_plugins_first() {
    let setup = Setup::new();
    let for_api = |api| json!({"hooks": ["auth"], "auth_api_names": [api], "replies": {"auth": setting(json!({"X-By": api}))}});
    setup.probe("a-shop", for_api("shop"));
    setup.probe("b-other", for_api("other"));
    setup.replying(
        "c-all",
        "auth",
        setting(json!({"x-by": "all", "Authorization": "Signed"})),
    );
    setup.run("call shop/books").ok();
    let request = setup.only_request();
    assert_eq!(
        (request.header("x-by"), request.header("authorization")),
        (Some("shop"), Some("Signed"))
    );
    let seen = &setup.seen("a-shop")[0];
    assert_eq!(
        [
            &seen["api"],
            &seen["profile"],
            &seen["request"]["headers"]["X-By"][0]
        ],
        ["shop", "default", "all"]
    );
    assert!(setup.seen("b-other").is_empty());

    setup.sandbox.write("restish/restish.json", "{}");
    setup
        .run(&format!("call {}", setup.server.url("/books")))
        .ok();
    assert_eq!(setup.only_request().header("x-by"), None);
}

#[test]
fn request_middleware_sets_replaces_and_removes_headers_after_auth() {
    let setup = Setup::new();
    setup.replying(
        "a",
        "request-middleware",
        setting(json!({"X-One": "1", "X-Many": ["2", "3"], "x-gone": null, "User-Agent": null})),
    );
    setup.replying("z", "auth", setting(json!({"X-One": "auth"})));
    setup.run("call shop/books -H X-Gone:x -H X-Many:x").ok();
    let mut headers = setup.only_request().headers;
    headers.retain(|(name, _)| name.starts_with("x-") || name == "user-agent");
    assert_eq!(
        json!(headers),
        json!([["x-many", "2"], ["x-many", "3"], ["x-one", "1"]])
    );

    setup.replying(
        "a",
        "request-middleware",
        setting(json!({"X-One": "1\r\nX-Two: 2"})),
    );
    setup
        .run("call shop/books")
        .exits(1)
        .says("Restish plugin a (request-middleware)")
        .says("a character that HTTP forbids");
}

#[test]
fn response_middleware_edits_in_a_chain() {
    let setup = Setup::new();
    setup.replying(
        "a",
        "response-middleware",
        json!({"response": {"body": {"edited": true}, "headers": {"X-Edited": "yes", "Content-Type": null}}}),
    );
    setup.replying("b", "response-middleware", json!({}));
    assert_eq!(
        setup.run("call shop/books").ok().json(),
        json!({"edited": true})
    );
    assert_eq!(setup.seen("a")[0]["response"]["body"][1]["title"], "B");
    let response = &setup.seen("b")[0]["response"];
    assert_eq!(
        [
            &response["headers"]["X-Edited"][0],
            &response["headers"]["Content-Type"][0]
        ],
        ["yes", "application/json"]
    );
}

#[test]
fn drop_beats_follow_and_ends_the_chain() {
    let setup = Setup::new();
    setup.replying(
        "a",
        "response-middleware",
        json!({"drop": true, "follow": {"uri": "/books"}}),
    );
    setup.replying("b", "response-middleware", json!({}));
    assert_eq!(
        setup.transcript(&setup.run("call shop/missing")),
        "exit 0\n"
    );
    assert_eq!(setup.only_request().path(), "/missing");
    assert_eq!(
        setup.seen("a")[0]["response"],
        json!({"status": 404, "headers": {"Content-Length": ["0"]}, "body": null})
    );
    assert!(setup.seen("b").is_empty());
}

#[test]
fn follow_on_the_same_origin_keeps_credentials_and_is_not_followed_again() {
    let setup = Setup::new();
    setup.profile(
        json!({"query": ["token=t"], "auth": {"type": "bearer", "params": {"token": "b"}}}),
    );
    let follow = json!({"method": "POST", "uri": setup.server.url("/books?token=%3Credacted%3E"), "headers": {"X-Hop": "1"}, "body": {"n": 1}});
    setup.replying("a", "response-middleware", json!({"follow": follow}));
    assert_eq!(setup.run("call shop/missing").ok().json()[0]["title"], "A");
    let [_, next] = &setup.server.take_requests()[..] else {
        panic!("not two requests")
    };
    assert_eq!(
        (next.method.as_str(), next.target.as_str(), &next.body[..]),
        ("POST", "/books?token=t", &br#"{"n":1}"#[..])
    );
    assert_eq!(
        ["authorization", "x-hop", "content-type"].map(|name| next.header(name).unwrap()),
        ["Bearer b", "1", "application/json"]
    );
}

#[test]
fn a_formatter_gets_whole_responses_filtered_values_and_long_lists() {
    let setup = Setup::new();
    setup.script(
        "a",
        json!({"hooks": ["formatter"], "formatter_names": ["json"]}),
        "echo hidden by a later plugin",
    );
    setup.probe(
        "b",
        json!({"hooks": ["formatter"], "formatter_names": ["json"]}),
    );
    assert_snapshot!(setup.run("call shop/books -o json").ok().stdout, @r#"
    start 200 [{"id":1,"title":"A"},{"id":2,"title":"B"}]
    end 0 null
    "#);
    assert_eq!(
        setup
            .run("call shop/books -o json --filter body.id")
            .ok()
            .stdout,
        "start 0 null\nitem 0 [1,2]\nend 0 null\n"
    );
    setup
        .server
        .reply("/long", Reply::json(&vec![7; 65_537].into()));
    assert!(
        setup.run("call shop/long -o json").ok().stdout
            == format!(
                "start 200 null\n{}end 0 null\n",
                "item 0 7\n".repeat(65_537)
            )
    );
}

#[test]
fn a_loader_serves_api_spec_for_its_exact_media_type() {
    let setup = Setup::new();
    let openapi = "openapi: 3.1.0\npaths: {}\n";
    setup.probe("p", json!({"hooks": ["loader", "command"], "loader_content_types": ["text/x-routes"], "replies": {"loader": {"body": openapi}}}));
    setup.server.reply(
        "/",
        Reply::ok("").header("link", "</routes>; rel=service-desc"),
    );
    setup.server.reply(
        "/routes",
        Reply::ok("GET").header("content-type", "text/x-routes; v=1"),
    );
    let reply = setup
        .run(r#"run restish:send {"type":"api-spec","request_id":"1","name":"shop"}"#)
        .ok()
        .json();
    assert_eq!(
        (&reply["raw"], &reply["content_type"]),
        (&json!(openapi.as_bytes()), &json!("application/yaml"))
    );
    assert_eq!(
        setup.seen("p"),
        [
            json!({"body": b"GET", "content_type": "text/x-routes; v=1", "source_url": setup.server.url("/routes")})
        ]
    );
    assert_eq!(setup.run("call --spec shop -o raw").ok().stdout, openapi);

    setup.api(
        json!({"spec_url": setup.server.reply("/other", Reply::ok("GET").header("content-type", "text/X-Routes"))}),
    );
    setup
        .run("call --spec shop")
        .exits(1)
        .says("is not an OpenAPI document")
        .says("install a loader plugin for `text/X-Routes`");
}

#[test]
fn a_description_comes_from_files_or_the_usual_paths() {
    let setup = Setup::new();
    setup
        .run("call --spec shop")
        .exits(1)
        .says("no description of the API `shop` was found");
    setup.server.put("/openapi.yaml", "openapi: 3.0.0\n");
    assert_eq!(
        setup.run("call --spec shop").ok().stdout,
        "openapi: 3.0.0\n"
    );
    setup
        .sandbox
        .write("a.json", r#"{"openapi": "3.1.0", "paths": {"/a": {}}}"#);
    setup
        .sandbox
        .write("b.yaml", "openapi: 3.1.0\npaths: {/b: {}}");
    setup.api(json!({"spec_files": ["a.json", "b.yaml"]}));
    assert_eq!(
        setup.run("call --spec shop").ok().json(),
        json!({"openapi": "3.1.0", "paths": {"/a": {}, "/b": {}}})
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_manifest_is_asked_for_again_only_when_its_file_changes() {
    let setup = Setup::new();
    let times_asked = || setup.sandbox.read("asked").len();
    setup.script(
        "a",
        json!({"hooks": ["formatter"], "formatter_names": ["one"]}),
        "",
    );
    setup.run("call shop/books -o one").ok();
    setup.run("call shop/books -o one").ok();
    assert_eq!(times_asked(), 1);
    setup.script(
        "a",
        json!({"hooks": ["formatter"], "formatter_names": ["two"]}),
        "",
    );
    setup.run("call shop/books -o two").ok();
    assert_eq!(times_asked(), 2);
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_plugin_that_does_not_load_costs_only_a_warning() {
    let setup = Setup::new();
    setup.script(
        "future",
        json!({"hooks": ["auth"], "required_features": ["telepathy"]}),
        "exit 1",
    );
    setup.script("twin", json!({"hooks": ["command"]}), "");
    let plugins = setup.sandbox.path("restish/plugins");
    std::fs::hard_link(
        plugins.join("restish-twin"),
        plugins.join("restish-twin.bak"),
    )
    .unwrap();
    assert_snapshot!(setup.transcript(&setup.run("call shop/books --filter status")), @r"
    exit 0
    --- stdout
    200
    --- stderr
    warning: restish-twin.bak is skipped: restish-twin is also called `twin`
    warning: Restish plugin restish-future (manifest) is not valid: `telepathy` in `required_features` is not a supported feature
    ");
    setup
        .run("run restish:future")
        .exits(1)
        .says("error: Restish plugin restish-future (manifest) is not valid");
}
