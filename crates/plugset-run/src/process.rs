//! Child processes that neither outlive nor hang their caller.

use std::io::{self, Read};
use std::process::{ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use plugset_store::interrupt;

use crate::{Error, Result, os};

/// The longest time between looks at a child, the deadline and Ctrl-C.
const POLL: Duration = Duration::from_millis(10);

/// A running program. Dropping it kills the program and its process group.
#[derive(Debug)]
pub struct Child {
    pub stdin: Option<ChildStdin>,
    pub stdout: Option<ChildStdout>,
    pub stderr: Option<ChildStderr>,
    inner: std::process::Child,
    program: String,
    group: Option<os::Group>,
    watchdog: Option<std::process::Child>,
}

impl Child {
    /// Starts `command` in a process group of its own.
    pub fn spawn(command: &mut Command) -> Result<Self> {
        os::set_group(command, None);
        let mut child = Self::spawn_attached(command)?;
        child.group = Some(os::Group::of(&child.inner, None));
        Ok(child)
    }

    /// Like [`Self::spawn`], but the group also ends if this process is killed. It costs a second process.
    pub fn spawn_watched(command: &mut Command) -> Result<Self> {
        let Some(mut watchdog) = os::watchdog() else {
            return Self::spawn(command);
        };
        os::set_group(command, Some(watchdog.id()));
        let mut child = Self::spawn_attached(command).inspect_err(|_| drop(watchdog.wait()))?;
        child.group = Some(os::Group::of(&child.inner, Some(watchdog.id())));
        child.watchdog = Some(watchdog);
        Ok(child)
    }

    /// Starts `command` in our own group, where it may use the terminal. Only the program itself is killed.
    pub fn spawn_attached(command: &mut Command) -> Result<Self> {
        let mut inner = start(command)?;
        let (stdin, stdout, stderr) =
            (inner.stdin.take(), inner.stdout.take(), inner.stderr.take());
        Ok(Self {
            stdin,
            stdout,
            stderr,
            inner,
            program: program(command),
            group: None,
            watchdog: None,
        })
    }

    pub fn id(&self) -> u32 {
        self.inner.id()
    }

    /// How the program ended, if it has. Fails on Ctrl-C, and once `deadline` is past.
    pub fn poll(&mut self, deadline: Option<Instant>) -> Result<Option<ExitStatus>> {
        if interrupt::requested() {
            return Err(Error::Interrupted);
        }
        let status = self.inner.try_wait()?;
        if status.is_none() && self.group.is_some() && os::waits_for_terminal(self.id()) {
            return Err(Error::WantsTerminal {
                program: self.program.clone(),
            });
        }
        status.map_or_else(|| self.check(deadline), |_| Ok(()))?;
        Ok(status)
    }

    fn check(&self, deadline: Option<Instant>) -> Result<()> {
        match deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Error::Deadline {
                program: self.program.clone(),
            }),
            _ => Ok(()),
        }
    }

    /// Waits for the program to end. Fails on Ctrl-C, and once `deadline` is past.
    pub fn wait(&mut self, deadline: Option<Instant>) -> Result<ExitStatus> {
        let start = Instant::now();
        loop {
            match self.poll(deadline)? {
                Some(status) => return Ok(status),
                None => {
                    std::thread::sleep((start.elapsed() / 8).clamp(Duration::from_micros(50), POLL))
                }
            }
        }
    }

    /// Kills the program and its group.
    pub fn kill(&mut self) {
        drop(self.group.take());
        for process in std::iter::once(&mut self.inner).chain(&mut self.watchdog) {
            let _ = process.kill();
            let _ = process.wait();
        }
    }

    /// Those of stdout and stderr that are pipes, in that order.
    pub fn take_output(&mut self) -> Vec<Box<dyn Read + Send>> {
        let stdout = self.stdout.take().map(|pipe| Box::new(pipe) as _);
        stdout
            .into_iter()
            .chain(self.stderr.take().map(|pipe| Box::new(pipe) as _))
            .collect()
    }

    /// Hands what `pipes` give to `sink`, with the pipe's index, and waits for the program.
    ///
    /// The first `essential` pipes are read to their end, whoever holds them. The others are read only
    /// for as long as the program runs, so that a process left in the background cannot hang us.
    pub fn pump(
        &mut self,
        pipes: Vec<Box<dyn Read + Send>>,
        essential: usize,
        deadline: Option<Instant>,
        sink: &mut dyn FnMut(usize, &[u8]) -> io::Result<()>,
    ) -> Result<ExitStatus> {
        /// More than can be on its way when a program ends, and how long that may take to arrive.
        const LAST_CHUNKS: usize = 64;
        const GRACE: Duration = Duration::from_millis(250);

        let (chunks, mut open) = (read_all(pipes), essential);
        while self.poll(deadline)?.is_none() || open > 0 {
            self.check(deadline)?;
            match chunks.recv_timeout(POLL) {
                Ok((index, chunk)) => match chunk? {
                    chunk if chunk.is_empty() => open -= usize::from(index < essential),
                    chunk => sink(index, &chunk)?,
                },
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        let status = self.wait(deadline)?;
        self.kill();
        let end = Instant::now() + GRACE;
        let last = std::iter::from_fn(|| {
            chunks
                .recv_timeout(end.saturating_duration_since(Instant::now()))
                .ok()
        });
        for (index, chunk) in last.take(LAST_CHUNKS) {
            sink(index, &chunk?)?;
        }
        Ok(status)
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.kill();
    }
}

fn program(command: &Command) -> String {
    command.get_program().to_string_lossy().into_owned()
}

/// A file that was just written is busy until every child forked meanwhile has started its own program.
fn start(command: &mut Command) -> Result<std::process::Child> {
    for _ in 0..100 {
        match plugset_store::spawn::start(command) {
            Err(error) if error.kind() == io::ErrorKind::ExecutableFileBusy => {
                std::thread::sleep(POLL)
            }
            started => {
                return started.map_err(|cause| Error::Start {
                    program: program(command),
                    cause,
                });
            }
        }
    }
    Err(Error::Start {
        program: program(command),
        cause: io::ErrorKind::ExecutableFileBusy.into(),
    })
}

/// Reads each pipe on a thread of its own. An empty chunk marks a pipe's end.
fn read_all(pipes: Vec<Box<dyn Read + Send>>) -> Receiver<(usize, io::Result<Vec<u8>>)> {
    let (sender, receiver) = mpsc::sync_channel(8);
    for (index, mut pipe) in pipes.into_iter().enumerate() {
        let sender = sender.clone();
        std::thread::spawn(move || {
            let mut buffer = vec![0; 64 << 10];
            loop {
                let chunk = match pipe.read(&mut buffer) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|size| buffer[..size].to_vec()),
                };
                let is_last = !chunk.as_ref().is_ok_and(|bytes| !bytes.is_empty());
                if sender.send((index, chunk)).is_err() || is_last {
                    break;
                }
            }
        });
    }
    receiver
}

