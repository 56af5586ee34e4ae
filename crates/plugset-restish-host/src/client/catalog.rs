//! Finding the installed plugins, and remembering their manifests.

use std::fs::Metadata;
use std::path::Path;

use plugset_manifest::paths::Real;
use plugset_restish::wire::Wire;
use plugset_restish::{Manifest, Value};
use plugset_run::launcher::{self, shim};
use plugset_store::cache::Cache;
use plugset_store::{files, os, stamps};

use super::{Error, Notice, Options, Program};

#[derive(Debug)]
pub struct Plugin {
    pub program: Program,
    pub manifest: Manifest,
}

/// The plugins that load, in the order that their hooks run, and the files that do not.
#[derive(Debug, Default)]
pub struct Catalog {
    pub plugins: Vec<Plugin>,
    pub broken: Vec<(Program, Error)>,
}

impl Catalog {
    /// The installed plugins, then those on trial, each of which hides an installed one of its name.
    pub fn load(options: &Options) -> Result<Self, Error> {
        let mut catalog = Self::default();
        let cache = options
            .cache_dir
            .as_ref()
            .and_then(|dir| Cache::open(dir, &|_| {}).ok());
        for path in files::children(&options.plugin_dir)? {
            let Some(metadata) = path
                .metadata()
                .ok()
                .filter(|metadata| is_candidate(&path, metadata))
            else {
                continue;
            };
            let program = Program::at(&path);
            match cached_manifest(cache.as_ref(), &program, &metadata) {
                Ok(manifest) => catalog.add(Plugin { program, manifest }, options),
                Err(error) => catalog.broken.push((program, error)),
            }
        }
        for program in &options.on_trial {
            let manifest = program.manifest()?;
            catalog
                .plugins
                .retain(|plugin| plugin.manifest.name != manifest.name);
            catalog.plugins.push(Plugin {
                program: program.clone(),
                manifest,
            });
        }
        Ok(catalog)
    }

    fn add(&mut self, plugin: Plugin, options: &Options) {
        let name = &plugin.manifest.name;
        match self
            .plugins
            .iter()
            .find(|earlier| earlier.manifest.name == *name)
        {
            Some(earlier) => {
                let message = format!(
                    "{} is skipped: {} is also called `{name}`",
                    plugin.program.label, earlier.program.label
                );
                (options.notify)(Notice::Warning, &message);
            }
            None => self.plugins.push(plugin),
        }
    }

    pub fn with_hook<'a>(&'a self, hook: &'a str) -> impl DoubleEndedIterator<Item = &'a Plugin> {
        self.plugins
            .iter()
            .filter(move |plugin| plugin.manifest.has_hook(hook))
    }
}

fn is_candidate(path: &Path, metadata: &Metadata) -> bool {
    let name = files::name_of(path);
    let runs = match os::HAS_MODES {
        true => os::is_executable(metadata),
        false => [".exe", ".cmd", ".bat"]
            .iter()
            .any(|suffix| name.to_lowercase().ends_with(suffix)),
    };
    name.starts_with("restish-") && metadata.is_file() && runs
}

/// The plugin's manifest, from the cache if the file is the one that gave it.
fn cached_manifest(
    cache: Option<&Cache>,
    program: &Program,
    metadata: &Metadata,
) -> Result<Manifest, Error> {
    let Some((cache, stamp)) = cache.zip(stamp(&program.executable, metadata)) else {
        return program.manifest();
    };
    let key = format!("restish manifest {:?}", program.executable);
    let known = cache
        .note::<(String, Value)>(&key)
        .filter(|(then, _)| *then == stamp);
    if let Some(manifest) = known.and_then(|(_, manifest)| Manifest::from_value(manifest).ok()) {
        return Ok(manifest);
    }
    let manifest = program.manifest()?;
    cache.keep_note(&key, &(stamp, manifest.clone().into_value()));
    Ok(manifest)
}

/// What changes when the file is replaced, even by one of the same size and date. The launcher of a Lua
/// plugin has none, since its manifest comes from the files around it.
fn stamp(path: &Path, metadata: &Metadata) -> Option<String> {
    let real = path
        .real()
        .ok()
        .filter(|real| launcher::plugin_of(real).is_none() && shim::target_of(real).is_none())?;
    Some(format!("{real:?} {}", stamps::of_file(metadata)))
}
