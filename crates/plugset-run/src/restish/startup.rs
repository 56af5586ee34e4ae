//! Asking an executable for its manifest and its commands.

use std::path::Path;

use plugset_restish::{Commands, Manifest, flag};
use plugset_store::files;

use super::{Error, Fault};

fn failure(executable: &Path, stage: &'static str, fault: Fault) -> Error {
    Error::Plugin { plugin: files::name_of(executable), stage, fault, stderr: String::new() }
}

fn ask(executable: &Path, stage: &'static str, flag: &str) -> Result<Vec<u8>, Error> {
    let output = std::process::Command::new(plugset_manifest::dirs::absolute(executable)).arg(flag).output();
    let output = output.map_err(|error| failure(executable, stage, Fault::Start(error)))?;
    if !output.status.success() {
        return Err(failure(executable, stage, Fault::Exit(output.status)));
    }
    Ok(output.stdout)
}

/// What the executable prints when asked for its manifest.
pub fn manifest_bytes(executable: &Path) -> Result<Vec<u8>, Error> {
    ask(executable, "manifest", flag::MANIFEST)
}

/// What the executable prints when asked for its commands.
pub fn commands_bytes(executable: &Path) -> Result<Vec<u8>, Error> {
    ask(executable, "command list", flag::COMMANDS)
}

/// The executable's manifest, if Restish would load it.
pub fn read_manifest(executable: &Path) -> Result<Manifest, Error> {
    let fail = |fault| failure(executable, "manifest", fault);
    let manifest = Manifest::decode(&manifest_bytes(executable)?).map_err(|error| fail(error.into()))?;
    let problems = manifest.problems();
    if problems.is_empty() { Ok(manifest) } else { Err(fail(Fault::Invalid(problems))) }
}

/// The executable's commands, if Restish would take the list. It may still skip some of them.
pub fn read_commands(executable: &Path) -> Result<Commands, Error> {
    let fail = |fault| failure(executable, "command list", fault);
    let commands = Commands::decode(&commands_bytes(executable)?).map_err(|error| fail(error.into()))?;
    let mut problems = commands.problems();
    problems.retain(|problem| !problem.pointer.starts_with("/commands/"));
    if problems.is_empty() { Ok(commands) } else { Err(fail(Fault::Invalid(problems))) }
}
