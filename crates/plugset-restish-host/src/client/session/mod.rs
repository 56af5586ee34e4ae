//! Running a command plugin.

mod choose;
mod services;

use std::io::{self, IsTerminal, Write};
use std::process::Stdio;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use plugset_restish::message::{Data, Envelope, HttpRequest, Init, Message};
use plugset_restish::wire::{MAX_DATA_BYTES, Wire};
use plugset_restish::{Command, Value, hook};
use plugset_run::process::Child;

use super::catalog::{Catalog, Plugin};
use super::host::Host;
use super::peer::{Outbox, POLL, Peer, duration_in, read_some};
use super::trace::Way;
use super::{Error, Fault, Notice, Options, format};
use crate::variables::RSH_COMMAND_PLUGIN_SHUTDOWN_GRACE;

pub use choose::Target;

const MAX_MESSAGE_BYTES: u64 = 64 << 20;
/// Replies that the plugin has not read.
const MAX_BACKLOG_BYTES: usize = 256 << 20;
const MAX_CONCURRENT_REQUESTS: usize = 64;

/// Runs one of a plugin's commands, and gives its exit code.
pub fn run_command(mut options: Options, target: Target<'_>, args: &[String]) -> Result<u8, Error> {
    let mut args = choose::take_host_flags(&mut options, args)?;
    if let Target::Trial(program) = &target {
        options.on_trial.push(program.clone());
    }
    let mut catalog = Catalog::load(&options)?;
    choose::refuse_broken(&mut catalog, &target)?;
    Host::with(options, catalog, |host| {
        host.formatter()?;
        let (plugin, command) = choose::command(host, &target, &mut args)?;
        Session::start(host, plugin, &command, args)?.run()
    })
}

/// The host's end of the line to the plugin, for any thread.
#[derive(Clone)]
struct Line {
    host: Arc<Host>,
    plugin: String,
    outbox: Outbox,
}

impl Line {
    fn send(&self, request_id: &str, message: Message) {
        let message = Envelope::new(request_id, message).into_value();
        self.host
            .trace(Way::ToPlugin, &self.plugin, hook::COMMAND, &message);
        self.outbox.send(&message);
    }

    /// Passes on the user's input, no faster than the plugin takes it.
    fn forward_stdin(self) {
        while let Some(piece) = read_some(&mut io::stdin(), 32 << 10) {
            self.send("", Message::StdinData(Data::default().data(piece)));
            while self.outbox.backlog() > 4 << 20 {
                thread::sleep(POLL / 10);
            }
        }
        self.send("", Message::StdinClose);
    }
}

struct Session {
    line: Line,
    peer: Peer<Value>,
    forwards_stdin: bool,
    requests: Vec<JoinHandle<()>>,
}

impl Session {
    fn start(
        host: &Arc<Host>,
        plugin: &Plugin,
        command: &Command,
        args: Vec<String>,
    ) -> Result<Self, Error> {
        let mut process = plugin.program.command();
        process.stderr(Stdio::inherit()).args([
            format!("--rsh-stdout-tty={}", io::stdout().is_terminal()),
            format!("--rsh-stderr-tty={}", io::stderr().is_terminal()),
            format!("--rsh-color={}", host.options.color),
            format!("--rsh-theme={}", serde_json::json!(host.config.theme)),
        ]);
        let name = &plugin.manifest.name;
        let peer = Peer::messages(
            name,
            hook::COMMAND,
            Child::spawn_watched(process.args(&args)),
            MAX_MESSAGE_BYTES,
        )?;
        let line = Line {
            host: host.clone(),
            plugin: name.clone(),
            outbox: peer.outbox.clone(),
        };
        line.send(
            "",
            Message::Init(Init::default().command(&command.name).args(args)),
        );
        if command.passthrough_stdio {
            let line = line.clone();
            thread::spawn(|| line.forward_stdin());
        }
        Ok(Self {
            line,
            peer,
            forwards_stdin: command.passthrough_stdio,
            requests: Vec::new(),
        })
    }

