//! Restish: manifests and lists of commands, from files or from the plugin itself.

mod reply;
mod rules;
pub(crate) mod verdict;

use plugset_lint::check::{Check, Lines, Lookup, Place};
use plugset_lint::input::{Files, Input, Package};
use plugset_lint::pack::{self, Stage};
use plugset_lint::scaffold::{self, Scaffold, Wish};
use plugset_lint::verdict::Objection;
use plugset_lint::{
    Checked, Diagnostic, Fit, Format, Linter, Options, Report, Rule, Severity, encoding,
};
use plugset_manifest::doc::{Document, Entry, MAX_BYTES, Node, Scalar, Source, Span, Value};
use plugset_manifest::relpath;
use plugset_restish::wire;
use plugset_store::tree::Tree;

use crate::client::{Declaration, declaration};
use crate::{HOST, PREFIX, Restish};

const REPLY: Format = Format {
    is_json: true,
    is_marked: |text| text.contains("\"restish_api_version\""),
    fit,
    ..Format::new("restish", |document, input, _, check| {
        check_text(document, input.is_json, check);
        Checked::default()
    })
};

const DECLARATION: Format = Format {
    file_name: Some(declaration::FILE_NAME),
    ..Format::new("restish", |document, _, _, check| {
        check_lua(document, check);
        Checked::default()
    })
};

impl Linter for Restish {
    fn verdict(&self, files: Files<'_>, part: &str, options: &Options<'_>) -> Vec<Objection> {
        if part.starts_with(PREFIX) {
            verdict::on_program(files, part, options).0
        } else {
            Vec::new()
        }
    }

    fn rules(&self) -> &'static [Rule] {
        rules::ALL
    }

    fn formats(&self) -> &'static [Format] {
        &[REPLY, DECLARATION]
    }

    fn lint_cbor(&self, input: &Input<'_>, bytes: &[u8], options: &Options<'_>) -> Option<Report> {
        Some(judge_cbor(input, bytes, options))
    }

    fn has_programs(&self) -> bool {
        true
    }

    fn asks_programs(&self) -> bool {
        true
    }

    fn lint_program(
        &self,
        files: Files<'_>,
        path: &str,
        options: &Options<'_>,
        check: &mut Check,
    ) -> Vec<Diagnostic> {
        let replies = verdict::judge(files, path, options, check);
        let mut found = Vec::new();
        found.extend(
            replies
                .manifest
                .iter()
                .flat_map(|bytes| judge_manifest_reply(bytes, relpath::file_name(path), options)),
        );
        found.extend(
            replies
                .commands
                .iter()
                .flat_map(|bytes| judge_commands_reply(bytes, options)),
        );
        // These explain a reply that the verdict refuses. Where they have no error to show, the verdict speaks itself.
        if found.iter().all(|each| each.severity != Severity::Error) {
            replies.report_refusals(check);
        }
        found
    }

    fn lua_functions(&self, package: &Package<'_>) -> Option<Vec<String>> {
        let bytes = package
            .files
            .read(&package.path(declaration::FILE_NAME)?, MAX_BYTES)
            .ok()?;
        let declared = Document::yaml("", &bytes)
            .ok()
            .and_then(|document| Declaration::from_document(&document).ok());
        Some(declared.unwrap_or_default().functions())
    }

    fn reserves(&self, name: &str) -> bool {
        plugset_restish::BUILTIN_COMMANDS.contains(&name)
    }

    fn scaffold(&self, wish: &Wish<'_>) -> Result<Scaffold, scaffold::Error> {
        let name = wish.bare_name(self);
        if wish.lua {
            return Scaffold::lua(name);
        }
        Scaffold::of(
            name,
            &[],
            &[("restish-@NAME@", include_str!("../../templates/restish.sh"))],
        )
    }

    fn can_pack(&self, tree: &Tree, _: &Options<'_>) -> bool {
        crate::pack::has_program(tree)
    }

    fn pack(
        &self,
        source: &pack::Source,
        options: &pack::Options<'_>,
        stage: &mut Stage,
    ) -> Result<String, pack::Error> {
        crate::pack::pack(source, options, stage)
    }
}

fn fit(root: &Node, is_json: bool) -> Option<Fit> {
    if root.has_any(&["restish_api_version"]) {
        return Some(Fit::Certain);
    }
    let lists_hooks = root
        .field("hooks")
        .is_some_and(|hooks| matches!(hooks.value, Value::List(_)));
    (is_json && (lists_hooks || root.has_any(&["commands", "protocol_version", "formatter_names"])))
        .then_some(Fit::Likely)
}

