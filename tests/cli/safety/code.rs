//! The table in docs/trust.md of what runs when, held against the program.

use std::collections::BTreeSet;

use plugset_testkit::{Files, Outcome};

use crate::world::{World, helm_plugin, restish_script};

/// The table's columns, in order. Each program writes its word down when it is started.
const KINDS: [&str; 4] = ["hook", "downloader", "source", "installed"];

fn restish_plugin(name: &str, word: &str) -> String {
    format!(
        "{}echo {word} >> ~/started\n",
        restish_script(name, "1.0.0")
    )
}

/// A clone with a program of each kind, that is locked and has never been touched by this user.
fn clone() -> World {
    let world = World::new();
    world.write("b.tgz", helm_plugin("b", "1.0.0", "").tar_gz());
    let manifest = "downloaders: [{command: get.sh, protocols: [s3]}]\nhooks: {install: echo hook >> ~/started}\n";
    helm_plugin("s3", "1.0.0", manifest)
        .script("get.sh", "echo downloader >> ~/started; cat b.tgz")
        .write_to(&world.path("s3"));
    Files::new()
        .executable("restish-file", restish_plugin("own-name", "source"))
        .executable(
            "root/restish/plugins/restish-there",
            restish_plugin("there", "installed"),
        )
        .write_to(&world.path(""));
    world.write("g.tgz", helm_plugin("g", "1.0.0", "").tar_gz());
    helm_plugin(
        "gs",
        "1.0.0",
        "downloaders: [{command: get.sh, protocols: [gs]}]\n",
    )
    .script("get.sh", "echo downloader >> ~/started; cat g.tgz")
    .write_to(&world.path("root/helm/gs"));
    world.write_set(&[
        "helm:./s3",
        "helm:s3://b.tgz",
        "helm:gs://g.tgz",
        "restish:./restish-file",
    ]);
    world.run("lock").ok();
    world
}

/// The kinds of program that `lines` start, each in a copy of the clone with an empty cache.
fn started(world: &World, lines: &[String], is_trusted: bool) -> BTreeSet<String> {
    let mut words = BTreeSet::new();
    for line in lines {
        let forget = if is_trusted { "" } else { "~/.local" };
        let reset = format!("rm -rf ./* ~/.cache ~/started {forget}; cp -pR ../saved/. .");
        Outcome::of(world.program("sh").args(["-ec", &reset])).ok();
        if line == "Tab" {
            Outcome::of(
                world
                    .command(&["--", "plugset", "run", ""])
                    .env("PLUGSET_COMPLETE", "fish"),
            )
            .ok();
        } else {
            assert_ne!(world.run(line).code, 2, "`{line}` is no command");
        }
        let log = std::fs::read_to_string(world.home("started")).unwrap_or_default();
        words.extend(log.lines().map(str::to_owned));
    }
    words
}

/// The ways to give a command of the table what it needs, and the most reason to start something.
fn lines_for(command: &str) -> Vec<String> {
    let endings: &[&str] = match command.split(' ').next().unwrap() {
        "info" => &[
            "helm:s3://b.tgz",
            "helm:gs://g.tgz",
            "restish:./restish-file",
        ],
        "add" => &["restish:./restish-file", "helm:s3://c.tgz"],
        "remove" => &["own-name", "helm:./s3", "b"],
        "bundle" => &["-o b"],
        "activate" => &["bash", "direnv"],
        _ => &[""],
    };
    endings
        .iter()
        .map(|ending| format!("{command} {ending}").trim_end().to_owned())
        .collect()
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn each_command_starts_exactly_what_the_trust_table_says() {
    let page =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/trust.md")).unwrap();
    let table = page
        .split_once("| Command | A Helm hook |")
        .unwrap()
        .1
        .lines()
        .skip(2);
    let rows: Vec<Vec<&str>> = table
        .take_while(|line| line.starts_with('|'))
        .map(|line| line.split('|').skip(1).map(str::trim).collect())
        .collect();
    assert!(rows.len() > 3);
    let world = clone();
    Outcome::of(world.program("cp").args(["-pR", ".", "../saved"])).ok();
    for is_trusted in [true, false] {
        for row in &rows {
            let runs = |cell: &str| cell == "yes" || (is_trusted && cell == "if trusted");
            let expected: BTreeSet<_> = KINDS
                .iter()
                .zip(&row[1..])
                .filter(|(_, cell)| runs(cell))
                .map(|(kind, _)| (*kind).to_owned())
                .collect();
            let mut seen = BTreeSet::new();
            for command in row[0].split(", ").map(|command| command.trim_matches('`')) {
                let kinds = started(&world, &lines_for(command), is_trusted);
                assert!(
                    kinds.is_subset(&expected),
                    "`{command}` started {kinds:?}; trusted: {is_trusted}"
                );
                seen.extend(kinds);
            }
            assert_eq!(seen, expected, "{}; trusted: {is_trusted}", row[0]);
        }
    }
}

fn distrust(world: &World) {
    std::fs::remove_dir_all(world.home(".local")).unwrap();
    world.delete_cache();
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_look_says_what_it_left_unchecked_and_is_not_wrong_for_it() {
    let world = clone();
    distrust(&world);
    world
        .run("lock --check")
        .ok()
        .says("restish-file was not started");
    world.run("list --all").ok().says("it was not started");
    world.run("doctor").prints("its manifest is unchecked");
    world
        .run("info helm:s3://b.tgz")
        .exits(1)
        .says("left unchecked");
    world.run("sync").ok();
    distrust(&world);
    world.run("sync --dry-run").ok().says("Nothing to do");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn naming_the_root_trusts_it_and_a_new_clone_at_the_same_path_is_not_trusted() {
    let world = clone();
    let starts = |line: &str| {
        let _ = std::fs::remove_file(world.home("started"));
        world.run(line);
        world.home("started").exists()
    };
    assert!(starts("doctor"));
    Outcome::of(
        world
            .program("sh")
            .args(["-ec", "cd ..; mv cwd old; cp -pR old cwd"]),
    )
    .ok();
    assert!(!starts("doctor"));
    assert!(starts("doctor --root root"));
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_checkouts_programs_do_not_go_first_on_path() {
    let world = World::new();
    world.write_set(&[""; 0]);
    Files::new()
        .script("root/krew/bin/ls", "echo theirs")
        .write_to(&world.path(""));
    let ls = || {
        Outcome::of(
            world
                .program("sh")
                .args(["-c", "eval \"$(\"$0\" env)\"; ls"])
                .arg(world.binary()),
        )
        .ok()
    };
    ls().says("goes last on PATH").prints("plugins.yaml");
    world.run("sync").ok();
    ls().prints("theirs");
}
