//! Times whole processes.

use std::fmt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub struct Figure {
    pub time: Duration,
    /// Peak resident memory, if GNU time is there to tell.
    pub kibibytes: Option<u64>,
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.time.as_secs_f64() {
            seconds @ 1.0.. => write!(f, "{seconds:.2} s")?,
            seconds @ 0.1.. => write!(f, "{:.0} ms", seconds * 1e3)?,
            seconds => write!(f, "{:.1} ms", seconds * 1e3)?,
        }
        self.kibibytes
            .map_or(Ok(()), |peak| write!(f, ", {} MiB", peak.div_ceil(1024)))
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
    }
}

/// The median times of two pieces of work that take turns, so that a slow spell of the machine falls on both.
pub fn in_turns(runs: usize, prepare: impl Fn(), work: [&dyn Fn(); 2]) -> [Figure; 2] {
    let turns: Vec<_> = (0..runs)
        .map(|_| work.map(|work| median(1, &prepare, work)))
        .collect();
    [0, 1].map(|side| {
        let mut own: Vec<_> = turns.iter().map(|turn| turn[side]).collect();
        own.sort_by_key(|figure| figure.time);
        own[runs / 2]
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
    Figure {
        kibibytes,
        ..median(runs, prepare, || drop(run(&mut make(), codes)))
    }
}

fn peak_memory(command: &mut Command, codes: &[i32]) -> Option<u64> {
    let Some(time) =
        plugset_store::files::which(&plugset_manifest::Environment::of_this_process(), "time")
            .filter(|_| cfg!(target_os = "linux"))
    else {
        run(command, codes);
        return None;
    };
    let mut wrapped = Command::new(time);
    wrapped
        .env_clear()
        .envs(
            command
                .get_envs()
                .filter_map(|(name, value)| Some((name, value?))),
        )
        .current_dir(command.get_current_dir()?);
    run(
        wrapped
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
