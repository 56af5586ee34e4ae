//! What lint takes: trees, streams, files however they were saved, and input past the limits.

use plugset_testkit::{Files, Outcome};

use super::{GRAFANA, HELM, KREW, RESTISH, array, found, has_error, lint, text};
use crate::sandbox;

#[test]
fn the_format_is_told_from_the_content() {
    let sandbox = sandbox();
    for (manifest, host) in [
        (HELM, "helm"),
        (KREW, "kubectl"),
        (GRAFANA, "grafana"),
        (RESTISH, "restish"),
        ("plugins: []", "plugset"),
    ] {
        let outcome = Outcome::with_input(
            &mut sandbox.command(&["lint", "--strict", "--format", "json", "-"]),
            manifest.as_bytes(),
        );
        assert_eq!(
            outcome.ok().json()["files"][0],
            serde_json::json!({ "path": "<stdin>", "host": host, "diagnostics": [] })
        );
    }
    sandbox.write("plugin.yaml", KREW);
    assert_eq!(
        found(&sandbox, "plugin.yaml"),
        "warning krew/file-name /metadata/name"
    );
    sandbox.write("empty.json", "{}");
    assert_eq!(found(&sandbox, "empty.json"), "error file/unknown-format");
    assert!(found(&sandbox, "--host grafana empty.json").contains("error grafana/identity"));
}

