//! Reads Grafana's plugins directory, whoever filled it.

use std::path::Path;

use plugset_lint::Options;
use plugset_lint::input::Files;
use plugset_manifest::paths::Real;
use plugset_manifest::relpath;
use plugset_manifest::set::{Entry, Set, Signatures, Source};
use plugset_store::{files, scan};
use plugset_sync::fetch::Fetcher;
use plugset_sync::plan::Found;
use plugset_sync::{Declared, Engine, Finding, ImportRequest, Inquiry, Inspector, Offer, Result};

use crate::error::GrafanaError;
use crate::server::needs::{self, Need};
use crate::server::{Settings, preinstall, version};
use crate::signature::{SIGNATURE_FILE, State, state};
use crate::variables::GF_PATHS_PLUGINS;
use crate::{Grafana, HOST, catalog, doctor, found, import};

/// The signature state of the plugin in `entry`, if there is one.
fn signature(entry: &Path, signatures: &Signatures) -> Result<Option<State>> {
    let Some(dir) = found::dirs_in(Files::Disk(entry), "").into_iter().next() else {
        return Ok(None);
    };
    let dir = entry.join(dir);
    if !dir.join(SIGNATURE_FILE).exists() {
        return Ok(Some(State::Unsigned));
    }
    Ok(Some(state(
        &scan::dir(&dir, &|_| false)?,
        signatures.into(),
    )?))
}

pub(super) fn discover(dir: &Path, skip: &dyn Fn(&str) -> bool) -> Result<Vec<Found>> {
    let mut all = Vec::new();
    let entries = files::children(dir)?.into_iter();
    for entry in entries
        .map(|path| files::name_of(&path))
        .filter(|name| !skip(name))
    {
        let plugins = found::plugins_in(Files::Disk(dir), &entry);
        let top_level = plugins.iter().filter(|plugin| plugin.is_top_level());
        all.extend(
            top_level.map(|each| Found::at(entry.clone(), each.id(), each.manifest.version())),
        );
    }
    Ok(all)
}

fn trace(dir: &Path, found: &Found) -> Result<Entry, String> {
    let path = dir.join(&found.home);
    if let Some(target) = path.real().ok().filter(|_| path.is_symlink()) {
        return Ok(Entry::new(
            HOST,
            None,
            Source::Path(target.to_string_lossy().into_owned()),
        ));
    }
    if !relpath::is_safe_name(&found.name)
        || plugset_manifest::version::parse(&found.version).is_none()
    {
        return Err(
            "it has no version, so it is a development build and not from a catalog".to_owned(),
        );
    }
    Ok(Entry {
        version: Some(found.version.clone()),
        ..Entry::new(HOST, Some(&found.name), Source::Catalog)
    })
}

impl Inspector for Grafana {
    fn examine(
        &self,
        engine: &Engine<'_>,
        dir: &Path,
        options: &Options<'_>,
    ) -> Result<Vec<Finding>> {
        doctor::examine(engine, dir, options)
    }

    fn inquire(
        &self,
        engine: &Engine<'_>,
        dir: &Path,
        inquiry: &Inquiry<'_>,
    ) -> Result<Vec<Finding>> {
        doctor::inquire(engine, dir, inquiry)
    }

    fn is_server(&self) -> bool {
        true
    }

    fn server_variables(
        &self,
        engine: &Engine<'_>,
        set: &Set,
        dir: &Path,
        plugins: &[Found],
    ) -> Vec<(&'static str, String)> {
        let (files, settings) = (Files::Disk(dir), Settings::for_plugins_in(&engine.dirs));
        let grafana = version::of_set(set, &engine.dirs).and_then(|text| version::series(&text));
        let nested = found::with_nested(files, |id| plugins.iter().any(|each| each.name == id));
        let (mut unsigned, mut switches) = (Vec::new(), Vec::new());
        for plugin in &nested {
            let needs = needs::of(files, plugin, || grafana);
            unsigned.extend(needs.contains(&Need::AllowUnsigned).then(|| plugin.id()));
            switches.extend(needs.into_iter().filter_map(Need::switch));
        }
        switches.sort_unstable();
        switches.dedup();
        let mut variables = vec![(GF_PATHS_PLUGINS.name, dir.to_string_lossy().into_owned())];
        variables.extend((!unsigned.is_empty()).then(|| needs::allowing(unsigned, &settings)));
        variables.extend(switches.into_iter().map(|name| (name, "true".to_owned())));
        let grafana = grafana.unwrap_or(version::NEWEST);
        variables.extend(preinstall::pins(&settings, plugins, grafana));
        variables
    }

    fn signature(&self, home: &Path, signatures: &Signatures) -> Result<Option<String>> {
        match signature(home, signatures)? {
            Some(state) if state.is_refused() => Err(GrafanaError::GrafanaSignature(state).into()),
            other => Ok(other.map(|state| state.to_string())),
        }
    }

    fn trace(&self, dir: &Path, found: &Found) -> Result<Entry, String> {
        trace(dir, found)
    }

    fn declared(&self, fetcher: &Fetcher<'_>, request: &ImportRequest) -> Result<Declared> {
        import::declared(fetcher, request)
    }

    fn listings(&self, _: &Set) -> Vec<String> {
        vec!["catalog".to_owned()]
    }

    fn offers(&self, engine: &Engine<'_>, set: &Set, _: &str) -> Result<Vec<Offer>> {
        let listed = catalog::listing(engine, set)?.into_iter();
        Ok(listed
            .map(|each| {
                offer(
                    each.slug,
                    each.version.unwrap_or_default(),
                    each.description.or(each.category),
                )
            })
            .collect())
    }

    fn offer(&self, engine: &Engine<'_>, set: &Set, _: &str, id: &str) -> Result<Option<Offer>> {
        let newest = catalog::releases(engine, set, id)?.into_iter().next();
        Ok(newest.map(|release| offer(id.to_owned(), release.version, release.description)))
    }

    fn versions(&self, engine: &Engine<'_>, set: &Set, entry: &Entry) -> Result<Vec<String>> {
        let releases = catalog::releases(engine, set, entry.name.as_deref().unwrap_or_default())?;
        Ok(releases
            .into_iter()
            .map(|release| release.version)
            .collect())
    }
}

fn offer(name: String, version: String, description: Option<String>) -> Offer {
    Offer {
        host: HOST,
        name,
        version,
        description: description.unwrap_or_default(),
        available: true,
    }
}
