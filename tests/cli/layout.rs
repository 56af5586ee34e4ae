//! The source keeps to ARCHITECTURE.md, and the manual's lists are those of the source.

use std::collections::BTreeSet;
use std::fs::read_to_string;
use std::path::PathBuf;

use plugset_manifest::{Host, variables};

use crate::docs::files;

const HOST_CRATES: [&str; 4] = [
    "plugset-helm",
    "plugset-krew",
    "plugset-grafana",
    "plugset-restish-host",
];

/// The product's files below `dir`, each without its comments and unit tests.
fn sources(dir: &str) -> Vec<(PathBuf, String)> {
    let read = |path: PathBuf| {
        let text = read_to_string(&path).unwrap();
        let code = text.lines().take_while(|line| *line != "mod tests {");
        (
            path,
            code.filter(|line| !line.trim_start().starts_with("//"))
                .collect::<Vec<_>>()
                .join("\n"),
        )
    };
    let is_product = |path: &PathBuf| {
        !path.ends_with("tiny_host.rs") && !path.iter().any(|part| part == "plugset-testkit")
    };
    files(dir, "rs")
        .into_iter()
        .filter(is_product)
        .map(read)
        .collect()
}

fn page(path: &str) -> String {
    read_to_string(&files(path, "md")[0]).unwrap()
}

#[test]
fn only_the_binary_depends_on_a_host() {
    for manifest in files("crates", "toml") {
        let text = read_to_string(&manifest).unwrap();
        for host in HOST_CRATES {
            assert!(
                !text.contains(&format!("{host}.workspace")),
                "{} depends on {host}",
                manifest.display()
            );
        }
    }
}

#[test]
fn each_step_of_a_sync_uses_only_those_before_it() {
    const STEPS: [&str; 11] = [
        "lock", "set", "fetch", "resolve", "records", "plan", "stage", "switch", "look", "project",
        "change",
    ];
    for (at, step) in STEPS.iter().enumerate() {
        let mut later: Vec<String> = STEPS[at + 1..]
            .iter()
            .map(|step| format!("crate::{step}"))
            .collect();
        if !matches!(*step, "look" | "project" | "change") {
            later.extend(["Manager", "Inspector"].map(str::to_owned));
        }
        for (path, code) in sources(&format!("crates/plugset-sync/src/{step}")) {
            let used = later.iter().find(|name| code.contains(*name));
            assert_eq!(used, None, "in {}", path.display());
        }
    }
}

#[test]
fn few_files_read_the_environment() {
    let ways = ["env::var", "env::home_dir", "env = \"", "CompleteEnv"];
    let all = [sources("src"), sources("crates")].concat();
    let readers: Vec<_> = all
        .iter()
        .filter(|(_, code)| ways.iter().any(|way| code.contains(way)))
        .map(|(path, _)| path)
        .collect();
    assert!((1..=8).contains(&readers.len()), "{readers:#?}");
}

#[test]
fn the_manual_has_the_table_of_declared_variables() {
    crate::register_hosts();
    let table = variables::table(Host::all());
    assert!(
        page("docs/configuration.md").contains(&format!("\n\n{table}\n")),
        "put this in the page:\n{table}"
    );
}

/// The strings of each `fn code`, and the first of each call that is given a code.
fn codes_in(code: &str) -> Vec<&str> {
    let bodies = code
        .split("fn code(&self) -> &'static str {")
        .skip(1)
        .map(|rest| rest.split("\n    }").next().unwrap());
    let calls = ["Failure::new(", "Error::refused(", "const USAGE: &str ="]
        .into_iter()
        .flat_map(|call| code.split(call).skip(1));
    let given = calls.filter_map(|rest| rest.trim_start().strip_prefix('"')?.split('"').next());
    bodies
        .flat_map(|body| body.split('"').skip(1).step_by(2))
        .chain(given)
        .collect()
}

#[test]
fn the_manual_lists_every_code_of_failure() {
    let all = [sources("src"), sources("crates")].concat();
    let in_source: BTreeSet<&str> = all.iter().flat_map(|(_, code)| codes_in(code)).collect();
    let page = page("docs/errors.md");
    let first_cells = page
        .lines()
        .filter(|line| line.starts_with("| `"))
        .map(|row| row.split('|').nth(1).unwrap());
    let listed: BTreeSet<&str> = first_cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .collect();
    assert!(in_source.len() > 100);
    assert_eq!(
        Vec::from_iter(in_source.symmetric_difference(&listed)),
        Vec::<&&str>::new()
    );
}
