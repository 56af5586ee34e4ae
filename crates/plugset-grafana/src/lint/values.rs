//! The top-level values of a manifest: its id and type, its fixed words, its switches and its dependencies.

use plugset_lint::Severity;
use plugset_lint::check::{Check, Lookup, Place};
use plugset_manifest::doc::Node;

use super::{keys, rules, versions};
use crate::manifest::TYPES;

/// What an id may end in, by the published schema.
const ID_ENDINGS: [&str; 4] = ["app", "panel", "datasource", "secretsmanager"];
const CATEGORIES: [&str; 9] = [
    "tsdb",
    "logging",
    "cloud",
    "tracing",
    "profiling",
    "sql",
    "enterprise",
    "iot",
    "other",
];
const INCLUDE_TYPES: [&str; 5] = ["dashboard", "page", "panel", "datasource", "secretsmanager"];

/// Whether `id` is `<organisation>-[<name>-]<type>`, in lower-case letters and digits.
pub(crate) fn is_catalog_id(id: &str) -> bool {
    let is_word = |word: &&str| {
        !word.is_empty()
            && word
                .bytes()
                .all(|b| b.is_ascii_lowercase() || b.is_ascii_digit())
    };
    let words: Vec<&str> = id.splitn(4, '-').collect();
    matches!(words[..], [_, ending] | [_, _, ending] if ID_ENDINGS.contains(&ending))
        && words.iter().all(is_word)
}

pub(super) fn identity(root: &Node, check: &mut Check) {
    let (id, kind) = (root.word("id"), root.word("type"));
    let at = |key| root.get_any_case(key).unwrap_or(root);
    if !TYPES.contains(&kind) {
        let message = if kind.is_empty() {
            "`type` is missing".to_owned()
        } else {
            format!("Grafana loads no plugin of type `{kind}`")
        };
        check
            .report(rules::IDENTITY, at("type"), message)
            .choices(kind, &TYPES);
    }
    if id.is_empty() {
        check.report(
            rules::IDENTITY,
            at("id"),
            "`id` is missing or empty, so Grafana skips the plugin",
        );
    } else if kind == "renderer" && !is_catalog_id(id) {
        check.report(
            rules::SCHEMA_GAP,
            at("id"),
            "the published schema has no form of id for a renderer",
        );
    } else if !is_catalog_id(id) {
        check
            .report(
                rules::ID,
                at("id"),
                format!("the published schema refuses the id `{id}`"),
            )
            .help(format!(
                "use `<organisation>-<name>-{kind}`, in lower-case letters and digits"
            ));
    } else if ID_ENDINGS.contains(&kind) && !id.ends_with(&format!("-{kind}")) {
        check.report(
            rules::ID,
            at("id"),
            format!("the id of a plugin of this type should end in `-{kind}`"),
        );
    }
    if !id.is_empty() && root.word("name") == id {
        check
            .report(rules::CATALOG, at("name"), "the name is the id")
            .help("give the name that users should see");
    }
}

/// Warns if the text under `key` is not among `choices`.
fn one_of(holder: &Node, key: &str, choices: &[&str], check: &mut Check) {
    if let Some((node, word)) = holder.text(key).filter(|(_, word)| !choices.contains(word)) {
        let message = format!("the published schema does not allow `{word}` for `{key}`");
        check
            .report(rules::SCHEMA, node, message)
            .choices(word, choices);
    }
}

/// The keys whose values come from a list or follow a pattern.
pub(super) fn words(root: &Node, check: &mut Check) {
    match root.text("state") {
        Some((node, state @ ("stable" | "deprecated"))) => {
            check.report(
                rules::SCHEMA_GAP,
                node,
                format!("`{state}` is valid, though older schemas lack it"),
            );
        }
        _ => one_of(root, "state", &["alpha", "beta"], check),
    }
    if let Some((node, category)) = root
        .text("category")
        .filter(|(_, category)| !CATEGORIES.contains(category))
    {
        let message = format!("any category is valid, though older schemas refuse `{category}`");
        check
            .report(rules::SCHEMA_GAP, node, message)
            .suggest(category, CATEGORIES);
    }
    let is_pascal = |name: &str| {
        (2..=63).contains(&name.len())
            && name.starts_with(char::is_uppercase)
            && name.bytes().all(|b| b.is_ascii_alphabetic())
    };
    if let Some((node, _)) = root.text("pascalName").filter(|(_, name)| !is_pascal(name)) {
        check.report(
            rules::SCHEMA,
            node,
            "`pascalName` should be 2 to 63 letters, the first a capital",
        );
    }
    root.list("includes")
        .iter()
        .for_each(|include| one_of(include, "type", &INCLUDE_TYPES, check));
    only_keys(root.field("queryOptions"), &keys::QUERY_OPTIONS, check);
    for route in root.list("routes") {
        only_keys(
            route
                .field("jwtTokenAuth")
                .and_then(|auth| auth.field("params")),
            &keys::JWT_PARAMETERS,
            check,
        );
    }
}

/// For a mapping in which Grafana takes any key, and the published schema only `allowed`.
fn only_keys(mapping: Option<&Node>, allowed: &[&str], check: &mut Check) {
    let Some(mapping) = mapping else { return };
    for entry in mapping
        .entries()
        .iter()
        .filter(|entry| !allowed.contains(&&*entry.key))
    {
        let message = format!("the published schema has no key `{}` here", entry.key);
        check
            .report(rules::SCHEMA, Place::key_of(mapping, entry), message)
            .choices(&entry.key, allowed);
    }
}

/// The keys that need one another.
pub(super) fn switches(root: &Node, check: &mut Check) {
    let has_executable = !root.word("executable").is_empty() || root.word("type") == "renderer";
    let has_backend = root.is_set("backend") || root.word("type") == "renderer";
    let faults = [
        (
            "alerting",
            root.is_set("alerting") && !has_backend,
            "`alerting` needs `\"backend\": true`",
        ),
        (
            "executable",
            has_executable && !has_backend,
            "`executable` is never started without `\"backend\": true`",
        ),
        (
            "backend",
            has_backend && !has_executable,
            "`backend` needs `executable`, unless the plugin is part of Grafana",
        ),
    ];
    for (key, _, message) in faults.into_iter().filter(|(_, applies, _)| *applies) {
        check
            .report(rules::BACKEND, root.field(key).unwrap_or(root), message)
            .severity(Severity::Warning);
    }
    if let Some(node) = root
        .field("hideFromList")
        .filter(|_| root.is_set("hideFromList") && !root.is_set("builtIn"))
    {
        check.report(
            rules::SCHEMA,
            node,
            "`hideFromList` is only for plugins that are `builtIn`",
        );
    }
}

pub(super) fn dependencies(root: &Node, check: &mut Check) {
    let Some(dependencies) = root.field("dependencies") else {
        return;
    };
    versions::check(dependencies, check);
    for plugin in dependencies.list("plugins") {
        one_of(plugin, "type", &ID_ENDINGS, check);
        match plugin.text("id") {
            Some((node, id)) if !is_catalog_id(id) => {
                check
                    .report(
                        rules::ID,
                        node,
                        format!("`{id}` is not the id of a catalog plugin"),
                    )
                    .help("list only plugins that have to be installed, by their ids");
            }
            Some((node, id)) if id == root.word("id") => {
                check.report(rules::CATALOG, node, "the plugin depends on itself");
            }
            _ => {}
        }
    }
}
