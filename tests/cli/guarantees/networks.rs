use std::sync::atomic::{AtomicUsize, Ordering};

use plugset_testkit::{Files, Reply, Request, sha256};

use crate::world::{World, krew_manifest};

/// A set with one download, which the server answers with `answer(request, how many came before, archive)`.
fn downloading(answer: impl Fn(&Request, usize, &[u8]) -> Reply + Send + Sync + 'static) -> World {
    let mut world = World::new();
    let noise: String = (0..600)
        .map(|number: u32| sha256(number.to_be_bytes()))
        .collect();
    let archive = Files::new()
        .script("t", "echo t")
        .file("noise", noise)
        .tar_gz();
    let (digest, count) = (sha256(&archive), AtomicUsize::new(0));
    let url = world.server.route("/t", move |request| {
        answer(request, count.fetch_add(1, Ordering::SeqCst), &archive)
    });
    world.write("t.yaml", krew_manifest("t", "v1.0.0", &url, &digest));
    world.write_set(&["kubectl:./t.yaml"]);
    world
        .set("PLUGSET_HTTP_TIMEOUT", "1")
        .set("PLUGSET_HTTP_RETRIES", "2");
    world
}

/// What a server that can resume sends.
fn ranged(request: &Request, archive: &[u8]) -> Reply {
    let Some(range) = request.header("range") else {
        return Reply::ok(archive).header("etag", "\"one\"");
    };
    assert_eq!(request.header("if-range"), Some("\"one\""));
    let start: usize = range
        .trim_start_matches("bytes=")
        .trim_end_matches('-')
        .parse()
        .unwrap();
    Reply {
        status: 206,
        ..Reply::ok(&archive[start..])
    }
    .header(
        "content-range",
        &format!("bytes {start}-{}/{}", archive.len() - 1, archive.len()),
    )
}

fn ranges(world: &World) -> Vec<String> {
    world
        .server
        .take_requests()
        .iter()
        .map(|request| request.header("range").unwrap_or("all").to_owned())
        .collect()
}

#[test]
fn a_download_that_is_cut_again_and_again_resumes_where_it_was() {
    let world = downloading(|request, before, archive| Reply {
        cut_after: (before < 4).then_some(1000),
        ..ranged(request, archive)
    });
    world.run("sync").ok();
    assert_eq!(
        ranges(&world),
        [
            "all",
            "bytes=1000-",
            "bytes=2000-",
            "bytes=3000-",
            "bytes=4000-"
        ]
    );
}

#[test]
fn a_stalled_download_resumes_and_one_that_always_stalls_gives_up() {
    let world = downloading(|request, before, archive| Reply {
        stall_after: (before == 0).then_some(500),
        ..ranged(request, archive)
    });
    world.run("sync").ok();
    assert_eq!(ranges(&world), ["all", "bytes=500-"]);
    downloading(|_, _, archive| Reply {
        stall_after: Some(500),
        ..Reply::ok(archive)
    })
    .refuses("sync")
    .says("kubectl:t")
    .says("timed out");
}

#[test]
fn a_server_that_cannot_resume_is_read_again_from_the_start_unless_the_file_changed() {
    downloading(|_, before, archive| Reply {
        cut_after: (before == 0).then_some(1000),
        ..Reply::ok(archive)
    })
    .run("sync")
    .ok();
    let changing = downloading(|_, before, archive| {
        Reply {
            cut_after: Some(1000),
            ..Reply::ok(archive)
        }
        .header("etag", &format!("\"{before}\""))
    });
    changing.refuses("sync").says("changed on the server");
}

/// A script of 5,000 bytes or so, whose comment is all `digit`.
fn program(digit: &str, size: usize) -> String {
    format!("#!/bin/sh\n#{}\n", digit.repeat(size))
}

/// Installs a program with no checksum whose first reply, with `header`, is cut. `later(start)` gives the others.
fn after_a_cut(
    header: (&'static str, &'static str),
    later: impl Fn(Option<usize>) -> Reply + Send + Sync + 'static,
) -> String {
    let (world, count) = (World::new(), AtomicUsize::new(0));
    let url = world.server.route("/kubectl-t", move |request| {
        match count.fetch_add(1, Ordering::SeqCst) {
            0 => Reply {
                cut_after: Some(2000),
                ..Reply::ok(program("1", 5000))
            }
            .header(header.0, header.1),
            _ => later(
                request
                    .header("range")
                    .map(|range| range["bytes=".len()..range.len() - 1].parse().unwrap()),
            ),
        }
    });
    world.write_set(&[format!("kubectl:{url}")]);
    world.run("sync").ok();
    let installed = world.read("root/krew/store/t/v0.0.0/kubectl-t");
    assert!(world.read("plugins.lock").contains(&sha256(&installed)));
    installed
}

/// What a server sends that heeds `Range` and not `If-Range`.
fn part(file: &str, start: Option<usize>) -> Reply {
    let Some(start) = start else {
        return Reply::ok(file);
    };
    let range = format!("bytes {start}-{}/{}", file.len() - 1, file.len());
    Reply {
        status: 206,
        ..Reply::ok(&file[start..])
    }
    .header("content-range", &range)
}

