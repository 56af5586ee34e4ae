//! Restish: manifests and lists of commands, from files or from the plugin itself.

mod reply;

use plugset_manifest::Host;
use plugset_manifest::doc::{Document, Entry, MAX_BYTES, Node, Scalar, Source, Span, Value};
use plugset_restish::{Manifest, wire};
use plugset_run::restish::{Declaration, commands_bytes, manifest_bytes};
use plugset_store::place::{LinkMode, Placer};
use plugset_store::tree;

use crate::check::{Check, Lines, Place};
use crate::input::{Files, Input};
use crate::{Diagnostic, Options, Report, Rule, Severity, encoding};

/// Checks a manifest or a list of commands that was saved as text.
pub(crate) fn check_text(document: &Document, is_json: bool, check: &mut Check) {
    if !is_json {
        check.report(Rule::Syntax, Place::File, "Restish reads JSON or CBOR, not YAML");
    }
    check_json_text(document, check);
    check_saved(&document.root, check);
}

fn check_json_text(document: &Document, check: &mut Check) {
    encoding::check_json(&document.source, "Restish", check);
    if let Some(start) = document.trailing {
        let place = Place::Exact(String::new(), Span { start, end: usize::MAX });
        check.report(Rule::Trailing, place, "Restish refuses text after the manifest").severity(Severity::Error);
    }
}

fn check_saved(root: &Node, check: &mut Check) {
    let has = |keys: &[&str]| keys.iter().any(|key| root.get_any_case(key).is_some());
    if has(&["commands", "protocol_version"]) && !has(&["name", "hooks", "restish_api_version"]) {
        reply::commands(root, check);
    } else {
        reply::manifest(root, None, check);
    }
}

pub(crate) fn judge_cbor(input: &Input<'_>, bytes: &[u8], options: &Options<'_>) -> Report {
    let mut check = Check::default();
    let document = read_cbor(bytes, &mut check);
    if let Some(document) = &document {
        check_saved(&document.root, &mut check);
    }
    let diagnostics = check.finish(document.as_ref(), options.allow);
    Report { path: input.label.to_owned(), host: Some(Host::Restish.as_str()), diagnostics }
}

/// A CBOR item as a document with no text.
fn read_cbor(mut bytes: &[u8], check: &mut Check) -> Option<Document> {
    let read = wire::Reader::strict(&mut bytes, MAX_BYTES as u64).read();
    let value = match read {
        Ok(value) => value,
        Err(error) => {
            check.report(Rule::Syntax, Place::File, format!("invalid CBOR: {error}"));
            return None;
        }
    };
    if !bytes.is_empty() {
        let message = "Restish refuses any byte after the CBOR item, even a newline";
        check.report(Rule::Trailing, Place::File, message).severity(Severity::Error);
    }
    let source = Source::unnamed(String::new());
    Some(Document { source, root: to_node(value.unwrap_or_default()), trailing: None })
}

fn to_node(value: plugset_restish::Value) -> Node {
    use plugset_restish::Value as Cbor;
    let plain = |text: String| Value::Scalar(Scalar { text, quoted: false });
    let entry = |(key, value)| Entry { key, key_span: Span::default(), value: to_node(value) };
    let value = match value {
        Cbor::Null => Value::Null,
        Cbor::Bool(flag) => plain(flag.to_string()),
        Cbor::Integer(number) => plain(number.to_string()),
        Cbor::Float(number) => plain(format!("{number:?}")),
        Cbor::Text(text) => Value::Scalar(Scalar { text, quoted: true }),
        Cbor::List(items) => Value::List(items.into_iter().map(to_node).collect()),
        Cbor::Map(entries) => Value::Map(entries.into_iter().map(entry).collect()),
        _ => plain("bytes".to_owned()),
    };
    Node { span: Span::default(), value }
}

