//! Reads a plugin's directory: which host it is for, and which files each platform gets.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_manifest::doc::{Document, MAX_BYTES};
use plugset_manifest::{Host, Platform, grafana, helm, relpath};
use plugset_store::signature::grafana::SIGNATURE_FILE;
use plugset_store::tree::{Node, Tree};
use plugset_store::{archive, os, scan};

use super::Error;
use super::selection::{Choice, OUTPUT_MARKER, Selection};
use crate::input::{self, Files};
use crate::platform::BUILDS_DIR;
use crate::{Options, Report, program};

/// The files that go into a release. Links have been replaced by copies, as Krew and Helm refuse them.
pub struct Source {
    pub host: Host,
    pub(super) tree: Tree,
    /// The directory as the user wrote it.
    pub(super) dir: PathBuf,
    /// The entries that were left out unasked.
    left_out: Vec<String>,
}

impl Source {
    /// Reads what `selection` chooses of `dir`, or of the `dist` of a Grafana project. `output` is no part of it.
    pub fn read(dir: &Path, output: &Path, host: Option<Host>, selection: Selection<'_>) -> Result<Self, Error> {
        if !dir.is_dir() {
            return Err(Error::NoDirectory(dir.to_owned()));
        }
        let is_built =
            dir.join("dist").join(grafana::MANIFEST_FILE).is_file() && host.is_none_or(|host| host == Host::Grafana);
        let dir = if is_built { dir.join("dist") } else { dir.to_owned() };
        let top = fs::canonicalize(&dir)?;
        let output = output.canonicalize().ok();
        if output.as_ref() == Some(&top) {
            return Err(Error::OutputIsSource);
        }
        let is_signed = top.join(SIGNATURE_FILE).is_file();
        let left_out = RefCell::new(Vec::new());
        let skip = |path: &Path| {
            let relative =
                path.strip_prefix(&top).unwrap_or(path).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
            let is_output = output.as_deref() == Some(path);
            let choice = if is_output { Choice::Excluded } else { selection.choose(path, &relative, is_signed) };
            if choice == Choice::LeftOut {
                left_out.borrow_mut().push(relative);
            }
            choice != Choice::Packed
        };
        let mut tree = without_links(&scan::source_dir(&top, &skip)?)?;
        // Where files have no execute bit, a program is known by its first bytes.
        for (_, file) in tree.files_mut().filter(|_| !os::HAS_MODES) {
            file.executable = program::is_program(&file.read(program::HEAD_BYTES)?);
        }
        let host = match (host, &hosts(&tree)[..]) {
            (Some(host), found) if found.contains(&host) => host,
            (None, [only]) => *only,
            (None, several @ [_, _, ..]) => {
                let hosts = several.iter().map(|host| host.as_str()).collect::<Vec<_>>().join(", ");
                return Err(Error::SeveralHosts { dir, hosts });
            }
            _ => return Err(Error::NoPlugin(dir)),
        };
        let mut left_out = left_out.into_inner();
        left_out.sort();
        Ok(Self { host, tree, dir, left_out })
    }

    /// Tells the author what was left out unasked.
    pub fn left_out(&self) -> Option<String> {
        let names = Some(self.left_out.join(", ")).filter(|names| !names.is_empty())?;
        Some(format!("leaving out {names}; --include packs what the plugin needs of them"))
    }

    /// Lints exactly the files that would be packed.
    pub fn lint(&self, options: &Options<'_>) -> Vec<Report> {
        input::tree(&self.dir.display().to_string(), Files::Tree(&self.tree), None, options)
    }

    pub(super) fn mark(&self, output: &Path) -> Result<(), Error> {
        if fs::canonicalize(output)?.starts_with(fs::canonicalize(&self.dir)?) {
            fs::write(output.join(OUTPUT_MARKER), "`plugset pack` leaves this directory out of archives.\n")?;
        }
        Ok(())
    }

    pub(super) fn label(&self, path: &str) -> String {
        self.dir.join(path).display().to_string()
    }

    /// The bytes of a manifest.
    pub(super) fn bytes(&self, path: &str) -> Result<Vec<u8>, Error> {
        Ok(self.tree.file(path).ok_or_else(|| Error::NoPlugin(self.dir.clone()))?.read(MAX_BYTES)?)
    }

    pub(super) fn yaml(&self, path: &str) -> Result<Document, Error> {
        Ok(Document::yaml(&self.label(path), &self.bytes(path)?)?)
    }

