//! Each guarantee, under the conditions that would break it.

mod damage;
#[cfg(unix)]
mod faults;
mod formats;
#[cfg(unix)]
mod kills;
mod limits;
mod networks;
mod publishers_bytes;
mod real_files;
mod text;

#[cfg(unix)]
use std::process::Child;
use std::time::Duration;

use plugset_testkit::Outcome;

use crate::world::World;

/// Runs a shell script in which `$0` is plugset.
fn shell(world: &World, script: &str) -> Outcome {
    Outcome::of(world.program("sh").args(["-c", script]).arg(world.binary()))
}

#[cfg(unix)]
fn start(world: &World, line: &str) -> Child {
    let mut command = world.command(&line.split(' ').collect::<Vec<_>>());
    command
        .stdout(std::process::Stdio::piped())
        .stderr(std::process::Stdio::piped())
        .spawn()
        .unwrap()
}

#[cfg(unix)]
fn finish(child: Child) -> Outcome {
    child.wait_with_output().unwrap().into()
}

/// Waits for something that another process is about to do.
#[track_caller]
pub fn wait_until(mut has_happened: impl FnMut() -> bool) {
    for _ in 0..6000 {
        if has_happened() {
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    panic!("it never happened");
}
