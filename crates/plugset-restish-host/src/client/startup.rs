//! Asking a plugin for its manifest and its commands.

use std::path::Path;
use std::time::Duration;

use plugset_manifest::Environment;
use plugset_restish::{Commands, Manifest, Problem, flag};

use super::peer::{Peer, duration_in};
use super::{Error, Fault, Program};
use crate::variables::RSH_COMMAND_PLUGIN_DISCOVERY_TIMEOUT;

const MAX_BYTES: u64 = 1 << 20;
const MANIFEST: &str = "manifest";
const COMMANDS: &str = "command list";

impl Program {
    fn manifest_bytes(&self) -> Result<Vec<u8>, Error> {
        Peer::raw(&self.label, MANIFEST, self.command().arg(flag::MANIFEST))?
            .output(Duration::from_secs(5), MAX_BYTES)
    }

    fn commands_bytes(&self, environment: &Environment) -> Result<Vec<u8>, Error> {
        let limit = duration_in(environment, &RSH_COMMAND_PLUGIN_DISCOVERY_TIMEOUT)
            .unwrap_or(Duration::from_secs(10));
        Peer::raw(&self.label, COMMANDS, self.command().arg(flag::COMMANDS))?
            .output(limit, MAX_BYTES)
    }

    fn accept<T>(
        &self,
        stage: &'static str,
        decoded: Result<T, plugset_restish::Error>,
        problems: fn(&T) -> Vec<Problem>,
    ) -> Result<T, Error> {
        let fault = match decoded.map(|answer| (problems(&answer), answer)) {
            Ok((problems, answer)) if problems.is_empty() => return Ok(answer),
            Ok((problems, _)) => Fault::Invalid(problems),
            Err(error) => error.into(),
        };
        Err(Error::Plugin {
            plugin: self.label.clone(),
            stage,
            fault,
            stderr: String::new(),
        })
    }

    pub(super) fn manifest(&self) -> Result<Manifest, Error> {
        self.accept(
            MANIFEST,
            Manifest::decode(&self.manifest_bytes()?),
            Manifest::problems,
        )
    }

    pub(super) fn commands(&self, environment: &Environment) -> Result<Commands, Error> {
        self.accept(
            COMMANDS,
            Commands::decode(&self.commands_bytes(environment)?),
            |commands| {
                commands
                    .problems()
                    .into_iter()
                    .filter(|problem| !problem.pointer.starts_with("/commands/"))
                    .collect()
            },
        )
    }
}

/// What the executable prints when asked for its manifest.
pub fn manifest_bytes(executable: &Path) -> Result<Vec<u8>, Error> {
    Program::at(executable).manifest_bytes()
}

/// What the executable prints when asked for its commands.
pub fn commands_bytes(environment: &Environment, executable: &Path) -> Result<Vec<u8>, Error> {
    Program::at(executable).commands_bytes(environment)
}

/// The executable's manifest, if Restish would load it.
pub fn read_manifest(executable: &Path) -> Result<Manifest, Error> {
    Program::at(executable).manifest()
}

/// The executable's commands, if Restish would take the list. It may still skip some of them.
pub fn read_commands(environment: &Environment, executable: &Path) -> Result<Commands, Error> {
    Program::at(executable).commands(environment)
}

/// The manifest in the answer of the program `name`, if Restish would load it.
pub fn accept_manifest(name: &str, bytes: &[u8]) -> Result<Manifest, Error> {
    Program::at(Path::new(name)).accept(MANIFEST, Manifest::decode(bytes), Manifest::problems)
}
