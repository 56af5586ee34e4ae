//! Whether Helm will load a plugin and start its command. `lint`, `sync` and `doctor` all go by [`judge`].

use std::collections::HashSet;
use std::ops::Range;

use plugset_lint::check::{Check, Lookup, Place};
use plugset_lint::input::{Files, Input, Package};
use plugset_lint::program::Program;
use plugset_lint::verdict::{self, Objection};
use plugset_lint::{Options, Rule, Severity, lua};
use plugset_manifest::doc::Document;
use plugset_manifest::plugin_yaml::{MANIFEST_FILE, Major, Manifest, Target, select};
use plugset_manifest::{Platform, relpath, text};

use super::commands::Plugin;
use super::{package, rules};
use crate::manifest::{BUILT_IN_COMMANDS, Refusal, RefusalKind, program_in_plugin, refusals};

const INSTALL_A_FORM: &str =
    "put the plugin in the set, which installs a form that loads, or delete its directory";

fn effect_of_refusal(major: Major) -> &'static str {
    match major {
        Major::Three => "which disables every plugin in Helm 3",
        Major::Four => "so Helm 4 skips the plugin",
    }
}

/// The verdict on one entry of a plugins directory.
pub(super) fn on_directory(files: Files<'_>, dir: &str, options: &Options<'_>) -> Vec<Objection> {
    let path = relpath::join(dir, MANIFEST_FILE);
    if files.kind(&path).is_none() {
        return verdict::on_dangling_link(files, dir);
    }
    let judged = verdict::on_manifest(files, &path, false, |document, input, check| {
        judge(
            &Plugin::read(&document.root, false),
            document,
            input,
            options,
            check,
        );
    });
    let unreadable = |reason| {
        let problem = format!(
            "it cannot be read, {}: {reason}",
            effect_of_refusal(options.helm.majors()[0])
        );
        vec![Objection::new(&path, problem).with_fix(INSTALL_A_FORM)]
    };
    [
        judged.unwrap_or_else(unreadable),
        lua::objections(files, dir, options),
    ]
    .concat()
}

/// Reports what stops the plugin, and gives the spans of the text that it has found fault with.
pub(super) fn judge(
    plugin: &Plugin<'_>,
    document: &Document,
    input: &Input<'_>,
    options: &Options<'_>,
    check: &mut Check,
) -> HashSet<Range<usize>> {
    let dir = input.package.map_or("", |package| package.dir);
    // plugset writes the manifest that Helm gets for a Lua plugin, so only what it cannot read itself counts.
    let reported = if plugin.is_lua {
        HashSet::new()
    } else {
        loads(document, input, options, check)
    };
    subcommand(plugin, dir, options, check);
    has_command(plugin, dir, options, check);
    if let Some(package) = input.package.filter(|_| !plugin.is_lua) {
        has_wasm(plugin, &package, check);
        package::top_directory(&package, check);
        if options.platform.is_none() {
            package::check_files(plugin, &package, check);
        }
    }
    if let (Some(platform), Ok(manifest)) = (options.platform, Manifest::parse(document)) {
        starts_on(platform, plugin, &manifest, input, options, check);
    }
    reported
}

/// A reason why some Helms will not load or install the plugin.
pub(super) struct Rejection {
    pub majors: Vec<Major>,
    pub rule: Rule,
    pub place: Place,
    pub message: String,
    pub help: Option<String>,
}

fn rule_of(kind: RefusalKind) -> Rule {
    match kind {
        RefusalKind::Encoding => Rule::ENCODING,
        RefusalKind::V1 => rules::V1,
        RefusalKind::UnknownKey => rules::UNKNOWN_KEY,
        RefusalKind::RepeatedKey => rules::REPEATED_KEY,
        RefusalKind::WrongType => rules::TYPE,
        RefusalKind::Missing => rules::MISSING,
        RefusalKind::Name => rules::NAME,
        RefusalKind::Version => rules::VERSION,
        RefusalKind::Unsupported => rules::UNSUPPORTED,
        RefusalKind::BothForms => rules::BOTH_FORMS,
    }
}

