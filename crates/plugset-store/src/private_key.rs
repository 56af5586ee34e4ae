//! Recognises private keys by their content. Words that only mention one, such as a PEM header, are none.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use memchr::memmem;
use pgp::packet::PacketHeader;
use pgp::types::{PacketLength, Tag};

/// `-----BEGIN` in base64, as a kubeconfig or a Kubernetes secret holds a PEM file.
const ENCODED_PEM: &str = "LS0tLS1CRUdJT";

type TextTest = fn(&str) -> bool;

/// What kind of private key `bytes` are or hold, if any.
pub fn kind(bytes: &[u8]) -> Option<&'static str> {
    if is_openpgp_secret(bytes) {
        return Some("an OpenPGP secret key");
    }
    if is_der_key(bytes) {
        return Some("a DER or PKCS #12 private key");
    }
    // Without its NUL bytes, what PowerShell saves as UTF-16 is ASCII.
    let text = String::from_utf8_lossy(bytes).replace('\0', "");
    let tests: [(TextTest, _); 6] = [
        (has_pem_key, "a private key in PEM form"),
        (has_encoded_pem_key, "a private key in base64"),
        (has_putty_key, "a PuTTY private key"),
        (has_age_key, "an age identity"),
        (is_gnupg_key, "a GnuPG private key"),
        (is_json_web_key, "a private JSON Web Key"),
    ];
    tests
        .into_iter()
        .find(|(test, _)| test(&text))
        .map(|(_, kind)| kind)
}

/// Whether the bytes are OpenPGP packets, with a secret key among them.
fn is_openpgp_secret(mut bytes: &[u8]) -> bool {
    while let Ok(header) = PacketHeader::try_from_reader(&mut bytes) {
        let PacketLength::Fixed(length) = header.packet_length() else {
            return false;
        };
        let Some((body, rest)) = bytes.split_at_checked(length as usize) else {
            return false;
        };
        // A key starts with its version, four bytes of time and its algorithm.
        let is_key = matches!(body, [4..=6, _, _, _, _, 1..=3 | 16..=36, ..] | [2 | 3, _, _, _, _, _, _, 1..=3, ..]);
        if is_key && matches!(header.tag(), Tag::SecretKey | Tag::SecretSubkey) {
            return true;
        }
        bytes = rest;
    }
    false
}

/// The content of the DER sequence that `bytes` start with, if it is all there.
fn der_sequence(bytes: &[u8]) -> Option<&[u8]> {
    let (length, rest) = match bytes {
        [0x30, length @ 0..=0x7F, rest @ ..] | [0x30, 0x81, length, rest @ ..] => {
            (usize::from(*length), rest)
        }
        [0x30, 0x82, high, low, rest @ ..] => {
            (usize::from(u16::from_be_bytes([*high, *low])), rest)
        }
        _ => return None,
    };
    rest.get(..length)
}

/// The start of the object identifiers of the PKCS standards, 1.2.840.113549.1.
const PKCS: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01";

fn is_der_key(bytes: &[u8]) -> bool {
    let Some(content) = der_sequence(bytes).filter(|content| content.len() >= 32) else {
        return false;
    };
    match content {
        // PKCS #1, SEC 1 and PKCS #8 start with a version, and go on with a number, octets or an algorithm.
        [2, 1, 0 | 1, 0x02 | 0x04 | 0x30, ..] => true,
        // PKCS #12 may hold certificates alone. A key is in a bag of type 1 or 2.
        [2, 1, 3, 0x30, ..] => [1, 2]
            .iter()
            .any(|bag| memmem::find(content, &[PKCS, &[12, 10, 1, *bag]].concat()).is_some()),
        // Encrypted PKCS #8 starts with a password scheme of PKCS #5 or #12.
        _ => match der_sequence(content) {
            Some([6, _, identifier @ ..]) => {
                matches!(identifier.strip_prefix(PKCS), Some([5 | 12, ..]))
            }
            _ => false,
        },
    }
}

fn is_base64(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '+' || c == '/'
}

