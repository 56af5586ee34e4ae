//! Helm's `.prov` files: a plugin's metadata, a line `...`, and the digest of its archive, clear-signed.

use plugset_manifest::doc::{Document, yaml_scalar};
use plugset_manifest::text;
use plugset_store::signature::{Keyring, SignatureError, SigningKey};

/// Checks that `prov` vouches for the archive called `file`, and gives the signer's fingerprint.
pub fn verify(
    prov: &[u8],
    keyring: &Keyring,
    file: &str,
    sha256: &str,
) -> Result<String, SignatureError> {
    let (signed, signer) = keyring.verify(prov)?;
    let (_, sums) = signed
        .rsplit_once("\n...\n")
        .ok_or(SignatureError::Malformed)?;
    let sums = Document::yaml(file, sums.as_bytes()).map_err(|_| SignatureError::Malformed)?;
    let listed = sums
        .root
        .get("files")
        .and_then(|files| text::parse_sha256(files.get(file)?.as_text()?));
    if listed.as_deref() == Some(sha256) {
        Ok(signer)
    } else {
        Err(SignatureError::NotCovered {
            file: file.to_owned(),
            sha256: sha256.to_owned(),
        })
    }
}

/// The `.prov` for the archive called `file`. `metadata` is YAML with at least its name and version.
pub fn sign(
    key: &SigningKey,
    metadata: &str,
    file: &str,
    sha256: &str,
) -> Result<String, SignatureError> {
    sign_under(key, metadata, &[file], sha256)
}

/// Like [`sign`], for an archive that goes by several names. Helm 4 calls an archive that it pulls
/// from a registry, or keeps after an install, `<name>-<version>.tgz` whatever it was called before.
pub fn sign_under(
    key: &SigningKey,
    metadata: &str,
    names: &[&str],
    sha256: &str,
) -> Result<String, SignatureError> {
    let files: String = names
        .iter()
        .map(|name| format!("\n  {}: sha256:{sha256}", yaml_scalar(name)))
        .collect();
    key.sign(&format!("{}\n\n...\nfiles:{files}", metadata.trim_end()))
}
