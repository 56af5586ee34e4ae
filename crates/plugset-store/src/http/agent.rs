//! Sets up connections: trust roots, proxies and timeouts. Downloads, plugins' requests and `call` all start here.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use plugset_manifest::Environment;
use plugset_manifest::config::Config;
use plugset_manifest::set::strip_credentials;
use plugset_manifest::variables::{self, Variable};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use ureq::config::ConfigBuilder;
use ureq::tls::{ClientCert, RootCerts, TlsConfig};
use ureq::typestate::AgentScope;
use ureq::{Agent, Proxy};
use url::Url;

use super::tls::OwnTls;
use super::{Client, Credential, HttpError, no_proxy, transport};
use crate::Result;

const LONGEST_PATIENCE: Duration = Duration::from_secs(24 * 60 * 60);

/// The cryptography behind TLS.
#[allow(
    deprecated,
    reason = "the provider with post-quantum key exchange is a large C build"
)]
fn crypto_provider() -> rustls::crypto::CryptoProvider {
    rustls::crypto::ring::default_provider()
}

/// What the variables say of the proxy for one scheme.
struct ProxySetting {
    variable: String,
    /// Without its login.
    url: String,
    login: Option<Credential>,
}

/// How this machine reaches a server. It holds none of the user's credentials, but for the proxy's own.
#[derive(Clone, Debug)]
pub struct Setup {
    environment: Environment,
    /// Files of certificates to trust besides the system's.
    ca_files: Vec<PathBuf>,
}

impl Setup {
    pub fn new(environment: &Environment, config: &Config) -> Self {
        let ca_files = config
            .ca_file
            .clone()
            .into_iter()
            .chain(environment.path(&variables::SSL_CERT_FILE));
        Self {
            environment: environment.clone(),
            ca_files: ca_files.collect(),
        }
    }

    /// Also trusts the certificates in `file`.
    #[must_use]
    pub fn trusting(mut self, file: Option<PathBuf>) -> Self {
        self.ca_files.extend(file);
        self
    }

    pub(crate) fn ca_files(&self) -> &[PathBuf] {
        &self.ca_files
    }

    pub fn way_to(&self, url: &Url) -> Way {
        let exempt = self
            .in_either_case(&variables::NO_PROXY)
            .unwrap_or_default();
        Way {
            is_secure: url.scheme() == "https",
            is_direct: no_proxy::exempts(exempt, url),
        }
    }

    /// The proxy that a request for `url` goes through, without its login.
    pub(super) fn proxy_shown(&self, url: &Url) -> Option<String> {
        let way = self.way_to(url);
        Some(
            self.proxy_setting(way.is_secure)
                .ok()
                .flatten()
                .filter(|_| !way.is_direct)?
                .url,
        )
    }

    /// An agent that follows no redirect and takes any status for an answer.
    pub fn agent(&self, way: Way, wishes: Wishes) -> Result<Agent, HttpError> {
        let crypto = Arc::new(wishes.crypto);
        let own_tls = match way.is_secure && !wishes.insecure && !self.ca_files.is_empty() {
            true => OwnTls::trusting(
                self.named_certificates()?,
                crypto.clone(),
                wishes.identity.as_ref(),
            )
            .map_err(|error| HttpError::BadTls(error.to_string()))?,
            false => OwnTls::default(),
        };
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(crypto)
            .root_certs(RootCerts::PlatformVerifier)
            .client_cert(wishes.identity)
            .disable_verification(wishes.insecure);
        let config = wishes
            .config
            .http_status_as_error(false)
            .max_redirects(0)
            .tls_config(tls.build());
        let proxy = if way.is_direct {
            None
        } else {
            self.proxy(way.is_secure)?
        };
        Ok(transport::agent(
            config,
            proxy,
            way.is_secure,
            own_tls,
            wishes.patience,
        ))
    }

    fn in_either_case(&self, variable: &Variable) -> Option<&str> {
        let lower = || {
            self.environment
                .named(&variable.name.to_lowercase())?
                .to_str()
        };
        self.environment
            .text(variable)
            .or_else(lower)
            .filter(|value| !value.is_empty())
    }

