//! What differs between hosts, behind one trait.

mod grafana;
mod helm;
pub mod kubectl;
mod restish;

use std::path::{Path, PathBuf};

use plugset_manifest::doc::{self, Document};
use plugset_manifest::set::Entry;
use plugset_manifest::{Host, helm as helm_manifest, relpath, text};
use plugset_run::launcher::{self, Adapted};
use plugset_store::archive::{Format, Unpacked};
use plugset_store::tree::{Node, Tree};

use crate::doctor::Finding;
use crate::fetch::Fetcher;
use crate::lock::{HookResult, Locked};
use crate::{Engine, Error, Result};

pub(crate) trait Installer: Sync {
    /// Reads a plugin's name, version and dependencies from its files.
    fn identify(&self, engine: &Engine<'_>, files: &Unpacked, clues: &Clues<'_>) -> Result<Identity>;

    /// Paths in the host's directory that the plugin could live at, best first. `present` is where it is now.
    fn homes(&self, job: &Job<'_>, present: Option<&str>) -> Vec<String>;

    /// Arranges the plugin's files as the host wants them. Nothing in the host's directory is touched.
    fn layout(&self, job: &Job<'_>, files: Unpacked) -> Result<Layout>;

    /// Gives the final layout, once one that was `unfinished` is in place.
    fn finish_in_place(&self, _: &Job<'_>, layout: Layout) -> Result<Layout> {
        Ok(layout)
    }

    /// What to run once the plugin that is at `home` now has been removed.
    fn after_removal<'a>(&self, _: &'a Engine<'a>, _home: &Path, _: Option<&Locked>) -> Result<Option<Farewell<'a>>> {
        Ok(None)
    }

    /// The plugins that the host would find in `dir`, but for the parts that `skip` names.
    fn discover(&self, engine: &Engine<'_>, dir: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>>;

    /// The entry that would install what another tool did, or why there is none.
    fn trace(&self, dir: &Path, found: &Found) -> Result<Entry, String>;

    /// Why the host would not see or load something in `dir`.
    fn examine(&self, engine: &Engine<'_>, dir: &Path, helm: helm_manifest::Target) -> Result<Vec<Finding>>;

    /// Whether a plugin has to be started to learn its name and version.
    fn is_named_by_its_program(&self) -> bool {
        false
    }

    /// Whether a plugin could have this path in the host's directory. No stored path of another shape is believed.
    fn is_part(&self, path: &str) -> bool {
        !path.contains('/')
    }

    /// Whether a file that we did not put in a plugin harms it.
    fn minds_extra_files(&self) -> bool {
        false
    }

    /// What the host makes of the installed plugin's signature, if it looks at one. An error if it would refuse it.
    fn signature(&self, _home: &Path, _: &plugset_manifest::set::Signatures) -> Result<Option<String>> {
        Ok(None)
    }
}

pub(crate) fn installer(host: Host) -> &'static dyn Installer {
    match host {
        Host::Grafana => &grafana::Grafana,
        Host::Helm => &helm::Helm,
        Host::Kubectl => &kubectl::Kubectl,
        Host::Restish => &restish::Restish,
    }
}

pub(crate) type Farewell<'a> = Box<dyn FnOnce() -> Result<()> + 'a>;

/// What is known of a plugin besides its files.
pub(crate) struct Clues<'a> {
    /// The entry's `name`.
    pub label: Option<&'a str>,
    /// The last part of its URL or path.
    pub file_name: &'a str,
    /// Whether the files may be for this machine.
    pub is_runnable: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Identity {
    pub name: String,
    pub version: String,
    pub dependencies: Vec<String>,
}

/// What is done about a plugin's hooks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HookUse {
    Skip,
    Run,
    /// Use the result that the cache has, and run them only if it has none.
    PreferKept,
    /// Use the result that the cache or bundle has, and never run them.
    KeptOnly,
}

/// One plugin to install.
#[derive(Clone)]
pub(crate) struct Job<'a> {
    pub fetcher: Fetcher<'a>,
    pub entry: &'a Entry,
    pub locked: &'a Locked,
    /// The host's directory.
    pub dir: PathBuf,
    /// One of [`Installer::homes`].
    pub home: String,
    pub hooks: HookUse,
    /// Whether it takes the place of another version.
    pub is_update: bool,
    /// The result that its hook gave before, if its files are the same as then.
    pub last_hook: Option<&'a HookResult>,
}

/// A plugin as it will lie in its host's directory.
#[derive(Debug, Default)]
pub(crate) struct Layout {
    /// Paths are relative to the host's directory.
    pub files: Tree,
    /// The paths that are switched, each in one step, in an order that keeps the host working.
    pub parts: Vec<String>,
    /// Parts that all plugins of the host need. They are made if absent, and never removed.
    pub shared: Vec<String>,
    /// The names that the host will know it by.
    pub names: Vec<String>,
    pub hook: Option<HookResult>,
    /// Whether it has hooks, and they were not run.
    pub hooks_skipped: bool,
    pub is_unsigned: bool,
    /// Whether its files hold the path of its directory.
    pub is_bound: bool,
    /// Whether a hook still has to run, at the final path.
    pub unfinished: bool,
    /// What to tell the user once it is installed.
    pub notices: Vec<String>,
}

impl Layout {
    fn named(name: &str) -> Self {
        Self { names: vec![name.to_owned()], ..Self::default() }
    }

