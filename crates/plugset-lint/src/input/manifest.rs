//! Parses one file and hands it to the rules of its format.

use std::path::Path;

use plugset_manifest::doc::{Document, MAX_BYTES, Node, Source};
use plugset_manifest::{Error, Position};

use super::detect::{self, Formats};
use super::{Package, failed};
use crate::check::{Check, Lines, Place};
use crate::{Checked, Fit, Format, Linter, Options, Report, Rule, program};

/// One file to judge.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    /// What reports call it.
    pub label: &'a str,
    /// Its file name; empty for a stream.
    pub name: &'a str,
    pub on_disk: Option<&'a Path>,
    /// Its directory, if it was found by a search. A file that was named is judged alone.
    pub package: Option<Package<'a>>,
    /// Whether it was read as JSON.
    pub is_json: bool,
}

pub(super) struct Judged {
    pub report: Report,
    /// The name that no other plugin beside it may have.
    pub identity: Option<(String, Option<usize>)>,
}

impl From<Report> for Judged {
    fn from(report: Report) -> Self {
        Self {
            report,
            identity: None,
        }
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
        let is_meant = was_named || input.name.ends_with(".cbor");
        let report = || {
            options
                .hosts
                .iter()
                .find_map(|host| host.lint_cbor(input, bytes, options))
        };
        return is_meant
            .then(report)
            .flatten()
            .map(Judged::from)
            .into_iter()
            .collect();
    }
    let formats = Formats::of(options);
    let forced = options
        .host
        .filter(|_| was_named)
        .and_then(|host| options.linter(host)?.formats().first());
    let by_name = formats.by_name(input.name);
    let source = match Source::decode(input.label, bytes, MAX_BYTES) {
        Ok(source) => source,
        Err(error) => {
            let text = String::from_utf8_lossy(bytes).into_owned();
            let format = forced.or(by_name).or_else(|| formats.by_marker(&text));
            let source = Source::unnamed(text);
            let report = (was_named || format.is_some())
                .then(|| broken(input, format, source, error, options).into());
            return report.into_iter().collect();
        }
    };
    let expected = forced
        .or(by_name)
        .or_else(|| formats.by_marker(&source.text))
        .or_else(|| {
            crate::listed::is_in_place(input, &source.text).then_some(&crate::listed::FORMAT)
        });
    if !was_named && expected.is_none() && !formats.is_hinted(&source.text) {
        return Vec::new();
    }
    let is_json = match forced {
        Some(format) => format.is_json,
        None => detect::is_json(input.name, &source.text),
    };
    let document = match parse(source.clone(), is_json) {
        Ok(document) => document,
        Err(_) if !was_named && expected.is_none() => return Vec::new(),
        Err(error) => return vec![broken(input, expected, source, error, options).into()],
    };
    let is_ruled_out = |host: &&dyn Linter| host.rules_out(&document.root, input);
    if !was_named && options.hosts.iter().any(is_ruled_out) {
        return Vec::new();
    }
    let (fit, by_keys) = formats.by_keys(&document.root, is_json).unzip();
    // A file's name outranks a certain key only where one host has two formats with that key.
    let is_sibling = by_name
        .zip(by_keys)
        .is_some_and(|(named, keyed)| named.host == keyed.host);
    let certain = by_keys.filter(|_| fit == Some(Fit::Certain) && !is_sibling);
    match forced
        .or(certain)
        .or(by_name)
        .or(by_keys.filter(|_| was_named))
    {
        Some(format) if !input.name.ends_with(".lock") => {
            apply(format, &document, &Input { is_json, ..*input }, options)
        }
        _ if was_named => {
            let message = "this is no Helm, Krew, Restish or Grafana manifest, and no set";
            let help = "if it is meant as one, say whose with --host".to_owned();
            vec![
                failed(
                    input.label,
                    Rule::UNKNOWN_FORMAT,
                    message,
                    Some(help),
                    options,
                )
                .into(),
            ]
        }
        _ => Vec::new(),
    }
}

pub(crate) fn parse(source: Source, is_json: bool) -> Result<Document, Error> {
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
            let position = Some(Position {
                line: error.line().max(1),
                column: error.column().max(1),
            });
            Err(Error {
                position,
                ..Error::in_file("", format!("invalid JSON: {reason}"))
            })
        }
    }
}

/// The report for a text that does not parse.
fn broken(
    input: &Input<'_>,
    format: Option<&Format>,
    source: Source,
    error: Error,
    options: &Options<'_>,
) -> Report {
    let mut check = Check::default();
    match error.position {
        Some(position) => check.report(
            Rule::SYNTAX,
            Lines::of(&source.text).place(String::new(), position),
            error.message,
        ),
        None => check.report(Rule::UNREADABLE, Place::File, error.message),
    }
    .maybe_help(error.hint);
    let diagnostics = check.finish(
        Some(&Document {
            source,
            root: Node::NULL,
            trailing: None,
        }),
        options.allow,
    );
    Report {
        path: input.label.to_owned(),
        host: format.map(|format| format.host),
        diagnostics,
    }
}

fn apply(
    format: &Format,
    document: &Document,
    input: &Input<'_>,
    options: &Options<'_>,
) -> Vec<Judged> {
    let mut check = Check::default();
    let Checked { others, identity } = (format.check)(document, input, options, &mut check);
    let diagnostics = check.finish(Some(document), options.allow);
    let report = Report {
        path: input.label.to_owned(),
        host: Some(format.host),
        diagnostics,
    };
    let identity = identity.filter(|(name, _)| !name.is_empty());
    std::iter::once(Judged { report, identity })
        .chain(others.into_iter().map(Judged::from))
        .collect()
}
