//! The `tls-signer` hook, against a server that demands a client certificate.

use plugset_testkit::{Authority, Server};
use serde_json::json;

use super::Setup;

fn guarded(authority: &Authority) -> Setup {
    let setup = Setup::with_server(Server::start_tls(authority.server_config(true)));
    let (certificate, key) = authority.issue("client.example.com");
    setup.sandbox.write("ca.pem", authority.pem());
    setup.sandbox.write("client.der", certificate);
    setup.sandbox.write("key.der", key.secret_der());
    setup.profile(json!({"ca_cert": "ca.pem", "tls_signer": "token", "tls_signer_params": {"certificate": "client.der", "key": "key.der"}}));
    setup.probe("token", json!({"hooks": ["tls-signer"]}));
    setup
}

#[test]
fn a_signer_proves_the_client_and_is_shut_down() {
    let setup = guarded(&Authority::generate());
    let outcome = setup
        .run("call shop/books --trace --tls-signer-param pin=1234")
        .ok()
        .says(r#"{"type":"shutdown"}"#);
    assert_eq!(outcome.json()[0]["title"], "A");
    assert!(!outcome.stderr.contains("1234"));
    let [sign] = &setup.seen("token")[..] else {
        panic!("not one signature")
    };
    assert_eq!(
        (&sign["hash"], sign["digest"].as_array().unwrap().len()),
        (&json!(6), 48)
    );

    setup.profile(json!({}));
    setup.run("call shop/books").exits(1).says("--ca-cert");
    setup.run("call shop/books --ca-cert ca.pem").exits(1);
    let flags = "--tls-signer token --tls-signer-param certificate=client.der --tls-signer-param key=key.der";
    setup
        .run(&format!("call shop/books --ca-cert ca.pem {flags}"))
        .ok();
    assert_eq!(setup.server.take_requests().len(), 2);
}

#[test]
fn a_signer_that_fails_is_named() {
    let setup = guarded(&Authority::generate());
    let with = |flags: &str| setup.run(&format!("call shop/books {flags}")).exits(1);
    with("--tls-signer-param locked=1")
        .says("Restish plugin token (tls-signer) reported an error: the token is locked");
    with("--tls-signer-param key=absent")
        .says("Restish plugin token (tls-signer) exited with status 1\n  | token: ")
        .says("(os error 2)");
    with("--tls-signer-param certificate=ca.pem")
        .says("token (tls-signer)")
        .says("is not one X.509 v3 certificate in DER");
    with("--tls-signer no-such-signer").says("there is no TLS signer `no-such-signer`");
}

#[test]
fn another_host_is_not_shown_the_certificate_on_follow() {
    let authority = Authority::generate();
    let (setup, other) = (
        guarded(&authority),
        Server::start_tls(authority.server_config(true)),
    );
    setup.replying(
        "follow",
        "response-middleware",
        json!({"follow": {"uri": other.put("/next", "in")}}),
    );
    setup
        .run("call shop/books")
        .exits(1)
        .says(&format!("error: GET {}", other.url("/next")));
    assert_eq!(
        (setup.seen("token").len(), other.take_requests().len()),
        (1, 0)
    );
}
