//! Starting programs while other threads are writing some.
//!
//! A child holds a copy of every open file until it has started its own program, and a file that is
//! open for writing cannot be run. A shell that meets such a file does not try again.

use std::io;
use std::process::{Child, Command};
use std::sync::{PoisonError, RwLock};

static STARTING: RwLock<()> = RwLock::new(());

pub fn start(command: &mut Command) -> io::Result<Child> {
    let _starting = STARTING.read().unwrap_or_else(PoisonError::into_inner);
    command.spawn()
}

/// Waits until no child that is being started can hold a file that has been closed here.
pub fn settle() {
    drop(STARTING.write());
}
