//! Finds what is in the hosts' directories now, and which of it is ours and whole.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use plugset_manifest::{Host, version};
use plugset_store::parallel;
use plugset_store::stamps::Stamps;

use super::{Found, Planner};
use crate::Result;
use crate::records::bounds::{DirectPlaces, Place};
use crate::records::{self, Record};

/// A plugin that is in a host's directory now.
#[derive(Clone, Debug)]
pub(crate) struct Present<'a> {
    pub host: Host,
    pub name: String,
    /// Every name that the host knows it by.
    pub names: Vec<String>,
    pub version: String,
    /// The host's directory.
    pub dir: PathBuf,
    pub home: String,
    pub parts: Vec<String>,
    /// Its record, if plugset installed it.
    pub record: Option<&'a Record>,
    pub is_whole: bool,
}

impl<'a> Present<'a> {
    fn recorded(record: &'a Record, dir: &Path, is_whole: bool) -> Self {
        Self {
            host: record.plugin.host,
            name: record.plugin.name.clone(),
            names: record.names.clone(),
            version: record.plugin.version.clone(),
            dir: dir.to_owned(),
            home: record.home.clone(),
            parts: record.parts.clone(),
            record: Some(record),
            is_whole,
        }
    }

    fn foreign(host: Host, dir: &Path, found: Found) -> Self {
        let Found {
            name,
            version,
            home,
            parts,
        } = found;
        Self {
            host,
            names: vec![name.clone()],
            name,
            version,
            dir: dir.to_owned(),
            home,
            parts,
            record: None,
            is_whole: true,
        }
    }

    pub(crate) fn label(&self) -> String {
        format!("{}:{}", self.host, self.name)
    }

    pub(crate) fn path(&self) -> PathBuf {
        self.dir.join(&self.home)
    }

    fn is_damaged_at(&self, found: &Found) -> bool {
        !self.is_whole && self.parts.iter().any(|part| found.parts.contains(part))
    }

    /// Whether what the host finds in its place is another plugin, and not this one with some damage.
    fn was_replaced_by(&self, found: &Found, stamps: &Stamps) -> bool {
        let has_other_version =
            !found.version.is_empty() && !version::same(&found.version, &self.version);
        let says_otherwise = !self.names.contains(&found.name) || has_other_version;
        says_otherwise
            && self
                .record
                .is_none_or(|record| manifest_changed(record, stamps, &self.dir))
    }
}

#[derive(Default)]
pub(super) struct Survey<'a> {
    pub present: Vec<Present<'a>>,
    /// The records whose place another tool has filled with something else.
    pub replaced: Vec<&'a Record>,
    /// The records that lead through a link to files which are no plugin.
    pub out_of_bounds: Vec<&'a Record>,
}

impl<'a> Planner<'a> {
    /// Only the files of the records that `is_involved` picks are looked at.
    pub(super) fn survey(
        &self,
        hosts: &[Host],
        is_involved: &(dyn Fn(&Record) -> bool + Sync),
    ) -> Result<Survey<'a>> {
        let engine = self.fetcher.engine;
        let mut survey = Survey::default();
        for host in hosts {
            let dir = engine.dirs.host(*host)?;
            let records = self
                .state
                .present(&engine.dirs)
                .filter(|record| record.plugin.host == *host);
            let mut direct = DirectPlaces::default();
            let (records, out_of_bounds): (Vec<_>, Vec<_>) =
                records.partition(|record| self.is_within_bounds(record, &dir, &mut direct));
            let examine = |record: &&'a Record| {
                Present::recorded(
                    record,
                    &dir,
                    !is_involved(record) || self.is_whole(record, &dir),
                )
            };
            let ours = parallel::map(&records, parallel::cores(), examine);
            survey.out_of_bounds.extend(out_of_bounds);
            self.add_with_others(*host, &dir, ours, &mut survey)?;
        }
        Ok(survey)
    }

    fn is_within_bounds<'p>(
        &self,
        record: &'p Record,
        dir: &'p Path,
        direct: &mut DirectPlaces<'p>,
    ) -> bool {
        let engine = self.fetcher.engine;
        let mut places = record.parts.iter().map(|part| Place { dir, part });
        places.all(|place| {
            direct.has(&engine.dirs, place) || self.hosts.may_displace(engine, self.state, place)
        })
    }

    fn is_whole(&self, record: &Record, dir: &Path) -> bool {
        let problems = records::damage(record, self.stamps, &|part| Some(dir.join(part)));
        for problem in problems.iter().take(5) {
            self.fetcher
                .engine
                .detail(format!("{}: {problem}", record.plugin.label()));
        }
        problems.is_empty()
    }

    /// Adds `ours` to the survey, and then what other tools have put in `dir`.
    fn add_with_others(
        &self,
        host: Host,
        dir: &Path,
        mut ours: Vec<Present<'a>>,
        survey: &mut Survey<'a>,
    ) -> Result<()> {
        let whole = ours.iter().filter(|present| present.is_whole);
        let known: HashSet<&str> = whole
            .flat_map(|present| &present.parts)
            .map(String::as_str)
            .collect();
        let discovered = self
            .hosts
            .get(host)
            .discover(self.fetcher.engine, dir, &|part| known.contains(part))?;
        let mut others = Vec::new();
        for found in discovered {
            if let Some(at) = ours
                .iter()
                .position(|present| present.is_damaged_at(&found))
            {
                if !ours[at].was_replaced_by(&found, self.stamps) {
                    continue;
                }
                survey.replaced.extend(ours.remove(at).record);
            }
            others.push(Present::foreign(host, dir, found));
        }
        survey.present.extend(ours.into_iter().chain(others));
        Ok(())
    }
}

/// Whether the file that says what the plugin is differs from the one that we installed.
fn manifest_changed(record: &Record, stamps: &Stamps, dir: &Path) -> bool {
    record.files.files().any(|(path, file)| {
        record.says_what_it_is(path) && stamps.check(&dir.join(path), file).is_err()
    })
}
