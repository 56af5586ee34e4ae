//! Helm's `plugin.yaml`, legacy and v1, judged for each major version.

mod commands;
mod lua;
mod package;
mod schema;

use std::collections::HashSet;

use plugset_manifest::doc::Document;
use plugset_manifest::helm::{Major, Manifest, Refusal, RefusalKind, Target, refusals};

pub(crate) use schema::is_plain_name;

use crate::check::{Check, Place};
use crate::input::{Files, Input, Package};
use crate::{Options, Report, Rule, Severity};

/// A reason why some Helms will not load or install the plugin.
struct Objection {
    majors: Vec<Major>,
    rule: Rule,
    place: Place,
    message: String,
    help: Option<String>,
}

/// Checks a manifest, and gives the reports of the Lua files that belong to it.
pub(crate) fn check(document: &Document, input: &Input<'_>, options: &Options<'_>, check: &mut Check) -> Vec<Report> {
    let is_lua = is_lua(document, input);
    let mut objections = load_objections(document, options.helm);
    let mut reported: HashSet<_> = (objections.iter())
        .filter(|each| each.rule != Rule::HelmBothForms)
        .filter_map(|each| if let Place::Exact(_, span) = &each.place { Some(span.start..span.end) } else { None })
        .collect();
    if is_lua {
        // plugset writes the manifest that Helm gets, so only what it cannot read itself counts.
        objections.clear();
        reported.clear();
    } else if let Some(package) = &input.package {
        objections.extend(package::archive_objections(package, options.helm));
    }
    report_objections(objections, options.helm, check);
    for Refusal { pointer, span, message, hint, .. } in ignored_keys(document, options.helm) {
        if reported.insert(span.start..span.end) {
            check
                .report(Rule::HelmIgnoredKey, Place::Exact(pointer, span), format!("{message} is ignored"))
                .maybe_help(hint);
        }
    }
    let plugin = commands::Plugin::read(&document.root, is_lua);
    schema::check(&plugin, &reported, check);
    commands::check(&plugin, options.helm, check);
    match &input.package {
        _ if is_lua => return lua::check(document, input, options, check),
        Some(package) => package::check_files(&plugin, package, check),
        None => {}
    }
    Vec::new()
}

/// Whether `main.lua` stands beside the manifest and is what runs. A manifest that is judged alone
/// is asked this too, or every Lua plugin would lack a command.
fn is_lua(document: &Document, input: &Input<'_>) -> bool {
    let beside = || Some(Package { files: Files::Disk(input.on_disk?.parent()?), dir: "", archive: None });
    input.package.or_else(beside).is_some_and(|package| package.has(plugset_run::lua::MAIN_FILE))
        && Manifest::parse(document).map_or(true, |manifest| plugset_run::lua::leaves_room(&manifest))
}

fn ignored_keys(document: &Document, target: Target) -> Vec<Refusal> {
    target.majors().iter().flat_map(|major| major.ignored_keys(document)).collect()
}

fn rule_of(kind: RefusalKind) -> Rule {
    match kind {
        RefusalKind::Encoding => Rule::Encoding,
        RefusalKind::V1 => Rule::HelmV1,
        RefusalKind::UnknownKey => Rule::HelmUnknownKey,
        RefusalKind::RepeatedKey => Rule::HelmRepeatedKey,
        RefusalKind::WrongType => Rule::HelmType,
        RefusalKind::Missing => Rule::HelmMissing,
        RefusalKind::Name => Rule::HelmName,
        RefusalKind::Version => Rule::HelmVersion,
        RefusalKind::Unsupported => Rule::HelmUnsupported,
        RefusalKind::BothForms => Rule::HelmBothForms,
    }
}

/// Every refusal of each Helm, with those that they share as one.
fn load_objections(document: &Document, target: Target) -> Vec<Objection> {
    let of_major =
        |major: &Major| refusals(document, *major).into_iter().map(|refusal| (*major, refusal)).collect::<Vec<_>>();
    let mut all: Vec<(Major, Refusal)> = target.majors().iter().flat_map(of_major).collect();
    all.sort_by(|(_, a), (_, b)| (a.span.start, &a.message).cmp(&(b.span.start, &b.message)));
    let objection = |same: &[(Major, Refusal)]| {
        let Refusal { kind, pointer, span, message, hint } = same[0].1.clone();
        let mut majors: Vec<Major> = same.iter().map(|(major, _)| *major).collect();
        majors.dedup();
        let help = hint.or_else(|| match kind {
            RefusalKind::V1 => {
                Some("pass `--helm 4` if only Helm 4 matters; `plugset pack` makes a Helm 3 archive too".to_owned())
            }
            RefusalKind::UnknownKey => Some("remove it".to_owned()),
            _ => None,
        });
        Objection { majors, rule: rule_of(kind), place: Place::Exact(pointer, span), message, help }
    };
    all.chunk_by(|(_, a), (_, b)| (a.span, &a.message) == (b.span, &b.message)).map(objection).collect()
}

/// They are errors only if no Helm that was asked about is left to take the plugin.
fn report_objections(objections: Vec<Objection>, target: Target, check: &mut Check) {
    let objects = |major| objections.iter().any(|each| each.majors.contains(major));
    let severity = if target.majors().iter().all(objects) { Severity::Error } else { Severity::Warning };
    for Objection { majors, rule, place, message, help } in objections {
        let who = if let [only] = majors[..] { only.to_string() } else { "Helm".to_owned() };
        check.report(rule, place, format!("{who} refuses the plugin: {message}")).severity(severity).maybe_help(help);
    }
}
