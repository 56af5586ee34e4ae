//! Credentials, mirrors, certificate authorities and proxies.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};

use plugset_testkit::{Authority, Reply, Server};

use super::{assert_no_file_holds, guard, serve_repository};
use crate::world::{World, helm_plugin, platform, restish_script};

const SECRET: &str = "s3cr3t-value";
/// `user:s3cr3t-value`
const BASIC: &str = "Basic dXNlcjpzM2NyM3QtdmFsdWU=";

fn configure(world: &World, text: &str) {
    world.write("../home/.config/plugset/config.yaml", text);
}

/// No file that plugset wrote holds the secret, and no message.
fn assert_not_leaked(world: &World, lines: &[&str]) {
    for line in lines {
        let outcome = world.run(line).ok();
        assert!(
            !(outcome.stdout + &outcome.stderr).contains(SECRET),
            "{line}"
        );
    }
    assert_no_file_holds(world, &[SECRET, &BASIC[6..]]);
}

#[test]
fn each_kind_of_credential_opens_its_host_and_reaches_no_other_nor_any_file() {
    for kind in ["netrc", "token", "url"] {
        let (mut world, storage) = (World::new(), Server::start());
        let elsewhere =
            Reply::redirect(&storage.put("/signed", helm_plugin("p", "1.0.0", "").tar_gz()));
        let mut url = guard(
            &world.server,
            "/p.tgz",
            &if kind == "token" {
                format!("Bearer {SECRET}")
            } else {
                BASIC.to_owned()
            },
            elsewhere,
        );
        world.write_set(&[format!("helm:{url}")]);
        world.refuses("sync").says("HTTP 401").says("netrc");
        match kind {
            "netrc" => drop(world.write(
                "../home/.netrc",
                format!("machine 127.0.0.1 login user password {SECRET}\n"),
            )),
            "token" => {
                world.set("ACME_TOKEN", SECRET);
                configure(&world, "tokens: {127.0.0.1: ACME_TOKEN}");
            }
            _ => url = url.replace("://", &format!("://user:{SECRET}@")),
        }
        world.write_set(&[format!("helm:{url}")]);
        assert_not_leaked(
            &world,
            &[
                "sync -v",
                "cache clean",
                "sync --locked --root other -v",
                "bundle -o b -v",
                "list --format cyclonedx",
                "info helm:p",
            ],
        );
        let seen = storage.take_requests();
        assert!(
            !seen.is_empty()
                && seen
                    .iter()
                    .all(|request| request.header("authorization").is_none()),
            "{kind}"
        );
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn git_gets_the_credential_too() {
    let world = World::new();
    let plugin = helm_plugin(
        "p",
        "1.0.0",
        "hooks: {install: 'cd $HELM_PLUGIN_DIR; cp .git/config seen'}\n",
    );
    world.write_set(&[format!(
        "helm:{}",
        serve_repository(&world, "p", BASIC, &plugin)
    )]);
    world.refuses("sync").says("git cannot read");
    world.write_set(&[format!(
        "helm:http://user:{SECRET}@{}/p.git",
        world.server.address()
    )]);
    assert_not_leaked(
        &world,
        &[
            "sync -v",
            "cache clean",
            "sync --locked --root other -v",
            "bundle -o b",
        ],
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn github_token_fetches_private_assets_through_the_api() {
    let (mut world, storage) = (World::new(), Server::start());
    let name = format!("restish-csv-{}", platform("-"));
    world.publish_release("acme/tools", "v1.0.0", &[(name.clone(), Vec::new())]);
    world
        .server
        .remove(&format!("/download/acme/tools/v1.0.0/{name}"));
    let signed = Reply::redirect(&storage.put("/signed", restish_script("csv", "1.0.0")));
    guard(
        &world.server,
        &format!("/github/assets/v1.0.0/{name}"),
        &format!("Bearer {SECRET}"),
        signed,
    );
    world.write_set(&["restish:github:acme/tools/csv"]);
    world.refuses("sync").says("HTTP 404").says("credentials");
    world.set("GITHUB_TOKEN", SECRET);
    assert_not_leaked(
        &world,
        &["sync -v", "cache clean", "sync --locked --root other"],
    );
    assert!(
        storage
            .take_requests()
            .iter()
            .all(|request| request.header("authorization").is_none())
    );
}

#[test]
fn a_used_up_rate_limit_is_named() {
    let world = World::new();
    world.server.reply(
        "/github/repos/acme/p/releases",
        Reply::status(403).header("x-ratelimit-remaining", "0"),
    );
    world.write_set(&["{github: acme/p}"]);
    world
        .refuses("sync")
        .says("rate limit is used up")
        .says("GITHUB_TOKEN");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn mirrors_replace_prefixes_and_leave_the_lock_unchanged() {
    let (world, gone) = (World::new(), Server::start());
    gone.stop();
    world
        .server
        .put("/mirror/p.tgz", helm_plugin("p", "1.0.0", "").tar_gz());
    world.publish_helm("g", "1.0.0", "");
    configure(
        &world,
        &format!(
            "mirrors:\n  {}: {}\n  {}: file://{}/git/\n",
            gone.url("/"),
            world.server.url("/mirror/"),
            gone.url("/repos/"),
            world.base().display()
        ),
    );
    world.write_set(&[
        format!("helm:{}", gone.url("/p.tgz")),
        format!("helm:{}", gone.url("/repos/helm-g")),
    ]);
    world.run("sync").ok();
    let lock = world.read("plugins.lock");
    assert!(
        lock.contains(&gone.url("/p.tgz"))
            && !lock.contains(&world.server.address())
            && !lock.contains("file://"),
        "{lock}"
    );
    configure(&world, "mirror: {}");
    world
        .refuses("sync")
        .says("config.yaml:1:1: unknown key `mirror`");
}

#[test]
fn a_private_authority_is_trusted_only_when_it_is_named() {
    let (mut world, authority) = (World::new(), Authority::generate());
    let server = Server::start_tls(authority.server_config(false));
    world.write_set(&[format!(
        "helm:{}",
        server.put("/p.tgz", helm_plugin("p", "1.0.0", "").tar_gz())
    )]);
    let pem = world.write("ca.pem", authority.pem());
    world
        .refuses("sync")
        .says("certificate")
        .says("SSL_CERT_FILE");
    world
        .set("SSL_CERT_FILE", &pem)
        .run("sync --root one --cache-dir ../one")
        .ok();
    world.unset("SSL_CERT_FILE");
    configure(&world, &format!("ca-file: {}", pem.display()));
    world.run("sync --root two --cache-dir ../two").ok();
    world.write_set(&[format!(
        "helm:{}",
        server.reply("/down.tgz", Reply::redirect(&world.server.url("/p.tgz")))
    )]);
    world.refuses("sync").says("redirects from https to http");
}

#[test]
fn plain_http_is_forwarded_through_the_proxy_unless_no_proxy_says_otherwise() {
    let (mut world, proxy) = (World::new(), Server::start());
    let url = world
        .server
        .put("/p.tgz", helm_plugin("p", "1.0.0", "").tar_gz());
    proxy.put(&url, helm_plugin("p", "2.0.0", "").tar_gz());
    world.write_set(&[format!("helm:{url}")]);
    world
        .set(
            "HTTP_PROXY",
            format!("http://user:{SECRET}@{}", proxy.address()),
        )
        .run("sync")
        .ok()
        .says("2.0.0");
    assert_eq!(
        proxy.take_requests()[0].header("proxy-authorization"),
        Some(BASIC)
    );
    world
        .set("NO_PROXY", "example.com, 127.0.0.1")
        .run("upgrade")
        .ok()
        .says("2.0.0 -> 1.0.0");
}

#[test]
fn https_is_tunnelled_through_the_proxy() {
    let (mut world, authority) = (World::new(), Authority::generate());
    let (server, proxy) = (
        Server::start_tls(authority.server_config(false)),
        TcpListener::bind("127.0.0.1:0").unwrap(),
    );
    world.write_set(&[format!(
        "helm:{}",
        server.put("/p.tgz", helm_plugin("p", "1.0.0", "").tar_gz())
    )]);
    let pem = world.write("ca.pem", authority.pem());
    world.set("SSL_CERT_FILE", pem).set(
        "https_proxy",
        format!("http://{}", proxy.local_addr().unwrap()),
    );
    let (asked, target) = (std::sync::mpsc::channel(), server.address());
    std::thread::spawn(move || {
        let (mut client, mut upstream) = (
            proxy.accept().unwrap().0,
            TcpStream::connect(target).unwrap(),
        );
        let head: Vec<_> = BufReader::new(&client)
            .lines()
            .map(Result::unwrap)
            .take_while(|line| !line.is_empty())
            .collect();
        asked.0.send(head).unwrap();
        client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
        let (mut from, mut to) = (client.try_clone().unwrap(), upstream.try_clone().unwrap());
        std::thread::spawn(move || std::io::copy(&mut from, &mut to));
        std::io::copy(&mut upstream, &mut client)
    });
    world.run("sync").ok();
    assert_eq!(
        asked.1.try_recv().unwrap()[0],
        format!("CONNECT {} HTTP/1.1", server.address())
    );
}
