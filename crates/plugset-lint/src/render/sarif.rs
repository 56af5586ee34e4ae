//! SARIF 2.1.0, for code-scanning services.

use serde_json::{Value, json};

use super::{to_json, whole_message};
use crate::{Diagnostic, Report, Rule};

pub fn sarif(reports: &[Report], rules: &[Rule]) -> String {
    let rule = |rule: &Rule| {
        json!({
            "id": rule.id(),
            "shortDescription": { "text": rule.summary() },
            "defaultConfiguration": { "level": rule.severity() },
        })
    };
    let results = reports.iter().flat_map(|report| {
        report
            .diagnostics
            .iter()
            .map(|each| result(&report.path, each, rules))
    });
    to_json(&json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {
                "driver": {
                    "name": "plugset",
                    "version": env!("CARGO_PKG_VERSION"),
                    "rules": rules.iter().map(rule).collect::<Value>(),
                },
            },
            "columnKind": "unicodeCodePoints",
            "results": results.collect::<Value>(),
        }],
    }))
}

fn result(path: &str, diagnostic: &Diagnostic, rules: &[Rule]) -> Value {
    let region = json!({ "startLine": diagnostic.line, "startColumn": diagnostic.column, "endColumn": diagnostic.end_column });
    json!({
        "ruleId": diagnostic.rule,
        "ruleIndex": rules.iter().position(|rule| *rule == diagnostic.rule),
        "level": diagnostic.severity,
        // Braces would be read as placeholders, and brackets as links.
        "message": { "text": whole_message(diagnostic).replace('{', "{{").replace('}', "}}").replace("](", r"\](") },
        "locations": [{ "physicalLocation": { "artifactLocation": { "uri": uri(path) }, "region": region } }],
        "properties": { "pointer": diagnostic.pointer },
    })
}

/// A `file:` URL for an absolute path, and a relative reference for any other.
fn uri(path: &str) -> String {
    if let Ok(url) = url::Url::from_file_path(path) {
        return url.into();
    }
    let encode = |part: &str| {
        url::form_urlencoded::byte_serialize(part.as_bytes())
            .collect::<String>()
            .replace('+', "%20")
    };
    path.split(std::path::is_separator)
        .filter(|part| *part != ".")
        .map(encode)
        .collect::<Vec<_>>()
        .join("/")
}
