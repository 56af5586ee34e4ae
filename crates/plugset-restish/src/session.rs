//! A running command's line to the host.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::io::{self, BufRead, Read, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use crate::message::*;
use crate::wire::{self, MAX_DATA_BYTES, Reader, Wire};
use crate::{Error, Value};

pub(crate) type Input = Reader<Box<dyn BufRead + Send>>;
pub(crate) type Output = Box<dyn Write + Send>;

pub(crate) fn send(output: &mut Output, message: impl Wire) -> Result<(), Error> {
    output.write_all(&wire::encode(&message.into_value()))?;
    Ok(output.flush()?)
}

/// What a command handler works with: its arguments, its standard streams, and the host's services.
///
/// The process's own stdin and stdout carry the protocol, so use [`stdin`](Self::stdin) and
/// [`stdout`](Self::stdout), never `println!`. Several threads may share a session or clones of it, and
/// their HTTP requests then run at the same time. An error that the host reports is [`Error::Host`].
///
/// ```no_run
/// use std::io::Write;
/// use plugset_restish::message::HttpRequest;
/// use plugset_restish::{Command, Manifest, Plugin};
///
/// Plugin::new(Manifest::new("ping"))
///     .command(Command::new("ping").short("Check every API"), |session| {
///         for api in session.apis()? {
///             let response = session.http(HttpRequest::default().uri(format!("{api}/")))?;
///             writeln!(session.stdout(), "{api}: {}", response.status)?;
///         }
///         Ok(0)
///     })
///     .run();
/// ```
#[derive(Clone)]
pub struct Session(Arc<Shared>);

struct Shared {
    init: Init,
    flags: Vec<String>,
    output: Mutex<Output>,
    inbox: Mutex<Inbox>,
    arrived: Condvar,
    requests: AtomicU64,
}

/// Messages that were read and not yet claimed. Whichever thread needs one reads for all, so a command
/// that is slow to take its input holds the host back and does not pile it up.
#[derive(Default)]
struct Inbox {
    /// Absent while a thread is reading.
    input: Option<Input>,
    replies: HashMap<String, Message>,
    stdin: VecDeque<u8>,
    stdin_closed: bool,
    ended: bool,
}