    fn run(mut self) -> Result<u8, Error> {
        let host = self.line.host.clone();
        while let Some(value) = self.peer.next()? {
            host.trace(Way::FromPlugin, &self.line.plugin, hook::COMMAND, &value);
            let kind = value["type"].as_str().unwrap_or_default().to_owned();
            let envelope = Envelope::from_value(value).map_err(|error| self.peer.fail(error))?;
            match envelope.message {
                Some(Message::Done(done)) => return Ok(self.finish(done.exit_code)),
                Some(message) => self.handle(&envelope.request_id, message)?,
                None if kind.is_empty() => {}
                None => self.ignore(&kind),
            }
            if self.line.outbox.backlog() > MAX_BACKLOG_BYTES {
                return Err(self.peer.fail(Fault::Deaf));
            }
        }
        self.hang_up();
        let status = self.peer.wait()?;
        Err(self.peer.fail(Fault::NoDone(status)))
    }

    fn ignore(&self, kind: &str) {
        self.line.host.warn(&format!(
            "{} sent a message of the unknown type `{kind}`",
            self.line.plugin
        ));
    }

    fn handle(&mut self, id: &str, message: Message) -> Result<(), Error> {
        let host = &self.line.host;
        match message {
            Message::StdoutData(piece) | Message::StderrData(piece)
                if piece.data.len() > MAX_DATA_BYTES =>
            {
                return Err(self.peer.fail(Fault::Flood(MAX_DATA_BYTES as u64)));
            }
            Message::StdoutData(piece) => format::print_bytes(&piece.data)?,
            Message::StderrData(piece) => drop(io::stderr().write_all(&piece.data)),
            Message::Warn(line)
            | Message::Progress(line)
            | Message::Spinner(line)
            | Message::Log(line)
                if line.text.is_empty() => {}
            Message::Warn(line) => host.warn(&line.text),
            Message::Progress(line) | Message::Spinner(line) | Message::Log(line) => {
                (host.options.notify)(Notice::Progress, &line.text)
            }
            Message::Response(response) => {
                let status = if response.status == 0 {
                    200
                } else {
                    response.status
                };
                host.print(response.status(status).proto("HTTP/1.1"), None)?;
            }
            Message::HttpRequest(request) => self.start_request(id.to_owned(), request)?,
            other => match services::answer(host, &other, self.forwards_stdin) {
                Some(reply) => self.line.send(id, reply),
                None => self.ignore(other.kind()),
            },
        }
        Ok(())
    }

    fn start_request(&mut self, id: String, request: HttpRequest) -> Result<(), Error> {
        loop {
            self.requests.retain(|request| !request.is_finished());
            if self.requests.len() < MAX_CONCURRENT_REQUESTS {
                break;
            }
            plugset_store::interrupt::sleep(POLL / 10)?;
        }
        let line = self.line.clone();
        let work = move || {
            line.send(
                &id,
                Message::HttpResponse(services::http(&line.host, &request)),
            )
        };
        self.requests.push(thread::Builder::new().spawn(work)?);
        Ok(())
    }

    /// Closes the plugin's stdin, and gives it a while to exit.
    fn hang_up(&mut self) {
        self.line.outbox.close();
        let grace = duration_in(
            &self.line.host.options.environment,
            &RSH_COMMAND_PLUGIN_SHUTDOWN_GRACE,
        );
        self.peer.allow(grace.unwrap_or(Duration::from_secs(5)));
    }

    /// After `done`, nothing that the plugin does can change the exit code.
    fn finish(mut self, exit_code: i64) -> u8 {
        self.hang_up();
        if let Err(error) = self.peer.succeed() {
            self.line
                .host
                .warn(&format!("{error} after it sent `done`"));
        }
        exit_code.try_into().unwrap_or(u8::MAX)
    }
}
