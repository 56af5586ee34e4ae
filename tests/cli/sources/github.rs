use plugset_testkit::{Reply, Request, sha256};
use serde_json::{Value, json};

use super::{program, sync_anew};
use crate::world::{World, platform};

const ENTRY: &str = "kubectl:github:acme/tool";
const RELEASES: &str = "/github/repos/acme/tool/releases";

fn file_name() -> String {
    format!("tool_{}.tar.gz", platform("_"))
}

fn installed(world: &World) -> String {
    world.output_of("root/krew/bin/kubectl-tool")
}

/// A release whose one file is served.
fn release(world: &World, tag: &str) -> Value {
    let url = world.server.put(
        &format!("/files/{tag}/{}", file_name()),
        program("tool", tag),
    );
    json!({"tag_name": tag, "assets": [{"name": file_name(), "browser_download_url": url}]})
}

fn api_requests(world: &World) -> Vec<Request> {
    let mut all = world.server.take_requests();
    all.retain(|request| request.path().starts_with("/github/"));
    all
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn the_newest_release_is_taken_whatever_its_tag_looks_like() {
    for (old, new) in [
        ("v1.0.0", "cli/v2.0.0"),
        ("v1.0.0", "cli-v2.0.0"),
        ("20190101", "v2.0.0"),
        ("v1.0.0", "20250101"),
    ] {
        let world = World::new();
        world.server.reply(
            RELEASES,
            Reply::json(&json!([release(&world, new), release(&world, old)])),
        );
        sync_anew(&world, &[ENTRY]).ok();
        assert_eq!(installed(&world), new);
        world.run("sync --locked").ok();
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn passing_a_release_over_is_said_and_a_backport_is_not_the_newest() {
    let world = World::new();
    let chart = json!({"tag_name": "chart-v9.0.0", "assets": [{"name": "chart-9.0.0.tgz", "browser_download_url": world.server.url("/chart")}]});
    for (later, reason) in [
        (
            json!({"tag_name": "v3.0.0"}),
            "v3.0.0, because it has no file",
        ),
        (chart, "chart-v9.0.0, because its tag"),
    ] {
        world.server.reply(
            RELEASES,
            Reply::json(&json!([
                release(&world, "v1.0.1"),
                later,
                release(&world, "v2.0.0")
            ])),
        );
        sync_anew(&world, &[ENTRY]).ok().says(reason);
        assert_eq!(installed(&world), "v2.0.0");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_long_list_costs_one_request_and_an_old_version_one_more() {
    let world = World::new();
    let page: Value = (0..100)
        .rev()
        .map(|at| release(&world, &format!("v2.0.{at}")))
        .collect();
    world.server.reply(
        RELEASES,
        Reply::json(&page).header("link", "</github/more>; rel=\"next\""),
    );
    world.server.reply(
        &format!("{RELEASES}/tags/v1.0.0"),
        Reply::json(&release(&world, "v1.0.0")),
    );
    for (wanted, version, count) in [
        ("", "v2.0.99", 1),
        ("@2.0.5", "v2.0.5", 1),
        ("@^2", "v2.0.99", 1),
        ("@1.0.0", "v1.0.0", 2),
    ] {
        sync_anew(&world, &[format!("{ENTRY}{wanted}")]).ok();
        assert_eq!(
            (&*installed(&world), api_requests(&world).len()),
            (version, count)
        );
    }
    world.server.reply("/github/more", Reply::status(422));
    sync_anew(&world, &[format!("{ENTRY}@^3")])
        .exits(1)
        .says("v2.0.99");
}

#[test]
fn a_second_run_sends_the_etag_and_an_expired_token_does_no_harm() {
    let mut world = World::new();
    let list = Reply::json(&json!([release(&world, "v1.0.0")])).header("etag", "\"one\"");
    world.server.route(RELEASES, move |request| {
        match (
            request.header("authorization"),
            request.header("if-none-match"),
        ) {
            (Some(_), _) => Reply::status(401),
            (None, Some("\"one\"")) => Reply::status(304),
            _ => list.clone(),
        }
    });
    sync_anew(&world, &[ENTRY]).ok();
    api_requests(&world);
    world.run("upgrade").ok();
    assert_eq!(
        api_requests(&world)[0].header("if-none-match"),
        Some("\"one\"")
    );
    world.set("GITHUB_TOKEN", "expired");
    sync_anew(&world, &[ENTRY])
        .ok()
        .says("refused this machine's token");
    api_requests(&world);
    world.set("GH_ENTERPRISE_TOKEN", "own").run("upgrade").ok();
    assert_eq!(
        api_requests(&world)[0].header("authorization"),
        Some("Bearer own")
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn the_plugin_is_told_from_its_server_and_a_login_page_from_the_file() {
    let world = World::new();
    let name = format!("kubectl-{}", file_name());
    world.publish_release(
        "acme/tool",
        "v1.0.0",
        &[
            (file_name(), program("tool", "server")),
            (name.clone(), Vec::new()),
        ],
    );
    world.server.reply(
        &format!("/download/acme/tool/v1.0.0/{name}"),
        Reply::redirect("/login"),
    );
    world.server.reply(
        "/login",
        Reply::ok("<html>").header("content-type", "text/html"),
    );
    world.server.put(
        &format!("/github/assets/v1.0.0/{name}"),
        program("tool", "plugin"),
    );
    sync_anew(&world, &[ENTRY]).ok();
    assert_eq!(installed(&world), "plugin");
}

#[test]
fn a_bsd_checksum_line_is_read_and_one_that_github_contradicts_is_said() {
    let world = World::new();
    let mut release = release(&world, "v1.0.0");
    release["assets"][0]["digest"] = format!("sha256:{}", sha256(program("tool", "v1.0.0"))).into();
    let sums = world.server.put(
        "/sums",
        format!("SHA256 ({}) = {}\n", file_name(), "1".repeat(64)),
    );
    release["assets"]
        .as_array_mut()
        .unwrap()
        .push(json!({"name": "checksums.txt", "browser_download_url": sums}));
    world.server.reply(RELEASES, Reply::json(&json!([release])));
    sync_anew(&world, &[ENTRY])
        .exits(1)
        .says("disagree about")
        .says(&"1".repeat(64));
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn an_enterprise_server_works_beside_github_with_a_token_of_its_own() {
    let (mut world, corp) = (World::new(), plugset_testkit::Server::start());
    world
        .server
        .reply(RELEASES, Reply::json(&json!([release(&world, "v1.0.0")])));
    let asset = json!({"name": format!("kubectl-corp_{}.tgz", platform("_")), "browser_download_url": corp.url("/absent"), "url": corp.put("/api/v3/asset", program("corp", "corp"))});
    corp.reply(
        "/api/v3/repos/team/corp/releases",
        Reply::json(&json!([{"tag_name": "v1.0.0", "assets": [asset]}])),
    );
    let config = world.write(
        "config.yaml",
        format!("tokens: {{'{}': CORP_TOKEN}}", corp.address()),
    );
    world
        .set("PLUGSET_CONFIG", config)
        .set("CORP_TOKEN", "own")
        .set("GITHUB_TOKEN", "public");
    sync_anew(&world, &[ENTRY]).ok();
    world
        .run(&format!(
            "add kubectl:github:{}/corp",
            corp.url("/team/corp")
        ))
        .ok();
    world.delete_cache();
    world.run("sync --locked --root second").ok();
    assert_eq!(world.output_of("second/krew/bin/kubectl-corp"), "corp");
    assert!(
        corp.take_requests()
            .iter()
            .all(|request| request.header("authorization") == Some("Bearer own"))
    );
    assert!(
        api_requests(&world)
            .iter()
            .all(|request| request.header("authorization") == Some("Bearer public"))
    );
    let with_login = corp.url("/team/corp").replace("://", "://ann:secret@");
    assert!(
        !world
            .refuses(&format!("add kubectl:github:{with_login}"))
            .says("takes no login")
            .stderr
            .contains("secret")
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_pattern_settles_which_files_are_the_plugin() {
    let world = World::new();
    let file = |stem: &str, kind: &str| {
        let name = format!("{stem}_{}{kind}.tar.gz", platform("_"));
        (name, program("tool", &format!("{stem}{kind}")))
    };
    world.publish_release(
        "acme/tool",
        "v1.0.0",
        &[file("agent", ""), file("cli", ""), file("cli", "_musl")],
    );
    sync_anew(&world, &[ENTRY])
        .exits(1)
        .says("agent, cli")
        .says("`asset`");

    let with = |pattern: &str| {
        [format!(
            "{{host: kubectl, github: acme/tool, asset: '{pattern}'}}"
        )]
    };
    sync_anew(&world, &with("cli_*")).ok();
    assert_eq!(installed(&world), "cli");
    world.write_set(&with("*_musl.tar.gz"));
    world.refuses("sync --locked").says("other release files");
    world.run("sync").ok();
    assert_eq!(installed(&world), "cli_musl");
    world.run("upgrade").ok();
    world.run("sync --locked").ok();
    assert_eq!(installed(&world), "cli_musl");

    sync_anew(&world, &with("nothing*")).exits(1).says("agent_");
    sync_anew(&world, &with("["))
        .exits(1)
        .says("not a valid pattern");
    sync_anew(&world, &["{host: kubectl, name: tool, asset: x}"])
        .exits(1)
        .says("`github`");
}