impl Inbox {
    fn file(&mut self, envelope: Envelope) {
        match envelope.message {
            Some(Message::StdinData(piece)) => self.stdin.extend(piece.data),
            Some(Message::StdinClose) => self.stdin_closed = true,
            Some(reply) => drop(self.replies.insert(envelope.request_id, reply)),
            None => {}
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sends a request and gives the reply's fields, unless they hold an error.
macro_rules! ask {
    ($session:expr, $request:expr, $reply:ident) => {
        match $session.request($request)? {
            Message::$reply(reply) if reply.error.is_empty() => Ok(reply),
            Message::$reply(reply) => Err(Error::Host(reply.error)),
            other => Err(Error::Malformed(format!(
                "the host answered with `{}`",
                other.kind()
            ))),
        }
    };
}

impl Session {
    pub(crate) fn new(
        init: Init,
        flags: Vec<String>,
        has_stdin: bool,
        input: Input,
        output: Output,
    ) -> Self {
        let inbox = Mutex::new(Inbox {
            input: Some(input),
            stdin_closed: !has_stdin,
            ..Inbox::default()
        });
        let (arrived, requests) = (Condvar::new(), AtomicU64::new(0));
        Self(Arc::new(Shared {
            init,
            flags,
            output: Mutex::new(output),
            inbox,
            arrived,
            requests,
        }))
    }

    /// The name of the command.
    pub fn command(&self) -> &str {
        &self.0.init.command
    }

    /// The words after the command.
    pub fn args(&self) -> &[String] {
        &self.0.init.args
    }

    /// Whether the user wants colour.
    pub fn color(&self) -> bool {
        self.0.flags.iter().any(|flag| flag == "--rsh-color=true")
    }

    /// Whether the user's standard output is a terminal.
    pub fn stdout_is_terminal(&self) -> bool {
        self.0
            .flags
            .iter()
            .any(|flag| flag == "--rsh-stdout-tty=true")
    }

    /// The user's standard input. It is empty unless the command has `passthrough_stdio`.
    pub fn stdin(&self) -> impl Read + Send + use<> {
        Stdin(self.clone())
    }

    /// The user's standard output. Each write is one message, or several if it is large.
    pub fn stdout(&self) -> impl Write + Send + use<> {
        Stream(self.clone(), Message::StdoutData)
    }

    /// The user's standard error.
    pub fn stderr(&self) -> impl Write + Send + use<> {
        Stream(self.clone(), Message::StderrData)
    }

    /// Has the host send a request.
    pub fn http(&self, request: HttpRequest) -> Result<HttpResponse, Error> {
        ask!(self, Message::HttpRequest(request), HttpResponse)
    }

    /// A registered API's OpenAPI description.
    pub fn api_spec(&self, request: ApiSpecRequest) -> Result<ApiSpec, Error> {
        ask!(self, Message::ApiSpec(request), ApiSpecResponse)
    }

    /// The names of the registered APIs.
    pub fn apis(&self) -> Result<Vec<String>, Error> {
        ask!(self, Message::ListApis, ListApisResponse).map(|reply| reply.apis)
    }

    /// The names of an API's profiles.
    pub fn profiles(&self, api: &str) -> Result<Vec<String>, Error> {
        let request = Message::ListProfiles(ProfilesRequest::default().api(api));
        ask!(self, request, ListProfilesResponse).map(|reply| reply.profiles)
    }

    /// Settings from `restish.json`.
    pub fn config(&self, request: ConfigRequest) -> Result<Config, Error> {
        ask!(self, Message::ConfigRead(request), ConfigReadResponse)
    }

    /// Asks the user for a line.
    pub fn prompt(&self, question: Question) -> Result<String, Error> {
        ask!(self, Message::Prompt(question), PromptResponse).map(|reply| reply.value)
    }

    /// Asks the user for a yes or a no.
    pub fn confirm(&self, message: &str) -> Result<bool, Error> {
        ask!(
            self,
            Message::Confirm(Question::default().message(message)),
            ConfirmResponse
        )
        .map(|reply| reply.value)
    }

    /// Prints a value in the user's output format.
    pub fn print(&self, body: impl Into<Value>) -> Result<(), Error> {
        self.send(Message::Response(Response::default().body(body)))
    }

    /// Shows a warning.
    pub fn warn(&self, text: &str) -> Result<(), Error> {
        self.send(Message::Warn(Line::default().text(text)))
    }

    /// Shows a line of progress.
    pub fn progress(&self, text: &str) -> Result<(), Error> {
        self.send(Message::Progress(Line::default().text(text)))
    }

    /// Sends any message that has no reply.
    pub fn send(&self, message: Message) -> Result<(), Error> {
        send(&mut lock(&self.0.output), Envelope::from(message))
    }

    /// Sends any request, and waits for its reply.
    pub fn request(&self, message: Message) -> Result<Message, Error> {
        let id = format!(
            "req-{}",
            self.0.requests.fetch_add(1, Ordering::Relaxed) + 1
        );
        send(&mut lock(&self.0.output), Envelope::new(&id, message))?;
        self.wait(|inbox| inbox.replies.remove(&id))
    }

    /// Sends `done` and waits for the host to hang up. Restish can lose the last messages of a plugin that
    /// exits sooner.
    pub(crate) fn finish(&self, exit_code: u8) -> Result<(), Error> {
        self.send(Message::Done(Done::default().exit_code(exit_code)))?;
        let hung_up = self.wait(|inbox| {
            inbox.stdin.clear();
            inbox.ended.then_some(())
        });
        // The host may hang up in the middle of a message that nothing needs any more.
        hung_up.or(Ok(()))
    }

    fn wait<T>(&self, mut claim: impl FnMut(&mut Inbox) -> Option<T>) -> Result<T, Error> {
        let mut inbox = lock(&self.0.inbox);
        loop {
            if let Some(found) = claim(&mut inbox) {
                return Ok(found);
            }
            if inbox.ended {
                return Err(Error::Closed);
            }
            let Some(mut input) = inbox.input.take() else {
                inbox = self
                    .0
                    .arrived
                    .wait(inbox)
                    .unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(inbox);
            let next = input
                .read()
                .and_then(|value| value.map(Envelope::from_value).transpose());
            inbox = lock(&self.0.inbox);
            inbox.input = Some(input);
            inbox.ended = !matches!(next, Ok(Some(_)));
            self.0.arrived.notify_all();
            if let Some(envelope) = next? {
                inbox.file(envelope);
            }
        }
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session")
            .field("command", &self.command())
            .finish_non_exhaustive()
    }
}

fn io_error(error: Error) -> io::Error {
    if let Error::Io(error) = error {
        error
    } else {
        io::Error::other(error)
    }
}

struct Stdin(Session);

impl Read for Stdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let claim = |inbox: &mut Inbox| {
            (!inbox.stdin.is_empty() || inbox.stdin_closed).then(|| inbox.stdin.read(buffer))
        };
        self.0.wait(claim).map_err(io_error)?
    }
}

struct Stream(Session, fn(Data) -> Message);

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        for piece in bytes.chunks(MAX_DATA_BYTES) {
            self.0
                .send(self.1(Data::default().data(piece)))
                .map_err(io_error)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
