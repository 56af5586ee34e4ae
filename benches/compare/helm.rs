//! Helm plugins whose install hook downloads their program, beside Helm with that hook.

use std::cell::Cell;
use std::time::Duration;

use plugset_manifest::Platform;
use plugset_testkit::{Files, Reply, Repo, sha256};
use serde_json::json;

use crate::measure::{self, report};
use crate::{Bench, git_server, install, peer};

const LATENCY: Duration = Duration::from_millis(50);

/// The repository of each plugin, its name, and where its archive has the program. The last has no manifest there.
const PLUGINS: [(&str, &str, &str); 5] = [
    ("databus23/helm-diff", "diff", "bin/diff"),
    ("hypnoglow/helm-s3", "s3", "bin/s3"),
    ("helm-unittest/helm-unittest", "unittest", "bin/unittest"),
    ("helm/helm-mapkubeapis", "mapkubeapis", "mapkubeapis"),
    ("komodorio/helm-dashboard", "dashboard", "dashboard"),
];

/// Publishes a repository and its release, and gives the repository's URL.
fn publish(bench: &Bench, (repository, name, path): (&str, &str, &str), program: &[u8]) -> String {
    let slowly = |path: &str, body: &[u8]| {
        bench.server.reply(
            path,
            Reply {
                latency: LATENCY,
                ..Reply::ok(body)
            },
        )
    };
    let Platform { os, arch } = Platform::current();
    let file_name = format!("helm-{name}_1.0.0_{os}_{arch}.tar.gz");
    let manifest = format!(
        "name: {name}\nversion: 1.0.0\ncommand: $HELM_PLUGIN_DIR/bin/{name}\nhooks: {{install: $HELM_PLUGIN_DIR/install.sh}}\n"
    );

    let mut files = Files::new().executable(path, program);
    if name != "dashboard" {
        files = files.file("plugin.yaml", &manifest);
    }
    let (archive, downloads) = (
        files.tar_gz(),
        format!("/{repository}/releases/download/v1.0.0"),
    );
    let url = slowly(&format!("{downloads}/{file_name}"), &archive);
    let asset = json!({"name": file_name, "browser_download_url": url, "digest": format!("sha256:{}", sha256(&archive))});
    let sums = slowly(
        &format!("{downloads}/checksums.txt"),
        format!("{}  {file_name}\n", sha256(&archive)).as_bytes(),
    );
    let releases = json!([{"tag_name": "v1.0.0", "assets": [asset, {"name": "checksums.txt", "browser_download_url": sums}]}]);
    slowly(
        &format!("/api/repos/{repository}/releases"),
        releases.to_string().as_bytes(),
    );

    let hook = format!(
        "set -e; cd \"$HELM_PLUGIN_DIR\"; mkdir bin tmp\ncurl -sSf -o tmp/a.tgz {url}\ntar -xzf tmp/a.tgz -C tmp\nmv tmp/{path} bin; rm -r tmp"
    );
    let repo = Repo::init(&bench.sandbox.base().join(name));
    repo.release(
        "v1.0.0",
        &Files::new()
            .file("plugin.yaml", manifest)
            .script("install.sh", &hook),
    );
    for ending in ["", ".git"] {
        git_server::serve(
            &bench.server,
            &format!("/{repository}{ending}"),
            &repo,
            LATENCY,
        );
    }
    bench.server.url(&format!("/{repository}.git"))
}

pub fn by_name() {
    let mut bench = Bench::new();
    let Some(program) = install::go_programs().into_iter().min_by_key(Vec::len) else {
        return println!(
            "| no Go program (krew, helm, kubectl or restish) is on PATH to install | | | |"
        );
    };
    let urls = PLUGINS.map(|plugin| publish(&bench, plugin, &program));
    bench
        .sandbox
        .set("GITHUB_API_URL", bench.server.url("/api"));
    let entries = PLUGINS
        .map(|(_, name, _)| format!("helm:{name}"))
        .join(", ");
    bench.sandbox.write(
        "plugins.yaml",
        format!("root: root\nplugins: [{entries}]\n"),
    );

    let theirs = peer(&["helm"]).map(|helm| {
        let help = bench
            .command(&helm, "plugin install --help")
            .output()
            .unwrap()
            .stdout;
        let flag = if String::from_utf8_lossy(&help).contains("--verify") {
            "--verify=false"
        } else {
            ""
        };
        let install = |url| {
            measure::run(
                &mut bench.command(&helm, &format!("plugin install {flag} {url}")),
                &[0],
            )
        };
        let empty = || bench.remove(&["../home/.local/share/helm", "../home/.cache/helm"]);
        (
            "five `helm plugin install`",
            measure::median(5, empty, || urls.iter().for_each(|url| drop(install(url)))),
        )
    });
    let empty = || bench.remove(&["root", "cache", "plugins.lock"]);
    let work = format!(
        "Cold install of five Helm plugins by name, of {} MB each, at 50 ms latency",
        program.len() / 1_000_000
    );
    report(
        &work,
        measure::command(5, &[0], empty, || bench.plugset("sync")),
        theirs,
    );
    let roots = Cell::new(0);
    let warm = measure::command(
        11,
        &[0],
        || roots.set(roots.get() + 1),
        || bench.plugset(&format!("sync --root r{}", roots.get())),
    );
    report("The same from a warm cache into a new root", warm, theirs);
}
