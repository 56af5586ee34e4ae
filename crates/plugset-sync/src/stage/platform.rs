//! Fits a plugin's files to the platform that they are for.

use plugset_lint::program as header;
use plugset_manifest::relpath;
use plugset_run::launcher::{self, shim};
use plugset_store::tree::{File, Node, Tree, TreeError};

use super::Layout;
use crate::plan::Job;
use crate::{Error, Result};

/// Whether a program would not miss the file if it were started from another directory.
fn is_document(path: &str) -> bool {
    let name = relpath::file_name(path).to_ascii_lowercase();
    let usual = ["licen", "readme", "notice", "changelog", "copying"];
    name.ends_with(".md") || usual.iter().any(|start| name.starts_with(start))
}

fn stands_alone(files: &Tree, program: &str, file: &File) -> Result<bool> {
    let part = files.files().map(|(path, _)| path);
    let mut others = part.filter(|path| *path != program);
    Ok(file.read(2)?.starts_with(b"MZ") && others.all(is_document))
}

impl Layout {
    /// Adds a shim at `path` that starts `target`. Its pointer goes first, for without one it is plain plugset.
    pub fn add_shim(&mut self, path: &str, target: &str, runtime: File) -> Result<()> {
        let pointer = shim::pointer_of(path).ok_or_else(|| TreeError::BadName(path.to_owned()))?;
        let text = relpath::between(relpath::parent(path), target);
        self.add(&pointer, Node::File(File::from_bytes(text, false)))?;
        self.add(path, Node::File(runtime))
    }
}

impl Job<'_> {
    /// Makes the program `inner` of the layout's directory `dir` start from `path`.
    ///
    /// That is a link, but on Windows a copy of a program that needs no other file, and else a shim.
    pub fn add_program(
        &self,
        layout: &mut Layout,
        path: &str,
        dir: &str,
        inner: &str,
    ) -> Result<()> {
        let target = relpath::join(dir, inner);
        if self.engine().platform.is_windows()
            && let Some(runtime) = self.fetcher.runtime()?
            && let Some(file) = layout.files.file(&target).cloned()
        {
            return if stands_alone(&layout.files.subtree(dir), inner, &file)? {
                layout.add(path, Node::File(file))
            } else {
                layout.add_shim(path, &target, runtime)
            };
        }
        layout.add_link(path, &target)
    }

    /// On Windows, puts copies in the place of links. Fails if the platform cannot have the files' names.
    pub fn fit(&self, tree: &mut Tree) -> Result<()> {
        self.replace_links(tree)?;
        self.check_names(tree)
    }

    /// Like [`Self::fit`], for each of a layout's directories.
    pub(super) fn fit_layout(&self, layout: &mut Layout) -> Result<()> {
        if self.engine().platform.is_windows() {
            for part in &layout.parts {
                if layout.files.get(part) == Some(&Node::Dir)
                    && let Some((_, mut tree)) = layout.files.take(part)
                {
                    self.replace_links(&mut tree)?;
                    layout.files.graft(part, tree)?;
                }
            }
        }
        if self.needs_rosetta(layout)? {
            let notice = "it has only a build for Intel Macs, so it needs Rosetta: `softwareupdate --install-rosetta`";
            layout.notices.push(notice.to_owned());
        }
        self.check_names(&layout.files)
    }

    fn replace_links(&self, tree: &mut Tree) -> Result<()> {
        if self.engine().platform.is_windows() {
            let (copies, left_out) = tree.without_links()?;
            self.drop_links(tree, |_| left_out.clone());
            *tree = copies;
        }
        Ok(())
    }

    fn check_names(&self, tree: &Tree) -> Result<()> {
        let faults = self.engine().destination(&self.dir).faults(tree);
        if faults.is_empty() {
            Ok(())
        } else {
            Err(Error::UnfitNames(faults))
        }
    }

    /// Whether the download or all of its compiled programs are for the processor that this platform only emulates.
    fn needs_rosetta(&self, layout: &Layout) -> Result<bool> {
        let platform = &self.engine().platform;
        let Some(emulated) = platform.emulated() else {
            return Ok(false);
        };
        let runtimes = launcher::runtimes_in(&layout.files, &layout.parts);
        let (mut has_own, mut has_emulated) = (false, false);
        let is_program = |(path, file): &(&str, &File)| {
            file.executable && !runtimes.iter().any(|(runtime, _)| runtime == path)
        };
        for (_, file) in layout.files.files().filter(is_program) {
            let head = file.read(header::MAX_HEADER_BYTES)?;
            has_own |= header::is_built_for(&head, platform);
            has_emulated |= header::is_built_for(&head, &emulated);
        }
        let download = self.locked.artifact(platform)?;
        Ok(!has_own && (has_emulated || download.is_some_and(|each| !each.serves(platform))))
    }
}
