//! A set as exact plugins.

use std::collections::HashMap;

use plugset_manifest::Platform;
use plugset_manifest::set::{Entry, Selection, Source};

use crate::lock::{HookResult, Lock, Locked};
use crate::{Error, Result};

/// An entry, and the plugin that it stands for.
#[derive(Clone, Debug)]
pub(crate) struct Wanted {
    pub entry: Entry,
    pub locked: Locked,
    /// What its install hook gave, if that has run already so that its downloader could be used.
    pub early_hook: Option<HookResult>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Resolution {
    pub plugins: Vec<Wanted>,
    pub built_in: Vec<String>,
}

impl Resolution {
    pub(crate) fn lock(&self) -> Lock {
        Lock::new(
            self.plugins
                .iter()
                .map(|wanted| wanted.locked.for_lock())
                .collect(),
            self.built_in.clone(),
        )
    }

    /// An entry for each plugin that is needed and not there yet, with the label of one that needs it.
    pub(super) fn missing_dependencies(&self) -> Vec<(Entry, String)> {
        let mut missing: Vec<(Entry, String)> = Vec::new();
        for Wanted { locked: parent, .. } in &self.plugins {
            for name in &parent.dependencies {
                let entry = Entry::new(parent.host, Some(name), Source::Catalog);
                let is_there = self
                    .plugins
                    .iter()
                    .any(|each| each.locked.host == parent.host && each.locked.name == *name);
                if !is_there
                    && !self.built_in.contains(name)
                    && missing.iter().all(|(other, _)| *other != entry)
                {
                    missing.push((entry, parent.label()));
                }
            }
        }
        missing
    }

    /// The indexes of the plugins that `platform` gets: the entries that apply, and what they need.
    pub(crate) fn selected(&self, platform: &Platform) -> Vec<usize> {
        self.chosen(platform, &Selection::default())
    }

    /// Fails for each plugin that one of `platforms` gets, and that has no build for it.
    pub(crate) fn check_platforms(&self, platforms: &[Platform]) -> Result<()> {
        let checks = platforms.iter().flat_map(|platform| {
            self.selected(platform).into_iter().map(|at| {
                let locked = &self.plugins[at].locked;
                locked
                    .artifact(platform)
                    .map_err(|error| error.about(locked.label()))
            })
        });
        Error::gather(checks).map(drop)
    }

    /// The plugins that `platform` would get, were it not for `selection`.
    pub(crate) fn left_out(&self, platform: &Platform, selection: &Selection) -> Vec<&Locked> {
        if *selection == Selection::default() {
            return Vec::new();
        }
        let chosen = self.chosen(platform, selection);
        let others = self
            .selected(platform)
            .into_iter()
            .filter(|at| !chosen.contains(at));
        others.map(|at| &self.plugins[at].locked).collect()
    }

    /// Like [`Self::selected`], for the entries that `selection` includes.
    pub(crate) fn chosen(&self, platform: &Platform, selection: &Selection) -> Vec<usize> {
        let is_included =
            |Wanted { entry, .. }: &Wanted| selection.includes(entry.host, &entry.groups);
        let applies = |wanted: &Wanted| wanted.entry.applies_to(platform);
        let mut chosen: Vec<usize> = (0..self.plugins.len())
            .filter(|at| !self.plugins[*at].locked.indirect && applies(&self.plugins[*at]))
            .filter(|at| is_included(&self.plugins[*at]))
            .collect();
        let mut next = 0;
        while let Some(parent) = chosen.get(next).map(|at| &self.plugins[*at].locked) {
            for name in &parent.dependencies {
                let needed = self.plugins.iter().position(|each| {
                    each.locked.host == parent.host && each.locked.name == *name && applies(each)
                });
                chosen.extend(needed.filter(|at| !chosen.contains(at)));
            }
            next += 1;
        }
        chosen
    }
}

pub(super) fn refuse_duplicates(plugins: &[Wanted]) -> Result<()> {
    let mut by_name: HashMap<_, Vec<&Wanted>> = HashMap::new();
    for wanted in plugins {
        let earlier = by_name
            .entry((wanted.locked.host, &wanted.locked.name))
            .or_default();
        if let Some(first) = earlier
            .iter()
            .find(|other| other.entry.shares_a_platform_with(&wanted.entry))
        {
            let describe = |each: &Wanted| format!("{}:{}", each.entry.host, each.entry.target());
            return Err(Error::Duplicate {
                name: wanted.locked.name.clone(),
                first: describe(first),
                second: describe(wanted),
            });
        }
        earlier.push(wanted);
    }
    Ok(())
}
