//! Writes a set from what is installed now.

use plugset_manifest::doc::{self, Document};
use plugset_manifest::set::{Entry, Source, hide_logins, strip_credentials};
use plugset_manifest::{Host, krew, relpath};
use plugset_store::files;

use crate::edit::Editor;
use crate::hosts::kubectl;
use crate::inventory::{self, Installed};
use crate::lock::Lock;
use crate::{Engine, Error, Request, Result};

/// The directory beside the set that holds the manifests of Krew plugins which came from no index.
const MANIFEST_DIR: &str = "manifests";

#[derive(Debug, Default)]
pub struct Imported {
    pub added: Vec<Entry>,
    /// The label of each plugin that has no entry, and why.
    pub untraced: Vec<(String, String)>,
    /// Why no lock could be written.
    pub not_locked: Option<Error>,
}

/// Adds an entry to the set for every plugin in the hosts' directories and in Grafana's install
/// variables, and writes the set and its lock. `tidy` may respell an entry's path.
pub fn import(engine: &Engine<'_>, mut editor: Editor, tidy: impl Fn(Entry) -> Entry) -> Result<Imported> {
    let mut imported = Imported::default();
    let from_variables = grafana_variables(&mut imported);
    let lock = Lock::read(&editor.set().lock_path())?.unwrap_or_default();
    let mut entries = Vec::new();
    for plugin in inventory::all(engine, &Host::ALL)? {
        // A variable knows a plugin's URL, where the directory knows only its id.
        let by_url = |entry: &Entry| {
            plugin.host == Host::Grafana && entry.name.as_ref() == Some(&plugin.name) && entry.source != Source::Catalog
        };
        let is_listed = lock.plugins.iter().any(|locked| locked.host == plugin.host && locked.name == plugin.name);
        if is_listed
            || plugin.locked.as_ref().is_some_and(|locked| locked.indirect)
            || from_variables.iter().any(by_url)
        {
            continue;
        }
        match plugin
            .trace(&engine.dirs)
            .and_then(|entry| provide_for(engine, &mut editor, &plugin, entry).map_err(|error| error.to_string()))
        {
            Ok(entry) => entries.push(tidy(entry)),
            Err(reason) => imported.untraced.push((format!("{}:{}", plugin.host, plugin.name), reason)),
        }
    }
    for entry in entries.into_iter().chain(from_variables) {
        if !editor.set().entries.iter().any(|other| other.is_same_plugin(&entry)) {
            editor.add(&entry)?;
            imported.added.push(entry);
        }
    }
    files::create_dirs(&editor.set().dir())?;
    imported.not_locked = imported.lock(engine, &mut editor).err();
    if let Some(bytes) = editor.bytes() {
        files::replace_durably(&editor.set().path, bytes)?;
    }
    Ok(imported)
}

