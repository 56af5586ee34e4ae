//! What can go wrong in finding a Restish plugin among files.

use plugset_manifest::{Explain, text};
use plugset_sync::HostError;

use crate::client;

#[derive(Debug, thiserror::Error)]
pub(crate) enum RestishError {
    #[error("it has no file called restish-NAME")]
    NoProgram,
    #[error("it holds several plugins: {}", text::list_some(.0, 8))]
    SeveralPlugins(Vec<String>),
    #[error("there is no program called restish-NAME for {0}")]
    NoProgramFor(String),
    #[error("the arguments of a Restish plugin must be UTF-8")]
    NotUtf8,
}

impl HostError for client::Error {
    fn is_trouble_at_source(&self) -> bool {
        false
    }
}

impl From<client::Error> for plugset_run::Error {
    fn from(error: client::Error) -> Self {
        Self::Host(Box::new(error))
    }
}

impl Explain for RestishError {
    fn code(&self) -> &'static str {
        match self {
            Self::NoProgram => "no-program",
            Self::SeveralPlugins(..) => "several-plugins",
            Self::NoProgramFor(..) => "no-program",
            Self::NotUtf8 => "usage",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::SeveralPlugins(_) => "choose one with the entry's `name`",
            _ => return None,
        };
        Some(hint.to_owned())
    }
}

impl HostError for RestishError {
    fn is_trouble_at_source(&self) -> bool {
        true
    }
}

impl From<RestishError> for plugset_lint::pack::Error {
    fn from(error: RestishError) -> Self {
        Self::Host(Box::new(error))
    }
}

impl From<RestishError> for plugset_run::Error {
    fn from(error: RestishError) -> Self {
        Self::Host(Box::new(error))
    }
}
