//! Mutual TLS with a key that only a `tls-signer` plugin holds.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use plugset_restish::message::{Envelope, Message, Sign, Signed, SignerInit};
use plugset_restish::wire::Wire;
use plugset_restish::{Value, hook};
use plugset_run::process::Child;
use plugset_store::files;
use rustls::crypto::{CryptoProvider, KeyProvider};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::ParsedCertificate;
use rustls::{SignatureAlgorithm, SignatureScheme};
use sha2::{Digest, Sha256, Sha384, Sha512};
use ureq::tls::{Certificate, ClientCert, PrivateKey};

use super::host::{Host, lock};
use super::peer::{Peer, Spawn};
use super::trace::Way;
use super::{Error, Fault, Program, secrets, terminal};

const REPLY_TIME: Duration = Duration::from_secs(10);
const SHUTDOWN_TIME: Duration = Duration::from_secs(5);
const MAX_MESSAGE_BYTES: u64 = 1 << 20;

/// The DER of the object identifier that marks each kind of key, and the schemes that it can sign with.
const KEY_KINDS: [(&[u8], SignatureAlgorithm, &[SignatureScheme]); 5] = {
    use SignatureScheme::*;
    [
        (
            b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01",
            SignatureAlgorithm::RSA,
            &[
                RSA_PSS_SHA256,
                RSA_PSS_SHA384,
                RSA_PSS_SHA512,
                RSA_PKCS1_SHA256,
                RSA_PKCS1_SHA384,
                RSA_PKCS1_SHA512,
            ],
        ),
        (
            b"\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07",
            SignatureAlgorithm::ECDSA,
            &[ECDSA_NISTP256_SHA256],
        ),
        (
            b"\x06\x05\x2b\x81\x04\x00\x22",
            SignatureAlgorithm::ECDSA,
            &[ECDSA_NISTP384_SHA384],
        ),
        (
            b"\x06\x05\x2b\x81\x04\x00\x23",
            SignatureAlgorithm::ECDSA,
            &[ECDSA_NISTP521_SHA512],
        ),
        (
            b"\x06\x03\x2b\x65\x70",
            SignatureAlgorithm::ED25519,
            &[ED25519],
        ),
    ]
};

/// A running signer.
pub struct Signer {
    host: Weak<Host>,
    name: String,
    certificate: Vec<u8>,
    peer: Mutex<Peer<Value>>,
    /// Why it stopped signing. The TLS library can carry only text.
    failure: Mutex<Option<Error>>,
}

impl Signer {
    pub fn start(
        host: &Arc<Host>,
        name: &str,
        params: &BTreeMap<String, String>,
    ) -> Result<Arc<Self>, Error> {
        params
            .iter()
            .filter(|(key, _)| secrets::is_secret_key(key))
            .for_each(|(_, value)| host.secrets.remember(value));
        // It may ask for a PIN, which a process in a group of its own cannot do.
        let spawn: Spawn = if terminal::exists() {
            Child::spawn_attached
        } else {
            Child::spawn_watched
        };
        let mut peer = Peer::messages(
            name,
            hook::TLS_SIGNER,
            spawn(&mut find(host, name)?.command()),
            MAX_MESSAGE_BYTES,
        )?;
        let init = Message::SignerInit(SignerInit::default().params(params.clone()));
        let Some(Message::Ready(ready)) =
            converse::<Envelope>(host, name, &mut peer, init)?.message
        else {
            return Err(peer.fail(Fault::Garbage(
                "its first message is not `ready`".to_owned(),
            )));
        };
        let (host, name, certificate) = (Arc::downgrade(host), name.to_owned(), ready.certificate);
        Ok(Arc::new(Self {
            host,
            name,
            certificate,
            peer: Mutex::new(peer),
            failure: Mutex::default(),
        }))
    }

    /// Makes `provider` answer any request for a private key with this signer, and gives the identity to
    /// use with it. The HTTP client takes a client key in no other way.
    pub fn lend_key(self: &Arc<Self>, provider: &mut CryptoProvider) -> Result<ClientCert, Error> {
        let unusable = |why: &str| lock(&self.peer).fail(Fault::Garbage(why.to_owned()));
        let der = CertificateDer::from(self.certificate.as_slice());
        let parsed = ParsedCertificate::try_from(&der)
            .map_err(|_| unusable("`certificate` is not one X.509 v3 certificate in DER"))?;
        let public_key = parsed.subject_public_key_info();
        let head = &public_key[..public_key.len().min(24)];
        let kind = KEY_KINDS.iter().find(|(identifier, ..)| {
            head.windows(identifier.len())
                .any(|bytes| bytes == *identifier)
        });
        let &(_, algorithm, schemes) =
            kind.ok_or_else(|| unusable("the certificate's key is not RSA, ECDSA or Ed25519"))?;
        provider.key_provider = Box::leak(Box::new(Key {
            signer: Arc::downgrade(self),
            algorithm,
            schemes,
        }));
        let label = "PRIVATE KEY-----";
        let stand_in = PrivateKey::from_pem(
            format!("-----BEGIN {label}\nAA==\n-----END {label}\n").as_bytes(),
        );
        let stand_in =
            stand_in.map_err(|error| Error::refused("tls-signer", error.to_string(), None))?;
        Ok(ClientCert::new_with_certs(
            &[Certificate::from_der(&self.certificate).to_owned()],
            stand_in,
        ))
    }

