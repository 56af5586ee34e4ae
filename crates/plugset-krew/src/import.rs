//! What a set needs besides the entry of a plugin that Krew installed.

use plugset_manifest::Environment;
use plugset_manifest::doc::{self, Document};
use plugset_manifest::set::{DEFAULT_INDEX, Entry, Source, hide_logins, strip_credentials};
use plugset_store::files;
use plugset_sync::set::edit::Editor;
use plugset_sync::{Engine, Result};

use crate::error::KrewError;
use crate::{HOST, clones, index, manifest};

/// The directory beside the set that holds the manifests of Krew plugins which came from no index.
const MANIFEST_DIR: &str = "manifests";

/// Whether `url` is the public index, or this machine's mirror of it. A set names neither.
fn is_default_index(environment: &Environment, url: &str) -> bool {
    url == manifest::PUBLIC_INDEX_URL
        || strip_credentials(url) == strip_credentials(index::default_url(environment))
}

/// Gives the set what the entry needs: its index, or a copy of its manifest.
pub(crate) fn provide_for(
    engine: &Engine<'_>,
    editor: &mut Editor,
    name: &str,
    mut entry: Entry,
) -> Result<Entry> {
    match &mut entry.source {
        Source::Index { index } => {
            let url = clones::list(&engine.dirs.host(HOST)?)?.remove(index.as_str());
            if let Some(url) = url.filter(|url| {
                index != DEFAULT_INDEX || !is_default_index(engine.environment(), url)
            }) {
                editor.add_index(index, &hide_logins(&url))?;
            }
        }
        Source::Manifest(receipt) => {
            let mut manifest = manifest::Manifest::parse(&Document::read_yaml(receipt.as_ref())?)?;
            for build in &mut manifest.spec.platforms {
                build.uri = hide_logins(&build.uri);
            }
            let manifest = doc::to_yaml(&manifest);
            *receipt = format!("./{MANIFEST_DIR}/{name}.yaml");
            let path = editor.set().resolve(receipt);
            if files::if_found(fs_err::read(&path))?
                .is_some_and(|present| present != manifest.as_bytes())
            {
                return Err(KrewError::ManifestInTheWay(path).into());
            }
            files::create_dirs(&editor.set().resolve(MANIFEST_DIR))?;
            files::replace(&path, manifest)?;
        }
        _ => {}
    }
    Ok(entry)
}
