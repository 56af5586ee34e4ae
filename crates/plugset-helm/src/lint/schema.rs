//! What the published schema asks of a manifest beyond what Helm does.

use std::collections::HashSet;
use std::ops::Range;

use plugset_lint::check::{Check, Lookup};
use plugset_lint::scaffold::is_plain_name;
use plugset_lint::shape::Shape::{self, Any, Flag, List, Map, Open, Text};
use plugset_lint::shape::{self, Fault, Syntax, TEXTS, key, required};
use plugset_manifest::doc::Span;
use plugset_manifest::plugin_yaml::is_valid_name;

use super::commands::Plugin;
use crate::lint::rules;

const COMMANDS: Shape = List(&Open(
    &[
        key("os", Text),
        key("arch", Text),
        required("command", Text),
        key("args", TEXTS),
    ],
    &Any,
));
const LEGACY: Shape = Open(
    &[
        key("name", Text),
        required("version", Text),
        required("usage", Text),
        required("description", Text),
        key("command", Text),
        key("ignoreFlags", Flag),
        key("useTunnel", Flag),
        key("hooks", Map(&Text)),
        key("platformCommand", COMMANDS),
        key("platformHooks", Map(&COMMANDS)),
        key(
            "downloaders",
            List(&Open(
                &[required("command", Text), required("protocols", TEXTS)],
                &Any,
            )),
        ),
    ],
    &Any,
);

/// `reported` has the spans at which Helm itself has already objected.
pub(super) fn check(plugin: &Plugin<'_>, reported: &HashSet<Range<usize>>, check: &mut Check) {
    if plugin.is_v1 {
        return;
    }
    let root = plugin.root;
    let is_new = |span: Span| !reported.contains(&(span.start..span.end));
    for fault in shape::faults(root, LEGACY, Syntax::Yaml) {
        match fault {
            Fault::WrongType { node, message } | Fault::LooseType { node, message }
                if is_new(node.span) =>
            {
                let needs_quotes = node.as_text().is_some()
                    && node.as_string().is_none()
                    && message.contains("be text");
                check
                    .report(rules::SCHEMA, node, message)
                    .maybe_help(needs_quotes.then(|| "put it in quotes".into()));
            }
            Fault::Missing { key: "command", .. } if plugin.is_lua => {}
            Fault::Missing { holder, key } if is_new(holder.span) || std::ptr::eq(holder, root) => {
                check.report(
                    rules::SCHEMA,
                    holder,
                    format!("`{key}` is missing, and the published schema requires it"),
                );
            }
            Fault::Case { entry, .. } | Fault::Repeated(entry) if is_new(entry.key_span) => {
                fault.report_spelling(check)
            }
            _ => {}
        }
    }
    if let Some((node, name)) = root
        .text("name")
        .filter(|(_, name)| is_valid_name(name) && !is_plain_name(name))
    {
        check
            .report(
                rules::SCHEMA,
                node,
                format!("the published schema refuses the name `{name}`"),
            )
            .help("start with a lower-case letter, and go on with those, digits and `-`");
    }
    if let Some((node, version)) = root.text("version").filter(|(node, _)| is_new(node.span))
        && semver::Version::parse(version).is_err()
    {
        let help = plugset_manifest::version::parse(version)
            .map(|fixed| format!("did you mean `{fixed}`?"));
        check
            .report(
                rules::SCHEMA,
                node,
                format!("`{version}` is not a strict semantic version"),
            )
            .maybe_help(help);
    }
    let has_other_form =
        !root.list("platformCommand").is_empty() || !root.list("downloaders").is_empty();
    if root.get_any_case("command").is_none() && has_other_form && !plugin.is_lua {
        check.report(
            rules::SCHEMA_GAP,
            root,
            "the published schema requires `command`, which this plugin does not need",
        );
    }
    if let Some(entry) = root.entries().iter().find(|entry| entry.key == "useTunnel") {
        check
            .report(
                rules::DEPRECATED,
                entry,
                "`useTunnel` has had no effect since Helm 3",
            )
            .help("remove it");
    }
}
