//! What can go wrong only with a Grafana plugin.

use plugset_manifest::Explain;
use plugset_sync::HostError;

use crate::signature::State;

#[derive(Debug, thiserror::Error)]
pub(crate) enum GrafanaError {
    #[error("no version{} supports Grafana {grafana}", wanted.as_ref().map(|wanted| format!(" that matches `{wanted}`")).unwrap_or_default())]
    Incompatible {
        wanted: Option<String>,
        grafana: String,
    },
    /// What the catalog said when it was last asked.
    #[error("{0} (less than a minute ago)")]
    Unreachable(String),
    #[error("Grafana would find no plugin.json in it")]
    NoPluginJson,
    #[error("it depends on `{0}`, which is not a plugin id")]
    BadDependency(String),
    #[error("Grafana would not load it, because its signature is {0}")]
    GrafanaSignature(State),
    #[error("which plugins Grafana preinstalls depends on its version, and none is installed here")]
    NoGrafanaVersion,
}

impl Explain for GrafanaError {
    fn code(&self) -> &'static str {
        match self {
            Self::Incompatible { .. } => "incompatible",
            Self::Unreachable(..) => "unreachable",
            Self::NoPluginJson => "no-plugin-json",
            Self::BadDependency(..) => "bad-dependency",
            Self::GrafanaSignature(..) => "grafana-signature",
            Self::NoGrafanaVersion => "no-grafana-version",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Incompatible { .. } => "change the entry's version, or `grafana:` in the set",
            Self::NoPluginJson => "where there is a `dist` directory, Grafana looks only inside it",
            Self::GrafanaSignature(state) => state
                .remedy()
                .unwrap_or("get the plugin from its publisher again"),
            Self::NoGrafanaVersion => "put a line such as `grafana: 12.3.0` in the set",
            _ => return None,
        };
        Some(hint.to_owned())
    }
}

impl HostError for GrafanaError {
    fn is_trouble_at_source(&self) -> bool {
        !matches!(self, Self::GrafanaSignature(_))
    }
}
