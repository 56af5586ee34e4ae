//! The first use of an index that has the size and the history of the public one.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::Ordering;
use std::time::Duration;

use plugset_store::files;
use plugset_testkit::{Repo, sha256};

use crate::measure::{self, report};
use crate::quick::shared;
use crate::{Bench, git_server, peer};

/// The public index has about this many.
const COMMITS: usize = 5200;

/// A manifest as an earlier release had it: with other checksums.
fn earlier(text: &str, release: usize) -> String {
    let line = |line: &str| match line.split_once("sha256:") {
        Some((indent, sum)) => format!(
            "{indent}sha256: \"{}\"\n",
            sha256(format!("{sum}{release}"))
        ),
        None => format!("{line}\n"),
    };
    text.lines().map(line).collect()
}

/// Gives `repo` a history in which each commit changes one of the manifests, and which ends with them as they are.
fn write_history(repo: &Repo, manifests: &[(String, String)]) {
    let mut git = Command::new("git")
        .args(["fast-import", "--quiet"])
        .current_dir(&repo.dir)
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stream = std::io::BufWriter::new(git.stdin.take().unwrap());
    for left in (0..COMMITS).rev() {
        let ((name, text), release) = (&manifests[left % manifests.len()], left / manifests.len());
        let text = if release == 0 {
            text.clone()
        } else {
            earlier(text, release)
        };
        let time = 1_700_000_000 - left;
        writeln!(stream, "commit refs/heads/main\ncommitter bench <bench@example.com> {time} +0000\ndata 7\nrelease").unwrap();
        writeln!(
            stream,
            "M 100644 inline plugins/{name}\ndata {}\n{text}",
            text.len()
        )
        .unwrap();
    }
    drop(stream);
    assert!(git.wait().unwrap().success());
    repo.git(&["reset", "--quiet", "--hard"]);
}

pub fn cold() {
    let (mut bench, Some(dir)) = (Bench::new(), shared("corpus/krew-index/plugins")) else {
        return;
    };
    let read = |path: std::path::PathBuf| {
        (
            files::name_of(&path),
            std::fs::read_to_string(path).unwrap(),
        )
    };
    write_history(
        &bench.index,
        &files::children(&dir)
            .unwrap()
            .into_iter()
            .map(read)
            .collect::<Vec<_>>(),
    );
    bench.publish_small(1, 0);
    bench.index.git(&["repack", "--quiet", "-adf"]);
    let sent = git_server::serve(&bench.server, "/index.git", &bench.index, Duration::ZERO);
    let url = bench.server.url("/index.git");
    bench.sandbox.set("KREW_DEFAULT_INDEX_URI", &url);

    let empty = || {
        bench.remove(&["root", "cache", "plugins.lock", "clone", "../home/.krew"]);
        bench
            .sandbox
            .write("plugins.yaml", "root: root\nplugins: []\n");
        sent.store(0, Ordering::Relaxed);
    };
    let cold = |make: &dyn Fn() -> Command| {
        (
            measure::command(5, &[0], empty, make),
            sent.load(Ordering::Relaxed),
        )
    };
    let (_, least) = cold(&|| bench.command("git", &format!("clone --depth=1 {url} clone")));
    let theirs =
        peer(&["krew", "kubectl-krew"]).map(|krew| cold(&|| bench.command(&krew, "update")));
    let name = theirs.map_or(String::new(), |(_, bytes)| {
        format!("`krew update`, {} kB", bytes / 1000)
    });
    for (command, arguments) in [("search", "kubectl:secret"), ("add", "kubectl:p0")] {
        let (ours, bytes) = cold(&|| bench.plugset(&format!("{command} {arguments}")));
        let moved = format!(
            "{} kB, {:.2} times `git clone --depth=1`",
            bytes / 1000,
            bytes as f64 / least as f64
        );
        report(
            &format!("Cold `{command}` in an index of {COMMITS} commits ({moved})"),
            ours,
            theirs.map(|(figure, _)| (&*name, figure)),
        );
    }
}
