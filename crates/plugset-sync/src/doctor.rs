//! Why a host will not see or load a plugin, whoever installed it.

use std::path::{Path, PathBuf};

use plugset_manifest::{Host, helm};
use plugset_store::os;
use serde::Serialize;

use crate::state::real;
use crate::{Result, Session, hosts};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The host does not load or run the plugin.
    Error,
    Warning,
}

#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub severity: Severity,
    pub path: PathBuf,
    pub problem: String,
    pub fix: String,
}

impl Finding {
    pub(crate) const REINSTALL: &str = "install the plugin again; `plugset sync` does that if it is in the set";

    pub(crate) fn error(path: &Path, problem: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { severity: Severity::Error, path: path.to_owned(), problem: problem.into(), fix: fix.into() }
    }

    pub(crate) fn warning(path: &Path, problem: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(path, problem, fix) }
    }

    /// Why the program at `path` cannot be started, if it cannot.
    pub(crate) fn of_program(path: &Path) -> Option<Self> {
        Some(match (path.metadata(), path.read_link()) {
            (Err(_), Ok(target)) => Self::error(
                path,
                format!("it is a dangling link: {} does not exist", target.display()),
                "delete the link, or install the plugin again",
            ),
            (Err(_), Err(_)) => Self::error(path, "the plugin's program is missing", Self::REINSTALL),
            (Ok(found), _) if found.is_dir() => Self::error(path, "it is a directory, not a program", Self::REINSTALL),
            (Ok(found), _) if os::HAS_MODES && !os::is_executable(&found) => {
                Self::error(path, "it is not executable: the execute bit is missing", "run `chmod +x` on it")
            }
            _ => return None,
        })
    }
}

impl Session<'_> {
    fn built_for_other_platforms(&self) -> Result<Vec<(Host, Finding)>> {
        let (state, engine) = (self.state()?, self.engine);
        let foreign = state.present(&engine.dirs).filter(|(_, record)| record.platform != engine.platform);
        let findings = foreign.map(|(_, record)| {
            let path = real(&engine.dirs, &record.dir).join(&record.home);
            let problem = format!("it was installed for {}, not {}", record.platform, engine.platform);
            (record.plugin.host, Finding::error(&path, problem, Finding::REINSTALL))
        });
        Ok(findings.collect())
    }

    /// What is wrong in each host's directory.
    pub fn examine(&self, helm: helm::Target) -> Result<Vec<(Host, Finding)>> {
        let mut findings = self.built_for_other_platforms()?;
        for host in Host::ALL {
            let dir = self.engine.dirs.host(host)?;
            let found = hosts::installer(host).examine(self.engine, &dir, helm);
            let found = found.unwrap_or_else(|error| {
                vec![Finding::warning(
                    &dir,
                    format!("it cannot be examined: {error}"),
                    "run `plugset doctor` as a user who can read it",
                )]
            });
            findings.extend(found.into_iter().map(|finding| (host, finding)));
        }
        Ok(findings)
    }
}
