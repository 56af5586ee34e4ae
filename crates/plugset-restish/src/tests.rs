//! The decoder's rules, and the SDK's side of each conversation.

use std::io::{self, Cursor, Read, Write};
use std::sync::{Arc, Mutex};

use crate::message::*;
use crate::wire::{self, MAX_DATA_BYTES, Reader, Wire};
use crate::{Command, Commands, Error, Manifest, Plugin, Value};

fn json(text: &str) -> Value {
    Value::from_json(text.as_bytes()).unwrap()
}

fn strictly(bytes: &[u8]) -> Result<Value, String> {
    Reader::strict(bytes, 1 << 20)
        .read()
        .map(Option::unwrap)
        .map_err(|error| error.to_string())
}

#[test]
fn the_decoder_takes_the_forms_that_restish_takes() {
    for (bytes, expected) in [
        (&b"\xbf\x61a\x9f\x01\xff\xff"[..], r#"{"a":[1]}"#),
        (b"\x7f\x61a\x61b\xff", r#""ab""#),
        (b"\xf9\x3e\x00", "1.5"),
        (b"\xd9\xd9\xf7\xa1\x61a\xf7", r#"{"a":null}"#),
        (b"\xa2\x61a\x01\x61a\x02", r#"{"a":1}"#),
    ] {
        assert_eq!(strictly(bytes).unwrap(), json(expected));
    }
    assert_eq!(
        Data::from_value(json(r#"{"DATA": [104, 105], "new": 1}"#))
            .unwrap()
            .data,
        b"hi"
    );
    assert_eq!(
        Auth::from_value(json(r#"{"params": null, "request": {"headers": null}}"#)).unwrap(),
        Auth::default()
    );
    assert_eq!(
        ResponseReply::from_value(Value::Null).unwrap(),
        ResponseReply::default()
    );
}

#[test]
fn the_decoder_refuses_what_restish_refuses() {
    assert_eq!(
        strictly(b"\xa1\x01\x02").unwrap_err(),
        "a map key is an integer, not text"
    );
    assert_eq!(strictly(b"\x61\xff").unwrap_err(), "not CBOR at byte 0");
    let wrong = |text| Envelope::from_value(json(text)).unwrap_err().to_string();
    assert_eq!(
        wrong(r#"{"type": "stdout-data", "data": "x"}"#),
        "`data` must be bytes, not text"
    );
    assert_eq!(
        wrong(r#"{"type": "done", "exit_code": 1.0}"#),
        "`exit_code` must be an integer, not a float"
    );
    assert_eq!(
        wrong(r#"{"type": "prompt", "hidden": 1}"#),
        "`hidden` must be true or false, not an integer"
    );
    assert_eq!(
        wrong(r#"{"type": "http-request", "headers": []}"#),
        "`headers` must be a map, not a list"
    );
    assert_eq!(
        wrong(r#"{"type": "response", "headers": {"A": "b"}}"#),
        "`headers.A` must be a list, not text"
    );
}

#[test]
fn each_cap_holds_at_its_edge_for_a_host_and_not_for_a_plugin() {
    let nested = |depth: usize| (0..depth).fold(Value::Null, |inner, _| vec![inner].into());
    let list = |length: usize| vec![Value::Null; length].into();
    let map = |length: usize| (0..length).map(|key| (key.to_string(), true)).collect();
    let bytes = |length: usize| vec![0; length - 5].into();
    for (make, most, error) in [
        (
            &nested as &dyn Fn(usize) -> Value,
            16,
            "it is nested more than 16 deep",
        ),
        (&list, 65_536, "a list has more than 65536 items"),
        (&map, 16_384, "a map has more than 16384 members"),
        (&bytes, 1 << 20, "a message is larger than 1048576 bytes"),
    ] {
        assert_eq!(strictly(&wire::encode(&make(most))).unwrap(), make(most));
        let over = wire::encode(&make(most + 1));
        assert_eq!(strictly(&over).unwrap_err(), error);
        assert_eq!(
            Reader::new(over.as_slice()).read().unwrap(),
            Some(make(most + 1))
        );
    }
}

#[test]
fn claimed_lengths_and_endless_nesting_are_errors() {
    let huge = |major: u8| [&[major][..], &[0x7f; 8]].concat();
    for bytes in [
        huge(0x5b),
        huge(0x7b),
        huge(0x9b),
        huge(0xbb),
        vec![0x81; 100_000],
        vec![0xc6; 100_000],
    ] {
        assert!(strictly(&bytes).is_err() && Reader::new(bytes.as_slice()).read().is_err());
    }
}

#[test]
fn a_manifest_is_cbor_with_nothing_after_it_or_json() {
    let manifest = Manifest::new("a").hooks(["auth".to_owned()]);
    let cbor = wire::encode(&manifest.clone().into_value());
    assert_eq!(Manifest::decode(&cbor).unwrap(), manifest);
    assert_eq!(
        Manifest::decode(
            b" {\"Name\": \"a\", \"restish_api_version\": 2, \"hooks\": [\"auth\"]}\n"
        )
        .unwrap(),
        manifest
    );
    for bytes in [&[&cbor[..], b"\n"].concat()[..], b"", b"usage: a", b"{} {}"] {
        assert!(
            matches!(Manifest::decode(bytes), Err(Error::Malformed(_))),
            "{bytes:?}"
        );
    }
    for timeout in ["\"30s\"", "3e10"] {
        let error =
            Manifest::decode(format!(r#"{{"hook_timeouts": {{"auth": {timeout}}}}}"#).as_bytes());
        assert!(
            matches!(error, Err(Error::Field(problem)) if problem.pointer == "/hook_timeouts/auth")
        );
    }
}

#[test]
fn every_rejection_points_at_its_field() {
    let pointers = |problems: Vec<crate::Problem>| {
        problems
            .into_iter()
            .map(|it| it.pointer)
            .collect::<Vec<_>>()
            .join(" ")
    };
    let of = |text: &str| pointers(Manifest::decode(text.as_bytes()).unwrap().problems());
    assert_eq!(of("{}"), "/name /restish_api_version /hooks");
    assert_eq!(
        of(r#"{"name": "a", "restish_api_version": 1, "hooks": ["auth", "auth"]}"#),
        ""
    );
    assert_eq!(
        of(
            r#"{"name": "a", "restish_api_version": 3, "hooks": ["loader", "x"], "required_features": ["y"], "formatter_names": ["z"]}"#
        ),
        "/restish_api_version /hooks/1 /required_features/0 /formatter_names /loader_content_types"
    );
    let commands =
        Commands::new(["a-1", "Big", "get", "a-1"].map(Command::new)).protocol_version(2);
    assert_eq!(
        pointers(commands.problems()),
        "/protocol_version /commands/1/name /commands/2/name /commands/3/name"
    );
    assert_eq!(Commands::decode(b"").unwrap(), Commands::default());
    assert!(Commands::decode(br#"{"commands": []}"#).is_err());
}

/// Both of a plugin's streams. The output gets a null when the end of the input is read.
#[derive(Clone, Default)]
struct Pipes(Arc<Mutex<Buffers>>);

type Buffers = (Cursor<Vec<u8>>, Vec<u8>);

impl Read for Pipes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut pipes = self.0.lock().unwrap();
        let size = pipes.0.read(buffer)?;
        pipes
            .1
            .extend(wire::encode(&Value::Null).into_iter().filter(|_| size == 0));
        Ok(size)
    }
}

impl Write for Pipes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().1.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn converse(plugin: Plugin<'_>, args: &[&str], input: &[&str]) -> Vec<Value> {
    let pipes = Pipes::default();
    pipes.0.lock().unwrap().0 = Cursor::new(
        input
            .iter()
            .flat_map(|text| wire::encode(&json(text)))
            .collect(),
    );
    plugin
        .serve(
            &args.iter().map(ToString::to_string).collect::<Vec<_>>(),
            pipes.clone(),
            pipes.clone(),
        )
        .unwrap();
    let output = pipes.0.lock().unwrap().1.clone();
    let mut reader = Reader::strict(output.as_slice(), u64::MAX);
    std::iter::from_fn(|| reader.read().unwrap()).collect()
}

#[test]
fn a_command_splits_large_writes_and_waits_for_the_end_of_input_after_done() {
    let plugin = Plugin::new(Manifest::new("a")).command(Command::new("a"), |session| {
        session.stdout().write_all(&vec![0; MAX_DATA_BYTES + 1])?;
        Ok(3)
    });
    let sent = converse(
        plugin,
        &[],
        &[r#"{"type": "init", "command": "a", "args": null}"#],
    );
    let sizes = sent[..2]
        .iter()
        .map(|message| Data::from_value(message.clone()).unwrap().data.len());
    assert_eq!(sizes.collect::<Vec<_>>(), [MAX_DATA_BYTES, 1]);
    assert_eq!(
        sent[2..],
        [json(r#"{"type": "done", "exit_code": 3}"#), Value::Null]
    );
}

#[test]
fn replies_are_found_among_input_and_unknown_messages() {
    let plugin = Plugin::new(Manifest::new("a")).command(
        Command::new("a").passthrough_stdio(true),
        |session| {
            assert!(session.stdout_is_terminal() && !session.color());
            assert_eq!(session.apis()?, ["x"]);
            assert_eq!(io::read_to_string(session.stdin())?, "hi");
            session.profiles("x")?;
            Ok(0)
        },
    );
    let input = [
        r#"{"type": "init", "command": "a", "args": ["--rsh-color=true"]}"#,
        r#"{"type": "stdin-data", "data": [104, 105]}"#,
        r#"{"type": "from-the-future", "request_id": "req-1"}"#,
        r#"{"type": "list-apis-response", "request_id": "req-1", "apis": ["x"]}"#,
        r#"{"type": "stdin-close"}"#,
        r#"{"type": "list-profiles-response", "request_id": "req-2", "error": "no"}"#,
    ];
    let sent = converse(
        plugin,
        &[
            "--rsh-stdout-tty=true",
            "--rsh-color=false",
            "--rsh-color=true",
        ],
        &input,
    );
    assert_eq!(sent[2]["data"], b"a: no\n".to_vec().into());
    assert_eq!(sent[3]["exit_code"].as_i64(), Some(1));
}

#[test]
fn handlers_declare_their_hooks() {
    let plugin = Plugin::new(Manifest::new("a"))
        .formatter(["f"], |_, _| Ok(()))
        .auth(|_| Ok(RequestReply::default()));
    let expected = r#"{"name": "a", "restish_api_version": 2, "hooks": ["formatter", "auth"], "formatter_names": ["f"]}"#;
    assert_eq!(
        converse(plugin, &[crate::flag::MANIFEST], &[]),
        [json(expected)]
    );
}
