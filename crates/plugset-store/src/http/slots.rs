//! How many connections each server gets at once. A server that turns one away gets fewer.

use std::cell::Cell;
use std::collections::HashMap;
use std::marker::PhantomData;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::{Result, interrupt};

thread_local! {
    #[cfg_attr(windows, allow(clippy::missing_const_for_thread_local, reason = "it is const, which clippy misses there"))]
    static HELD_BY_THIS_THREAD: Cell<usize> = const { Cell::new(0) };
}

struct Load {
    limit: usize,
    active: usize,
    /// Connections that have ended well since the limit last changed.
    successes: usize,
}

struct Server {
    load: Mutex<Load>,
    freed: Condvar,
}

impl Server {
    fn load(&self) -> MutexGuard<'_, Load> {
        self.load.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
pub(crate) struct Slots(Mutex<HashMap<String, Arc<Server>>>);

/// Leave to have one connection to a server. It stays on the thread that took it.
pub(crate) struct Slot {
    server: Arc<Server>,
    was_refused: bool,
    _not_send: PhantomData<*const ()>,
}

impl Slots {
    /// Waits for a slot at the server `name`, which has `limit` of them at first.
    pub(crate) fn take(&self, name: &str, limit: usize) -> Result<Slot> {
        let new = || {
            Arc::new(Server {
                load: Mutex::new(Load {
                    limit,
                    active: 0,
                    successes: 0,
                }),
                freed: Condvar::new(),
            })
        };
        let mut servers = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let server = servers.entry(name.to_owned()).or_insert_with(new).clone();
        drop(servers);

        let mut load = server.load();
        // A thread that has a slot never waits for another, or two could wait for each other.
        while load.active >= load.limit && HELD_BY_THIS_THREAD.get() == 0 {
            interrupt::check()?;
            let waited = server.freed.wait_timeout(load, Duration::from_millis(100));
            load = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        load.active += 1;
        drop(load);
        HELD_BY_THIS_THREAD.set(HELD_BY_THIS_THREAD.get() + 1);
        Ok(Slot {
            server,
            was_refused: false,
            _not_send: PhantomData,
        })
    }
}

impl Slot {
    /// Notes that the server turned this connection away. Says whether our other connections may be the cause,
    /// in which case there will be fewer of them, and another try is no repetition.
    pub(crate) fn refused(&mut self) -> bool {
        self.was_refused = true;
        let mut load = self.server.load();
        let others = load.active.saturating_sub(HELD_BY_THIS_THREAD.get());
        if others > 0 {
            load.limit = load.limit.min(others);
            load.successes = 0;
        }
        others > 0
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        HELD_BY_THIS_THREAD.set(HELD_BY_THIS_THREAD.get() - 1);
        let mut load = self.server.load();
        load.active -= 1;
        load.successes += usize::from(!self.was_refused);
        // One refusal that had another cause must not slow the rest of a long run.
        if load.successes / 4 >= load.limit {
            (load.limit, load.successes) = (load.limit + 1, 0);
        }
        self.server.freed.notify_all();
    }
}
