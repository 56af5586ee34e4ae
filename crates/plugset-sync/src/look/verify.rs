//! Compares what is in the hosts' directories with the records.

use std::path::PathBuf;

use plugset_manifest::set::Set;
use plugset_manifest::{Host, text};
use plugset_store::parallel;
use serde::Serialize;

use crate::lock::{Lock, LockedEntries};
use crate::records::{Owner, Record, State, Stored, damage, real};
use crate::switch::Session;
use crate::{Manager, Result};

/// What `verify` found of one plugin.
#[derive(Clone, Debug, Serialize)]
pub struct Verified {
    pub host: Host,
    pub name: String,
    pub version: String,
    pub path: Option<PathBuf>,
    /// The host's verdict on its signature, or who signed it.
    pub signature: Option<String>,
    /// Empty if it is whole.
    pub problems: Vec<String>,
    /// What would put it right.
    #[serde(skip)]
    pub remedy: String,
}

const SYNC_REPAIRS: &str = "`plugset sync` repairs them";

/// Only whoever installed a plugin can repair it.
fn remedy(record: &Record, current: Option<&Owner>) -> String {
    if current.is_some_and(|owner| record.is_owned_by(owner)) {
        return SYNC_REPAIRS.to_owned();
    }
    match record.owners.iter().find(|owner| owner.is_present()) {
        Some(Owner::Set { path, .. }) => {
            format!(
                "`plugset sync -f {}` repairs them",
                text::shell_word(&path.to_string_lossy())
            )
        }
        Some(Owner::Bundle(_)) => "install the bundle again to repair them".to_owned(),
        _ => "uninstall them and install them again".to_owned(),
    }
}

impl Manager<'_> {
    /// Reads every file of every plugin that plugset installed. With a set that has a lock, also
    /// checks that each of its entries is installed at the locked version.
    pub fn verify(&self, session: &Session<'_>, set: Option<&Set>) -> Result<Vec<Verified>> {
        let read_lock = || set.map_or(Ok(None), |set| Lock::read(&set.lock_path()));
        let (checked, lock) = parallel::both(|| self.read_installed(session, set), read_lock);
        let (state, mut verified) = checked?;
        if let Some(set) = set {
            self.compare_with_lock(
                set,
                &lock?.unwrap_or_default(),
                &state.present(&self.dirs).collect::<Vec<_>>(),
                state.left_out_by(&Owner::of_set(set, &self.dirs)),
                &mut verified,
            );
        }
        Ok(verified)
    }

    /// The records, and what was found of each plugin that is present, in their order.
    fn read_installed(
        &self,
        session: &Session<'_>,
        set: Option<&Set>,
    ) -> Result<(State, Vec<Verified>)> {
        let engine = &self.engine;
        let state = match State::read(&session.dir)? {
            Stored::Damaged => return Err(crate::Error::DamagedRecords(session.dir.clone())),
            Stored::Absent => State::default(),
            Stored::Whole(state) => state,
        };
        let records: Vec<&Record> = state.present(&engine.dirs).collect();
        let stamps = engine.cache.stamps(&session.dir, true);
        let owner = set.map(|set| Owner::of_set(set, &engine.dirs));
        let signatures = set.map(|set| set.signatures.clone()).unwrap_or_default();
        let verified = parallel::map(&records, parallel::cores(), |record| {
            let (dir, plugin) = (real(&engine.dirs, &record.dir), &record.plugin);
            let mut problems = damage(record, &stamps, &|part| Some(dir.join(part)));
            if !problems.is_empty() {
                record
                    .cache_entries()
                    .for_each(|name| engine.cache.distrust(&name));
            }
            let path = dir.join(&record.home);
            let signature = self
                .inspectors
                .get(plugin.host)
                .signature(&path, &signatures)
                .unwrap_or_else(|error| {
                    problems.push(error.to_string());
                    None
                });
            let signature = signature.or_else(|| {
                plugin
                    .signer
                    .clone()
                    .filter(|signer| signer != crate::lock::UNSIGNED)
                    .map(|key| format!("signed by {key}"))
            });
            Verified {
                host: plugin.host,
                name: plugin.name.clone(),
                version: plugin.version.clone(),
                path: Some(path),
                signature,
                problems,
                remedy: remedy(record, owner.as_ref()),
            }
        });
        stamps.save();
        Ok((state, verified))
    }

    fn compare_with_lock(
        &self,
        set: &Set,
        lock: &Lock,
        records: &[&Record],
        left_out: &[String],
        verified: &mut Vec<Verified>,
    ) {
        let previous = LockedEntries::new(lock);
        let entries = set
            .entries
            .iter()
            .filter(|entry| entry.applies_to(&self.engine.platform));
        for entry in entries {
            let Some(locked) = previous.find(entry) else {
                self.engine.warn(format!(
                    "{} is unchecked: it is in the set, and not in the lock",
                    entry.label()
                ));
                continue;
            };
            match records.iter().position(|record| {
                record.plugin.host == locked.host && record.plugin.name == locked.name
            }) {
                Some(at) => {
                    if !records[at].is_of(locked) {
                        verified[at].problems.push(format!(
                            "it is not what the lock has, which is {}",
                            locked.version_on(&records[at].platform)
                        ));
                        verified[at].remedy = SYNC_REPAIRS.to_owned();
                    }
                }
                None if left_out.contains(&locked.label()) => {}
                None => verified.push(Verified {
                    host: locked.host,
                    name: locked.name.clone(),
                    version: locked.version.clone(),
                    path: None,
                    signature: None,
                    problems: vec![
                        "it is in the lock, and plugset has not installed it here".to_owned(),
                    ],
                    remedy: SYNC_REPAIRS.to_owned(),
                }),
            }
        }
    }
}
