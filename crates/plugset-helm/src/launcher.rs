//! How Helm starts a Lua or Wasm plugin: a manifest whose commands are the launcher, with a verb.

use std::ffi::OsString;

use plugset_manifest::plugin_yaml::{Kind, MANIFEST_FILE, Manifest, PlatformCommand, Target};
use plugset_manifest::{Environment, Platform, doc, version};
use plugset_run::launcher::{self, Adapted, Download, Task};
use plugset_run::lua;
use plugset_store::tree::{File, Tree};
use plugset_sync::Result;

use crate::manifest::legacy_forms;
use crate::variables::{
    HELM_PLUGIN_PASS_CREDENTIALS_ALL, HELM_PLUGIN_PASSWORD, HELM_PLUGIN_USERNAME,
};

/// The first argument of Helm's launcher, which says what Helm wants of the plugin.
pub(crate) mod verb {
    pub const RUN: &str = "run";
    pub const DOWNLOAD: &str = "download";
    pub const HOOK: &str = "hook";
}

/// Whether some Helm of `target` cannot run the plugin without a launcher.
pub(crate) fn is_needed(tree: &Tree, target: Target) -> bool {
    launcher::is_lua(tree) || (target != Target::Four && launcher::is_wasm(tree))
}

/// The plugin's files, with a manifest that starts its launcher.
pub(crate) fn with_manifest(
    Adapted {
        mut tree,
        manifest,
        entry,
    }: Adapted,
    platform: &Platform,
) -> Result<Tree> {
    let launched = through_launcher(&manifest, &entry, has_command(&tree, &manifest));
    tree.write(MANIFEST_FILE, render(&launched, platform)?, false)?;
    Ok(tree)
}

/// What Helm wants of a launcher that it starts with `args`.
pub(crate) fn task(environment: &Environment, args: &[OsString]) -> Option<Task> {
    let (verb, args) = args.split_first()?;
    match (verb.to_str()?, args) {
        (verb::RUN, _) => Some(Task::Run(args.to_vec())),
        (verb::DOWNLOAD, _) => Some(Task::Download(download(environment, args.try_into().ok()?))),
        (verb::HOOK, [event]) => Some(Task::Hook(event.to_str()?.to_owned())),
        _ => None,
    }
}

fn download(environment: &Environment, args: &[OsString; 4]) -> Download {
    let [cert_file, key_file, ca_file, url] = args
        .each_ref()
        .map(|arg| arg.to_string_lossy().into_owned());
    let [username, password, pass_all] = [
        HELM_PLUGIN_USERNAME,
        HELM_PLUGIN_PASSWORD,
        HELM_PLUGIN_PASS_CREDENTIALS_ALL,
    ]
    .map(|variable| environment.text(&variable).unwrap_or_default().to_owned());
    Download {
        url,
        cert_file,
        key_file,
        ca_file,
        username,
        password,
        pass_credentials_all: pass_all == "true",
    }
}

/// A Lua downloader is a command as well only if it has a `main`.
fn has_command(tree: &Tree, manifest: &Manifest) -> bool {
    let defines_main = |(path, file): (&str, &File)| {
        path.ends_with(".lua")
            && file
                .read(doc::MAX_BYTES)
                .is_ok_and(|source| lua::defines(&source, "main"))
    };
    manifest.kind != Kind::Getter && (manifest.getters.is_empty() || tree.files().any(defines_main))
}

/// The manifest with the launcher in each place where the author's names no program.
fn through_launcher(author: &Manifest, entry: &str, has_command: bool) -> Manifest {
    let start = |words: &str| {
        vec![PlatformCommand::anywhere(&format!(
            "$HELM_PLUGIN_DIR/{entry} {words}"
        ))]
    };
    let mut manifest = Manifest {
        wasm: None,
        ..author.clone()
    };
    if has_command {
        manifest.commands = start(verb::RUN);
    }
    for getter in manifest
        .getters
        .iter_mut()
        .filter(|getter| getter.commands.is_empty())
    {
        getter.commands = start(verb::DOWNLOAD);
    }
    // A v1 manifest, which a post-renderer needs, has no shell hooks, so those go the same way as Lua ones.
    if author
        .shell_hooks
        .values()
        .any(|hook| lua::hook_function(hook).is_some())
    {
        manifest.shell_hooks.clear();
        for event in ["install", "update", "delete"]
            .into_iter()
            .filter(|event| author.shell_hooks.contains_key(*event))
        {
            let command = start(&format!("{} {event}", verb::HOOK));
            manifest
                .platform_hooks
                .entry(event.to_owned())
                .or_default()
                .extend(command);
        }
    }
    manifest
}

/// One legacy manifest; or for a post-renderer, which has no legacy form, a v1 one.
fn render(manifest: &Manifest, platform: &Platform) -> Result<String> {
    if manifest.kind != Kind::PostRenderer {
        return Ok(legacy_forms(manifest, Target::Three, platform)?
            .main
            .unwrap_or_default());
    }
    Ok(doc::to_yaml(&serde_json::json!({
        "apiVersion": "v1",
        "name": manifest.name,
        "version": version::without_v(&manifest.version),
        "type": "postrenderer/v1",
        "runtime": "subprocess",
        "runtimeConfig": { "platformCommand": manifest.commands, "platformHooks": manifest.platform_hooks },
    })))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::HOST;

    fn plugin(manifest: &str, file: &str, content: &str) -> Tree {
        let mut tree = Tree::default();
        tree.write(MANIFEST_FILE, manifest, false).unwrap();
        tree.write(file, content, false).unwrap();
        tree
    }

    fn for_helm(tree: &Tree, platform: &Platform) -> Result<Option<Tree>> {
        let adapted = launcher::adapt(tree, HOST, platform, &File::from_bytes("runtime", true))?;
        adapted
            .map(|adapted| with_manifest(adapted, platform))
            .transpose()
    }

    fn text(tree: &Tree, path: &str) -> String {
        String::from_utf8(tree.file(path).unwrap().read(4096).unwrap()).unwrap()
    }

    #[test]
    fn the_stored_layout_is_fixed() {
        let author = "name: a\ndownloaders: [{protocols: [demo]}]\nhooks: {install: 'lua:setup'}\n";
        let tree = for_helm(
            &plugin(author, "main.lua", "function main() end"),
            &Platform::current(),
        );
        let tree = tree.unwrap().unwrap();
        let paths: Vec<_> = tree.files().map(|(path, _)| path).collect();
        assert_eq!(
            paths,
            [
                ".plugset/launch-helm",
                ".plugset/plugin.yaml",
                "main.lua",
                "plugin.yaml"
            ]
        );
        assert_eq!(text(&tree, ".plugset/plugin.yaml"), author);
        let expected = r#"name: a
command: "$HELM_PLUGIN_DIR/.plugset/launch-helm run"
hooks:
  install: "\"$HELM_PLUGIN_DIR/.plugset/launch-helm\" \"hook\" \"install\""
downloaders:
  - command: ".plugset/launch-helm download"
    protocols:
      - demo
"#;
        assert_eq!(text(&tree, MANIFEST_FILE), expected);
    }

    #[test]
    fn only_lua_and_wasm_plugins_get_a_launcher() {
        assert!(!is_needed(
            &plugin("name: a\ncommand: x\n", "main.lua", ""),
            Target::Both
        ));
        let wasm = plugin(
            "apiVersion: v1\nname: a\ntype: cli/v1\nruntime: extism/v1\n",
            "plugin.wasm",
            "",
        );
        assert!(is_needed(&wasm, Target::Both));
        assert!(!is_needed(&wasm, Target::Four));
    }
}
