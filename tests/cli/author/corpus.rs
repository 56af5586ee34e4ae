//! Lint's verdicts on public manifests, against what the real tools made of them.

use plugset_testkit::stock;
use serde_json::Value;

use super::{array, found, has_error, lint, summary};
use crate::sandbox;

/// The rows of a corpus's table, and the report for the `manifest` of each.
fn judged(corpus: &str, manifest: &str, flags: &[&str]) -> Vec<(Vec<String>, Value)> {
    let dir = stock::shared(corpus);
    let table = std::fs::read_to_string(dir.join("SOURCES.tsv")).unwrap();
    let rows: Vec<Vec<String>> = table
        .lines()
        .skip(1)
        .map(|row| row.split('\t').map(str::to_owned).collect())
        .collect();
    let paths: Vec<_> = rows
        .iter()
        .map(|row| dir.join(&row[0]).join(manifest))
        .collect();
    let files = lint(
        &sandbox(),
        &[
            flags,
            &paths
                .iter()
                .map(|path| path.to_str().unwrap())
                .collect::<Vec<_>>(),
        ]
        .concat(),
    );
    assert!(rows.len() > 50 && files.len() == rows.len());
    rows.into_iter().zip(files).collect()
}

#[test]
#[ignore = "needs the reference material"]
fn a_helm_manifest_has_an_error_exactly_when_that_helm_refuses_it() {
    for (major, columns) in [("3", 4..5), ("4", 5..6), ("both", 4..6)] {
        for (row, file) in judged("corpus/helm", "plugin.yaml", &["--helm", major]) {
            let is_refused = row[columns.clone()]
                .iter()
                .all(|verdict| verdict == "refuses");
            assert_eq!(
                has_error(&file),
                is_refused,
                "{} in Helm {major}: {}",
                row[0],
                summary(&file)
            );
        }
    }
}

#[test]
#[ignore = "needs the reference material"]
fn the_krew_index_has_no_error() {
    let files = lint(
        &sandbox(),
        &[stock::shared("corpus/krew-index/plugins").to_str().unwrap()],
    );
    assert_eq!(files.len(), 402);
    for file in files {
        assert!(file["host"] == "kubectl" && !has_error(&file), "{file}");
        let of_the_validator = ["krew/overlap", "krew/dead-selector", "krew/file-name"];
        assert!(
            of_the_validator
                .iter()
                .all(|rule| !summary(&file).contains(rule)),
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs the reference material"]
fn every_grafana_pointer_that_fails_the_schema_has_a_diagnostic_and_none_is_an_error() {
    for (row, file) in judged("corpus/grafana", "plugin.json", &[]) {
        assert!(!has_error(&file), "{file}");
        for pointer in row[5]
            .split_whitespace()
            .map(|pointer| pointer.trim_start_matches('#'))
        {
            assert!(
                array(&file["diagnostics"])
                    .iter()
                    .any(|each| each["pointer"] == pointer),
                "{pointer:?} in {file}"
            );
        }
    }
}

#[test]
#[ignore = "needs the reference material"]
fn grafana_packages_get_their_signature_state() {
    let sandbox = sandbox();
    for (package, root_url, state) in [
        ("grafana-signed-datasource", "", "valid (grafana"),
        ("app-with-child", "", "valid (grafana"),
        (
            "private-root-url",
            "http://localhost:3000",
            "valid (private",
        ),
        ("private-root-url", "https://example.com", "invalid"),
        ("manifest-only/community", "", "modified"),
    ] {
        let mut command = sandbox.command(&["lint"]);
        command.arg(stock::shared("corpus/grafana-signed").join(package));
        command.args((!root_url.is_empty()).then(|| format!("--grafana-root-url={root_url}")));
        let severity = if state.starts_with("valid") {
            "note"
        } else {
            "error"
        };
        plugset_testkit::Outcome::of(&mut command).prints(&format!(
            "{severity}[grafana/signature]: the signature state is {state}"
        ));
    }
}

#[test]
#[ignore = "needs the reference material"]
fn the_replies_of_real_restish_plugins_have_no_error() {
    let sandbox = sandbox();
    let wire: Value =
        serde_json::from_slice(&std::fs::read(stock::shared("corpus/restish/wire.json")).unwrap())
            .unwrap();
    let is_reply = |each: &&Value| {
        each["as_json"]
            .get("restish_api_version")
            .or(each["as_json"].get("commands"))
            .is_some()
    };
    let replies: Vec<&str> = array(&wire)
        .iter()
        .filter(is_reply)
        .map(|each| super::text(&each["cbor_hex"]))
        .collect();
    assert!(replies.len() > 4);
    for hex in replies {
        let bytes: Vec<u8> = (0..hex.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
            .collect();
        sandbox.write("reply", bytes);
        assert!(!found(&sandbox, "reply").contains("error"), "{hex}");
    }
}
