//! Roles, action sets and service accounts. Grafana does not load a plugin that reaches beyond its own actions.

use plugset_lint::check::{Check, Lookup};
use plugset_manifest::doc::Node;

use super::package::Stage;
use super::{filled_in, rules};

const ORGANISATION_ROLES: [&str; 3] = ["Viewer", "Editor", "Admin"];
const GRANTS: [&str; 4] = ["Viewer", "Editor", "Admin", "Grafana Admin"];
const ACTION_SETS: [&str; 3] = ["folders:view", "folders:edit", "folders:admin"];

/// What the scope of one of Grafana's own actions must start with, if a plugin's role may have the action at all.
fn core_scope(action: &str) -> Option<&'static str> {
    match action.split_once(':')? {
        ("plugins", "write") | ("plugins.app", "access") => Some("plugins:id:"),
        ("folders", "create" | "read" | "write" | "delete")
        | ("folders.permissions", "read" | "write") => Some("folders:uid:"),
        _ => None,
    }
}

pub(super) fn check(root: &Node, stage: Stage, check: &mut Check) {
    let included = root
        .list("includes")
        .iter()
        .filter_map(|include| include.text("role"));
    for (node, role) in included.filter(|(_, role)| !ORGANISATION_ROLES.contains(role)) {
        if organisation_role(node, role, check) {
            let message = format!("the published schema does not allow the role `{role}`");
            check
                .report(rules::SCHEMA, node, message)
                .choices(role, &ORGANISATION_ROLES);
        }
    }
    for (node, role) in root
        .list("routes")
        .iter()
        .filter_map(|route| route.text("reqRole"))
    {
        organisation_role(node, role, check);
    }
    root.list("roles")
        .iter()
        .filter(|each| each.as_text().is_none())
        .for_each(|each| registration(each, root, stage, check));
    for set in root.list("actionSets") {
        let action = set.word("action");
        if !ACTION_SETS.contains(&action) {
            let message = format!("a plugin cannot extend the action set `{action}`");
            check
                .report(rules::ROLE, set.field("action").unwrap_or(set), message)
                .choices(action, &ACTION_SETS);
        }
    }
    for permission in root
        .field("iam")
        .list("permissions")
        .iter()
        .filter(|each| each.word("action").is_empty())
    {
        check.report(
            rules::IAM,
            permission,
            "this permission has no `action`, so it grants nothing",
        );
    }
}

/// Reports a role that Grafana cannot decode, and says whether it can.
fn organisation_role(node: &Node, role: &str, check: &mut Check) -> bool {
    let is_known = ORGANISATION_ROLES
        .iter()
        .chain(&["None", ""])
        .any(|known| known.eq_ignore_ascii_case(role));
    if !is_known {
        let message = format!("`{role}` is not a role, so Grafana skips the plugin");
        check
            .report(rules::ROLE, node, message)
            .choices(role, &ORGANISATION_ROLES);
    }
    is_known
}

fn registration(registration: &Node, root: &Node, stage: Stage, check: &mut Check) {
    let id = root.word("id");
    let role = registration.field("role");
    if role.word("name").is_empty() {
        check.report(
            rules::ROLE,
            role.unwrap_or(registration),
            "a role needs a `name`",
        );
    }
    for (node, grant) in registration
        .texts("grants")
        .filter(|(_, grant)| !GRANTS.contains(grant))
    {
        check
            .report(rules::ROLE, node, format!("`{grant}` is not a basic role"))
            .choices(grant, &GRANTS);
    }
    for permission in role.list("permissions") {
        let word = |key| filled_in(permission.word(key), root, stage);
        let action = &word("action");
        let at = |key| permission.field(key).unwrap_or(permission);
        match core_scope(action).map(|prefix| format!("{prefix}{id}")) {
            Some(scope) if scope != word("scope") => {
                check.report(
                    rules::ROLE,
                    at("scope"),
                    format!("a plugin may grant `{action}` only with the scope `{scope}`"),
                );
            }
            None if !action
                .strip_prefix(id)
                .is_some_and(|rest| rest.starts_with([':', '.'])) =>
            {
                check
                    .report(
                        rules::ROLE,
                        at("action"),
                        format!("`{action}` is not one of this plugin's actions"),
                    )
                    .help(format!("start it with `{id}:` or `{id}.`"));
            }
            _ => {}
        }
    }
}
