//! The part of WASI preview 1 that a Helm plugin can use: streams, variables, clocks, random bytes and `/tmp`.
//! Any other function can be imported, and answers that it is not supported.

mod files;
mod guest;

use std::io::{self, Read, Write};
use std::time::{Duration, Instant, SystemTime};

use self::files::{Files, Handle};
use self::guest::{Fault, Guest, Outcome, errno};
use super::instance::{Args, Call};

type Function = fn(&mut Wasi, &mut Guest<'_>, Args) -> Outcome;

/// What a shell reports for a program that wrote to a closed pipe.
const BROKEN_PIPE: i32 = 141;

pub(super) struct Wasi {
    /// `NAME=value`, each with a NUL at its end.
    environment: Vec<Vec<u8>>,
    is_command: bool,
    start: Instant,
    files: Files,
}

pub(super) fn find(name: &str) -> Function {
    match name {
        "args_sizes_get" => |_, guest, [count, size, ..]| guest.put_sizes(&[], count, size),
        "args_get" | "sched_yield" => |_, _, _| Ok(()),
        "environ_sizes_get" => {
            |wasi, guest, [count, size, ..]| guest.put_sizes(&wasi.environment, count, size)
        }
        "environ_get" => |wasi, guest, [pointers, buffer, ..]| {
            guest.put_strings(&wasi.environment, pointers, buffer)
        },
        "clock_res_get" => |_, guest, [_, result, ..]| guest.put_u64(result, 1000),
        "clock_time_get" => {
            |wasi, guest, [clock, _, result, ..]| guest.put_u64(result, wasi.now(clock))
        }
        "random_get" => |_, guest, [buffer, length, ..]| {
            let random = plugset_store::http::Wishes::default().crypto.secure_random;
            random
                .fill(guest.bytes(buffer, length)?)
                .map_err(|_| errno::IO)
        },
        "poll_oneoff" => Wasi::poll,
        "proc_exit" => |_, _, [code, ..]| Err(Fault::Exit(code as i32)),
        "fd_read" => Wasi::read,
        "fd_write" => Wasi::write,
        _ => files::find(name).unwrap_or(|_, _, _| Err(errno::NOSYS)),
    }
}

impl Wasi {
    pub(super) fn new(call: &Call) -> Self {
        let is_given = |name: &std::ffi::OsStr| {
            call.is_command
                && call
                    .grants
                    .as_ref()
                    .is_none_or(|grants| grants.env.iter().any(|each| name == &**each))
        };
        let environment = call
            .environment
            .iter()
            // Helm sets these two for subprocesses only, and a launcher is one.
            .filter(|(name, _)| {
                is_given(name) && *name != "HELM_PLUGIN_NAME" && *name != "HELM_PLUGIN_DIR"
            })
            .map(|(name, value)| {
                [
                    name.as_encoded_bytes(),
                    b"=",
                    value.as_encoded_bytes(),
                    b"\0",
                ]
                .concat()
            });
        let files = Files::new(call.temp_dir.clone());
        Self {
            environment: environment.collect(),
            is_command: call.is_command,
            start: Instant::now(),
            files,
        }
    }

    /// Calls `function`, and gives its error number.
    pub(super) fn call(
        &mut self,
        function: Function,
        memory: &mut [u8],
        args: Args,
    ) -> Result<u64, wasmi::Error> {
        match function(self, &mut Guest(memory), args) {
            Ok(()) => Ok(0),
            Err(Fault::Errno(number)) => Ok(number.into()),
            Err(Fault::Exit(code)) => Err(wasmi::Error::i32_exit(code)),
        }
    }

    /// Nanoseconds: since 1970 on clock 0, and since the start on the others. Go takes 0 for a broken clock.
    fn now(&self, clock: u64) -> u64 {
        let time = if clock == 0 {
            SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
        } else {
            self.start.elapsed()
        };
        (time.as_nanos() as u64).max(1)
    }

    fn read(&mut self, guest: &mut Guest<'_>, [fd, vectors, count, result, ..]: Args) -> Outcome {
        let buffer = guest.first_buffer(vectors, count)?;
        let size = match self.files.handle(fd)? {
            Handle::Stdin if self.is_command => io::stdin().read(buffer)?,
            Handle::Stdin => 0,
            Handle::File(file) => file.read(buffer)?,
            _ => return Err(errno::BADF),
        };
        guest.put_u32(result, size as u64)
    }

    fn write(&mut self, guest: &mut Guest<'_>, [fd, vectors, count, result, ..]: Args) -> Outcome {
        let output: &mut dyn Write = match self.files.handle(fd)? {
            Handle::Stdout if self.is_command => &mut io::stdout(),
            Handle::Stdout | Handle::Stderr => &mut io::stderr(),
            Handle::File(file) => file,
            _ => return Err(errno::BADF),
        };
        let size = guest
            .write_buffers(vectors, count, output)
            .map_err(|fault| match fault {
                errno::PIPE => Fault::Exit(BROKEN_PIPE),
                other => other,
            })?;
        guest.put_u32(result, size)
    }

    /// Every stream is always ready, so this waits only when asked for nothing but clocks.
    fn poll(
        &mut self,
        guest: &mut Guest<'_>,
        [subscriptions, events, count, result, ..]: Args,
    ) -> Outcome {
        const SUBSCRIPTION: u64 = 48;
        const EVENT: u64 = 32;
        if !(1..=4096).contains(&count) {
            return Err(errno::INVAL);
        }
        let mut waits = Vec::new();
        for at in (0..count).map(|index| subscriptions.saturating_add(index * SUBSCRIPTION)) {
            let (user_data, kind) = (guest.number(at, 8)?, guest.number(at + 8, 1)?);
            let (clock, time) = (guest.number(at + 16, 4)?, guest.number(at + 24, 8)?);
            let since = if guest.number(at + 40, 2)? & 1 == 1 {
                self.now(clock)
            } else {
                0
            };
            waits.push((
                if kind == 0 {
                    time.saturating_sub(since)
                } else {
                    0
                },
                user_data,
                kind,
            ));
        }
        let shortest = waits.iter().map(|(wait, ..)| *wait).min().unwrap_or(0);
        std::thread::sleep(Duration::from_nanos(shortest));
        waits.retain(|(wait, ..)| *wait == shortest);
        for (index, (_, user_data, kind)) in (0..).zip(&waits) {
            guest.put_words(
                events.saturating_add(index * EVENT),
                &[*user_data, kind << 16, 0, 0],
            )?;
        }
        guest.put_u32(result, waits.len() as u64)
    }
}
