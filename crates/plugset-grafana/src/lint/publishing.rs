//! What the catalog's validator checks in a plugin's files with no network. Its errors are warnings
//! here, because the plugin loads all the same, and its warnings are notes.

use plugset_lint::Severity::{self, Note, Warning};
use plugset_lint::check::{Check, Lookup, Place};
use plugset_lint::input::Package;
use plugset_manifest::doc::{MAX_BYTES, Node};

use super::package::Stage;
use super::rules;

const TEMPLATE_KINDS: [&str; 5] = [
    "panel",
    "data source",
    "datasource",
    "app",
    "data source backend",
];
/// Words by which the licences that the catalog takes can be known: MIT, BSD, Apache 2 and the GNU ones of version 3.
const LICENCE_SIGNS: [&str; 6] = [
    "permission is hereby granted, free of charge",
    "mit license",
    "redistribution and use in source and binary forms",
    "permission to use, copy, modify, and/or distribute",
    "apache license version 2.0",
    "general public license version 3",
];
/// The best-known services. The validator has thousands more.
const TRACKERS: &str = "amplitude.com chartbeat.com crazyegg.com doubleclick.net fullstory.com google-analytics.com \
    googletagmanager.com heapanalytics.com hotjar.com inspectlet.com kissmetrics.com mc.yandex.ru mixpanel.com \
    mouseflow.com optimizely.com quantserve.com scorecardresearch.com segment.com statcounter.com";

fn report(check: &mut Check, severity: Severity, message: impl Into<String>) {
    check
        .report(rules::CATALOG, Place::File, message)
        .severity(severity);
}

/// The checks of a top-level plugin.
pub(super) fn check(root: &Node, package: &Package<'_>, stage: Stage, check: &mut Check) {
    // In a checkout, a step that is still to come may add these, perhaps from a directory that is not in sight.
    let is_checkout = stage == Stage::Source || package.has("../src/plugin.json");
    let documents = [
        ("README.md", Warning),
        ("LICENSE", Warning),
        ("CHANGELOG.md", Note),
    ];
    for (name, severity) in documents {
        let above = || text(package, &format!("../{name}")).filter(|_| is_checkout);
        match text(package, name).or_else(above) {
            None if is_checkout => {}
            None => report(
                check,
                severity,
                format!("the catalog asks for a {name} file"),
            ),
            Some(text) if text.trim().is_empty() => {
                report(check, severity, format!("{name} is empty"))
            }
            Some(text) if name == "README.md" => readme(&text, check),
            Some(text) if name == "LICENSE" => licence(&text, check),
            Some(_) => {}
        }
    }
    if root.field("info").list("screenshots").is_empty() {
        report(
            check,
            Note,
            "there is no screenshot for the catalog to show",
        );
    }
    let leftovers = ["standalone.txt", "pid.txt"].into_iter();
    for name in leftovers.filter(|name| stage == Stage::Built && package.has(name)) {
        report(
            check,
            Warning,
            format!("`{name}` is left over from debugging the backend"),
        );
    }
}

fn text(package: &Package<'_>, relative: &str) -> Option<String> {
    let bytes = package
        .files
        .read(&package.path(relative)?, MAX_BYTES)
        .ok()?;
    Some(String::from_utf8_lossy(&bytes).into_owned())
}

fn readme(text: &str, check: &mut Check) {
    let lower = text.to_lowercase();
    let is_template = |kind| lower.contains(&format!("grafana {kind} plugin template"));
    if TEMPLATE_KINDS.into_iter().any(is_template) {
        report(
            check,
            Warning,
            "README.md is still that of the plugin template",
        );
    }
    if text.contains("<!--") {
        report(
            check,
            Note,
            "README.md has comments, which the catalog may show",
        );
    }
    if let Some(word) = ["yarn", "nodejs"]
        .into_iter()
        .find(|word| text.contains(word))
    {
        let message = format!(
            "README.md speaks of {word}, and the catalog shows it to users, not developers"
        );
        report(check, Note, message);
    }
}

/// A licence is only guessed from its words, so this gives no more than notes.
fn licence(text: &str, check: &mut Check) {
    let words: Vec<_> = text.split_whitespace().collect();
    let flowing = words
        .join(" ")
        .to_lowercase()
        .replace("license, version", "license version");
    if !LICENCE_SIGNS.iter().any(|sign| flowing.contains(sign)) {
        let message = "LICENSE does not read as one that the catalog takes: MIT, BSD, Apache 2.0, LGPL 3, GPL 3 or AGPL 3";
        report(check, Note, message);
    } else if text.contains("{yyyy}") || text.contains("{name of copyright owner}") {
        report(
            check,
            Note,
            "LICENSE still has the template's gaps for the year and the owner",
        );
    }
}

pub(super) fn trackers(bundle: &str, check: &mut Check) {
    let mut hosts = bundle.split("://").skip(1).filter_map(|rest| {
        rest.split(|c: char| !c.is_ascii_alphanumeric() && c != '.' && c != '-')
            .next()
    });
    let is_tracker = |host: &&str| {
        let is_below = |domain| {
            host.strip_suffix(domain)
                .is_some_and(|sub| sub.is_empty() || sub.ends_with('.'))
        };
        TRACKERS.split(' ').any(is_below)
    };
    if let Some(host) = hosts.find(is_tracker) {
        let message = format!("module.js refers to {host}, and the catalog allows no tracking");
        check.report(rules::UNSAFE, Place::File, message);
    }
}
