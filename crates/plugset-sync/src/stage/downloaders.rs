//! Lets an entry use a downloader that another entry of the same set provides, before that is installed.

use std::path::Path;

use plugset_manifest::set::Hooks;
use plugset_store::place::{LinkMode, Placer};

use super::Installer;
use crate::fetch::Fetcher;
use crate::plan::{HookUse, Job};
use crate::resolve::Wanted;
use crate::{Hosts, Result};

pub(crate) struct Downloaders<'a> {
    pub fetcher: Fetcher<'a>,
    pub hosts: &'a Hosts<dyn Installer>,
    pub no_hooks: bool,
}

impl Downloaders<'_> {
    /// A scratch plugins directory with those of `plugins` that claim one of the `schemes` which no installed
    /// plugin claims. `None` if there is no need for one.
    pub(crate) fn provide(
        &self,
        plugins: &mut [Wanted],
        schemes: &[&str],
    ) -> Result<Option<tempfile::TempDir>> {
        let engine = self.fetcher.engine;
        if self.fetcher.bundle.is_some() || !engine.runs_sources {
            return Ok(None);
        }
        for host in self.hosts.all() {
            let lacking: Vec<&str> = schemes
                .iter()
                .copied()
                .filter(|scheme| host.lacks_downloader(&engine.dirs, scheme))
                .collect();
            if lacking.is_empty() {
                continue;
            }
            let scratch = engine.cache.scratch()?;
            let own = plugins
                .iter_mut()
                .filter(|each| each.locked.host.as_str() == host.name());
            for wanted in own.filter(|each| each.entry.applies_to(&engine.platform)) {
                self.place(wanted, &lacking, scratch.path())
                    .map_err(|error| error.about(wanted.locked.label()))?;
            }
            return Ok(Some(scratch));
        }
        Ok(None)
    }

    /// Puts the plugin in `dir`, if it claims one of `schemes`.
    fn place(&self, wanted: &mut Wanted, schemes: &[&str], dir: &Path) -> Result<()> {
        let Wanted {
            entry,
            locked,
            early_hook,
        } = wanted;
        let host = self.hosts.get(locked.host);
        let files = self.fetcher.files(locked, &self.fetcher.engine.platform)?;
        if !schemes
            .iter()
            .any(|scheme| host.is_downloader(&files, scheme))
        {
            return Ok(());
        }
        let hooks = if self.no_hooks || entry.hooks == Hooks::Off {
            HookUse::Skip
        } else {
            HookUse::PreferKept
        };
        let job = Job {
            home: locked.name.clone(),
            ..Job::new(self.fetcher, entry, locked, dir, hooks)
        };
        let layout = host.layout(&job, files)?;
        *early_hook = layout.hook.result();
        for part in &layout.parts {
            let real = layout.files.resolve(part).unwrap_or_default();
            if real == *part {
                Placer::new(LinkMode::Copy).tree(&layout.files.subtree(part), &dir.join(part))?;
            } else {
                plugset_store::os::symlink(real.as_ref(), &dir.join(part))?;
            }
        }
        Ok(())
    }
}
