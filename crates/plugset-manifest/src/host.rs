//! The programs whose plugins plugset manages.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::text;

/// A program that loads plugins. The order is alphabetical, and is the order of the lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", try_from = "String")]
pub enum Host {
    Grafana,
    Helm,
    Kubectl,
    Restish,
}

impl Host {
    pub const ALL: [Self; 4] = [Self::Grafana, Self::Helm, Self::Kubectl, Self::Restish];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Grafana => "grafana",
            Self::Helm => "helm",
            Self::Kubectl => "kubectl",
            Self::Restish => "restish",
        }
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A word that names no host.
#[derive(Debug, thiserror::Error)]
#[error("unknown host `{word}`; {}", text::did_you_mean(word, Host::ALL.map(Host::as_str))
    .unwrap_or_else(|| "the hosts are kubectl, helm, restish and grafana".into()))]
pub struct UnknownHost {
    word: String,
}

impl FromStr for Host {
    type Err = UnknownHost;

    /// Ignores case and surrounding space, and takes `krew` for `kubectl`.
    fn from_str(word: &str) -> Result<Self, UnknownHost> {
        let lower = word.trim().to_ascii_lowercase();
        let name = if lower == "krew" { "kubectl" } else { &lower };
        Self::ALL.into_iter().find(|host| host.as_str() == name).ok_or_else(|| UnknownHost { word: word.to_owned() })
    }
}

impl TryFrom<String> for Host {
    type Error = UnknownHost;

    fn try_from(word: String) -> Result<Self, UnknownHost> {
        word.parse()
    }
}
