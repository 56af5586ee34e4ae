//! Our own `plugins.yaml`, and its schema.

use plugset_testkit::{Outcome, stock};

use super::{found, has_error, lint};
use crate::sandbox;

#[test]
fn every_fault_of_a_set_is_listed_and_a_password_is_not_shown() {
    let sandbox = sandbox();
    let set = "helm: 5\nplugins:\n  - kubectl:ctx\n  - { name: a, urll: 'https://token@example.com' }\n  - helm:https://me:hunter2@example.com/a.git\n  \
               - helm:http://example.com/b.tgz\n";
    sandbox.write("team.yaml", set);
    insta::assert_snapshot!(sandbox.transcript(&sandbox.run("lint team.yaml")), @r"
    exit 1
    --- stdout
    error[set/invalid]: `5` is not one of 3, 4 and both
     --> team.yaml:1:7
    1 | helm: 5
      |       ^

    error[set/invalid]: unknown key `urll`
     --> team.yaml:4:16
      = help: did you mean `url`?

    warning[set/credentials]: this URL holds a credential, which everyone who reads the set can see
     --> team.yaml:5:5
      = help: keep it in netrc, or in a variable that `tokens` in config.yaml names

    warning[set/insecure]: the first download of this is neither encrypted nor checked
     --> team.yaml:6:5
    6 |   - helm:http://example.com/b.tgz
      |     ^^^^^^^^^^^^^^^^^^^^^^^^^^^^^
      = help: use https://, or add `sha256`

    --- stderr
    Checked 1 file: 2 errors, 2 warnings
    ");
}

#[test]
fn a_set_in_a_directory_is_judged_with_its_files() {
    let sandbox = sandbox();
    sandbox.write("plugins.yaml", "plugins:\n  - { path: ./gone }\n");
    assert_eq!(
        found(&sandbox, "."),
        "error set/missing-path /plugins/0/path"
    );
    assert_eq!(found(&sandbox, "plugins.yaml"), "");
}

#[test]
#[ignore = "needs check-jsonschema"]
fn a_real_validator_and_the_set_reader_agree_under_our_schema() {
    let sandbox = sandbox();
    sandbox.write("schema.json", sandbox.run("schema").ok().stdout);
    let validate =
        |args: &[&str]| Outcome::of(sandbox.program(stock::tool("check-jsonschema")).args(args));
    validate(&["--check-metaschema", "schema.json"]).ok();
    let whole = "version: 1\nindexes: {corp: 'https://example.com/i.git'}\ncatalog: https://example.com\nhelm: 4\n\
                 grafana: 12.1\nroot: .plugins\nsignatures: {require: true, keyring: k, grafana-root-url: u}\nplugins:\n\
                 - kubectl:corp/a@1.0.0\n- kubectl: b\n- {host: restish, name: csv, github: o/r, platforms: linux}\n\
                 - {url: 'https://example.com/c.git', version: 3.9, hooks: unpinned, platforms: [linux/arm64], signed: false}\n";
    let edits = [
        ("helm: 4", "helm: 5"),
        ("root:", "rot:"),
        ("require:", "required:"),
        ("restish", "curl"),
        ("unpinned", "maybe"),
        ("github: o/r", "github: o/r, path: p"),
    ];
    for (set, is_valid) in edits
        .iter()
        .map(|(old, new)| (whole.replace(old, new), false))
        .chain([(whole.to_owned(), true)])
    {
        sandbox.write("plugins.yaml", &set);
        assert_eq!(
            !has_error(&lint(&sandbox, &["plugins.yaml"])[0]),
            is_valid,
            "{set}"
        );
        validate(&["--schemafile", "schema.json", "plugins.yaml"]).exits((!is_valid).into());
    }
}
