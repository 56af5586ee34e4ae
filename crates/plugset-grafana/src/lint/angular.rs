//! Angular, which Grafana knows by certain texts in a plugin's bundle.

use plugset_lint::check::{Check, Place};
use plugset_lint::input::Files;
use plugset_lint::verdict::Objection;
use plugset_lint::{Options, Severity};
use plugset_manifest::relpath;

use super::package::{BUNDLE, read_bundle};
use super::rules;
use crate::server::version::{self, NEWEST};

const SIGNS: [&str; 11] = [
    "PanelCtrl",
    "ConfigCtrl",
    "app/plugins/sdk",
    "angular.isNumber(",
    "editor.html",
    "ctrl.annotation",
    "getLegacyAngularInjector",
    "\"QueryCtrl\"",
    "'QueryCtrl'",
    "\"QueryCtrl'",
    "'QueryCtrl\"",
];

fn sign(bundle: &str) -> Option<&'static str> {
    SIGNS.into_iter().find(|sign| bundle.contains(sign))
}

/// What gives away the plugin in `dir`, if it uses Angular.
pub(crate) fn sign_in(files: Files<'_>, dir: &str) -> Option<&'static str> {
    sign(&read_bundle(files, dir).ok()?)
}

pub(super) fn check(bundle: &str, dir: &str, options: &Options<'_>, check: &mut Check) {
    let Some(sign) = sign(bundle) else { return };
    let message = format!(
        "{BUNDLE} holds {sign}, so Grafana 12 takes it for an Angular plugin and refuses it"
    );
    let objection = Objection::new(&relpath::join(dir, BUNDLE), &message)
        .with_fix("use a version of the plugin that is built with React, or another plugin");
    let finding = check.report(rules::ANGULAR, Place::File, message);
    if version::judged_for(options).unwrap_or(NEWEST) < (12, 0) {
        finding.severity(Severity::Warning);
    } else {
        finding.objects(objection);
    }
}
