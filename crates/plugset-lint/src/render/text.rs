//! Compiler-style messages. Excerpts are already clipped and escaped, so the position that is shown
//! cannot be derived from them, as snippet libraries would.

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use crate::report::{Excerpt, inert};
use crate::{Diagnostic, Report, Severity};

pub fn text(reports: &[Report], colour: bool) -> String {
    let mut out = String::new();
    for report in reports {
        let path = inert(&report.path);
        out.extend(
            report
                .diagnostics
                .iter()
                .map(|diagnostic| message(&path, diagnostic, colour)),
        );
    }
    out
}

fn message(path: &str, diagnostic: &Diagnostic, colour: bool) -> String {
    let Diagnostic {
        rule,
        severity,
        message,
        help,
        pointer,
        line,
        column,
        excerpt,
        ..
    } = diagnostic;
    let style = |hue: Option<AnsiColor>| {
        if colour {
            Style::new().bold().fg_color(hue.map(Into::into))
        } else {
            Style::new()
        }
    };
    let level = style(Some(match severity {
        Severity::Error => AnsiColor::Red,
        Severity::Warning => AnsiColor::Yellow,
        Severity::Note => AnsiColor::Cyan,
    }));
    let (bold, frame) = (style(None), style(Some(AnsiColor::Blue)));
    let margin = " ".repeat(line.to_string().len());
    let place = match excerpt {
        None if (*line, *column) == (1, 1) && pointer.is_empty() => String::new(),
        None if (*line, *column) == (1, 1) => format!(", at {}", inert(pointer)),
        _ => format!(":{line}:{column}"),
    };
    let mut out = format!(
        "{level}{}[{}]{level:#}: {bold}{message}{bold:#}\n",
        severity.as_str(),
        rule.id()
    );
    out += &format!("{margin}{frame}-->{frame:#} {path}{place}\n");
    if let Some(Excerpt { text, marked }) = excerpt {
        let (indent, carets) = (
            " ".repeat(text[..marked.start].width()),
            "^".repeat(text[marked.clone()].width().max(1)),
        );
        out += &format!(
            "{frame}{line} |{frame:#} {text}\n{margin} {frame}|{frame:#} {indent}{level}{carets}{level:#}\n"
        );
    }
    if let Some(help) = help {
        out += &format!("{margin} {frame}={frame:#} {bold}help{bold:#}: {help}\n");
    }
    out + "\n"
}
