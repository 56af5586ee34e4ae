//! Sets up connections: trust roots, proxies and timeouts.

use std::sync::Arc;
use std::time::Duration;

use plugset_manifest::dirs;
use plugset_manifest::set::strip_credentials;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

use super::{Client, Credential, HttpError, setting, transport};
use crate::Result;

/// The cryptography behind TLS.
#[allow(deprecated, reason = "the provider with post-quantum key exchange is a large C build")]
pub fn crypto_provider() -> rustls::crypto::CryptoProvider {
    rustls::crypto::ring::default_provider()
}

fn variable(name: &str) -> Option<String> {
    [name.to_uppercase(), name.to_owned()]
        .iter()
        .find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()))
}

/// What the variables say of the proxy for one scheme.
pub(crate) struct ProxySetting {
    variable: String,
    /// Without its login.
    url: String,
    login: Option<Credential>,
}

impl ProxySetting {
    pub(crate) fn read(secure: bool) -> Result<Option<Self>, HttpError> {
        let names = [if secure { "https_proxy" } else { "http_proxy" }, "all_proxy"];
        let Some((name, given)) = names.iter().find_map(|name| Some((name.to_uppercase(), variable(name)?))) else {
            return Ok(None);
        };
        let written = if given.contains("://") { given } else { format!("http://{given}") };
        let url = strip_credentials(&written);
        match Credential::in_url(&written) {
            // A proxy has no path, so an `@` that is left ends a password.
            Ok(login) if !url.contains('@') => Ok(Some(Self { variable: name, url, login })),
            _ => Err(HttpError::BadProxyLogin(name)),
        }
    }
}

/// The proxy for one scheme. `ureq` on its own would use one proxy for both.
pub fn proxy(secure: bool) -> Result<Option<Proxy>, HttpError> {
    let Some(setting) = ProxySetting::read(secure)? else { return Ok(None) };
    let bad = |_| HttpError::BadProxy(setting.variable.clone());
    let parsed = Proxy::new(&setting.url).map_err(bad)?;
    let mut builder = Proxy::builder(parsed.protocol()).host(parsed.host()).port(parsed.port());
    if let Some((user, password)) = setting.login.as_ref().map(Credential::user_and_password) {
        builder = builder.username(&String::from_utf8_lossy(user)).password(&String::from_utf8_lossy(password));
    }
    for host in variable("no_proxy").unwrap_or_default().split(',').map(str::trim).filter(|host| !host.is_empty()) {
        // As in Go and curl, a bare domain covers the names below it.
        builder = builder.no_proxy(host).no_proxy(&format!(".{}", host.trim_start_matches(['*', '.'])));
    }
    builder.build().map(Some).map_err(bad)
}

impl Client {
    pub(super) fn agent(&self, secure: bool) -> Result<&Agent> {
        let slot = if secure { &self.secure } else { &self.plain };
        if let Some(agent) = slot.get() {
            return Ok(agent);
        }
        let patience = Duration::from_secs(setting("PLUGSET_HTTP_TIMEOUT").unwrap_or(30).clamp(1, 86_400));
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(crypto_provider()))
            .root_certs(if secure { self.roots()? } else { RootCerts::PlatformVerifier })
            .disable_verification(self.insecure);
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("plugset/", env!("CARGO_PKG_VERSION")))
            .timeout_resolve(Some(patience))
            .timeout_connect(Some(patience))
            .input_buffer_size(64 << 10)
            .output_buffer_size(32 << 10)
            .max_idle_connections(32)
            .max_idle_connections_per_host(24)
            .tls_config(tls.build());
        let agent = transport::agent(config, proxy(secure)?, secure, patience);
        Ok(slot.get_or_init(|| agent))
    }

    /// The system's roots, or those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name, and the user's own.
    fn roots(&self) -> Result<RootCerts, HttpError> {
        let named: Vec<_> = self.config.ca_file.clone().into_iter().chain(dirs::from_env("SSL_CERT_FILE")).collect();
        if named.is_empty() {
            return Ok(RootCerts::PlatformVerifier);
        }
        let mut roots = rustls_native_certs::load_native_certs().certs;
        for path in named {
            let read = CertificateDer::pem_file_iter(&path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
            roots.extend(read.ok().filter(|found| !found.is_empty()).ok_or(HttpError::BadRoots(path))?);
        }
        Ok(RootCerts::new_with_certs(
            &roots.iter().map(|der| Certificate::from_der(der).to_owned()).collect::<Vec<_>>(),
        ))
    }
}
