//! Lua, Wasm and `call` reach a server as a download does, and without the user's credentials.

use plugset_testkit::{Authority, Files, Sandbox, Server};

use crate::sandbox;

/// Command lines that each fetch `url`.
fn fetchers(sandbox: &Sandbox, url: &str) -> [String; 2] {
    let script = format!("function main() print(require('plugset.http').get('{url}').body) end");
    Files::new()
        .file("plugin.yaml", "name: fetch\n")
        .file("main.lua", script)
        .write_to(&sandbox.path("fetch"));
    ["run ./fetch".to_owned(), format!("call {url} -o raw")]
}

#[test]
fn the_ca_file_is_trusted_and_no_login_is_sent() {
    let (sandbox, authority) = (sandbox(), Authority::generate());
    let server = Server::start_tls(authority.server_config(false));
    let lines = fetchers(&sandbox, &server.put("/file", "content"));
    for line in &lines {
        sandbox.run(line).exits(1).says("certificate");
    }
    let config = Files::new()
        .file("config.yaml", "ca-file: ca.pem\n")
        .file("ca.pem", authority.pem());
    config.write_to(&sandbox.home(".config/plugset"));
    Files::new()
        .file(".netrc", "machine 127.0.0.1 login ann password secret\n")
        .write_to(&sandbox.home(""));
    for line in &lines {
        sandbox.run(line).ok().prints("content");
        assert_eq!(server.take_requests()[0].header("authorization"), None);
    }
}

#[test]
fn the_proxy_is_used_unless_no_proxy_says_otherwise() {
    let (mut sandbox, server, proxy) = (sandbox(), Server::start(), Server::start());
    let url = server.put("/file", "direct");
    proxy.put(&url, "proxied");
    for line in fetchers(&sandbox, &url) {
        sandbox
            .set("HTTP_PROXY", proxy.url(""))
            .unset("NO_PROXY")
            .run(&line)
            .ok()
            .prints("proxied");
        sandbox
            .set("NO_PROXY", "127.0.0.1")
            .run(&line)
            .ok()
            .prints("direct");
    }
}

#[test]
#[ignore = "needs the Wasm test plugin"]
fn a_wasm_plugin_gets_the_ca_file_and_the_proxy() {
    let (mut sandbox, authority) = (
        super::wasm::with_command("allowedHosts: ['*']"),
        Authority::generate(),
    );
    let (secure, plain, proxy) = (
        Server::start_tls(authority.server_config(false)),
        Server::start(),
        Server::start(),
    );
    let fetch = format!("run helm:w fetch {}", secure.put("/file", "content"));
    sandbox.run(&fetch).exits(1).says("certificate");
    let config = Files::new()
        .file("config.yaml", "ca-file: ca.pem\n")
        .file("ca.pem", authority.pem());
    config.write_to(&sandbox.home(".config/plugset"));
    sandbox.run(&fetch).ok();

    proxy.put(&plain.url("/file"), "proxied");
    sandbox
        .set("HTTP_PROXY", proxy.url(""))
        .unset("NO_PROXY")
        .run(&format!("run helm:w fetch {}", plain.url("/file")))
        .ok();
    assert_eq!(
        (proxy.take_requests().len(), plain.take_requests().len()),
        (1, 0)
    );
}
