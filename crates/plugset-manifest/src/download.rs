//! What a lock keeps of a Krew manifest's download, besides its selector: its moves, and placeholders in its URL.

use serde::{Deserialize, Serialize};

use crate::Platform;

/// One rule of `files`. An absent `to` means `.`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Move {
    pub from: String,
    pub to: Option<String>,
}

/// Fills in `{os}` and `{arch}`.
pub fn expand_uri(uri: &str, platform: &Platform) -> String {
    uri.replace("{os}", &platform.os)
        .replace("{arch}", &platform.arch)
}
