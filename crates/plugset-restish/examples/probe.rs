//! A plugin that serves any of the seven hooks as a file tells it to, for testing a host.
//!
//! Started as `PATH`, it reads `PATH.json`: a manifest, with each one-shot hook's answer under `replies`.
//! It adds a line to `PATH.log` for each message that a hook gets.

use std::io::{self, Write};
use std::process::ExitCode;
use std::{env, fs, thread};

use p384::ecdsa::signature::hazmat::PrehashSigner;
use p384::ecdsa::{DerSignature, SigningKey};
use p384::pkcs8::DecodePrivateKey;
use plugset_restish::message::{Envelope, HttpRequest, Sign, SignerInit};
use plugset_restish::wire::Wire;
use plugset_restish::{Command, Manifest, Plugin, Result, Session, Value, hook};

type Der = Vec<u8>;

fn beside(extension: &str) -> String {
    let program = env::args().next().unwrap_or_default();
    format!("{}.{extension}", program.trim_end_matches(".exe"))
}

fn log(message: &(impl Wire + Clone)) -> io::Result<()> {
    let line = format!("{}\n", message.clone().into_value());
    fs::File::options()
        .create(true)
        .append(true)
        .open(beside("log"))?
        .write_all(line.as_bytes())
}

fn answer<R: Wire>(message: impl Wire + Clone, reply: &Value) -> Result<R> {
    log(&message)?;
    Ok(R::from_value(reply.clone())?)
}

/// Signs with the P-384 key in the file that the parameter `key` names.
fn open_signer(init: SignerInit) -> Result<(Der, impl FnMut(Sign) -> Result<Der>)> {
    let read = |name: &str| -> Result<_> {
        Ok(fs::read(
            init.params
                .get(name)
                .ok_or(format!("`{name}` is not set"))?,
        )?)
    };
    let key = SigningKey::from_pkcs8_der(&read("key")?)?;
    let is_locked = init.params.contains_key("locked");
    Ok((read("certificate")?, move |request: Sign| {
        log(&request)?;
        if is_locked {
            return Err("the token is locked".into());
        }
        let signature: DerSignature = key.sign_prehash(&request.digest)?;
        Ok(signature.as_bytes().to_vec())
    }))
}

/// Sends each argument, which is a message in JSON, and prints the reply to each that has a `request_id`.
fn send(session: &Session) -> Result<u8> {
    for argument in session.args() {
        let envelope = Envelope::from_value(Value::from_json(argument.as_bytes())?)?;
        let message = envelope.message.ok_or("an unknown message")?;
        if envelope.request_id.is_empty() {
            session.send(message)?;
        } else {
            writeln!(
                session.stdout(),
                "{}",
                Envelope::from(session.request(message)?).into_value()
            )?;
        }
    }
    Ok(0)
}

/// Gets every argument at once, and prints the bodies in order.
fn fan_out(session: &Session) -> Result<u8> {
    let start = |uri: &String| {
        let (session, request) = (session.clone(), HttpRequest::default().uri(uri));
        thread::spawn(move || session.http(request))
    };
    for request in session.args().iter().map(start).collect::<Vec<_>>() {
        writeln!(
            session.stdout(),
            "{}",
            request.join().map_err(|_| "a thread panicked")??.body
        )?;
    }
    Ok(0)
}

/// Copies its input in one write, after a request, and exits with 7.
fn cat(session: &Session) -> Result<u8> {
    session.apis()?;
    let mut input = Vec::new();
    io::copy(&mut session.stdin(), &mut input)?;
    session.stdout().write_all(&input)?;
    Ok(7)
}

fn main() -> Result<ExitCode> {
    let settings = Value::from_json(&fs::read(beside("json"))?)?;
    let (manifest, replies) = (
        Manifest::from_value(settings.clone())?.restish_api_version(2),
        &settings["replies"],
    );
    let mut plugin = Plugin::new(manifest.clone());
    for name in &manifest.hooks {
        let reply = &replies[name];
        plugin = match name.as_str() {
            hook::AUTH => plugin.auth(|message| answer(message, reply)),
            hook::REQUEST_MIDDLEWARE => plugin.request_middleware(|message| answer(message, reply)),
            hook::RESPONSE_MIDDLEWARE => {
                plugin.response_middleware(|message| answer(message, reply))
            }
            hook::LOADER => plugin.loader(&manifest.loader_content_types, |message| {
                answer(message, reply)
            }),
            hook::FORMATTER => plugin.formatter(&manifest.formatter_names, |event, out| {
                Ok(writeln!(
                    out,
                    "{} {} {}",
                    event.event, event.response.status, event.response.body
                )?)
            }),
            hook::TLS_SIGNER => plugin.tls_signer(open_signer),
            hook::COMMAND => plugin
                .command(Command::new("send"), send)
                .command(Command::new("fan-out"), fan_out)
                .command(Command::new("cat").passthrough_stdio(true), cat),
            _ => plugin,
        };
    }
    Ok(plugin.run())
}
