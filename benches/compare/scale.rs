//! The same work at ten times the size. Time and memory should grow no more than tenfold.

use plugset_testkit::Files;

use crate::Bench;
use crate::measure::{self, Figure};

const RUNS: usize = 5;

/// What is deleted before each run, and the command.
type Step<'a> = (&'a str, &'a [&'a str], &'a str);

fn compare(what: &str, size: usize, set_up: impl Fn(&Bench, usize), steps: &[Step<'_>]) {
    let [small, large] = [size, size * 10].map(|size| -> Vec<Figure> {
        let bench = Bench::new();
        set_up(&bench, size);
        steps
            .iter()
            .map(|(_, deleted, line)| {
                measure::command(RUNS, &[0], || bench.remove(deleted), || bench.plugset(line))
            })
            .collect()
    });
    for ((name, ..), (small, large)) in steps.iter().zip(small.iter().zip(&large)) {
        println!(
            "| {name}, {} {what} | {large} | with {size}: {small} | grew {:.1}x |",
            size * 10,
            large.time.as_secs_f64() / small.time.as_secs_f64()
        );
    }
}

pub fn ten_times() {
    let installs: [Step<'_>; 4] = [
        ("Cold install", &["root", "cache", "plugins.lock"], "sync"),
        ("Warm install", &["root"], "sync"),
        ("Nothing to do", &[], "sync"),
        ("`verify`", &[], "verify"),
    ];
    compare(
        "plugins",
        50,
        |bench, count| bench.publish_small(count, count),
        &installs,
    );
    let searches: [Step<'_>; 2] = [
        ("First `search`", &["cache"], "search kubectl:p12"),
        ("Later `search`", &[], "search kubectl:p12"),
    ];
    compare(
        "manifests in the index",
        400,
        |bench, count| bench.publish_small(count, 0),
        &searches,
    );
    let many_files = |bench: &Bench, count: usize| {
        let manifest = Files::new().file("plugin.json", r#"{"id": "big-app", "type": "app"}"#);
        let files = (0..count).fold(manifest, |files, number| {
            files.file(
                &format!("chunks/{}/{number}.js", number / 100),
                format!("// {number}\n").repeat(100),
            )
        });
        let url = bench.server.put("/big.zip", files.under("big-app").zip());
        bench.sandbox.write(
            "plugins.yaml",
            format!("root: root\nplugins:\n- grafana:{url}\n"),
        );
    };
    compare("files in a Grafana plugin", 2000, many_files, &installs);
}
