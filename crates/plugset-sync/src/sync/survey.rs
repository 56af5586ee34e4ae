//! Finds what is in the hosts' directories now, and which of it is ours and whole.

use std::collections::HashSet;

use plugset_manifest::{Host, version};
use plugset_store::parallel;
use plugset_store::stamps::Stamps;

use super::plan::Plan;
use crate::bounds::Place;
use crate::fetch::Fetcher;
use crate::hosts::{self, Found};
use crate::lock::Locked;
use crate::state::{Record, State};
use crate::{Result, verify};

/// A plugin that is in a host's directory now.
#[derive(Clone, Debug)]
pub(super) struct Occupant {
    pub host: Host,
    pub name: String,
    /// Every name that the host knows it by.
    pub names: Vec<String>,
    pub version: String,
    pub home: String,
    pub parts: Vec<String>,
    /// Its index in the state, if we installed it.
    pub record: Option<usize>,
    pub is_whole: bool,
}

fn occupant_of(index: usize, record: &Record, is_whole: bool) -> Occupant {
    let Locked { host, name, version, .. } = record.plugin.clone();
    Occupant {
        host,
        name,
        version,
        names: record.names.clone(),
        home: record.home.clone(),
        parts: record.parts.clone(),
        record: Some(index),
        is_whole,
    }
}

impl Plan<'_> {
    /// Finds every occupant. Gives the records whose place another tool has filled with something else.
    pub(super) fn survey(
        &mut self,
        fetcher: Fetcher<'_>,
        state: &State,
        hosts: &[Host],
        stamps: &Stamps,
        is_involved: &(dyn Fn(&Record) -> bool + Sync),
    ) -> Result<Vec<usize>> {
        let engine = fetcher.engine;
        let dirs = &self.dirs;
        let is_within_bounds = |(_, record): &(usize, &Record)| {
            let dir = &dirs[&record.plugin.host];
            record.parts.iter().all(|part| Place { dir, part }.may_be_displaced(engine, state))
        };
        let (records, out_of_bounds): (Vec<_>, Vec<_>) = state
            .present(&engine.dirs)
            .filter(|(_, record)| hosts.contains(&record.plugin.host))
            .partition(is_within_bounds);
        for (index, record) in out_of_bounds {
            engine.warn(format!(
                "the record of {} is dropped: it leads through a link to files that are not that plugin, and they stay",
                record.plugin.label()
            ));
            self.released.push(index);
        }
        let mut ours = parallel::map(&records, parallel::cores(), |(index, record)| {
            let problems = if is_involved(record) {
                verify::damage(record, stamps, &|part| Some(dirs[&record.plugin.host].join(part)))
            } else {
                Vec::new()
            };
            problems.iter().take(5).for_each(|problem| engine.detail(format!("{}: {problem}", record.plugin.label())));
            occupant_of(*index, record, problems.is_empty())
        });
        let mut disowned = Vec::new();
        for host in hosts {
            let known: HashSet<String> = ours
                .iter()
                .filter(|each| each.host == *host && each.is_whole)
                .flat_map(|each| each.parts.clone())
                .collect();
            for Found { name, version, home, parts } in
                hosts::installer(*host).discover(engine, &self.dirs[host], &|part| known.contains(part))?
            {
                let same_place = ours.iter().position(|each| {
                    each.host == *host && !each.is_whole && each.parts.iter().any(|part| parts.contains(part))
                });
                if let Some(at) = same_place {
                    let record = ours[at].record.map(|index| &state.plugins[index]);
                    let says_otherwise = !ours[at].names.contains(&name)
                        || !(version.is_empty() || version::same(&version, &ours[at].version));
                    let is_ours = !says_otherwise
                        || record.is_some_and(|record| !manifest_changed(record, stamps, &self.dirs[host]));
                    if is_ours {
                        continue;
                    }
                    disowned.extend(ours.remove(at).record);
                }
                self.occupants.push(Occupant {
                    host: *host,
                    names: vec![name.clone()],
                    name,
                    version,
                    home,
                    parts,
                    record: None,
                    is_whole: true,
                });
            }
        }
        self.occupants.splice(0..0, ours);
        Ok(disowned)
    }
}

/// Whether the file that says what the plugin is differs from the one that we installed.
fn manifest_changed(record: &Record, stamps: &Stamps, dir: &std::path::Path) -> bool {
    let says_what_it_is = |path: &str| {
        path.ends_with("/plugin.yaml") || path.ends_with("/plugin.json") || record.parts.iter().any(|part| part == path)
    };
    record.files.files().any(|(path, file)| says_what_it_is(path) && stamps.check(&dir.join(path), file).is_err())
}
