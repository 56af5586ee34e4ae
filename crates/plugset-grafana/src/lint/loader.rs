//! The plugins that a version of Grafana passes over, however well they are made.

use plugset_lint::check::{Check, Lookup};
use plugset_lint::verdict::Objection;
use plugset_lint::{Options, Severity};
use plugset_manifest::doc::Node;

use super::rules;
use crate::builtin;
use crate::server::Settings;
use crate::server::version::{self, NEWEST};

pub(super) fn check(root: &Node, dir: &str, options: &Options<'_>, check: &mut Check) {
    let grafana = || version::judged_for(options).unwrap_or(NEWEST);
    let mut refuse = |key: &str, message: String, fix: &str| {
        let objection = Objection::new(dir, &message).with_fix(fix);
        let severity = match options.grafana {
            Some(_) => Severity::Error,
            None => options.severity_of_objection(),
        };
        let finding = check.report(rules::LOADER, root.field(key).unwrap_or(root), message);
        finding.severity(severity).objects(objection);
    };
    if root.word("type") == "renderer" && grafana() >= (13, 0) {
        let message = "Grafana 13 and later load no renderer plugin".to_owned();
        refuse(
            "type",
            message,
            "remove it, and run the image renderer as a service of its own",
        );
    }
    let id = root.word("id");
    if builtin::is_core(id, grafana) && !replaces_core(id, options) {
        let message = format!("Grafana has a plugin `{id}` in its core, and skips this one");
        refuse("id", message, "remove it");
    }
}

/// Whether the server is told to take this plugin from its directory, and not from its core.
fn replaces_core(id: &str, options: &Options<'_>) -> bool {
    let settings = options.machine.map(Settings::for_plugins_in);
    settings.and_then(|settings| settings.flag(&format!("plugin.{id}"), "as_external"))
        == Some(true)
}
