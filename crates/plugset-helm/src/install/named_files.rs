//! The files of its own that a plugin's commands and scripts name.

use plugset_lint::program::{HEAD_BYTES, is_program};
use plugset_manifest::plugin_yaml::{Getter, Manifest, select};
use plugset_manifest::{Platform, relpath};
use plugset_store::tree::Tree;

/// The ways in which a command or a script says "the plugin's directory".
const OWN_DIRECTORY: [&str; 7] = [
    "$HELM_PLUGIN_DIR/",
    "${HELM_PLUGIN_DIR}/",
    "%HELM_PLUGIN_DIR%/",
    "!HELM_PLUGIN_DIR!/",
    "$(dirname $0)/",
    "$(dirname ${0})/",
    "${0%/*}/",
];
/// How much of a script is read.
const MAX_SCRIPT_BYTES: usize = 256 << 10;

/// The paths that follow one of `prefixes` in `text`. One that has a variable or a pattern is left out.
fn paths_after(text: &str, prefixes: &[&str]) -> Vec<String> {
    let text = text.replace('\\', "/").replace(['"', '\''], "");
    let mut found: Vec<(usize, String)> = Vec::new();
    for (at, prefix) in prefixes
        .iter()
        .flat_map(|prefix| text.match_indices(prefix))
    {
        let rest = &text[at + prefix.len()..];
        let path = rest
            .split(|c: char| c.is_whitespace() || ";|&)<>`:".contains(c))
            .next();
        let plain = path.filter(|path| !path.contains(['$', '*', '{', '}', '?', '%']));
        found.extend(
            plain
                .and_then(relpath::clean)
                .filter(|path| !path.is_empty())
                .map(|path| (at, path)),
        );
    }
    found.sort();
    found.into_iter().map(|(_, path)| path).collect()
}

/// The files that the command for `platform` names. The first is its program.
pub(super) fn of_command(manifest: &Manifest, platform: &Platform) -> Vec<String> {
    select(&manifest.commands, platform).map_or(Vec::new(), |chosen| {
        paths_after(
            &format!("{} {}", chosen.command, chosen.args.join(" ")),
            &OWN_DIRECTORY,
        )
    })
}

/// The program of each of `getters`. Helm looks for it in the plugin's directory, whether or not that is named.
pub(super) fn of_getters(getters: &[Getter], platform: &Platform) -> Vec<String> {
    let program = |getter: &Getter| {
        let word = select(&getter.commands, platform)?
            .command
            .split(' ')
            .next()?;
        let named = paths_after(word, &OWN_DIRECTORY).pop();
        named
            .or_else(|| relpath::clean(word).filter(|path| !path.is_empty() && !word.contains('$')))
    };
    getters.iter().filter_map(program).collect()
}

/// The files that Helm itself starts: those of the downloaders, and the command's unless it is an interpreter's.
pub(super) fn started(manifest: &Manifest, platform: &Platform) -> Vec<String> {
    let word =
        select(&manifest.commands, platform).and_then(|chosen| chosen.command.split(' ').next());
    [
        paths_after(word.unwrap_or_default(), &OWN_DIRECTORY),
        of_getters(&manifest.getters, platform),
    ]
    .concat()
}

/// The files that the script at `path` names; none if it is no script.
pub(super) fn of_script(tree: &Tree, path: &str) -> Vec<String> {
    let bytes = tree
        .file(path)
        .and_then(|file| file.read(MAX_SCRIPT_BYTES).ok())
        .unwrap_or_default();
    if !bytes.starts_with(b"#!") {
        return Vec::new();
    }
    let text = String::from_utf8_lossy(&bytes);
    let code: Vec<&str> = text
        .lines()
        .filter(|line| !line.trim_start().starts_with('#'))
        .collect();
    let (code, (from_top, from_script)) = (code.join("\n"), OWN_DIRECTORY.split_at(4));
    let beside = paths_after(&code, from_script)
        .into_iter()
        .map(|name| relpath::join(relpath::parent(path), &name));
    paths_after(&code, from_top)
        .into_iter()
        .chain(beside)
        .collect()
}

/// Whether the plugin has what a command on `platform` calls `path`.
pub(super) fn is_there(tree: &Tree, path: &str, platform: &Platform) -> bool {
    tree.resolve(path).is_some()
        || tree
            .file(&format!("{path}{}", platform.exe_suffix()))
            .is_some()
}

/// Whether `path` is a file that `platform` could start. A hook whose download failed may leave an error page there.
pub(super) fn is_startable(tree: &Tree, path: &str, platform: &Platform) -> bool {
    let file = tree
        .file(&format!("{path}{}", platform.exe_suffix()))
        .or(tree.file(path));
    let head = file
        .and_then(|file| file.read(HEAD_BYTES).ok())
        .unwrap_or_default();
    is_program(&head) || (platform.is_windows() && !head.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_read_however_the_directory_is_spelt() {
        for (text, paths) in [
            ("${HELM_PLUGIN_DIR}/bin/a --b", &["bin/a"][..]),
            (r"cmd /c $HELM_PLUGIN_DIR\a.exe", &["a.exe"]),
            (
                r#"sh -c "$HELM_PLUGIN_DIR"/./b;$HELM_PLUGIN_DIR/a"#,
                &["b", "a"],
            ),
            (r#"exec "$(dirname "$0")/real" "$@""#, &["real"]),
            (
                "$HELM_PLUGIN_DIR/bin/$OS $HELM_PLUGIN_DIR/../a $HELM_PLUGIN_DIR/ echo",
                &[],
            ),
        ] {
            assert_eq!(paths_after(text, &OWN_DIRECTORY), paths, "{text}");
        }
    }
}
