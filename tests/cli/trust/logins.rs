//! A login serves its own entry on its own origin, and nothing else.

use plugset_testkit::{Files, Reply, Server, sha256};
use serde_json::json;

use super::{basic, guard, serve_repository, with_login};
use crate::world::{World, grafana_plugin, helm_plugin, krew_manifest};

fn sync_with_and_without_a_lock(world: &World) {
    for line in [
        "sync",
        "cache clean",
        "sync --locked --root other",
        "outdated",
    ] {
        world.run(line).ok();
    }
}

#[track_caller]
fn assert_asked_without_credential(server: &Server, path: &str) {
    let mut requests = server.take_requests();
    requests.retain(|request| request.path().starts_with(path));
    assert!(!requests.is_empty(), "{path} was not asked for");
    assert!(
        requests
            .iter()
            .all(|request| request.header("authorization").is_none()),
        "{requests:?}"
    );
}

/// A Krew manifest whose archive wants `login`.
fn private_manifest(world: &World, name: &str, login: &str) -> String {
    let archive = Files::new().script(name, "true").tar_gz();
    let url = guard(
        &world.server,
        &format!("/{name}.tgz"),
        &basic(login),
        Reply::ok(&archive),
    );
    krew_manifest(name, "v1.0.0", &url, &sha256(archive))
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn each_source_on_one_server_uses_its_own_login_and_an_entry_with_none_sends_none() {
    let world = World::new();
    let server = &world.server;
    let file = |name: &str| {
        let login = format!("{name}:pw");
        let stored = Reply::ok(helm_plugin(name, "1.0.0", "").tar_gz());
        let moved = Reply::redirect(&guard(
            server,
            &format!("/stored/{name}"),
            &basic(&login),
            stored,
        ));
        format!(
            "helm:{}",
            with_login(
                &guard(server, &format!("/{name}.tgz"), &basic(&login), moved),
                &login
            )
        )
    };
    let git = serve_repository(
        &world,
        "g",
        &basic("token:"),
        &helm_plugin("g", "1.0.0", ""),
    );
    let manifest = guard(
        server,
        "/m.yaml",
        &basic("m:pw"),
        Reply::ok(private_manifest(&world, "m", "m:pw")),
    );
    let indexed = Files::new().file("plugins/i.yaml", private_manifest(&world, "i", "i:pw"));
    let index = serve_repository(&world, "index", &basic("i:pw"), &indexed);
    let versions = Reply::json(&json!({"items": [{"version": "1.0.0"}]}));
    guard(server, "/c/a-b-panel/versions", &basic("c:pw"), versions);
    let package = Reply::ok(grafana_plugin("a-b-panel", "1.0.0", &[]).under("a").zip());
    guard(
        server,
        "/c/a-b-panel/versions/1.0.0/download",
        &basic("c:pw"),
        package,
    );

    let settings = format!(
        "indexes:\n  corp: {}\ncatalog: {}\n",
        with_login(&index, "i:pw"),
        with_login(&server.url("/c"), "c:pw")
    );
    let entries = [
        file("one"),
        file("two"),
        format!(
            "helm:{}",
            server.put("/open.tgz", helm_plugin("open", "1.0.0", "").tar_gz())
        ),
        format!("helm:{}", with_login(&git, "token")),
        format!("kubectl:{}", with_login(&manifest, "m:pw")),
        "kubectl:corp/i".to_owned(),
        "grafana:a-b-panel".to_owned(),
    ];
    world.write_set_with(&settings, &entries);
    sync_with_and_without_a_lock(&world);
    assert_asked_without_credential(server, "/open.tgz");
}

#[test]
fn a_manifests_login_does_not_follow_its_uri_to_another_server_where_the_uris_own_serves() {
    let (world, other) = (World::new(), World::new());
    let open = world
        .server
        .put("/a.yaml", other.krew_release("a", "v1.0.0"));
    let with_own = with_login(&private_manifest(&other, "b", "b:pw"), "b:pw");
    let private = world.server.put("/b.yaml", with_own);
    world.write_set(&[open, private].map(|url| format!("kubectl:{}", with_login(&url, "ann:pw"))));
    world.run("sync").ok();
    assert!(!world.read("plugins.lock").contains("pw@"));
    assert_asked_without_credential(&other.server, "/krew/");
}

#[test]
#[cfg_attr(windows, ignore = "needs git")]
fn a_submodule_gets_the_login_only_on_the_same_server() {
    let (world, other) = (World::new(), World::new());
    let (login, library) = (basic("ann:pw"), Files::new().file("lib.sh", ""));
    for (home, is_sent) in [(&world, true), (&other, false)] {
        let inner = serve_repository(home, "lib", &login, &library);
        let commit = home.repo("lib").git(&["rev-parse", "HEAD"]);
        let modules = format!("[submodule \"lib\"]\npath = lib\nurl = {inner}\n");
        let url = serve_repository(
            &world,
            "p",
            &login,
            &helm_plugin("p", "1.0.0", "").file(".gitmodules", modules),
        );
        let parent = world.repo("p");
        parent.git(&[
            "update-index",
            "--add",
            "--cacheinfo",
            &format!("160000,{commit},lib"),
        ]);
        parent.git(&["commit", "--message", "Add the submodule"]);
        parent.git(&["update-server-info"]);
        world.write_set(&[format!("helm:{}@main", with_login(&url, "ann:pw"))]);
        world.run("upgrade").exits(if is_sent { 0 } else { 1 });
    }
    assert!(
        world
            .hosts("root")
            .keys()
            .any(|path| path.ends_with("/lib/lib.sh"))
    );
    assert_asked_without_credential(&other.server, "/lib.git");
}

#[test]
fn a_netrc_default_goes_to_no_host_that_the_api_names() {
    let (world, pages, storage) = (World::new(), Server::start(), Server::start());
    world.write("../home/.netrc", "default login ann password pw\n");
    let asset = json!({"name": "p.tgz", "browser_download_url": storage.put("/p.tgz", helm_plugin("p", "1.0.0", "").tar_gz())});
    let next = pages.reply(
        "/next",
        Reply::json(&json!([{"tag_name": "v1.0.0", "assets": [asset]}])),
    );
    let first = Reply::json(&json!([])).header("link", &format!("<{next}>; rel=\"next\""));
    guard(
        &world.server,
        "/github/repos/acme/p/releases",
        &basic("ann:pw"),
        first,
    );
    world.write_set(&["{github: acme/p}"]);
    sync_with_and_without_a_lock(&world);
    assert_asked_without_credential(&pages, "/next");
    assert_asked_without_credential(&storage, "/p.tgz");
}

#[test]
fn github_token_goes_only_below_the_api() {
    let mut world = World::new();
    let url = world.server.put(
        "/github-pages/p.tgz",
        helm_plugin("p", "1.0.0", "").tar_gz(),
    );
    world.write_set(&[format!("helm:{url}")]);
    world.set("GITHUB_TOKEN", "token").run("sync").ok();
    assert_asked_without_credential(&world.server, "/github-pages");
}

#[test]
fn a_token_service_elsewhere_gets_the_registrys_login_and_no_netrc_default() {
    let (world, service) = (World::new(), Server::start());
    let challenge = format!(
        "Bearer realm=\"{}\"",
        service.reply("/token", Reply::status(403))
    );
    world.server.reply(
        "/v2/*",
        Reply::status(401).header("www-authenticate", &challenge),
    );
    let reference = format!("oci://{}/p", world.server.address());
    world.write("../home/.netrc", "default login any password pw\n");
    world.run(&format!("info helm:{reference}")).exits(1);
    assert_asked_without_credential(&service, "/token");

    let stored = json!({"auths": {world.server.address(): {"auth": &basic("stored:pw")[6..]}}});
    world.write("../home/.docker/config.json", stored.to_string());
    world
        .run(&format!("info helm:{}", with_login(&reference, "ann:pw")))
        .exits(1);
    assert_eq!(
        service.take_requests()[0].header("authorization"),
        Some(basic("ann:pw").as_str())
    );
}

#[test]
fn a_mirror_gets_its_own_login_and_not_the_entrys() {
    let (world, mirror) = (World::new(), Server::start());
    guard(
        &mirror,
        "/private/a.tgz",
        &basic("mirror:pw"),
        Reply::ok(helm_plugin("a", "1.0.0", "").tar_gz()),
    );
    mirror.put("/open/b.tgz", helm_plugin("b", "1.0.0", "").tar_gz());
    let mirrors = json!({"mirrors": {
        world.server.url("/a/"): with_login(&mirror.url("/private/"), "mirror:pw"),
        world.server.url("/b/"): mirror.url("/open/"),
    }});
    world.write("../home/.config/plugset/config.yaml", mirrors.to_string());
    world.write_set(
        &["/a/a.tgz", "/b/b.tgz"].map(|path| with_login(&world.server.url(path), "ann:pw")),
    );
    sync_with_and_without_a_lock(&world);
    assert_asked_without_credential(&mirror, "/open/");
}
