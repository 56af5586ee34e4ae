//! Times whole processes.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub struct Figure {
    pub time: Duration,
    /// Peak resident memory, if GNU time is there to tell.
    pub kibibytes: Option<u64>,
    /// This build's time divided by that of the other build, if one was named.
    pub other: Option<f64>,
}

/// A difference of a few percent between two builds shows only in more runs than one between tools.
const MORE_RUNS_FOR_BUILDS: usize = 2;
const FEWEST_RUNS_FOR_BUILDS: usize = 8;

/// The build of plugset that is timed.
pub fn our_build() -> OsString {
    std::env::var_os("PLUGSET_BENCH_BINARY").unwrap_or_else(|| env!("CARGO_BIN_EXE_plugset").into())
}

/// A second build, which is timed in turns with the first.
pub fn other_build() -> Option<OsString> {
    std::env::var_os("PLUGSET_BENCH_OTHER")
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.time.as_secs_f64() {
            seconds @ 1.0.. => write!(f, "{seconds:.2} s")?,
            seconds @ 0.1.. => write!(f, "{:.0} ms", seconds * 1e3)?,
            seconds => write!(f, "{:.1} ms", seconds * 1e3)?,
        }
        if let Some(peak) = self.kibibytes {
            write!(f, ", {} MiB", peak.div_ceil(1024))?;
        }
        self.other.map_or(Ok(()), |ratio| {
            write!(f, " ({ratio:.2} of the other build's time)")
        })
    }
}

/// Runs a command that must end with one of `codes`.
pub fn run(command: &mut Command, codes: &[i32]) -> String {
    let output = command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .output()
        .unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(
        output
            .status
            .code()
            .is_some_and(|code| codes.contains(&code)),
        "{command:?} failed: {stderr}"
    );
    stderr
}

/// Lets the disk catch up, so that one run does not pay for the writes of the last.
pub fn settle() {
    run(&mut Command::new("sync"), &[0]);
}

/// The figure that has the median time.
pub fn middle(mut figures: Vec<Figure>) -> Option<Figure> {
    figures.sort_by_key(|figure| figure.time);
    figures.get(figures.len() / 2).copied()
}

/// The median time of `work`, with `prepare` run untimed before each run.
pub fn median(runs: usize, mut prepare: impl FnMut(), mut work: impl FnMut()) -> Figure {
    let mut once = |_| {
        prepare();
        let start = Instant::now();
        work();
        start.elapsed()
    };
    let mut times: Vec<_> = (0..runs).map(&mut once).collect();
    times.sort();
    Figure {
        time: times[runs / 2],
        kibibytes: None,
        other: None,
    }
}

/// The times of two pieces of work, each in ascending order. They take turns, so that a slow spell of the machine falls on
/// both. They also swap places at each turn, because every other large write is slow on some virtual machines.
fn take_turns(runs: usize, mut prepare: impl FnMut(), work: [&dyn Fn(); 2]) -> [Vec<Duration>; 2] {
    let mut times = [Vec::new(), Vec::new()];
    for turn in 0..runs {
        for side in [turn % 2, (turn + 1) % 2] {
            times[side].push(median(1, &mut prepare, work[side]).time);
        }
    }
    times.iter_mut().for_each(|own| own.sort());
    times
}

/// The median times of two pieces of work that take turns.
pub fn in_turns(runs: usize, prepare: impl FnMut(), work: [&dyn Fn(); 2]) -> [Figure; 2] {
    take_turns(runs, prepare, work).map(|times| Figure {
        time: times[runs / 2],
        kibibytes: None,
        other: None,
    })
}

/// The median time of a command. A first run, which is not timed, warms the caches and gives the peak memory.
pub fn command(
    runs: usize,
    codes: &[i32],
    mut prepare: impl FnMut(),
    make: impl Fn() -> Command,
) -> Figure {
    prepare();
    let kibibytes = peak_memory(&mut make(), codes);
    let own = || drop(run(&mut make(), codes));
    let Some(build) = other_build().filter(|_| make().get_program() == our_build()) else {
        return Figure {
            kibibytes,
            ..median(runs, prepare, own)
        };
    };
    let other = || {
        let command = make();
        drop(run(like(&command, &build).args(command.get_args()), codes));
    };
    let runs = (runs * MORE_RUNS_FOR_BUILDS).max(FEWEST_RUNS_FOR_BUILDS);
    Figure {
        kibibytes,
        ..two_builds(runs, prepare, [&own, &other])
    }
}

/// The first build's median, and its ratio to the second over the faster half of their runs.
fn two_builds(runs: usize, prepare: impl FnMut(), work: [&dyn Fn(); 2]) -> Figure {
    let times = take_turns(runs, prepare, work);
    let faster_half = |side: usize| times[side][..runs / 2].iter().sum::<Duration>();
    Figure {
        time: times[0][runs / 2],
        kibibytes: None,
        other: Some(faster_half(0).div_duration_f64(faster_half(1))),
    }
}

/// Another program, with the variables and the directory of `command`.
fn like(command: &Command, program: impl AsRef<OsStr>) -> Command {
    let variables = command
        .get_envs()
        .filter_map(|(name, value)| Some((name, value?)));
    let mut made = Command::new(program);
    made.env_clear().envs(variables);
    if let Some(dir) = command.get_current_dir() {
        made.current_dir(dir);
    }
    made
}

fn peak_memory(command: &mut Command, codes: &[i32]) -> Option<u64> {
    let Some(time) =
        plugset_store::files::which(&plugset_manifest::Environment::of_this_process(), "time")
            .filter(|_| cfg!(target_os = "linux"))
    else {
        run(command, codes);
        return None;
    };
    run(
        like(command, time)
            .args(["-f", "%M"])
            .arg(command.get_program())
            .args(command.get_args()),
        codes,
    )
    .lines()
    .last()?
    .parse()
    .ok()
}

/// Prints a row. The ratio is how many times faster plugset is.
pub fn report(work: &str, ours: Figure, beside: Option<(&str, Figure)>) {
    match beside {
        Some((name, theirs)) => println!(
            "| {work} | {ours} | {name}: {theirs} | {:.2}x |",
            theirs.time.as_secs_f64() / ours.time.as_secs_f64()
        ),
        None => println!("| {work} | {ours} | | |"),
    }
}
