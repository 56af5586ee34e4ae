//! Parses one file and hands it to the rules of its format.

use std::path::Path;

use plugset_manifest::doc::{Document, MAX_BYTES, Node, Source, Span};
use plugset_manifest::{Error, Position};

use super::detect::{self, Format};
use super::{Package, failed};
use crate::check::{Check, Lines, Lookup, Place};
use crate::{Options, Report, Rule, grafana, helm, krew, program, restish, set};

/// One file to judge.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    /// What reports call it.
    pub label: &'a str,
    /// Its file name; empty for a stream.
    pub name: &'a str,
    pub on_disk: Option<&'a Path>,
    /// Its directory, if it was found by a search. A file that was named is judged alone.
    pub package: Option<Package<'a>>,
}

pub(super) struct Judged {
    pub report: Report,
    /// The name that no other plugin beside it may have.
    pub identity: Option<String>,
}

impl From<Report> for Judged {
    fn from(report: Report) -> Self {
        Self { report, identity: None }
    }
}

/// The reports for a file: none if a search found it and it is no manifest, and several for a Lua plugin.
pub(super) fn judge(input: &Input<'_>, bytes: &[u8], options: &Options<'_>) -> Vec<Judged> {
    let was_named = input.package.is_none();
    if program::is_program(bytes) && !super::is_document(input.name) {
        return vec![program::judge(input, options).into()];
    }
    if !was_named && !super::is_document(input.name) {
        return Vec::new();
    }
    if detect::is_cbor(bytes) {
        let is_restish = was_named || input.name.ends_with(".cbor");
        return is_restish.then(|| restish::judge_cbor(input, bytes, options).into()).into_iter().collect();
    }
    let forced = options.host.filter(|_| was_named).map(Format::of_host);
    let by_name = Format::by_name(input.name);
    let source = match Source::decode(input.label, bytes, MAX_BYTES) {
        Ok(source) => source,
        Err(error) => {
            let text = String::from_utf8_lossy(bytes).into_owned();
            let format = forced.or(by_name).or_else(|| Format::by_marker(&text));
            let source = Source::unnamed(text);
            let report = (was_named || format.is_some()).then(|| broken(input, format, source, error, options).into());
            return report.into_iter().collect();
        }
    };
    let expected = forced.or(by_name).or_else(|| Format::by_marker(&source.text));
    if !was_named && expected.is_none() && !source.text.contains("kind: Plugin") {
        return Vec::new();
    }
    let is_json = match forced {
        Some(format) => matches!(format, Format::Grafana | Format::Restish),
        None => detect::is_json(input.name, &source.text),
    };
    let document = match parse(source.clone(), is_json) {
        Ok(document) => document,
        Err(_) if !was_named && expected.is_none() => return Vec::new(),
        Err(error) => return vec![broken(input, expected, source, error, options).into()],
    };
    let fits = || was_named.then(|| Format::by_keys(&document.root, is_json)).flatten();
    let is_lua = by_name == Some(Format::RestishLua);
    match forced.or(Format::for_certain(&document.root).filter(|_| !is_lua)).or(by_name).or_else(fits) {
        Some(format) if !input.name.ends_with(".lock") => apply(format, &document, is_json, input, options),
        _ if was_named => {
            let message = "this is no Helm, Krew, Restish or Grafana manifest, and no set";
            let help = "if it is meant as one, say whose with --host".to_owned();
            vec![failed(input.label, Rule::UnknownFormat, message, Some(help), options).into()]
        }
        _ => Vec::new(),
    }
}

fn parse(source: Source, is_json: bool) -> Result<Document, Error> {
    if !is_json {
        return Document::from_yaml(source);
    }
    // The parser that keeps positions lets a few things through that Go refuses, such as a tab in a string.
    let document = Document::from_json(source)?;
    let text = &document.source.text;
    match serde_json::from_str::<serde::de::IgnoredAny>(&text[..document.root.span.end]) {
        Ok(_) => Ok(document),
        Err(error) => {
            let message = error.to_string();
            let reason = message.split(" at line ").next().unwrap_or_default();
            let position = Some(Position { line: error.line().max(1), column: error.column().max(1) });
            Err(Error { position, ..Error::in_file("", format!("invalid JSON: {reason}")) })
        }
    }
}

/// The report for a text that does not parse.
fn broken(input: &Input<'_>, format: Option<Format>, source: Source, error: Error, options: &Options<'_>) -> Report {
    let mut check = Check::default();
    match error.position {
        Some(position) => {
            check.report(Rule::Syntax, Lines::of(&source.text).place(String::new(), position), error.message)
        }
        None => check.report(Rule::Unreadable, Place::File, error.message),
    }
    .maybe_help(error.hint);
    let diagnostics = check.finish(Some(&Document { source, root: Node::NULL, trailing: None }), options.allow);
    Report { path: input.label.to_owned(), host: format.map(Format::host), diagnostics }
}

fn apply(format: Format, document: &Document, is_json: bool, input: &Input<'_>, options: &Options<'_>) -> Vec<Judged> {
    let mut check = Check::default();
    let mut others = Vec::new();
    let mut identity = None;
    match format {
        Format::Helm => {
            others = helm::check(document, input, options, &mut check);
            identity = Some(document.root.word("name"));
        }
        Format::Krew => krew::check(document, input, options, &mut check),
        Format::Grafana => {
            let is_package = grafana::check(document, input, options, &mut check);
            identity = is_package.then(|| document.root.word("id"));
        }
        Format::Restish => restish::check_text(document, is_json, &mut check),
        Format::RestishLua => restish::check_lua(document, &mut check),
        Format::Set => set::check(document, input, &mut check),
    }
    if let Some(start) = document.trailing.filter(|_| matches!(format, Format::Helm | Format::Krew | Format::Grafana)) {
        let place = Place::Exact(String::new(), Span { start, end: usize::MAX });
        check.report(Rule::Trailing, place, "only the first document of the file is read").help("remove the rest");
    }
    let diagnostics = check.finish(Some(document), options.allow);
    let report = Report { path: input.label.to_owned(), host: Some(format.host()), diagnostics };
    let identity = identity.filter(|name| !name.is_empty()).map(str::to_owned);
    std::iter::once(Judged { report, identity }).chain(others.into_iter().map(Judged::from)).collect()
}
