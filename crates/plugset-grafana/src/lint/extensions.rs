//! UI extensions, and the ids that tie plugins together.

use plugset_lint::check::{Check, Lookup};
use plugset_manifest::doc::{Node, Value};

use super::package::Stage;
use super::{filled_in, is_catalog_id, rules};

pub(super) fn check(root: &Node, stage: Stage, check: &mut Check) {
    let Some(extensions) = root.field("extensions") else {
        return;
    };
    if matches!(extensions.value, Value::List(_)) {
        check
            .report(
                rules::SCHEMA,
                extensions,
                "`extensions` as a list still loads, but the schema refuses it",
            )
            .help("use a mapping with `addedLinks` and `addedComponents`");
    }
    for added in ["addedLinks", "addedComponents", "addedFunctions"]
        .iter()
        .flat_map(|key| extensions.list(key))
    {
        if let Some((node, _)) = added
            .text("title")
            .filter(|(_, title)| title.chars().count() < 10)
        {
            check.report(
                rules::SCHEMA_GAP,
                node,
                "Grafana takes this title, though the schema wants 10 characters",
            );
        }
    }
    for (key, may_have_prefix) in [("exposedComponents", false), ("extensionPoints", true)] {
        for (node, id) in extensions
            .list(key)
            .iter()
            .filter_map(|offered| offered.text("id"))
        {
            let id = filled_in(id, root, stage);
            let bare = id
                .strip_prefix("plugins/")
                .filter(|_| may_have_prefix)
                .unwrap_or(&id);
            offered_id(node, bare, bare != id, root.word("id"), check);
        }
    }
}

/// An id should be `<plugin id>/<name>/v<N>`.
fn offered_id(node: &Node, id: &str, had_prefix: bool, plugin: &str, check: &mut Check) {
    let Some(rest) = id
        .strip_prefix(plugin)
        .and_then(|rest| rest.strip_prefix('/'))
    else {
        check.report(
            rules::EXTENSION,
            node,
            format!("this id should start with `{plugin}/`"),
        );
        return;
    };
    let is_made_of = |text: &str, fits: fn(u8) -> bool| !text.is_empty() && text.bytes().all(fits);
    let versioned = rest
        .rsplit_once("/v")
        .filter(|(_, version)| is_made_of(version, |b| b.is_ascii_digit() || b"_.-".contains(&b)));
    match versioned {
        None => {
            check
                .report(rules::EXTENSION, node, "this id should end in a version")
                .help(format!("did you mean `{id}/v1`?"));
        }
        Some((name, _))
            if !is_made_of(name, |b| b.is_ascii_alphanumeric() || b"_-".contains(&b))
                || !is_catalog_id(plugin) =>
        {
            let message = "the published schema wants `<catalog id>/<name>/v<N>`, with letters, digits, `_` and `-` in the name";
            check.report(rules::SCHEMA, node, message);
        }
        Some(_) if had_prefix => {
            check.report(
                rules::SCHEMA_GAP,
                node,
                "Grafana takes the prefix `plugins/`, though the schema does not",
            );
        }
        Some(_) => {}
    }
}