    /// The files that every platform gets.
    pub(super) fn common(&self) -> Tree {
        let mut common = self.tree.clone();
        if has_builds(&self.tree) {
            common.take(BUILDS_DIR);
        }
        common
    }

    /// For each directory in `platforms/`, its files laid over the common ones.
    pub(super) fn builds(&self) -> Result<Vec<(Platform, Tree)>, Error> {
        let dirs = self.tree.children(BUILDS_DIR).filter(|(_, node)| **node == Node::Dir && has_builds(&self.tree));
        let mut builds: Vec<(Platform, Tree)> = Vec::new();
        for (name, _) in dirs {
            let path = relpath::join(BUILDS_DIR, name);
            let platform = platform_of(name).filter(|platform| builds.iter().all(|(other, _)| other != platform));
            let mut tree = self.common();
            tree.graft("", self.tree.subtree(&path))?;
            builds.push((platform.ok_or(Error::BadBuildDir(path))?, tree));
        }
        Ok(builds)
    }
}

/// The platform of a directory such as `linux-amd64` or `linux_x86_64`.
fn platform_of(name: &str) -> Option<Platform> {
    name.split_once(['-', '_']).and_then(|(os, arch)| format!("{os}/{arch}").parse().ok())
}

/// A plugin may have a directory of this name for a purpose of its own.
fn has_builds(tree: &Tree) -> bool {
    tree.children(BUILDS_DIR).any(|(name, node)| *node == Node::Dir && platform_of(name).is_some())
}

/// The Krew manifests at the top of `tree`.
pub(super) fn krew_manifests(tree: &Tree) -> Vec<&str> {
    let is_manifest = |name: &&str| {
        let read =
            || plugset_manifest::doc::Source::decode(name, &tree.file(name)?.read(MAX_BYTES).ok()?, MAX_BYTES).ok();
        input::is_yaml_name(name) && read().is_some_and(|source| input::is_krew_manifest(&source.text))
    };
    tree.children("").map(|(name, _)| name).filter(is_manifest).collect()
}

/// The programs called `restish-*` in `dir`.
pub(super) fn restish_programs<'a>(tree: &'a Tree, dir: &str) -> Vec<&'a str> {
    let is_program = |name: &&str| {
        let head = || tree.file(&relpath::join(dir, name))?.read(program::HEAD_BYTES).ok();
        program::host_of(name) == Some(Host::Restish) && head().is_some_and(|head| program::is_program(&head))
    };
    tree.children(dir).map(|(name, _)| name).filter(is_program).collect()
}

fn hosts(tree: &Tree) -> Vec<Host> {
    let builds = tree.children(BUILDS_DIR).map(|(name, _)| relpath::join(BUILDS_DIR, name));
    let has_restish = builds.chain([String::new()]).any(|dir| !restish_programs(tree, &dir).is_empty());
    let krew = krew_manifests(tree);
    let found = [
        (Host::Grafana, tree.file(grafana::MANIFEST_FILE).is_some()),
        (Host::Helm, tree.file(helm::MANIFEST_FILE).is_some() && !krew.contains(&helm::MANIFEST_FILE)),
        (Host::Kubectl, !krew.is_empty()),
        (Host::Restish, has_restish),
    ];
    found.into_iter().filter_map(|(host, is_there)| is_there.then_some(host)).collect()
}

fn without_links(tree: &Tree) -> Result<Tree, Error> {
    let mut copy = Tree::default();
    // Each directory of the copy, the real one that it stands for, and the links that led there.
    let mut pending = vec![(String::new(), String::new(), Vec::new())];
    while let Some((dir, real_dir, followed)) = pending.pop() {
        for (name, node) in tree.children(&real_dir) {
            let (path, inner) = (relpath::join(&dir, name), relpath::join(&real_dir, name));
            let is_link = matches!(node, Node::Link(_));
            let real = tree.resolve(&inner).filter(|_| !followed.contains(&inner) && copy.len() < archive::MAX_ENTRIES);
            let Some((node, real)) = real.and_then(|real| Some((tree.get(&real)?, real))) else {
                return Err(Error::BadLink(inner));
            };
            copy.insert(&path, node.clone())?;
            if *node == Node::Dir {
                pending.push((path, real, followed.iter().cloned().chain(is_link.then_some(inner)).collect()));
            }
        }
    }
    Ok(copy)
}
