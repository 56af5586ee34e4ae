//! What is said, and refused, about hooks whose result the lock does not hold.

use std::collections::BTreeMap;

use plugset_manifest::listed::Listed;
use plugset_manifest::set::{Repository, Source};
use plugset_manifest::text;
use plugset_store::parallel;

use super::locking::Resolved;
use crate::fetch::Fetcher;
use crate::lock::Locked;
use crate::records::{Record, State};
use crate::resolve::Wanted;
use crate::{Error, Manager, Result, plan};

impl Resolved {
    /// Each wanted plugin, with the first that the lock file has under its name.
    fn with_earlier(&self) -> impl Iterator<Item = (&Wanted, Option<&Locked>)> {
        let old = self.lock_file.iter().flat_map(|file| &file.lock.plugins);
        let by_name: BTreeMap<_, _> = old
            .rev()
            .map(|each| ((each.host, &each.name), each))
            .collect();
        self.resolution.plugins.iter().map(move |wanted| {
            let name = (wanted.locked.host, &wanted.locked.name);
            (wanted, by_name.get(&name).copied())
        })
    }
}

impl Manager<'_> {
    /// Whether the plugin's files on this platform come from a hook whose result belongs in the lock.
    fn needs_pin(
        &self,
        fetcher: &Fetcher<'_>,
        Wanted { entry, locked, .. }: &Wanted,
    ) -> Result<bool> {
        let host = self.installers.get(locked.host);
        Ok(entry.hooks.is_pinned()
            && locked.source.path.is_none()
            && host.needs_install_hook(fetcher, entry, locked, &self.platform)?)
    }

    /// Fails for each plugin whose hook would run here with nothing to compare its result with.
    pub(super) fn refuse_unpinned_hooks(
        &self,
        fetcher: &Fetcher<'_>,
        resolved: &Resolved,
        selection: &plugset_manifest::set::Selection,
    ) -> Result<()> {
        let installed = State::if_whole(&self.dirs).unwrap_or_default();
        let check = |wanted: &Wanted| {
            let is_settled = wanted.locked.hooks.contains_key(&self.platform)
                || self.is_installed_without_hook(fetcher, &installed, wanted)?;
            if !is_settled && self.needs_pin(fetcher, wanted)? {
                return Err(Error::HookUnpinned(self.platform.clone()));
            }
            Ok(())
        };
        let checked = parallel::map(
            &resolved.resolution.chosen(&self.platform, selection),
            self.jobs(),
            |at| {
                let wanted = &resolved.resolution.plugins[*at];
                check(wanted).map_err(|error| error.about(wanted.locked.label()))
            },
        );
        Error::gather(checked).map(drop)
    }

    /// The records can show that a plugin needs no hook, so that its files need not be fetched.
    fn is_installed_without_hook(
        &self,
        fetcher: &Fetcher<'_>,
        installed: &State,
        wanted: &Wanted,
    ) -> Result<bool> {
        let recipe = plan::recipe(
            self.placements.get(wanted.locked.host),
            fetcher.set,
            &wanted.locked,
            &self.platform,
        )?;
        let ran_none = |record: &Record| {
            let is_now_demanded = record.hooks_needless && wanted.entry.hooks.is_demanded();
            record.hook.is_none() && !record.hooks_skipped && !is_now_demanded
        };
        Ok(installed
            .plugins
            .iter()
            .any(|record| record.recipe == recipe && ran_none(record)))
    }

    /// Tells of the hooks that the new lock brings in, and of those that it no longer pins.
    pub(super) fn tell_of_hooks(&self, fetcher: &Fetcher<'_>, resolved: &Resolved) {
        for (wanted, before) in resolved.with_earlier() {
            match before {
                Some(before) => self.warn_of_lost_pins(fetcher, wanted, before),
                None => self.suggest_name(fetcher, wanted),
            }
        }
    }

    fn warn_of_lost_pins(&self, fetcher: &Fetcher<'_>, wanted: &Wanted, before: &Locked) {
        let locked = &wanted.locked;
        let lost = before
            .hooks
            .keys()
            .filter(|platform| !locked.hooks.contains_key(platform));
        let lost: Vec<String> = lost.map(ToString::to_string).collect();
        if !lost.is_empty() && self.needs_pin(fetcher, wanted).unwrap_or(true) {
            self.warn(format!(
                "{} {}: what its install hook gives on {} is not pinned any more; run `plugset sync` there, and commit the lock",
                locked.label(), locked.version, lost.join(", ")
            ));
        }
    }

    /// Says so if a plugin from git has a name, under which it would need no hook.
    fn suggest_name(&self, fetcher: &Fetcher<'_>, wanted: &Wanted) {
        let (locked, source) = (&wanted.locked, &wanted.entry.source);
        let Some(repository) = Repository::of(source).filter(|_| locked.source.git.is_some())
        else {
            return;
        };
        let is_it = |listed: &Listed| {
            matches!(listed.entry.source, Source::Github(_)) && listed.is_from(&repository)
        };
        if let Some(listed) = Listed::built_in(locked.host).find(is_it)
            && self.needs_pin(fetcher, wanted).unwrap_or(false)
        {
            self.note(format!(
                "{} runs an install hook; the entry `{}:{}` would install its release files instead, pinned for every platform",
                wanted.entry.target(), locked.host, listed.name
            ));
        }
    }

    /// After a sync that may not write the lock, names the hooks that ran with nothing to compare their result with.
    pub(super) fn warn_of_unpinned_hooks(&self, resolved: &Resolved) {
        let platform = &self.platform;
        let had_none =
            |before: &Locked| before.source.path.is_none() && !before.hooks.contains_key(platform);
        let unpinned: Vec<_> = resolved
            .with_earlier()
            .filter(|(wanted, before)| {
                wanted.locked.hooks.contains_key(platform) && before.is_some_and(had_none)
            })
            .map(|(wanted, _)| wanted.locked.label())
            .collect();
        if !unpinned.is_empty() {
            self.warn(format!(
                "the lock has no digest for what the install hook of {} gives on {platform}, so that was not verified; `plugset sync` on this platform records it",
                text::list_some(&unpinned, 5),
            ));
        }
    }
}
