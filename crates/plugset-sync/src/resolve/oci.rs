//! A Helm 4 plugin in an OCI registry.

use plugset_manifest::version;
use plugset_store::oci::{Descriptor, HELM_PLUGIN_TYPE, Manifest, Reference, Repository};

use crate::fetch::Fetcher;
use crate::lock::{Artifact, Locked, Origin};
use crate::resolve::{Query, source};
use crate::{Engine, Error, Result};

/// The repository's tags as versions. A tag cannot hold `+`, and Helm writes `_` for it.
pub(crate) fn tags(engine: &Engine<'_>, url: &str) -> Result<Vec<String>> {
    let tags = Repository::open(&engine.client, url)?.tags()?.into_iter();
    Ok(source::newest_first(tags.map(|tag| {
        Some(tag.replace('_', "+"))
            .filter(|each| version::parse(each).is_some())
            .unwrap_or(tag)
    })))
}

fn archive_layer(manifest: &Manifest) -> Option<&Descriptor> {
    let by_title = manifest
        .layers
        .iter()
        .find(|layer| layer.title().ends_with(".tgz"));
    by_title.or(manifest
        .layers
        .first()
        .filter(|_| manifest.layers.len() == 1))
}

/// The archive's file name, and the `.prov` that was pushed with it.
pub fn provenance(
    engine: &Engine<'_>,
    url: &str,
    digest: &str,
) -> Result<Option<(String, Vec<u8>)>> {
    let repository = Repository::open(&engine.client, url)?;
    let (manifest, _) = repository.manifest(digest)?;
    let title = archive_layer(&manifest)
        .map(Descriptor::title)
        .unwrap_or_default();
    let layer = manifest
        .layers
        .iter()
        .find(|layer| layer.title().strip_suffix(".prov") == Some(title));
    Ok(layer
        .map(|layer| repository.read(layer))
        .transpose()?
        .map(|prov| (title.to_owned(), prov)))
}

pub(super) fn resolve(fetcher: &Fetcher<'_>, query: &Query<'_>, url: &str) -> Result<Locked> {
    let (engine, entry) = (fetcher.engine, query.entry);
    let reference = Reference::parse(url)?;
    let wanted = entry.version.as_deref();
    let name = match (&reference.name, wanted) {
        (Some(name), _) => name.clone(),
        (None, Some(digest)) if digest.starts_with("sha256:") => {
            Reference::parse(&format!("{reference}@{digest}"))?
                .name
                .unwrap_or_default()
        }
        (None, _) => {
            let known = tags(engine, url)?;
            let latest = || {
                known
                    .iter()
                    .find(|tag| wanted.is_none() && *tag == "latest")
            };
            let chosen = version::pick(wanted, &known, |tag| tag)
                .or_else(latest)
                .cloned()
                .inspect(|tag| super::age::warn_of_unknown_age(fetcher, query, tag));
            chosen.ok_or_else(|| Error::NoVersion {
                wanted: wanted.unwrap_or("*").to_owned(),
                known,
            })?
        }
    };
    let (manifest, digest) =
        Repository::open(&engine.client, url)?.manifest(&name.replace('+', "_"))?;
    let layer = archive_layer(&manifest).filter(|_| manifest.is_of_type(HELM_PLUGIN_TYPE));
    let sha256 = layer
        .and_then(Descriptor::sha256)
        .ok_or_else(|| Error::NotAPlugin(format!("{reference}:{name}")))?;
    let tag = Some(name).filter(|name| !name.starts_with("sha256:"));
    let mut locked = Locked::new(
        entry.host,
        "",
        Origin {
            oci: Some(url.to_owned()),
            tag: tag.clone(),
            digest: Some(digest),
            ..Origin::default()
        },
    );
    locked.version = tag
        .filter(|tag| version::parse(tag).is_some())
        .unwrap_or_default();
    locked.artifacts = vec![Artifact::new(
        &format!("{reference}@sha256:{sha256}"),
        &sha256,
    )];
    if query.inspect || locked.version.is_empty() {
        source::inspect_artifacts(fetcher, query, &mut locked)?;
    }
    if reference.name.is_some() {
        source::check_version(entry, &mut locked)?;
    }
    Ok(locked)
}
