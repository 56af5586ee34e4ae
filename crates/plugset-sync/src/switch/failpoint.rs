//! Named points at which a test can stop the switch. Without the `failpoints` feature they are nothing.
//!
//! `PLUGSET_FAIL_AT=N` ends the process at the Nth point that it reaches, and `PLUGSET_FAIL_AT=NAME` at
//! the first of that name. `PLUGSET_ERROR_AT` makes the point fail instead, as a full disk would.
//! `PLUGSET_NO_EXCHANGE` acts as a file system that cannot swap two paths.

pub(super) use imp::*;

#[cfg(feature = "failpoints")]
mod imp {
    use std::sync::atomic::{AtomicUsize, Ordering};

    fn is_chosen(variable: &str, count: &AtomicUsize, name: &str) -> bool {
        let number = count.fetch_add(1, Ordering::SeqCst) + 1;
        std::env::var(variable).is_ok_and(|chosen| chosen == name || chosen == number.to_string())
    }

    pub(crate) fn kill_at(name: &str) {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        if is_chosen("PLUGSET_FAIL_AT", &COUNT, name) {
            eprintln!("stopped at {name}");
            std::process::exit(99);
        }
    }

    pub(crate) fn reached(name: &str) -> crate::Result<()> {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        kill_at(name);
        if is_chosen("PLUGSET_ERROR_AT", &COUNT, name) {
            return Err(std::io::Error::new(
                std::io::ErrorKind::StorageFull,
                format!("failed at {name}"),
            )
            .into());
        }
        Ok(())
    }

    pub(crate) fn can_exchange() -> bool {
        std::env::var_os("PLUGSET_NO_EXCHANGE").is_none()
    }
}

#[cfg(not(feature = "failpoints"))]
mod imp {
    pub(crate) fn kill_at(_: &str) {}

    pub(crate) fn reached(_: &str) -> crate::Result<()> {
        Ok(())
    }

    pub(crate) fn can_exchange() -> bool {
        true
    }
}
