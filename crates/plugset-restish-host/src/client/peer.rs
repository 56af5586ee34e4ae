//! A running plugin. No read or write of its pipes can outlast a deadline, and dropping it ends its process group.

use std::ffi::OsString;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{ChildStdin, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use plugset_manifest::Environment;
use plugset_manifest::variables::Variable;
use plugset_restish::Value;
use plugset_restish::wire::{self, Reader};
use plugset_run::process::{Child, Tail};
use plugset_run::{launcher, lua};

use super::{Error, Fault, secrets};
use crate::HOST;

pub const POLL: Duration = Duration::from_millis(10);
/// How long to wait for a pipe to close once its plugin has ended. A process that left the group may hold it.
const LINGER: Duration = Duration::from_secs(2);

/// How to start a plugin.
#[derive(Clone, Debug)]
pub struct Program {
    /// What to call it until its manifest has been read.
    pub(super) label: String,
    pub(super) executable: PathBuf,
    /// Arguments that go before the protocol's own.
    pub(super) prefix: Vec<OsString>,
}

impl Program {
    pub(super) fn at(path: &Path) -> Self {
        let label = plugset_store::files::name_of(path);
        Self {
            label,
            executable: plugset_manifest::dirs::absolute(path),
            prefix: Vec::new(),
        }
    }

    /// A plugin that is not installed: an executable, or the directory of a Lua plugin.
    pub fn on_trial(path: &Path) -> Result<Self, Error> {
        let program = Self::at(path);
        if !fs_err::metadata(path)?.is_dir() {
            return Ok(program);
        }
        if !path.join(lua::MAIN_FILE).is_file() {
            let hint = "name a plugin's executable, or the directory of a Lua plugin";
            return Err(Error::refused(
                "not-lua",
                format!("{} has no {}", path.display(), lua::MAIN_FILE),
                hint.to_owned(),
            ));
        }
        let launch = launcher::command(&program.executable, Some(HOST))?;
        Ok(Self {
            executable: launch.get_program().into(),
            prefix: launch.get_args().map(Into::into).collect(),
            ..program
        })
    }

    pub(super) fn command(&self) -> Command {
        let mut command = Command::new(&self.executable);
        command
            .args(&self.prefix)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }
}

/// The writing end of a plugin's stdin. Sending never blocks.
#[derive(Clone, Debug)]
pub struct Outbox {
    queue: mpsc::Sender<Option<Vec<u8>>>,
    backlog: Arc<AtomicUsize>,
}

impl Outbox {
    fn open(mut stdin: ChildStdin) -> Self {
        let (queue, waiting) = mpsc::channel::<Option<Vec<u8>>>();
        let outbox = Self {
            queue,
            backlog: Arc::default(),
        };
        let backlog = outbox.backlog.clone();
        thread::spawn(move || {
            while let Ok(Some(bytes)) = waiting.recv() {
                if stdin.write_all(&bytes).is_err() {
                    break;
                }
                backlog.fetch_sub(Self::weight(&bytes), Ordering::Relaxed);
            }
        });
        outbox
    }

    fn weight(bytes: &[u8]) -> usize {
        bytes.len().max(4 << 10)
    }

    /// Queues a message. If the plugin has closed its stdin, how it ends will tell more than an error here.
    pub fn send(&self, message: &Value) {
        let bytes = wire::encode(message);
        self.backlog
            .fetch_add(Self::weight(&bytes), Ordering::Relaxed);
        let _ = self.queue.send(Some(bytes));
    }

    /// Closes the pipe after what is queued.
    pub fn close(&self) {
        let _ = self.queue.send(None);
    }

    /// The bytes that the plugin has not taken yet. A message counts as at least 4 KiB.
    pub fn backlog(&self) -> usize {
        self.backlog.load(Ordering::Relaxed)
    }
}

/// A plugin process whose stdout arrives as items of type `T`.
#[derive(Debug)]
pub struct Peer<T> {
    pub outbox: Outbox,
    child: Child,
    name: String,
    stage: &'static str,
    items: Receiver<Result<T, Fault>>,
    stderr: Option<Receiver<Tail>>,
    deadline: Option<(Instant, Duration)>,
}

/// One of the ways that [`Child`] has to start a process.
pub type Spawn = fn(&mut Command) -> plugset_run::Result<Child>;

impl<T: Send + 'static> Peer<T> {
    fn start<F>(
        name: &str,
        stage: &'static str,
        child: plugset_run::Result<Child>,
        reader: impl FnOnce(std::process::ChildStdout) -> F,
    ) -> Result<Self, Error>
    where
        F: FnMut() -> Result<Option<T>, Fault> + Send + 'static,
    {
        let fail = |cause| Error::Plugin {
            plugin: name.to_owned(),
            stage,
            fault: Fault::Start(cause),
            stderr: String::new(),
        };
        let mut child = child.map_err(|error| match error {
            plugset_run::Error::Start { cause, .. } => fail(cause),
            other => other.into(),
        })?;
        let (stdin, stdout) = child
            .stdin
            .take()
            .zip(child.stdout.take())
            .ok_or_else(|| fail(io::ErrorKind::BrokenPipe.into()))?;
        let (sender, items) = mpsc::sync_channel(4);
        let mut read = reader(stdout);
        thread::spawn(move || {
            while let Some(item) = read().transpose() {
                let is_last = item.is_err();
                if sender.send(item).is_err() || is_last {
                    break;
                }
            }
        });
        let stderr = child.stderr.take().map(keep_tail);
        Ok(Self {
            outbox: Outbox::open(stdin),
            child,
            name: name.to_owned(),
            stage,
            items,
            stderr,
            deadline: None,
        })
    }

    /// From now on, every wait fails once `limit` has passed.
    pub fn allow(&mut self, limit: Duration) {
        self.deadline = Instant::now().checked_add(limit).map(|end| (end, limit));
    }

    /// Moves the deadline back.
    pub fn extend(&mut self, time: Duration) {
        self.deadline = self.deadline.map(|(end, limit)| (end + time, limit));
    }

    /// Ends the plugin, and gives the error that blames it.
    pub fn fail(&mut self, fault: impl Into<Fault>) -> Error {
        self.child.kill();
        let tail = self
            .stderr
            .take()
            .and_then(|tail| tail.recv_timeout(LINGER).ok())
            .unwrap_or_default();
        let stderr = secrets::scrub_assignments(tail.last_lines().trim());
        Error::Plugin {
            plugin: self.name.clone(),
            stage: self.stage,
            fault: fault.into(),
            stderr,
        }
    }

    fn timeout(&mut self) -> Error {
        self.fail(Fault::Timeout(
            self.deadline.map(|(_, limit)| limit).unwrap_or_default(),
        ))
    }

    fn blame(&mut self, error: plugset_run::Error) -> Error {
        match error {
            plugset_run::Error::Deadline { .. } => self.timeout(),
            plugset_run::Error::Interrupted => self.fail(Fault::Interrupted),
            plugset_run::Error::WantsTerminal { .. } => self.fail(Fault::WantsTerminal),
            other => other.into(),
        }
    }

    /// The next item, or `None` when there will be no more.
    pub fn next(&mut self) -> Result<Option<T>, Error> {
        let mut patience = POLL;
        loop {
            if self.deadline.is_some_and(|(end, _)| Instant::now() >= end) {
                return Err(self.timeout());
            }
            match self.items.recv_timeout(patience) {
                Ok(item) => return item.map(Some).map_err(|fault| self.fail(fault)),
                Err(RecvTimeoutError::Timeout) if patience == POLL => {}
                Err(_) => return Ok(None),
            }
            if self
                .child
                .poll(None)
                .map_err(|error| self.blame(error))?
                .is_some()
            {
                // What it left in the background may be holding the pipe open.
                self.child.kill();
                patience = LINGER;
            }
        }
    }

    pub fn wait(&mut self) -> Result<ExitStatus, Error> {
        self.child
            .wait(self.deadline.map(|(end, _)| end))
            .map_err(|error| self.blame(error))
    }

    /// Waits for the plugin to exit with 0.
    pub fn succeed(&mut self) -> Result<(), Error> {
        match self.wait()? {
            status if status.success() => Ok(()),
            status => Err(self.fail(Fault::Exit(status))),
        }
    }
}