/// Every refusal of each Helm, with those that they share as one.
fn load_rejections(document: &Document, target: Target) -> Vec<Rejection> {
    let of_major = |major: &Major| {
        refusals(document, *major)
            .into_iter()
            .map(|refusal| (*major, refusal))
            .collect::<Vec<_>>()
    };
    let mut all: Vec<(Major, Refusal)> = target.majors().iter().flat_map(of_major).collect();
    all.sort_by(|(_, a), (_, b)| (a.span.start, &a.message).cmp(&(b.span.start, &b.message)));
    let rejection = |same: &[(Major, Refusal)]| {
        let Refusal {
            kind,
            pointer,
            span,
            message,
            hint,
        } = same[0].1.clone();
        let mut majors: Vec<Major> = same.iter().map(|(major, _)| *major).collect();
        majors.dedup();
        let help = hint.or_else(|| match kind {
            RefusalKind::V1 => Some(
                "pass `--helm 4` if only Helm 4 matters; `plugset pack` makes a Helm 3 archive too"
                    .to_owned(),
            ),
            RefusalKind::UnknownKey => Some("remove it".to_owned()),
            _ => None,
        });
        Rejection {
            majors,
            rule: rule_of(kind),
            place: Place::Exact(pointer, span),
            message,
            help,
        }
    };
    all.chunk_by(|(_, a), (_, b)| (a.span, &a.message) == (b.span, &b.message))
        .map(rejection)
        .collect()
}

/// Reports each Helm's refusals. For an author, it is a warning while some Helm is left to take the plugin.
fn loads(
    document: &Document,
    input: &Input<'_>,
    options: &Options<'_>,
    check: &mut Check,
) -> HashSet<Range<usize>> {
    let target = options.helm;
    let mut rejections = load_rejections(document, target);
    rejections.extend(
        input
            .package
            .iter()
            .flat_map(|package| package::archive_rejections(package, target)),
    );
    let first_of = |major: Major| {
        let first = rejections
            .iter()
            .find(|each| each.majors.contains(&major))?;
        let Place::Exact(_, span) = &first.place else {
            return Some((major, Objection::new(input.label, &first.message)));
        };
        let (line, effect) = (
            document.source.position(span.start).line,
            effect_of_refusal(major),
        );
        let problem = format!("line {line} is refused, {effect}: {}", first.message);
        Some((
            major,
            Objection::new(input.label, problem).with_fix(INSTALL_A_FORM),
        ))
    };
    let objections: Vec<(Major, Objection)> = target
        .majors()
        .iter()
        .copied()
        .filter_map(first_of)
        .collect();
    let severity = if objections.len() == target.majors().len() {
        Severity::Error
    } else {
        options.severity_of_objection()
    };
    let mut spans = HashSet::new();
    for Rejection {
        majors,
        rule,
        place,
        message,
        help,
    } in rejections
    {
        if let (Place::Exact(_, span), false) = (&place, rule == rules::BOTH_FORMS) {
            spans.insert(span.start..span.end);
        }
        let who = if let [only] = majors[..] {
            only.to_string()
        } else {
            "Helm".to_owned()
        };
        let mut finding = check.report(rule, place, format!("{who} refuses the plugin: {message}"));
        for (_, objection) in objections
            .iter()
            .filter(|(major, _)| majors.contains(major))
        {
            finding = finding.objects(objection.clone());
        }
        finding.severity(severity).maybe_help(help);
    }
    spans
}

fn subcommand(plugin: &Plugin<'_>, dir: &str, options: &Options<'_>, check: &mut Check) {
    let name = plugin.root.word("name");
    let config = plugin.root.field("config").filter(|_| plugin.is_v1);
    let renamed = config
        .text("usage")
        .and_then(|(node, usage)| Some((node, usage.split(' ').next()?)));
    let Some((node, word)) = renamed
        .filter(|(_, word)| !word.is_empty())
        .or(plugin.root.text("name"))
    else {
        return;
    };
    let is_command = if plugin.is_v1 {
        plugin.root.word("type") == "cli/v1"
    } else {
        plugin.getters.is_empty() || !plugin.commands().is_empty()
    };
    if is_command && BUILT_IN_COMMANDS.contains(&word) {
        let spec = text::shell_word(&format!("helm:{name}"));
        let objection = Objection {
            has_way_round: dir.starts_with('~') || options.helm == Target::Three,
            ..Objection::new(
                dir,
                format!(
                    "it is shadowed by Helm's own `{word}` command, and Helm 4 then drops the plugins after it"
                ),
            )
        };
        let fix = format!(
            "start it with `plugset run {spec}`, and keep its directory last by starting its name with `~`"
        );
        check
            .report(
                rules::SUBCOMMAND,
                node,
                format!("`helm {word}` is built in, and wins over the plugin"),
            )
            .severity(options.severity_of_objection())
            .help("choose another name")
            .objects(objection.with_fix(fix));
    } else if word != name {
        check
            .report(
                rules::SUBCOMMAND,
                node,
                format!("the first word of `usage` makes the subcommand `helm {word}`"),
            )
            .help(format!("start it with `{name}`"));
    }
}

