//! Processes on Windows, where a job object does the work of a process group.

use std::ffi::OsString;
use std::io;
use std::os::windows::io::AsRawHandle;
use std::process::{Child, Command, ExitStatus};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use win32job::{ExtendedLimitInfo, Job};

pub(crate) const STARTS_SCRIPTS: bool = false;

pub(crate) fn set_group(_: &mut Command, _: Option<u32>) {}

/// Windows kills the processes of the job when it is closed, and so also when this process is killed.
#[derive(Debug)]
pub(crate) struct Group {
    _job: Option<Job>,
}

impl Group {
    pub(crate) fn of(child: &Child, _: Option<u32>) -> Self {
        Self::with(child, ExtendedLimitInfo::new())
    }

    /// A job that this process is in may forbid another, and then the program runs without.
    fn with(child: &Child, mut limits: ExtendedLimitInfo) -> Self {
        let job = Job::create_with_limit_info(limits.limit_kill_on_job_close()).ok();
        let handle = child.as_raw_handle() as isize;
        Self {
            _job: job.filter(|job| job.assign_process(handle).is_ok()),
        }
    }
}

pub(crate) fn watchdog() -> Option<Child> {
    None
}

pub(crate) fn waits_for_terminal(_: u32) -> bool {
    false
}

pub fn signal(_: ExitStatus) -> Option<i32> {
    None
}

/// No process can become another, so this one waits. Ctrl-C reaches the program too, which decides what it means.
/// The program is killed if this process is, and what it leaves running stays.
pub(crate) fn replace_process(command: &mut Command) -> io::Result<u8> {
    plugset_store::os::leave_ctrl_c_to_child();
    let mut child = command.spawn()?;
    let mut limits = ExtendedLimitInfo::new();
    limits.limit_silent_breakaway_ok();
    let _group = Group::with(&child, limits);
    std::process::exit(child.wait()?.code().unwrap_or(1))
}

pub(crate) fn end_on_broken_pipe(_: &Arc<AtomicBool>) {}

pub(crate) fn os_string(bytes: &[u8]) -> OsString {
    String::from_utf8_lossy(bytes).into_owned().into()
}
