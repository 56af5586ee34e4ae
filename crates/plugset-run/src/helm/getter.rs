//! Fetches a URL through the downloader or getter plugin that claims its scheme.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use plugset_manifest::Platform;
use plugset_manifest::helm::{self, PlatformCommand};
use plugset_manifest::set::strip_credentials;
use plugset_store::git;

use super::environment::Environment;
use super::{Plugin, command, installed};
use crate::process::{self, Child, Tail};
use crate::{Error, Result};

/// The first installed plugin that claims `scheme`.
pub fn find_getter(plugin_dirs: &[PathBuf], scheme: &str) -> Option<Plugin> {
    installed(plugin_dirs).find(|plugin| plugin.manifest.getter(scheme).is_some())
}

/// Writes what is at `url` to `out`, as it arrives.
pub fn get(plugin_dirs: &[PathBuf], url: &str, out: &mut dyn Write) -> Result<()> {
    let (scheme, _) = url.split_once(':').ok_or_else(|| Error::NoScheme(url.to_owned()))?;
    let scheme = scheme.to_ascii_lowercase();
    let plugin = find_getter(plugin_dirs, &scheme).ok_or_else(|| Error::NoGetter { scheme: scheme.clone() })?;
    let mut environment = Environment::new(&plugin.manifest.name, &plugin.dir, plugin_dirs, BTreeMap::new());
    for name in ["HELM_PLUGIN_USERNAME", "HELM_PLUGIN_PASSWORD"] {
        environment.0.insert(name, "".into());
    }
    environment.0.insert("HELM_PLUGIN_PASS_CREDENTIALS_ALL", "false".into());
    let mut command = downloader(&plugin, &scheme, &environment)?;
    git::forget_calling_repository(&mut command);
    command.args(["", "", "", url]).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = Child::spawn_watched(&mut command)?;
    let stdout = child.stdout.take().map(|pipe| Box::new(pipe) as Box<dyn Read + Send>);
    let stderr = child.stderr.take().map(|pipe| Box::new(pipe) as Box<dyn Read + Send>);
    let mut messages = Tail::default();
    let status = child.pump(stdout.into_iter().chain(stderr).collect(), 1, None, &mut |index, bytes| {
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
    Err(Error::Getter { plugin: plugin.manifest.name, url, ending, output: messages.last_lines() })
}

fn downloader(plugin: &Plugin, scheme: &str, environment: &Environment) -> Result<Command> {
    let platform = Platform::current();
    let chosen = plugin.manifest.getter(scheme).and_then(|getter| helm::select(&getter.commands, &platform));
    let chosen = chosen.ok_or_else(|| Error::NoCommand { plugin: plugin.manifest.name.clone(), platform })?;
    let mut words = chosen.command.split(' ');
    let first = PlatformCommand::anywhere(words.next().unwrap_or_default());
    let mut command = Command::new(plugin.dir.join(command::build(&first, environment).get_program()));
    command.args(words).args(&chosen.args).envs(&environment.0);
    Ok(command)
}
