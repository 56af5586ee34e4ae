//! The rules for the two things that a Restish plugin says of itself.

use std::collections::HashSet;

use plugset_lint::Severity;
use plugset_lint::check::{Check, Lookup};
use plugset_lint::shape::Shape::{self, Closed, Flag, Integer, List, Map, Text};
use plugset_lint::shape::{self, Fault, Syntax, TEXTS, key};
use plugset_manifest::doc::Node;
use plugset_restish::{Command, Commands, Manifest, Problem, feature, hook};

use crate::lint::rules;

const MANIFEST: Shape = Closed(&[
    key("name", Text),
    key("version", Text),
    key("description", Text),
    key("restish_api_version", Integer),
    key("hooks", TEXTS),
    key("required_features", TEXTS),
    key("formatter_names", TEXTS),
    key("loader_content_types", TEXTS),
    key("auth_api_names", TEXTS),
    key("needs_auth_secrets", Flag),
    key("hook_timeouts", Map(&Integer)),
]);
const COMMAND: Shape = Closed(&[
    key("name", Text),
    key("short", Text),
    key("long", Text),
    key("passthrough_stdio", Flag),
]);
const COMMANDS: Shape = Closed(&[
    key("protocol_version", Integer),
    key("commands", List(&COMMAND)),
]);
/// The hooks whose deadline Restish takes from the manifest.
const TIMED_HOOKS: [&str; 3] = [
    hook::AUTH,
    hook::REQUEST_MIDDLEWARE,
    hook::RESPONSE_MIDDLEWARE,
];
/// Ten milliseconds, in which no process starts and answers.
const SHORTEST_SANE_TIMEOUT: i64 = 10_000_000;

/// Reports what does not fit `shape`, and gives the values that Restish cannot decode.
fn check_shape<'a>(root: &'a Node, shape: Shape, check: &mut Check) -> Vec<&'a Node> {
    let mut undecodable = Vec::new();
    let timeouts = root.field("hook_timeouts").map_or(&[][..], Node::entries);
    for fault in shape::faults(root, shape, Syntax::Typed) {
        match fault {
            Fault::WrongType { node, message } => {
                let is_timeout = timeouts
                    .iter()
                    .take(hook::ALL.len())
                    .any(|entry| std::ptr::eq(&entry.value, node));
                let help = "a timeout is in nanoseconds: 30 seconds is 30000000000";
                check
                    .report(rules::TYPE, node, message)
                    .maybe_help(is_timeout.then(|| help.to_owned()));
                undecodable.push(node);
            }
            Fault::Unknown { entry, known, .. } => {
                let message = format!("Restish ignores the unknown key `{}`", entry.key);
                check
                    .report(rules::NO_EFFECT, entry, message)
                    .suggest(&entry.key, shape::names(known));
            }
            other => other.report_spelling(check),
        }
    }
    undecodable
}

fn integer(node: Option<&Node>) -> Option<i64> {
    node?.as_number()?.as_i64()
}

/// The node that a problem is about, or the nearest one that exists.
fn node_of<'a>(root: &'a Node, problem: &Problem) -> &'a Node {
    let step = |node: &'a Node, key: &str| {
        node.get_any_case(key)
            .or_else(|| node.items().get(key.parse::<usize>().ok()?))
            .ok_or(node)
    };
    problem
        .pointer
        .split('/')
        .skip(1)
        .try_fold(root, step)
        .unwrap_or_else(|last| last)
}

/// `file_name` is that of the program, if the manifest came from one.
pub(super) fn manifest(root: &Node, file_name: Option<&str>, check: &mut Check) {
    let undecodable: HashSet<_> = check_shape(root, MANIFEST, check)
        .into_iter()
        .map(std::ptr::from_ref)
        .collect();
    let words = |key| {
        root.list(key)
            .iter()
            .map(|item| item.as_text().unwrap_or_default().to_owned())
            .collect::<Vec<_>>()
    };
    let manifest = Manifest::new(root.word("name"))
        .restish_api_version(integer(root.field("restish_api_version")).unwrap_or(0))
        .hooks(words("hooks"))
        .required_features(words("required_features"))
        .formatter_names(words("formatter_names"))
        .loader_content_types(words("loader_content_types"));
    for problem in manifest.problems() {
        let node = node_of(root, &problem);
        let word = node.as_text().unwrap_or_default();
        let mut report = |rule, choices: &[&str]| {
            let reported = check.report(rule, node, &problem.message);
            (!choices.is_empty()).then(|| reported.choices(word, choices));
        };
        match problem.pointer.split('/').collect::<Vec<_>>()[1..] {
            _ if undecodable.contains(&std::ptr::from_ref(node)) => {}
            ["hooks", _] => report(rules::HOOK, hook::ALL),
            ["required_features", _] => report(rules::FEATURE, feature::ALL),
            ["formatter_names" | "loader_content_types"] => report(rules::PAIRING, &[]),
            ["restish_api_version"] if !word.is_empty() => report(rules::VERSION, &[]),
            _ => report(rules::MISSING, &[]),
        }
    }
    name(root, file_name, check);
    advice(root, &manifest, check);
    timeouts(root, &manifest, check);
}

