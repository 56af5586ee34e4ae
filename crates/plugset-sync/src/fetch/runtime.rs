//! The runtime: a build of plugset, which a Lua or Wasm plugin runs on and a shim is made of.

use std::io::Read;
use std::path::{Path, PathBuf};

use fs_err as fs;
use plugset_lint::program as header;
use plugset_manifest::Platform;
use plugset_run::{launcher, program};
use plugset_store::archive::Unpacked;
use plugset_store::cache::Key;
use plugset_store::tree::{Content, File, Node, Tree};
use plugset_store::{scan, stamps};

use super::Fetcher;
use crate::{Engine, Result};

impl Engine<'_> {
    /// The build that the user has named for `platform`. One for the very processor comes before an emulated one.
    pub(crate) fn named_runtime(&self, platform: &Platform) -> Result<Option<&Path>> {
        let mut heads = Vec::new();
        for path in &self.runtimes {
            let mut head = Vec::new();
            let limit = header::MAX_HEADER_BYTES as u64;
            fs::File::open(path)?.take(limit).read_to_end(&mut head)?;
            if !header::is_compiled(&head) {
                return Err(plugset_run::Error::NotPlugset(path.clone()).into());
            }
            heads.push((path.as_path(), head));
        }
        let built_for = |platform: &Platform| {
            let mut all = heads.iter();
            all.find(|(_, head)| header::is_built_for(head, platform))
        };
        let Some((path, _)) = built_for(platform).or_else(|| built_for(&platform.emulated()?))
        else {
            return Ok(None);
        };
        let note = format!("plugset at {}", stamps::of_file(&fs::metadata(path)?));
        if self.cache.note::<bool>(&note).is_none() {
            if !launcher::is_runtime(&fs::read(path)?) {
                return Err(plugset_run::Error::NotPlugset(path.into()).into());
            }
            self.cache.keep_note(&note, &true);
        }
        Ok(Some(path))
    }

    /// The runtime that this machine has for the platform: a named one, else this very program.
    pub fn local_runtime(&self) -> Result<Option<File>> {
        let path = match self.named_runtime(&self.platform)? {
            Some(named) => named.to_owned(),
            None if self.is_native() => program::own()?,
            None => return Ok(None),
        };
        self.describe_runtime(path).map(Some)
    }

    /// Every sync asks for its digest, so the file is read only when it has changed.
    fn describe_runtime(&self, path: PathBuf) -> Result<File> {
        let stamp = stamps::of_file(&fs::metadata(&path)?);
        let note = format!("runtime {} {stamp}", path.display());
        let known = match self.cache.note(&note) {
            Some(known) => known,
            None => scan::file(&path).inspect(|file| self.cache.keep_note(&note, file))?,
        };
        Ok(File {
            executable: true,
            content: Content::Local(path),
            ..known
        })
    }
}

impl Fetcher<'_> {
    /// The runtime for the platform, wherever it is now.
    pub(crate) fn find_runtime(&self) -> Result<Option<File>> {
        match (self.engine.local_runtime()?, self.bundle) {
            (None, Some(bundle)) => bundle.runtime(self.engine),
            (found, _) => Ok(found),
        }
    }

    /// The runtime in the cache, from where each root can link it.
    pub(crate) fn runtime(&self) -> Result<Option<File>> {
        let _lock = self.engine.cache.lock("the runtime")?;
        let Some(file) = self.find_runtime()? else {
            return Ok(None);
        };
        let mut tree = Tree::default();
        tree.insert(Unpacked::BARE, Node::File(file))?;
        let kept = self.engine.cache.add_tree(Key::Local(&tree.id()), tree)?;
        Ok(kept.tree.file(Unpacked::BARE).cloned())
    }
}
