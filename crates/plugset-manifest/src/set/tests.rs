use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn parse(text: &str) -> Result<Set, Error> {
    Set::parse(
        Path::new("plugins.yaml"),
        &Document::yaml("plugins.yaml", text.as_bytes())?,
    )
}

fn entry(item: &str) -> Entry {
    parse(&format!("indexes: {{corp: x}}\nplugins:\n- {item}\n"))
        .unwrap()
        .entries
        .remove(0)
}

#[test]
fn specs_name_each_kind_of_source() {
    crate::sample_hosts::register();
    let url = |text: &str| Source::Url(text.to_owned());
    let cases = [
        (
            "kubectl:corp/deploy",
            Source::Index {
                index: "corp".to_owned(),
            },
            None,
        ),
        ("grafana:clock-panel@^2.1", Source::Catalog, Some("^2.1")),
        (
            "helm:https://u@h.example/a/b@release/1",
            url("https://u@h.example/a/b"),
            Some("release/1"),
        ),
        (
            "helm:git@h.example:a/b.git",
            url("git@h.example:a/b.git"),
            None,
        ),
        (
            "git@h.example:a/b.git@v1",
            url("git@h.example:a/b.git"),
            Some("v1"),
        ),
        (
            "helm:https://h.example/a@1.tgz",
            url("https://h.example/a@1.tgz"),
            None,
        ),
        (
            "helm:oci://h.example:5000/a@sha256:00",
            url("oci://h.example:5000/a"),
            Some("sha256:00"),
        ),
        ("helm:./hello", Source::Path("./hello".to_owned()), None),
        (
            "kubectl:./tool.yaml",
            Source::Manifest("./tool.yaml".to_owned()),
            None,
        ),
        (
            "restish:github:o/r/csv@2",
            Source::Github("o/r".to_owned()),
            Some("2"),
        ),
    ];
    for (spec, source, version) in cases {
        let found = entry(spec);
        assert_eq!(
            (found.source, found.version.as_deref()),
            (source, version),
            "{spec}"
        );
    }
}

#[test]
fn loose_spellings_give_the_clean_entry() {
    crate::sample_hosts::register();
    let clean = entry("kubectl:ctx@1.10");
    for item in [
        "Kubectl:ctx@1.10",
        "krew:ctx@1.10  ",
        "kubectl: ctx@1.10",
        "{host: KREW, name: ctx, version: 1.10}",
    ] {
        assert_eq!(entry(item), clean, "{item}");
    }
    for empty in ["", "plugins:", "plugins: []", "# nothing\n"] {
        assert_eq!(parse(empty).unwrap().entries, []);
    }
    assert_eq!(
        entry("{name: d, url: 'https://h.example/d'}").host.as_str(),
        "helm"
    );
}

#[test]
fn faults_have_a_place_and_a_way_out() {
    crate::sample_hosts::register();
    let cases = [
        ("plugin: []", "1:1: unknown key `plugin`", "`plugins`"),
        (
            "plugins:\n- {path: a, verison: 1}",
            "2:13: unknown key `verison`",
            "`version`",
        ),
        (
            "plugins:\n- kubectl:a\n- kubectl:a@1",
            "3:3: kubectl:a is listed twice; the first is on line 2",
            "keep one",
        ),
        (
            "plugins:\n- kubectl:corp/a",
            "2:3: kubectl:corp/a: the set names no index `corp`",
            "indexes",
        ),
        (
            "plugins:\n- ctx",
            "2:3: helm has no index to look `ctx` up in",
            "kubectl:ctx",
        ),
        (
            "plugins:\n- helm:u:p@h.example/a",
            "2:3: the URL seems to hold a password, and has no scheme",
            "https://",
        ),
        (
            "plugins:\n- url: u:p@h.example:a",
            "2:8: the URL seems to hold a password, and has no scheme",
            "https://",
        ),
        (
            "version: 2\nnew: 1",
            "1:10: this set has format version 2, and this plugset reads up to 1",
            "upgrade",
        ),
    ];
    for (text, message, hint) in cases {
        let error = parse(text).unwrap_err();
        assert_eq!(error.to_string(), format!("plugins.yaml:{message}"));
        assert!(error.hint.unwrap().contains(hint), "{text}");
    }
}

#[test]
fn nothing_that_git_would_take_for_an_option_is_accepted() {
    crate::sample_hosts::register();
    for item in [
        "{url: '--upload-pack=x:y'}",
        "{url: 'ssh://-oProxyCommand=x/y'}",
        "{url: 'https://h.example/a', version: --all}",
    ] {
        assert!(parse(&format!("plugins: [{item}]")).is_err(), "{item}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_accepted_spec_survives_being_written(
        text in "(kubectl:|helm:|grafana:|restish:)(corp/|\\./|https://h/|github:o/|u@h:)?[a-c\u{e9}#,: @./-]{1,6}(@[v^~>=]?[0-9][0-9. x]{0,4})?",
    ) {
        if let Ok(parsed) = text.parse().and_then(Entry::from_spec)
            && !matches!(&parsed.source, Source::Index { index } if index != "corp" && index != "default")
        {
            prop_assert_eq!(Entry { position: None, ..entry(&parsed.to_yaml()) }, parsed);
        }
    }
}
