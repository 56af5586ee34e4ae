//! Decides what to install, keep and remove, by comparing a resolution with the records and the disk.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use plugset_manifest::set::{Hooks, Set};
use plugset_manifest::{Host, Platform, text, version};
use plugset_store::digest::Digest;
use plugset_store::stamps::Stamps;

use super::survey::Occupant;
use super::{LockUse, Request};
use crate::fetch::Fetcher;
use crate::hosts::{self, HookUse, Job};
use crate::lock::Locked;
use crate::resolve::{Resolution, Wanted};
use crate::state::{self, Owner, Record, State};
use crate::{Change, ChangeKind, Error, Result, Summary};

pub(super) struct Install<'a> {
    /// Its index in the resolution.
    pub wanted: usize,
    pub job: Job<'a>,
    pub recipe: Digest,
    pub kind: ChangeKind,
    /// The occupants that have its name.
    pub replaces: Vec<usize>,
}

pub(super) struct Plan<'a> {
    pub dirs: HashMap<Host, PathBuf>,
    pub occupants: Vec<Occupant>,
    pub installs: Vec<Install<'a>>,
    /// The index in the resolution and in the state of each plugin that is already as it should be.
    pub kept: Vec<(usize, usize)>,
    /// Occupants to remove.
    pub removals: Vec<usize>,
    /// Records that this owner gives up, while their files stay.
    pub released: Vec<usize>,
}

/// A digest of everything that decides a plugin's files on a platform, hooks aside.
pub(crate) fn recipe(set: &Set, locked: &Locked, platform: &Platform) -> Result<Digest> {
    let download = locked.artifact(platform)?.map(|each| (&each.sha256, &each.bin, &each.files));
    let helm = (locked.host == Host::Helm).then_some(set.helm.as_str());
    let signatures = (locked.host == Host::Grafana).then_some(&set.signatures.grafana_root_url);
    let source = (&locked.source.tree, &locked.source.tag, &locked.source.index);
    Ok(Digest::of(state::to_json(&(
        &locked.name,
        locked.version_on(platform),
        download,
        source,
        platform,
        helm,
        signatures,
    ))?))
}

impl<'a> Plan<'a> {
    pub(super) fn new(
        fetcher: Fetcher<'a>,
        request: &Request,
        owner: &Owner,
        state: &'a State,
        resolution: &'a Resolution,
        hosts: &[Host],
        stamps: &Stamps,
    ) -> Result<Self> {
        let engine = fetcher.engine;
        let dirs = hosts.iter().map(|host| Ok((*host, engine.dirs.host(*host)?))).collect::<Result<_>>()?;
        let mut plan = Self {
            dirs,
            occupants: Vec::new(),
            installs: Vec::new(),
            kept: Vec::new(),
            removals: Vec::new(),
            released: Vec::new(),
        };
        let selected = resolution.selected(&engine.platform);
        let wanted: HashSet<(Host, &str)> = selected
            .iter()
            .map(|at| &resolution.plugins[*at].locked)
            .map(|each| (each.host, each.name.as_str()))
            .collect();
        let is_named = |host, name: &str| request.uninstall.iter().any(|each| each.0 == host && each.1 == name);
        let prunes = request.lock != LockUse::Without;
        let is_involved = |record: &Record| {
            let (host, name) = (record.plugin.host, record.plugin.name.as_str());
            wanted.contains(&(host, name)) || is_named(host, name) || (prunes && record.is_owned_by(owner))
        };
        let disowned = plan.survey(fetcher, state, hosts, stamps, &is_involved)?;

        for (at, occupant) in
            plan.occupants.iter().enumerate().filter(|(_, each)| !wanted.contains(&(each.host, each.name.as_str())))
        {
            let record =
                occupant.record.map(|index| &state.plugins[index]).filter(|record| prunes && record.is_owned_by(owner));
            let other_owner =
                record.and_then(|record| record.owners.iter().find(|each| !each.is(owner) && each.is_present()));
            if is_named(occupant.host, &occupant.name) || (record.is_some() && other_owner.is_none()) {
                plan.removals.push(at);
            } else if let Some(other) = other_owner {
                engine.note(format!("{}:{} stays installed for {}", occupant.host, occupant.name, other.describe()));
                plan.released.extend(occupant.record);
            }
        }
        for record in disowned
            .iter()
            .map(|index| &state.plugins[*index])
            .filter(|record| !wanted.contains(&(record.plugin.host, record.plugin.name.as_str())))
        {
            engine.note(format!(
                "{} was replaced by another tool, and is no longer managed by plugset",
                record.plugin.label()
            ));
        }
        plan.released.extend(disowned);
        plan.check_uninstalls(request)?;

        let mut by_name: HashMap<(Host, String), Vec<usize>> = HashMap::new();
        for (at, occupant) in plan.occupants.iter().enumerate() {
            by_name.entry((occupant.host, occupant.name.clone())).or_default().push(at);
        }
        let decided: Vec<_> = (selected.into_iter())
            .map(|at| {
                let locked = &resolution.plugins[at].locked;
                let replaces = by_name.remove(&(locked.host, locked.name.clone())).unwrap_or_default();
                plan.decide(fetcher, request, state, at, &resolution.plugins[at], replaces)
                    .map_err(|error| error.about(locked.label()))
            })
            .collect();
        Error::gather(decided)?;
        plan.choose_homes()?;
        Ok(plan)
    }

