//! Asking the user, and all else in the host that differs between operating systems.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};

use plugset_manifest::text;

pub use imp::SHELL;

const MAX_LINE_BYTES: u64 = 1 << 20;

/// Whether this process has a terminal, wherever its streams lead.
pub fn exists() -> bool {
    File::open(imp::TERMINAL).is_ok()
}

/// Asks on the terminal itself.
pub fn ask_terminal(question: &str, hidden: bool) -> io::Result<String> {
    let terminal = File::open(imp::TERMINAL)
        .map_err(|_| io::Error::other("there is no terminal to ask on"))?;
    show(question);
    if !hidden {
        return read_line(BufReader::new(terminal));
    }
    let line = imp::without_echo(terminal, |terminal| read_line(BufReader::new(terminal)));
    show("\n");
    line
}

/// Asks on standard input, which may be a pipe.
pub fn ask(question: &str, hidden: bool) -> io::Result<String> {
    if hidden && io::stdin().is_terminal() {
        return ask_terminal(question, hidden);
    }
    show(question);
    let line = read_line(io::stdin().lock());
    if !io::stdin().is_terminal() {
        show("\n");
    }
    line
}

fn show(question: &str) {
    let _ = io::stderr().write_all(text::printable(question).as_bytes());
}

fn read_line(input: impl BufRead) -> io::Result<String> {
    let mut line = Vec::new();
    if Read::take(input, MAX_LINE_BYTES).read_until(b'\n', &mut line)? == 0 {
        return Err(io::Error::new(
            io::ErrorKind::UnexpectedEof,
            "the input ended before an answer",
        ));
    }
    Ok(String::from_utf8_lossy(&line)
        .trim_end_matches(['\r', '\n'])
        .to_owned())
}

#[cfg(unix)]
mod imp {
    use std::fs::File;
    use std::io;
    use std::thread;

    use plugset_store::interrupt;
    use rustix::termios::{LocalModes, OptionalActions, tcgetattr, tcsetattr};

    pub const TERMINAL: &str = "/dev/tty";
    pub const SHELL: (&str, &str) = ("/bin/sh", "-c");

    /// Reads with echo off. Ctrl-C is caught, so that echo comes back on.
    pub fn without_echo(
        terminal: File,
        read: fn(File) -> io::Result<String>,
    ) -> io::Result<String> {
        let (before, copy) = (tcgetattr(&terminal)?, terminal.try_clone()?);
        let mut quiet = before.clone();
        quiet.local_modes.remove(LocalModes::ECHO);
        interrupt::catch();
        tcsetattr(&terminal, OptionalActions::Now, &quiet)?;
        let reader = thread::spawn(move || read(copy));
        while !reader.is_finished() && interrupt::sleep(crate::client::peer::POLL).is_ok() {}
        tcsetattr(&terminal, OptionalActions::Now, &before)?;
        let line = reader.is_finished().then(|| reader.join().ok()).flatten();
        line.unwrap_or_else(|| Err(io::ErrorKind::Interrupted.into()))
    }
}

#[cfg(not(unix))]
mod imp {
    use std::fs::File;
    use std::io;

    pub const TERMINAL: &str = "CONIN$";
    pub const SHELL: (&str, &str) = ("cmd", "/C");

    pub fn without_echo(_: File, _: fn(File) -> io::Result<String>) -> io::Result<String> {
        let terminal = console::Term::stderr();
        if !terminal.is_term() {
            let advice = "typing cannot be hidden while stderr is redirected; pipe the answer in";
            return Err(io::Error::other(advice));
        }
        terminal.read_secure_line()
    }
}
