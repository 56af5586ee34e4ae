//! Reads a plugin's directory: which host it is for, and which files each platform gets.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_manifest::doc::{Document, MAX_BYTES};
use plugset_manifest::paths::{self, Real};
use plugset_manifest::{Platform, relpath};
use plugset_store::scan;
use plugset_store::tree::{Node, Tree};

use crate::input::{self, Files};
use crate::pack::Error;
use crate::pack::selection::{Choice, OUTPUT_MARKER, Selection};
use crate::platform::BUILDS_DIR;
use crate::{Linter, Options, Report};

/// The files that go into a release. Links have been replaced by copies, as Krew and Helm refuse them.
pub struct Source {
    pub host: &'static dyn Linter,
    pub tree: Tree,
    /// The directory as the user wrote it.
    pub(super) dir: PathBuf,
    /// The entries that were left out unasked.
    left_out: Vec<String>,
}

impl Source {
    /// Reads what `selection` chooses of `dir`, or of what a project there has built. `output` is no part of it.
    pub fn read(
        dir: &Path,
        output: &Path,
        selection: Selection<'_>,
        options: &Options<'_>,
    ) -> Result<Self, Error> {
        if !dir.is_dir() {
            return Err(Error::NoDirectory(dir.to_owned()));
        }
        let is_allowed = |host: &&dyn Linter| {
            options
                .host
                .is_none_or(|wanted| wanted.as_str() == host.name())
        };
        let candidates: Vec<_> = options.hosts.iter().copied().filter(is_allowed).collect();
        let dir = candidates
            .iter()
            .find_map(|host| host.build_output(dir))
            .unwrap_or_else(|| dir.to_owned());
        let top = dir.real()?;
        let output = output.real().ok();
        if output.as_ref() == Some(&top) {
            return Err(Error::OutputIsSource);
        }
        let is_signed = options.hosts.iter().any(|host| host.is_signed_whole(&top));
        let left_out = RefCell::new(Vec::new());
        let skip = |path: &Path| {
            let relative = paths::with_slashes(path.strip_prefix(&top).unwrap_or(path));
            let is_output = output.as_deref() == Some(path);
            let choice = if is_output {
                Choice::Excluded
            } else {
                selection.choose(path, &relative, is_signed)
            };
            if choice == Choice::LeftOut {
                left_out.borrow_mut().push(relative);
            }
            choice != Choice::Packed
        };
        let tree = without_links(&scan::source_dir(&top, &skip)?)?;
        let mut found: Vec<_> = candidates
            .into_iter()
            .filter(|host| host.can_pack(&tree, options))
            .collect();
        found.sort_by_key(|host| host.name());
        let host = match found[..] {
            [] => return Err(Error::NoPlugin(dir)),
            [only] => only,
            _ => {
                let hosts = found
                    .iter()
                    .map(|host| host.name())
                    .collect::<Vec<_>>()
                    .join(", ");
                return Err(Error::SeveralHosts { dir, hosts });
            }
        };
        let mut left_out = left_out.into_inner();
        left_out.sort();
        Ok(Self {
            host,
            tree,
            dir,
            left_out,
        })
    }

    /// Tells the author what was left out unasked.
    pub fn left_out(&self) -> Option<String> {
        let names = Some(self.left_out.join(", ")).filter(|names| !names.is_empty())?;
        Some(format!(
            "leaving out {names}; --include packs what the plugin needs of them"
        ))
    }

    /// Lints exactly the files that would be packed.
    pub fn lint(&self, options: &Options<'_>) -> Vec<Report> {
        input::tree(
            &self.dir.display().to_string(),
            Files::Tree(&self.tree),
            None,
            options,
        )
    }

    pub(super) fn mark(&self, output: &Path) -> Result<(), Error> {
        if output.real()?.starts_with(self.dir.real()?) {
            fs::write(
                output.join(OUTPUT_MARKER),
                "`plugset pack` leaves this directory out of archives.\n",
            )?;
        }
        Ok(())
    }

    pub fn label(&self, path: &str) -> String {
        self.dir.join(path).display().to_string()
    }

    pub(crate) fn no_plugin(&self) -> Error {
        Error::NoPlugin(self.dir.clone())
    }

    /// The bytes of a manifest.
    pub fn bytes(&self, path: &str) -> Result<Vec<u8>, Error> {
        Ok(self
            .tree
            .file(path)
            .ok_or_else(|| self.no_plugin())?
            .read(MAX_BYTES)?)
    }

    pub fn yaml(&self, path: &str) -> Result<Document, Error> {
        Ok(Document::yaml(&self.label(path), &self.bytes(path)?)?)
    }

    /// The files that every platform gets.
    pub fn common(&self) -> Tree {
        let mut common = self.tree.clone();
        if has_builds(&self.tree) {
            common.take(BUILDS_DIR);
        }
        common
    }

    /// For each directory in `platforms/`, its files laid over the common ones.
    pub fn builds(&self) -> Result<Vec<(Platform, Tree)>, Error> {
        let dirs = self
            .tree
            .children(BUILDS_DIR)
            .filter(|(_, node)| **node == Node::Dir && has_builds(&self.tree));
        let mut builds: Vec<(Platform, Tree)> = Vec::new();
        for (name, _) in dirs {
            let path = relpath::join(BUILDS_DIR, name);
            let platform = platform_of(name)
                .filter(|platform| builds.iter().all(|(other, _)| other != platform));
            let mut tree = self.common();
            tree.graft("", self.tree.subtree(&path))?;
            builds.push((platform.ok_or(Error::BadBuildDir(path))?, tree));
        }
        Ok(builds)
    }
}

/// The platform of a directory such as `linux-amd64` or `linux_x86_64`.
fn platform_of(name: &str) -> Option<Platform> {
    name.split_once(['-', '_'])
        .and_then(|(os, arch)| format!("{os}/{arch}").parse().ok())
}

/// A plugin may have a directory of this name for a purpose of its own.
fn has_builds(tree: &Tree) -> bool {
    tree.children(BUILDS_DIR)
        .any(|(name, node)| *node == Node::Dir && platform_of(name).is_some())
}

fn without_links(tree: &Tree) -> Result<Tree, Error> {
    let (copy, mut left_out) = tree.without_links()?;
    left_out
        .pop()
        .map_or(Ok(copy), |link| Err(Error::BadLink(link)))
}