#[test]
#[cfg_attr(windows, ignore = "needs links")]
fn a_tree_gives_its_manifests_and_nothing_else() {
    let sandbox = sandbox();
    Files::new()
        .file("index/demo.yaml", KREW)
        .file("index/broken.yaml", KREW.replace("A demo", "[A demo"))
        .file("restish/manifest.json", RESTISH)
        .file("chart/values.yaml", "name: {{ broken")
        .file("package.json", r#"{"name": "x"}"#)
        .file("node_modules/x/plugin.json", "{}")
        .file(".plugins/helm/x/plugin.yaml", "")
        .link("loop", ".")
        .write_to(&sandbox.path("tree"));
    let files = lint(&sandbox, &["tree"]);
    let listed: Vec<_> = files
        .iter()
        .map(|file| (text(&file["path"]), has_error(file)))
        .collect();
    assert_eq!(
        listed,
        [
            ("tree/index/broken.yaml", true),
            ("tree/index/demo.yaml", false),
            ("tree/restish/manifest.json", false)
        ]
    );
    assert_eq!(found(&sandbox, "tree/chart"), "error file/unknown-format");
}

#[test]
fn one_unreadable_input_does_not_stop_the_others() {
    let sandbox = sandbox();
    sandbox.write(
        "cut.tgz",
        &Files::new().file("plugin.yaml", HELM).tar_gz()[..40],
    );
    sandbox.write("plugin.yaml", "name: demo\n\tusage: u\n");
    sandbox.write(
        "demo.yaml",
        KREW.replace(
            "  name: demo\n",
            "<<<<<<< ours\n  name: a\n=======\n  name: b\n>>>>>>> theirs\n",
        ),
    );
    insta::assert_snapshot!(sandbox.transcript(&sandbox.run("lint gone.yaml cut.tgz plugin.yaml demo.yaml")), @r"
    exit 1
    --- stdout
    error[file/unreadable]: cannot read this: No such file or directory (os error 2)
     --> gone.yaml

    error[file/unreadable]: cannot read this: it is damaged or cut short: incomplete deflate stream
     --> cut.tgz

    error[file/syntax]: this line is indented with a tab, which YAML does not allow
     --> plugin.yaml:2:1
    2 |     usage: u
      | ^
      = help: indent with spaces

    error[file/syntax]: the file has merge-conflict markers
     --> demo.yaml:4:1
    4 | <<<<<<< ours
      | ^^^^^^^
      = help: finish the merge: keep one side and delete the marker lines

    --- stderr
    Checked 4 files: 4 errors
    ");
}

#[test]
fn any_encoding_is_read_and_reported_where_the_host_would_not_read_it() {
    let sandbox = sandbox();
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    let (error, warning) = ("error file/encoding, ", "warning file/encoding, ");
    let yaml = ["", "", "", error, error];
    for (name, manifest, fault, reports) in [
        (
            "plugin.yaml",
            HELM.replace(": d\n", ": café\nhooks: {x: y}\n"),
            "warning helm/ignored-key /hooks/x",
            yaml,
        ),
        (
            "demo.yaml",
            KREW.replace("A demo", "café\n  x: y"),
            "warning krew/unknown-key /spec/x",
            yaml,
        ),
        (
            "plugin.json",
            GRAFANA.replace("A demo\"", "café\", \"x\": 1"),
            "warning grafana/unknown-key /info",
            ["", error, error, error, warning],
        ),
        (
            "plugins.yaml",
            "# café\nx: y\n".to_owned(),
            "error set/invalid /x",
            [""; 5],
        ),
    ] {
        let saved = [
            manifest.replace('\n', "\r\n").into_bytes(),
            format!("\u{feff}{manifest}").into_bytes(),
            utf16(&format!("\u{feff}{manifest}")),
            utf16(&manifest),
            manifest.chars().map(|c| c as u8).collect(),
        ];
        for (index, (bytes, report)) in saved.iter().zip(reports).enumerate() {
            sandbox.write(name, bytes);
            assert_eq!(
                found(&sandbox, name),
                format!("{report}{fault}"),
                "{name}, form {index}"
            );
        }
    }
}

#[test]
fn a_syntax_error_names_a_cause_that_cannot_be_seen() {
    let sandbox = sandbox();
    for (content, cause) in [
        (
            "name:\u{a0}demo\nusage: u\n".as_bytes(),
            "line 1 has a no-break space",
        ),
        (b"{\"id\": \"\x95\\x\"}", "the file is not UTF-8"),
        (b"// a note\n{\"id\": \"a\"}", "invalid JSON"),
    ] {
        Outcome::with_input(&mut sandbox.command(&["lint", "-"]), content)
            .exits(1)
            .prints(cause);
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    let sandbox = sandbox();
    let bomb: String = (0..30)
        .map(|n| format!("a{}: &a{} [*a{n}, *a{n}]\n", n + 1, n + 1))
        .collect();
    for (name, content, limit) in [
        ("plugin.json", "[".repeat(1 << 20), "64 levels"),
        ("plugin.yaml", "[".repeat(1 << 20), "64 levels"),
        ("plugin.yaml", "# padding\n".repeat(1 << 19), "4 MiB"),
        ("plugin.yaml", format!("a0: &a0 x\n{bomb}"), "16 MiB"),
    ] {
        sandbox.write(name, content);
        sandbox
            .run_args(&["lint", name])
            .exits(1)
            .prints(&format!("limit of {limit}"));
    }
}

#[test]
fn a_flood_of_one_fault_is_counted_and_hides_no_other() {
    let sandbox = sandbox();
    let keys: String = (0..20_000).map(|n| format!("\"k{n}\": 1, ")).collect();
    sandbox.write(
        "plugin.json",
        GRAFANA
            .replace("\"logs\": true", &format!("{keys}\"logs\": 1"))
            .replace('\n', ""),
    );
    let files = lint(&sandbox, &["plugin.json"]);
    let diagnostics = array(&files[0]["diagnostics"]);
    assert_eq!(diagnostics.len(), 501);
    assert!(
        diagnostics
            .iter()
            .any(|each| text(&each["message"]).ends_with("(and 19500 more like it)"))
    );
    assert_eq!(diagnostics[500]["pointer"], "/logs");
    assert!(
        sandbox
            .run("lint plugin.json")
            .stdout
            .lines()
            .all(|line| line.len() < 300)
    );
}

#[test]
fn a_manifest_that_is_cut_or_spoilt_anywhere_gets_a_report() {
    let sandbox = sandbox();
    let mut paths = Vec::new();
    for (name, manifest) in [
        ("plugin.yaml", HELM),
        ("demo.yaml", KREW),
        ("plugin.json", GRAFANA),
        ("m.json", RESTISH),
    ] {
        for at in (0..manifest.len()).step_by(manifest.len() / 50) {
            for spoilt in [
                manifest[..at].to_owned(),
                format!("{}é😀{}", &manifest[..at], &manifest[at + 1..]),
            ] {
                paths.push(format!("{}/{name}", paths.len()));
                sandbox.write(&paths[paths.len() - 1], spoilt);
            }
        }
    }
    assert_eq!(
        lint(
            &sandbox,
            &paths.iter().map(String::as_str).collect::<Vec<_>>()
        )
        .len(),
        paths.len()
    );
}
