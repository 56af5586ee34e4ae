//! Grafana: one zip for every platform, with a top directory that is named as the id.

use plugset_lint::pack::{Error, Source, Stage, under};
use plugset_manifest::doc::Document;

use crate::manifest::{MANIFEST_FILE, Manifest};

pub(super) fn pack(source: &Source, stage: &mut Stage) -> Result<String, Error> {
    let manifest = Manifest::parse(&Document::json(
        &source.label(MANIFEST_FILE),
        &source.bytes(MANIFEST_FILE)?,
    )?)?;
    let version = Some(manifest.version())
        .filter(|version| !version.is_empty())
        .ok_or(Error::NoVersion)?;
    let name = format!("{}-{version}.zip", manifest.id);
    stage.path(&name)?;
    stage.archive(
        &name,
        &under(&manifest.id, source.tree.clone())?,
        "Grafana".to_owned(),
    )?;
    Ok(manifest.id)
}
