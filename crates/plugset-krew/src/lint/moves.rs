//! `files` and `bin`, as far as they can be judged without the archive.

use plugset_lint::check::{Check, Lookup};
use plugset_manifest::doc::{Node, Value};
use plugset_manifest::glob::Glob;
use plugset_manifest::relpath;

use super::require_text;
use crate::lint::rules;

pub(super) fn check(platform: &Node, check: &mut Check) {
    if let Some((node, bin)) =
        require_text(platform, "bin", check).filter(|(_, bin)| relpath::clean(bin).is_none())
    {
        check.report(
            rules::BIN,
            node,
            format!("`{bin}` is outside the plugin, so Krew makes no link to it"),
        );
    }
    let Some(files) = platform.field("files") else {
        return;
    };
    if matches!(&files.value, Value::List(rules) if rules.is_empty()) {
        check
            .report(rules::MOVE, files, "Krew refuses an empty `files`")
            .help("leave it out to install everything");
    }
    for rule in files.items() {
        if let Some((node, from)) = require_text(rule, "from", check) {
            source(node, from, rule.word("to"), check);
        }
        if let Some((node, to)) = require_text(rule, "to", check) {
            target(node, to, rule.word("from"), check);
        }
    }
}

fn source(node: &Node, from: &str, to: &str, check: &mut Check) {
    let has_braces = from
        .split_once('{')
        .is_some_and(|(_, rest)| rest.contains(',') && rest.contains('}'));
    let (rule, message, help) = match relpath::clean(from).as_deref() {
        None => (
            rules::MOVE,
            "`from` leads out of the archive",
            "give a path from the archive's top",
        ),
        Some("") if to == "." => (
            rules::MOVE,
            "this puts the files under a directory with a random name",
            "use `from: \"*\"`",
        ),
        _ if has_braces => (
            rules::MOVE,
            "Krew reads braces as ordinary characters",
            "write one rule for each name",
        ),
        _ if from.contains(['[', '\\']) && Glob::new(from).is_err() => (
            rules::MOVE,
            "this is not a valid pattern",
            "close the `[`, or escape it with a backslash",
        ),
        _ if from.contains("**") => (
            rules::GLOB,
            "to Krew, `**` is `*` and crosses no directory",
            "write one `*/` for each level",
        ),
        _ if from.contains("[!") => (
            rules::GLOB,
            "to Krew, `!` in a class is an ordinary character",
            "negate with `[^`",
        ),
        _ => return,
    };
    check.report(rule, node, message).help(help);
}

fn target(node: &Node, to: &str, from: &str, check: &mut Check) {
    let Some(clean) = relpath::clean(to) else {
        check.report(
            rules::MOVE,
            node,
            "`to` leads out of the plugin's directory",
        );
        return;
    };
    let clean = if clean.is_empty() { "." } else { &clean };
    if to == "/" || to.strip_prefix('/').unwrap_or(to) == clean {
        return;
    }
    // With a plain name for `from`, `to` is the new name and not a directory.
    let keeps_name = to.ends_with('/') && clean != "." && !from.contains(['*', '?', '[']);
    let meant = if keeps_name {
        relpath::join(clean, relpath::file_name(from.trim_end_matches('/')))
    } else {
        clean.to_owned()
    };
    check
        .report(
            rules::MOVE,
            node,
            format!("Krew fails to install with `to: {to}`"),
        )
        .help(format!("did you mean `{meant}`?"));
}
