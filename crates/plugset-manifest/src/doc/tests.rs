use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use super::*;

fn yaml(text: &str) -> Result<Document, Error> {
    Document::yaml("f.yaml", text.as_bytes())
}

#[test]
fn versions_stay_text() {
    assert_eq!(
        yaml("version: 1.10")
            .unwrap()
            .root
            .get("version")
            .unwrap()
            .as_text(),
        Some("1.10")
    );
}

#[test]
fn every_encoding_gives_the_same_value_and_is_saved_as_it_was() {
    let text = "a: caf\u{e9}\r\nb: |\r\n  x\r\n";
    let utf16 = |order: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{text}");
    let files = [
        text.as_bytes().to_vec(),
        marked.as_bytes().to_vec(),
        utf16(u16::to_le_bytes, &marked),
        utf16(u16::to_be_bytes, &marked),
        utf16(u16::to_le_bytes, text),
        text.chars().map(|c| c as u8).collect(),
    ];
    for bytes in files {
        let document = Document::yaml("f", &bytes).unwrap();
        assert_eq!(
            document.root.to_json(),
            json!({"a": "caf\u{e9}", "b": "x\n"})
        );
        assert_eq!(document.source.encode(&document.source.text), bytes);
    }
}

#[test]
fn a_code_page_is_told_from_its_text_and_named() {
    let samples = [
        (
            encoding_rs::WINDOWS_1251,
            "Windows-1251",
            "Показывает разницу между выпусками",
        ),
        (encoding_rs::GBK, "GBK", "显示两个版本之间的差异"),
        (
            encoding_rs::SHIFT_JIS,
            "Shift_JIS",
            "リリースの差分を表示する",
        ),
        (
            encoding_rs::WINDOWS_1252,
            "Windows-1252",
            "Größe für déjà vu",
        ),
    ];
    for (encoding, name, words) in samples {
        let text = format!("a: 1\nb: \"{words}\"\n");
        let bytes = encoding.encode(&text).0;
        let Document { root, source, .. } = Document::yaml("f", &bytes).unwrap();
        assert_eq!(root.to_json()["b"], words);
        assert!(source.guess().unwrap().starts_with(&format!(
            "f:2: the file is not UTF-8, and was read as {name};"
        )));
        assert_eq!(source.encode(&source.text), *bytes);
    }
}

#[test]
fn a_stray_byte_spoils_no_other_character_and_survives_an_edit() {
    for mark in ["", "\u{feff}"] {
        let bytes = [
            mark.as_bytes(),
            "a: caf\u{e9}\n".as_bytes(),
            b"b: it\x92s\n",
        ]
        .concat();
        let Document { root, source, .. } = Document::yaml("f", &bytes).unwrap();
        assert_eq!(
            root.to_json(),
            json!({"a": "caf\u{e9}", "b": "it\u{2019}s"})
        );
        assert!(
            source
                .guess()
                .unwrap()
                .starts_with("f:2: the file is not UTF-8 throughout")
        );
        assert_eq!(
            source.encode(&format!("{}c: 1\n", source.text)),
            [&bytes[..], b"c: 1\n"].concat()
        );
    }
}

#[test]
fn merge_keys_yield_to_own_and_earlier_keys() {
    let document = yaml("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {<<: [*a, *b], x: 3}").unwrap();
    assert_eq!(
        document.root.get("c").unwrap().to_json(),
        json!({"x": 3, "y": 1, "z": 2})
    );
}

#[test]
fn alias_expansion_is_bounded() {
    let mut text = String::from("a0: &a0 [x]\n");
    for level in 1..30 {
        text += &format!(
            "a{level}: &a{level} [{}]\n",
            format!("*a{}, ", level - 1).repeat(9)
        );
    }
    assert!(
        yaml(&text)
            .unwrap_err()
            .message
            .contains("aliases expand past the limit")
    );
    assert!(yaml("a: &a [*a]").is_err());
}

#[test]
fn nesting_is_bounded() {
    let deep = "[".repeat(100_000);
    assert!(
        yaml(&deep)
            .unwrap_err()
            .message
            .contains("deeper than the limit")
    );
    assert!(
        Document::json("f", deep.as_bytes())
            .unwrap_err()
            .message
            .contains("deeper than the limit")
    );
}

#[test]
fn ambiguous_files_name_the_cause() {
    for text in [
        "plugins:\n\t- a\n",
        "a:\n  b: 1\n\tc: 2\n",
        "plugins:\n  - a\n\t- b\n",
    ] {
        assert!(
            yaml(text)
                .unwrap_err()
                .message
                .contains("indented with a tab"),
            "{text:?}"
        );
    }
    let error = yaml("a: 1\n<<<<<<< HEAD\nb: 1\n=======\nb: 2\n>>>>>>> x\n").unwrap_err();
    assert_eq!(
        error.to_string(),
        "f.yaml:2:1: the file has merge-conflict markers"
    );
}

#[test]
fn wrong_values_are_reported_where_they_stand() {
    #[derive(Debug, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Sample {
        names: Vec<String>,
    }
    assert_eq!(
        yaml("names: [1.10]")
            .unwrap()
            .decode::<Sample>()
            .unwrap()
            .names,
        ["1.10"]
    );
    let error = yaml("names:\n  - \u{e9}\n  - [b]")
        .unwrap()
        .decode::<Sample>()
        .unwrap_err();
    assert_eq!(error.to_string(), "f.yaml:3:5: expected text, found a list");
    let error = yaml("\nnmaes: []").unwrap().decode::<Sample>().unwrap_err();
    assert_eq!(error.to_string(), "f.yaml:2:1: unknown key `nmaes`");
    assert_eq!(error.hint.as_deref(), Some("did you mean `names`?"));
}

#[test]
fn only_the_first_value_is_read() {
    assert_eq!(
        Document::json("f", br#"{"a": "}"} x"#).unwrap().trailing,
        Some(11)
    );
    assert_eq!(yaml("a: 1\n---\nb: 2\n").unwrap().trailing, Some(9));
    assert!(yaml("a: 1\n---\n\"open").unwrap().trailing.is_some());
    assert_eq!(yaml("a: 1\n---\n").unwrap().trailing, None);
    assert!(Document::json("f", br#"{"a": 1,}"#).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn written_text_reads_back(key in ".{0,12}", text in "(?s).{0,24}|[a-z0-9.:@ #-]{0,8}") {
        let value = json!({key: [text.clone(), {"k": text}], "empty": []});
        prop_assert_eq!(yaml(&to_yaml(&value)).unwrap().root.to_json(), value);
    }

    #[test]
    fn errors_in_any_text_have_a_position(text in "[-a:&*\\[\\]{}\"'|>#,\n\t \u{e9}]{0,40}") {
        for result in [yaml(&text), Document::json("f", text.as_bytes())] {
            prop_assert!(result.err().is_none_or(|error| error.position.is_some()));
        }
    }
}
