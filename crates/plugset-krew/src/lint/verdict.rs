//! Whether kubectl will start a plugin. `lint`, `sync` and `doctor` all go by [`judge`].

use plugset_lint::check::{Check, Place};
use plugset_lint::input::Files;
use plugset_lint::program::Program;
use plugset_lint::verdict::Objection;
use plugset_lint::{Options, lua};
use plugset_manifest::{relpath, text};

use super::rules;

/// kubectl's own commands. It looks for a plugin only if the first word is none of them.
pub const BUILT_IN_COMMANDS: &[&str] = &[
    "annotate",
    "api-resources",
    "api-versions",
    "apply",
    "attach",
    "auth",
    "autoscale",
    "certificate",
    "cluster-info",
    "completion",
    "config",
    "cordon",
    "cp",
    "create",
    "debug",
    "delete",
    "describe",
    "diff",
    "drain",
    "edit",
    "events",
    "exec",
    "explain",
    "expose",
    "get",
    "help",
    "kustomize",
    "label",
    "logs",
    "options",
    "patch",
    "plugin",
    "port-forward",
    "proxy",
    "replace",
    "rollout",
    "run",
    "scale",
    "set",
    "taint",
    "top",
    "uncordon",
    "version",
    "wait",
];

/// The verdict on a path in a Krew root. kubectl sees only what is in `bin`.
pub(super) fn on_part(files: Files<'_>, part: &str, options: &Options<'_>) -> Vec<Objection> {
    if relpath::parent(part) != "bin" || !crate::is_for_kubectl(relpath::file_name(part)) {
        return Vec::new();
    }
    let mut check = Check::default();
    judge(files, part, options, &mut check);
    let mut objections = check.objections(part);
    objections.extend(
        lua::launched_dir(files, part)
            .iter()
            .flat_map(|dir| lua::objections(files, dir, options)),
    );
    objections
}

/// Reports what stops the program at `path`.
pub(super) fn judge(files: Files<'_>, path: &str, options: &Options<'_>, check: &mut Check) {
    Program {
        files,
        path,
        name: relpath::file_name(path),
    }
    .check_through_shim(options, check);
    is_reachable(path, Place::File, options, check);
}

/// Reports a file name that no command line leads kubectl to.
pub(super) fn is_reachable(
    path: &str,
    place: impl Into<Place>,
    options: &Options<'_>,
    check: &mut Check,
) {
    let Some(name) = relpath::file_name(path)
        .trim_end_matches(".exe")
        .strip_prefix("kubectl-")
    else {
        return;
    };
    let first_word = name.split('-').next().unwrap_or(name).replace('_', "-");
    // Of kubectl's own commands, only `create` takes subcommands from plugins.
    if !BUILT_IN_COMMANDS.contains(&first_word.as_str()) || name.starts_with("create-") {
        return;
    }
    let spec = text::shell_word(&format!("kubectl:{}", name.replace('_', "-")));
    let objection = Objection {
        has_way_round: true,
        ..Objection::new(
            path,
            format!("it is shadowed by kubectl's own `{first_word}` command"),
        )
    };
    check
        .report(
            rules::BUILT_IN,
            place,
            format!("`kubectl {first_word}` is built in, and wins over the plugin"),
        )
        .severity(options.severity_of_objection())
        .help("choose another name")
        .objects(objection.with_fix(format!("start it with `plugset run {spec}`")));
}
