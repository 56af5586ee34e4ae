//! OpenPGP clear-signed texts: Grafana's `MANIFEST.txt` and Helm's `.prov`.

mod keyring;

use plugset_manifest::Explain;

pub use keyring::{Keyring, SigningKey};

/// The largest signed text or keyring that is read.
pub const MAX_BYTES: usize = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub enum SignatureError {
    #[error("{0} holds no OpenPGP key that can be read")]
    NoKeys(String),
    #[error("{keyring} holds no secret key for `{name}` that can sign")]
    NoSigningKey { keyring: String, name: String },
    #[error("it is not an OpenPGP clear-signed text")]
    Malformed,
    #[error("it is signed by key {0}, which is not in the keyring")]
    UnknownKey(String),
    #[error("its signature does not match its text")]
    Mismatch,
    #[error("it is signed by key {key}, which {problem}")]
    UnfitKey { key: String, problem: &'static str },
    #[error("it does not vouch for {file} with sha256 {sha256}")]
    NotCovered { file: String, sha256: String },
    #[error("cannot sign: {0}")]
    Signing(String),
}

impl Explain for SignatureError {
    fn code(&self) -> &'static str {
        match self {
            Self::NoKeys(..) => "signature-no-keys",
            Self::NoSigningKey { .. } => "signature-no-signing-key",
            Self::Malformed => "signature-malformed",
            Self::UnknownKey(..) => "signature-unknown-key",
            Self::Mismatch => "signature-mismatch",
            Self::UnfitKey { .. } => "signature-unfit-key",
            Self::NotCovered { .. } => "signature-not-covered",
            Self::Signing(..) => "signature-signing",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::NoKeys(_) => "write one with `gpg --export`; a `.kbx` keybox is not a keyring",
            Self::NoSigningKey { .. } => "write one with `gpg --export-secret-keys`",
            Self::UnknownKey(_) => "if you trust that key, add it to the keyring",
            Self::Signing(_) => "check the key's passphrase",
            _ => return None,
        };
        Some(hint.to_owned())
    }
}
