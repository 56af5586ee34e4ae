//! Lets an entry use a Helm downloader that another entry of the same set provides, before that is installed.

use plugset_manifest::Host;
use plugset_manifest::set::{Entry, Hooks};
use plugset_store::cache::Key;
use plugset_store::place::{LinkMode, Placer};

use super::Request;
use crate::Result;
use crate::fetch::Fetcher;
use crate::hosts::{self, HookUse, Job};
use crate::lock::Lock;
use crate::resolve::{Previous, Upgrade, Wanted};

/// A scratch plugins directory with those of `plugins` that claim a scheme which `entries` use and
/// no installed plugin claims. `None` if there is no need for one.
pub(super) fn provide(
    fetcher: Fetcher<'_>,
    request: &Request,
    plugins: &mut [Wanted],
    entries: &[&Entry],
    old: &Lock,
) -> Result<Option<tempfile::TempDir>> {
    if entries.is_empty() || fetcher.bundle.is_some() || !fetcher.engine.runs_sources {
        return Ok(None);
    }
    let engine = fetcher.engine;
    let previous = Previous::new(old);
    let is_cached = |entry: &Entry| {
        let artifact = previous.find(entry).and_then(|locked| locked.artifacts.first());
        request.upgrade == Upgrade::Nothing
            && artifact.is_some_and(|artifact| engine.cache.tree(Key::Archive(&artifact.sha256)).is_some())
    };
    let schemes = entries
        .iter()
        .filter(|entry| !is_cached(entry))
        .filter_map(|entry| Some(entry.source.key_and_value()?.1.split_once("://")?.0));
    let schemes: Vec<_> = schemes
        .filter(|scheme| plugset_run::helm::find_getter(&engine.dirs.helm_plugin_dirs(), scheme).is_none())
        .collect();
    if schemes.is_empty() {
        return Ok(None);
    }
    let scratch = engine.cache.scratch()?;
    for Wanted { entry, locked, early_hook } in
        plugins.iter_mut().filter(|each| each.locked.host == Host::Helm && each.entry.applies_to(&engine.platform))
    {
        let mut place = || {
            let files = fetcher.files(locked, &engine.platform)?;
            if !hosts::claims_any(&files, &schemes) {
                return Ok(());
            }
            let hooks = if request.no_hooks || entry.hooks == Hooks::Off { HookUse::Skip } else { HookUse::PreferKept };
            let job = Job {
                fetcher,
                entry,
                locked,
                dir: scratch.path().to_owned(),
                home: locked.name.clone(),
                hooks,
                is_update: false,
                last_hook: None,
            };
            let layout = hosts::installer(Host::Helm).layout(&job, files)?;
            early_hook.clone_from(&layout.hook);
            layout.parts.iter().try_for_each(|part| {
                Ok(Placer::new(LinkMode::Copy).tree(&layout.files.subtree(part), &job.dir.join(part))?)
            })
        };
        place().map_err(|error: crate::Error| error.about(locked.label()))?;
    }
    Ok(Some(scratch))
}