fn name(root: &Node, file_name: Option<&str>, check: &mut Check) {
    let Some((node, name)) = root.text("name").filter(|(_, name)| !name.is_empty()) else {
        return;
    };
    let of_file = file_name.and_then(|file| file.trim_end_matches(".exe").strip_prefix("restish-"));
    if matches!(name, "." | "..")
        || !name
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b"._-".contains(&b))
    {
        check
            .report(
                rules::NAME,
                node,
                format!("`restish plugin install` refuses the name `{name}`"),
            )
            .help("use only letters, digits, `.`, `_` and `-`");
    } else if let Some(bare) = name.strip_prefix("restish-") {
        check
            .report(
                rules::NAME,
                node,
                "the prefix `restish-` belongs to the file, not to the name",
            )
            .severity(Severity::Warning)
            .help(format!("did you mean `{bare}`?"));
    } else if let Some(other) = of_file.filter(|other| *other != name) {
        check
            .report(
                rules::NAME,
                node,
                format!("the name is `{name}`, and the file is called `restish-{other}`"),
            )
            .severity(Severity::Warning)
            .help(format!(
                "call the file `restish-{name}`, as the installer does"
            ));
    }
}

fn advice(root: &Node, manifest: &Manifest, check: &mut Check) {
    let is_semver =
        |version| semver::Version::parse(plugset_manifest::version::without_v(version)).is_ok();
    if let Some((node, version)) = root
        .text("version")
        .filter(|(_, version)| !version.is_empty() && !is_semver(version))
    {
        check.report(
            rules::SCHEMA,
            node,
            format!("`{version}` is not a semantic version"),
        );
    }
    if let Some(node) = root
        .field("restish_api_version")
        .filter(|_| manifest.restish_api_version == 1)
    {
        check.report(
            rules::SCHEMA,
            node,
            "version 1 still loads, but plugins should be rebuilt for version 2",
        );
    }
    for key in [
        "hooks",
        "required_features",
        "formatter_names",
        "loader_content_types",
        "auth_api_names",
    ] {
        let mut seen = HashSet::new();
        for (node, word) in root.texts(key).filter(|(_, word)| !seen.insert(*word)) {
            let effect = if key == "hooks" {
                ", so it runs twice"
            } else {
                ""
            };
            check.report(
                rules::NO_EFFECT,
                node,
                format!("`{word}` is repeated{effect}"),
            );
        }
    }
    if let Some(node) = root
        .field("auth_api_names")
        .filter(|node| !node.items().is_empty() && !manifest.has_hook(hook::AUTH))
    {
        check.report(
            rules::NO_EFFECT,
            node,
            "`auth_api_names` has no effect without the `auth` hook",
        );
    }
    let never_matches =
        |(_, word): &(&Node, &str)| !word.contains('/') || word.contains([';', '*', ' ']);
    for (node, word) in root.texts("loader_content_types").filter(never_matches) {
        check
            .report(
                rules::NO_EFFECT,
                node,
                format!("no document has the media type `{word}`"),
            )
            .help("Restish compares exactly, without parameters or wildcards");
    }
}

fn timeouts(root: &Node, manifest: &Manifest, check: &mut Check) {
    for entry in root.field("hook_timeouts").map_or(&[][..], Node::entries) {
        let name = entry.key.as_str();
        if !hook::ALL.contains(&name) {
            check
                .report(rules::TIMEOUT, entry, format!("`{name}` is not a hook"))
                .choices(name, &TIMED_HOOKS);
        } else if !TIMED_HOOKS.contains(&name) {
            check.report(
                rules::TIMEOUT,
                entry,
                format!("Restish ignores a timeout for `{name}`"),
            );
        } else if !manifest.has_hook(name) {
            check.report(
                rules::TIMEOUT,
                entry,
                format!("`{name}` has a timeout and is not in `hooks`"),
            );
        }
        match integer(Some(&entry.value)) {
            Some(..=0) => {
                check.report(
                    rules::TIMEOUT,
                    &entry.value,
                    "a timeout of zero or less means the default",
                );
            }
            Some(count @ ..SHORTEST_SANE_TIMEOUT) => {
                check
                    .report(
                        rules::TIMEOUT,
                        &entry.value,
                        format!("{count} nanoseconds is too short for any call"),
                    )
                    .help(format!("for {count} seconds, write {count}000000000"));
            }
            _ => {}
        }
    }
}

pub(super) fn commands(root: &Node, check: &mut Check) {
    check_shape(root, COMMANDS, check);
    let listed: Vec<Command> = root
        .list("commands")
        .iter()
        .map(|each| Command::new(each.word("name")))
        .collect();
    if listed.is_empty() {
        check.report(rules::SCHEMA, root, "`commands` is missing or empty");
    }
    let version = integer(root.field("protocol_version")).unwrap_or(0);
    for problem in Commands::new(listed).protocol_version(version).problems() {
        let rule = if problem.pointer.starts_with("/commands") {
            rules::COMMAND
        } else {
            rules::VERSION
        };
        check.report(rule, node_of(root, &problem), problem.message);
    }
}