impl Imported {
    /// Locks the set. A new entry that its index or catalog does not know was not from there, and is taken out again.
    fn lock(&mut self, engine: &Engine<'_>, editor: &mut Editor) -> Result<()> {
        let errors = match engine.lock(editor.set(), &Request::default()) {
            Err(Error::Several(errors)) => errors,
            result => return result.map(drop),
        };
        let before = self.added.len();
        for error in &errors {
            if let Error::Plugin { label, cause, .. } = error
                && matches!(**cause, Error::NotFound { .. } | Error::NoVersion { .. } | Error::BuiltIn)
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
        if self.added.len() < before { self.lock(engine, editor) } else { Err(Error::Several(errors)) }
    }
}

/// Whether `url` is the public index, or this machine's mirror of it. A set names neither.
fn is_default_index(url: &str) -> bool {
    url == krew::PUBLIC_INDEX_URL || strip_credentials(url) == strip_credentials(&krew::default_index_url())
}

/// Gives the set what the entry needs: its index, or a copy of its manifest.
fn provide_for(engine: &Engine<'_>, editor: &mut Editor, plugin: &Installed, mut entry: Entry) -> Result<Entry> {
    match &mut entry.source {
        Source::Index { index } => {
            let url = kubectl::clones::list(&engine.dirs.host(Host::Kubectl)?)?.remove(index.as_str());
            if let Some(url) = url.filter(|url| index != krew::DEFAULT_INDEX || !is_default_index(url)) {
                editor.add_index(index, &hide_logins(&url))?;
            }
        }
        Source::Manifest(receipt) => {
            let mut manifest = krew::Manifest::parse(&Document::read_yaml(receipt.as_ref())?)?;
            for build in &mut manifest.spec.platforms {
                build.uri = hide_logins(&build.uri);
            }
            let manifest = doc::to_yaml(&manifest);
            *receipt = format!("./{MANIFEST_DIR}/{}.yaml", plugin.name);
            let path = editor.set().resolve(receipt);
            if files::if_found(fs_err::read(&path))?.is_some_and(|present| present != manifest.as_bytes()) {
                return Err(Error::unusable(format!(
                    "its manifest would go to {}, which holds something else",
                    path.display()
                )));
            }
            files::create_dirs(&editor.set().resolve(MANIFEST_DIR))?;
            files::replace(&path, manifest)?;
        }
        _ => {}
    }
    Ok(entry)
}

/// The id, version and URL of each item of `GF_PLUGINS_PREINSTALL` or `GF_PLUGINS_PREINSTALL_SYNC`.
fn preinstall_items(value: &str) -> Vec<[String; 3]> {
    let items = serde_json::from_str::<Vec<String>>(value)
        .unwrap_or_else(|_| value.split([',', ' ', '\n']).map(str::to_owned).collect());
    let item = |item: &String| {
        let mut parts = item.trim().splitn(3, '@');
        std::array::from_fn(|_| parts.next().unwrap_or_default().to_owned())
    };
    items.iter().filter(|item| !item.trim().is_empty()).map(item).collect()
}

/// The same for `GF_INSTALL_PLUGINS`, whose items are `ID`, `ID VERSION` or `URL;ID`.
fn install_items(value: &str) -> Vec<[String; 3]> {
    let item = |item: &str| match (item.rsplit_once(';'), item.split_once(' ')) {
        (Some((url, id)), _) => [id, "", url].map(|part| part.trim().to_owned()),
        (None, Some((id, version))) => [id, version, ""].map(|part| part.trim().to_owned()),
        (None, None) => [item, "", ""].map(str::to_owned),
    };
    value.split(',').map(str::trim).filter(|item| !item.is_empty()).map(item).collect()
}

/// Of two items with one id the first counts, so the variables are read in Grafana's order of precedence.
fn grafana_variables(imported: &mut Imported) -> Vec<Entry> {
    // Logins go first, because a password may hold any of the separators.
    let value = |name| hide_logins(&std::env::var(name).unwrap_or_default());
    let items = [
        preinstall_items(&value("GF_PLUGINS_PREINSTALL_SYNC")),
        install_items(&value("GF_INSTALL_PLUGINS")),
        preinstall_items(&value("GF_PLUGINS_PREINSTALL")),
    ];
    let mut entries: Vec<Entry> = Vec::new();
    for [id, version, url] in items.concat() {
        if !relpath::is_safe_name(&id) {
            imported.untraced.push((format!("grafana:{}", strip_credentials(&id)), "it is not a plugin id".to_owned()));
        } else if !entries.iter().any(|entry| entry.name.as_ref() == Some(&id)) {
            // To Grafana, a leading `^` is no range.
            let version = Some(version.trim_start_matches('^').to_owned())
                .filter(|version| !version.is_empty() && url.is_empty());
            let source = if url.is_empty() { Source::Catalog } else { Source::Url(strip_credentials(&url)) };
            entries.push(Entry { version, ..Entry::new(Host::Grafana, Some(&id), source) });
        }
    }
    entries
}
