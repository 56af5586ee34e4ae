//! Adds the launcher to a plugin's files.

use plugset_manifest::doc::{self, Document};
use plugset_manifest::helm::{Kind, MANIFEST_FILE, Manifest, PlatformCommand, Target};
use plugset_manifest::{Host, Platform, version};
use plugset_store::tree::{File, Node, Tree};

use super::{DIR, PREFIX, verb};
use crate::{Error, Result, lua};

/// A plugin with its launcher.
#[derive(Debug)]
pub struct Adapted {
    pub tree: Tree,
    /// The manifest as its author wrote it.
    pub manifest: Manifest,
    /// The launcher's path in `tree`.
    pub entry: String,
}

fn read_manifest(tree: &Tree) -> Option<Result<(File, Manifest)>> {
    let read = |file: &File| {
        let document = Document::yaml(MANIFEST_FILE, &file.read(doc::MAX_BYTES)?)?;
        Ok((file.clone(), Manifest::parse(&document)?))
    };
    tree.file(MANIFEST_FILE).map(read)
}

/// Whether the tree has `main.lua`, and a `plugin.yaml` with no command. One that cannot be read counts,
/// so that [`adapt`] gets to say what is wrong with it.
pub fn is_lua(tree: &Tree) -> bool {
    let fits = |read: Result<(File, Manifest)>| read.map_or(true, |(_, manifest)| lua::leaves_room(&manifest));
    tree.file(lua::MAIN_FILE).is_some() && read_manifest(tree).is_some_and(fits)
}

/// Whether [`adapt`] has anything to do.
pub fn is_needed(tree: &Tree, host: Host, target: Target) -> bool {
    let is_wasm = || {
        let read = tree.file("plugin.wasm").and_then(|_| read_manifest(tree)?.ok());
        read.is_some_and(|(_, manifest)| manifest.wasm.is_some() && manifest.kind != Kind::PostRenderer)
    };
    host != Host::Grafana && (is_lua(tree) || (host == Host::Helm && target != Target::Four && is_wasm()))
}

/// The plugin with `runtime`, a copy of plugset, as its launcher; `None` if the host needs none for it.
pub fn adapt(tree: &Tree, host: Host, target: Target, platform: &Platform, runtime: &File) -> Result<Option<Adapted>> {
    let Some(read) = read_manifest(tree).filter(|_| is_needed(tree, host, target)) else { return Ok(None) };
    let (original, manifest) = read?;
    if *platform != Platform::current() {
        return Err(Error::ForeignPlatform(platform.clone()));
    }
    let entry = format!("{DIR}/{PREFIX}{host}{}", platform.exe_suffix());
    let mut adapted = tree.clone();
    adapted.take(DIR);
    adapted.insert(&entry, Node::File(runtime.clone().made_executable()))?;
    adapted.insert(&format!("{DIR}/{MANIFEST_FILE}"), Node::File(original))?;
    if host == Host::Helm {
        let launched = through_launcher(&manifest, &entry, has_command(tree, &manifest));
        adapted.write(MANIFEST_FILE, render(&launched, platform)?, false)?;
    }
    Ok(Some(Adapted { tree: adapted, manifest, entry }))
}

/// A Lua downloader is a command as well only if it has a `main`.
fn has_command(tree: &Tree, manifest: &Manifest) -> bool {
    let defines_main = |(path, file): (&str, &File)| {
        path.ends_with(".lua") && file.read(doc::MAX_BYTES).is_ok_and(|source| lua::defines(&source, "main"))
    };
    manifest.kind != Kind::Getter && (manifest.getters.is_empty() || tree.files().any(defines_main))
}

/// The manifest with the launcher in each place where the author's names no program.
fn through_launcher(author: &Manifest, entry: &str, has_command: bool) -> Manifest {
    let start = |words: &str| vec![PlatformCommand::anywhere(&format!("$HELM_PLUGIN_DIR/{entry} {words}"))];
    let mut manifest = Manifest { wasm: None, ..author.clone() };
    if has_command {
        manifest.commands = start(verb::RUN);
    }
    for getter in manifest.getters.iter_mut().filter(|getter| getter.commands.is_empty()) {
        getter.commands = start(verb::DOWNLOAD);
    }
    // A v1 manifest, which a post-renderer needs, has no shell hooks, so those go the same way as Lua ones.
    if author.shell_hooks.values().any(|hook| lua::hook_function(hook).is_some()) {
        manifest.shell_hooks.clear();
        for event in ["install", "update", "delete"].into_iter().filter(|event| author.shell_hooks.contains_key(*event))
        {
            let command = start(&format!("{} {event}", verb::HOOK));
            manifest.platform_hooks.entry(event.to_owned()).or_default().extend(command);
        }
    }
    manifest
}

/// One legacy manifest; or for a post-renderer, which has no legacy form, a v1 one.
fn render(manifest: &Manifest, platform: &Platform) -> Result<String> {
    if manifest.kind != Kind::PostRenderer {
        return Ok(manifest.legacy_forms(Target::Three, platform)?.main.unwrap_or_default());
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

    fn plugin(manifest: &str, file: &str, content: &str) -> Tree {
        let mut tree = Tree::default();
        tree.write(MANIFEST_FILE, manifest, false).unwrap();
        tree.write(file, content, false).unwrap();
        tree
    }

    fn for_helm(tree: &Tree, platform: &Platform) -> Result<Option<Adapted>> {
        adapt(tree, Host::Helm, Target::Both, platform, &File::from_bytes("runtime", true))
    }

    fn text(tree: &Tree, path: &str) -> String {
        String::from_utf8(tree.file(path).unwrap().read(4096).unwrap()).unwrap()
    }

    #[test]
    fn the_stored_layout_is_fixed() {
        let author = "name: a\ndownloaders: [{protocols: [demo]}]\nhooks: {install: 'lua:setup'}\n";
        let tree = for_helm(&plugin(author, "main.lua", "function main() end"), &Platform::current());
        let tree = tree.unwrap().unwrap().tree;
        let paths: Vec<_> = tree.files().map(|(path, _)| path).collect();
        assert_eq!(paths, [".plugset/launch-helm", ".plugset/plugin.yaml", "main.lua", "plugin.yaml"]);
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
        assert!(!is_needed(&plugin("name: a\ncommand: x\n", "main.lua", ""), Host::Helm, Target::Both));
        let wasm = plugin("apiVersion: v1\nname: a\ntype: cli/v1\nruntime: extism/v1\n", "plugin.wasm", "");
        assert!(is_needed(&wasm, Host::Helm, Target::Both));
        assert!(!is_needed(&wasm, Host::Helm, Target::Four));
        assert!(!is_needed(&wasm, Host::Kubectl, Target::Both));
        assert!(matches!(for_helm(&wasm, &Platform::new("plan9", "386")), Err(Error::ForeignPlatform(_))));
    }
}
