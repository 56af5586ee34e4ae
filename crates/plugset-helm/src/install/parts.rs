//! The further plugins that one entry brings: its downloader, and its post-renderer.
//!
//! Each lies inside the main plugin's directory, and Helm finds it through a link. So when Helm uninstalls the main
//! plugin, the links lead nowhere, and nothing goes on serving.

use plugset_manifest::plugin_yaml::{Kind, MANIFEST_FILE, Manifest};
use plugset_manifest::{Platform, relpath};
use plugset_store::tree::{Node, Tree};
use plugset_sync::Result;
use plugset_sync::stage::{Layout, portable};

use super::named_files::{self, is_there};

/// Where a repository keeps the plugins that Helm 4 needs in place of its one.
const AUTHORS_DIR: &str = "plugins";
/// Where they are kept in the installed plugin.
const OWN_DIR: &str = ".plugset-parts";

/// A further plugin. It has all the files of the main one, but for those that it has itself.
pub(super) struct Part {
    pub name: String,
    pub manifest: Vec<u8>,
    /// The directory of the main plugin that has its own files, if it has any.
    pub dir: Option<String>,
}

/// The directory and the manifest of each plugin of this kind that the author has made of `main`.
fn authors(tree: &Tree, main: &Manifest, kind: Kind) -> Vec<(String, Manifest)> {
    let read = |(name, _): (&str, &Node)| {
        let dir = relpath::join(AUTHORS_DIR, name);
        let (manifest, _) = portable::manifest(&tree.subtree(&dir)).ok()?;
        let is_part =
            manifest.name.starts_with(&format!("{}-", main.name)) && manifest.wasm.is_none();
        (is_part && manifest.kind == kind).then_some((dir, manifest))
    };
    tree.children(AUTHORS_DIR).filter_map(read).collect()
}

pub(super) fn getter_programs(tree: &Tree, main: &Manifest, platform: &Platform) -> Vec<String> {
    let getters = authors(tree, main, Kind::Getter).into_iter();
    getters
        .flat_map(|(_, part)| named_files::of_getters(&part.getters, platform))
        .collect()
}

/// `main` with the downloaders of the author's getter plugin, if that has a program of its own and it is here.
pub(super) fn with_authors_getter(
    tree: &Tree,
    main: &Manifest,
    platform: &Platform,
) -> Option<Manifest> {
    let own = named_files::of_getters(&main.getters, platform);
    let is_better = |(_, part): &(String, Manifest)| {
        let programs = named_files::of_getters(&part.getters, platform);
        !programs.is_empty()
            && programs
                .iter()
                .all(|path| !own.contains(path) && is_there(tree, path, platform))
    };
    let (_, part) = authors(tree, main, Kind::Getter)
        .into_iter()
        .find(is_better)?;
    Some(Manifest {
        getters: part.getters,
        ..main.clone()
    })
}

pub(super) fn post_renderers(tree: &Tree, main: &Manifest) -> Vec<Part> {
    let part = |(dir, manifest): (String, Manifest)| {
        let text = tree
            .file(&relpath::join(&dir, MANIFEST_FILE))?
            .read(plugset_manifest::doc::MAX_BYTES)
            .ok()?;
        Some(Part {
            name: manifest.name,
            manifest: text,
            dir: Some(dir),
        })
    };
    authors(tree, main, Kind::PostRenderer)
        .into_iter()
        .filter_map(part)
        .collect()
}

impl Part {
    /// Each name in its directory, and the path in `main` that it stands for.
    fn entries(&self, main: &Tree) -> Vec<(String, String)> {
        let in_dir = |dir: &str| -> Vec<_> {
            let real = |(name, _): (&str, _)| {
                Some((name.to_owned(), main.resolve(&relpath::join(dir, name))?))
            };
            main.children(dir).filter_map(real).collect()
        };
        let mut entries = [
            in_dir(""),
            self.dir.as_deref().map(in_dir).unwrap_or_default(),
        ]
        .concat();
        entries.retain(|(name, real)| name != MANIFEST_FILE && !real.is_empty());
        entries
    }

    /// Its files, as links into the main plugin.
    fn linked(&self, main: &Tree) -> Result<Tree> {
        let mut tree = Tree::default();
        for (name, real) in self.entries(main) {
            tree.insert(&name, Node::Link(format!("../../{real}")))?;
        }
        tree.write(MANIFEST_FILE, self.manifest.clone(), false)?;
        Ok(tree)
    }

    /// Its files, as copies.
    pub(super) fn copied(&self, main: &Tree) -> Result<Tree> {
        let mut tree = Tree::default();
        for (name, real) in self.entries(main) {
            match main.file(&real) {
                Some(file) => tree.insert(&name, Node::File(file.clone()))?,
                None => tree.graft(&name, main.subtree(&real))?,
            }
        }
        tree.write(MANIFEST_FILE, self.manifest.clone(), false)?;
        Ok(tree)
    }
}

/// Adds the plugin and its parts. Windows gets copies, because a link needs a privilege there.
pub(super) fn lay_out(
    layout: &mut Layout,
    home: &str,
    main: &Tree,
    parts: &[Part],
    platform: &Platform,
) -> Result<()> {
    layout.add_dir(home, main.clone())?;
    for part in parts {
        if platform.is_windows() {
            layout.add_dir(&part.name, part.copied(main)?)?;
        } else {
            let inside = format!("{home}/{OWN_DIR}/{}", part.name);
            layout.files.graft(&inside, part.linked(main)?)?;
            layout.add_link(&part.name, &inside)?;
        }
        layout.names.push(part.name.clone());
    }
    Ok(())
}
