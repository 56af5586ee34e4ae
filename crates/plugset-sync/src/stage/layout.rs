//! A plugin as it will lie in its host's directory.

use std::path::Path;

use plugset_manifest::relpath;
use plugset_store::archive::Format;
use plugset_store::tree::{Node, Tree};

use crate::Result;
use crate::lock::HookResult;
use crate::plan::Job;

/// What has become of a plugin's install hook.
#[derive(Debug, Default, PartialEq)]
pub enum HookState {
    /// It has none.
    #[default]
    Absent,
    Skipped,
    /// The plugin's download had all that the hook would bring.
    Needless,
    /// It has to run at the plugin's final path.
    Pending,
    Ran(HookResult),
}

impl HookState {
    pub(crate) fn result(&self) -> Option<HookResult> {
        match self {
            Self::Ran(result) => Some(result.clone()),
            _ => None,
        }
    }
}

#[derive(Debug, Default)]
pub struct Layout {
    /// Paths are relative to the host's directory.
    pub files: Tree,
    /// The paths that are switched, each in one step, in an order that keeps the host working.
    pub parts: Vec<String>,
    /// Parts that all plugins of the host need. They are made if absent, and never removed.
    pub shared: Vec<String>,
    /// The names that the host will know it by.
    pub names: Vec<String>,
    pub hook: HookState,
    pub is_unsigned: bool,
    /// Whether its files hold the path of its directory.
    pub is_bound: bool,
    /// What to tell the user once it is installed.
    pub notices: Vec<String>,
}

impl Layout {
    pub fn named(name: &str) -> Self {
        Self {
            names: vec![name.to_owned()],
            ..Self::default()
        }
    }

    pub fn add_dir(&mut self, path: &str, tree: Tree) -> Result<()> {
        self.parts.push(path.to_owned());
        Ok(self.files.graft(path, tree)?)
    }

    pub fn add(&mut self, path: &str, node: Node) -> Result<()> {
        self.parts.push(path.to_owned());
        Ok(self.files.insert(path, node)?)
    }

    /// Makes absolute each link that would dangle, because its directory in `dir` is itself a link to elsewhere.
    pub(super) fn anchor_links(&mut self, dir: &Path) -> Result<()> {
        for part in &self.parts {
            let parent = relpath::parent(part);
            if !parent.is_empty()
                && dir.join(parent).is_symlink()
                && let Some(Node::Link(target)) = self.files.get(part)
                && let Some(target) = relpath::clean(&relpath::join(parent, target))
            {
                self.files.take(part);
                self.files.insert(
                    part,
                    Node::Link(dir.join(target).to_string_lossy().into_owned()),
                )?;
                self.is_bound = true;
            }
        }
        Ok(())
    }

    /// Links are relative, so that a root can be moved.
    pub fn add_link(&mut self, path: &str, target: &str) -> Result<()> {
        self.add(
            path,
            Node::Link(relpath::between(relpath::parent(path), target)),
        )
    }
}

impl Job<'_> {
    /// Refuses an archive with a link that leaves the plugin. A repository or directory loses the link.
    pub fn contain_links(&self, tree: &mut Tree, format: Format) -> Result<()> {
        if format != Format::Directory {
            return Ok(tree.check_links()?);
        }
        self.drop_links(tree, |tree| {
            tree.escaping_links()
                .map(|(path, _)| path.to_owned())
                .collect()
        });
        Ok(())
    }

    /// Leaves out the links that `choose` names, with a warning for each.
    pub fn drop_links(&self, tree: &mut Tree, choose: impl Fn(&Tree) -> Vec<String>) {
        for path in choose(tree) {
            tree.take(&path);
            self.engine().warn(format!(
                "{}: leaving out the link `{path}`, which leads to nothing inside the plugin",
                self.locked.label()
            ));
        }
    }
}
