//! Everything that plugset prints. Data goes to stdout and all else to stderr.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use anstream::ColorChoice;
use anstream::adapter::strip_str;
use anstyle::{AnsiColor, Style};
use plugset_manifest::set::hide_logins;
use plugset_manifest::text;
use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Error,
    Warning,
    Note,
    Hint,
}

/// Prints a labelled message on stderr. Control characters in it are spelled out, and its later lines
/// are indented and barred, so that none can pass for a message or a CI command of its own.
pub fn say(level: Level, message: &str) {
    let (label, colour) = match level {
        Level::Error => ("error", AnsiColor::Red),
        Level::Warning => ("warning", AnsiColor::Yellow),
        Level::Note => ("note", AnsiColor::Blue),
        Level::Hint => ("hint", AnsiColor::Cyan),
    };
    let style = Style::new().bold().fg_color(Some(colour.into()));
    let message = hide_logins(&crate::hints::with_flags(message)).to_string();
    status(&format!(
        "{style}{label}:{style:#} {}",
        text::printable(message.trim_end()).replace('\n', "\n  | ")
    ));
}

/// Prints a line on stderr. The caller has made any foreign text in it printable.
pub fn status(line: &str) {
    let mut stderr = anstream::stderr();
    let _ = if stderr.current_choice() == ColorChoice::Never {
        // The stream would drop the colours itself, but with one write for each piece between them.
        io::stderr().write_all(format!("{}\n", strip_str(line)).as_bytes())
    } else {
        stderr.write_all(format!("{line}\n").as_bytes())
    };
}

static HAS_PRINTED: AtomicBool = AtomicBool::new(false);

/// Whether anything has gone to stdout.
pub fn has_printed() -> bool {
    HAS_PRINTED.load(Ordering::Relaxed)
}

/// Writes to stdout. A reader that has gone away is no error: the rest of the output is dropped.
fn write(mut stdout: impl Write, bytes: &[u8]) -> io::Result<()> {
    HAS_PRINTED.store(true, Ordering::Relaxed);
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

/// Prints text on stdout, without its colours unless they are wanted. The caller has made any
/// foreign text in it printable.
pub fn print(text: &str) -> io::Result<()> {
    write(anstream::stdout(), text.as_bytes())
}

/// Prints bytes on stdout exactly as they are.
pub fn print_bytes(bytes: &[u8]) -> io::Result<()> {
    write(io::stdout().lock(), bytes)
}

pub fn print_json(value: &impl Serialize) -> io::Result<()> {
    let json = serde_json::to_string_pretty(value)? + "\n";
    // JSON lets DEL and the C1 controls stand as they are, and terminals act on them.
    let escape = |c: char| {
        if c.is_control() && c != '\n' {
            format!("\\u{:04x}", c as u32)
        } else {
            c.to_string()
        }
    };
    let is_clean = !json.contains(|c: char| c.is_control() && c != '\n');
    print_bytes(
        if is_clean {
            json
        } else {
            json.chars().map(escape).collect()
        }
        .as_bytes(),
    )
}

/// Prints a script or a page as it is, or in JSON under `key`.
pub fn print_document(as_json: bool, key: &str, document: &str) -> io::Result<()> {
    if as_json {
        print_json(&serde_json::json!({ key: document }))
    } else {
        print_bytes(document.as_bytes())
    }
}

/// Left-aligned columns, which fit the terminal if stdout is one. Cells are made printable.
pub fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let rows = rows
        .into_iter()
        .map(|row| row.map(|cell| text::one_line(&cell).into_owned()));
    let rows: Vec<_> = std::iter::once(header.map(str::to_owned))
        .chain(rows)
        .collect();
    let terminal = terminal_size::terminal_size_of(io::stdout());
    crate::table::render(
        &rows,
        terminal.map_or(usize::MAX, |(width, _)| width.0.into()),
    )
}

/// `text`, cut to `most` bytes with `...` at the end if it is longer.
pub fn shortened(text: &str, most: usize) -> String {
    if text.len() <= most {
        text.to_owned()
    } else {
        format!("{}...", &text[..text.floor_char_boundary(most - 3)])
    }
}
