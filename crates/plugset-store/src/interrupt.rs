//! Ctrl-C and its kin. Long work polls [`check`], so that it unwinds and cleans up.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Once};
use std::time::{Duration, Instant};

use signal_hook::flag;

use crate::{Error, Result, os};

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// From now on the first signal only makes [`check`] fail. A second one ends the process.
pub fn catch() {
    static CAUGHT: Once = Once::new();
    CAUGHT.call_once(|| {
        for signal in os::STOP_SIGNALS {
            // Without a handler the signal ends the process, which the journal also covers.
            let _ = flag::register_conditional_default(signal, REQUESTED.clone());
            let _ = flag::register_usize(signal, SIGNAL.clone(), signal as usize);
            let _ = flag::register(signal, REQUESTED.clone());
        }
    });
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
        os::end_by_signal(SIGNAL.load(Ordering::SeqCst));
    }
}
