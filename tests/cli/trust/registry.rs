//! OCI, against a real registry on loopback.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::time::Duration;

use plugset_testkit::{Outcome, Reply, sha256, stock};
use serde_json::json;

use super::provenance::generate_key;
use crate::world::{World, helm_plugin};

/// `user`, with the password `secret`.
const HTPASSWD: &str = "user:$2b$04$abcdefghijklmnopqrstuu2r9OfJnfCsdneAXAGHnS4UpFFP8WIrW";
const LOGIN: &str = "dXNlcjpzZWNyZXQ=";

struct Registry {
    child: Child,
    address: String,
}

impl Registry {
    fn start(world: &World, with_password: bool) -> Self {
        let address = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .to_string();
        let mut config = json!({"version": 0.1, "http": {"addr": address}, "storage": {"filesystem": {"rootdirectory": world.path("../registry")}}});
        if with_password {
            config["auth"] = json!({"htpasswd": {"realm": "test", "path": world.write("../htpasswd", HTPASSWD)}});
        }
        let log = std::fs::File::create(world.path("../registry.log")).unwrap();
        let mut command = world.program("docker-registry");
        command
            .arg("serve")
            .arg(world.write("../registry.yaml", config.to_string()))
            .stdout(log)
            .stderr(Stdio::null());
        let registry = Self {
            child: command
                .spawn()
                .expect("docker-registry is absent: run .ci/stock-tools"),
            address,
        };
        let is_up = |_| {
            TcpStream::connect(&registry.address)
                .map_err(|_| std::thread::sleep(Duration::from_millis(50)))
                .is_ok()
        };
        assert!((0..600).any(is_up), "the registry did not start");
        registry
    }

    fn log_in(&self, world: &World) {
        world.write(
            "../home/.docker/config.json",
            json!({"auths": {&self.address: {"auth": LOGIN}}}).to_string(),
        );
    }
}