    fn add_dir(&mut self, path: &str, tree: Tree) -> Result<()> {
        self.parts.push(path.to_owned());
        Ok(self.files.graft(path, tree)?)
    }

    fn add(&mut self, path: &str, node: Node) -> Result<()> {
        self.parts.push(path.to_owned());
        Ok(self.files.insert(path, node)?)
    }

    /// Links are relative, so that a root can be moved.
    fn add_link(&mut self, path: &str, target: &str) -> Result<()> {
        self.add(path, Node::Link(relpath::between(relpath::parent(path), target)))
    }
}

/// A plugin in a host's directory, whoever put it there.
#[derive(Clone, Debug, Default)]
pub(crate) struct Found {
    pub name: String,
    pub version: String,
    pub home: String,
    pub parts: Vec<String>,
}

impl Found {
    fn at(home: String, name: &str, version: &str) -> Self {
        Self { name: name.to_owned(), version: version.to_owned(), parts: vec![home.clone()], home }
    }
}

/// The directory that holds `plugin.yaml`: the top, or the only one below it that has one.
fn manifest_dir(tree: &Tree) -> Result<Option<Tree>> {
    let has_manifest = |dir: &str| tree.file(&relpath::join(dir, helm_manifest::MANIFEST_FILE)).is_some();
    if has_manifest("") {
        return Ok(Some(tree.clone()));
    }
    match tree
        .children("")
        .filter(|(name, node)| **node == Node::Dir && has_manifest(name))
        .map(|(name, _)| name)
        .collect::<Vec<_>>()[..]
    {
        [] => Ok(None),
        [only] => Ok(Some(tree.subtree(only))),
        ref several => Err(Error::unusable(format!("it holds several plugins, in {}", text::list_some(several, 5)))),
    }
}

/// The `plugin.yaml` at the top of `tree`.
fn helm_manifest_of(tree: &Tree) -> Result<(helm_manifest::Manifest, Document)> {
    let file = tree.file(helm_manifest::MANIFEST_FILE).ok_or_else(|| Error::unusable("it has no plugin.yaml"))?;
    let document = Document::yaml(helm_manifest::MANIFEST_FILE, &file.read(doc::MAX_BYTES)?)?;
    Ok((helm_manifest::Manifest::parse(&document)?, document))
}

/// The files of the Lua plugin in `files`, if that is what they are.
fn lua_plugin(files: &Unpacked) -> Option<Tree> {
    manifest_dir(&files.tree).ok().flatten().filter(launcher::is_lua)
}

fn lua_identity(tree: &Tree) -> Result<Identity> {
    let (manifest, _) = helm_manifest_of(tree)?;
    Ok(Identity { name: manifest.name, version: manifest.version, ..Identity::default() })
}

impl Job<'_> {
    fn engine(&self) -> &Engine<'_> {
        self.fetcher.engine
    }

    /// The plugin with a launcher, if the host cannot run it without one.
    fn with_launcher(&self, tree: &Tree) -> Result<Option<Adapted>> {
        let (host, target) = (self.locked.host, self.fetcher.set.helm);
        if !launcher::is_needed(tree, host, target) {
            return Ok(None);
        }
        Ok(launcher::adapt(tree, host, target, &self.engine().platform, &self.fetcher.runtime()?)?)
    }

    /// Refuses an archive with a link that leaves the plugin. A repository or directory loses the link.
    fn contain_links(&self, tree: &mut Tree, format: Format) -> Result<()> {
        if format != Format::Directory {
            return Ok(tree.check_links()?);
        }
        self.drop_links(tree, |tree| tree.escaping_links().map(|(path, _)| path.to_owned()).collect());
        Ok(())
    }

    fn drop_links(&self, tree: &mut Tree, choose: impl Fn(&Tree) -> Vec<String>) {
        for path in choose(tree) {
            tree.take(&path);
            self.engine().warn(format!(
                "{}: leaving out the link `{path}`, which leads to nothing inside the plugin",
                self.locked.label()
            ));
        }
    }
}

/// Whether `files` are a Helm plugin that downloads URLs of one of `schemes`.
pub(crate) fn claims_any(files: &Unpacked, schemes: &[&str]) -> bool {
    helm_manifest_in(files).is_some_and(|manifest| schemes.iter().any(|scheme| manifest.getter(scheme).is_some()))
}

/// Whether installing `files` on `platform` would run a hook.
pub(crate) fn has_install_hook(host: Host, files: &Unpacked, platform: &plugset_manifest::Platform) -> bool {
    host == Host::Helm && helm_manifest_in(files).is_some_and(|manifest| manifest.hook("install", platform).is_some())
}

fn helm_manifest_in(files: &Unpacked) -> Option<helm_manifest::Manifest> {
    Some(helm_manifest_of(&manifest_dir(&files.tree).ok()??).ok()?.0)
}