/// Starts the program at `path`, if that is allowed, and gives the faults in its answers.
pub(crate) fn ask(
    files: Files<'_>,
    path: &str,
    input: &Input<'_>,
    options: &Options<'_>,
    check: &mut Check,
) -> Vec<Diagnostic> {
    if !options.exec {
        check
            .report(
                Rule::RestishNotStarted,
                Place::File,
                "the manifest was not checked, as that takes starting the program",
            )
            .help("pass --exec if you trust it");
    }
    if !options.exec || check.has_errors() {
        return Vec::new();
    }
    let mut found = Vec::new();
    let mut interview = |program: &std::path::Path| -> Result<(), String> {
        let bytes = manifest_bytes(program).map_err(|error| error.to_string())?;
        found = judge_manifest_reply(&bytes, input.name, options);
        if Manifest::decode(&bytes).is_ok_and(|manifest| manifest.has_hook(plugset_restish::hook::COMMAND)) {
            found.extend(judge_commands_reply(&commands_bytes(program).map_err(|error| error.to_string())?, options));
        }
        Ok(())
    };
    let outcome = match files {
        Files::Disk(top) => interview(&top.join(path)),
        Files::Tree(tree) => extract(tree, path, input.name)
            .map_err(|error| error.to_string())
            .and_then(|dir| interview(&dir.path().join(input.name))),
    };
    if let Err(message) = outcome {
        check.report(Rule::RestishExec, Place::File, message);
    }
    found
}

/// A temporary directory that holds one file of an archive under `name`.
fn extract(archive: &tree::Tree, path: &str, name: &str) -> plugset_store::Result<tempfile::TempDir> {
    let dir = tempfile::tempdir()?;
    let file = archive.file(path).cloned().ok_or(std::io::Error::from(std::io::ErrorKind::NotFound))?;
    Placer::new(LinkMode::Copy).node(&tree::Node::File(file), &dir.path().join(name))?;
    Ok(dir)
}

fn judge_manifest_reply(bytes: &[u8], file_name: &str, options: &Options<'_>) -> Vec<Diagnostic> {
    let mut check = Check::default();
    let document = match Document::json("", bytes) {
        Ok(document) if matches!(document.root.value, Value::Map(_)) => Some(document),
        Err(error) if bytes.trim_ascii_start().starts_with(b"{") => {
            check.report(Rule::Syntax, Place::File, error.message);
            None
        }
        _ if crate::input::is_cbor(bytes) => read_cbor(bytes, &mut check),
        _ => {
            check.report(Rule::RestishExec, Place::File, "its answer to --rsh-plugin-manifest is no CBOR or JSON map");
            None
        }
    };
    if let Some(document) = &document {
        check_json_text(document, &mut check);
        reply::manifest(&document.root, Some(file_name), &mut check);
    }
    // The lines of a reply are not lines of the program, so only pointers are kept.
    let unplace = |each| Diagnostic { line: 1, column: 1, end_column: 1, excerpt: None, ..each };
    check.finish(document.as_ref(), options.allow).into_iter().map(unplace).collect()
}

fn judge_commands_reply(bytes: &[u8], options: &Options<'_>) -> Vec<Diagnostic> {
    let mut check = Check::default();
    let document = crate::input::is_cbor(bytes).then(|| read_cbor(bytes, &mut check));
    match &document {
        Some(Some(document)) => reply::commands(&document.root, &mut check),
        Some(None) => {}
        None if bytes.is_empty() => {
            check.report(Rule::RestishNoEffect, Place::File, "it has the `command` hook and lists no commands");
        }
        None => {
            check
                .report(Rule::RestishExec, Place::File, "its answer to --rsh-plugin-commands is no CBOR map")
                .help("only the manifest may be JSON");
        }
    }
    check.finish(document.as_ref().and_then(Option::as_ref), options.allow)
}

/// Checks the `restish.yaml` of a Lua plugin.
pub(crate) fn check_lua(document: &Document, check: &mut Check) {
    let lines = Lines::of(&document.source.text);
    for error in Declaration::from_document(document).err().unwrap_or_default() {
        let place = error.position.map_or(Place::File, |position| lines.place(String::new(), position));
        check.report(Rule::RestishLua, place, error.message).maybe_help(error.hint);
    }
}
