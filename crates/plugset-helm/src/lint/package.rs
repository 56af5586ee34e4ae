//! A Helm plugin with its files, and the archive that they came in.

use plugset_lint::Severity;
use plugset_lint::check::{Check, Lookup, Place};
use plugset_lint::input::Package;
use plugset_lint::platform::BUILDS_DIR;
use plugset_lint::program::Program;
use plugset_manifest::doc::Node;
use plugset_manifest::plugin_yaml::{Major, Target};
use plugset_store::archive::Format;
use plugset_store::tree;

use super::commands::Plugin;
use super::verdict::Rejection;
use crate::lint::rules;

/// What follows `$HELM_PLUGIN_DIR/` at the start of `command`.
pub(super) fn in_plugin_dir(command: &str) -> Option<&str> {
    let rest = command
        .strip_prefix("$HELM_PLUGIN_DIR")
        .or_else(|| command.strip_prefix("${HELM_PLUGIN_DIR}"))?;
    rest.strip_prefix(['/', '\\'])
}

/// A file of the plugin that a command needs.
struct Need<'a> {
    node: &'a Node,
    path: String,
    /// Whether it is started, and not only given as an argument.
    is_program: bool,
    os: &'a str,
}

/// The files that an entry's `command` and `args` name. Paths with variables in them cannot be known.
fn needs<'a>(entry: &'a Node, key: &str, is_getter: bool) -> Vec<Need<'a>> {
    let Some((node, command)) = entry.text(key) else {
        return Vec::new();
    };
    let words = command
        .split_whitespace()
        .map(|word| (node, word))
        .chain(entry.texts("args"));
    let need = |(index, (node, word)): (usize, (&'a Node, &str))| {
        let path = in_plugin_dir(word).or((is_getter && index == 0).then_some(word))?;
        let is_plain =
            !path.is_empty() && !path.contains(['$', ';', '&', '|', '"', '\'', '*', ' ']);
        // Later words may as well be files that the command writes.
        (is_plain && index <= 1).then(|| Need {
            node,
            path: path.replace('\\', "/"),
            is_program: index == 0,
            os: entry.word("os"),
        })
    };
    words.enumerate().filter_map(need).collect()
}

/// Looks for the files of every platform's commands.
pub(super) fn check_files(plugin: &Plugin<'_>, package: &Package<'_>, check: &mut Check) {
    let shell_hook = plugin
        .root
        .field("hooks")
        .map(|hooks| needs(hooks, "install", false));
    let by_platform = plugin.runtime.field("platformHooks");
    let mut install: Vec<_> = by_platform
        .list("install")
        .iter()
        .map(|entry| needs(entry, "command", false))
        .collect();
    install.extend(shell_hook.filter(|_| !plugin.root.field("hooks").word("install").is_empty()));
    if !install.is_empty() {
        // Whatever else is missing, the hook may well download.
        return check_alternatives(&install, package, check);
    }
    if !plugin.is_v1_getter() {
        let commands: Vec<_> = plugin
            .commands()
            .iter()
            .map(|entry| needs(entry, "command", false))
            .collect();
        check_alternatives(&commands, package, check);
    }
    let getters: Vec<_> = plugin
        .getter_commands()
        .into_iter()
        .map(|entry| needs(entry, "command", true))
        .collect();
    check_alternatives(&getters, package, check);
}

/// Checks entries of which each platform uses one. It is an error only if none of them can start.
fn check_alternatives(entries: &[Vec<Need<'_>>], package: &Package<'_>, check: &mut Check) {
    let builds = package
        .children(BUILDS_DIR)
        .into_iter()
        .map(|(name, _)| format!("{BUILDS_DIR}/{name}/"));
    let dirs: Vec<String> = std::iter::once(String::new()).chain(builds).collect();
    let find = |need: &Need<'_>| {
        let names = dirs
            .iter()
            .flat_map(|dir| ["", ".exe"].map(|suffix| format!("{dir}{}{suffix}", need.path)));
        names
            .filter_map(|name| package.path(&name))
            .find(|path| package.files.kind(path).is_some())
    };
    let none_starts = entries
        .iter()
        .all(|needs| needs.iter().any(|need| find(need).is_none()));
    for need in entries.iter().flatten() {
        match find(need) {
            Some(path) if need.is_program && !need.os.eq_ignore_ascii_case("windows") => {
                Program {
                    files: package.files,
                    path: &path,
                    name: &need.path,
                }
                .check(None, need.node, check);
            }
            Some(_) => {}
            None => {
                check
                    .report(
                        rules::MISSING_FILE,
                        need.node,
                        format!("the plugin has no file `{}`", need.path),
                    )
                    .severity(if none_starts {
                        Severity::Error
                    } else {
                        Severity::Warning
                    })
                    .help("build it first, or name the manifest itself to have it judged alone");
            }
        }
    }
}

/// From a local file, Helm 4 looks for the directory that the file's name has before its version.
pub(super) fn top_directory(package: &Package<'_>, check: &mut Check) {
    let Some(name) = package
        .archive
        .map(|archive| archive.file_name)
        .filter(|name| !name.is_empty())
    else {
        return;
    };
    let starts_version = |at: &usize| {
        name[at + 1..]
            .split_once('.')
            .is_some_and(|(major, _)| major.parse::<u64>().is_ok())
    };
    let stem = name
        .rmatch_indices('-')
        .map(|(at, _)| at)
        .find(starts_version)
        .map(|at| &name[..at]);
    let expected = stem.unwrap_or(name.trim_end_matches(".tgz").trim_end_matches(".tar.gz"));
    if !package.dir.is_empty() && package.dir != expected {
        let message = format!(
            "Helm 4 installs this archive only from a URL, as its top directory is not `{expected}`"
        );
        check
            .report(rules::ARCHIVE, Place::File, message)
            .severity(Severity::Warning);
    }
}

/// Why `helm plugin install` would not take the archive that the plugin is in.
pub(super) fn archive_rejections(package: &Package<'_>, target: Target) -> Vec<Rejection> {
    let Some(archive) = package.archive else {
        return Vec::new();
    };
    let link = archive
        .tree
        .iter()
        .find(|(_, node)| matches!(node, tree::Node::Link(_)));
    let depth = package
        .dir
        .split('/')
        .filter(|part| !part.is_empty())
        .count();
    let faults = [
        (archive.format != Format::TarGz)
            .then(|| (Target::Both, "it installs only .tgz archives".to_owned())),
        link.map(|(path, _)| (Target::Both, format!("the archive holds a link, `{path}`"))),
        archive
            .has_dot_entry
            .then(|| (Target::Three, "the archive has an entry `./`".to_owned())),
        (depth > 1).then(|| {
            (
                Target::Both,
                "plugin.yaml is more than one directory down".to_owned(),
            )
        }),
        (depth == 1).then(|| {
            (
                Target::Three,
                "plugin.yaml is not at the top of the archive".to_owned(),
            )
        }),
    ];
    let rejection = |(who, message): (Target, String)| {
        let majors: Vec<Major> = who
            .majors()
            .iter()
            .copied()
            .filter(|major| target.majors().contains(major))
            .collect();
        let help = Some("`plugset pack` makes an archive for each Helm".to_owned());
        (!majors.is_empty()).then_some(Rejection {
            majors,
            rule: rules::ARCHIVE,
            place: Place::File,
            message,
            help,
        })
    };
    faults.into_iter().flatten().filter_map(rejection).collect()
}