    fn sign(&self, request: Sign) -> Option<Vec<u8>> {
        let (host, mut peer) = (self.host.upgrade()?, lock(&self.peer));
        let signed = converse(&host, &self.name, &mut peer, Message::Sign(request)).and_then(
            |reply: Signed| match reply {
                reply if !reply.error.is_empty() => {
                    Err(peer.fail(Fault::Reported(host.secrets.scrub(&reply.error))))
                }
                reply if reply.signature.is_empty() => {
                    Err(peer.fail(Fault::Garbage("it has no `signature`".to_owned())))
                }
                reply => Ok(reply.signature),
            },
        );
        signed
            .map_err(|error| *lock(&self.failure) = Some(error))
            .ok()
    }

    pub fn take_failure(&self) -> Option<Error> {
        lock(&self.failure).take()
    }

    pub fn stop(&self, host: &Host) {
        let (mut peer, message) = (
            lock(&self.peer),
            Envelope::from(Message::Shutdown).into_value(),
        );
        host.trace(Way::ToPlugin, &self.name, hook::TLS_SIGNER, &message);
        peer.outbox.send(&message);
        peer.outbox.close();
        peer.allow(SHUTDOWN_TIME);
        if let Err(error) = peer.wait() {
            host.warn(&host.scrubbed(error).to_string());
        }
    }
}

/// An installed signer, else `NAME` or `restish-NAME` on `PATH`.
fn find(host: &Host, name: &str) -> Result<Program, Error> {
    let installed = host
        .catalog
        .with_hook(hook::TLS_SIGNER)
        .find(|plugin| plugin.manifest.name == name);
    let which = |name: &str| files::which(&host.options.environment, name);
    let on_path = || {
        which(name)
            .or_else(|| which(&format!("restish-{name}")))
            .map(|path| Program::at(&path))
    };
    installed.map(|plugin| plugin.program.clone()).or_else(on_path).ok_or_else(|| {
        let hint = format!("install a plugin of that name with the `tls-signer` hook, or put restish-{name} on PATH");
        Error::refused("tls-signer", format!("there is no TLS signer `{name}`"), hint)
    })
}

fn converse<R: Wire>(
    host: &Host,
    name: &str,
    peer: &mut Peer<Value>,
    message: Message,
) -> Result<R, Error> {
    let message = Envelope::from(message).into_value();
    host.trace(Way::ToPlugin, name, hook::TLS_SIGNER, &message);
    peer.outbox.send(&message);
    peer.allow(REPLY_TIME);
    let Some(reply) = peer.next()? else {
        peer.succeed()?;
        return Err(peer.fail(Fault::Silent));
    };
    host.trace(Way::FromPlugin, name, hook::TLS_SIGNER, &reply);
    R::from_value(reply).map_err(|error| peer.fail(error))
}

/// What to ask of a signer. The TLS library gives the whole message, and signers expect its hash.
fn sign_request(scheme: SignatureScheme, message: &[u8]) -> Sign {
    use SignatureScheme::*;
    let (hash, digest) = match scheme {
        RSA_PSS_SHA256 | RSA_PKCS1_SHA256 | ECDSA_NISTP256_SHA256 => {
            (5, Sha256::digest(message).to_vec())
        }
        RSA_PSS_SHA384 | RSA_PKCS1_SHA384 | ECDSA_NISTP384_SHA384 => {
            (6, Sha384::digest(message).to_vec())
        }
        RSA_PSS_SHA512 | RSA_PKCS1_SHA512 | ECDSA_NISTP521_SHA512 => {
            (7, Sha512::digest(message).to_vec())
        }
        _ => (0, message.to_vec()),
    };
    let request = Sign::default().hash(hash).digest(digest);
    if matches!(scheme, RSA_PSS_SHA256 | RSA_PSS_SHA384 | RSA_PSS_SHA512) {
        request.padding("pss").salt_length(-1)
    } else {
        request
    }
}

/// A signer as the TLS library sees it. Once a scheme is chosen, it is the only one in `schemes`.
#[derive(Clone)]
struct Key {
    signer: Weak<Signer>,
    algorithm: SignatureAlgorithm,
    schemes: &'static [SignatureScheme],
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Key").field(&self.algorithm).finish()
    }
}

impl KeyProvider for Key {
    fn load_private_key(
        &self,
        _: PrivateKeyDer<'static>,
    ) -> Result<Arc<dyn rustls::sign::SigningKey>, rustls::Error> {
        Ok(Arc::new(self.clone()))
    }
}

impl rustls::sign::SigningKey for Key {
    fn choose_scheme(&self, offered: &[SignatureScheme]) -> Option<Box<dyn rustls::sign::Signer>> {
        let scheme = self
            .schemes
            .iter()
            .find(|scheme| offered.contains(scheme))?;
        Some(Box::new(Self {
            schemes: std::slice::from_ref(scheme),
            ..self.clone()
        }))
    }

    fn algorithm(&self) -> SignatureAlgorithm {
        self.algorithm
    }
}

impl rustls::sign::Signer for Key {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, rustls::Error> {
        let signature = self
            .signer
            .upgrade()
            .and_then(|signer| signer.sign(sign_request(self.scheme(), message)));
        signature.ok_or_else(|| rustls::Error::General("the TLS signer failed".to_owned()))
    }

    fn scheme(&self) -> SignatureScheme {
        self.schemes[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signer_is_given_the_hash_that_the_scheme_names() {
        for (scheme, expected) in [
            (SignatureScheme::RSA_PSS_SHA256, (5, 32, "pss", -1)),
            (SignatureScheme::RSA_PKCS1_SHA512, (7, 64, "", 0)),
            (SignatureScheme::ECDSA_NISTP384_SHA384, (6, 48, "", 0)),
            (SignatureScheme::ED25519, (0, 3, "", 0)),
        ] {
            let sign = sign_request(scheme, b"abc");
            assert_eq!(
                (
                    sign.hash,
                    sign.digest.len(),
                    sign.padding.as_str(),
                    sign.salt_length
                ),
                expected
            );
        }
    }
}
