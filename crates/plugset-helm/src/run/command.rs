//! Turns a manifest's command into a program and its arguments, with no shell.

use std::ffi::OsString;
use std::process::Command;

use plugset_manifest::plugin_yaml::PlatformCommand;

use super::variables::Variables;

/// Splits at each space, appends `args`, and then expands each word.
pub(super) fn build(entry: &PlatformCommand, variables: &Variables) -> Command {
    let words = entry
        .command
        .split(' ')
        .chain(entry.args.iter().map(String::as_str));
    let mut words = words.map(|word| expand(word, &|name| variables.get(name)));
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words).envs(&variables.added);
    command
}

/// Replaces `$NAME` and `${NAME}` as Go's `os.Expand` does.
pub(crate) fn expand(word: &str, lookup: &dyn Fn(&str) -> Option<OsString>) -> OsString {
    let (mut out, mut rest) = (OsString::new(), word);
    while let Some((before, after)) = rest.split_once('$') {
        out.push(before);
        let (name, after) = match after.strip_prefix('{') {
            Some(braced) => braced.split_once('}').unwrap_or(("", braced)),
            None if after.starts_with(|c: char| c.is_ascii_digit() || "*#$@!?-".contains(c)) => {
                after.split_at(1)
            }
            None => match after
                .find(|c: char| !c.is_ascii_alphanumeric() && c != '_')
                .unwrap_or(after.len())
            {
                0 => {
                    out.push("$");
                    ("", after)
                }
                end => after.split_at(end),
            },
        };
        out.extend(lookup(name));
        rest = after;
    }
    out.push(rest);
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_expand_as_in_go() {
        let lookup = |name: &str| (name == "V").then(|| "a $V".into());
        for (word, expected) in [
            ("$V/${V}x", "a $V/a $Vx"),
            ("$Vx|${V:-d}|$$|$1x", "|||x"),
            ("a$", "a$"),
            ("$/$é", "$/$é"),
            ("${}x${V", "xV"),
        ] {
            assert_eq!(expand(word, &lookup), expected, "{word}");
        }
    }
}
