//! Decides what to install, keep and remove, by comparing a resolution with the records and the disk.

mod host;
mod job;
mod losses;
mod survey;

use std::collections::{HashMap, HashSet};

use plugset_manifest::set::Selection;
use plugset_manifest::{Host, text};
use plugset_store::digest::Digest;
use plugset_store::stamps::Stamps;

pub use host::{Found, Placement};
pub(crate) use job::recipe;
pub use job::{HookUse, Job};
pub(crate) use survey::Present;

use crate::fetch::Fetcher;
use crate::records::{Owner, Record, State};
use crate::resolve::{Resolution, Wanted};
use crate::{Change, ChangeKind, Error, Hosts, Result, Summary};
use job::Comparison;

pub(crate) struct Install<'a> {
    pub job: Job<'a>,
    pub recipe: Digest,
    pub kind: ChangeKind,
    /// The plugins that have its name now.
    pub replaces: Vec<Present<'a>>,
}

#[derive(Default)]
pub(crate) struct Plan<'a> {
    pub installs: Vec<Install<'a>>,
    /// The plugins that are already as they should be.
    pub kept: Vec<(&'a Wanted, &'a Record)>,
    pub removals: Vec<Present<'a>>,
    /// Every plugin whose files the plan leaves alone, the kept ones among them.
    pub staying: Vec<Present<'a>>,
    /// The records that this owner gives up, and another still has.
    pub left_to_others: Vec<&'a Record>,
    /// The records that describe nothing of ours any more.
    pub forgotten: Vec<&'a Record>,
}

/// What a plan is made from.
pub(crate) struct Planner<'a> {
    pub fetcher: Fetcher<'a>,
    pub hosts: &'a Hosts<dyn Placement>,
    pub state: &'a State,
    pub stamps: &'a Stamps,
    pub owner: &'a Owner,
    pub selection: &'a Selection,
    /// The labels of the set's plugins that the selection leaves as they are.
    pub left_out: &'a [String],
    /// Plugins to remove whoever installed them.
    pub uninstall: &'a [(Host, String)],
    pub no_hooks: bool,
}

