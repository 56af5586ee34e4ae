//! What a Restish plugin sends.
#![no_main]

use plugset_restish::{Commands, Manifest, wire};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = (
        Manifest::decode(bytes).map(|manifest| manifest.problems()),
        Commands::decode(bytes),
    );
    if let Ok(Some(value)) = wire::Reader::strict(bytes, 1 << 20).read() {
        let encoded = wire::encode(&value);
        assert_eq!(
            wire::encode(
                &wire::Reader::new(encoded.as_slice())
                    .read()
                    .unwrap()
                    .unwrap()
            ),
            encoded
        );
    }
});
