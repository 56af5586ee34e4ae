//! Runs a plugin's `install`, `update` and `delete` hooks.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Stdio;

use plugset_manifest::plugin_yaml::{Hook, Manifest};
use plugset_manifest::{Environment, Platform};
use plugset_run::Result;
use plugset_run::process::{self, Child, Tail};
use plugset_store::git;

use super::command;
use super::variables::Variables;
use crate::RunError;

#[derive(Clone, Copy, Debug)]
pub struct HookCall<'a> {
    pub environment: &'a Environment,
    pub manifest: &'a Manifest,
    pub event: &'a str,
    pub plugin_dir: &'a Path,
    /// What the hook sees as `HELM_PLUGINS`.
    pub plugins_dir: &'a Path,
}

/// Runs the hook for this machine, if there is one, and gives the end of what it printed on either stream.
/// Whatever it leaves running in its process group is killed.
pub fn run_hook(call: &HookCall<'_>) -> Result<String> {
    let Some(hook) = call.manifest.hook(call.event, &Platform::current()) else {
        return Ok(String::new());
    };
    let variables = Variables::new(
        call.environment,
        &call.manifest.name,
        call.plugin_dir,
        &[call.plugins_dir.to_owned()],
        BTreeMap::new(),
    );
    let mut command = match hook {
        Hook::Command(entry) => command::build(entry, &variables),
        Hook::Shell(script) => {
            let mut shell = plugset_run::program::shell(call.environment, script)?;
            shell.envs(&variables.added);
            shell
        }
    };
    git::forget_calling_repository(&mut command);
    let (reader, writer) = std::io::pipe()?;
    let mut child = Child::spawn_watched(
        command
            .stdin(Stdio::null())
            .stdout(writer.try_clone()?)
            .stderr(writer),
    )?;
    // The command holds the pipe's writing end, which must close for the reader to see the end.
    drop(command);
    let mut output = Tail::default();
    let status = child.pump(vec![Box::new(reader)], 0, None, &mut |_, bytes| {
        output.push(bytes);
        Ok(())
    })?;
    if status.success() {
        return Ok(output.text());
    }
    Err(RunError::Hook {
        event: call.event.to_owned(),
        ending: process::ending(status),
        output: output.last_lines(),
    }
    .into())
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn run(script: &str) -> Result<String> {
        let shell_hooks = [("install".to_owned(), script.to_owned())].into();
        let manifest = Manifest {
            name: "demo".to_owned(),
            shell_hooks,
            ..Manifest::default()
        };
        let (plugin_dir, plugins_dir) = (Path::new("/p/demo"), Path::new("/p"));
        run_hook(&HookCall {
            environment: &Environment::of_this_process(),
            manifest: &manifest,
            event: "install",
            plugin_dir,
            plugins_dir,
        })
    }

    #[test]
    fn a_hook_has_helms_variables_and_its_streams_are_merged() {
        let output = run(
            "echo $HELM_PLUGIN_NAME $HELM_PLUGIN_DIR; echo $HELM_PLUGINS >&2; cat; sleep 600 &",
        );
        assert_eq!(output.unwrap(), "demo /p/demo\n/p\n");
    }

    #[test]
    fn output_is_bounded_and_a_failure_shows_its_end() {
        assert_eq!(run("seq 100000").unwrap().len(), 64 << 10);
        let message = run("seq 100000; exit 3").unwrap_err().to_string();
        assert!(
            message.starts_with("the install hook exited with status 3:\n99981\n"),
            "{message}"
        );
        assert!(message.ends_with("\n100000"), "{message}");
    }
}
