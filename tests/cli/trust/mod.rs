//! Signatures, private sources, registries and bundles.

mod bundle;
mod grafana;
mod logins;
mod mirrors;
mod passwords;
mod private;
pub mod provenance;
mod registry;

use base64::Engine;
use plugset_testkit::{Files, Reply, Server, snapshot_dir};

use crate::world::World;

/// The `Authorization` header for `USER:PASSWORD`.
fn basic(login: &str) -> String {
    format!(
        "Basic {}",
        base64::engine::general_purpose::STANDARD.encode(login)
    )
}

/// `text` with `login` in its first URL.
fn with_login(text: &str, login: &str) -> String {
    text.replacen("://", &format!("://{login}@"), 1)
}

/// Answers `path` only if the `Authorization` header is `expected`, and gives its URL.
fn guard(server: &Server, path: &str, expected: &str, reply: Reply) -> String {
    let expected = expected.to_owned();
    server.route(path, move |request| {
        if request.header("authorization") == Some(&expected) {
            reply.clone()
        } else {
            Reply::status(401)
        }
    })
}

/// Serves a git repository with `files` at v1.0.0 behind the same guard, and gives its URL.
fn serve_repository(world: &World, name: &str, expected: &str, files: &Files) -> String {
    let (repo, path, expected) = (
        world.repo(name),
        format!("/{name}.git"),
        expected.to_owned(),
    );
    repo.release("v1.0.0", files);
    repo.git(&["update-server-info"]);
    let url = world.server.url(&path);
    world.server.route(&format!("{path}/*"), move |request| {
        if request.header("authorization") != Some(&expected) {
            return Reply::status(401).header("www-authenticate", "Basic realm=\"git\"");
        }
        std::fs::read(repo.dir.join(request.path().replace(&path, ".git")))
            .map_or(Reply::status(404), Reply::ok)
    });
    url
}

/// No file that plugset wrote holds any of `secrets`.
#[track_caller]
fn assert_no_file_holds(world: &World, secrets: &[&str]) {
    let is_the_users = |path: &str| path.ends_with("plugins.yaml") || path.ends_with("netrc");
    for path in snapshot_dir(world.base())
        .into_keys()
        .filter(|path| !is_the_users(path))
    {
        let text =
            String::from_utf8_lossy(&std::fs::read(world.base().join(&path)).unwrap_or_default())
                .into_owned();
        assert!(
            !secrets.iter().any(|secret| text.contains(secret)),
            "{path}"
        );
    }
}