/// Checks a manifest or a list of commands that was saved as text.
fn check_text(document: &Document, is_json: bool, check: &mut Check) {
    if !is_json {
        check.report(
            Rule::SYNTAX,
            Place::File,
            "Restish reads JSON or CBOR, not YAML",
        );
    }
    check_json_text(document, check);
    check_saved(&document.root, check);
}

fn check_json_text(document: &Document, check: &mut Check) {
    encoding::check_json(&document.source, "Restish", check);
    if let Some(start) = document.trailing {
        let place = Place::Exact(
            String::new(),
            Span {
                start,
                end: usize::MAX,
            },
        );
        check
            .report(
                Rule::TRAILING,
                place,
                "Restish refuses text after the manifest",
            )
            .severity(Severity::Error);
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

fn judge_cbor(input: &Input<'_>, bytes: &[u8], options: &Options<'_>) -> Report {
    let mut check = Check::default();
    let document = read_cbor(bytes, &mut check);
    if let Some(document) = &document {
        check_saved(&document.root, &mut check);
    }
    let diagnostics = check.finish(document.as_ref(), options.allow);
    Report {
        path: input.label.to_owned(),
        host: Some(HOST.as_str()),
        diagnostics,
    }
}

/// A CBOR item as a document with no text.
fn read_cbor(mut bytes: &[u8], check: &mut Check) -> Option<Document> {
    let read = wire::Reader::strict(&mut bytes, MAX_BYTES as u64).read();
    let value = match read {
        Ok(value) => value,
        Err(error) => {
            check.report(Rule::SYNTAX, Place::File, format!("invalid CBOR: {error}"));
            return None;
        }
    };
    if !bytes.is_empty() {
        let message = "Restish refuses any byte after the CBOR item, even a newline";
        check
            .report(Rule::TRAILING, Place::File, message)
            .severity(Severity::Error);
    }
    let source = Source::unnamed(String::new());
    Some(Document {
        source,
        root: to_node(value.unwrap_or_default()),
        trailing: None,
    })
}

fn to_node(value: plugset_restish::Value) -> Node {
    use plugset_restish::Value as Cbor;
    let plain = |text: String| {
        Value::Scalar(Scalar {
            text,
            quoted: false,
        })
    };
    let entry = |(key, value)| Entry {
        key,
        key_span: Span::default(),
        value: to_node(value),
    };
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
    Node {
        span: Span::default(),
        value,
    }
}

fn judge_manifest_reply(bytes: &[u8], file_name: &str, options: &Options<'_>) -> Vec<Diagnostic> {
    let mut check = Check::default();
    let document = match Document::json("", bytes) {
        Ok(document) if matches!(document.root.value, Value::Map(_)) => Some(document),
        Err(error) if bytes.trim_ascii_start().starts_with(b"{") => {
            check.report(Rule::SYNTAX, Place::File, error.message);
            None
        }
        _ if plugset_lint::input::is_cbor(bytes) => read_cbor(bytes, &mut check),
        _ => {
            check.report(
                rules::EXEC,
                Place::File,
                "its answer to --rsh-plugin-manifest is no CBOR or JSON map",
            );
            None
        }
    };
    if let Some(document) = &document {
        check_json_text(document, &mut check);
        reply::manifest(&document.root, Some(file_name), &mut check);
    }
    // The lines of a reply are not lines of the program, so only pointers are kept.

    check
        .finish(document.as_ref(), options.allow)
        .into_iter()
        .map(Diagnostic::without_position)
        .collect()
}

fn judge_commands_reply(bytes: &[u8], options: &Options<'_>) -> Vec<Diagnostic> {
    let mut check = Check::default();
    let document = plugset_lint::input::is_cbor(bytes).then(|| read_cbor(bytes, &mut check));
    match &document {
        Some(Some(document)) => reply::commands(&document.root, &mut check),
        Some(None) => {}
        None if bytes.is_empty() => {
            check.report(
                rules::NO_EFFECT,
                Place::File,
                "it has the `command` hook and lists no commands",
            );
        }
        None => {
            check
                .report(
                    rules::EXEC,
                    Place::File,
                    "its answer to --rsh-plugin-commands is no CBOR map",
                )
                .help("only the manifest may be JSON");
        }
    }
    check.finish(document.as_ref().and_then(Option::as_ref), options.allow)
}

/// Checks the `restish.yaml` of a Lua plugin.
fn check_lua(document: &Document, check: &mut Check) {
    let lines = Lines::of(&document.source.text);
    for error in Declaration::from_document(document)
        .err()
        .unwrap_or_default()
    {
        let place = error
            .position
            .map_or(Place::File, |position| lines.place(String::new(), position));
        check
            .report(rules::LUA, place, error.message)
            .maybe_help(error.hint);
    }
}