impl Drop for Registry {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
#[ignore = "needs the stock tools, GnuPG and a registry"]
fn helm_4_and_plugset_install_what_pack_pushed_and_the_lock_holds_its_digest() {
    for with_password in [false, true] {
        let world = World::new();
        let (registry, signer) = (
            Registry::start(&world, with_password),
            generate_key(&world, "release", "ed25519"),
        );
        let reference = format!("oci://{}/plugins/p", registry.address);
        let push = |version: &str, extra: &str| {
            helm_plugin("p", version, extra).write_to(&world.path("p"));
            world.run(&format!(
                "pack p -o ../out --sign --key release --keyring release.sec --push {reference}"
            ))
        };
        if with_password {
            push("1.0.0", "").exits(1).says("HTTP 401");
            registry.log_in(&world);
        }
        push("1.0.0", "").ok();
        push("2.0.0", "").ok();
        let helm = |args: &[&str]| Outcome::of(world.program(stock::helm4()).args(args)).ok();
        helm(&[
            "plugin",
            "install",
            &format!("{reference}:1.0.0"),
            "--plain-http",
            "--keyring",
            "release.pub",
        ])
        .prints(&signer);
        helm(&["p"]).prints("p 1.0.0");

        world.write_set_with(
            "signatures: {require: true, keyring: release.pub}\n",
            &[format!("helm:{reference}@^1")],
        );
        world.run("sync").ok();
        let lock = world.read("plugins.lock");
        assert!(
            lock.contains("digest: sha256:") && lock.contains(&signer) && !lock.contains(LOGIN),
            "{lock}"
        );
        push("1.0.0", "description: pushed over the tag\n").ok();
        world.delete_cache();
        world.run("sync --locked --root other").ok();
        assert_eq!(world.hosts("other"), world.hosts("root"));
        world.run("outdated").ok().prints("2.0.0");
    }
}

#[test]
#[ignore = "needs a registry"]
fn a_login_in_a_reference_pushes_and_pulls() {
    let world = World::new();
    let registry = Registry::start(&world, true);
    let base = format!("oci://user:s%65cret@{}", registry.address);
    helm_plugin("p", "1.0.0", "").write_to(&world.path("p"));
    world
        .run(&format!("pack p -o ../out --push {base}/plugins"))
        .ok();
    world.write_set(&[format!("helm:{base}/plugins/p@^1")]);
    for line in [
        "lock",
        "cache clean",
        "sync --locked",
        "outdated",
        "info p --versions",
    ] {
        world.run(line).ok();
    }
    world.run(&format!("bundle -o {base}/fleet")).ok();
    world.delete_cache();
    world
        .run(&format!("sync --bundle {base}/fleet --root node"))
        .ok();
    assert_eq!(world.listed("--root node"), ["helm:p 1.0.0"]);
}

#[test]
#[ignore = "needs a registry"]
fn a_node_fetches_only_the_blobs_of_a_bundle_that_it_lacks() {
    for with_password in [false, true] {
        let world = World::with_all_hosts();
        let registry = Registry::start(&world, with_password);
        let reference = format!("oci://{}/fleet/plugins", registry.address);
        registry.log_in(&world);
        world.run(&format!("bundle -o {reference}:v1")).ok();
        world.publish_krew("ctx", "v2.0.0");
        world.run("upgrade ctx").ok();
        world.run(&format!("bundle -o {reference}:v2")).ok();
        world.cut_off();

        let blobs_fetched = |tag: &str| {
            let count = || {
                world
                    .read("../registry.log")
                    .lines()
                    .filter(|line| {
                        line.contains("\"GET /v2/fleet/plugins/blobs/") && line.contains("\" 200 ")
                    })
                    .count()
            };
            let before = count();
            world
                .run(&format!("sync --bundle {reference}:{tag} --root node"))
                .ok();
            world.delete_cache();
            // The registry logs a request after answering it; this one comes after them all.
            world
                .run(&format!("sync --bundle {reference}:absent --root node"))
                .exits(1)
                .says("404");
            count() - before
        };
        // One blob is the index. The Helm plugin has two: before and after its hook.
        assert_eq!(
            [
                blobs_fetched("v1"),
                blobs_fetched("v2"),
                blobs_fetched("v2")
            ],
            [6, 2, 1]
        );
        assert_eq!(world.output_of("node/krew/bin/kubectl-ctx"), "ctx v2.0.0");
        if with_password {
            std::fs::remove_dir_all(world.home(".docker")).unwrap();
            world
                .refuses(&format!("sync --bundle {reference}:v1 --root node"))
                .says("HTTP 401")
                .says("docker login");
        }
    }
}

#[test]
fn a_bearer_challenge_is_answered_and_a_blob_is_held_to_its_digest() {
    let world = World::new();
    let archive = helm_plugin("p", "1.0.0", "").under("p").tar_gz();
    let layer = json!({"digest": format!("sha256:{}", sha256(&archive)), "annotations": {"org.opencontainers.image.title": "p-1.0.0.tgz"}});
    let manifest =
        json!({"artifactType": "application/vnd.helm.plugin.v1+json", "layers": [layer]});
    let realm = world.server.route("/token", |request| {
        match request.header("authorization") == Some(&format!("Basic {LOGIN}"))
            && request.target.contains("scope=repository%3Ap%3Apull")
        {
            true => Reply::json(&json!({"token": "short-lived"})),
            false => Reply::status(401),
        }
    });
    let challenge = Reply::status(401).header(
        "www-authenticate",
        &format!("Bearer realm=\"{realm}\",service=\"test\",scope=\"repository:p:pull\""),
    );
    let guarded = |path: &str, reply: Reply| {
        let challenge = challenge.clone();
        world.server.route(path, move |request| {
            if request.header("authorization") == Some("Bearer short-lived") {
                reply.clone()
            } else {
                challenge.clone()
            }
        });
    };
    guarded("/v2/p/manifests/1.0.0", Reply::json(&manifest));
    guarded(
        "/v2/p/blobs/*",
        Reply::ok(helm_plugin("p", "6.6.6", "").tar_gz()),
    );
    world.write(
        "../home/.docker/config.json",
        json!({"auths": {world.server.address(): {"auth": LOGIN}}}).to_string(),
    );
    world.write_set(&[format!("helm:oci://{}/p:1.0.0", world.server.address())]);
    world.refuses("sync").says("checksum mismatch");
    guarded("/v2/p/blobs/*", Reply::ok(archive));
    world.run("sync").ok().says("helm:p 1.0.0");
}
