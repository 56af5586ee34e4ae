//! Grafana: one zip for every platform, with a top directory that is named as the id.

use plugset_manifest::doc::Document;
use plugset_manifest::grafana::{MANIFEST_FILE, Manifest};

use super::{Error, Source, Stage, under};

pub(super) fn pack(source: &Source, stage: &mut Stage) -> Result<String, Error> {
    let manifest = Manifest::parse(&Document::json(&source.label(MANIFEST_FILE), &source.bytes(MANIFEST_FILE)?)?)?;
    let version = Some(manifest.version()).filter(|version| !version.is_empty()).ok_or(Error::NoVersion)?;
    let name = format!("{}-{version}.zip", manifest.id);
    stage.path(&name)?;
    stage.archive(&name, &under(&manifest.id, source.tree.clone())?, "Grafana".to_owned())?;
    Ok(manifest.id)
}
