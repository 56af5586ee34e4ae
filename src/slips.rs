//! What a user probably meant, who typed what another package manager would take.

use std::path::Path;

use plugset_manifest::set::{Spec, strip_credentials};
use plugset_manifest::{Host, Listing, relpath, text, version};
use plugset_sync::look::inventory;

use crate::context::Context;
use crate::failure::Failure;

/// The advice for a command line that cannot be parsed. The command's name is at `command_at`.
pub fn of_command_line(words: &[&str], command_at: usize) -> Option<String> {
    let (command, rest) = words.get(command_at..)?.split_first()?;
    match *command {
        "version" => Some("`plugset --version` prints the version".to_owned()),
        "update" => Some("`plugset upgrade` moves plugins to newer versions".to_owned()),
        "ls" => Some("`plugset list` shows what is installed".to_owned()),
        "add" | "install" | "upgrade" | "info" => match operands(rest) {
            (specs, Some(version)) => {
                let spec =
                    text::shell_word(&format!("{}@{version}", strip_credentials(specs.first()?)));
                Some(format!(
                    "a version goes after an @, as in `plugset {command} {spec}`"
                ))
            }
            (specs, None) if specs.is_empty() && *command == "install" => {
                Some("`plugset sync` installs the plugins that the set has".to_owned())
            }
            _ => None,
        },
        _ => None,
    }
}

/// The words that are no flag and no flag's value, and the value of `--version`.
fn operands<'a>(words: &[&'a str]) -> (Vec<&'a str>, Option<&'a str>) {
    let (mut specs, mut version, mut words) = (Vec::new(), None, words.iter().copied());
    while let Some(word) = words.next() {
        match word.split_once('=') {
            Some(("--version", value)) => version = Some(value),
            _ if word == "--version" => version = words.next(),
            _ if crate::stock::TAKE_A_VALUE.contains(&word) => drop(words.next()),
            _ if word.starts_with('-') => {}
            _ => specs.push(word),
        }
    }
    (specs, version)
}

/// Gives each error that is about one of `specs` a better spelling of it, if there is one.
pub fn of_specs(failure: Failure, specs: &[String]) -> Failure {
    failure.with_hints(|code, message| {
        let (_, meant) = specs
            .iter()
            .filter_map(|spec| respelled(spec, code))
            .find(|(word, _)| message.contains(word))?;
        Some(format!("did you mean `{}`?", text::shell_word(&meant)))
    })
}

/// A word that an error about `spec` would have, and what was meant.
fn respelled(spec: &str, code: &str) -> Option<(String, String)> {
    // `not-found` comes from an index, so the word before the slash was its name and no owner.
    with_version_after_at(spec).or_else(|| as_release(spec).filter(|_| code != "not-found"))
}

/// `stern==1.32.0`, `stern>=1.3` and `stern:1.32.0`.
fn with_version_after_at(spec: &str) -> Option<(String, String)> {
    let at = spec
        .find(['=', '>', '<', '^', '~'])
        .or_else(|| spec.rfind(':'))?;
    let (plugin, wanted) = (&spec[..at], spec[at..].trim_start_matches(['=', ':']));
    let name = plugin.rsplit(':').next()?;
    let is_plain = name.split('/').all(relpath::is_safe_name) && plugin.parse::<Host>().is_err();
    (is_plain && version::Range::parse(wanted).is_ok())
        .then(|| (name.to_owned(), format!("{plugin}@{wanted}")))
}

/// `helm:owner/repository`, which reads as a path.
fn as_release(spec: &str) -> Option<(String, String)> {
    let Spec {
        host,
        target,
        version,
    } = spec.parse().ok()?;
    let host = host
        .or_else(Host::by_default)
        .filter(|host| host.facts().listing() != Listing::Indexes)?;
    let repository = target.trim_start_matches("github.com/");
    let (owner, name) = repository.split_once('/')?;
    let is_repository =
        relpath::is_safe_name(owner) && relpath::is_safe_name(name) && !Path::new(owner).exists();
    let version = version
        .map(|version| format!("@{version}"))
        .unwrap_or_default();
    is_repository.then(|| {
        (
            repository.to_owned(),
            format!("{host}:github:{repository}{version}"),
        )
    })
}

/// The advice for `run NAME`, where no file has that name.
pub fn of_bare_name(context: &Context, name: &str) -> String {
    let installed = context
        .dirs()
        .ok()
        .and_then(|dirs| inventory::managed(&dirs).ok()?)
        .unwrap_or_default();
    let nearest = text::nearest_name(name, installed.iter().map(|plugin| plugin.name.as_str()));
    let meant = installed
        .iter()
        .filter(|plugin| Some(plugin.name.as_str()) == nearest);
    let lines: Vec<_> = meant
        .map(|plugin| format!("`plugset run {}:{}`", plugin.host, plugin.name))
        .collect();
    if lines.is_empty() {
        "name an installed plugin as HOST:NAME, such as helm:diff".to_owned()
    } else {
        format!("did you mean {}?", lines.join(" or "))
    }
}
