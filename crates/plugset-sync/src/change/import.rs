//! Writes a set from what is installed now, or from another tool's files.

use std::collections::BTreeMap;

use plugset_manifest::Host;
use plugset_manifest::set::{Entry, Source};
use plugset_store::files;

use super::Request;
use crate::host::Importing;
use crate::lock::Lock;
use crate::look::inventory::Installed;
use crate::set::edit::Editor;
use crate::{Declared, Error, ImportRequest, Manager, Result};

#[derive(Debug, Default)]
pub struct Imported {
    pub added: Vec<Entry>,
    /// The label of each plugin that has no entry, and why.
    pub untraced: Vec<(String, String)>,
    /// The top-level keys that the set was given.
    pub settings: Vec<(&'static str, String)>,
    /// Why no lock could be written.
    pub not_locked: Option<Error>,
}

impl Manager<'_> {
    /// Adds an entry to the set for every plugin that `request` finds, and writes the set and its lock.
    /// `tidy` may respell an entry's path.
    pub fn import(
        &self,
        mut editor: Editor,
        request: &ImportRequest,
        tidy: impl Fn(Entry) -> Entry,
    ) -> Result<Imported> {
        let mut declared = BTreeMap::new();
        for host in Host::all() {
            let fetcher = self.fetcher(editor.set());
            let found = self.inspectors.get(*host).declared(&fetcher, request)?;
            declared.insert(*host, found);
        }
        refuse_unknown_files(request, &declared)?;
        let mut imported = Imported::default();
        let left_out = declared.values().flat_map(|found| found.left_out.clone());
        imported.untraced.extend(left_out);
        let mut entries = Vec::new();
        if request.is_of_installed() {
            let traced = self.trace_installed(&declared, &mut editor, &mut imported)?;
            entries.extend(traced.into_iter().map(tidy));
        }
        entries.extend(declared.values().flat_map(|found| found.entries.clone()));
        for entry in entries {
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
        for (host, found) in declared {
            if imported.added.iter().any(|entry| entry.host == host) {
                for (key, value) in found.settings {
                    editor.set_setting(key, &value)?;
                    imported.settings.push((key, value));
                }
            }
        }
        files::create_dirs(&editor.set().dir())?;
        imported.not_locked = imported.lock(self, &mut editor).err();
        if let Some(bytes) = editor.bytes() {
            files::replace_durably(&editor.set().path, bytes)?;
        }
        Ok(imported)
    }

    /// The entries for what is in the hosts' directories. A plugin that can have none is noted in `imported`.
    fn trace_installed(
        &self,
        declared: &BTreeMap<Host, Declared>,
        editor: &mut Editor,
        imported: &mut Imported,
    ) -> Result<Vec<Entry>> {
        let lock = Lock::read(&editor.set().lock_path())?.unwrap_or_default();
        let mut entries = Vec::new();
        for plugin in self.installed(Host::all())? {
            let (host, declared) = (plugin.host, &declared[&plugin.host]);
            if !needs_entry(&plugin, &lock, &declared.entries) {
                continue;
            }
            let not_ours = declared
                .not_ours
                .iter()
                .find(|(name, _)| *name == plugin.name);
            let traced = match not_ours.filter(|_| !plugin.managed) {
                Some((_, reason)) => Err(reason.clone()),
                None => self.entry_of(&plugin, editor),
            };
            match traced {
                Ok(entry) => entries.push(entry),
                Err(reason) => imported
                    .untraced
                    .push((format!("{host}:{}", plugin.name), reason)),
            }
        }
        Ok(entries)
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

/// Fails if no host could read anything in one of the paths that were named.
fn refuse_unknown_files(
    request: &ImportRequest,
    declared: &BTreeMap<Host, Declared>,
) -> Result<()> {
    let is_understood = |path| {
        declared
            .values()
            .any(|found| found.understood.contains(path))
    };
    let Some(path) = request.from.iter().find(|path| !is_understood(path)) else {
        return Ok(());
    };
    let error = plugset_manifest::Error::in_file(path.display(), "nothing in it names a plugin");
    let hint = "`plugset import --help` lists the files that can be read";
    Err(error.with_hint(hint.to_owned()).into())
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
