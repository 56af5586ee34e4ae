//! What can go wrong only with a kubectl plugin.

use std::path::PathBuf;

use plugset_manifest::{Explain, text};
use plugset_sync::HostError;

use crate::moves::MoveError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum KrewError {
    #[error(
        "`{name}` would come from the default index, while this Krew root has it only in the index `{index}`"
    )]
    Lookalike { name: String, index: String },
    #[error("there is no manifest at {0} (HTTP 404)")]
    NoManifest(String),
    #[error("`{0}` is not a valid plugin name")]
    BadName(String),
    #[error("cannot tell which file is the plugin among [{}]", text::list_some(.0, 8))]
    UnclearProgram(Vec<String>),
    #[error("`bin: {0}` leads outside the plugin")]
    BinOutside(String),
    #[error("`bin: {0}` is not among the files that the manifest installs")]
    BinMissing(String),
    #[error("its manifest would go to {}, which holds something else", .0.display())]
    ManifestInTheWay(PathBuf),
    #[error("no entry of the manifest selects {0}, which has a build")]
    Unselected(String),
}

impl HostError for MoveError {
    fn is_trouble_at_source(&self) -> bool {
        false
    }
}

impl Explain for KrewError {
    fn code(&self) -> &'static str {
        match self {
            Self::Lookalike { .. } => "lookalike",
            Self::NoManifest(..) => "no-manifest",
            Self::BadName(..) => "bad-name",
            Self::UnclearProgram(..) => "unclear-program",
            Self::BinOutside(..) => "bin-outside",
            Self::BinMissing(..) => "bin-missing",
            Self::ManifestInTheWay(..) => "path-occupied",
            Self::Unselected(..) => "unselected-build",
        }
    }

    fn hint(&self) -> Option<String> {
        let hint = match self {
            Self::Lookalike { name, index } => {
                return Some(format!(
                    "name `{index}` under `indexes` in the set and write kubectl:{index}/{name}, or name `default` there"
                ));
            }
            Self::NoManifest(_) => "check the URL",
            Self::BadName(_) => "call the file kubectl-NAME, or give the entry a `name`",
            Self::UnclearProgram(_) => {
                "call it kubectl-NAME, give the entry its `name`, or use a Krew `manifest`"
            }
            Self::Unselected(_) => "add an entry for it to `platforms`",
            _ => return None,
        };
        Some(hint.to_owned())
    }
}

impl HostError for KrewError {
    fn is_trouble_at_source(&self) -> bool {
        !matches!(self, Self::Lookalike { .. })
    }
}

impl From<KrewError> for plugset_lint::pack::Error {
    fn from(error: KrewError) -> Self {
        Self::Host(Box::new(error))
    }
}
