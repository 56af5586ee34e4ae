//! On any plugin, `lint --platform`, `sync` and `doctor` give one answer.

use std::path::PathBuf;

use plugset_testkit::{Files, Sandbox, stock};
use rand::rngs::StdRng;
use rand::seq::{IteratorRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use serde_json::{Value, json};

use crate::author::GRAFANA;
use crate::author::mutation::mutants;
use crate::sandbox;
use crate::world::platform;

/// What `doctor` says of the directory and its settings, and not of one plugin's files.
const NO_VERDICT: [&str; 4] = [
    "is not on PATH",
    "has no receipt",
    "only when told to",
    "the server preinstalls",
];

struct Case {
    host: &'static str,
    helm: &'static str,
    files: Files,
    /// The manifest, for the message of a failure.
    text: String,
}

/// How many plugins ran, drew a warning, and were refused outright.
#[derive(Debug, Default)]
struct Tally([usize; 3]);

impl Case {
    fn dir(&self) -> &'static str {
        match self.host {
            "kubectl" => "krew/bin",
            "restish" => "restish/plugins",
            other => other,
        }
    }

    /// Whether `lint` has an error for the host's directory in `root`, and what `doctor` says of it.
    fn look(&self, sandbox: &Sandbox, root: &str) -> (bool, Vec<String>) {
        let entries = sandbox.path(root).join(self.dir()).read_dir().unwrap();
        let paths: Vec<_> = entries
            .map(|entry| entry.unwrap().path().display().to_string())
            .collect();
        let lint = sandbox.run(&format!(
            "lint --exec --helm {} --platform {} {}",
            self.helm,
            platform("/"),
            paths.join(" ")
        ));
        let doctor = sandbox
            .run(&format!("doctor --root {root} --format json"))
            .json();
        let problems = doctor["findings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|each| each["problem"].as_str().unwrap());
        let verdict =
            problems.filter(|problem| !NO_VERDICT.iter().any(|words| problem.contains(words)));
        (lint.code == 1, verdict.map(str::to_owned).collect())
    }

    /// No hook is run, and the only program that is started is the test's own.
    fn assert_agreement(&self, tally: &mut Tally) {
        let (sandbox, text) = (sandbox(), &self.text);
        self.files.write_to(&sandbox.path("demo"));
        sandbox.write(
            "plugins.yaml",
            format!("helm: {}\nplugins: ['{}:./demo']\n", self.helm, self.host),
        );

        let is_one_file = matches!(self.host, "kubectl" | "restish");
        self.files.write_to(
            &sandbox
                .path("by-hand")
                .join(self.dir())
                .join(if is_one_file { "" } else { "demo" }),
        );
        let (lint_objects, problems) = self.look(&sandbox, "by-hand");
        assert_eq!(
            lint_objects,
            !problems.is_empty(),
            "lint and doctor, on Helm {}: {problems:?}\n{text}",
            self.helm
        );

        let sync = sandbox.run("sync --no-hooks --root root");
        if sync.code != 0 {
            assert!(
                lint_objects,
                "only sync refuses it: {}\n{text}",
                sync.stderr
            );
            tally.0[2] += 1;
            return;
        }
        // plugset may have installed another form of the manifest, so the other two look again.
        let (lint_objects, problems) = self.look(&sandbox, "root");
        let warnings: Vec<_> = sync
            .stderr
            .lines()
            .filter(|line| line.contains("will not run it"))
            .collect();
        let strict_fails = sandbox.run("sync --no-hooks --strict --root strict").code == 1;
        let objects = !warnings.is_empty();
        assert_eq!(
            [lint_objects, strict_fails],
            [objects; 2],
            "{warnings:?}\n{text}"
        );
        assert_eq!(
            warnings.len(),
            problems.len(),
            "{warnings:?} {problems:?}\n{text}"
        );
        assert!(
            warnings
                .iter()
                .zip(&problems)
                .all(|(warning, problem)| warning.ends_with(problem)),
            "{warnings:?} {problems:?}"
        );
        tally.0[usize::from(objects)] += 1;
    }
}

fn assert_all_agree(cases: impl IntoIterator<Item = Case>) {
    let mut tally = Tally::default();
    cases
        .into_iter()
        .for_each(|case| case.assert_agreement(&mut tally));
    println!("ran, drew a warning, were refused: {:?}", tally.0);
    assert!(
        tally.0[0] > 0 && tally.0[1] > 0,
        "the cases do not have both answers: {tally:?}"
    );
}

const SCRIPT: &str = "#!/bin/sh\n";

fn any_program(rng: &mut StdRng) -> &'static str {
    [
        SCRIPT,
        SCRIPT,
        "#!/bin/sh\r\n",
        "\u{feff}#!/bin/sh\n",
        "true\n",
        "MZ\0\0",
    ]
    .choose(rng)
    .unwrap()
}

/// The manifest, with `program` in each file that it names.
fn helm_case(text: String, program: &str, helm: &'static str) -> Case {
    let is_path = |c: char| c.is_ascii_alphanumeric() || "._-/".contains(c);
    let starts = [
        "HELM_PLUGIN_DIR/",
        "HELM_PLUGIN_DIR}/",
        "command: ",
        "command: \"",
        "command: '",
        "\"command\":\"",
    ];
    let named = starts.iter().flat_map(|start| text.split(start).skip(1));
    let mut paths: Vec<&str> = named
        .filter_map(|rest| rest.split(|c| !is_path(c)).next())
        .map(|path| path.trim_start_matches("./"))
        .collect();
    paths.retain(|path| plugset_manifest::relpath::is_plain(path) && *path != "plugin.yaml");
    let files = paths.iter().filter(|path| {
        !paths
            .iter()
            .any(|other| other.starts_with(&format!("{path}/")))
    });
    // lint cannot know what an install hook would do to a program, and here none is run.
    let program = if text.to_lowercase().contains("install") {
        SCRIPT
    } else {
        program
    };
    let files = files.fold(Files::new(), |files, path| files.executable(path, program));
    Case {
        host: "helm",
        helm,
        files: files.file("plugin.yaml", &text),
        text,
    }
}