#[test]
fn a_file_that_changes_during_a_download_is_never_a_mixture() {
    let date = ("last-modified", "Thu, 01 Jan 2026 00:00:00 GMT");
    let cases = [
        (("server", "test"), ("server", "test"), 5000),
        (date, date, 5000),
        (("etag", "W/\"a\""), ("etag", "W/\"a\""), 5000),
        (("etag", "W/\"a\""), ("etag", "W/\"b\""), 5000),
        (("etag", "\"a\""), ("etag", "\"b\""), 5000),
        (("etag", "\"a\""), ("server", "test"), 5000),
        (("etag", "\"a\""), ("etag", "\"a\""), 6000),
    ];
    for (before, now, size) in cases {
        let installed = after_a_cut(before, move |start| {
            part(&program("2", size), start).header(now.0, now.1)
        });
        assert!(installed == program("2", size), "{before:?}, then {now:?}");
    }
    let tag = ("etag", "\"a\"");
    let ignoring_ranges = after_a_cut(tag, move |_| {
        Reply::ok(program("2", 5000)).header(tag.0, tag.1)
    });
    assert!(ignoring_ranges == program("2", 5000));
}

#[test]
fn a_range_other_than_the_one_asked_for_is_not_used() {
    let tag = ("etag", "\"a\"");
    let whole = || Reply {
        status: 206,
        ..Reply::ok(program("1", 5000))
    };
    let replies = [
        whole(),
        whole().header("content-range", "bytes 2000-5011/5012"),
        part(&program("1", 5000), Some(3000)),
        Reply::status(416),
    ];
    for reply in replies {
        let later = move |start: Option<usize>| match start {
            Some(_) => reply.clone().header(tag.0, tag.1),
            None => Reply::ok(program("1", 5000)).header(tag.0, tag.1),
        };
        assert!(after_a_cut(tag, later) == program("1", 5000));
    }
}

#[test]
fn a_slow_download_may_take_longer_than_the_timeout() {
    downloading(|_, _, archive| Reply {
        bytes_per_second: Some(archive.len() as u64 / 2),
        ..Reply::ok(archive)
    })
    .run("sync")
    .ok();
}

#[test]
fn passing_errors_are_retried_and_retry_after_is_heeded() {
    let busy = downloading(|_, before, archive| {
        [
            Reply::status(503),
            Reply::status(429).header("retry-after", "0"),
            Reply::ok(archive),
        ][before]
            .clone()
    });
    busy.run("sync").ok();
    for (reply, requests, message) in [
        (Reply::status(500), 3, "HTTP 500"),
        (Reply::status(404), 1, "HTTP 404"),
        (
            Reply::status(429).header("retry-after", "3600"),
            1,
            "rate limit is used up for the next 3600 s",
        ),
        (
            Reply::status(503).header("retry-after", "Fri, 01 Jan 2100 00:00:00 GMT"),
            1,
            "HTTP 503",
        ),
    ] {
        let world = downloading(move |_, _, _| reply.clone());
        world.refuses("sync").says(message);
        assert_eq!(ranges(&world).len(), requests, "{message}");
    }
}

#[test]
fn a_redirect_loop_ends() {
    downloading(|_, _, _| Reply::redirect("/t"))
        .refuses("sync")
        .says("kubectl:t")
        .says("loop");
    downloading(|_, _, _| Reply::redirect("file:///etc/passwd"))
        .refuses("sync")
        .says("not a usable http or https URL");
}

#[test]
fn a_login_page_is_not_taken_for_an_archive_or_a_reply() {
    let page = Reply::ok("<!DOCTYPE html>\n<html><form>Sign in</form></html>");
    let copy = page.clone();
    let world = downloading(move |_, _, _| copy.clone());
    world.refuses("sync").says("web page").says("credentials");
    world
        .server
        .reply("/api/plugins/a-panel/versions", page.clone());
    world.server.reply("/github/repos/acme/p/releases", page);
    world.write_set(&["grafana:a-panel", "{github: acme/p}"]);
    world
        .refuses("sync")
        .says("did not answer with a list of versions")
        .says("did not answer with GitHub releases");
}

#[test]
fn downloads_run_at_the_same_time() {
    let world = World::new();
    let all_asked = std::sync::Arc::new(std::sync::Barrier::new(6));
    let entries = (0..6).map(|number| {
        let (archive, all_asked) = (
            crate::world::helm_plugin(&format!("p{number}"), "1.0.0", "").tar_gz(),
            all_asked.clone(),
        );
        format!(
            "helm:{}",
            world.server.route(&format!("/{number}.tgz"), move |_| (
                all_asked.wait(),
                Reply::ok(&archive)
            )
                .1)
        )
    });
    world.write_set(&entries.collect::<Vec<_>>());
    world.run("sync").ok();
    assert_eq!(world.server.take_requests().len(), 6);
}