fn has_pem_key(text: &str) -> bool {
    text.split("-----BEGIN ").skip(1).any(|block| {
        let mut parts = block.split("-----");
        let (label, body) = (
            parts.next().unwrap_or_default(),
            parts.next().unwrap_or_default(),
        );
        (label.contains("PRIVATE KEY") || label.contains("SECRET KEY")) && is_key_body(body)
    })
}

/// Whether the text after a PEM header is a key. It may be indented, commented out, or a string in JSON or code.
fn is_key_body(body: &str) -> bool {
    let body = body
        .replace("\\r", "")
        .replace("\\n", "\n")
        .replace("\\/", "/")
        .replace('\\', "");
    let mut encoded = String::new();
    for line in body.lines().filter(|line| !line.contains(':')) {
        let unquoted = line
            .split(['"', '\'', '`'])
            .max_by_key(|piece| piece.len())
            .unwrap_or_default();
        let unquoted = unquoted.trim_start().trim_start_matches("// ");
        // A shortened example is no key.
        if unquoted.contains("...") {
            return false;
        }
        if unquoted.trim() != "+" {
            encoded.extend(unquoted.chars().filter(|c| is_base64(*c) || *c == '='));
        }
    }
    let bytes = decode_start(&encoded);
    let is_encrypted = body.contains("DEK-Info:") && bytes.len() >= 48;
    let is_openssh = bytes.starts_with(b"openssh-key-v1\0") && bytes.len() >= 128;
    // Sigstore's tools put an encrypted key in JSON.
    let is_sealed = bytes.starts_with(b"{") && memmem::find(&bytes, b"\"ciphertext\"").is_some();
    is_encrypted || is_openssh || is_sealed || is_der_key(&bytes) || is_openpgp_secret(&bytes)
}

/// Decodes the base64 that `text` starts with.
fn decode_start(text: &str) -> Vec<u8> {
    let encoded = text.split(|c| !is_base64(c)).next().unwrap_or_default();
    let whole_groups = &encoded[..encoded.len() / 4 * 4];
    STANDARD_NO_PAD
        .decode(encoded)
        .or_else(|_| STANDARD_NO_PAD.decode(whole_groups))
        .unwrap_or_default()
}

fn has_encoded_pem_key(text: &str) -> bool {
    text.split(ENCODED_PEM).skip(1).any(|rest| {
        // `base64` breaks its lines.
        let joined = format!("{ENCODED_PEM}{}", rest.replace(['\r', '\n', ' '], ""));
        has_pem_key(&String::from_utf8_lossy(&decode_start(&joined)))
    })
}

/// Whether `marker` is somewhere followed by at least `count` letters and digits, which are not all alike.
fn has_value_after(text: &str, marker: &str, count: usize) -> bool {
    text.split(marker)
        .skip(1)
        .filter_map(|rest| rest.as_bytes().get(..count))
        .any(|value| {
            value.iter().all(u8::is_ascii_alphanumeric)
                && value.iter().any(|byte| *byte != value[0])
        })
}

fn has_putty_key(text: &str) -> bool {
    text.contains("PuTTY-User-Key-File-") && has_value_after(text, "Private-MAC: ", 40)
}

fn has_age_key(text: &str) -> bool {
    ["AGE-SECRET-KEY-1", "AGE-SECRET-KEY-PQ-1"]
        .iter()
        .any(|marker| has_value_after(text, marker, 58))
}

/// A file of `private-keys-v1.d`: an S-expression, alone or as the `Key` among other fields.
fn is_gnupg_key(text: &str) -> bool {
    let is_field = |line: &str| {
        line.starts_with([' ', '#']) || line.split(' ').next().unwrap_or(line).ends_with(':')
    };
    let mut fields = text.lines().take_while(|line| is_field(line));
    let expression = fields
        .find_map(|line| line.strip_prefix("Key: "))
        .unwrap_or(text);
    let starts = [
        "(private-key",
        "(protected-private-key",
        "(11:private-key",
        "(21:protected-private-key",
    ];
    starts.iter().any(|start| expression.starts_with(start))
}

