//! Installing large plugins.

use std::cell::Cell;
use std::io::{BufReader, Write};
use std::time::Duration;

use plugset_store::digest::{self, Sha256Stream};
use plugset_store::{files, parallel};
use plugset_testkit::{Files, Reply, sha256};

use crate::measure::{self, report, settle};
use crate::{Bench, peer};

const PLUGINS: usize = 20;
const UNPACKED_BYTES: usize = 656_000_000;
const RUNS: usize = 5;
const TURNS: usize = 11;

/// The bytes of the peers on `PATH`, which stand in for the programs of plugins.
pub fn go_programs() -> Vec<Vec<u8>> {
    let found = ["krew", "kubectl-krew", "restish", "helm", "kubectl"]
        .iter()
        .filter_map(|name| {
            std::fs::read(files::which(
                &plugset_manifest::Environment::of_this_process(),
                name,
            )?)
            .ok()
        });
    found.filter(|bytes| bytes.len() > 5 << 20).collect()
}

/// Twenty archives of the Go programs on `PATH`, mixed to come close to the wanted size, and that size.
fn archives() -> Option<(Vec<Vec<u8>>, usize)> {
    let programs = go_programs();
    let (mut chosen, mut total) = (Vec::new(), 0);
    for number in 1..=PLUGINS {
        let next = programs.iter().min_by_key(|bytes| {
            (total + bytes.len()).abs_diff(UNPACKED_BYTES / PLUGINS * number)
        })?;
        total += next.len();
        chosen.push((number, next));
    }
    let pack = |(number, program): &(usize, &Vec<u8>)| {
        Files::new()
            .executable("tool", program)
            .file("LICENSE", number.to_string())
            .tar_gz()
    };
    Some((parallel::map(&chosen, parallel::cores(), pack), total))
}

/// Reports the cold install beside the least that it must do: hash, inflate and write, from files, on two threads.
fn beside_floor(work: &str, bench: &Bench, archives: &[Vec<u8>]) {
    let paths: Vec<_> = archives
        .iter()
        .enumerate()
        .map(|(number, bytes)| bench.sandbox.write(&format!("floor/{number}.gz"), bytes))
        .collect();
    let unpack = |path: &std::path::PathBuf| {
        let mut hashed = Sha256Stream::new(std::fs::File::open(path).unwrap());
        let inflated =
            flate2::bufread::GzDecoder::new(BufReader::with_capacity(256 << 10, &mut hashed));
        digest::copy(
            inflated,
            std::fs::File::create(path.with_extension("")).unwrap(),
        )
        .unwrap();
        hashed.hex()
    };
    let clear = || {
        paths
            .iter()
            .for_each(|path| files::remove(&path.with_extension("")).unwrap());
        bench.remove(&["root", "cache", "plugins.lock"]);
        settle();
    };
    let install = || drop(measure::run(&mut bench.plugset("sync"), &[0]));
    let floor = || drop(parallel::map(&paths, 2, unpack));
    let [ours, least] = measure::in_turns(TURNS, clear, [&install, &floor]);
    bench.remove(&["floor"]);
    report(
        work,
        ours,
        Some(("hash, inflate and write on 2 threads", least)),
    );
}

/// The cold install from a server that speaks TLS.
fn over_tls(archives: &[Vec<u8>]) {
    let bench = Bench::over_tls();
    for (number, archive) in archives.iter().enumerate() {
        bench.server.put(&format!("/p{number}"), archive);
    }
    bench.list(&archives.iter().map(sha256).collect::<Vec<_>>(), PLUGINS);
    beside_floor("The same over TLS", &bench, archives);
}

pub fn beside_krew() {
    let (bench, krew) = (Bench::new(), peer(&["krew", "kubectl-krew"]));
    let Some((archives, unpacked)) = archives() else {
        return println!(
            "| no Go program (krew, helm, kubectl or restish) is on PATH to install | | | |"
        );
    };
    let size = format!(
        "{} MB packed, {} MB unpacked",
        archives.iter().map(Vec::len).sum::<usize>() / 1_000_000,
        unpacked / 1_000_000
    );
    bench.list(&archives.iter().map(sha256).collect::<Vec<_>>(), PLUGINS);
    krew.iter()
        .for_each(|krew| drop(measure::run(&mut bench.command(krew, "update"), &[0])));
    let names: String = (0..PLUGINS).map(|number| format!(" p{number}")).collect();
    let empty = || {
        bench.remove(&[
            "root",
            "cache",
            "plugins.lock",
            "../home/.krew/bin",
            "../home/.krew/store",
            "../home/.krew/receipts",
        ]);
        settle();
    };
    let cold = |latency, bytes_per_second, runs| {
        for (number, archive) in archives.iter().enumerate() {
            bench.server.reply(
                &format!("/p{number}"),
                Reply {
                    latency,
                    bytes_per_second,
                    ..Reply::ok(archive)
                },
            );
        }
        let theirs = krew.as_ref().map(|krew| {
            measure::command(runs, &[0], empty, || {
                bench.command(krew, &format!("install --no-update-index{names}"))
            })
        });
        (
            measure::command(RUNS, &[0], empty, || bench.plugset("sync")),
            theirs.map(|figure| ("Krew", figure)),
        )
    };

    let (ours, theirs) = cold(Duration::ZERO, None, RUNS);
    report(
        &format!("Cold install of 20 Go programs ({size})"),
        ours,
        theirs,
    );
    beside_floor("The same, beside the floor", &bench, &archives);
    over_tls(&archives);
    let (slow, slow_krew) = cold(Duration::from_millis(50), Some(25_000_000), 3);
    report(
        "The same at 50 ms latency and 25 MB/s a connection",
        slow,
        slow_krew,
    );

    settle();
    let roots = Cell::new(0);
    let warm = measure::command(
        11,
        &[0],
        || roots.set(roots.get() + 1),
        || bench.plugset(&format!("sync --root r{}", roots.get())),
    );
    report("The same from a warm cache into a new root", warm, theirs);
    let reread = measure::command(
        11,
        &[0],
        || bench.remove(&["root"]),
        || bench.plugset("sync"),
    );
    report(
        "The same after a root was deleted, so that the cache is read again",
        reread,
        theirs,
    );
}

pub fn one_gigabyte() {
    let bench = Bench::new();
    let mut archive = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    archive
        .write_all(
            &Files::new()
                .executable("tool", vec![1; 1_000_000_000])
                .tar(),
        )
        .unwrap();
    let archive = archive.finish().unwrap();
    bench.server.put("/p0", &archive);
    bench.list(&[sha256(archive)], 1);
    report(
        "Cold install of one 1 GB archive",
        measure::command(
            1,
            &[0],
            || bench.remove(&["root", "cache"]),
            || bench.plugset("sync"),
        ),
        None,
    );
}
