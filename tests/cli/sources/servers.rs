//! A set of 20 through each of Debian's real servers, with plugset's default settings.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use plugset_testkit::Outcome;

use super::{program, self_signed, sync_anew};
use crate::world::World;

const COUNT: usize = 20;

struct Daemon(Child);

impl Daemon {
    fn start(command: &mut Command, port: u16) -> Self {
        let child = command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn();
        let daemon =
            Self(child.unwrap_or_else(|error| panic!("{command:?}: {error}; run .ci/stock-tools")));
        let is_up = |_| {
            TcpStream::connect(("127.0.0.1", port))
                .map_err(|_| std::thread::sleep(Duration::from_millis(50)))
                .is_ok()
        };
        assert!((0..200).any(is_up), "{command:?} did not start");
        daemon
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

fn world() -> World {
    let mut world = World::new();
    world.unset("PLUGSET_HTTP_RETRIES");
    world
}

/// nginx over TLS with the certificate `nginx.pem`, and its URL. It takes five requests at once.
fn nginx(world: &World, location: &str) -> (Daemon, String) {
    self_signed(world, "nginx");
    let port = free_port();
    let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|kind| format!("{kind}_temp_path {kind};"))
        .concat();
    let server = format!(
        "listen 127.0.0.1:{port} ssl; ssl_certificate nginx.pem; ssl_certificate_key nginx.key; limit_conn client 5; location / {{ {location} }}"
    );
    let config = format!(
        "daemon off; master_process off; pid nginx.pid; events {{}} http {{ {temporary} access_log access.log; limit_conn_zone $binary_remote_addr zone=client:1m; server {{ {server} }} }}"
    );
    let mut command = world.program("/usr/sbin/nginx");
    command
        .args(["-e", "error.log", "-p"])
        .arg(world.path(""))
        .arg("-c")
        .arg(world.write("nginx.conf", config));
    (
        Daemon::start(&mut command, port),
        format!("https://127.0.0.1:{port}"),
    )
}

/// nginx with archives that each take a moment to send, and an entry for each.
fn downloads(world: &World) -> (Daemon, Vec<String>) {
    let (daemon, url) = nginx(world, "root www; limit_rate 20k;");
    let publish = |at| {
        // What follows a gzip stream is ignored, so it can make the file longer.
        world.write(
            &format!("www/t{at}.tgz"),
            [program(&format!("t{at}"), "ok"), vec![0; 40_000]].concat(),
        );
        format!("kubectl:{url}/t{at}.tgz")
    };
    (daemon, (0..COUNT).map(publish).collect())
}

/// An entry for each of some new repositories, which are below `base`.
fn repositories(world: &World, base: &str) -> Vec<String> {
    let publish = |at| {
        world.publish_helm(&format!("p{at}"), "1.0.0", "");
        format!("url: {base}/helm-p{at}/.git")
    };
    (0..COUNT).map(publish).collect()
}

#[track_caller]
fn installs_all(world: &World, entries: &[String]) {
    sync_anew(world, entries).ok();
    assert_eq!(world.listed("").len(), COUNT);
}

#[test]
#[ignore = "needs nginx"]
fn nginx_with_a_connection_limit_and_a_self_signed_certificate() {
    let mut world = world();
    let (_nginx, entries) = downloads(&world);
    let another = self_signed(&world, "another");
    world.set("SSL_CERT_FILE", another);
    sync_anew(&world, &entries[..1])
        .exits(1)
        .says("certificate");
    let own = world.path("nginx.pem");
    world.set("SSL_CERT_FILE", own);
    sync_anew(&world, &[entries[0].replace("127.0.0.1", "localhost")])
        .exits(1)
        .says("certificate");
    installs_all(&world, &entries);
    assert!(
        world.read("access.log").contains(" 503 "),
        "the limit was never reached"
    );
}

#[test]
#[ignore = "needs nginx and tinyproxy"]
fn a_proxy_with_a_login() {
    let (mut world, port) = (world(), free_port());
    let (_nginx, entries) = downloads(&world);
    let config = world.write(
        "proxy.conf",
        format!(
            "Listen 127.0.0.1\nPort {port}\nMaxClients 100\nTimeout 60\nBasicAuth ann secret\n"
        ),
    );
    let _proxy = Daemon::start(
        world.program("tinyproxy").args(["-d", "-c"]).arg(config),
        port,
    );
    let certificate = world.path("nginx.pem");
    world
        .set("SSL_CERT_FILE", certificate)
        .set("HTTPS_PROXY", format!("http://ann:wrong@127.0.0.1:{port}"));
    sync_anew(&world, &entries[..1]).exits(1).says("proxy");
    world.set("HTTPS_PROXY", format!("http://ann:secret@127.0.0.1:{port}"));
    installs_all(&world, &entries);
}

#[test]
#[ignore = "needs nginx and fcgiwrap"]
fn git_http_backend_with_the_users_own_roots_beside_a_ca_file() {
    let (mut world, port) = (world(), free_port());
    let _cgi = Daemon::start(
        world
            .program("/usr/sbin/fcgiwrap")
            .args(["-s", &format!("tcp:127.0.0.1:{port}")]),
        port,
    );
    let programs = Outcome::of(world.program("git").arg("--exec-path"))
        .ok()
        .stdout;
    let location = format!(
        "include /etc/nginx/fastcgi_params; fastcgi_pass 127.0.0.1:{port}; fastcgi_param PATH_INFO $uri; fastcgi_param GIT_HTTP_EXPORT_ALL 1; fastcgi_param GIT_PROJECT_ROOT {}; fastcgi_param SCRIPT_FILENAME {}/git-http-backend;",
        world.base().join("git").display(),
        programs.trim()
    );
    let (_nginx, url) = nginx(&world, &location);
    let entries = repositories(&world, &url);
    let config = world.write("config.yaml", "ca-file: nginx.pem\n");
    world.set("PLUGSET_CONFIG", config);
    sync_anew(&world, &entries[..1]).ok();
    self_signed(&world, "another");
    world.write("config.yaml", "ca-file: another.pem\n");
    sync_anew(&world, &entries[..1])
        .exits(1)
        .says("certificate");
    world.write(
        "../home/.gitconfig",
        format!(
            "[http]\nsslCAInfo = {}\n",
            world.path("nginx.pem").display()
        ),
    );
    installs_all(&world, &entries);
}

#[test]
#[ignore = "needs sshd"]
fn sshd_with_its_default_limits() {
    let (mut world, port) = (world(), free_port());
    for key in ["host", "user", "stranger"] {
        Outcome::of(
            world
                .program("ssh-keygen")
                .args(["-q", "-t", "ed25519", "-N", "", "-f", key]),
        )
        .ok();
    }
    let dir = world.path("").display().to_string();
    // The login gets a scratch HOME, so that no profile of this machine's user is read.
    let config = format!(
        "ListenAddress 127.0.0.1:{port}\nHostKey {dir}host\nAuthorizedKeysFile {dir}user.pub\nStrictModes no\nPidFile none\nPasswordAuthentication no\nPermitUserRC no\nSetEnv HOME={dir}\n"
    );
    let _sshd = Daemon::start(
        world
            .program("/usr/sbin/sshd")
            .args(["-D", "-e", "-f"])
            .arg(world.write("sshd.conf", config)),
        port,
    );
    world.write(
        "known",
        format!("[127.0.0.1]:{port} {}", world.read("host.pub")),
    );
    let ssh = |key: &str| {
        format!(
            "ssh -F none -o BatchMode=yes -o IdentitiesOnly=yes -o UserKnownHostsFile={dir}known -i {dir}{key}"
        )
    };
    let entries = repositories(
        &world,
        &format!(
            "ssh://127.0.0.1:{port}{}",
            world.base().join("git").display()
        ),
    );
    world.set("GIT_SSH_COMMAND", ssh("stranger"));
    sync_anew(&world, &entries[..1])
        .exits(1)
        .says("Permission denied");
    world.set("GIT_SSH_COMMAND", ssh("user"));
    installs_all(&world, &entries);
}
