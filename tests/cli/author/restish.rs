//! Restish manifests and lists of commands, from files and from programs.

use ciborium::{Value, cbor};
use plugset_testkit::Files;

use super::{RESTISH, assert_edits, found};
use crate::sandbox;

fn encode(value: &Value) -> Vec<u8> {
    let mut bytes = Vec::new();
    ciborium::into_writer(value, &mut bytes).unwrap();
    bytes
}

#[test]
fn manifests() {
    let hooks = r#"["auth"]"#;
    let with = |more: &str| format!("{hooks}, {more}");
    assert_edits(
        "manifest.json",
        RESTISH,
        &[],
        &[
            ("demo", "demo", ""),
            ("demo", "", "error restish/missing /name"),
            ("demo", "a/b", "error restish/name /name"),
            ("demo", "restish-demo", "warning restish/name /name"),
            (
                "2",
                "3",
                "error restish/protocol-version /restish_api_version",
            ),
            ("2", "2.0", "error restish/type /restish_api_version"),
            ("2", "1", "warning restish/schema /restish_api_version"),
            (hooks, "[]", "error restish/missing /hooks"),
            ("auth", "autz", "error restish/hook /hooks/0"),
            ("auth", "formatter", "error restish/pairing"),
            (
                hooks,
                r#"["auth", "auth"]"#,
                "warning restish/no-effect /hooks/1",
            ),
            (
                hooks,
                &with(r#""loader_content_types": ["a/b"]"#),
                "error restish/pairing /loader_content_types",
            ),
            (
                hooks,
                &with(r#""required_features": ["x"]"#),
                "error restish/feature /required_features/0",
            ),
            (
                hooks,
                &with(r#""hook_timeouts": {"auth": 30}"#),
                "warning restish/timeout /hook_timeouts/auth",
            ),
            (
                hooks,
                &with(r#""hook_timeouts": {"auth": "30s"}"#),
                "error restish/type /hook_timeouts/auth",
            ),
            (
                hooks,
                &with(r#""hook_timeouts": {"auth": 30000000000}"#),
                "",
            ),
            (
                hooks,
                r#"["command"], "auth_api_names": ["a"]"#,
                "warning restish/no-effect /auth_api_names",
            ),
        ],
    );
}

#[test]
fn lists_of_commands() {
    assert_edits(
        "commands.json",
        r#"{"protocol_version": 1, "commands": [{"name": "a"}, {"name": "b"}]}"#,
        &[],
        &[
            ("1", "1", ""),
            ("1", "2", "error restish/protocol-version /protocol_version"),
            ("\"b\"", "\"a\"", "error restish/command /commands/1/name"),
            ("\"b\"", "\"get\"", "error restish/command /commands/1/name"),
            (
                "\"b\"",
                "\"Two_Words\"",
                "error restish/command /commands/1/name",
            ),
        ],
    );
}

#[test]
fn cbor_is_read_with_its_own_types() {
    let sandbox = sandbox();
    let manifest = |name: Value| {
        encode(&cbor!({"name" => name, "restish_api_version" => 2, "hooks" => ["auth"]}).unwrap())
    };
    let good = manifest("demo".into());
    for (bytes, expected) in [
        (good.clone(), ""),
        (
            manifest(Value::Bytes(b"demo".to_vec())),
            "error restish/type /name",
        ),
        ([&good[..], b"\n"].concat(), "error file/trailing-text"),
        (good[..9].to_vec(), "error file/syntax"),
    ] {
        sandbox.write("reply", bytes);
        assert_eq!(found(&sandbox, "reply"), expected);
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_program_is_started_only_with_exec() {
    let sandbox = sandbox();
    let script = format!(
        "touch started\ncase $1 in *manifest) echo '{}' ;; *) cat commands ;; esac",
        RESTISH.replace("auth", "command")
    );
    let plugin = Files::new().script("restish-demo", &script);
    plugin.write_to(&sandbox.path("plugin"));
    sandbox.write("plugin.tgz", plugin.tar_gz());
    for input in ["plugin", "plugin/restish-demo", "plugin.tgz"] {
        assert_eq!(found(&sandbox, input), "note restish/not-started");
    }
    assert!(!sandbox.path("started").exists());
    let list = |name| encode(&cbor!({"commands" => [{"name" => name}]}).unwrap());
    for (reply, input, expected) in [
        (list("demo"), "plugin", ""),
        (
            list("help"),
            "plugin.tgz",
            "error restish/command /commands/0/name",
        ),
        (
            br#"{"commands": []}"#.to_vec(),
            "plugin/restish-demo",
            "error restish/exec",
        ),
    ] {
        sandbox.write("commands", reply);
        assert_eq!(found(&sandbox, &format!("--exec {input}")), expected);
    }
    Files::new()
        .script("restish-failing", "exit 3")
        .write_to(&sandbox.path(""));
    assert_eq!(
        found(&sandbox, "--exec restish-failing"),
        "error restish/exec"
    );
}