fn has_command(plugin: &Plugin<'_>, dir: &str, options: &Options<'_>, check: &mut Check) {
    let (has_command, has_getters) = (!plugin.commands().is_empty(), !plugin.getters.is_empty());
    if !has_command && !has_getters && !plugin.is_lua && !plugin.is_wasm && !check.has_errors() {
        check
            .report(
                rules::NO_COMMAND,
                plugin.root,
                "the plugin offers no command",
            )
            .severity(options.severity_of_objection())
            .help("add `command` or `platformCommand`, or a main.lua beside the manifest")
            .objects(
                Objection::new(dir, "it has no command")
                    .with_fix("use another version of the plugin, or tell its author"),
            );
    }
    let loses_it = has_command && has_getters && !plugin.is_v1 && options.helm != Target::Three;
    if let Some(node) = plugin.root.field("downloaders").filter(|_| loses_it) {
        let objection = Objection::new(
            dir,
            "it has a command and downloaders, and Helm 4 drops the command",
        );
        check
            .report(
                rules::LOST_COMMAND,
                node,
                "Helm 4 treats this plugin as a getter only, and its command vanishes",
            )
            .severity(options.severity_of_objection())
            .help("make the downloader a plugin of its own; `plugset pack` does so for Helm 4")
            .objects(
                Objection {
                    has_way_round: true,
                    ..objection
                }
                .with_fix("put the plugin in the set, which installs it as two"),
            );
    }
}

fn has_wasm(plugin: &Plugin<'_>, package: &Package<'_>, check: &mut Check) {
    if let Some(node) = plugin
        .root
        .field("runtime")
        .filter(|_| plugin.is_wasm && !package.has("plugin.wasm"))
    {
        check
            .report(
                rules::MISSING_FILE,
                node,
                "Helm does not load a Wasm plugin that has no plugin.wasm beside it",
            )
            .objects(Objection::new(
                package.dir,
                "it is a Wasm plugin, and has no plugin.wasm",
            ));
    }
}

/// Whether there is a command for the platform, and the files that it and the downloaders start can be started.
fn starts_on(
    platform: &Platform,
    plugin: &Plugin<'_>,
    manifest: &Manifest,
    input: &Input<'_>,
    options: &Options<'_>,
    check: &mut Check,
) {
    let chosen = select(&manifest.commands, platform).filter(|entry| !entry.command.is_empty());
    if chosen.is_none() && !manifest.commands.is_empty() {
        let problem = format!("it has no command for {platform}");
        let objection = Objection::new(input.package.map_or("", |package| package.dir), &problem);
        check
            .report(rules::NO_COMMAND, plugin.root, problem)
            .severity(Severity::Error)
            .objects(objection.with_fix("use a version that supports this platform"));
    }
    let hook_is_to_come = !options.is_installed && manifest.hook("install", platform).is_some();
    let Some(package) = input.package.filter(|_| !hook_is_to_come) else {
        return;
    };
    let getters = manifest.getters.iter().filter_map(|getter| {
        select(&getter.commands, platform)?
            .command
            .split(' ')
            .next()
    });
    let programs = chosen
        .and_then(|entry| program_in_plugin(&entry.command))
        .into_iter()
        .chain(getters);
    for name in programs.filter(|name| !name.contains('$')) {
        let with_suffix = format!("{name}{}", platform.exe_suffix());
        if let Some(path) = package.path(if package.has(&with_suffix) {
            &with_suffix
        } else {
            name
        }) {
            Program {
                files: package.files,
                path: &path,
                name,
            }
            .check(Some(platform), plugin.root, check);
        }
    }
}
