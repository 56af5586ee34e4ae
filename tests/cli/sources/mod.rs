//! Sources as they are in real use: busy, private, renamed and encoded.

mod git;
mod github;
mod http;
mod large_files;
mod servers;

use std::path::PathBuf;

use plugset_testkit::{Files, Outcome, Reply, Repo, Request};

use crate::world::World;

/// The archive of a kubectl plugin that prints `text`.
fn program(name: &str, text: &str) -> Vec<u8> {
    Files::new()
        .script(&format!("kubectl-{name}"), &format!("echo {text}"))
        .tar_gz()
}

/// Syncs a set of these entries with no lock, cache or root left from before.
fn sync_anew(world: &World, entries: &[impl AsRef<str>]) -> Outcome {
    for dir in [world.path("root"), world.home(".cache")]
        .iter()
        .filter(|dir| dir.exists())
    {
        std::fs::remove_dir_all(dir).unwrap();
    }
    let _ = std::fs::remove_file(world.path("plugins.lock"));
    world.write_set(entries);
    world.run("sync")
}

/// Makes `NAME.pem` and `NAME.key` as `openssl req -x509` does, which marks the certificate as an authority's.
fn self_signed(world: &World, name: &str) -> PathBuf {
    let words = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN={name} -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
    );
    Outcome::of(world.program("openssl").args(words.split(' '))).ok();
    world.path(&format!("{name}.pem"))
}

/// Serves a repository as plain files to `ann`, whose password is `secret`, and gives its URL.
pub fn serve_private(world: &World, repo: &Repo) -> String {
    repo.git(&["update-server-info"]);
    let dir = repo.dir.join(".git");
    world
        .server
        .route("/private.git/*", move |request: &Request| {
            if request.header("authorization") != Some("Basic YW5uOnNlY3JldA==") {
                return Reply::status(401).header("www-authenticate", "Basic realm=\"git\"");
            }
            std::fs::read(dir.join(request.path().trim_start_matches("/private.git/")))
                .map_or(Reply::status(404), Reply::ok)
        });
    world.server.url("/private.git")
}
