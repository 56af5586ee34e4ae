//! Plugins that a `plugin.yaml` describes. One in Lua serves any host that can start a program.

use plugset_manifest::doc::{self, Document, Source};
use plugset_manifest::plugin_yaml::{MANIFEST_FILE, Manifest};
use plugset_manifest::relpath;
use plugset_run::launcher::{self, Adapted};
use plugset_store::archive::Unpacked;
use plugset_store::tree::{Node, Tree};

use crate::plan::Job;
use crate::resolve::Identity;
use crate::{Error, Result};

/// The directory that holds `plugin.yaml`: the top, or the only one below it that has one.
pub fn plugin_dir(tree: &Tree) -> Result<Tree> {
    Ok(tree.subtree(&plugin_path(tree)?))
}

/// The path of [`plugin_dir`].
pub fn plugin_path(tree: &Tree) -> Result<String> {
    let has_manifest = |dir: &&str| tree.file(&relpath::join(dir, MANIFEST_FILE)).is_some();
    if has_manifest(&"") {
        return Ok(String::new());
    }
    let dirs = tree
        .children("")
        .filter(|(_, node)| **node == Node::Dir)
        .map(|(name, _)| name);
    let holders: Vec<String> = dirs.filter(has_manifest).map(str::to_owned).collect();
    match holders.as_slice() {
        [] => Err(Error::NoPluginYaml),
        [only] => Ok(only.clone()),
        _ => Err(Error::SeveralPlugins(holders)),
    }
}

/// The `plugin.yaml` at the top of `tree`.
pub fn manifest(tree: &Tree) -> Result<(Manifest, Document)> {
    let file = tree.file(MANIFEST_FILE).ok_or(Error::NoPluginYaml)?;
    let document = Document::yaml(MANIFEST_FILE, &file.read(doc::MAX_BYTES)?)?;
    Ok((Manifest::parse(&document)?, document))
}

pub fn identity(tree: &Tree) -> Result<Identity> {
    let (manifest, _) = manifest(tree)?;
    Ok(Identity {
        name: manifest.name,
        version: manifest.version,
        ..Identity::default()
    })
}

/// The files of the Lua plugin in `files`, if that is what they are.
pub fn lua_plugin(files: &Unpacked) -> Option<Tree> {
    plugin_dir(&files.tree).ok().filter(launcher::is_lua)
}

impl Job<'_> {
    /// The plugin in `tree`, with a launcher for the job's host.
    pub fn with_launcher(&self, tree: &Tree) -> Result<Adapted> {
        let platform = &self.engine().platform;
        let runtime = self.fetcher.runtime()?;
        let runtime =
            runtime.ok_or_else(|| plugset_run::Error::ForeignPlatform(platform.clone()))?;
        launcher::adapt(tree, self.locked.host, platform, &runtime)?.ok_or(Error::NoPluginYaml)
    }

    /// The Lua plugin in `files` with its launcher, if that is what they are.
    pub fn launched_lua(&self, files: &Unpacked) -> Result<Option<Adapted>> {
        let Some(mut tree) = lua_plugin(files) else {
            return Ok(None);
        };
        self.warn_of_encoding(&tree)?;
        self.contain_links(&mut tree, files.format)?;
        self.with_launcher(&tree).map(Some)
    }

    /// Warns if the encoding of the `plugin.yaml` at the top of `tree` has to be guessed.
    pub fn warn_of_encoding(&self, tree: &Tree) -> Result<()> {
        let Some(file) = tree.file(MANIFEST_FILE) else {
            return Ok(());
        };
        let source = Source::decode(MANIFEST_FILE, &file.read(doc::MAX_BYTES)?, doc::MAX_BYTES);
        if let Some(guess) = source.ok().and_then(|source| source.guess()) {
            self.engine()
                .warn(format!("{}: {guess}", self.locked.label()));
        }
        Ok(())
    }
}
