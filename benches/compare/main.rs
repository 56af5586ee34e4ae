//! Measures plugset beside the stock tools, in one run, against a loopback server that it starts.
//!
//! `cargo bench --bench compare [-- WORD]` runs the groups whose name holds WORD. The peers are
//! taken from `PATH`, and any that is absent is named. See `docs/performance.md`.

mod git_server;
mod helm;
mod index;
mod install;
mod measure;
mod projects;
mod quick;
mod scale;

use std::ffi::OsStr;
use std::path::PathBuf;

use plugset_testkit::{Files, Repo, Sandbox, Server};

/// A scratch HOME, a server, and a Krew index that plugset and Krew both use.
struct Bench {
    sandbox: Sandbox,
    server: Server,
    index: Repo,
}

impl Bench {
    fn new() -> Self {
        let mut sandbox = Sandbox::new(measure::our_build());
        let index = Repo::init(&sandbox.base().join("index"));
        sandbox
            .set("KREW_DEFAULT_INDEX_URI", index.url())
            .set("PLUGSET_CACHE_DIR", "cache");
        Self {
            sandbox,
            server: Server::start(),
            index,
        }
    }

    /// Like [`Self::new`], with a server that speaks TLS.
    fn over_tls() -> Self {
        let (mut bench, authority) = (Self::new(), plugset_testkit::Authority::generate());
        bench.server = Server::start_tls(authority.server_config(false));
        let roots = bench.sandbox.write("roots.pem", authority.pem());
        bench.sandbox.set("SSL_CERT_FILE", roots);
        bench
    }

    /// A command whose arguments are the words of `line`.
    fn command(&self, program: impl AsRef<OsStr>, line: &str) -> std::process::Command {
        let mut command = self.sandbox.program(program);
        command.args(line.split_whitespace());
        command
    }

    fn plugset(&self, line: &str) -> std::process::Command {
        self.command(self.sandbox.binary(), line)
    }

    fn remove(&self, paths: &[&str]) {
        paths
            .iter()
            .for_each(|path| plugset_store::files::remove(&self.sandbox.path(path)).unwrap());
    }

    /// Lists `p0`, `p1` and so on in the index, each served at `/NAME` with this SHA-256, and the first `wanted` in the set.
    fn list(&self, digests: &[String], wanted: usize) {
        let manifest = |(number, sha256): (usize, &String)| {
            let url = self.server.url(&format!("/p{number}"));
            format!(
                "apiVersion: krew.googlecontainertools.github.com/v1alpha2\nkind: Plugin\nmetadata: {{name: p{number}}}\nspec:\n  version: v1.0.0\n  \
                 shortDescription: Plugin number {number}\n  platforms:\n  - selector: {{matchExpressions: [{{key: os, operator: Exists}}]}}\n    \
                 uri: {url}\n    sha256: '{sha256}'\n    bin: tool\n"
            )
        };
        for (number, text) in digests.iter().enumerate().map(manifest).enumerate() {
            Files::new()
                .file(&format!("plugins/p{number}.yaml"), text)
                .write_to(&self.index.dir);
        }
        self.index.commit(&Files::new());
        self.sandbox.write(
            "plugins.yaml",
            format!(
                "root: root\nplugins:\n{}",
                (0..wanted)
                    .map(|number| format!("- kubectl:p{number}\n"))
                    .collect::<String>()
            ),
        );
    }

    /// Serves and lists small plugins.
    fn publish_small(&self, count: usize, wanted: usize) {
        let publish = |number| {
            let archive = Files::new()
                .script("tool", &format!("echo {number}"))
                .file("LICENSE", "terms")
                .tar_gz();
            self.server.put(&format!("/p{number}"), &archive);
            plugset_testkit::sha256(archive)
        };
        self.list(&(0..count).map(publish).collect::<Vec<_>>(), wanted);
    }
}

/// A peer on `PATH`, under any of its names.
fn peer(names: &[&str]) -> Option<PathBuf> {
    let found = names.iter().find_map(|name| {
        plugset_store::files::which(&plugset_manifest::Environment::of_this_process(), name)
    });
    if found.is_none() {
        println!("| absent from PATH: `{}` | | | |", names[0]);
    }
    found
}

fn main() {
    let words: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let groups: [(&str, fn()); 10] = [
        ("install", install::beside_krew),
        ("helm", helm::by_name),
        ("index", index::cold),
        ("memory", install::one_gigabyte),
        ("no-op", quick::nothing_to_do),
        ("search", quick::search),
        ("start", quick::start),
        ("lint", quick::lint),
        ("projects", projects::run),
        ("scale", scale::ten_times),
    ];
    println!(
        "Medians, with peak memory, on {} cores.\n\n| Work | plugset | Beside | Ratio |\n|---|---|---|---|",
        plugset_store::parallel::cores()
    );
    for (_, run) in groups.iter().filter(|(name, _)| {
        words.is_empty() || words.iter().any(|word| name.contains(word.as_str()))
    }) {
        run();
    }
}
