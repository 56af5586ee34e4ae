//! What one run of the host works with.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use plugset_manifest::Environment;
use plugset_run::{Notice, Notify};
use plugset_store::http::Setup;

use super::catalog::Catalog;
use super::config::{Config, DEFAULT_PROFILE};
use super::secrets::Secrets;
use super::send::Connections;
use super::{Error, Program, Tls};

pub struct Options {
    pub environment: Environment,
    pub config_file: PathBuf,
    pub plugin_dir: PathBuf,
    pub cache_dir: Option<PathBuf>,
    /// Plugins that are not installed, to be used as if they were.
    pub on_trial: Vec<Program>,
    pub profile: Option<String>,
    /// A built-in format or a formatter's.
    pub output: Option<String>,
    /// Settings that go before the profile's.
    pub tls: Tls,
    pub http: Setup,
    pub timeout: Option<Duration>,
    pub offline: bool,
    pub color: bool,
    pub trace: bool,
    pub notify: Notify,
}

pub struct Host {
    pub options: Options,
    pub config: Config,
    pub catalog: Catalog,
    pub secrets: Secrets,
    pub connections: Connections,
    /// Auth parameters that came from a command or from the user, which are asked only once.
    pub fetched: Mutex<BTreeMap<String, String>>,
}

impl Host {
    /// Does `work` with a host, then stops its signers. No known secret is left in an error.
    pub fn with<T>(
        options: Options,
        catalog: Catalog,
        work: impl FnOnce(&Arc<Self>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let config = Config::read(&options.config_file)?;
        let (secrets, connections, fetched) = Default::default();
        let host = Arc::new(Self {
            options,
            config,
            catalog,
            secrets,
            connections,
            fetched,
        });
        for (_, error) in &host.catalog.broken {
            host.warn(&format!("{error}"));
        }
        host.learn_configured_secrets();
        let result = work(&host);
        host.connections.close(&host);
        result.map_err(|error| host.scrubbed(error))
    }

    pub fn scrubbed(&self, mut error: Error) -> Error {
        match &mut error {
            Error::Plugin { stderr: text, .. } | Error::Request { cause: text, .. } => {
                *text = self.secrets.scrub(text)
            }
            _ => {}
        }
        error
    }

    pub fn profile(&self) -> &str {
        self.options.profile.as_deref().unwrap_or(DEFAULT_PROFILE)
    }

    pub fn warn(&self, message: &str) {
        (self.options.notify)(Notice::Warning, message);
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