/// Hands this process over to `command`. Where the system can do that, only a failure returns.
pub fn exec(command: &mut Command) -> Result<u8> {
    os::replace_process(command).map_err(|cause| Error::Start {
        program: program(command),
        cause,
    })
}

/// "exited with status 3" or "was killed by signal 9".
pub fn ending(status: ExitStatus) -> String {
    match os::signal(status) {
        Some(signal) => format!("was killed by signal {signal}"),
        None => format!("exited with status {}", status.code().unwrap_or(1)),
    }
}

/// The end of a program's output.
#[derive(Debug, Default)]
pub struct Tail(Vec<u8>);

impl Tail {
    const MAX_BYTES: usize = 64 << 10;

    pub fn push(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
        self.0.drain(..self.0.len().saturating_sub(Self::MAX_BYTES));
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.0).into_owned()
    }

    /// As much as an error message has room for. Of a line that redraws itself, the last state is kept.
    pub fn last_lines(&self) -> String {
        let text = String::from_utf8_lossy(&self.0[self.0.len().saturating_sub(4 << 10)..]);
        let lines: Vec<&str> = text
            .lines()
            .filter_map(|line| line.rsplit('\r').next())
            .collect();
        lines[lines.len().saturating_sub(20)..].join("\n")
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::process::Stdio;

    use super::*;

    fn shell(script: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", script]).stdout(Stdio::piped());
        command
    }

    #[test]
    fn dropping_a_child_ends_its_whole_group() {
        for spawn in [Child::spawn, Child::spawn_watched] {
            let mut child =
                spawn(&mut shell("(sleep 60; echo survived) & echo started; wait")).unwrap();
            let mut stdout = child.stdout.take().unwrap();
            stdout.read_exact(&mut [0; 8]).unwrap();
            assert!(matches!(
                child.wait(Some(Instant::now())),
                Err(Error::Deadline { .. })
            ));
            drop(child);
            assert_eq!(io::read_to_string(stdout).unwrap(), "");
        }
    }

    #[test]
    fn the_watchdog_ends_the_group_when_our_end_of_its_pipe_closes() {
        let mut child = Child::spawn_watched(&mut shell("sleep 60")).unwrap();
        child.watchdog.as_mut().unwrap().stdin.take();
        assert_eq!(ending(child.wait(None).unwrap()), "was killed by signal 9");
    }

    #[test]
    fn a_child_that_is_stopped_for_the_terminal_is_not_waited_for() {
        let mut child = Child::spawn(&mut shell("kill -s TTIN $$")).unwrap();
        assert!(matches!(child.wait(None), Err(Error::WantsTerminal { .. })));
    }

    #[test]
    fn only_an_essential_pipe_is_read_after_the_program_ends() {
        for (essential, wait, expected) in [(0, "60", "early\n"), (1, "0.1", "early\nlate\n")] {
            let mut child = Child::spawn(&mut shell(&format!(
                "(sleep {wait}; echo late) & echo early"
            )))
            .unwrap();
            let (pipe, mut seen) = (Box::new(child.stdout.take().unwrap()), Vec::new());
            child
                .pump(vec![pipe], essential, None, &mut |_, bytes| {
                    io::Write::write_all(&mut seen, bytes)
                })
                .unwrap();
            assert_eq!(String::from_utf8(seen).unwrap(), expected);
        }
    }
}
