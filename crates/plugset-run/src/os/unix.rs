//! Processes on Linux, macOS and the BSDs.

use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions};

/// Whether the system reads the `#!` line of a script.
pub(crate) const STARTS_SCRIPTS: bool = true;

fn pid(id: u32) -> Option<Pid> {
    Pid::from_raw(id.try_into().ok()?)
}

/// Makes `command` join the process group of `leader`, or lead a new one.
pub(crate) fn set_group(command: &mut Command, leader: Option<u32>) {
    command.process_group(
        leader
            .and_then(pid)
            .map_or(0, |pid| pid.as_raw_nonzero().get()),
    );
}

/// A program and all that it starts. They are killed when this is dropped.
#[derive(Debug)]
pub(crate) struct Group(Option<Pid>);

impl Group {
    /// The group that [`set_group`] put `child` in.
    pub(crate) fn of(child: &Child, leader: Option<u32>) -> Self {
        Self(pid(leader.unwrap_or(child.id())))
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        if let Some(leader) = self.0 {
            let _ = rustix::process::kill_process_group(leader, Signal::KILL);
        }
    }
}

/// A process that leads a new group, and kills it when its stdin closes: that is, when we end.
pub(crate) fn watchdog() -> Option<Child> {
    let mut command = Command::new("/bin/sh");
    command
        .args([
            "-c",
            "trap '' HUP INT TERM TTIN TTOU; read -r _; kill -s KILL 0",
        ])
        .env_clear();
    plugset_store::spawn::start(
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0),
    )
    .ok()
}

/// Whether the system stopped a child for touching the terminal from the background.
pub(crate) fn waits_for_terminal(child: u32) -> bool {
    let options = WaitIdOptions::STOPPED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    let status =
        pid(child).and_then(|pid| rustix::process::waitid(WaitId::Pid(pid), options).ok()?);
    let signal = status.and_then(|status| status.stopping_signal());
    signal.is_some_and(|signal| [Signal::TTIN.as_raw(), Signal::TTOU.as_raw()].contains(&signal))
}

/// The signal that ended a process.
pub fn signal(status: ExitStatus) -> Option<i32> {
    status.signal()
}

/// Becomes `command`, so that the terminal, signals and exit status are its own.
pub(crate) fn replace_process(command: &mut Command) -> io::Result<u8> {
    Err(command.exec())
}

/// While `flag` is set, writing to a closed pipe ends this process quietly, as it does a C program.
pub(crate) fn end_on_broken_pipe(flag: &Arc<AtomicBool>) {
    let signal = signal_hook::consts::SIGPIPE;
    let _ = signal_hook::flag::register_conditional_shutdown(signal, 128 + signal, flag.clone());
}

pub(crate) fn os_string(bytes: &[u8]) -> OsString {
    OsString::from_vec(bytes.to_vec())
}
