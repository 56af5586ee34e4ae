//! Writes a set from what is installed now.

use crate::host::Importing;
use plugset_manifest::Host;
use plugset_manifest::set::{Entry, Source};
use plugset_store::files;

use super::Request;
use crate::lock::Lock;
use crate::look::inventory::Installed;
use crate::set::edit::Editor;
use crate::{Error, Manager, Result};

#[derive(Debug, Default)]
pub struct Imported {
    pub added: Vec<Entry>,
    /// The label of each plugin that has no entry, and why.
    pub untraced: Vec<(String, String)>,
    /// Why no lock could be written.
    pub not_locked: Option<Error>,
}

impl Manager<'_> {
    /// Adds an entry to the set for every plugin that is in the hosts' directories, or that a host is told to install
    /// by itself, and writes the set and its lock. `tidy` may respell an entry's path.
    pub fn import(&self, mut editor: Editor, tidy: impl Fn(Entry) -> Entry) -> Result<Imported> {
        let mut imported = Imported::default();
        let mut declared = Vec::new();
        for item in self
            .inspectors
            .all()
            .iter()
            .flat_map(|host| host.declared(self.environment()))
        {
            match item {
                Ok(entry) => declared.push(entry),
                Err(untraced) => imported.untraced.push(untraced),
            }
        }
        let lock = Lock::read(&editor.set().lock_path())?.unwrap_or_default();
        let mut entries = Vec::new();
        for plugin in self
            .installed(Host::all())?
            .iter()
            .filter(|plugin| needs_entry(plugin, &lock, &declared))
        {
            match self.entry_of(plugin, &mut editor) {
                Ok(entry) => entries.push(tidy(entry)),
                Err(reason) => imported
                    .untraced
                    .push((format!("{}:{}", plugin.host, plugin.name), reason)),
            }
        }
        for entry in entries.into_iter().chain(declared) {
            if !editor
                .set()
                .entries
                .iter()
                .any(|other| other.is_same_plugin(&entry))
            {
                editor.add(&entry)?;
                imported.added.push(entry);
            }
        }
        files::create_dirs(&editor.set().dir())?;
        imported.not_locked = imported.lock(self, &mut editor).err();
        if let Some(bytes) = editor.bytes() {
            files::replace_durably(&editor.set().path, bytes)?;
        }
        Ok(imported)
    }

    /// The entry for `plugin`, once the set has what that needs; or why there is none.
    fn entry_of(&self, plugin: &Installed, editor: &mut Editor) -> Result<Entry, String> {
        if self.dirs.host(plugin.host).is_ok_and(|dir| {
            self.placements
                .get(plugin.host)
                .is_plugset(&dir, &plugin.name)
        }) {
            return Err("plugset stands in for it".to_owned());
        }
        let dir = self
            .dirs
            .host(plugin.host)
            .map_err(|error| error.to_string())?;
        let set = editor.set();
        let published = |entry: &Entry| {
            self.fetcher(set)
                .files(&self.describe(set, entry)?, &self.platform)
        };
        let importing = Importing {
            engine: self,
            dir: &dir,
            found: &plugin.found,
            published: &published,
        };
        let entry = self
            .inspectors
            .get(plugin.host)
            .entry_to_import(&importing, self.trace(plugin))?;
        self.inspectors
            .get(plugin.host)
            .provide_for(self, editor, &plugin.name, entry)
            .map_err(|error| error.to_string())
    }
}

fn needs_entry(plugin: &Installed, lock: &Lock, declared: &[Entry]) -> bool {
    let is_listed = lock
        .plugins
        .iter()
        .any(|locked| locked.host == plugin.host && locked.name == plugin.name);
    let is_dependency = plugin.locked.as_ref().is_some_and(|locked| locked.indirect);
    // A declared entry knows a plugin's URL, where the directory knows only its name.
    let gives_url = |entry: &Entry| {
        entry.host == plugin.host
            && entry.name.as_ref() == Some(&plugin.name)
            && entry.source != Source::Catalog
    };
    !is_listed && !is_dependency && !declared.iter().any(gives_url)
}

impl Imported {
    /// Locks the set. A new entry that its index or catalog does not know was not from there, and is taken out again.
    fn lock(&mut self, manager: &Manager<'_>, editor: &mut Editor) -> Result<()> {
        let errors = match manager.lock(editor.set(), &Request::default()) {
            Err(Error::Several(errors)) => errors,
            result => return result.map(drop),
        };
        let before = self.added.len();
        for error in &errors {
            if let Error::Plugin { label, cause, .. } = error
                && matches!(
                    **cause,
                    Error::NotFound { .. } | Error::NoVersion { .. } | Error::BuiltIn(_)
                )
                && let Some(at) = self.added.iter().position(|entry| entry.label() == *label)
            {
                let entry = self.added.remove(at);
                editor
                    .set()
                    .entries
                    .iter()
                    .position(|each| each.is_same_plugin(&entry))
                    .map(|index| editor.remove(index))
                    .transpose()?;
                self.untraced.push((label.clone(), cause.to_string()));
            }
        }
        if self.added.len() < before {
            self.lock(manager, editor)
        } else {
            Err(Error::Several(errors))
        }
    }
}
