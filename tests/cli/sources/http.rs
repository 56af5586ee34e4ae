use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use plugset_testkit::{Reply, Server, gzip, sha256};

use super::{program, sync_anew};
use crate::world::World;

#[test]
fn a_server_that_takes_two_downloads_at_once_serves_twelve() {
    let mut world = World::new();
    let active = AtomicUsize::new(0);
    world.server.route("/busy/*", move |request| {
        if active
            .fetch_update(SeqCst, SeqCst, |count| (count < 2).then_some(count + 1))
            .is_err()
        {
            return Reply::status(503);
        }
        std::thread::sleep(Duration::from_millis(300));
        active.fetch_sub(1, SeqCst);
        Reply::ok(program(
            request
                .path()
                .trim_start_matches("/busy/")
                .trim_end_matches(".tgz"),
            "ok",
        ))
    });
    let entries: Vec<_> = (0..12)
        .map(|at| format!("kubectl:{}", world.server.url(&format!("/busy/t{at}.tgz"))))
        .collect();

    world.unset("PLUGSET_HTTP_RETRIES");
    sync_anew(&world, &entries).ok();
    assert_eq!(world.listed("").len(), 12);
}

#[test]
fn an_archive_has_one_checksum_whether_it_is_encoded_or_only_labelled_so() {
    let (world, archive) = (World::new(), program("t", "ok"));
    for body in [archive.clone(), gzip(&archive)] {
        let url = world
            .server
            .reply("/t.tgz", Reply::ok(body).header("content-encoding", "gzip"));
        sync_anew(
            &world,
            &[format!(
                "{{host: kubectl, url: '{url}', sha256: '{}'}}",
                sha256(&archive)
            )],
        )
        .ok();
    }
}

#[test]
fn no_proxy_takes_a_range_and_a_dead_proxy_is_named() {
    let (mut world, proxy) = (World::new(), Server::start());
    let entry = format!("kubectl:{}", world.server.put("/t.tgz", program("t", "ok")));
    proxy.stop();
    world.set("HTTP_PROXY", proxy.url(""));
    sync_anew(&world, &[&entry]).exits(1).says(&proxy.address());
    world.set("NO_PROXY", "example.com, 127.0.0.0/8");
    sync_anew(&world, &[&entry]).ok();
}

#[test]
fn a_pause_that_the_server_asks_for_is_said() {
    let (world, count) = (World::new(), AtomicUsize::new(0));
    let url = world
        .server
        .route("/t.tgz", move |_| match count.fetch_add(1, SeqCst) {
            0 => Reply::status(429).header("retry-after", "2"),
            _ => Reply::ok(program("t", "ok")),
        });
    sync_anew(&world, &[format!("kubectl:{url}")])
        .ok()
        .says("Waiting 2 s");
}

#[test]
fn a_registry_gets_no_login_before_its_challenge() {
    let world = World::new();
    let challenge = format!(
        "Bearer realm=\"{}\",service=\"r\"",
        world.server.url("/token")
    );
    world.server.reply(
        "/v2/*",
        Reply::status(401).header("www-authenticate", &challenge),
    );
    world.server.put("/token", r#"{"token": "issued"}"#);
    sync_anew(
        &world,
        &[format!(
            "url: oci://ann:secret@{}/team/p:1.0.0",
            world.server.address()
        )],
    )
    .exits(1);
    let requests = world.server.take_requests();
    let logins: Vec<_> = requests
        .iter()
        .take(3)
        .map(|request| request.header("authorization"))
        .collect();
    assert_eq!(
        logins,
        [None, Some("Basic YW5uOnNlY3JldA=="), Some("Bearer issued")]
    );
}