/// A key, or a set of keys, with the private member `d`.
fn is_json_web_key(text: &str) -> bool {
    if !text.contains("\"kty\"") {
        return false;
    }
    let json: serde_json::Value = serde_json::from_str(text).unwrap_or_default();
    let mut keys = json["keys"].as_array().into_iter().flatten().chain([&json]);
    keys.any(|key| {
        key["kty"].is_string() && key["d"].as_str().is_some_and(|secret| secret.len() >= 40)
    })
}

#[cfg(test)]
mod tests {
    use base64::engine::general_purpose::STANDARD;

    use super::*;

    fn pem(label: &str, fields: &str, bytes: &[u8]) -> String {
        let lines: Vec<String> = bytes
            .chunks(48)
            .map(|chunk| STANDARD.encode(chunk))
            .collect();
        format!(
            "-----BEGIN {label}-----\n{fields}{}\n-----END {label}-----\n",
            lines.join("\n")
        )
    }

    /// Bytes that start as a key does, and have no secret.
    fn filled(start: &[u8], size: usize) -> Vec<u8> {
        start
            .iter()
            .copied()
            .chain(0..=u8::MAX)
            .take(size)
            .collect()
    }

    #[test]
    fn keys_are_known_however_they_are_wrapped() {
        let (der, packet) = (
            filled(&[0x30, 118, 2, 1, 1, 4], 120),
            filled(&[0x94, 88, 4, 0, 0, 0, 0, 22], 90),
        );
        let plain = pem("EC PRIVATE KEY", "", &der);
        let texts = [
            pem("OPENSSH PRIVATE KEY", "", &filled(b"openssh-key-v1\0", 200)),
            pem(
                "RSA PRIVATE KEY",
                "Proc-Type: 4,ENCRYPTED\nDEK-Info: AES-128-CBC,00\n\n",
                &filled(b"", 200),
            ),
            pem("PGP PRIVATE KEY BLOCK", "Comment: mine\n\n", &packet),
            plain.replace('\n', "\r\n    "),
            plain.replace('\n', " "),
            plain.replace('\n', "\\n\" +\n  \""),
            serde_json::json!({ "private_key": plain }).to_string(),
            format!("client-key-data: {}\nuser: me\n", STANDARD.encode(&plain)),
            format!(
                "PuTTY-User-Key-File-3: ssh-ed25519\nPrivate-MAC: {}\n",
                "0a".repeat(32)
            ),
            format!("# created\nAGE-SECRET-KEY-1{}\n", "QP".repeat(29)),
            "Created: 20260101T000000\nKey: (private-key (ecc (curve Ed25519)".to_owned(),
            serde_json::json!({"keys": [{"kty": "OKP", "d": "a".repeat(43)}]}).to_string(),
        ];
        let utf16 = plain.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let after_public = [filled(&[0x98, 8, 4], 10), packet.clone()].concat();
        for bytes in
            texts
                .map(String::into_bytes)
                .into_iter()
                .chain([der, packet, utf16, after_public])
        {
            assert!(kind(&bytes).is_some(), "{}", bytes.escape_ascii());
        }
    }

    #[test]
    fn what_only_mentions_a_key_is_none() {
        let texts = [
            "if line == \"-----BEGIN RSA PRIVATE KEY-----\" { read(\"-----END RSA PRIVATE KEY-----\") }".to_owned(),
            "-----BEGIN PRIVATE KEY-----\npaste your own key here in place of these words\n-----END".to_owned(),
            pem("PRIVATE KEY", "", &filled(&[0x30, 0x82, 4, 0, 2, 1, 0, 0x30], 48)),
            pem("CERTIFICATE", "", &filled(&[0x30, 118, 0x30, 100], 120)),
            format!("AGE-SECRET-KEY-1{}", "X".repeat(58)),
            "A PuTTY-User-Key-File-3 ends in `Private-MAC: `, and GnuPG has\nKey: (private-key".to_owned(),
        ];
        for text in texts {
            assert_eq!(kind(text.as_bytes()), None, "{text}");
        }
        assert_eq!(kind(&filled(&[0x98, 88, 4, 0, 0, 0, 0, 22], 90)), None);
    }
}
