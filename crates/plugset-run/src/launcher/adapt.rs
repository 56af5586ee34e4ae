//! Adds the launcher to a plugin's files.

use plugset_manifest::doc::{self, Document};
use plugset_manifest::plugin_yaml::{Kind, MANIFEST_FILE, Manifest};
use plugset_manifest::{Host, Platform};
use plugset_store::tree::{File, Node, Tree};

use super::{DIR, PREFIX, shim};
use crate::{Result, lua};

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
    let fits = |read: Result<(File, Manifest)>| {
        read.map_or(true, |(_, manifest)| lua::leaves_room(&manifest))
    };
    tree.file(lua::MAIN_FILE).is_some() && read_manifest(tree).is_some_and(fits)
}

/// Whether the tree is a Wasm plugin that a launcher can run.
pub fn is_wasm(tree: &Tree) -> bool {
    let read = tree
        .file("plugin.wasm")
        .and_then(|_| read_manifest(tree)?.ok());
    read.is_some_and(|(_, manifest)| manifest.wasm.is_some() && manifest.kind != Kind::PostRenderer)
}

/// The plugin with `runtime`, a copy of plugset, as its launcher for `host`; `None` if it has no `plugin.yaml`.
pub fn adapt(
    tree: &Tree,
    host: Host,
    platform: &Platform,
    runtime: &File,
) -> Result<Option<Adapted>> {
    let Some((original, manifest)) = read_manifest(tree).transpose()? else {
        return Ok(None);
    };
    let entry = format!("{DIR}/{PREFIX}{host}{}", platform.exe_suffix());
    let mut adapted = tree.clone();
    adapted.take(DIR);
    adapted.insert(&entry, Node::File(runtime.clone().made_executable()))?;
    adapted.insert(&format!("{DIR}/{MANIFEST_FILE}"), Node::File(original))?;
    Ok(Some(Adapted {
        tree: adapted,
        manifest,
        entry,
    }))
}

/// The copies of plugset among the `files` of a plugin that has these `parts`: its launchers and shims.
pub fn runtimes_in<'a>(files: &'a Tree, parts: &[String]) -> Vec<(String, &'a File)> {
    let mut paths = Vec::new();
    for part in parts {
        if shim::pointer_of(part).is_some_and(|pointer| files.get(&pointer).is_some()) {
            paths.push(part.clone());
        }
        let dir = format!("{part}/{DIR}");
        if files.get(&format!("{dir}/{MANIFEST_FILE}")).is_some() {
            let names = files.children(&dir).map(|(name, _)| name);
            let launchers = names.filter(|name| name.starts_with(PREFIX));
            paths.extend(launchers.map(|name| format!("{dir}/{name}")));
        }
    }
    let with_file = |path: String| match files.get(&path)? {
        Node::File(file) => Some((path, file)),
        _ => None,
    };
    paths.into_iter().filter_map(with_file).collect()
}
