//! Selectors: what Kubernetes refuses in them, and which entries are dead or overlap.

use plugset_lint::check::{Check, Lookup, Place};
use plugset_lint::platform::Label;
use plugset_manifest::Platform;
use plugset_manifest::doc::{Node, Value};
use plugset_manifest::selector::{Expression, Selector};

use super::{require, require_text};
use crate::lint::rules;

/// The platforms that the index's validator tries.
const TARGETS: [(&str, &[&str]); 3] = [
    ("linux", &["amd64", "arm64", "arm", "386", "ppc64le"]),
    ("darwin", &["amd64", "arm64", "386"]),
    ("windows", &["amd64", "arm64", "386"]),
];
const OPERATORS: [&str; 4] = ["In", "NotIn", "Exists", "DoesNotExist"];

pub(super) fn check(platforms: &[Node], check: &mut Check) {
    let mut owners: Vec<(Platform, Option<usize>)> = TARGETS
        .iter()
        .flat_map(|(os, all)| all.iter().map(|arch| (Platform::new(os, arch), None)))
        .collect();
    for (index, platform) in platforms.iter().enumerate() {
        let Some(node) = require(platform, "selector", check) else {
            continue;
        };
        let before = check.count();
        let selector = read(node, check);
        let is_explained = check.count() > before;
        let (mut won, mut lost) = (0, Vec::new());
        for (target, owner) in owners
            .iter_mut()
            .filter(|(target, _)| selector.matches(target))
        {
            match *owner.get_or_insert(index) {
                first if first == index => won += 1,
                first => lost.push(format!("{target} (entry {})", first + 1)),
            }
        }
        if !lost.is_empty() {
            let effect = if won == 0 {
                "this entry is never used"
            } else {
                "this entry overlaps"
            };
            let message = format!(
                "{effect}: an earlier one already matches {}",
                lost.join(", ")
            );
            check
                .report(rules::OVERLAP, node, message)
                .help("narrow one of the selectors");
        } else if won == 0 && !is_explained && selector != nothing() {
            check.report(
                rules::DEAD_SELECTOR,
                node,
                "this matches none of the platforms that the index supports",
            );
        }
    }
}

/// A selector that matches no platform.
fn nothing() -> Selector {
    Selector {
        match_expressions: vec![Expression::default()],
        ..Selector::default()
    }
}

/// Checks a selector and reads it. One that tests nothing matches nothing.
fn read(node: &Node, check: &mut Check) -> Selector {
    let mut selector = Selector::default();
    let parts = ["matchLabels", "matchExpressions"].map(|key| (key, node.field(key)));
    for (key, part) in parts.iter().filter_map(|(key, part)| Some((key, (*part)?))) {
        if part.as_text().is_none() && part.items().is_empty() && part.entries().is_empty() {
            check
                .report(
                    rules::SELECTOR,
                    part,
                    format!("Krew refuses an empty `{key}`"),
                )
                .help("leave it out");
        }
    }
    if matches!(node.value, Value::Map(_)) && parts.iter().all(|(_, part)| part.is_none()) {
        check
            .report(rules::SELECTOR, node, "Krew refuses an empty selector")
            .help("add `matchLabels` with `os` and `arch`");
    }
    for entry in node.field("matchLabels").map_or(&[][..], Node::entries) {
        if let Some(label) = label(&entry.key, entry, check) {
            value(&entry.value, label, check);
        }
        selector.match_labels.insert(
            entry.key.clone(),
            entry.value.as_text().unwrap_or_default().to_owned(),
        );
    }
    selector.match_expressions = node
        .list("matchExpressions")
        .iter()
        .map(|each| expression(each, check))
        .collect();
    if selector == Selector::default() {
        nothing()
    } else {
        selector
    }
}

fn label(key: &str, place: impl Into<Place>, check: &mut Check) -> Option<Label> {
    let label = Label::named(key);
    if label.is_none() {
        check
            .report(
                rules::SELECTOR,
                place,
                format!("a selector cannot test `{key}`"),
            )
            .choices(key, &["os", "arch"]);
    }
    label
}

fn value(node: &Node, label: Label, check: &mut Check) {
    let Some(word) = node
        .as_text()
        .or(node.is_null().then_some(""))
        .filter(|word| !label.values().contains(word))
    else {
        return;
    };
    let is_inner = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    if word.len() <= 63 && word.chars().all(is_inner) && word.trim_matches(['-', '_', '.']) == word
    {
        check
            .report(rules::DEAD_SELECTOR, node, label.unknown(word))
            .maybe_help(label.suggestion(word));
    } else {
        check
            .report(
                rules::SELECTOR,
                node,
                format!("`{word}` is not a valid label value"),
            )
            .help("for several values, use `matchExpressions` with `In`");
    }
}

fn expression(node: &Node, check: &mut Check) -> Expression {
    if let Some(label) =
        require_text(node, "key", check).and_then(|(at, key)| label(key, at, check))
    {
        node.list("values")
            .iter()
            .for_each(|each| value(each, label, check));
    }
    match (require_text(node, "operator", check), node.list("values")) {
        (Some((at, operator @ ("In" | "NotIn"))), []) => {
            check.report(
                rules::SELECTOR,
                at,
                format!("`{operator}` needs a list of `values`"),
            );
        }
        (Some((at, operator @ ("Exists" | "DoesNotExist"))), [_, ..]) => {
            check.report(
                rules::SELECTOR,
                at,
                format!("`{operator}` takes no `values`"),
            );
        }
        (Some((at, operator)), _) if !OPERATORS.contains(&operator) => {
            check
                .report(
                    rules::SELECTOR,
                    at,
                    format!("`{operator}` is not an operator"),
                )
                .choices(operator, &OPERATORS);
        }
        _ => {}
    }
    let values = node
        .texts("values")
        .map(|(_, word)| word.to_owned())
        .collect();
    Expression {
        key: node.word("key").to_owned(),
        operator: node.word("operator").to_owned(),
        values,
    }
}
