//! Serving a Lua plugin to Restish.

mod command;
mod convert;
pub mod declaration;

use std::ffi::OsString;
use std::io;
use std::path::Path;

use mlua::{Function, LuaString};
use plugset_manifest::Environment;
use plugset_restish::message::{Sign, SignerInit};
use plugset_restish::wire::Wire;
use plugset_restish::{Command, Plugin, Result as Handled, hook};
use plugset_run::Caller;
use plugset_run::launcher::{self, Task};
use plugset_run::lua::{self, Streams};

use self::declaration::Declaration;
use super::Error;
use crate::Restish;

/// What a Lua state is made from.
#[derive(Clone, Copy)]
struct Home<'a> {
    environment: &'a Environment,
    dir: &'a Path,
}

/// A certificate or a signature.
type Der = Vec<u8>;

/// Answers a Restish host that started the Lua plugin in `plugin_dir` with `args`, and gives the exit code.
pub fn serve_lua(
    environment: &Environment,
    plugin_dir: &Path,
    args: &[OsString],
) -> Result<u8, Error> {
    if let Some((_, words)) = args
        .split_first()
        .filter(|(first, _)| *first == command::MAIN_FLAG)
    {
        return Ok(
            lua::Plugin::open(environment, plugin_dir, Caller::of(&Restish), words)?
                .perform(&Task::Run(words.to_vec()))?,
        );
    }
    let args: Vec<_> = args
        .iter()
        .map(|arg| arg.to_string_lossy().into_owned())
        .collect();
    let served = plugin(
        Home {
            environment,
            dir: plugin_dir,
        },
        args.len(),
    )?
    .serve(&args, io::stdin(), io::stdout());
    served
        .map(|()| 0)
        .map_err(|error| match error.downcast::<plugset_run::Error>() {
            Ok(error) => Error::Run(*error),
            Err(other) => Error::refused("plugin-failed", other.to_string(), None),
        })
}

/// The plugin with a handler for each hook that it declares. No Lua runs until one is called.
fn plugin(home: Home<'_>, argument_count: usize) -> Result<Plugin<'_>, Error> {
    let (about, declaration) = (
        launcher::authors_manifest(home.dir)?,
        Declaration::read(home.dir)?,
    );
    let manifest = declaration
        .manifest(&about.name)
        .version(&about.version)
        .description(&about.short_help);
    let mut plugin = Plugin::new(manifest.clone());
    for name in &manifest.hooks {
        plugin = match name.as_str() {
            hook::AUTH => plugin.auth(move |message| answer(home, "auth", message)),
            hook::REQUEST_MIDDLEWARE => plugin
                .request_middleware(move |message| answer(home, "request_middleware", message)),
            hook::RESPONSE_MIDDLEWARE => plugin
                .response_middleware(move |message| answer(home, "response_middleware", message)),
            hook::LOADER => plugin.loader(&manifest.loader_content_types, move |message| {
                answer(home, "loader", message)
            }),
            hook::FORMATTER => {
                let mut loaded = None;
                plugin.formatter(&manifest.formatter_names, move |event, _| {
                    let state = match &mut loaded {
                        Some(state) => state,
                        None => loaded.insert(load(home, io::stdout())?),
                    };
                    convert::call(state, "formatter", event).map(drop)
                })
            }
            hook::TLS_SIGNER => plugin.tls_signer(move |init| open_signer(home, init)),
            _ => plugin,
        };
    }
    if declaration.runs_main() {
        let name = about.name.to_lowercase().replace('_', "-");
        let main = Command::new(name)
            .short(&about.short_help)
            .long(&about.long_help)
            .passthrough_stdio(true);
        plugin = plugin.command(main, move |session| {
            command::run_main(session, argument_count)
        });
    }
    for listed in declaration.listed_commands() {
        plugin = plugin.command(listed, move |session| command::run_listed(home, session));
    }
    Ok(plugin)
}

/// Runs the top level of `main.lua` for a hook. Stdin is the protocol's, so the plugin gets none.
fn load(home: Home<'_>, stdout: impl io::Write + 'static) -> plugset_run::Result<lua::Plugin> {
    let state = lua::Plugin::open(home.environment, home.dir, Caller::of(&Restish), &[])?;
    state.replace_streams(Streams {
        stdin: Box::new(io::empty()),
        stdout: Box::new(stdout),
        stderr: Box::new(io::stderr()),
    })?;
    state.load().map(|()| state)
}

/// Serves a hook whose stdout is the protocol's too, so that what it prints goes to stderr.
fn answer<R: Wire + Clone>(home: Home<'_>, function: &str, message: impl Wire) -> Handled<R> {
    let state = load(home, io::stderr())?;
    let reply = convert::call(&state, function, message)?;
    convert::reply(state.lua(), &reply)
        .map_err(|why| format!("what `{function}` returned cannot be used: {why}").into())
}

fn open_signer(
    home: Home<'_>,
    init: SignerInit,
) -> Handled<(Der, impl FnMut(Sign) -> Handled<Der> + use<>)> {
    let state = load(home, io::stderr())?;
    let message = convert::message_to_lua(state.lua(), init.into_value())
        .map_err(|error| state.failure(&error))?;
    let (certificate, sign): (LuaString, Function) = match state.call("tls_signer", message)? {
        (mlua::Value::String(certificate), mlua::Value::Function(sign)) => (certificate, sign),
        returned => {
            convert::unless_refused(returned)?;
            return Err("`tls_signer` must return a certificate and a function that signs".into());
        }
    };
    let certificate = certificate.as_bytes().to_vec();
    Ok((certificate, move |request: Sign| {
        let returned = convert::message_to_lua(state.lua(), request.into_value())
            .and_then(|request| sign.call(request));
        let signature = convert::unless_refused(returned.map_err(|error| state.failure(&error))?)?;
        Ok(signature
            .as_string()
            .ok_or("a signature must be a string")?
            .as_bytes()
            .to_vec())
    }))
}
