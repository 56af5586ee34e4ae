//! Reading keys, and deciding which of them may sign.

use std::path::Path;

use pgp::composed::{
    ArmorOptions, CleartextSignedMessage, Deserializable, SignedKeyDetails, SignedPublicKey,
    SignedSecretKey,
};
use pgp::crypto::hash::HashAlgorithm;
use pgp::packet::{Signature, SignatureConfig, SignatureType, Subpacket, SubpacketData};
use pgp::types::{KeyDetails, Password, Timestamp};

use super::SignatureError;
use crate::Result;

/// Every key in a binary keyring, or in any number of armoured blocks. Keys that cannot be read are skipped.
fn parse_keys<K: Deserializable>(bytes: &[u8]) -> Vec<K> {
    let text = String::from_utf8_lossy(bytes);
    let blocks: Vec<usize> = text
        .match_indices("-----BEGIN PGP")
        .map(|(at, _)| at)
        .collect();
    if blocks.is_empty()
        || bytes
            .first()
            .is_some_and(|first| *first & 0x80 != 0 && *first != 0xEF)
    {
        return K::from_bytes_many(bytes)
            .into_iter()
            .flatten()
            .take(10_000)
            .flatten()
            .collect();
    }
    let read = |at: &usize| {
        K::from_string_many(&text[*at..])
            .map(|(keys, _)| keys.take(10_000).flatten().collect::<Vec<_>>())
    };
    blocks.iter().flat_map(read).flatten().collect()
}

fn fingerprint(key: &impl KeyDetails) -> String {
    hex::encode_upper(key.fingerprint().as_bytes())
}

/// Whether a key had expired at `when`, going by the newest of the signatures that describe it.
fn had_expired<'a>(
    key: &impl KeyDetails,
    described_by: impl Iterator<Item = &'a Signature>,
    when: Timestamp,
) -> bool {
    let newest = described_by.max_by_key(|signature| signature.created().map(Timestamp::as_secs));
    let lifetime = newest
        .and_then(Signature::key_expiration_time)
        .map_or(0, |duration| duration.as_secs());
    lifetime != 0
        && u64::from(key.created_at().as_secs()) + u64::from(lifetime) < u64::from(when.as_secs())
}

fn self_signatures<'a>(
    details: &'a SignedKeyDetails,
    key: &'a impl KeyDetails,
) -> impl Iterator<Item = &'a Signature> {
    let all = details
        .users
        .iter()
        .flat_map(|user| &user.signatures)
        .chain(&details.direct_signatures);
    all.filter(|signature| {
        signature.issuer_key_id().contains(&&key.legacy_key_id())
            || signature.issuer_fingerprint().contains(&&key.fingerprint())
    })
}

/// Public keys that are trusted to sign.
#[derive(Debug)]
pub struct Keyring(Vec<SignedPublicKey>);

