//! Printing a response, by a formatter plugin or by ourselves.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use plugset_manifest::{doc, text};
use plugset_restish::message::{Envelope, Format, Message, Response};
use plugset_restish::wire::Wire;
use plugset_restish::{Value, hook};

use super::catalog::Plugin;
use super::host::Host;
use super::peer::Peer;
use super::trace::Way;
use super::{Error, body};

const BUILT_IN: [&str; 4] = ["auto", "json", "raw", "yaml"];
/// How long a formatter has for all its work.
const PATIENCE: Duration = Duration::from_secs(10);
const MAX_OUTPUT_BYTES: u64 = 256 << 20;
/// The longest list that a plugin written with Restish's own SDK can decode.
const MAX_LIST_ITEMS: usize = 65_536;

pub enum Formatter<'a> {
    BuiltIn(&'a str),
    Plugin(&'a Plugin, &'a str),
}

pub fn print_bytes(bytes: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes).and_then(|()| stdout.flush())
}

impl Host {
    /// The formatter that was asked for. The last plugin that claims a name has it, even a built-in one.
    pub fn formatter(&self) -> Result<Formatter<'_>, Error> {
        let name = self.options.output.as_deref().unwrap_or("auto");
        let claims = |plugin: &&Plugin| {
            plugin
                .manifest
                .formatter_names
                .iter()
                .any(|claimed| claimed == name)
        };
        match self.catalog.with_hook(hook::FORMATTER).rfind(claims) {
            Some(plugin) => Ok(Formatter::Plugin(plugin, name)),
            None if BUILT_IN.contains(&name) => Ok(Formatter::BuiltIn(name)),
            None => {
                let claimed = self
                    .catalog
                    .plugins
                    .iter()
                    .flat_map(|plugin| &plugin.manifest.formatter_names);
                let known: Vec<_> = BUILT_IN
                    .into_iter()
                    .chain(claimed.map(String::as_str))
                    .collect();
                let listed = || {
                    format!(
                        "the formats are {}; a formatter plugin adds more",
                        known.join(", ")
                    )
                };
                let hint = text::did_you_mean(name, known.iter().copied()).unwrap_or_else(listed);
                Err(Error::refused(
                    "bad-output",
                    format!("there is no output format `{name}`"),
                    hint,
                ))
            }
        }
    }

    /// Prints a response. `raw` is its body as it came, if nothing has changed it.
    pub fn print(&self, response: Response, raw: Option<&[u8]>) -> Result<(), Error> {
        match self.formatter()? {
            Formatter::Plugin(plugin, name) => self.run_formatter(plugin, name, response),
            Formatter::BuiltIn(name) => Ok(print_bytes(&render(name, response.body, raw)?)?),
        }
    }

    fn run_formatter(
        &self,
        plugin: &Plugin,
        format: &str,
        response: Response,
    ) -> Result<(), Error> {
        let name = &plugin.manifest.name;
        let mut peer = Peer::raw(name, hook::FORMATTER, &mut plugin.program.command())?;
        for (event, response) in events(response) {
            let event = Format::default()
                .format(format)
                .color(self.options.color && event == "start")
                .event(event);
            let message = Envelope::from(Message::Formatter(event.response(response))).into_value();
            self.trace(Way::ToPlugin, name, hook::FORMATTER, &message);
            peer.outbox.send(&message);
        }
        peer.outbox.close();
        let mut printed = 0;
        peer.allow(PATIENCE);
        while let Some(piece) = peer.next()? {
            printed += piece.len() as u64;
            if printed > MAX_OUTPUT_BYTES {
                return Err(peer.fail(super::Fault::Flood(MAX_OUTPUT_BYTES)));
            }
            // Time spent waiting for a pager is not the plugin's.
            let start = std::time::Instant::now();
            print_bytes(&piece)?;
            peer.extend(start.elapsed());
        }
        peer.succeed()
    }
}

/// A whole response goes in `start`. A filtered value, which has no status, and a list too long for one
/// message go as items.
fn events(mut response: Response) -> impl Iterator<Item = (&'static str, Response)> {
    let items = match std::mem::take(&mut response.body) {
        Value::List(items) if items.len() > MAX_LIST_ITEMS => items,
        value if response.status == 0 => vec![value],
        whole => {
            response.body = whole;
            Vec::new()
        }
    };
    let items = items
        .into_iter()
        .map(|item| ("item", Response::default().body(item)));
    std::iter::once(("start", response))
        .chain(items)
        .chain([("end", Response::default())])
}

fn render(format: &str, value: Value, raw: Option<&[u8]>) -> Result<Vec<u8>, Error> {
    let is_terminal = io::stdout().is_terminal();
    let text = match (format, value, raw) {
        ("raw", _, Some(raw)) => return Ok(raw.to_vec()),
        ("yaml", value, _) => doc::to_yaml(&body::to_json(&value)),
        ("auto" | "raw", Value::Null, None | Some([])) => String::new(),
        ("auto", Value::Bytes(bytes), _) if is_terminal => {
            let message = format!(
                "the response is {} of binary data",
                text::count(bytes.len(), "byte")
            );
            return Err(Error::refused(
                "bad-output",
                message,
                "send it to a file, or give `-o raw`".to_owned(),
            ));
        }
        ("auto" | "raw", Value::Bytes(bytes), _) => return Ok(bytes),
        ("auto", Value::Text(text), _) if is_terminal => {
            format!(
                "{}\n",
                text::printable(text.replace("\r\n", "\n").trim_end())
            )
        }
        ("auto" | "raw", Value::Text(text), raw)
            if raw == Some(text.as_bytes()) || text.ends_with('\n') =>
        {
            text
        }
        ("auto" | "raw", Value::Text(text), _) => text + "\n",
        (_, value, _) => body::terminal_safe(&format!("{:#}\n", body::to_json(&value))),
    };
    Ok(text.into_bytes())
}
