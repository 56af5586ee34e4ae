//! Serves a repository by git's own HTTP protocol, through the real `git upload-pack`.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use plugset_testkit::{Reply, Repo, Request, Server};

fn upload_pack(dir: &Path, request: &Request, is_greeting: bool) -> Vec<u8> {
    let mut input = request.body.clone();
    if request.header("content-encoding") == Some("gzip") {
        input.clear();
        flate2::read::GzDecoder::new(&request.body[..])
            .read_to_end(&mut input)
            .unwrap();
    }
    let mut git = Command::new("git")
        .args(["upload-pack", "--stateless-rpc"])
        .args(is_greeting.then_some("--advertise-refs"))
        .arg(dir)
        .env("GIT_PROTOCOL", request.header("git-protocol").unwrap())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    git.stdin.take().unwrap().write_all(&input).unwrap();
    git.wait_with_output().unwrap().stdout
}

/// Serves `repo` at `path`, and gives a count of the bytes that have been sent.
pub fn serve(server: &Server, path: &str, repo: &Repo, latency: Duration) -> Arc<AtomicUsize> {
    let (dir, sent) = (repo.dir.clone(), Arc::new(AtomicUsize::new(0)));
    let counter = sent.clone();
    server.route(&format!("{path}/*"), move |request: &Request| {
        let is_greeting = request.method == "GET";
        let body = upload_pack(&dir, request, is_greeting);
        counter.fetch_add(body.len(), Ordering::Relaxed);
        let kind = format!(
            "application/x-git-upload-pack-{}",
            if is_greeting {
                "advertisement"
            } else {
                "result"
            }
        );
        Reply {
            latency,
            ..Reply::ok(body).header("content-type", &kind)
        }
    });
    sent
}