impl Peer<Value> {
    /// Starts a plugin that sends messages of up to `max_bytes` each.
    pub fn messages(
        name: &str,
        stage: &'static str,
        child: plugset_run::Result<Child>,
        max_bytes: u64,
    ) -> Result<Self, Error> {
        Self::start(name, stage, child, |stdout| {
            let mut reader = Reader::strict(BufReader::with_capacity(64 << 10, stdout), max_bytes);
            move || Ok(reader.read()?)
        })
    }
}

impl Peer<Vec<u8>> {
    /// Starts a plugin whose output is taken as it comes.
    pub fn raw(name: &str, stage: &'static str, command: &mut Command) -> Result<Self, Error> {
        Self::start(name, stage, Child::spawn_watched(command), |mut stdout| {
            move || Ok(read_some(&mut stdout, 64 << 10))
        })
    }

    /// Closes the plugin's stdin and gives all that it prints, if it exits with 0 in time.
    pub fn output(&mut self, limit: Duration, max_bytes: u64) -> Result<Vec<u8>, Error> {
        self.outbox.close();
        self.allow(limit);
        let mut output = Vec::new();
        while let Some(piece) = self.next()? {
            output.extend(piece);
            if output.len() as u64 > max_bytes {
                return Err(self.fail(Fault::Flood(max_bytes)));
            }
        }
        self.succeed().map(|()| output)
    }
}

/// Up to `most` bytes, or `None` once the stream has ended or failed.
pub fn read_some(stream: &mut impl Read, most: usize) -> Option<Vec<u8>> {
    let mut piece = vec![0; most];
    loop {
        match stream.read(&mut piece) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Ok(0) | Err(_) => return None,
            Ok(size) => {
                piece.truncate(size);
                return Some(piece);
            }
        }
    }
}

fn keep_tail(mut stderr: impl Read + Send + 'static) -> Receiver<Tail> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut tail = Tail::default();
        while let Some(piece) = read_some(&mut stderr, 16 << 10) {
            tail.push(&piece);
        }
        sender.send(tail)
    });
    receiver
}

/// The duration in `variable`, if it holds one.
pub fn duration_in(environment: &Environment, variable: &Variable) -> Option<Duration> {
    humantime::parse_duration(environment.text(variable)?.trim())
        .ok()
        .filter(|duration| !duration.is_zero())
}
