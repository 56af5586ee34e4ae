//! The output formats, exit codes and switches of `lint`.

use plugset_testkit::{Outcome, Sandbox, stock};

use super::{HELM, KREW, found};
use crate::sandbox;

fn with_faults() -> Sandbox {
    let sandbox = sandbox();
    sandbox.write(
        "demo.yaml",
        KREW.replace("v1.0.0", "1.0.0")
            .replace("os: linux", "os: linux, arch: i386"),
    );
    sandbox.write("plugin.yaml", HELM);
    sandbox
}

#[test]
fn text_shows_every_fault_with_its_line_and_its_fix() {
    let sandbox = with_faults();
    insta::assert_snapshot!(sandbox.transcript(&sandbox.run("lint demo.yaml plugin.yaml")), @r"
    exit 1
    --- stdout
    error[krew/version]: `1.0.0` is not `v` and a semantic version, as Krew requires
     --> demo.yaml:6:12
    6 |   version: 1.0.0
      |            ^^^^^
      = help: did you mean `v1.0.0`?

    warning[krew/dead-selector]: Go has no architecture called `i386`, so this never matches
     --> demo.yaml:9:51
    9 |     - selector: { matchLabels: { os: linux, arch: i386 } }
      |                                                   ^^^^
      = help: did you mean `386`?

    --- stderr
    Checked 2 files: 1 error, 1 warning
    ");
}

#[test]
fn json_lists_clean_files_too() {
    insta::assert_snapshot!(with_faults().run("lint --format json --allow krew/version demo.yaml plugin.yaml").ok().stdout, @r#"
    {
      "files": [
        {
          "path": "demo.yaml",
          "host": "kubectl",
          "diagnostics": [
            {
              "rule": "krew/dead-selector",
              "severity": "warning",
              "message": "Go has no architecture called `i386`, so this never matches",
              "help": "did you mean `386`?",
              "pointer": "/spec/platforms/0/selector/matchLabels/arch",
              "line": 9,
              "column": 51,
              "endColumn": 55
            }
          ]
        },
        {
          "path": "plugin.yaml",
          "host": "helm",
          "diagnostics": []
        }
      ],
      "totals": {
        "files": 2,
        "errors": 0,
        "warnings": 1,
        "notes": 0
      }
    }
    "#);
}

#[test]
fn github_gets_one_command_for_each_fault() {
    insta::assert_snapshot!(with_faults().run("lint --format github ./demo.yaml").exits(1).stdout, @r"
    ::error file=demo.yaml,line=6,col=12,endColumn=17,title=krew/version::`1.0.0` is not `v` and a semantic version, as Krew requires; did you mean `v1.0.0`?
    ::warning file=demo.yaml,line=9,col=51,endColumn=55,title=krew/dead-selector::Go has no architecture called `i386`, so this never matches; did you mean `386`?
    ");
}

#[test]
fn sarif_names_the_rule_and_the_place() {
    let log = with_faults()
        .run("lint --format sarif demo.yaml")
        .exits(1)
        .json();
    let (run, result) = (&log["runs"][0], &log["runs"][0]["results"][0]);
    assert_eq!(
        run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize]["id"],
        "krew/version"
    );
    let place = serde_json::json!({
        "artifactLocation": { "uri": "demo.yaml" },
        "region": { "startLine": 6, "startColumn": 12, "endColumn": 17 },
    });
    assert_eq!(
        (
            &result["level"],
            &result["locations"][0]["physicalLocation"]
        ),
        (&"error".into(), &place)
    );
}

#[test]
#[ignore = "needs check-jsonschema and the SARIF schema"]
fn sarif_is_valid() {
    let sandbox = with_faults();
    let odd = sandbox.write("a b:é#.yaml", "[");
    sandbox.write(
        "log.json",
        sandbox
            .run_args(&[
                "lint",
                "--format",
                "sarif",
                ".",
                "gone",
                "a b:é#.yaml",
                odd.to_str().unwrap(),
            ])
            .exits(1)
            .stdout,
    );
    let mut validator = sandbox.program(stock::tool("check-jsonschema"));
    Outcome::of(
        validator
            .args(["--regex-variant", "python", "--schemafile"])
            .arg(stock::tool("sarif-2.1.0.json"))
            .arg("log.json"),
    )
    .ok();
}

#[test]
fn rules_can_be_switched_off_and_warnings_made_fatal() {
    let sandbox = with_faults();
    sandbox.run("lint --allow krew/version demo.yaml").ok();
    sandbox
        .run("lint --allow krew/version --strict demo.yaml")
        .exits(1);
    sandbox.run("lint --allow krew --strict demo.yaml").ok();
    sandbox
        .run("lint --allow krew/verison")
        .exits(2)
        .says("did you mean `krew/version`?");
    sandbox.run("lint --format cyclonedx").exits(2);
    sandbox.write(
        "demo.yaml",
        format!(
            "# plugset-allow: krew/dead-selector\n{}",
            sandbox.read("demo.yaml")
        ),
    );
    assert_eq!(
        found(&sandbox, "demo.yaml"),
        "error krew/version /spec/version"
    );
}

#[test]
#[cfg_attr(windows, ignore = "needs names that Windows forbids")]
fn manifests_and_their_names_cannot_drive_a_terminal_or_a_runner() {
    let sandbox = sandbox();
    let dir = "d\x1b[2J\n::error::a,b ##[group]";
    let key = r#""\e]0;title\a\x9b\u202e\r\n::add-mask::x ##[error]y%0A::warning::z""#;
    sandbox.write(
        &format!("{dir}/plugin.yaml"),
        format!("{HELM}{key}: 1\n::stop-commands::x: 1\n"),
    );
    sandbox.write(
        &format!("{dir}/plugins.yaml"),
        "plugins: \x1b]0;title\x07\u{9b}2J\n",
    );
    for format in ["text", "json", "sarif", "github"] {
        let shown = sandbox
            .run_args(&["lint", "--format", format, "."])
            .exits(1)
            .prints("add-mask")
            .stdout;
        assert!(
            !shown.contains(|c: char| (c.is_control() && c != '\n') || c == '\u{202e}'),
            "{shown}"
        );
        assert!(!shown.contains("##["), "{shown}");
        let is_ours = |line: &str| {
            format == "github"
                && line
                    .trim_start_matches("::error")
                    .trim_start_matches("::warning")
                    .starts_with(r" file=d\u{1b}[2J\n%3A%3Aerror%3A%3Aa%2Cb")
                && !line.contains("%0A")
        };
        assert!(
            shown.lines().all(|line| is_ours(line) || (format != "github" && !line.trim().starts_with("::"))),
            "{shown}"
        );
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let outcome = Outcome::from(
        sandbox()
            .command(&["lint", "--rules"])
            .stdout(writer)
            .output()
            .unwrap(),
    )
    .ok();
    assert_eq!(outcome.stderr, "");
}

#[test]
fn the_reference_page_is_current() {
    let page = include_str!("../../../docs/lint-rules.md");
    assert!(
        sandbox().run("lint --rules").ok().stdout == page,
        "run `plugset lint --rules > docs/lint-rules.md`"
    );
}
