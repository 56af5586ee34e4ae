//! Gives a plugin any three streams as its stdin, stdout and stderr.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::rc::Rc;

use mlua::{BString, Either, Error, IntoLua, Lua, LuaString, Result, Value};

use super::library::{self, OUT_OF_MEMORY};

pub struct Streams {
    pub stdin: Box<dyn Read>,
    pub stdout: Box<dyn Write>,
    pub stderr: Box<dyn Write>,
}

impl Streams {
    /// This process's own.
    pub fn standard() -> Self {
        Self {
            stdin: Box::new(io::stdin()),
            stdout: Box::new(io::stdout()),
            stderr: Box::new(io::stderr()),
        }
    }
}

/// One read takes at most `max_bytes`.
pub(super) fn install(lua: &Lua, streams: Streams, max_bytes: usize) -> Result<()> {
    let input = RefCell::new(BufReader::new(streams.stdin));
    let read = library::function(lua, move |lua, format| {
        read(lua, &mut *input.borrow_mut(), format, max_bytes)
    })?;
    let outputs = Rc::new(RefCell::new([streams.stdout, streams.stderr]));
    let problem = |result: io::Result<()>| Ok(result.err().map(|error| error.to_string()));
    let flushed = outputs.clone();
    let flush = lua.create_function(move |_, ()| {
        problem(flushed.borrow_mut().iter_mut().try_for_each(Write::flush))
    })?;
    let write = lua.create_function(move |_, (number, bytes): (usize, LuaString)| {
        problem(match outputs.borrow_mut().get_mut(number.wrapping_sub(1)) {
            Some(output) => output.write_all(&bytes.as_bytes()),
            None => Err(io::Error::other("Bad file descriptor")),
        })
    })?;
    let stdout: Value =
        library::built_in(lua, include_str!("streams.lua"))?.call((read, write, flush))?;
    lua.set_named_registry_value(library::STDOUT, stdout)
}

/// One format of `file:read`.
fn read(
    lua: &Lua,
    input: &mut dyn BufRead,
    format: Either<usize, String>,
    max_bytes: usize,
) -> Result<Value> {
    let (mut input, mut bytes) = (input.take((max_bytes as u64).saturating_add(1)), Vec::new());
    let letter = format
        .as_ref()
        .right()
        .and_then(|text| text.trim_start_matches('*').chars().next());
    let found = match (format.left(), letter) {
        (Some(0), _) => !input.fill_buf()?.is_empty(),
        (Some(count), _) => input.take(count as u64).read_to_end(&mut bytes)? > 0,
        (_, Some('a')) => input.read_to_end(&mut bytes).map(|_| true)?,
        (_, Some('l' | 'L')) => input.read_until(b'\n', &mut bytes)? > 0,
        (_, Some('n')) => return read_number(lua, &mut input),
        _ => return Err(Error::runtime("bad argument to 'read' (invalid format)")),
    };
    if bytes.len() > max_bytes {
        return Err(Error::runtime(OUT_OF_MEMORY));
    }
    bytes.pop_if(|last| letter == Some('l') && *last == b'\n');
    found.then(|| BString::from(bytes)).into_lua(lua)
}

fn read_number(lua: &Lua, input: &mut dyn BufRead) -> Result<Value> {
    let mut text = String::new();
    while let Some(&byte) = input.fill_buf()?.first() {
        if text.len() < 200 && (byte.is_ascii_hexdigit() || b"+-.xXpP".contains(&byte)) {
            text.push(byte.into());
        } else if !(text.is_empty() && byte.is_ascii_whitespace()) {
            break;
        }
        input.consume(1);
    }
    library::built_in(lua, "return tonumber(...)")?.call(text)
}