    fn check_uninstalls(&self, request: &Request) -> Result<()> {
        let checked = request.uninstall.iter().map(|(host, name)| {
            let names = || self.occupants.iter().filter(|each| each.host == *host).map(|each| each.name.as_str());
            let missing = || {
                Error::NotInstalled { suggestion: text::did_you_mean(name, names()) }.about(format!("{host}:{name}"))
            };
            names().find(|each| each == name).ok_or_else(missing)
        });
        Error::gather(checked).map(drop)
    }

    fn decide(
        &mut self,
        fetcher: Fetcher<'a>,
        request: &Request,
        state: &'a State,
        at: usize,
        wanted: &'a Wanted,
        replaces: Vec<usize>,
    ) -> Result<()> {
        let (engine, Wanted { entry, locked, early_hook }) = (fetcher.engine, wanted);
        let recipe = recipe(fetcher.set, locked, &engine.platform)?;
        let dir = self.dirs[&locked.host].clone();
        let ours = replaces
            .iter()
            .map(|at| &self.occupants[*at])
            .find_map(|each| Some((each, each.record?, &state.plugins[each.record?])));
        let same = ours.filter(|(.., record)| record.recipe == recipe);
        let skips_hooks = request.no_hooks || entry.hooks == Hooks::Off;
        let pinned = locked.hooks.get(&engine.platform);
        let must_be_signed = entry.signed.unwrap_or(fetcher.set.signatures.require);
        let is_current = |record: &Record| {
            let hooks_fit = match (skips_hooks, record.hooks_skipped) {
                (true, skipped) => skipped || request.no_hooks || record.hook.is_none(),
                (false, skipped) => {
                    !skipped
                        && pinned.is_none_or(|pinned| record.hook.as_ref().is_some_and(|had| had.tree == pinned.tree))
                }
            };
            hooks_fit
                && record.bound_to.as_ref().is_none_or(|bound| *bound == dir)
                && !(must_be_signed && record.is_unsigned)
        };
        let kind = match same {
            Some((occupant, index, record)) if is_current(record) && occupant.is_whole && replaces.len() == 1 => {
                self.kept.push((at, index));
                return Ok(());
            }
            Some((occupant, _, record)) if is_current(record) && !occupant.is_whole => ChangeKind::Repaired,
            _ if replaces.is_empty() => ChangeKind::Added,
            _ => ChangeKind::Changed,
        };
        let hooks = match () {
            () if skips_hooks => HookUse::Skip,
            () if fetcher.bundle.is_some() => HookUse::KeptOnly,
            () if same.is_some() || early_hook.is_some() || engine.client.is_offline() => HookUse::PreferKept,
            () => HookUse::Run,
        };
        let version = locked.version_on(&engine.platform);
        let is_update = ours.map_or_else(
            || replaces.iter().any(|at| !version::same(&self.occupants[*at].version, version)),
            |(.., record)| {
                (&record.plugin.version, &record.plugin.source.tree) != (&version.to_owned(), &locked.source.tree)
            },
        );
        let last_hook = early_hook.as_ref().or(same.and_then(|(.., record)| record.hook.as_ref()));
        let job = Job { fetcher, entry, locked, dir, home: String::new(), hooks, is_update, last_hook };
        self.installs.push(Install { wanted: at, job, recipe, kind, replaces });
        Ok(())
    }

    /// Gives each install the first of its possible homes that no other plugin has.
    fn choose_homes(&mut self) -> Result<()> {
        let mut taken: HashMap<(Host, String), String> = HashMap::new();
        for (_, occupant) in self.occupants.iter().enumerate().filter(|(at, _)| !self.removals.contains(at)) {
            taken.extend(occupant.parts.iter().map(|part| ((occupant.host, part.clone()), occupant.name.clone())));
        }
        let chosen = self.installs.iter_mut().map(|Install { job, replaces, .. }| {
            let (host, name) = (job.locked.host, &job.locked.name);
            let homes = hosts::installer(host).homes(job, replaces.first().map(|at| self.occupants[*at].home.as_str()));
            let holder = |home: &String| taken.get(&(host, home.clone())).filter(|holder| *holder != name).cloned();
            let Some(free) = homes.iter().find(|home| holder(home).is_none()) else {
                let home = homes.first().cloned().unwrap_or_default();
                return Err(Error::Occupied { holder: holder(&home).unwrap_or_default(), path: job.dir.join(home) }
                    .about(job.locked.label()));
            };
            job.home.clone_from(free);
            taken.insert((host, free.clone()), name.clone());
            Ok(())
        });
        Error::gather(chosen).map(drop)
    }

    pub(super) fn summary(&self) -> Summary {
        let installs = self.installs.iter().map(|Install { job, kind, replaces, .. }| Change {
            host: job.locked.host,
            name: job.locked.name.clone(),
            change: *kind,
            from: replaces.first().map(|at| self.occupants[*at].version.clone()),
            to: Some(job.locked.version_on(&job.fetcher.engine.platform).to_owned()),
            caveats: job
                .locked
                .about
                .as_ref()
                .filter(|_| *kind == ChangeKind::Added)
                .map(|about| about.caveats.clone())
                .unwrap_or_default(),
        });
        let removals = self.removals.iter().map(|at| &self.occupants[*at]).map(|each| Change {
            host: each.host,
            name: each.name.clone(),
            change: ChangeKind::Removed,
            from: Some(each.version.clone()),
            to: None,
            caveats: String::new(),
        });
        let mut changes: Vec<_> = installs.chain(removals).collect();
        changes.sort_by(|a, b| (a.host, &a.name).cmp(&(b.host, &b.name)));
        Summary { changes, unchanged: self.kept.len(), ..Summary::default() }
    }
}
