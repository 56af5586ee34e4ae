//! Compares what is in the hosts' directories with the records.

use std::path::{Path, PathBuf};

use plugset_manifest::set::Set;
use plugset_manifest::{Host, relpath, text};
use plugset_store::stamps::{Damage, Stamps};
use plugset_store::tree::Node;
use plugset_store::{files, parallel};
use serde::Serialize;

use crate::lock::Lock;
use crate::resolve::Previous;
use crate::state::{Owner, Record, State, Stored, real};
use crate::{Result, Session, hosts};

const MODIFIED: &str = "was modified";
const ADDED: &str = "was added";

/// What `verify` found of one plugin.
#[derive(Clone, Debug, Serialize)]
pub struct Verdict {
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
            format!("`plugset sync -f {}` repairs them", text::shell_word(&path.to_string_lossy()))
        }
        Some(Owner::Bundle(_)) => "install the bundle again to repair them".to_owned(),
        _ => "uninstall them and install them again".to_owned(),
    }
}

/// How the plugin that `record` describes differs from it. `locate` gives the place of one of its parts.
pub(crate) fn damage(record: &Record, stamps: &Stamps, locate: &dyn Fn(&str) -> Option<PathBuf>) -> Vec<String> {
    let minds_extra_files = hosts::installer(record.plugin.host).minds_extra_files();
    let mut problems = Vec::new();
    for (part, place) in record.parts.iter().filter_map(|part| Some((part, locate(part)?))) {
        if !files::exists(&place) {
            problems.push(format!("{part} is missing"));
            continue;
        }
        for (path, node, inside) in
            record.files.iter().filter_map(|(path, node)| Some((path, node, relpath::below(path, part)?)))
        {
            let place = if inside.is_empty() { place.clone() } else { place.join(inside) };
            problems.extend(differs(node, &place, stamps, minds_extra_files).map(|how| format!("{path} {how}")));
            if minds_extra_files && *node == Node::Dir {
                let children = files::children(&place)
                    .unwrap_or_default()
                    .into_iter()
                    .map(|child| relpath::join(path, &files::name_of(&child)));
                problems.extend(
                    children.filter(|child| record.files.get(child).is_none()).map(|child| format!("{child} {ADDED}")),
                );
            }
        }
    }
    problems
}

/// The part of [`damage`] that is someone's work, and would be lost with the plugin.
pub(crate) fn edits(record: &Record, stamps: &Stamps, locate: &dyn Fn(&str) -> Option<PathBuf>) -> Vec<String> {
    let mut problems = damage(record, stamps, locate);
    problems.retain(|problem| problem.ends_with(MODIFIED) || problem.ends_with(ADDED));
    problems
}

fn differs(node: &Node, place: &Path, stamps: &Stamps, must_be_public: bool) -> Option<&'static str> {
    let found = match node {
        Node::File(file) => stamps.check(place, file),
        Node::Dir => place.symlink_metadata().ok().filter(std::fs::Metadata::is_dir).ok_or(Damage::Missing),
        Node::Link(target) if std::fs::read_link(place).is_ok_and(|found| found == Path::new(target)) => return None,
        Node::Link(_) => Err(if files::exists(place) { Damage::Modified } else { Damage::Missing }),
    };
    match found {
        Ok(metadata) => (must_be_public && plugset_store::os::mode(&metadata) & 0o004 == 0)
            .then_some("cannot be read by other users"),
        Err(Damage::Missing) => Some("is missing"),
        Err(Damage::Modified) => Some(MODIFIED),
        Err(Damage::Mode) => Some("has the wrong execute bit"),
        Err(Damage::Unreadable) => Some("cannot be read"),
    }
}

impl Session<'_> {
    /// Reads every file of every plugin that plugset installed. With a set that has a lock, also
    /// checks that each of its entries is installed at the locked version.
    pub fn verify(&self, set: Option<&Set>) -> Result<Vec<Verdict>> {
        let engine = self.engine;
        let state = match State::read(&self.dir)? {
            Stored::Damaged => {
                return Err(crate::Error::unusable_but(
                    format!("the records in {} are damaged", self.dir.display()),
                    "`plugset sync` rebuilds them",
                ));
            }
            Stored::Absent => State::default(),
            Stored::Whole(state) => state,
        };
        let records: Vec<&Record> = state.present(&engine.dirs).map(|(_, record)| record).collect();
        let stamps = engine.cache.stamps(&self.dir, true);
        let owner = set.map(|set| Owner::of_set(set, &engine.dirs));
        let signatures = set.map(|set| set.signatures.clone()).unwrap_or_default();
        let mut verdicts = parallel::map(&records, parallel::cores(), |record| {
            let (dir, plugin) = (real(&engine.dirs, &record.dir), &record.plugin);
            let mut problems = damage(record, &stamps, &|part| Some(dir.join(part)));
            if !problems.is_empty() {
                record.cache_entries().for_each(|name| engine.cache.distrust(&name));
            }
            let path = dir.join(&record.home);
            let signature = hosts::installer(plugin.host).signature(&path, &signatures).unwrap_or_else(|error| {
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
            Verdict {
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
        if let Some(set) = set {
            self.compare_with_lock(set, &Lock::read(&set.lock_path())?.unwrap_or_default(), &records, &mut verdicts);
        }
        Ok(verdicts)
    }

    fn compare_with_lock(&self, set: &Set, lock: &Lock, records: &[&Record], verdicts: &mut Vec<Verdict>) {
        let previous = Previous::new(lock);
        let entries = set.entries.iter().filter(|entry| entry.applies_to(&self.engine.platform));
        for entry in entries {
            let Some(locked) = previous.find(entry) else {
                self.engine.warn(format!("{} is unchecked: it is in the set, and not in the lock", entry.label()));
                continue;
            };
            match records
                .iter()
                .position(|record| record.plugin.host == locked.host && record.plugin.name == locked.name)
            {
                Some(at) => {
                    let (installed, platform) = (&records[at].plugin, &records[at].platform);
                    let sha256 = locked.artifact(platform).ok().flatten().map(|artifact| &artifact.sha256);
                    let is_same = (sha256, &locked.source.tree)
                        == (installed.artifacts.first().map(|artifact| &artifact.sha256), &installed.source.tree);
                    if locked.source.path.is_none() && !is_same {
                        verdicts[at]
                            .problems
                            .push(format!("it is not what the lock has, which is {}", locked.version_on(platform)));
                        verdicts[at].remedy = SYNC_REPAIRS.to_owned();
                    }
                }
                None => verdicts.push(Verdict {
                    host: locked.host,
                    name: locked.name.clone(),
                    version: locked.version.clone(),
                    path: None,
                    signature: None,
                    problems: vec!["it is in the lock, and plugset has not installed it here".to_owned()],
                    remedy: SYNC_REPAIRS.to_owned(),
                }),
            }
        }
    }
}
