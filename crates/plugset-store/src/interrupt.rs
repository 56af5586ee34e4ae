//! Ctrl-C and its kin. Long work polls [`check`], so that it unwinds and cleans up.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Once};
use std::time::{Duration, Instant};

use crate::{Error, Result, os};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on the first signal only makes [`check`] fail. A second one ends the process.
pub fn catch() {
    static CAUGHT: Once = Once::new();
    // Without a handler the signal ends the process, which the journal also covers.
    CAUGHT.call_once(|| os::catch_stop_signals(&REQUESTED));
}

pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

pub fn check() -> Result<()> {
    if requested() {
        Err(Error::Interrupted)
    } else {
        Ok(())
    }
}

/// Sleeps, unless a signal comes first.
pub fn sleep(duration: Duration) -> Result<()> {
    let start = Instant::now();
    while let Some(left) = duration.checked_sub(start.elapsed()) {
        check()?;
        std::thread::sleep(left.min(Duration::from_millis(20)));
    }
    check()
}

/// Ends the process by the signal that was caught, if one was. A shell stops its script only for such an end.
pub fn pass_on() {
    if requested() {
        os::end_by_signal();
    }
}
