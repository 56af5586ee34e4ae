//! Bytes that were recorded between Restish and its plugins.

use plugset_restish::message::{Envelope, Loaded, RequestReply, ResponseReply, Signed};
use plugset_restish::wire::{self, Reader, Wire};
use plugset_restish::{Commands, Manifest, Value};
use plugset_testkit::stock;

/// The value that the recording gives in JSON, where bytes are `{"$bytes": HEX}`.
fn recorded(value: Value) -> Value {
    match value {
        _ if value["$bytes"].as_str().is_some() => unhex(&value["$bytes"]).into(),
        Value::List(items) => items.into_iter().map(recorded).collect(),
        Value::Map(members) => members
            .into_iter()
            .map(|(name, value)| (name, recorded(value)))
            .collect(),
        other => other,
    }
}

fn unhex(hex: &Value) -> Vec<u8> {
    let hex = hex.as_str().unwrap();
    (0..hex.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap())
        .collect()
}

fn items(bytes: &[u8]) -> Vec<Value> {
    let mut reader = Reader::strict(bytes, u64::MAX);
    std::iter::from_fn(|| reader.read().unwrap()).collect()
}

fn through<T: Wire>(value: Value) -> Value {
    T::from_value(value).unwrap().into_value()
}

#[test]
#[ignore = "needs ../shared"]
fn every_recorded_message_decodes_to_its_type_and_encodes_to_an_equal_value() {
    let corpus =
        Value::from_json(&std::fs::read(stock::shared("corpus/restish/wire.json")).unwrap())
            .unwrap();
    let Value::List(entries) = corpus else {
        panic!("the corpus is not a list")
    };
    assert_eq!(entries.len(), 98);
    for entry in entries {
        let name = entry["name"].as_str().unwrap();
        let typed = match (name.split('/').next().unwrap(), name.ends_with("/reply")) {
            ("manifest", _) => through::<Manifest>,
            ("commands", _) => through::<Commands>,
            ("auth" | "request-middleware", true) => through::<RequestReply>,
            ("response-middleware", true) => through::<ResponseReply>,
            ("loader", true) => through::<Loaded>,
            _ if name.ends_with("-signature") => through::<Signed>,
            _ => through::<Envelope>,
        };
        let expected = match recorded(entry["as_json"].clone()) {
            Value::List(several) => several,
            one => vec![one],
        };
        let decoded = items(&unhex(&entry["cbor_hex"]));
        assert_eq!(decoded, expected, "{name}");
        let encoded: Vec<u8> = decoded
            .into_iter()
            .flat_map(|value| wire::encode(&typed(value)))
            .collect();
        assert_eq!(items(&encoded), expected, "{name}");
    }
}