impl<'a> Planner<'a> {
    /// The plan that gives the directories of `hosts` what `resolution` has for this platform.
    pub(crate) fn plan(&self, resolution: &'a Resolution, hosts: &[Host]) -> Result<Plan<'a>> {
        let selected = resolution.chosen(&self.fetcher.engine.platform, self.selection);
        let wanted: Vec<&Wanted> = selected
            .into_iter()
            .map(|at| &resolution.plugins[at])
            .collect();
        let names: HashSet<(Host, &str)> = wanted
            .iter()
            .map(|each| (each.locked.host, &*each.locked.name))
            .collect();
        let is_wanted =
            |record: &Record| names.contains(&(record.plugin.host, &*record.plugin.name));
        let is_involved = |record: &Record| {
            is_wanted(record)
                || self.is_owned(record)
                || self.is_named(record.plugin.host, &record.plugin.name)
        };

        let survey = self.survey(hosts, &is_involved)?;
        self.tell_of_forgotten(&survey, is_wanted);
        self.refuse_absent_uninstalls(&survey.present)?;

        let mut plan = Plan {
            forgotten: [survey.replaced, survey.out_of_bounds].concat(),
            ..Plan::default()
        };
        let mut namesakes: HashMap<(Host, String), Vec<Present<'a>>> = HashMap::new();
        for present in survey.present {
            if names.contains(&(present.host, &*present.name)) {
                namesakes
                    .entry((present.host, present.name.clone()))
                    .or_default()
                    .push(present);
            } else {
                self.remove_or_leave(present, &mut plan);
            }
        }
        Error::gather(wanted.into_iter().map(|wanted| {
            let namesakes = namesakes
                .remove(&(wanted.locked.host, wanted.locked.name.clone()))
                .unwrap_or_default();
            self.install_or_keep(wanted, namesakes, &mut plan)
                .map_err(|error| error.about(wanted.locked.label()))
        }))?;
        self.choose_homes(&mut plan)?;
        self.spare_this_machine(&plan)?;
        Ok(plan)
    }

    fn is_named(&self, host: Host, name: &str) -> bool {
        self.uninstall
            .iter()
            .any(|each| each.0 == host && each.1 == name)
    }

    /// Whether the plugin goes when the owner no longer asks for it. A command line asks only for what it adds.
    fn is_owned(&self, record: &Record) -> bool {
        // A plugin that has left the set is in no group.
        let is_selected = self.selection.includes(record.plugin.host, &[])
            && !self.left_out.contains(&record.plugin.label());
        *self.owner != Owner::Command && record.is_owned_by(self.owner) && is_selected
    }

    fn tell_of_forgotten(&self, survey: &survey::Survey<'_>, is_wanted: impl Fn(&Record) -> bool) {
        let engine = self.fetcher.engine;
        for label in survey
            .out_of_bounds
            .iter()
            .map(|record| record.plugin.label())
        {
            engine.warn(format!(
                "the record of {label} is dropped: it leads through a link to files that are not that plugin, and they stay"
            ));
        }
        for label in survey
            .replaced
            .iter()
            .filter(|record| !is_wanted(record))
            .map(|record| record.plugin.label())
        {
            engine.note(format!(
                "{label} was replaced by another tool, and is no longer managed by plugset"
            ));
        }
    }

    fn refuse_absent_uninstalls(&self, present: &[Present<'_>]) -> Result<()> {
        let check = |(host, name): &(Host, String)| {
            let names = || {
                present
                    .iter()
                    .filter(|each| each.host == *host)
                    .map(|each| each.name.as_str())
            };
            if names().any(|each| each == name) {
                return Ok(());
            }
            Err(Error::NotInstalled {
                suggestion: text::did_you_mean(name, names()),
            }
            .about(format!("{host}:{name}")))
        };
        Error::gather(self.uninstall.iter().map(check)).map(drop)
    }

    /// Decides about a plugin that is there, and is not wanted.
    fn remove_or_leave(&self, present: Present<'a>, plan: &mut Plan<'a>) {
        if self.is_named(present.host, &present.name) {
            return plan.removals.push(present);
        }
        let is_plugset = || {
            self.fetcher
                .engine
                .dirs
                .host(present.host)
                .is_ok_and(|dir| self.hosts.get(present.host).is_plugset(&dir, &present.name))
        };
        let Some(record) = present
            .record
            .filter(|record| self.is_owned(record) && !is_plugset())
        else {
            return plan.staying.push(present);
        };
        let Some(other) = record
            .owners
            .iter()
            .find(|each| !each.is(self.owner) && each.is_present())
        else {
            return plan.removals.push(present);
        };
        self.fetcher.engine.note(format!(
            "{} stays installed for {}",
            present.label(),
            other.describe()
        ));
        plan.left_to_others.push(record);
        plan.staying.push(present);
    }

    /// Decides about a plugin that is wanted.
    fn install_or_keep(
        &self,
        wanted: &'a Wanted,
        namesakes: Vec<Present<'a>>,
        plan: &mut Plan<'a>,
    ) -> Result<()> {
        let (fetcher, locked) = (self.fetcher, &wanted.locked);
        let recipe = recipe(
            self.hosts.get(locked.host),
            fetcher.set,
            locked,
            &fetcher.engine.platform,
        )?;
        let dir = fetcher.engine.dirs.host(locked.host)?;
        if self.hosts.get(locked.host).is_plugset(&dir, &locked.name) {
            fetcher.engine.note(format!(
                "{} is left alone, because plugset stands in for it",
                locked.label()
            ));
            plan.staying.extend(namesakes);
            return Ok(());
        }
        let comparison = Comparison {
            fetcher,
            wanted,
            recipe,
            dir,
            namesakes: &namesakes,
            no_hooks: self.no_hooks,
        };
        if let Some(kind) = comparison.change() {
            plan.installs.push(Install {
                job: comparison.job(),
                recipe,
                kind,
                replaces: namesakes,
            });
        } else {
            plan.kept.extend(
                namesakes
                    .iter()
                    .filter_map(|present| Some((wanted, present.record?))),
            );
            plan.staying.extend(namesakes);
        }
        Ok(())
    }

    /// Gives each install the first of its possible homes that no other plugin has.
    fn choose_homes(&self, plan: &mut Plan<'a>) -> Result<()> {
        if plan.installs.is_empty() {
            return Ok(());
        }
        let mut holders: HashMap<(Host, String), String> = HashMap::new();
        for present in plan.staying.iter().chain(plan.replaced()) {
            holders.extend(
                present
                    .parts
                    .iter()
                    .map(|part| ((present.host, part.clone()), present.name.clone())),
            );
        }
        let choose = |Install { job, replaces, .. }: &mut Install<'a>| {
            let (host, name) = (job.locked.host, &job.locked.name);
            let homes = self
                .hosts
                .get(host)
                .homes(job, replaces.first().map(|present| present.home.as_str()));
            let holder = |home: &String| {
                holders
                    .get(&(host, home.clone()))
                    .filter(|holder| *holder != name)
                    .cloned()
            };
            let Some(free) = homes.iter().find(|home| holder(home).is_none()) else {
                let home = homes.first().cloned().unwrap_or_default();
                let holder = holder(&home).unwrap_or_default();
                return Err(Error::Occupied {
                    holder,
                    path: job.dir.join(home),
                }
                .about(job.locked.label()));
            };
            job.home.clone_from(free);
            holders.insert((host, free.clone()), name.clone());
            Ok(())
        };
        Error::gather(plan.installs.iter_mut().map(choose)).map(drop)
    }
}

impl Install<'_> {
    fn change(&self) -> Change {
        let locked = self.job.locked;
        let about = locked
            .about
            .as_ref()
            .filter(|_| self.kind == ChangeKind::Added);
        Change {
            host: locked.host,
            name: locked.name.clone(),
            change: self.kind,
            from: self.replaces.first().map(|present| present.version.clone()),
            to: Some(locked.version_on(&self.job.engine().platform).to_owned()),
            taken_over: !self.replaces.is_empty()
                && self.replaces.iter().all(|present| present.record.is_none()),
            caveats: about.map(|about| about.caveats.clone()).unwrap_or_default(),
        }
    }
}

impl<'a> Plan<'a> {
    fn replaced(&self) -> impl Iterator<Item = &Present<'a>> {
        self.installs.iter().flat_map(|install| &install.replaces)
    }

    /// The plugins that are replaced or removed.
    pub(crate) fn leaving(&self) -> impl Iterator<Item = &Present<'a>> {
        self.replaced().chain(&self.removals)
    }

    pub(crate) fn summary(&self) -> Summary {
        let removal = |present: &Present<'_>| Change {
            host: present.host,
            name: present.name.clone(),
            change: ChangeKind::Removed,
            from: Some(present.version.clone()),
            to: None,
            taken_over: false,
            caveats: String::new(),
        };
        let mut changes: Vec<_> = self
            .installs
            .iter()
            .map(Install::change)
            .chain(self.removals.iter().map(removal))
            .collect();
        changes.sort_by(|a, b| (a.host, &a.name).cmp(&(b.host, &b.name)));
        Summary {
            changes,
            unchanged: self.kept.len(),
            ..Summary::default()
        }
    }
}