fn grafana_case(manifest: &Value, program: &str) -> Case {
    let mut files = Files::new()
        .file("plugin.json", manifest.to_string())
        .file("module.js", "");
    let stem = if manifest["type"] == "renderer" {
        Some("plugin_start")
    } else {
        manifest["executable"].as_str()
    };
    if let Some(stem) = stem.filter(|stem| plugset_manifest::relpath::is_plain(stem)) {
        files = files.executable(&format!("{stem}_{}", platform("_")), program);
    }
    Case {
        host: "grafana",
        helm: "both",
        files,
        text: manifest.to_string(),
    }
}

/// Dependencies would be looked for in the catalog.
fn without_dependencies(mut manifest: Value) -> Value {
    manifest
        .get_mut("dependencies")
        .and_then(Value::as_object_mut)
        .map(|all| all.remove("plugins"));
    manifest
}

fn kubectl_case(name: &str, program: &str) -> Case {
    let file = format!("kubectl-{}", name.replace('-', "_"));
    Case {
        host: "kubectl",
        helm: "both",
        files: Files::new().executable(&file, program),
        text: format!("{file} {program:?}"),
    }
}

fn restish_case(manifest: &Value) -> Case {
    let files = Files::new().script("restish-demo", &format!("echo '{manifest}'"));
    Case {
        host: "restish",
        helm: "both",
        files,
        text: manifest.to_string(),
    }
}

/// The text with one line dropped, doubled, in capitals, or with another value.
fn line_mutant(text: &str, rng: &mut StdRng) -> String {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    let at = rng.gen_range(0..lines.len());
    let (key, _) = lines[at].split_once(':').unwrap_or((&lines[at], ""));
    let values = ["[]", "list", "v1", "true", "''"].map(|value| format!("{key}: {value}"));
    let others = [
        String::new(),
        format!("{0}\n{0}", lines[at]),
        lines[at].replacen(key, &key.to_uppercase(), 1),
    ];
    lines[at] = others.into_iter().chain(values).choose(rng).unwrap();
    lines.join("\n") + "\n"
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn on_mutants_of_each_hosts_plugin() {
    let rng = &mut StdRng::seed_from_u64(1);
    let helm = "name: demo\nversion: 1.0.0\nusage: demo\nplatformCommand:\n- os: ''\n  command: $HELM_PLUGIN_DIR/run\n";
    let grafana = without_dependencies(serde_json::from_str(GRAFANA).unwrap());
    let restish =
        json!({"name": "demo", "version": "1.0.0", "restish_api_version": 2, "hooks": ["auth"]});
    let mut cases = Vec::new();
    for target in ["3", "4", "both"].repeat(8) {
        cases.push(helm_case(line_mutant(helm, rng), any_program(rng), target));
    }
    for manifest in mutants(&grafana).choose_multiple(rng, 24) {
        cases.push(grafana_case(&manifest, any_program(rng)));
    }
    for name in ["demo", "get", "get-all", "create"].repeat(3) {
        cases.push(kubectl_case(name, any_program(rng)));
    }
    cases.extend(
        mutants(&restish)
            .choose_multiple(rng, 16)
            .iter()
            .map(restish_case),
    );
    assert_all_agree(cases);
}

fn corpus(dir: &str, least: usize) -> Vec<PathBuf> {
    let mut paths: Vec<_> = stock::shared(dir)
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.retain(|path| path.is_dir() || path.extension().is_some_and(|ending| ending == "yaml"));
    paths.sort();
    assert!(paths.len() >= least);
    paths
}

#[test]
#[ignore = "needs the reference material"]
fn on_every_helm_manifest_of_the_corpus_and_mutants() {
    let (rng, mut cases) = (&mut StdRng::seed_from_u64(2), Vec::new());
    for dir in corpus("corpus/helm", 61) {
        let text = std::fs::read_to_string(dir.join("plugin.yaml")).unwrap();
        for target in ["3", "4", "both"] {
            cases.push(helm_case(text.clone(), SCRIPT, target));
            cases.push(helm_case(line_mutant(&text, rng), any_program(rng), target));
        }
    }
    assert_all_agree(cases);
}

#[test]
#[ignore = "needs the reference material"]
fn on_every_grafana_manifest_of_the_corpus_and_mutants() {
    let (rng, mut cases) = (&mut StdRng::seed_from_u64(3), Vec::new());
    for dir in corpus("corpus/grafana", 110) {
        let manifest = without_dependencies(
            serde_json::from_slice(&std::fs::read(dir.join("plugin.json")).unwrap()).unwrap(),
        );
        cases.push(grafana_case(&manifest, SCRIPT));
        cases.push(grafana_case(
            &mutants(&manifest).choose(rng).unwrap(),
            any_program(rng),
        ));
    }
    assert_all_agree(cases);
}

/// The index's archives are not at hand, so each plugin has its name and a program of the test's.
#[test]
#[ignore = "needs the reference material"]
fn on_every_plugin_of_the_krew_index() {
    let rng = &mut StdRng::seed_from_u64(4);
    let paths = corpus("corpus/krew-index/plugins", 402);
    assert_all_agree(paths.iter().map(|path| {
        kubectl_case(
            path.file_stem().unwrap().to_str().unwrap(),
            any_program(rng),
        )
    }));
}
