//! The shell hook, and a second project with the plugins of the first.

use std::cell::Cell;
use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use plugset_store::parallel;
use plugset_testkit::{Files, sha256};

use crate::measure::{self, Figure, report, settle};
use crate::{Bench, install, peer};

const PLUGINS: usize = 20;
const HELM_PLUGINS: usize = 5;
const UNPACKED_BYTES: usize = 656_000_000;
const TURNS: usize = 201;
const ROUNDS: usize = 7;
const RUNS_IN_A_ROUND: usize = 5;

pub fn run() {
    hook();
    second_project();
}

/// Makes `dir` a project with the entries of the benchmark's set, and with its lock if it has one.
fn write_project(bench: &Bench, dir: &str, more: &str) {
    let sandbox = &bench.sandbox;
    let set = sandbox
        .read("plugins.yaml")
        .replace("root: root", "scope: project");
    sandbox.write(&format!("{dir}/plugins.yaml"), set + more);
    if sandbox.path("plugins.lock").exists() {
        sandbox.write(&format!("{dir}/plugins.lock"), sandbox.read("plugins.lock"));
    }
}

fn sync(bench: &Bench, dir: &str) -> Command {
    bench.plugset(&format!("sync -f {dir}/plugins.yaml"))
}

/// The median time of each piece of `work` in an activated shell, by the shell's own clock. They take turns, each after
/// its own untimed preparation.
fn in_shell<const N: usize>(bench: &Bench, shell: &str, work: [(&str, &str); N]) -> [Figure; N] {
    let own = times_in_shell(bench, shell, &measure::our_build(), work);
    let other = measure::other_build().map(|build| times_in_shell(bench, shell, &build, work));
    std::array::from_fn(|at| Figure {
        time: own[at],
        kibibytes: None,
        other: other.map(|other| own[at].div_duration_f64(other[at])),
    })
}

fn times_in_shell<const N: usize>(
    bench: &Bench,
    shell: &str,
    build: &OsStr,
    work: [(&str, &str); N],
) -> [Duration; N] {
    let timed = |(prepare, work): &(&str, &str)| {
        format!("{prepare}; a=$EPOCHREALTIME; {work}; b=$EPOCHREALTIME; echo $a $b\n")
    };
    let turn: String = work.iter().map(timed).collect();
    let script = format!(
        "[[ -z $ZSH_VERSION ]] || zmodload zsh/datetime; top=$PWD; eval \"$(\"$0\" activate {shell})\"\n\
         for ((turn = 0; turn < {TURNS}; turn++)); do\n{turn}done"
    );
    let output = bench
        .command(shell, "-c")
        .arg(script)
        .arg(build)
        .output()
        .unwrap();
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{output:?}"
    );
    let seconds = |text: &str| Duration::from_secs_f64(text.parse().unwrap());
    let lines = String::from_utf8(output.stdout).unwrap();
    let times: Vec<_> = lines
        .lines()
        .filter_map(|line| line.split_once(' '))
        .map(|(a, b)| seconds(b).saturating_sub(seconds(a)))
        .collect();
    std::array::from_fn(|at| {
        let mut own: Vec<_> = times.iter().skip(at).step_by(N).collect();
        own.sort();
        *own[TURNS / 2]
    })
}

fn hook() {
    let bench = Bench::new();
    bench.publish_small(PLUGINS, PLUGINS);
    let mut entries = String::new();
    for number in 0..HELM_PLUGINS {
        let plugin = |name: &str| {
            Files::new().file(
                "plugin.yaml",
                format!("name: {name}{number}\ncommand: \"true\"\n"),
            )
        };
        plugin("ours").write_to(&bench.sandbox.path(&format!("project/h{number}")));
        plugin("own").write_to(
            &bench
                .sandbox
                .home(&format!(".local/share/helm/plugins/h{number}")),
        );
        entries += &format!("- helm:./h{number}\n");
    }
    write_project(&bench, "project", &entries);
    measure::run(&mut sync(&bench, "project"), &[0]);
    for shell in ["bash", "zsh"]
        .into_iter()
        .filter(|shell| peer(&[shell]).is_some())
    {
        let [entering, prompt, version] = in_shell(
            &bench,
            shell,
            [
                ("cd \"$top\"", "cd project"),
                ("[[ $PLUGSET_ACTIVE ]] || exit 1", "_plugset_hook"),
                (":", "\"$0\" --version >/dev/null"),
            ],
        );
        println!(
            "| The hook of {shell} at a prompt where nothing changed | {} µs | | |",
            prompt.time.as_micros()
        );
        report(
            &format!(
                "The hook of {shell} on entering a project of {} plugins",
                PLUGINS + HELM_PLUGINS
            ),
            entering,
            Some(("`plugset --version`", version)),
        );
    }
}

