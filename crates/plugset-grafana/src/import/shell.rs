//! As much of the shell as it takes to read variables and `grafana cli` lines. Nothing is run.

use std::collections::BTreeMap;

use super::Mentions;
use crate::server::preinstall::Item;

pub(super) type Variables = BTreeMap<String, String>;

fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// The two sides of `NAME=VALUE`.
pub(super) fn assignment(text: &str) -> Option<(&str, &str)> {
    let (name, value) = text
        .strip_prefix("export ")
        .unwrap_or(text)
        .split_once('=')?;
    let name = name.trim();
    (!name.is_empty() && name.chars().all(is_name_character)).then_some((name, value))
}

pub(super) fn unquoted(text: &str) -> &str {
    let text = text.trim();
    let inside = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or(inside('\'')).unwrap_or(text)
}

pub(super) fn env_file(text: &str) -> Variables {
    let mut variables = Variables::new();
    for (name, value) in text.lines().filter_map(|line| assignment(line.trim())) {
        let bare = value.split(" #").next().unwrap_or_default();
        let value = substitute(unquoted(bare), &variables);
        variables.insert(name.to_owned(), value);
    }
    variables
}

/// Fills in `$NAME`, `${NAME}` and `${NAME:-DEFAULT}`. One that has no value stays as it is written.
pub(super) fn substitute(text: &str, variables: &Variables) -> String {
    let (mut done, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('$') {
        let braced = after
            .strip_prefix('{')
            .and_then(|inner| inner.split_once('}'));
        let (reference, after) = braced.unwrap_or_else(|| split_name(after));
        let (name, fallback) = split_name(reference);
        let default = fallback.trim_start_matches(':').strip_prefix('-');
        let value = variables.get(name).map(String::as_str);
        let value = value.filter(|value| !value.is_empty() || default.is_none());
        done += before;
        done += value
            .or(default)
            .unwrap_or(&rest[before.len()..rest.len() - after.len()]);
        // Values that repeat one another could otherwise double with each line.
        if done.len() > plugset_manifest::doc::MAX_BYTES {
            return text.to_owned();
        }
        rest = after;
    }
    done + rest
}

fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_name_character(c)).unwrap_or(text.len()))
}

/// Takes what each `grafana cli plugins install` of a script installs.
pub(super) fn read_script(script: &str, mentions: &mut Mentions) {
    for line in script.replace("\\\n", " ").lines() {
        if !(line.contains("grafana") && line.contains("install")) {
            continue;
        }
        match shlex::split(line) {
            Some(words) => read_words(&words, mentions),
            None => mentions
                .unread
                .push("a command that may install a plugin has an open quote".to_owned()),
        }
    }
}

pub(super) fn read_words(words: &[String], mentions: &mut Mentions) {
    let ends_command = |word: &String| word.ends_with(';') || ["&&", "||"].contains(&word.as_str());
    for command in words.split_inclusive(ends_command) {
        let command: Vec<&str> = command
            .iter()
            .map(|word| word.trim_end_matches(';'))
            .collect();
        match installed_by(&command) {
            Some(item) => mentions.asked.push(item),
            // It may be `sh -c SCRIPT`.
            None => {
                let scripts = command
                    .windows(2)
                    .filter(|pair| pair[0].starts_with('-') && pair[0].ends_with('c'));
                scripts.for_each(|pair| read_script(pair[1], mentions));
            }
        }
    }
}

fn installed_by(command: &[&str]) -> Option<Item> {
    let at = command
        .windows(2)
        .position(|pair| pair == ["plugins", "install"])?;
    let (flags, arguments) = (&command[..at], &command[at + 2..]);
    flags
        .iter()
        .find(|word| word.ends_with("grafana") || word.ends_with("grafana-cli"))?;
    let url = flags.iter().enumerate().find_map(|(index, word)| {
        let rest = word.trim_start_matches('-').strip_prefix("pluginUrl")?;
        rest.strip_prefix('=').or(flags.get(index + 1).copied())
    });
    let is_version = |word: &&&str| {
        word.starts_with(|c: char| c.is_ascii_digit() || "v^$".contains(c)) && !word.contains('>')
    };
    let version = arguments.get(1).filter(is_version).copied();
    Some(Item::new(
        arguments.first()?,
        version.unwrap_or_default(),
        url.unwrap_or_default(),
    ))
}
