//! The versions under `dependencies`. They are node-semver ranges, and the published schema refuses many valid ones.

use plugset_lint::check::{Check, Lookup};
use plugset_manifest::doc::Node;
use plugset_manifest::version::Range;

use crate::lint::rules;

pub(super) fn check(dependencies: &Node, check: &mut Check) {
    if let Some((node, range)) = dependencies.text("grafanaDependency") {
        if !is_range(range) {
            check
                .report(
                    rules::RANGE,
                    node,
                    format!("`{range}` is not a node-semver range"),
                )
                .help("write it as in `>=10.4.0` or `>=10.4.0 <12 || >=12.1.0`");
        } else if is_one_release(range) {
            check
                .report(
                    rules::RANGE,
                    node,
                    format!("`{range}` admits no later Grafana release"),
                )
                .help(format!(
                    "did you mean `>={}`?",
                    range.trim_start_matches('=').replace(['x', '*'], "0")
                ));
        } else if !is_plain_range(range) {
            check.report(
                rules::SCHEMA_GAP,
                node,
                format!("`{range}` is a valid range, though some schemas refuse it"),
            );
        }
    }
    let is_short = |text: &str| {
        numbers(text, "x").is_some_and(|parts| parts.get(2).is_none_or(|patch| patch.len() == 1))
    };
    unused(dependencies, "grafanaVersion", is_short, check);
    let is_exact = |text: &str| semver::Version::parse(text).is_ok() && !text.contains(['-', '+']);
    dependencies
        .list("plugins")
        .iter()
        .for_each(|plugin| unused(plugin, "version", is_exact, check));
}

fn is_range(text: &str) -> bool {
    !text.trim().is_empty() && Range::parse_npm(text).is_ok()
}

/// Reports a version that Grafana no longer reads, if the published schema refuses it.
fn unused(holder: &Node, key: &str, fits_schema: impl Fn(&str) -> bool, check: &mut Check) {
    let Some((node, text)) = holder.text(key).filter(|(_, text)| !fits_schema(text)) else {
        return;
    };
    let rule = if is_range(text) {
        rules::SCHEMA_GAP
    } else {
        rules::SCHEMA
    };
    check
        .report(
            rule,
            node,
            format!("some schemas refuse `{text}`, and Grafana does not read `{key}`"),
        )
        .help("remove it");
}

/// The one to three parts of a version such as `10.x`, where those after the first may hold `wildcards`.
fn numbers<'a>(text: &'a str, wildcards: &str) -> Option<Vec<&'a str>> {
    let parts: Vec<&str> = text.split('.').collect();
    let fits = |(index, part): (usize, &&str)| {
        !part.is_empty()
            && part
                .chars()
                .all(|c| c.is_ascii_digit() || (index > 0 && wildcards.contains(c)))
    };
    (parts.len() <= 3 && parts.iter().enumerate().all(fits)).then_some(parts)
}

/// `10.4.2` or `10.4.x`.
fn is_one_release(range: &str) -> bool {
    let parts = numbers(range.trim_start_matches('='), "x*");
    parts.is_some_and(|parts| parts.len() == 3 && parts[1].bytes().all(|b| b.is_ascii_digit()))
}

/// Whether a range is of the few forms that every edition of the schema takes: one or two bounds with no pre-release.
fn is_plain_range(range: &str) -> bool {
    let is_bound = |bound: &str, operators: &[&str]| {
        operators
            .iter()
            .filter_map(|operator| bound.strip_prefix(operator))
            .any(|rest| numbers(rest, "x*").is_some())
    };
    let (lower, upper) = range
        .split_once(' ')
        .map_or((range, None), |(lower, upper)| (lower, Some(upper)));
    is_bound(lower, &["", "<=", ">=", "<", ">", "=", "~", "^"])
        && upper.is_none_or(|upper| is_bound(upper, &["", "<=", ">=", "<"]))
}