impl Keyring {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::parse(
            &path.display().to_string(),
            &fs_err::read(path)?,
        )?)
    }

    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self, SignatureError> {
        Some(parse_keys(bytes))
            .filter(|keys| !keys.is_empty())
            .map(Self)
            .ok_or_else(|| SignatureError::NoKeys(name.to_owned()))
    }

    /// Fails unless the keyring has the primary key with this fingerprint, and does not revoke it.
    pub fn still_trusts(&self, wanted: &str) -> Result<(), SignatureError> {
        let copies: Vec<_> = self
            .0
            .iter()
            .filter(|key| fingerprint(key) == wanted)
            .collect();
        if copies
            .iter()
            .any(|key| !key.details.revocation_signatures.is_empty())
        {
            return Err(SignatureError::UnfitKey {
                key: wanted.to_owned(),
                problem: "is revoked",
            });
        }
        if copies.is_empty() {
            Err(SignatureError::UnknownKey(wanted.to_owned()))
        } else {
            Ok(())
        }
    }

    /// Checks a clear-signed text. Gives the signed text alone, and the fingerprint of the signer's
    /// primary key. A revoked key is refused, and so is one that had expired when it signed.
    pub fn verify(&self, signed: &[u8]) -> Result<(String, String), SignatureError> {
        let text = std::str::from_utf8(signed).map_err(|_| SignatureError::Malformed)?;
        let start = text
            .find("-----BEGIN PGP SIGNED MESSAGE-----")
            .ok_or(SignatureError::Malformed)?;
        let (message, _) = CleartextSignedMessage::from_string(text[start..].trim_end())
            .map_err(|_| SignatureError::Malformed)?;
        for key in &self.0 {
            let unfit = |problem| {
                Err(SignatureError::UnfitKey {
                    key: fingerprint(key),
                    problem,
                })
            };
            let by_subkey = || {
                key.public_subkeys
                    .iter()
                    .find_map(|subkey| Some((message.verify(subkey).ok()?, Some(subkey))))
            };
            let Some((signature, subkey)) = message
                .verify(key)
                .ok()
                .map(|signature| (signature, None))
                .or_else(by_subkey)
            else {
                continue;
            };
            let when = signature.created().unwrap_or_else(Timestamp::now);
            let bindings = || subkey.iter().flat_map(|subkey| &subkey.signatures);
            self.still_trusts(&fingerprint(key))?;
            if bindings().any(|each| each.typ() == Some(SignatureType::SubkeyRevocation)) {
                return unfit("is revoked");
            }
            if subkey.is_some_and(|subkey| {
                subkey.verify_bindings(&key.primary_key).is_err()
                    || !bindings().any(|each| each.key_flags().sign())
            }) {
                return unfit("has no such signing subkey");
            }
            if had_expired(key, self_signatures(&key.details, key), when)
                || subkey.is_some_and(|subkey| had_expired(subkey, bindings(), when))
            {
                return unfit("had expired by then");
            }
            return Ok((
                message.signed_text().replace("\r\n", "\n"),
                fingerprint(key),
            ));
        }
        let issuer = message
            .signatures()
            .iter()
            .flat_map(Signature::issuer_key_id)
            .next();
        let known = |id| {
            self.0.iter().any(|key| {
                key.legacy_key_id() == id
                    || key
                        .public_subkeys
                        .iter()
                        .any(|subkey| subkey.legacy_key_id() == id)
            })
        };
        Err(match issuer {
            Some(id) if !known(*id) => SignatureError::UnknownKey(hex::encode_upper(id)),
            _ => SignatureError::Mismatch,
        })
    }
}

/// A secret key to sign with.
pub struct SigningKey {
    key: SignedSecretKey,
    passphrase: Password,
}

impl SigningKey {
    /// The first secret key in the file whose user id or fingerprint contains `name`.
    pub fn read(path: &Path, name: &str, passphrase: &str) -> Result<Self> {
        let is_named = |key: &SignedSecretKey| {
            fingerprint(&key.primary_key).contains(&name.to_uppercase())
                || key
                    .details
                    .users
                    .iter()
                    .any(|user| String::from_utf8_lossy(user.id.id()).contains(name))
        };
        let key = parse_keys(&fs_err::read(path)?).into_iter().find(is_named);
        let key = key.ok_or_else(|| SignatureError::NoSigningKey {
            keyring: path.display().to_string(),
            name: name.to_owned(),
        })?;
        Ok(Self {
            key,
            passphrase: passphrase.into(),
        })
    }

    pub fn fingerprint(&self) -> String {
        fingerprint(&self.key.primary_key)
    }

    /// Clear-signs `text` with SHA-512, using a signing subkey if the primary key may not sign.
    pub fn sign(&self, text: &str) -> Result<String, SignatureError> {
        let primary = &self.key.primary_key;
        let primary_signs = self_signatures(&self.key.details, primary)
            .any(|signature| signature.key_flags().sign());
        let subkey = self.key.secret_subkeys.iter().find(|subkey| {
            subkey
                .signatures
                .iter()
                .any(|binding| binding.key_flags().sign())
        });
        let signed = match subkey.filter(|_| !primary_signs) {
            Some(subkey) => self.sign_with(&subkey.key, text),
            None => self.sign_with(primary, text),
        };
        signed.map_err(|error| SignatureError::Signing(error.to_string()))
    }

    fn sign_with(
        &self,
        key: &impl pgp::types::SigningKey,
        text: &str,
    ) -> pgp::errors::Result<String> {
        let mut config = SignatureConfig::from_key(rand::rngs::OsRng, key, SignatureType::Text)?;
        config.hash_alg = HashAlgorithm::Sha512;
        config.hashed_subpackets = vec![
            Subpacket::regular(SubpacketData::SignatureCreationTime(Timestamp::now()))?,
            Subpacket::regular(SubpacketData::IssuerFingerprint(key.fingerprint()))?,
            Subpacket::regular(SubpacketData::IssuerKeyId(key.legacy_key_id()))?,
        ];
        // Space at the end of a line is not signed, and the library hashes the text as it is given.
        let text = text
            .split('\n')
            .map(|line| line.trim_end_matches([' ', '\t', '\r']))
            .collect::<Vec<_>>()
            .join("\n");
        CleartextSignedMessage::new(&text, config, key, &self.passphrase)?
            .to_armored_string(ArmorOptions::default())
    }
}