/// Serves and lists the Go programs on `PATH`, mixed to come close to the size of the `install` group.
fn publish_large(bench: &Bench) -> Option<()> {
    let (programs, mut total) = (install::go_programs(), 0);
    let mut next = |number: usize| {
        let due = UNPACKED_BYTES / PLUGINS * (number + 1);
        let program = programs
            .iter()
            .min_by_key(|bytes| (total + bytes.len()).abs_diff(due))?;
        total += program.len();
        Some((number, program))
    };
    let chosen: Vec<_> = (0..PLUGINS).map(&mut next).collect::<Option<_>>()?;
    let digests = parallel::map(&chosen, parallel::cores(), |(number, program)| {
        let archive = Files::new()
            .executable("tool", program)
            .file("LICENSE", number.to_string())
            .tar_gz();
        bench.server.put(&format!("/p{number}"), &archive);
        sha256(archive)
    });
    bench.list(&digests, PLUGINS);
    Some(())
}

fn krews_cold_install(bench: &Bench, krew: &Path) -> Figure {
    let names: String = (0..PLUGINS).map(|number| format!(" p{number}")).collect();
    let empty = || {
        bench.remove(&[
            "../home/.krew/bin",
            "../home/.krew/store",
            "../home/.krew/receipts",
        ]);
        settle();
    };
    let install = || bench.command(krew, &format!("install --no-update-index{names}"));
    measure::command(1, &[0], empty, install)
}

/// What happens to the last project before the next one is installed.
type Fate = fn(&Bench, &str);

fn delete_and_prune(bench: &Bench, project: &str) {
    bench.remove(&[project]);
    measure::run(&mut bench.plugset("cache prune"), &[0]);
}

fn delete_root(bench: &Bench, project: &str) {
    let variables = bench
        .plugset(&format!("env --format json -f {project}/plugins.yaml"))
        .output()
        .unwrap();
    let variables: serde_json::Value = serde_json::from_slice(&variables.stdout).unwrap();
    let krew_root = Path::new(variables["KREW_ROOT"].as_str().unwrap());
    plugset_store::files::remove(krew_root.parent().unwrap()).unwrap();
}

const SECOND_PROJECTS: [(&str, Fate); 3] = [
    ("A second project with the same 20 Go programs", |_, _| {}),
    (
        "The same after a project was deleted, and `cache prune` removed its root",
        delete_and_prune,
    ),
    ("The same after a root was deleted by hand", delete_root),
];

/// Krew and plugset take turns, because a slow spell of the machine can outlast all of plugset's runs.
fn second_project() {
    let bench = Bench::new();
    if publish_large(&bench).is_none() {
        return println!(
            "| no Go program (krew, helm, kubectl or restish) is on PATH to install | | | |"
        );
    }
    let krew = peer(&["krew", "kubectl-krew"]);
    if let Some(krew) = &krew {
        measure::run(&mut bench.command(krew, "update"), &[0]);
    }
    measure::run(&mut bench.plugset("sync"), &[0]);

    let count = Cell::new(0);
    let last = || format!("project{}", count.get());
    let install_after = |fate: Fate| {
        let prepare = || {
            fate(&bench, &last());
            count.set(count.get() + 1);
            write_project(&bench, &last(), "");
        };
        measure::command(RUNS_IN_A_ROUND, &[0], prepare, || sync(&bench, &last()))
    };
    let (mut krews, mut ours) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        krews.extend(krew.iter().map(|krew| krews_cold_install(&bench, krew)));
        settle();
        ours.push(SECOND_PROJECTS.map(|(_, fate)| install_after(fate)));
    }
    let beside = measure::middle(krews).map(|figure| ("Krew's cold install", figure));
    for (at, (work, _)) in SECOND_PROJECTS.iter().enumerate() {
        let figure = measure::middle(ours.iter().map(|round| round[at]).collect());
        report(work, figure.unwrap(), beside);
    }
}
