//! Which plugin and which of its commands a command line means.

use plugset_manifest::text;
use plugset_restish::{Command, hook};

use crate::client::catalog::{Catalog, Plugin};
use crate::client::host::Host;
use crate::client::{Error, Options, Program};

pub enum Target<'a> {
    /// The name of an installed plugin, or of one of their commands.
    Installed(&'a str),
    Trial(Program),
}

/// Applies `--rsh-profile` and `--rsh-output-format`, which Restish never hands to a plugin, and gives the other words.
pub fn take_host_flags(options: &mut Options, args: &[String]) -> Result<Vec<String>, Error> {
    let (mut words, mut rest) = (args.iter(), Vec::new());
    while let Some(word) = words.next() {
        let (flag, attached) = word
            .split_once('=')
            .map_or((word.as_str(), None), |(flag, value)| (flag, Some(value)));
        let setting = match flag {
            "--rsh-profile" => &mut options.profile,
            "--rsh-output-format" => &mut options.output,
            _ => {
                rest.push(word.clone());
                if word == "--" {
                    rest.extend(words.by_ref().cloned());
                }
                continue;
            }
        };
        let value = attached.or_else(|| words.next().map(String::as_str));
        *setting = Some(
            value
                .ok_or_else(|| {
                    Error::refused("no-restish-command", format!("{flag} needs a value"), None)
                })?
                .to_owned(),
        );
    }
    Ok(rest)
}

fn has_file_name(program: &Program, name: &str) -> bool {
    program
        .label
        .strip_prefix("restish-")
        .is_some_and(|rest| rest.trim_end_matches(std::env::consts::EXE_SUFFIX) == name)
}

/// A plugin that does not load is worth a warning, unless it is the one to run.
pub fn refuse_broken(catalog: &mut Catalog, target: &Target<'_>) -> Result<(), Error> {
    let Target::Installed(name) = target else {
        return Ok(());
    };
    match catalog
        .broken
        .iter()
        .position(|(program, _)| has_file_name(program, name))
    {
        Some(index) => Err(catalog.broken.swap_remove(index).1),
        None => Ok(()),
    }
}

/// The command to run. If the first of `args` chose it, that word is removed.
pub fn command<'a>(
    host: &'a Host,
    target: &Target<'_>,
    args: &mut Vec<String>,
) -> Result<(&'a Plugin, Command), Error> {
    let plugins = &host.catalog.plugins;
    let (plugin, name) = match target {
        Target::Trial(_) => (plugins.last(), ""),
        Target::Installed(name) => {
            let by_file = || {
                plugins
                    .iter()
                    .find(|plugin| has_file_name(&plugin.program, name))
            };
            (
                plugins
                    .iter()
                    .find(|plugin| plugin.manifest.name == *name)
                    .or_else(by_file),
                *name,
            )
        }
    };
    match plugin {
        Some(plugin) => Ok((plugin, of_plugin(host, plugin, args)?)),
        None => by_command_name(host, name),
    }
}

/// The command named after the plugin; else the one that the first word names; else its only one.
fn of_plugin(host: &Host, plugin: &Plugin, args: &mut Vec<String>) -> Result<Command, Error> {
    let name = &plugin.manifest.name;
    if !plugin.manifest.has_hook(hook::COMMAND) {
        let hint = format!(
            "its hooks ({}) run in a request, as `plugset call --help` shows",
            plugin.manifest.hooks.join(", ")
        );
        return Err(Error::refused(
            "no-restish-command",
            format!("the Restish plugin {name} has no commands"),
            hint,
        ));
    }
    let commands = plugin.program.commands(&host.options.environment)?.commands;
    let called = |word: &String| {
        commands
            .iter()
            .find(|command| command.name == *word)
            .cloned()
    };
    if let Some(own) = called(name) {
        return Ok(own);
    }
    if let Some(chosen) = args.first().and_then(called) {
        args.remove(0);
        return Ok(chosen);
    }
    match commands.as_slice() {
        [only] => Ok(only.clone()),
        [] => Err(Error::refused(
            "no-restish-command",
            format!("the Restish plugin {name} lists no commands"),
            None,
        )),
        several => {
            let names = text::list_some(
                &several
                    .iter()
                    .map(|command| &command.name)
                    .collect::<Vec<_>>(),
                20,
            );
            Err(Error::refused(
                "no-restish-command",
                format!("the Restish plugin {name} has several commands"),
                format!("put one of these after it: {names}"),
            ))
        }
    }
}

fn by_command_name<'a>(host: &'a Host, name: &str) -> Result<(&'a Plugin, Command), Error> {
    let mut known: Vec<_> = host
        .catalog
        .plugins
        .iter()
        .map(|plugin| plugin.manifest.name.clone())
        .collect();
    for plugin in host.catalog.with_hook(hook::COMMAND) {
        let listed = plugin
            .program
            .commands(&host.options.environment)
            .inspect_err(|error| host.warn(&error.to_string()));
        for command in listed.unwrap_or_default().commands {
            if command.name == name {
                return Ok((plugin, command));
            }
            known.push(command.name);
        }
    }
    let message = format!(
        "there is no Restish plugin or command `{name}` in {}",
        host.options.plugin_dir.display()
    );
    let hint = text::did_you_mean(name, known.iter().map(String::as_str));
    Err(Error::refused(
        "no-restish-command",
        message,
        hint.unwrap_or_else(|| {
            "`plugset list --all` shows what is installed; or give the path of its executable"
                .to_owned()
        }),
    ))
}