    fn proxy_setting(&self, secure: bool) -> Result<Option<ProxySetting>, HttpError> {
        let choices = [
            if secure {
                variables::HTTPS_PROXY
            } else {
                variables::HTTP_PROXY
            },
            variables::ALL_PROXY,
        ];
        let Some((name, given)) = choices
            .iter()
            .find_map(|each| Some((each.name, self.in_either_case(each)?)))
        else {
            return Ok(None);
        };
        let written = if given.contains("://") {
            given.to_owned()
        } else {
            format!("http://{given}")
        };
        let url = strip_credentials(&written);
        match Credential::in_url(&written) {
            // A proxy has no path, so an `@` that is left ends a password.
            Ok(login) if !url.contains('@') => Ok(Some(ProxySetting {
                variable: name.to_owned(),
                url,
                login,
            })),
            _ => Err(HttpError::BadProxyLogin(name.to_owned())),
        }
    }

    /// Fails if the proxy's login is so written that another program could show it.
    pub(crate) fn check_proxy_login(&self, secure: bool) -> Result<(), HttpError> {
        self.proxy_setting(secure).map(drop)
    }

    /// The proxy for one scheme. `ureq` on its own would use one proxy for both.
    fn proxy(&self, secure: bool) -> Result<Option<Proxy>, HttpError> {
        let Some(setting) = self.proxy_setting(secure)? else {
            return Ok(None);
        };
        let bad = |_| HttpError::BadProxy(setting.variable.clone());
        let parsed = Proxy::new(&setting.url).map_err(bad)?;
        let mut builder = Proxy::builder(parsed.protocol())
            .host(parsed.host())
            .port(parsed.port());
        if let Some((user, password)) = setting.login.as_ref().map(Credential::user_and_password) {
            builder = builder
                .username(&String::from_utf8_lossy(user))
                .password(&String::from_utf8_lossy(password));
        }
        builder.build().map(Some).map_err(bad)
    }

    fn named_certificates(&self) -> Result<Vec<CertificateDer<'static>>, HttpError> {
        let mut named = Vec::new();
        for path in &self.ca_files {
            let read = CertificateDer::pem_file_iter(path)
                .and_then(Iterator::collect::<Result<Vec<_>, _>>);
            named.extend(
                read.ok()
                    .filter(|found| !found.is_empty())
                    .ok_or_else(|| HttpError::BadRoots(path.clone()))?,
            );
        }
        Ok(named)
    }
}

/// How a URL is reached. Each way takes an agent of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Way {
    pub is_secure: bool,
    /// Whether `NO_PROXY` covers it.
    is_direct: bool,
}

/// An agent for each way, made when it is first needed.
#[derive(Default)]
pub struct Agents([[OnceLock<Agent>; 2]; 2]);

impl Agents {
    pub fn get<E>(&self, way: Way, make: impl FnOnce() -> Result<Agent, E>) -> Result<&Agent, E> {
        let slot = &self.0[usize::from(way.is_secure)][usize::from(way.is_direct)];
        if let Some(agent) = slot.get() {
            return Ok(agent);
        }
        let agent = make()?;
        Ok(slot.get_or_init(|| agent))
    }
}

/// What differs between those who use a [`Setup`].
pub struct Wishes {
    pub config: ConfigBuilder<AgentScope>,
    pub crypto: rustls::crypto::CryptoProvider,
    pub identity: Option<ClientCert>,
    /// Whether any certificate is accepted.
    pub insecure: bool,
    /// How long a connection may stay silent.
    pub patience: Duration,
}

impl Default for Wishes {
    /// For requests of any method that have deadlines of their own.
    fn default() -> Self {
        let config = Agent::config_builder()
            .allow_non_standard_methods(true)
            .user_agent(concat!("plugset/", env!("CARGO_PKG_VERSION")));
        Self {
            config,
            crypto: crypto_provider(),
            identity: None,
            insecure: false,
            patience: LONGEST_PATIENCE,
        }
    }
}

impl Client {
    pub(super) fn agent(&self, way: Way) -> Result<&Agent, HttpError> {
        self.agents.get(way, || self.new_agent(way))
    }

    fn new_agent(&self, way: Way) -> Result<Agent, HttpError> {
        let seconds = self
            .environment()
            .number(&variables::PLUGSET_HTTP_TIMEOUT)
            .unwrap_or(30)
            .max(1);
        let patience = Duration::from_secs(seconds).min(LONGEST_PATIENCE);
        let usual = Wishes::default();
        let config = (usual.config)
            .timeout_resolve(Some(patience))
            .timeout_connect(Some(patience))
            .input_buffer_size(crate::digest::CHUNK)
            .output_buffer_size(32 << 10)
            .max_idle_connections(32)
            .max_idle_connections_per_host(24);
        self.setup.agent(
            way,
            Wishes {
                config,
                insecure: self.insecure,
                patience,
                ..usual
            },
        )
    }

    pub fn environment(&self) -> &Environment {
        &self.setup.environment
    }
}
