//! Fetches a URL through the downloader or getter plugin that claims its scheme.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use plugset_manifest::plugin_yaml::{self, PlatformCommand};
use plugset_manifest::set::strip_credentials;
use plugset_manifest::{Environment, Platform};
use plugset_run::Result;
use plugset_run::net::scheme;
use plugset_run::process::{self, Child, Tail};
use plugset_store::git;

use super::variables::Variables;
use super::{Plugin, command, installed};
use crate::RunError;
use crate::launcher::verb;

#[derive(Clone, Debug, Default)]
pub struct GetOptions {
    pub cert_file: PathBuf,
    pub key_file: PathBuf,
    pub ca_file: PathBuf,
    /// Whether the plugin has our stdin, stderr and terminal. If not, its messages show only when it fails.
    pub interactive: bool,
}

/// The first installed plugin that claims `scheme`.
pub fn find_getter(plugin_dirs: &[PathBuf], scheme: &str) -> Option<Plugin> {
    installed(plugin_dirs).find(|plugin| plugin.manifest.getter(scheme).is_some())
}

/// Writes what is at `url` to `out`, as it arrives.
pub(crate) fn get(
    environment: &Environment,
    plugin_dirs: &[PathBuf],
    url: &str,
    out: &mut dyn Write,
) -> Result<()> {
    let scheme = scheme(url)?;
    let plugin = find_getter(plugin_dirs, &scheme).ok_or(RunError::NoGetter { scheme })?;
    plugin.get(environment, plugin_dirs, url, &GetOptions::default(), out)
}

impl Plugin {
    /// Like [`get`], through this plugin.
    pub fn get(
        &self,
        environment: &Environment,
        plugin_dirs: &[PathBuf],
        url: &str,
        options: &GetOptions,
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut variables = Variables::new(
            environment,
            &self.manifest.name,
            &self.dir,
            plugin_dirs,
            BTreeMap::new(),
        );
        for (name, default) in [
            ("HELM_PLUGIN_USERNAME", ""),
            ("HELM_PLUGIN_PASSWORD", ""),
            ("HELM_PLUGIN_PASS_CREDENTIALS_ALL", "false"),
        ] {
            variables
                .added
                .insert(name, variables.get(name).unwrap_or_else(|| default.into()));
        }
        let mut command = self.downloader(scheme(url)?, &variables)?;
        git::forget_calling_repository(&mut command);
        command
            .args([&options.cert_file, &options.key_file, &options.ca_file])
            .arg(url)
            .stdout(Stdio::piped());
        let mut child = if options.interactive {
            Child::spawn_attached(&mut command)?
        } else {
            Child::spawn_watched(command.stdin(Stdio::null()).stderr(Stdio::piped()))?
        };
        let (pipes, mut messages) = (child.take_output(), Tail::default());
        let status = child.pump(pipes, 1, None, &mut |index, bytes| {
            if index == 0 {
                return out.write_all(bytes);
            }
            messages.push(bytes);
            Ok(())
        })?;
        if status.success() {
            return Ok(out.flush()?);
        }
        let (url, ending) = (strip_credentials(url), process::ending(status));
        Err(RunError::Getter {
            plugin: self.manifest.name.clone(),
            url,
            ending,
            output: messages.last_lines(),
        }
        .into())
    }

    /// Helm looks for a downloader's program in the plugin's directory, and expands none of its other words.
    fn downloader(&self, scheme: String, variables: &Variables) -> Result<Command> {
        let getter = self
            .manifest
            .getter(&scheme)
            .ok_or(RunError::NoGetter { scheme })?;
        if getter.commands.is_empty() && self.is_embedded() {
            return self.launch(verb::DOWNLOAD, variables);
        }
        let platform = Platform::current();
        let chosen = plugin_yaml::select(&getter.commands, &platform).ok_or_else(|| {
            RunError::NoCommand {
                plugin: self.manifest.name.clone(),
                platform,
            }
        })?;
        let mut words = chosen.command.split(' ');
        let first = PlatformCommand::anywhere(words.next().unwrap_or_default());
        let mut command = Command::new(
            self.dir
                .join(command::build(&first, variables).get_program()),
        );
        command
            .args(words)
            .args(&chosen.args)
            .envs(&variables.added);
        Ok(command)
    }
}
