//! Whatever a real JSON Schema validator rejects under the published schemas, lint reports at the same place.

use plugset_testkit::{Outcome, Sandbox, stock};
use serde_json::{Value, json};

use super::{GRAFANA, array, by_path, lint, text};
use crate::sandbox;

/// The pointer of every value in `value`.
fn pointers(value: &Value, here: &str) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Object(map) => map
            .iter()
            .map(|(key, child)| (key.clone(), child))
            .collect(),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .map(|(index, child)| (index.to_string(), child))
            .collect(),
        _ => Vec::new(),
    };
    let below = children
        .into_iter()
        .flat_map(|(step, child)| pointers(child, &format!("{here}/{step}")));
    std::iter::once(here.to_owned()).chain(below).collect()
}

/// Values of every type, and near misses of `value`.
fn replacements(value: &Value) -> Vec<Value> {
    let mut all = vec![
        json!(null),
        json!(true),
        json!(7),
        json!(1.5),
        json!(""),
        json!("x"),
        json!([]),
        json!([7]),
        json!({}),
    ];
    match value {
        Value::String(word) => {
            let near = [
                word.to_uppercase(),
                format!("{word}-0"),
                format!("{word} !"),
                format!("v{word}"),
                format!("a-b-{word}"),
            ];
            all.extend(near.map(Value::from));
        }
        Value::Object(map) => {
            let changed = |change: &dyn Fn(&mut serde_json::Map<String, Value>)| {
                let mut copy = map.clone();
                change(&mut copy);
                Value::Object(copy)
            };
            all.push(changed(&|copy| {
                drop(copy.insert("surplus".to_owned(), json!("x")))
            }));
            for (key, child) in map {
                all.push(changed(&|copy| drop(copy.remove(key))));
                all.push(changed(&|copy| {
                    drop((
                        copy.remove(key),
                        copy.insert(key.to_uppercase(), child.clone()),
                    ))
                }));
            }
        }
        _ => {}
    }
    all
}

/// Each manifest that differs from `base` in one field.
pub fn mutants(base: &Value) -> impl Iterator<Item = Value> {
    pointers(base, "").into_iter().flat_map(move |pointer| {
        replacements(base.pointer(&pointer).unwrap())
            .into_iter()
            .map(move |value| {
                let mut mutant = base.clone();
                *mutant.pointer_mut(&pointer).unwrap() = value;
                mutant
            })
    })
}

/// Writes `base` as the first file, and then its mutants.
fn write_mutants(sandbox: &Sandbox, base: &Value, ending: &str) -> Vec<String> {
    let write = |(index, manifest): (usize, Value)| {
        let name = format!("{index}.{ending}");
        sandbox.write(&name, manifest.to_string());
        name
    };
    std::iter::once(base.clone())
        .chain(mutants(base))
        .enumerate()
        .map(write)
        .collect()
}

/// Each file and pointer that the validator rejects, after a check that `base` has every key of the schema.
fn rejections(
    sandbox: &Sandbox,
    seed: &str,
    base: &Value,
    names: &[String],
) -> Vec<(String, String)> {
    let schema = std::fs::read_to_string(stock::shared(seed)).unwrap();
    let in_base = pointers(base, "");
    for pointer in pointers(&serde_json::from_str(&schema).unwrap(), "") {
        if let Some((_, key)) = pointer
            .rsplit_once("/properties/")
            .filter(|(_, key)| !key.contains('/'))
        {
            assert!(
                in_base
                    .iter()
                    .any(|each| each.ends_with(&format!("/{key}"))),
                "the base manifest lacks `{key}`"
            );
        }
    }
    sandbox.write("schema.json", schema);
    let mut validator = sandbox.program(stock::tool("check-jsonschema"));
    validator
        .args([
            "--schemafile",
            "schema.json",
            "--regex-variant",
            "python",
            "--output-format",
            "json",
        ])
        .args(names);
    let verdict = Outcome::of(&mut validator).exits(1).json();
    assert_eq!(verdict["parse_errors"], json!([]));
    let to_pointer = |path: &str| path[1..].replace(['.', '['], "/").replace([']', '\''], "");
    let found: Vec<_> = array(&verdict["errors"])
        .iter()
        .map(|each| {
            (
                text(&each["filename"]).to_owned(),
                to_pointer(text(&each["path"])),
            )
        })
        .collect();
    assert!(found.len() > names.len() / 2 && found.iter().all(|(name, _)| *name != names[0]));
    found
}

/// `fits` says whether a diagnostic's pointer answers the validator's. Only what the base does not get counts.
fn assert_reported(
    sandbox: &Sandbox,
    flags: &[&str],
    names: &[String],
    rejected: &[(String, String)],
    fits: fn(&str, &str) -> bool,
) {
    let files = lint(
        sandbox,
        &[flags, &names.iter().map(String::as_str).collect::<Vec<_>>()].concat(),
    );
    let reports = by_path(&files);
    let is_new = |each: &&Value| {
        array(&files[0]["diagnostics"])
            .iter()
            .all(|old| old["message"] != each["message"])
    };
    let is_reported = |(name, pointer): &&(String, String)| {
        array(&reports[name.as_str()]["diagnostics"])
            .iter()
            .filter(is_new)
            .any(|each| fits(text(&each["pointer"]), pointer))
    };
    let describe = |(name, pointer): &(String, String)| {
        let manifest: Value = serde_json::from_str(&sandbox.read(name)).unwrap();
        format!(
            "{pointer}: {:.200}",
            manifest.pointer(pointer).unwrap().to_string()
        )
    };
    let missed: Vec<String> = rejected
        .iter()
        .filter(|each| !is_reported(each))
        .map(describe)
        .collect();
    assert!(
        missed.is_empty(),
        "lint {flags:?} says nothing of\n{}",
        missed.join("\n")
    );
    println!(
        "lint {flags:?} reported all {} rejections in {} manifests",
        rejected.len(),
        names.len()
    );
}

#[test]
#[ignore = "needs the reference material and check-jsonschema"]
fn helm() {
    let base = json!({
        "name": "demo", "version": "1.0.0", "usage": "u", "description": "d", "command": "run",
        "ignoreFlags": true, "useTunnel": false,
        "hooks": { "install": "a", "update": "b", "delete": "c" },
        "downloaders": [{ "command": "get", "protocols": ["s3"] }],
        "platformCommand": [{ "os": "linux", "arch": "amd64", "command": "run" }],
    });
    let sandbox = sandbox();
    let names = write_mutants(&sandbox, &base, "yaml");
    let rejected = rejections(&sandbox, "seeds/000_2e58aa095fcfd55f.txt", &base, &names);
    // A required key in the wrong case is reported at that key, and the validator misses it in the mapping.
    let fits = |ours: &str, theirs: &str| {
        ours == theirs
            || ours
                .rsplit_once('/')
                .is_some_and(|(holder, _)| holder == theirs)
    };
    for helm in ["3", "4", "both"] {
        assert_reported(
            &sandbox,
            &["--host", "helm", "--helm", helm],
            &names,
            &rejected,
            fits,
        );
    }
}

#[test]
#[ignore = "needs the reference material and check-jsonschema"]
fn grafana() {
    let (sandbox, base) = (sandbox(), serde_json::from_str(GRAFANA).unwrap());
    let names = write_mutants(&sandbox, &base, "json");
    let rejected = rejections(&sandbox, "seeds/004_87ac5176c1ee5b2c.txt", &base, &names);
    assert_reported(
        &sandbox,
        &["--host", "grafana"],
        &names,
        &rejected,
        |ours, theirs| ours == theirs,
    );
}
