//! The keys that may sign a plugin: Grafana Labs' own, and those that a set names.

use std::io;

use plugset_manifest::set::is_inline_key;
use plugset_store::signature::{Keyring, SignatureError};
use serde::Deserialize;

/// The public key that Grafana Labs signs every plugin with: F33B 25B6 9107 4E84 6365 70F3 7E4D 0C6A 7088 66E7.
const GRAFANA_KEY: &[u8] = include_bytes!("grafana-labs.pgp");

/// The catalog's reply to `/ci/keys`.
#[derive(Deserialize)]
struct Published {
    items: Vec<PublishedKey>,
}

#[derive(Deserialize)]
struct PublishedKey {
    public: String,
}

/// The text that one of the keys has signed. The `further` ones are read only if it takes them.
pub(super) fn verify(
    signed: &[u8],
    further: &[String],
) -> io::Result<Result<String, SignatureError>> {
    let built_in = Keyring::parse("the built-in keyring", GRAFANA_KEY);
    let mut verified = built_in.and_then(|keyring| keyring.verify(signed));
    for key in further {
        if matches!(verified, Err(SignatureError::UnknownKey(_))) {
            verified = keyring(key)?.verify(signed);
        }
    }
    Ok(verified.map(|(text, _)| text))
}

fn keyring(key: &str) -> io::Result<Keyring> {
    if is_inline_key(key) {
        return Keyring::parse("`grafana-keys`", key.as_bytes()).map_err(io::Error::other);
    }
    let mut bytes = fs_err::read(key)?;
    if let Ok(Published { items }) = serde_json::from_slice(&bytes) {
        let blocks: Vec<_> = items.into_iter().map(|item| item.public).collect();
        bytes = blocks.join("\n").into();
    }
    Keyring::parse(key, &bytes).map_err(io::Error::other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_key_is_grafanas() {
        let keyring = Keyring::parse("key", GRAFANA_KEY).unwrap();
        assert!(
            keyring
                .still_trusts("F33B25B691074E84636570F37E4D0C6A708866E7")
                .is_ok()
        );
    }
}
