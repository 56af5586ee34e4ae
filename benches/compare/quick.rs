//! Commands that should take no noticeable time.

use std::path::{Path, PathBuf};
use std::process::Command;

use plugset_manifest::paths::Real;
use plugset_store::files;
use plugset_testkit::Files;

use crate::measure::{self, Figure, report};
use crate::{Bench, peer};

const RUNS: usize = 41;

fn timed(make: impl Fn() -> Command) -> Figure {
    measure::command(RUNS, &[0], || {}, make)
}

/// Part of the reference material, which has the public Krew index and real Grafana manifests.
pub fn shared(name: &str) -> Option<PathBuf> {
    let root = std::env::var_os("PLUGSET_SHARED").map_or_else(
        || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared"),
        PathBuf::from,
    );
    root.join(name)
        .real()
        .inspect_err(|_| println!("| absent: `{name}` below PLUGSET_SHARED | | | |"))
        .ok()
}

pub fn nothing_to_do() {
    let bench = Bench::new();
    bench.publish_small(50, 50);
    measure::run(&mut bench.plugset("sync"), &[0]);
    let theirs = peer(&["krew", "kubectl-krew"]).map(|krew| {
        timed(|| {
            let mut list = bench.command(&krew, "list");
            list.env("KREW_ROOT", "root/krew");
            list
        })
    });
    report(
        "`sync` with nothing to do, 50 plugins",
        timed(|| bench.plugset("sync")),
        theirs.map(|figure| ("`krew list`", figure)),
    );
}

pub fn search() {
    let (bench, Some(manifests)) = (Bench::new(), shared("corpus/krew-index/plugins")) else {
        return;
    };
    files::duplicate(&manifests, &bench.index.dir.join("plugins"), false).unwrap();
    plugset_store::os::set_mode(&bench.index.dir.join("plugins"), 0o755).unwrap();
    bench.index.commit(&Files::new());
    let theirs = peer(&["krew", "kubectl-krew"]).map(|krew| {
        measure::run(&mut bench.command(&krew, "update"), &[0]);
        timed(|| bench.command(&krew, "search secret"))
    });
    report(
        "`search` on the public index",
        timed(|| bench.plugset("search kubectl:secret")),
        theirs.map(|figure| ("Krew", figure)),
    );
}

pub fn start() {
    let bench = Bench::new();
    let plugins = Files::new()
        .file("plain/plugin.yaml", "name: plain\ncommand: \"true\"\n")
        .file("lua/plugin.yaml", "name: lua\n");
    plugins
        .file("lua/main.lua", "function main() return 0 end\n")
        .file("plugins.yaml", "plugins: [helm:./plain, helm:./lua]")
        .write_to(&bench.sandbox.path(""));
    measure::run(&mut bench.plugset("sync"), &[0]);
    let theirs = peer(&["helm"]).map(|helm| {
        let version = bench
            .command(&helm, "version --template {{.Version}}")
            .output()
            .unwrap()
            .stdout;
        (
            format!("Helm {}", String::from_utf8_lossy(&version)),
            timed(|| bench.command(&helm, "plain")),
        )
    });
    let theirs = theirs
        .as_ref()
        .map(|(name, figure)| (name.as_str(), *figure));
    report(
        "Starting a Helm plugin",
        timed(|| bench.plugset("run helm:plain")),
        theirs,
    );
    report(
        "Starting a Lua plugin",
        timed(|| bench.plugset("run helm:lua")),
        theirs,
    );
}

pub fn lint() {
    let bench = Bench::new();
    let with_paths = |mut command: Command, paths: &[PathBuf]| {
        command.args(paths);
        command
    };
    if let Some(paths) =
        shared("corpus/krew-index/plugins").map(|dir| files::children(&dir).unwrap())
    {
        let theirs = peer(&["validate-krew-manifest"]).map(|validator| {
            let each = || {
                paths.iter().for_each(|path| {
                    drop(measure::run(
                        bench
                            .command(&validator, "-skip-install -manifest")
                            .arg(path),
                        &[0],
                    ))
                })
            };
            (
                "`validate-krew-manifest` on each",
                measure::median(3, || {}, each),
            )
        });
        report(
            &format!("Lint {} Krew manifests", paths.len()),
            timed(|| with_paths(bench.plugset("lint"), &paths)),
            theirs,
        );
    }
    if let (Some(dir), Some(schema)) = (
        shared("corpus/grafana"),
        shared("seeds/004_87ac5176c1ee5b2c.txt"),
    ) {
        let paths: Vec<_> = files::children(&dir)
            .unwrap()
            .iter()
            .map(|each| each.join("plugin.json"))
            .filter(|path| path.exists())
            .collect();
        std::fs::copy(schema, bench.sandbox.path("schema.json")).unwrap();
        let theirs = peer(&["check-jsonschema"]).map(|validator| {
            // It exits with 1 for the faults that it finds, and also when it cannot start.
            measure::run(&mut bench.command(&validator, "--version"), &[0]);
            let all = || {
                with_paths(
                    bench.command(
                        &validator,
                        "--regex-variant python --schemafile schema.json",
                    ),
                    &paths,
                )
            };
            ("`check-jsonschema`", measure::command(11, &[1], || {}, all))
        });
        report(
            &format!("Lint {} Grafana manifests", paths.len()),
            timed(|| with_paths(bench.plugset("lint"), &paths)),
            theirs,
        );
    }
}
