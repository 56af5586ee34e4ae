//! A manifest with its handlers, and the loop that serves them.

use std::collections::BTreeMap;
use std::fmt;
use std::io::{self, BufReader, BufWriter, IsTerminal, Read, Write};
use std::process::ExitCode;

use crate::message::*;
use crate::session::{Input, Output, send};
use crate::wire::{Reader, Wire};
use crate::{Command, Commands, Error, Manifest, Result, Session, flag, hook};

/// Serves one hook, given the host's first message and the rest of the conversation.
type Handler<'a> = Box<dyn FnOnce(Message, Input, Output) -> Result<()> + 'a>;
type CommandHandler<'a> = Box<dyn FnOnce(&Session) -> Result<u8> + 'a>;

/// A plugin: a manifest and a handler for each hook. The host starts it anew for each use of a hook.
///
/// Adding a handler declares its hook. Standard output carries the protocol: log with `eprintln!`.
#[must_use = "a plugin does nothing until it is run"]
pub struct Plugin<'a> {
    manifest: Manifest,
    handlers: BTreeMap<&'static str, Handler<'a>>,
    commands: Vec<(Command, CommandHandler<'a>)>,
}

/// A handler that answers one message with one reply.
macro_rules! one_shot {
    ($variant:ident, $handler:expr) => {
        |first, _, mut output| match first {
            Message::$variant(input) => Ok(send(&mut output, $handler(input)?)?),
            other => Err(unexpected(&other)),
        }
    };
}

impl<'a> Plugin<'a> {
    /// A plugin with no handlers yet.
    pub fn new(manifest: Manifest) -> Self {
        Self {
            manifest,
            handlers: BTreeMap::new(),
            commands: Vec::new(),
        }
    }

    fn declare(&mut self, hook: &str) {
        if !self.manifest.has_hook(hook) {
            self.manifest.hooks.push(hook.to_owned());
        }
    }

    fn handle(
        mut self,
        hook: &'static str,
        handler: impl FnOnce(Message, Input, Output) -> Result<()> + 'a,
    ) -> Self {
        self.declare(hook);
        self.handlers.insert(hook, Box::new(handler));
        self
    }

    /// Adds credentials to each request for a registered API.
    ///
    /// ```no_run
    /// # use plugset_restish::{Manifest, Plugin, message::RequestReply};
    /// Plugin::new(Manifest::new("env-token"))
    ///     .auth(|auth| {
    ///         let token = std::env::var(format!("{}_TOKEN", auth.api.to_uppercase()))?;
    ///         Ok(RequestReply::default().header("Authorization", format!("Bearer {token}")))
    ///     })
    ///     .run();
    /// ```
    pub fn auth(self, handler: impl FnOnce(Auth) -> Result<RequestReply> + 'a) -> Self {
        self.handle(hook::AUTH, one_shot!(Auth, handler))
    }

    /// Changes the headers of each request, after authentication.
    pub fn request_middleware(
        self,
        handler: impl FnOnce(Outgoing) -> Result<RequestReply> + 'a,
    ) -> Self {
        self.handle(
            hook::REQUEST_MIDDLEWARE,
            one_shot!(RequestMiddleware, handler),
        )
    }

    /// Edits, drops or follows each response.
    ///
    /// ```no_run
    /// # use plugset_restish::{Manifest, Plugin, message::{Edit, ResponseReply}};
    /// Plugin::new(Manifest::new("unwrap"))
    ///     .response_middleware(|exchange| {
    ///         let data = exchange.response.body["data"].clone();
    ///         Ok(ResponseReply::default().response(Edit::default().body(data)))
    ///     })
    ///     .run();
    /// ```
    pub fn response_middleware(
        self,
        handler: impl FnOnce(Exchange) -> Result<ResponseReply> + 'a,
    ) -> Self {
        self.handle(
            hook::RESPONSE_MIDDLEWARE,
            one_shot!(ResponseMiddleware, handler),
        )
    }

    /// Turns API descriptions of these media types into OpenAPI.
    pub fn loader(
        mut self,
        content_types: impl IntoIterator<Item = impl Into<String>>,
        handler: impl FnOnce(Source) -> Result<Loaded> + 'a,
    ) -> Self {
        self.manifest.loader_content_types = content_types.into_iter().map(Into::into).collect();
        self.handle(hook::LOADER, one_shot!(Loader, handler))
    }

    /// Adds output formats. The handler is called for each [`Format`] event, and what it writes is printed.
    pub fn formatter(
        mut self,
        names: impl IntoIterator<Item = impl Into<String>>,
        mut handler: impl FnMut(Format, &mut dyn Write) -> Result<()> + 'a,
    ) -> Self {
        self.manifest.formatter_names = names.into_iter().map(Into::into).collect();
        self.handle(hook::FORMATTER, move |mut message, mut input, output| {
            let (mut output, mut color) = (BufWriter::new(output), false);
            loop {
                let Message::Formatter(event) = message else {
                    return Err(unexpected(&message));
                };
                // The host says this only once.
                color |= event.color;
                let is_last = event.event == "end";
                handler(event.color(color), &mut output)?;
                output.flush()?;
                if is_last {
                    return Ok(());
                }
                message = receive(&mut input)?.ok_or(Error::Closed)?;
            }
        })
    }

