//! `lint`, `new`, `pack` and `schema`.

mod contents;
mod corpus;
mod grafana;
mod helm;
mod inputs;
mod krew;
pub mod mutation;
mod output;
mod release;
mod restish;
mod set;
mod stock;

use plugset_testkit::Sandbox;
use serde_json::Value;

use crate::sandbox;

const HELM: &str =
    "name: demo\nversion: 1.0.0\nusage: u\ndescription: d\ncommand: $HELM_PLUGIN_DIR/run.sh\n";
const KREW: &str = include_str!("fixtures/demo.yaml");
/// Has every key of the published schema.
pub const GRAFANA: &str = include_str!("fixtures/grafana.json");
const RESTISH: &str = r#"{"name": "demo", "restish_api_version": 2, "hooks": ["auth"]}"#;

fn array(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// The reports of `lint ARGS`, after a check that the exit code fits them.
fn lint(sandbox: &Sandbox, args: &[&str]) -> Vec<Value> {
    let outcome = sandbox.run_args(&[&["lint", "--format", "json"], args].concat());
    let files = array(&outcome.json()["files"]).to_vec();
    outcome.exits(files.iter().any(has_error).into());
    files
}

fn has_error(file: &Value) -> bool {
    array(&file["diagnostics"])
        .iter()
        .any(|each| each["severity"] == "error")
}

/// A report's diagnostics as `severity rule pointer`, joined by commas.
fn summary(file: &Value) -> String {
    let one = |each: &Value| {
        ["severity", "rule", "pointer"]
            .map(|key| text(&each[key]))
            .join(" ")
            .trim_end()
            .to_owned()
    };
    array(&file["diagnostics"])
        .iter()
        .map(one)
        .collect::<Vec<_>>()
        .join(", ")
}

/// The summary of everything that `lint LINE` finds.
fn found(sandbox: &Sandbox, line: &str) -> String {
    let files = lint(sandbox, &line.split_whitespace().collect::<Vec<_>>());
    files
        .iter()
        .map(summary)
        .filter(|summary| !summary.is_empty())
        .collect::<Vec<_>>()
        .join(", ")
}

/// For each `(old, new, expected)`, lints `base` with that one change as the file `name`.
#[track_caller]
fn assert_edits(name: &str, base: &str, flags: &[&str], edits: &[(&str, &str, &str)]) {
    let sandbox = sandbox();
    let paths: Vec<String> = (0..edits.len())
        .map(|index| format!("{index}/{name}"))
        .collect();
    for (path, (old, new, _)) in paths.iter().zip(edits) {
        assert!(base.contains(old), "the base has no {old:?}");
        sandbox.write(path, base.replacen(old, new, 1));
    }
    let files = lint(
        &sandbox,
        &[flags, &paths.iter().map(String::as_str).collect::<Vec<_>>()].concat(),
    );
    assert_eq!(files.len(), edits.len());
    let wrong = files
        .iter()
        .map(summary)
        .zip(edits)
        .filter(|(found, (.., expected))| found != expected);
    let wrong: Vec<String> = wrong
        .map(|(found, (_, new, expected))| {
            format!("{new}\n  found    {found}\n  expected {expected}")
        })
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// The reports by their paths.
fn by_path(files: &[Value]) -> std::collections::HashMap<&str, &Value> {
    files
        .iter()
        .map(|file| (text(&file["path"]), file))
        .collect()
}