    /// Adds a command; call it once for each. The handler gives the exit code, and an error is exit code 1.
    pub fn command(
        mut self,
        command: Command,
        handler: impl FnOnce(&Session) -> Result<u8> + 'a,
    ) -> Self {
        self.declare(hook::COMMAND);
        self.commands.push((command, Box::new(handler)));
        self
    }

    /// Holds the key of a client certificate. `open` gives the certificate in DER and a function that signs.
    ///
    /// ```no_run
    /// # use plugset_restish::{Manifest, Plugin, message::Sign};
    /// # fn sign_with_token(digest: &[u8]) -> std::io::Result<Vec<u8>> { Ok(digest.to_vec()) }
    /// Plugin::new(Manifest::new("token"))
    ///     .tls_signer(|init| {
    ///         let certificate = std::fs::read(init.params.get("cert").ok_or("`cert` is not set")?)?;
    ///         Ok((certificate, |sign: Sign| Ok(sign_with_token(&sign.digest)?)))
    ///     })
    ///     .run();
    /// ```
    pub fn tls_signer<S: FnMut(Sign) -> Result<Vec<u8>>>(
        self,
        open: impl FnOnce(SignerInit) -> Result<(Vec<u8>, S)> + 'a,
    ) -> Self {
        self.handle(hook::TLS_SIGNER, |first, mut input, mut output| {
            let Message::SignerInit(init) = first else {
                return Err(unexpected(&first));
            };
            let (certificate, mut sign) = open(init)?;
            send(
                &mut output,
                Envelope::from(Message::Ready(Ready { certificate })),
            )?;
            while let Some(Message::Sign(request)) = receive(&mut input)? {
                let reply = match sign(request) {
                    Ok(signature) => Signed::default().signature(signature),
                    Err(error) => Signed::default().error(error.to_string()),
                };
                send(&mut output, reply)?;
            }
            Ok(())
        })
    }

    /// Does what the host started this process for. Return the result from `main`.
    pub fn run(self) -> ExitCode {
        let args: Vec<_> = std::env::args_os()
            .skip(1)
            .map(|arg| arg.to_string_lossy().into_owned())
            .collect();
        let name = self.manifest.name.clone();
        let is_asked = args
            .first()
            .is_some_and(|first| first.starts_with("--rsh-"));
        let result = if !is_asked && (!args.is_empty() || io::stdin().is_terminal()) {
            Err("this is a Restish plugin: install it, or try it with `plugset run` or `plugset call --plugin`".into())
        } else {
            self.serve(&args, io::stdin(), io::stdout())
        };
        result.map(|()| ExitCode::SUCCESS).unwrap_or_else(|error| {
            let _ = writeln!(io::stderr(), "{name}: {error}");
            ExitCode::FAILURE
        })
    }

    /// Like [`run`](Self::run), with these arguments and streams in place of the process's own.
    pub fn serve(
        mut self,
        args: &[String],
        input: impl Read + Send + 'static,
        output: impl Write + Send + 'static,
    ) -> Result<()> {
        let mut input: Input = Reader::new(Box::new(BufReader::new(input)));
        let mut output: Output = Box::new(output);
        match args.first().map(String::as_str) {
            Some(flag::MANIFEST) => return Ok(send(&mut output, self.manifest)?),
            Some(flag::COMMANDS) => {
                let commands: Vec<_> = self
                    .commands
                    .into_iter()
                    .map(|(command, _)| command)
                    .collect();
                return Ok(send(&mut output, Commands::new(commands))?);
            }
            _ => {}
        }
        let first = receive(&mut input)?
            .ok_or("this is a Restish plugin, and no host has sent it a message")?;
        let hook = match first {
            Message::Init(init) => return self.serve_command(init, args, input, output),
            Message::SignerInit(_) => hook::TLS_SIGNER,
            _ => first.kind(),
        };
        self.handlers
            .remove(hook)
            .ok_or_else(|| unexpected(&first))?(first, input, output)
    }

    fn serve_command(
        self,
        init: Init,
        args: &[String],
        input: Input,
        output: Output,
    ) -> Result<()> {
        let found = self
            .commands
            .into_iter()
            .find(|(command, _)| command.name == init.command);
        let (command, handler) =
            found.ok_or_else(|| format!("there is no command `{}`", init.command))?;
        // The user's own words follow the host's flags, and may look like them.
        let flags = args[..args.len().saturating_sub(init.args.len())].to_vec();
        let session = Session::new(init, flags, command.passthrough_stdio, input, output);
        let exit_code = handler(&session).or_else(|error| {
            session
                .stderr()
                .write_all(format!("{}: {error}\n", command.name).as_bytes())
                .map(|()| 1)
        })?;
        Ok(session.finish(exit_code)?)
    }
}

impl fmt::Debug for Plugin<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plugin")
            .field("manifest", &self.manifest)
            .finish_non_exhaustive()
    }
}

/// The next message of a known type.
fn receive(input: &mut Input) -> Result<Option<Message>, Error> {
    while let Some(value) = input.read()? {
        if let Some(message) = Envelope::from_value(value)?.message {
            return Ok(Some(message));
        }
    }
    Ok(None)
}

fn unexpected(message: &Message) -> Box<dyn std::error::Error + Send + Sync> {
    format!(
        "this plugin has no use for a message of type `{}`",
        message.kind()
    )
    .into()
}
